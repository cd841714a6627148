/// The parts that a client's calls share.
final class Device: Sendable {
    let settings: Settings
    let permission: Permission
    let accountant: Accountant
    let server: Server
    let outbox: Outbox
    let recorder: Recorder
    /// The latest pairs that `submit` was given, by collection, for `check`.
    let submitted = Locked([String: [(String, Double)]]())

    var store: Store { settings.store }

    init(_ settings: Settings, noted: Set<String>) {
        self.settings = settings
        permission = Permission(settings: settings)
        accountant = Accountant(settings: settings)
        server = Server(settings: settings)
        outbox = Outbox(settings: settings)
        recorder = Recorder(settings: settings, noted: noted)
    }
}
