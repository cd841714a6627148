import Foundation

/// How a ``Client`` behaves.
public struct Options: Sendable {
    /// The server, with any path prefix.
    public var url: String
    /// A name such as `com.example.music`, which gives the app its own state.
    public var app: String
    /// The most that one report may spend.
    public var maxEpsilon: Double
    /// The most that all reports may spend together. Nil means ten times ``maxEpsilon``.
    public var totalEpsilon: Double?
    /// How often ``totalEpsilon`` renews. Without this it never does.
    public var budgetPeriod: Period?
    /// A collection with shorter rounds is refused.
    public var shortestPeriod: Period?
    /// Has a flush say once a round that this device is in use, to count users. It spends no ε.
    public var checkIn: Bool
    /// Public labels for the reports, such as the platform. They are not protected.
    public var segment: [String: String]
    /// Records and sends nothing until ``Client/optIn()`` is called.
    public var requireConsent: Bool
    /// An ingest token, where the collection asks for one. It is never saved.
    public var token: String?
    /// Where the state is kept.
    public var storage: StateStorage
    /// For tests: takes the place of the device's clock.
    public var clock: @Sendable () -> Date

    // The SDK's own tests replace these.
    var transport: Transport = { try await SessionTransport.shared.send($0, limit: $1) }
    var pause: @Sendable (TimeInterval) async -> Void = { await sleep(seconds: $0) }
    var askForTime: TimeRequest = askSystemForTime
    var backup: Backup?

    public init(
        url: String,
        app: String,
        maxEpsilon: Double,
        totalEpsilon: Double? = nil,
        budgetPeriod: Period? = nil,
        shortestPeriod: Period? = nil,
        checkIn: Bool = false,
        segment: [String: String] = [:],
        requireConsent: Bool = false,
        token: String? = nil,
        storage: StateStorage = .applicationSupport,
        clock: @escaping @Sendable () -> Date = { Date() }
    ) {
        self.url = url
        self.app = app
        self.maxEpsilon = maxEpsilon
        self.totalEpsilon = totalEpsilon
        self.budgetPeriod = budgetPeriod
        self.shortestPeriod = shortestPeriod
        self.checkIn = checkIn
        self.segment = segment
        self.requireConsent = requireConsent
        self.token = token
        self.storage = storage
        self.clock = clock
    }
}

/// Where one participant's state is kept. Each app has a folder of its own there, outside backups.
///
/// But for ``folder(_:)``, an opt-out is also kept in the user defaults, which are backed up.
public enum StateStorage: Sendable {
    case applicationSupport
    /// The container of an app group, such as `group.com.example.music`, to share with a widget.
    case appGroup(String)
    case folder(URL)
}

/// The length of a round, or of a budget. Periods follow UTC, and weeks start on Monday.
public enum Period: String, Codable, Sendable {
    case day, week, month
}

/// What ``Client/record(_:_:_:combine:)`` keeps of a key's weights.
public enum Combination: String, Codable, Sendable {
    case sum, last, max
}
