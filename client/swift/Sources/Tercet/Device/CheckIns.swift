import Foundation

/// Older days lie beyond the longest round and the longest grace.
private let mostWaiting = 122

/// Tells the server, once a round, that this device is in use. It spends no ε.
///
/// Like a report, a check-in follows from the marks, and never from the totals.
struct CheckIns {
    let device: Device

    private var settings: Settings { device.settings }

    /// Gives each new day of use its id, before its report erases the mark.
    func note(_ state: State) throws {
        let today = settings.now.dayStart
        for target in try device.recorder.noted.map(settings.target) {
            let marks = try state.marks.read()
            let own = marks.all.filter { $0.day.target == target && $0.day.start <= today }
            var visits =
                try marks.visits(of: target)
                ?? Visits(target: target, used: knownUse(of: target, state).filter { $0 < today })
            add(own, to: &visits, period: marks.terms(of: target)?.period ?? .day)
            try state.marks.update { $0.keep(visits) }
        }
    }

    func send(_ offers: Offers) async throws {
        let all = try await device.store.use { try $0.marks.read().visits ?? [] }
        let due = all.filter { $0.target.url == settings.url && !$0.waiting.isEmpty }
        for target in due.map(\.target).sorted(by: { $0.collection < $1.collection }) {
            // As with totals, the check-ins wait for a spec that the client accepts.
            guard let offer = try await offers.find(target) else { continue }
            do {
                try await sendWaiting(to: target, offer)
            } catch let error as TercetError where error.code == .unavailable {
                offers.unavailable.use { $0 = error }
                if error.isOutage { return }
            }
        }
    }

    /// What the state shows of the time before the app turned check-ins on.
    private func knownUse(of target: Target, _ state: State) throws -> [Date] {
        let reports = try state.reports.read().all.filter { $0.target == target }
        let reported = reports.compactMap { $0.period?.start(of: $0.round ?? "") }
        let marked = try state.marks.read().all.map(\.day).filter { $0.target == target }
        return (reported + marked.map(\.start)).sorted()
    }

    private func add(_ marks: [Mark], to visits: inout Visits, period: Period) {
        var draws = Draws()
        for mark in marks {
            let day = mark.day.start
            let isKnown =
                visits.used.contains { $0 >= day } || visits.waiting.contains { $0.day == day }
            if isKnown || visits.isChecked(day, period) { continue }
            let id = hex(draws.word()) + hex(draws.word())
            visits.waiting.append(Visit(id: id, day: day, labels: mark.labels))
        }
        visits.waiting.sort { $0.day < $1.day }
        while visits.waiting.count > mostWaiting { visits.settleOldest() }
    }

    private func sendWaiting(to target: Target, _ offer: Offer) async throws {
        while let visits = try await device.store.use({ try $0.marks.read().visits(of: target) }),
            let visit = visits.waiting.first
        {
            let couldCount = offer.obstacleToSubmit(now: visit.day) == nil
            if let period = offer.spec.period, couldCount, !visits.isChecked(visit.day, period) {
                try await post(CheckIn(visit, after: visits.used, offer.spec, period), to: target)
            }
            // A day that came from a clock far ahead must not count as use.
            let isFalse = !couldCount && visit.day > offer.serverTime ?? .distantFuture
            try await device.store.use { state in
                // Another thread or process may have been first.
                guard var latest = try state.marks.read().visits(of: target),
                    latest.waiting.first == visit
                else { return }
                if isFalse { latest.waiting.removeFirst() } else { latest.settleOldest() }
                try state.marks.update { $0.keep(latest) }
            }
        }
    }

    private func post(_ checkIn: CheckIn, to target: Target) async throws {
        do {
            try await device.server.post(compactJSON(checkIn), to: target, "check-ins", tries: 1)
        } catch let error as TercetError where error.code == .refused {
            // A server that has no check-ins refuses too, which ends the matter.
        }
    }
}

private struct CheckIn: Encodable {
    /// Unlike a plain optional, this is written as null.
    struct Away: Encodable {
        let rounds: Int?

        func encode(to encoder: any Encoder) throws {
            try rounds.encode(to: encoder)
        }
    }

    let id: String
    let round: String
    let segment: [String: String]
    let age: Int
    let away: Away

    init(_ visit: Visit, after used: [Date], _ spec: Spec, _ period: Period) {
        let own = period.round(at: visit.day)
        let earlier = used.filter { $0 < own.start }

        func rounds(since day: Date) -> Int {
            let steps = sequence(first: day) { period.round(at: $0).end }
            return steps.prefix(period == .day ? 31 : 13).filter { $0 < own.start }.count
        }

        id = visit.id
        round = own.name
        segment = spec.declared(visit.labels)
        age = earlier.first.map(rounds) ?? 0
        away = Away(rounds: earlier.last.map(rounds))
    }
}
