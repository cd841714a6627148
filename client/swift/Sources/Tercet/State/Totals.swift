import Foundation

let maxTotals = 10_000
private let maxCodePoints = 250_000
private let finite = -Double.greatestFiniteMagnitude...Double.greatestFiniteMagnitude

struct Total: Codable, Equatable {
    let weight: Double
    let combine: Combination

    func after(_ earlier: Total?) -> Total {
        guard let earlier else { return self }
        switch combine {
        case .sum: return Total(weight: finite.clamp(earlier.weight + weight), combine: combine)
        case .last: return self
        case .max: return Total(weight: max(earlier.weight, weight), combine: combine)
        }
    }
}

/// One key on one day of one collection. Here Swift's equality is wanted: spellings share a total.
struct Slot: Hashable {
    let day: Day
    let key: String
}

/// The raw totals.
struct Totals: FileContent {
    struct DayTotals: Codable, Equatable {
        let day: Day
        var byKey: [String: Total] = [:]
    }

    var days: [DayTotals] = []

    /// Each key's total over the days that are `chosen`.
    func pairs(where chosen: (Day) -> Bool) -> [(String, Double)] {
        var merged: [String: Total] = [:]
        let inOrder = days.filter { chosen($0.day) }.sorted { $0.day.start < $1.day.start }
        for totals in inOrder {
            merged.merge(totals.byKey) { earlier, later in later.after(earlier) }
        }
        let sorted = merged.sorted { $0.key.precedes($1.key) }
        return sorted.map { key, total in (key, total.weight) }
    }

    /// Beyond the bounds, only totals that exist still grow.
    mutating func add(_ added: [(Slot, Total)]) {
        let lengths = days.flatMap(\.byKey.keys).map(\.unicodeScalars.count)
        var count = lengths.count
        var codePoints = lengths.reduce(0, +)
        for (slot, total) in added {
            let key = slot.key.canonical
            let index = days.firstIndex { $0.day == slot.day }
            let earlier = index.flatMap { days[$0].byKey[key] }
            if earlier == nil {
                let length = key.unicodeScalars.count
                let hasRoom = count < maxTotals && codePoints + length <= maxCodePoints
                guard key.isKey && hasRoom else { continue }
                count += 1
                codePoints += length
            }
            if index == nil { days.append(DayTotals(day: slot.day)) }
            days[index ?? days.count - 1].byKey[key] = total.after(earlier)
        }
    }
}

/// Totals have a file of their own, and failing to write it is no error, so that their size cannot
/// decide whether a mark or a report is saved.
struct TotalsFile {
    private let file: StateFile<Totals>

    init(folder: URL) {
        file = StateFile(folder.file("totals.json"), discardsDamage: true)
    }

    func read() throws -> Totals {
        try file.read()
    }

    func update(_ change: (inout Totals) -> Void) throws {
        let saved = try read()
        var totals = saved
        change(&totals)
        if totals == saved { return }
        // Totals that should have gone have lost their marks, and will go when overdue.
        try? totals.days.isEmpty ? file.delete() : file.write(totals)
    }

    /// This works even if the file cannot be read.
    func eraseAll() throws {
        try file.delete()
    }
}
