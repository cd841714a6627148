import Foundation

// Swift holds two strings to be equal if they have the same NFC form. Where the protocol compares
// code points, this SDK compares UTF-8.

let maxKeys = 250_000

extension String {
    /// The NFC form: one spelling for all that Unicode holds to be the same text.
    var canonical: String {
        utf8.allSatisfy { $0 < 0x80 } ? self : precomposedStringWithCanonicalMapping
    }

    var isKey: Bool {
        (1...256).contains(unicodeScalars.count)
    }

    func isSpelt(as other: String) -> Bool {
        utf8.elementsEqual(other.utf8)
    }

    /// By code point.
    func precedes(_ other: String) -> Bool {
        utf8.lexicographicallyPrecedes(other.utf8)
    }
}

/// One of a collection's keys.
struct Key: Hashable {
    /// The collection's own spelling, in UTF-8.
    let bytes: [UInt8]
    /// Its index in the list of keys. An open collection has no list, and no use for this.
    var position = 0
}

/// The keys that a collection lists. It is built whatever is held, since the server can time it.
struct KeyList {
    let count: Int
    private var bySpelling: [[UInt8]: Key] = [:]
    private var byMeaning: [String: Key] = [:]

    init(_ names: [String]) throws {
        count = names.count
        try require((1...maxKeys).contains(count) && names.allSatisfy(\.isKey), "keys")
        // Backwards, so that the first of several spellings stands for the others.
        for (position, name) in names.enumerated().reversed() {
            let key = Key(bytes: Array(name.utf8), position: position)
            bySpelling[key.bytes] = key
            byMeaning[name] = key
        }
        try require(bySpelling.count == count, "keys")
    }

    func find(_ name: String) -> Key? {
        find(asSpelt: name) ?? byMeaning[name]
    }

    func find(asSpelt name: String) -> Key? {
        bySpelling[Array(name.utf8)]
    }
}

struct Pair {
    let key: Key
    let weight: Double
}

/// What a spec can take of a participant's pairs.
struct Fitted {
    var pairs: [Pair] = []
    var leftOut: [String] = []
    var clamped: [String] = []
}

extension Spec {
    /// Fitting never fails, so no spec can learn about the pairs from a device's silence.
    func fit(_ pairs: [(String, Double)]) -> Fitted {
        var fitted = Fitted()
        var taken = Set<Key>()
        // Backwards, since of two pairs that come to the same key, the later one counts.
        for (name, weight) in pairs.reversed() {
            let isUsable = !(hasWeights && weight.isNaN)
            guard isUsable, let key = find(name), taken.insert(key).inserted else {
                fitted.leftOut.append(name)
                continue
            }
            fitted.pairs.append(Pair(key: key, weight: weight))
            if hasWeights && !range.contains(weight) { fitted.clamped.append(name) }
        }
        fitted.leftOut.reverse()
        fitted.clamped.reverse()
        return fitted
    }

    private func find(_ name: String) -> Key? {
        if let keys { return keys.find(name) }
        let canonical = name.canonical
        return canonical.isKey ? Key(bytes: Array(canonical.utf8)) : nil
    }
}
