import Foundation

/// A day of use whose check-in has not arrived. Every try sends the same `id`.
struct Visit: Codable, Equatable {
    let id: String
    let day: Date
    let labels: [String: String]
}

/// What check-ins remember of a collection. Lists run from the oldest day.
struct Visits: Codable, Equatable {
    let target: Target
    /// The earlier days of use that `age` and `away` are counted from.
    var used: [Date]
    /// A day of the latest round whose check-in is done with.
    var checked: Date?
    var waiting: [Visit] = []

    func isChecked(_ day: Date, _ period: Period) -> Bool {
        checked.map { day < period.round(at: $0).end } ?? false
    }

    mutating func settleOldest() {
        let day = waiting.removeFirst().day
        used = [used.reduce(day, min), used.reduce(day, max)]
        checked = day
    }
}

extension Marks {
    func visits(of target: Target) -> Visits? {
        visits?.first { $0.target == target }
    }

    mutating func keep(_ newest: Visits) {
        if visits(of: newest.target) == newest { return }
        visits = (visits ?? []).filter { $0.target != newest.target } + [newest]
    }

    /// Drops the check-ins that wait. One may have arrived, so its round gets no other.
    mutating func giveUpCheckIns() {
        for var each in visits ?? [] {
            while !each.waiting.isEmpty { each.settleOldest() }
            keep(each)
        }
    }
}
