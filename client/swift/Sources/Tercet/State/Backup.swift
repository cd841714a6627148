import Foundation

/// A copy of the opt-out among the app's own settings, which a restored phone gets back.
struct Backup: Sendable {
    let hasOptOut: @Sendable () -> Bool
    let setOptOut: @Sendable (Bool) -> Void
}

extension StateStorage {
    func backup(of app: String) -> Backup? {
        // Such a folder may be one of many participants'.
        if case .folder = self { return nil }
        let key = "tercet opted-out \(app)"
        return Backup(
            hasOptOut: { defaults?.bool(forKey: key) ?? false },
            setOptOut: { defaults?.set($0, forKey: key) }
        )
    }

    private var defaults: UserDefaults? {
        if case .appGroup(let group) = self { UserDefaults(suiteName: group) } else { .standard }
    }
}
