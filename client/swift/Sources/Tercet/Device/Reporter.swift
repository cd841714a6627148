import Foundation

/// Turns each finished round of `record` into one report, for one call of `flush`.
///
/// Marks, the clock and the server's answers decide every step. Totals only fill the reports.
struct Reporter {
    /// A collection's finished rounds that still wait for their turn, oldest first.
    private struct Queue {
        let target: Target
        let offer: Offer
        var rounds: [Round]
    }

    private let device: Device
    private let offers: Offers
    private(set) var outcomes: [RecordedRound] = []

    private var store: Store { device.store }
    private var settings: Settings { device.settings }

    init(device: Device, offers: Offers) {
        self.device = device
        self.offers = offers
    }

    mutating func run(background: Bool) async throws {
        let targets = try await store.use { [self] state in try begin(state, background: background)
        }
        var queues: [Queue] = []
        for target in targets {
            if let queue = try await fetch(target), !queue.rounds.isEmpty { queues.append(queue) }
        }
        while !queues.isEmpty {
            let (index, outcome) = try await store.use { [self, queues] state in
                let index = try nextTurn(among: queues, state.reports.read())
                return (index, try settleOldestRound(of: queues[index], state))
            }
            if let outcome { outcomes.append(outcome) }
            queues[index].rounds.removeFirst()
            queues.removeAll { $0.rounds.isEmpty }
        }
        // Last, so that the server's clock and a longer grace can still save a round.
        for expired in try await store.use({ [self] state in try expire(state) }) {
            outcomes.removeAll { $0.collection == expired.collection && $0.round == expired.round }
            outcomes.append(expired)
        }
    }

    /// Marks today, and gives the collections that may have a finished round.
    private func begin(_ state: State, background: Bool) throws -> [Target] {
        try device.permission.eraseIfStopped(state)
        try device.permission.require(state)
        let now = settings.now
        if !background { try device.recorder.markNoted(state) }
        if settings.checkIn { try CheckIns(device: device).note(state) }
        try state.marks.update { $0.noteDay(now.dayStart) }
        let marks = try state.marks.read()
        return marks.targets(on: settings.url).filter { target in
            guard let period = marks.terms(of: target)?.period else { return true }
            return marks.rounds(of: target, period).contains { $0.end <= now }
        }
    }

    /// No report is made from a saved spec: it might not arrive in time to count.
    private mutating func fetch(_ target: Target) async throws -> Queue? {
        let offer: Offer
        do {
            offer = try await offers.get(target)
        } catch let error as TercetError where error.code != .state && error.code != .optedOut {
            try await noteFailure(error, of: target)
            return nil
        }
        guard let period = offer.spec.period else {
            try await store.use { state in try state.erase { $0.target == target } }
            outcomes.append(RecordedRound(collection: target.collection, reason: .noPeriod))
            return nil
        }
        let rounds = try await store.use { try $0.marks.read().rounds(of: target, period) }
        return Queue(target: target, offer: offer, rounds: rounds.filter { $0.end <= settings.now })
    }

    private mutating func noteFailure(_ error: TercetError, of target: Target) async throws {
        outcomes.append(RecordedRound(collection: target.collection, reason: error.asReason))
        guard error.code == .refused && error.reason?.code == "not-found" else { return }
        // A collection that was seen before has been deleted. Another may not exist yet.
        try await store.use { state in
            let wasSeen = try state.marks.read().terms(of: target) != nil
            if wasSeen { try state.erase { $0.target == target } }
        }
    }

    /// Each turn goes to the collection that has waited longest, so a short budget is shared.
    private func nextTurn(among queues: [Queue], _ reports: Reports) -> Int {
        let latestReports = queues.map { queue in
            reports.all.lastIndex { $0.target == queue.target } ?? -1
        }
        let oldest = latestReports.min()
        let longestWaiting = queues.indices.filter { latestReports[$0] == oldest }
        var draws = Draws()
        return longestWaiting[draws.below(longestWaiting.count)]
    }

    private func settleOldestRound(of queue: Queue, _ state: State) throws -> RecordedRound? {
        try device.permission.require(state)
        let round = queue.rounds[0]
        let spec = queue.offer.spec

        func isInRound(_ day: Day) -> Bool {
            day.target == queue.target && round.contains(day.start)
        }

        let marks = try state.marks.read().all.filter { isInRound($0.day) }
        // Another thread or process has dealt with it meanwhile.
        if marks.isEmpty { return nil }
        var outcome = RecordedRound(collection: spec.id, round: round.name)
        outcome.reason = try obstacle(to: round, marks, queue.offer, state.reports.read())
        if outcome.reason == nil {
            let fitted = spec.fit(try state.totals.read().pairs(where: isInRound))
            let labels = agreed(marks.map(\.labels))
            try device.accountant.add(
                to: state, spec: spec, round: round.name, labels: labels, fitted: fitted)
            outcome.leftOut = fitted.leftOut
            outcome.clamped = fitted.clamped
        }
        let isDone = outcome.reason.map(queue.offer.isFinal) ?? true
        if isDone { try erase(round, of: queue, state) }
        return outcome
    }

    private func obstacle(to round: Round, _ marks: [Mark], _ offer: Offer, _ reports: Reports)
        -> Reason?
    {
        let isAnswered = marks.contains {
            reports.indexOfStanding($0.day.target, at: $0.day.start) != nil
        }
        if isAnswered { return .answered }
        return offer.obstacleToFlush(round, now: settings.now)
            ?? device.accountant.budget.shortage(for: offer.spec, reports)
    }

    /// Earlier rounds that have totals but no mark will never be reported, so they go too.
    private func erase(_ settled: Round, of queue: Queue, _ state: State) throws {
        guard let period = queue.offer.spec.period else { return }
        let waiting = try state.marks.read().rounds(of: queue.target, period).filter {
            $0 != settled
        }
        try state.erase { day in
            let isWaiting = waiting.contains { $0.contains(day.start) }
            return day.target == queue.target && day.start < settled.end && !isWaiting
        }
    }

    private func expire(_ state: State) throws -> [RecordedRound] {
        try device.permission.require(state)
        let marks = try state.marks.read()
        try state.eraseOverdue()
        let overdue = marks.all.map(\.day).filter {
            $0.target.url == settings.url && marks.isOverdue($0)
        }
        return overdue.compactMap { day in
            guard let round = marks.terms(of: day.target)?.period.round(at: day.start) else {
                return nil
            }
            return RecordedRound(
                collection: day.target.collection, round: round.name, reason: .tooLate)
        }
    }
}
