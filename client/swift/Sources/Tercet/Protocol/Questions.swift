/// A few conditions on the keys, one of which some participants answer in place of their pairs.
///
/// Privacy: who is asked does not depend on the pairs. The questions that hold are a set of pairs of
/// their own, and `mechanism` spends its ε on any set.
struct Questions {
    private struct Question {
        let keys: Set<Key>
        let among: Int?

        init(_ entry: Fields, index: Int, listed: KeyList?) throws {
            _ = try entry.read("name", as: String.self)
            let names = try entry.read("keys", as: [String].self)
            let found = names.filter(\.isKey).compactMap { name in
                listed == nil ? Key(bytes: Array(name.canonical.utf8)) : listed?.find(asSpelt: name)
            }
            try require((1...64).contains(names.count) && found.count == names.count, "questions")
            keys = Set(found)
            among = try entry.optional("among", as: Int.self)
            try require(among.map((0..<index).contains) ?? true, "among")
        }
    }

    private let questions: [Question]
    let share: Double
    /// Its positions are the questions' indexes.
    let mechanism: SampledKey

    /// An open collection has no `listed` keys.
    init(_ asked: Fields, listed: KeyList?) throws {
        let entries = try asked.read("list", as: [Fields].self)
        try require((1...16).contains(entries.count), "questions")
        questions = try entries.enumerated().map { try Question($1, index: $0, listed: listed) }
        share = try asked.number("share", in: 0...1)
        mechanism = SampledKey(try Channel(asked.parameters()), keyCount: entries.count)
    }

    /// The questions that hold, each weighed by the sum over its own keys.
    func asPairs(_ pairs: [Pair], range: ClosedRange<Double>) -> [Pair] {
        var holding: [Pair] = []
        for (index, question) in questions.enumerated() {
            let own = pairs.filter { question.keys.contains($0.key) }
            let isAmong = question.among.map(holding.map(\.key.position).contains) ?? true
            if own.isEmpty || !isAmong { continue }
            let weight = own.map { range.clamp($0.weight) }.reduce(0, +)
            holding.append(Pair(key: Key(bytes: [], position: index), weight: weight))
        }
        return holding
    }
}
