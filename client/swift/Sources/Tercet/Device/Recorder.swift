import Foundation

/// Normalising shrinks no text so much that a longer one could become a key.
private let maxRawKeyBytes = 8192

/// Each save rewrites all totals, so after one an app in front gathers calls for this long.
private let gathering: TimeInterval = 30

/// Calls that wait for the disk together, so that a burst costs one write.
private struct Batch {
    var marks: [Day] = []
    var totals: [(Slot, Total)] = []
    private var indexes: [Slot: Int] = [:]

    var isEmpty: Bool { marks.isEmpty && totals.isEmpty }

    mutating func mark(_ day: Day) {
        if !marks.contains(day) { marks.append(day) }
    }

    mutating func add(_ total: Total, to slot: Slot) {
        if let index = indexes[slot] {
            totals[index] = (slot, total.after(totals[index].1))
        } else if totals.count < maxTotals {
            indexes[slot] = totals.count
            totals.append((slot, total))
        }
    }
}

/// Notes use in memory, and leaves the saving to the disk's queue.
final class Recorder: Sendable {
    private struct Memory {
        var noted: Set<String>
        var batch = Batch()
        var isQueued = false
        var isGathering = false
        /// The calls of `reportWhileInUse` that are under way.
        var frontCount = 0
    }

    private let settings: Settings
    private let memory: Locked<Memory>

    /// The collections that a flush marks as in use, whether or not a key is recorded.
    var noted: Set<String> { memory.current.noted }

    private var permission: Permission { Permission(settings: settings) }

    init(settings: Settings, noted: Set<String>) {
        self.settings = settings
        memory = Locked(Memory(noted: noted))
    }

    func record(_ collection: String, _ key: String?, _ total: Total) {
        guard collection.isCollectionID else { return }
        let today = settings.today(collection)
        let mayWait = memory.use { memory in
            if key == nil { memory.noted.insert(collection) }
            if key == nil || !memory.noted.contains(collection) { memory.batch.mark(today) }
            if let key, key.utf8.count <= maxRawKeyBytes, total.weight.isFinite {
                memory.batch.add(total, to: Slot(day: today, key: key))
            }
            return key != nil && memory.isGathering && memory.frontCount > 0
        }
        if !mayWait { saveSoon() }
    }

    func comeToFront() {
        memory.use { $0.frontCount += 1 }
    }

    /// From now on the system may suspend the app.
    func leaveFront() {
        memory.use { $0.frontCount -= 1 }
        saveSoon()
    }

    func forgetUnsaved() {
        memory.use { $0.batch = Batch() }
    }

    func markNoted(_ state: State) throws {
        try mark(noted.map(settings.today), in: state)
    }

    /// Whatever is queued for the disk after this call comes after the save.
    func saveSoon() {
        memory.use { memory in
            if memory.isQueued || memory.batch.isEmpty { return }
            memory.isQueued = true
            diskQueue.async { self.saveNow() }
        }
    }

    /// Saves what waits in memory, or drops it for want of consent.
    func save(in state: State) throws {
        let batch = memory.use { memory in
            defer { memory.batch = Batch() }
            return memory.batch
        }
        try permission.eraseIfStopped(state)
        guard try permission.allows(state) else { return }
        if !batch.marks.isEmpty {
            try mark(batch.marks, in: state)
            try state.eraseOverdue()
        }
        if batch.totals.isEmpty { return }
        try state.totals.update { $0.add(batch.totals) }
        startGathering()
    }

    /// Nobody waits for this. `check` tells of storage that fails.
    private func saveNow() {
        memory.use { $0.isQueued = false }
        do {
            try settings.store.useNow(save)
        } catch {
            // If the system refused the time, the batch is still here, and waits for the next save.
            let isAllowed = try? permission.allows(settings.store.unlockedState())
            if isAllowed != true { forgetUnsaved() }
        }
    }

    private func startGathering() {
        memory.use { memory in
            if memory.isGathering || memory.frontCount == 0 { return }
            memory.isGathering = true
            diskQueue.asyncAfter(deadline: .now() + gathering) { [weak self] in
                self?.memory.use { $0.isGathering = false }
                self?.saveSoon()
            }
        }
    }

    private func mark(_ days: [Day], in state: State) throws {
        try state.marks.update { marks in
            for day in days { marks.add(day, labels: settings.segment) }
        }
    }
}
