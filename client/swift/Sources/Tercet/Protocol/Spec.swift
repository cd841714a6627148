import Foundation

/// ε is counted in whole steps of 10⁻¹², so that sums are exact.
let stepsInOne = 1e12

private let maxWeight = 1e15
private let leastWidth = 1e-9
private let knownRules = ["size_question", "weights"]

func epsilonOf(steps: Int) -> Double {
    Double(steps) / stepsInOne
}

/// A collection's rules. The server is not trusted, so each is checked, and ε is computed here.
struct Spec: Decodable {
    let id: String
    let fingerprint: String
    let revision: Int
    let isClosed: Bool
    let requiresToken: Bool
    let period: Period?
    /// How long after its end a round takes reports.
    let lateness: TimeInterval
    let hasWeights: Bool
    let range: ClosedRange<Double>
    /// Nil for an open collection.
    let keys: KeyList?
    let epsilonSteps: Int
    private let segments: [String: [String]]
    private let bands: [ClosedRange<Double>]?
    private let mechanism: any Mechanism
    private let sizeQuestion: SizeQuestion?
    private let questions: Questions?

    var epsilon: Double { epsilonOf(steps: epsilonSteps) }

    init(from decoder: any Decoder) throws {
        let spec = try Fields(from: decoder)
        let rules = try spec.optional("requires", as: [String].self) ?? []
        guard rules.allSatisfy(knownRules.contains) else { throw Malformed("it needs a newer SDK") }

        id = try spec.read("id", as: String.self)
        fingerprint = try spec.read("fingerprint", as: String.self)
        revision =
            spec.isNull("revision") ? 1 : try spec.integer("revision", in: 1...Int(Int32.max))
        isClosed = try spec.flag("closed", default: false)
        requiresToken = try spec.flag("requires_token", default: false)
        period = try spec.optional("period", as: Period.self)
        lateness = try readLateness(spec, period: period)
        segments = try readSegments(spec)
        hasWeights = try spec.flag("weights", default: true)
        range = try readRange(spec)
        bands = try readBands(spec, range: range)

        let name = try spec.read("mechanism", as: String.self)
        keys = try spec.optional("keys", as: [String].self).map(KeyList.init)
        mechanism = try readMechanism(spec, name: name, keyCount: keys?.count)
        sizeQuestion = try spec.optional("size_question", as: Fields.self).map(SizeQuestion.init)
        questions = try spec.optional("questions", as: Fields.self).map { [keys] asked in
            try Questions(asked, listed: keys)
        }
        // A report takes one of these branches, whatever is held, so it spends the largest ε.
        let ratio = max(mechanism.ratio, sizeQuestion?.odds ?? 1, questions?.mechanism.ratio ?? 1)
        epsilonSteps = try stepsOf(ratio: ratio)

        let statedEpsilon = try spec.read("effective_epsilon", as: Double.self)
        try require(abs(statedEpsilon - epsilon) <= 1e-9, "effective_epsilon")
        try require(id.isCollectionID, "id")
        try require(fingerprint.matches("[!-~]{1,128}"), "fingerprint")
        try require(
            spec.read("encoding", as: String.self) == mechanism.encoding.rawValue, "encoding")
        if hasWeights {
            try require(name != "privset", "mechanism")
        } else {
            try require(["privset", "rr3", "collision"].contains(name), "mechanism")
            try require(range == 0...1, "weight_range")
            try require(bands == nil, "bands")
        }
    }

    func declares(label: String, value: String) -> Bool {
        let declared = segments.first { $0.key.isSpelt(as: label) }?.value ?? []
        return declared.contains { $0.isSpelt(as: value) }
    }

    /// The labels that may leave the device.
    func declared(_ labels: [String: String]) -> [String: String] {
        labels.filter { $1 != "other" && declares(label: $0, value: $1) }
    }

    /// A report without its id. Each one that leaves the device spends `epsilon`.
    func sample(_ fitted: Fitted, _ draws: inout Draws) -> Payload {
        if let answer = sizeQuestion?.answer(pairCount: fitted.pairs.count, &draws) {
            return answer
        }
        guard let questions, draws.chance(questions.share) else {
            return sample(fitted.pairs, by: mechanism, &draws)
        }
        let holding = questions.asPairs(fitted.pairs, range: range)
        let tuple = sample(holding, by: questions.mechanism, &draws)
        return Payload(value: tuple.value, question: tuple.key, band: tuple.band)
    }

    private func sample(_ pairs: [Pair], by mechanism: any Mechanism, _ draws: inout Draws)
        -> Payload
    {
        guard let bands else { return mechanism.sample(scaled(pairs, from: range), &draws) }
        let band = draws.below(bands.count)
        var payload = mechanism.sample(scaled(pairs, from: bands[band]), &draws)
        payload.band = band
        return payload
    }

    private func scaled(_ pairs: [Pair], from range: ClosedRange<Double>) -> [Pair] {
        let width = range.upperBound - range.lowerBound
        return pairs.map { pair in
            let share = hasWeights ? (range.clamp(pair.weight) - range.lowerBound) / width : 1
            return Pair(key: pair.key, weight: 2 * share - 1)
        }
    }
}

private func readMechanism(_ spec: Fields, name: String, keyCount: Int?) throws -> any Mechanism {
    guard let keyCount else {
        try require(name == "collision", "keys")
        return try Collision(spec)
    }
    switch name {
    case "kvue", "rr3", "lpp", "lpp_optimal":
        return try SampledKey(spec, name: name, keyCount: keyCount)
    case "pckv_ue": return try PckvUe(spec, keyCount: keyCount)
    case "exsub", "pckv_grr", "privset": return try Subset(spec, name: name, keyCount: keyCount)
    case "collision": throw Malformed(field: "keys")
    case "three_answer": throw Malformed("three_answer sends a key in the clear")
    default: throw Malformed("its mechanism is unknown to this SDK")
    }
}

private func readLateness(_ spec: Fields, period: Period?) throws -> TimeInterval {
    if let days = try spec.optional("retention_days", as: Int.self) {
        try require(period != nil && (0...36_500).contains(days), "retention_days")
    }
    if period == nil {
        try require(spec.isNull("grace_hours"), "grace_hours")
        return 0
    }
    let graceHours = try spec.integer("grace_hours", in: 0...2160)
    return Double(max(1, graceHours)) * hour
}

private func readRange(_ spec: Fields) throws -> ClosedRange<Double> {
    let ends = try spec.read("weight_range", as: [Double].self)
    try require(ends.count == 2 && ends[1] - ends[0] >= leastWidth, "weight_range")
    try require(ends.allSatisfy { abs($0) <= maxWeight }, "weight_range")
    return ends[0]...ends[1]
}

private func readBands(_ spec: Fields, range: ClosedRange<Double>) throws -> [ClosedRange<Double>]?
{
    guard let edges = try spec.optional("bands", as: [Double].self) else { return nil }
    try require((2...129).contains(edges.count), "bands")
    try require(edges.first == range.lowerBound && edges.last == range.upperBound, "bands")
    return try zip(edges, edges.dropFirst()).map { low, high in
        try require(high - low >= leastWidth, "bands")
        return low...high
    }
}

private func readSegments(_ spec: Fields) throws -> [String: [String]] {
    let segments = try spec.optional("segments", as: [String: [String]].self) ?? [:]
    try require(segments.count <= 4, "segments")
    for (label, values) in segments {
        try require(!values.isEmpty, "segments")
        try require(([label] + values).allSatisfy(isSegmentText), "segments")
    }
    return segments
}

private func isSegmentText(_ text: String) -> Bool {
    !text.isEmpty && !text.unicodeScalars.contains { $0 == "," || $0 == ":" }
}

/// Rounded up. The 10⁻¹³ exceeds the error of the arithmetic.
private func stepsOf(ratio: Double) throws -> Int {
    let steps = ((log(ratio) + 1e-13) * stepsInOne).rounded(.up)
    guard steps <= maxEpsilonOfSpec * stepsInOne else {
        throw Malformed("its parameters spend an epsilon above \(maxEpsilonOfSpec)")
    }
    return Int(steps)
}

extension ClosedRange {
    func clamp(_ value: Bound) -> Bound {
        Swift.min(Swift.max(value, lowerBound), upperBound)
    }
}
