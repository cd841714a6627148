import Foundation

/// Randomises one participant's pairs on this device, and sends only the result.
///
/// It is safe to use from any thread, and blocks none. Whatever it throws is a ``TercetError``.
public final class Client: Sendable {
    private let device: Device
    private let latestFlush = Locked<Task<FlushResult, Never>?>(nil)

    /// Touches neither disk nor network, and throws only for a malformed option or id.
    ///
    /// - Parameters:
    ///   - options: The server, the app's name and the limits on ε.
    ///   - collections: Those that the app records to. They count as in use on each day with a
    ///     flush that is not in the background.
    public init(_ options: Options, collections: [String] = []) throws {
        let settings = try Settings(options)
        let noted = try collections.map { try settings.target($0).collection }
        device = Device(settings, noted: Set(noted))
    }

    /// Answers a collection, once per round. The report is saved before it is sent. A later call in
    /// the same round spends nothing, and can only send that same report.
    @discardableResult
    public func submit(_ collection: String, _ pairs: [String: Double]) async throws -> SubmitResult
    {
        try await submit(collection, pairs: pairs.sorted { $0.key < $1.key })
    }

    /// The same for keys alone, each with the weight 1.
    @discardableResult
    public func submit(_ collection: String, _ keys: some Sequence<String>) async throws
        -> SubmitResult
    {
        var seen = Set<[UInt8]>()
        let distinct = keys.filter { seen.insert(Array($0.utf8)).inserted }
        return try await submit(collection, pairs: distinct.map { ($0, 1) })
    }

    /// The same for pairs in order. Unlike a dictionary, these can hold two spellings of a key.
    @discardableResult
    public func submit(_ collection: String, pairs: [(String, Double)]) async throws -> SubmitResult
    {
        try await Submitter(device: device).submit(device.settings.target(collection), pairs)
    }

    /// Adds to a key's total for this round or, without a key, notes that the device is in use.
    ///
    /// It returns at once, and saves a moment later or, during ``reportWhileInUse()``, within 30
    /// seconds. Nothing is kept without consent or storage, or for a malformed id, key or weight.
    /// Nothing is sent until a flush finds the round finished.
    public func record(
        _ collection: String, _ key: String? = nil, _ weight: Double = 1,
        combine: Combination = .sum
    ) {
        device.recorder.record(collection, key, Total(weight: weight, combine: combine))
    }

    /// Reports each finished round of `record`, and sends the reports whose wait is over.
    ///
    /// - Parameter background: True if nobody is using the app, so that today does not count.
    @discardableResult
    public func flush(background: Bool = false) async -> FlushResult {
        let task = latestFlush.use { [device] latest in
            let task = Task { [earlier = latest] in
                _ = await earlier?.value
                var flush = Flush(device: device)
                return await flush.run(background: background)
            }
            latest = task
            return task
        }
        return await withTaskCancellationHandler(
            operation: { await task.value }, onCancel: { task.cancel() })
    }

    /// Flushes now and whenever that is due, until its task is cancelled. Run it while the app is
    /// in front.
    public func reportWhileInUse() async {
        device.recorder.comeToFront()
        defer { device.recorder.leaveFront() }
        // At least once, since even a moment in front is use.
        repeat {
            // A stopped client has nothing due, but the participant may opt in at any time.
            await pause(seconds: flush().retryIn ?? minute)
        } while !Task.isCancelled
    }

    /// Says what would go wrong with a collection. It makes no report and spends nothing.
    public func check(_ collection: String) async throws -> CheckResult {
        await Check(device: device, target: try device.settings.target(collection)).run()
    }

    /// The ε spent so far, and on what. It returns once earlier calls of `record` are saved.
    public func ledger() async throws -> Ledger {
        device.recorder.saveSoon()
        return try await device.store.use { [device] state in try device.accountant.ledger(state) }
    }

    /// Notes that the participant agrees.
    public func optIn() async throws {
        let optOuts = device.store.optOutCount
        try await device.store.use { [device] state in
            try state.verify()
            // Neither what was recorded without consent nor an old total may be reported.
            try device.recorder.save(in: state)
            try device.store.saveOptIn(state, afterOptOuts: optOuts)
            if try device.permission.allows(state) { try device.recorder.markNoted(state) }
        }
    }

    /// Erases all totals, and stops every client of the app until ``optIn()``. It is saved at once,
    /// whatever else waits for the disk.
    public func optOut() async throws {
        device.recorder.forgetUnsaved()
        device.submitted.use { $0 = [:] }
        try await device.store.saveOptOut()
        // If this fails, the next record or flush does it.
        diskQueue.async { [device] in try? device.store.useNow(device.permission.eraseIfStopped) }
    }

    /// The same, and can give up the reports in the outbox, which a later ``optIn()`` would send.
    public func optOut(discardPending: Bool) async throws {
        try await optOut()
        if discardPending {
            try await device.store.use { [device] in try device.outbox.discard($0) }
        }
    }

    /// In short steps, since a sleeping device stops timers, and its clock may be set.
    private func pause(seconds: TimeInterval) async {
        let settings = device.settings
        let start = settings.now
        var elapsed: TimeInterval = 0
        while !Task.isCancelled && (0..<seconds).contains(elapsed) {
            await settings.pause(min(seconds - elapsed, minute))
            elapsed = settings.now.timeIntervalSince(start)
        }
    }
}
