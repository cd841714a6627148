/// Randomises one key's state: 0 for absent, or the sign of its rounded weight.
struct Channel {
    let keepAbsent: Double
    let keepPresent: Double
    let keepSign: Double

    // The chances of a given sign: from someone without the key, and from a holder.
    var falseSign: Double { (1 - keepAbsent) / 2 }
    var ownSign: Double { keepPresent * keepSign }
    var oppositeSign: Double { keepPresent * (1 - keepSign) }

    init(_ parameters: Fields) throws {
        try require(parameters.hasOnly("keep_absent", "keep_present", "keep_sign"), "parameters")
        let chances = 0.0.nextUp...1.0.nextDown
        keepAbsent = try parameters.number("keep_absent", in: chances)
        keepPresent = try parameters.number("keep_present", in: chances)
        keepSign = try parameters.number("keep_sign", in: chances)
    }

    func send(_ state: Int8, _ draws: inout Draws) -> Int8 {
        if state == 0 { return draws.chance(keepAbsent) ? 0 : draws.sign() }
        guard draws.chance(keepPresent) else { return 0 }
        return draws.chance(keepSign) ? state : -state
    }
}

/// `lpp`, `lpp_optimal`, `kvue` and `rr3`: one key, drawn whatever is held, through the channel.
///
/// Privacy: the key says nothing, so the ratio is the largest among one value's chances.
struct SampledKey: Mechanism {
    private let channel: Channel
    private let keyCount: Int
    let ratio: Double
    let encoding = Encoding.tuple

    init(_ channel: Channel, keyCount: Int) {
        self.channel = channel
        self.keyCount = keyCount
        let ofZero = spread(channel.keepAbsent, 1 - channel.keepPresent)
        let ofSign = spread(channel.falseSign, channel.ownSign, channel.oppositeSign)
        ratio = max(ofZero, ofSign)
    }

    init(_ spec: Fields, name: String, keyCount: Int) throws {
        self.init(try Channel(spec.parameters()), keyCount: keyCount)
        try require(spec.isNull("max_pairs"), "max_pairs")
        if name == "lpp" || name == "lpp_optimal" {
            try require(channel.keepPresent == channel.keepAbsent, "parameters")
        }
    }

    func sample(_ pairs: [Pair], _ draws: inout Draws) -> Payload {
        let position = draws.below(keyCount)
        let held = pairs.first { $0.key.position == position }
        let state = held.map { draws.round($0.weight) } ?? 0
        return Payload(key: position, value: channel.send(state, &draws))
    }
}

/// `pckv_ue`: one pair or dummy is picked, and every position goes through the channel.
///
/// Privacy: two inputs differ in at most two positions, each held in one and absent in the other.
struct PckvUe: Mechanism {
    private let channel: Channel
    private let keyCount: Int
    private let cap: Int
    let ratio: Double
    let encoding = Encoding.vector

    init(_ spec: Fields, keyCount: Int) throws {
        self.keyCount = keyCount
        cap = try spec.cap()
        channel = try Channel(spec.parameters())
        ratio = spread(
            (1 - channel.keepPresent) / channel.keepAbsent,
            channel.ownSign / channel.falseSign,
            channel.oppositeSign / channel.falseSign
        )
        try require(channel.keepPresent == 0.5, "parameters")
    }

    func sample(_ pairs: [Pair], _ draws: inout Draws) -> Payload {
        let slot = draws.below(max(pairs.count, cap))
        let held = slot < pairs.count ? pairs[slot] : nil
        let picked = held?.key.position ?? keyCount + slot
        let sign = draws.round(held?.weight ?? 0)
        let signs = (0..<keyCount + cap).map { channel.send($0 == picked ? sign : 0, &draws) }
        return encodeVector(signs)
    }
}

private func spread(_ first: Double, _ others: Double...) -> Double {
    others.reduce(first, max) / others.reduce(first, min)
}
