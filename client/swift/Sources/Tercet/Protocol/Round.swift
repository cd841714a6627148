import Foundation

let minute: TimeInterval = 60
let hour = 60 * minute
let oneDay = 24 * hour

/// Nothing here may follow the user's settings, which can name another calendar or other digits.
private let calendar: Calendar = {
    var calendar = Calendar(identifier: .gregorian)
    calendar.timeZone = utc
    return calendar
}()

let utc = TimeZone(secondsFromGMT: 0)!

/// A day, week or month. `end` is when the next one starts.
struct Round: Hashable {
    let name: String
    let start: Date
    let end: Date

    func contains(_ time: Date) -> Bool {
        start <= time && time < end
    }
}

extension Date {
    /// In UTC.
    var dayStart: Date {
        let days = (timeIntervalSince1970 / oneDay).rounded(.down)
        return Date(timeIntervalSince1970: days * oneDay)
    }
}

extension Period {
    func round(at time: Date) -> Round {
        let today = time.dayStart
        switch self {
        case .day:
            let name = "\(monthName(today))-\(twoDigits(calendar.component(.day, from: today)))"
            return Round(name: name, start: today, end: today + oneDay)
        case .week:
            // The calendar counts from 1 for Sunday.
            let sinceMonday = (calendar.component(.weekday, from: today) + 5) % 7
            let monday = today - Double(sinceMonday) * oneDay
            return Round(name: weekName(monday), start: monday, end: monday + 7 * oneDay)
        case .month:
            let first = firstOfMonth(today)
            return Round(
                name: monthName(today), start: first, end: firstOfMonth(first + 31 * oneDay))
        }
    }

    /// When the round of this name starts.
    func start(of name: String) -> Date? {
        let numbers = name.split { !$0.isNumber }.compactMap { Int($0) }
        guard numbers.count == (self == .day ? 3 : 2) else { return nil }
        var day = DateComponents(
            year: numbers[0], month: numbers[1], day: numbers.dropFirst(2).first)
        // The fourth of January always lies in the first week.
        if self == .week { day = DateComponents(year: numbers[0], day: 4 + 7 * (numbers[1] - 1)) }
        return calendar.date(from: day).map { round(at: $0).start }
    }

    func isShorter(than other: Period) -> Bool {
        (self == .day && other != .day) || (self == .week && other == .month)
    }
}

private func firstOfMonth(_ day: Date) -> Date {
    day - Double(calendar.component(.day, from: day) - 1) * oneDay
}

private func monthName(_ day: Date) -> String {
    "\(calendar.component(.year, from: day))-\(twoDigits(calendar.component(.month, from: day)))"
}

/// An ISO week belongs to the year of its Thursday, and is numbered by that year's Thursdays.
private func weekName(_ monday: Date) -> String {
    let thursday = monday + 3 * oneDay
    let year = calendar.component(.year, from: thursday)
    let newYear = calendar.date(from: DateComponents(year: year)) ?? thursday
    let week = Int(thursday.timeIntervalSince(newYear) / (7 * oneDay)) + 1
    return "\(year)-W\(twoDigits(week))"
}

private func twoDigits(_ number: Int) -> String {
    padded(String(number), to: 2)
}
