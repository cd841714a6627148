import Foundation

/// All use of the state, in the order in which it was asked for. All clients share it.
let diskQueue = DispatchQueue(label: "tercet.disk", qos: .utility)

/// Changes of consent take turns here, where nothing waits for a lock.
private let choiceQueue = DispatchQueue(label: "tercet.choice", qos: .userInitiated)

func onDisk<Value: Sendable>(
    queue: DispatchQueue = diskQueue, _ work: @escaping @Sendable () throws -> Value
) async throws -> Value {
    try await withCheckedThrowingContinuation { continuation in
        queue.async {
            continuation.resume(with: Result(catching: work).mapError { TercetError($0) })
        }
    }
}

private let lockPatience: TimeInterval = 30
private let lockPause: TimeInterval = 0.005

/// Opt-outs that could not be saved, by `Store.name`. They hold until they are, or the process ends.
private let unsavedOptOuts = Locked(Set<String>())
private let optOutCounts = Locked([String: Int]())

/// One app's folder, shared by all its clients and processes.
///
/// Threads take turns on `diskQueue`, and processes at a file lock. iOS ends an app that is
/// suspended with such a lock, so it is held only with the system's leave, and never for a request.
struct Store {
    let storage: StateStorage
    let app: String
    let backup: Backup?
    let askForTime: TimeRequest

    private var name: String { "\(storage) \(app)" }

    /// How often this process has been told to opt out.
    var optOutCount: Int { optOutCounts.current[name] ?? 0 }

    /// Runs `work` after all that is queued for the disk.
    func use<Value: Sendable>(_ work: @escaping @Sendable (State) throws -> Value) async throws
        -> Value
    {
        try await onDisk { try useNow(work) }
    }

    /// Only on `diskQueue`.
    func useNow<Value>(_ work: (State) throws -> Value) throws -> Value {
        let folder = try choiceQueue.sync(execute: readyFolder)
        return try whileAwake { isExpiring in
            // Closing the file unlocks it, and so does the death of the process.
            try folder.file("lock").opened(O_RDWR) { handle in
                try lock(handle, unless: isExpiring)
                if case .appGroup = storage {
                    try adopt(StateStorage.applicationSupport.folder(of: app), into: folder)
                }
                let state = State(folder: folder, backup: backup)
                try choiceQueue.sync(execute: state.choice.matchBackup)
                return try work(state)
            }
        }
    }

    /// Only the consent may be read from this, since it is not locked.
    func unlockedState() throws -> State {
        State(folder: try choiceQueue.sync(execute: readyFolder), backup: backup)
    }

    /// It waits for nothing else. If it throws, every later use of the state tries again first.
    func saveOptOut() async throws {
        optOutCounts.use { $0[name, default: 0] += 1 }
        unsavedOptOuts.use { $0.insert(name) }
        try await onDisk(queue: choiceQueue) { _ = try readyFolder() }
    }

    /// An opt-out that was asked for later may have overtaken this, and then it stands.
    func saveOptIn(_ state: State, afterOptOuts count: Int) throws {
        try choiceQueue.sync { if optOutCount == count { try state.choice.give() } }
    }

    private func readyFolder() throws -> URL {
        let folder = try storage.folder(of: app)
        if try !folder.file("lock").exists() { try create(folder) }
        if unsavedOptOuts.current.contains(name) {
            // The totals go first, which makes room on a full disk.
            try? TotalsFile(folder: folder).eraseAll()
            try Choice(folder: folder, backup: backup).withdraw()
            unsavedOptOuts.use { $0.remove(name) }
        }
        return folder
    }

    private func create(_ folder: URL) throws {
        // Totals are raw data, so other users of a computer may not enter.
        try FileManager.default.createDirectory(
            at: folder, withIntermediateDirectories: true, attributes: [.posixPermissions: 0o700])
        try excludeFromBackups(folder)
        try folder.file("lock").createEmpty()
    }

    private func whileAwake<Value>(_ work: (_ isExpiring: () -> Bool) throws -> Value) throws
        -> Value
    {
        let isExpiring = Locked(false)
        let answered = DispatchSemaphore(value: 0)
        let working = DispatchGroup()
        working.enter()
        defer { working.leave() }
        askForTime { expired in
            if expired { isExpiring.use { $0 = true } }
            answered.signal()
            working.wait()
        }
        answered.wait()
        return try work { isExpiring.current }
    }

    private func lock(_ handle: FileHandle, unless isExpiring: () -> Bool) throws {
        for _ in 0..<Int(lockPatience / lockPause) {
            if isExpiring() { throw TercetError(.state, "the app is about to be suspended") }
            if flock(handle.fileDescriptor, LOCK_EX | LOCK_NB) == 0 { return }
            Thread.sleep(forTimeInterval: lockPause)
        }
        throw TercetError(.state, "another process keeps the state locked")
    }
}
