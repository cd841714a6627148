import Foundation

/// The participant's consent, as empty files, which even a full disk can usually take.
struct Choice {
    let folder: URL
    let backup: Backup?

    private var optedIn: File { folder.file("opted-in") }
    private var optedOut: File { folder.file("opted-out") }

    func consent() throws -> Consent {
        if try optedOut.exists() { return .withdrawn }
        return try optedIn.exists() ? .given : .unasked
    }

    func give() throws {
        try optedIn.createEmpty()
        try optedOut.delete()
        try matchBackup()
    }

    /// This needs no lock, so that a frozen process cannot delay it.
    func withdraw() throws {
        try optedOut.createEmpty()
        try matchBackup()
    }

    /// The files decide where there are any. A restored phone has only the backup.
    func matchBackup() throws {
        guard let backup else { return }
        let saved = try consent()
        if backup.hasOptOut() == (saved == .withdrawn) { return }
        if saved == .unasked { return try optedOut.createEmpty() }
        backup.setOptOut(saved == .withdrawn)
    }
}
