import Foundation

private let witnesses = 3

/// The longest round and the longest grace, and a day to spare.
private let maxAge = 122 * oneDay

/// A collection on one UTC day.
struct Day: Codable, Hashable {
    let target: Target
    let start: Date
}

/// Says that a collection was in use on a day, and under which labels.
struct Mark: Codable, Equatable {
    let day: Day
    var labels: [String: String]
}

/// What outlives a collection's spec: the period first seen, and the newest lateness and ε.
struct Terms: Codable, Equatable {
    let target: Target
    let period: Period
    let lateness: TimeInterval
    let epsilonSteps: Int
}

/// All that decides which rounds are reported, and when. None of it depends on a key or a weight.
struct Marks: FileContent {
    var all: [Mark] = []
    private var terms: [Terms] = []
    /// The last few different days on which the SDK ran, by the device's clock.
    private var recentDays: [Date] = []

    // A file of release 0.3 has neither of these.
    var visits: [Visits]?
    /// By server, how many flushes in a row have not reached it for a spec or a check-in.
    var failures: [String: Int]?

    mutating func add(_ day: Day, labels: [String: String]) {
        if let index = all.firstIndex(where: { $0.day == day }) {
            all[index].labels = agreed([all[index].labels, labels])
        } else {
            all.append(Mark(day: day, labels: labels))
        }
        noteDay(day.start)
    }

    mutating func noteDay(_ start: Date) {
        let others = recentDays.filter { $0 != start }
        recentDays = others.suffix(witnesses - 1) + [start]
    }

    mutating func keep(_ newest: Terms) {
        if let index = terms.firstIndex(where: { $0.target == newest.target }) {
            terms[index] = newest
        } else {
            terms.append(newest)
        }
    }

    func terms(of target: Target) -> Terms? {
        terms.first { $0.target == target }
    }

    func targets(on url: String) -> [Target] {
        let targets = Set(all.map(\.day.target)).filter { $0.url == url }
        return targets.sorted { $0.collection < $1.collection }
    }

    /// The marked rounds, oldest first.
    func rounds(of target: Target, _ period: Period) -> [Round] {
        let rounds = all.filter { $0.day.target == target }.map { period.round(at: $0.day.start) }
        return Set(rounds).sorted { $0.start < $1.start }
    }

    /// Several days must agree, so that a launch with a wrong clock erases nothing.
    func isOverdue(_ day: Day) -> Bool {
        let deadline = terms(of: day.target).map {
            $0.period.round(at: day.start).end + $0.lateness
        }
        let agreeing = recentDays.filter { today in
            abs(today.timeIntervalSince(day.start)) > maxAge || today >= deadline ?? .distantFuture
        }
        return agreeing.count == witnesses
    }
}

/// The labels that have the same value in every one of `segments`.
func agreed(_ segments: [[String: String]]) -> [String: String] {
    (segments.first ?? [:]).filter { label, value in
        segments.allSatisfy { $0[label]?.isSpelt(as: value) == true }
    }
}
