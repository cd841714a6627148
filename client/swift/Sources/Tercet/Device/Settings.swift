import Foundation

/// A checked copy of the `Options`.
final class Settings: Sendable {
    let url: String
    let maxEpsilon: Double
    let totalEpsilon: Double
    let budgetPeriod: Period?
    let shortestPeriod: Period?
    let segment: [String: String]
    let requireConsent: Bool
    let checkIn: Bool
    let token: String?
    let store: Store
    let transport: Transport
    let pause: @Sendable (TimeInterval) async -> Void
    private let clock: @Sendable () -> Date

    var now: Date { clock() }

    init(_ options: Options) throws {
        let app = options.app.lowercased()
        url = try normalise(url: options.url)
        maxEpsilon = options.maxEpsilon
        totalEpsilon = options.totalEpsilon ?? maxEpsilon.movingPoint(by: 1)
        budgetPeriod = options.budgetPeriod
        shortestPeriod = options.shortestPeriod
        segment = options.segment
        requireConsent = options.requireConsent
        checkIn = options.checkIn
        token =
            options.token == ""
            ? nil : options.token?.trimmingCharacters(in: .whitespacesAndNewlines)
        let backup = options.backup ?? options.storage.backup(of: app)
        store = Store(
            storage: options.storage, app: app, backup: backup, askForTime: options.askForTime)
        transport = options.transport
        pause = options.pause
        clock = options.clock

        let isName = app.matches("[a-z0-9]([a-z0-9_.-]{0,126}[a-z0-9_-])?")
        try requireOption(isName, "app must be a name such as com.example.music")
        try requireOption(maxEpsilon > 0 && maxEpsilon.isFinite, "maxEpsilon must be above 0")
        try requireOption(totalEpsilon >= 0, "totalEpsilon must be at least 0")
        try requireOption(token?.matches("[ -~]+") ?? true, "a token is one line of ASCII")
    }

    /// The id is checked, so that it cannot lead to another route.
    func target(_ collection: String) throws -> Target {
        try requireOption(collection.isCollectionID, "an id is 1 to 64 of A-Z a-z 0-9 . _ -")
        return Target(url: url, collection: collection)
    }

    func today(_ collection: String) -> Day {
        Day(target: Target(url: url, collection: collection), start: now.dayStart)
    }
}

extension Double {
    /// Scales the decimal that the app wrote, since ten times the double 0.09 is a little under 0.9.
    func movingPoint(by places: Int) -> Double {
        let parts = description.split(separator: "e")
        let exponent = parts.dropFirst().first.flatMap { Int($0) } ?? 0
        return Double("\(parts[0])e\(exponent + places)") ?? self
    }
}
