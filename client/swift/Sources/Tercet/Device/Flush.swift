import Foundation

/// One call of `flush`. It never throws for want of consent or storage.
struct Flush {
    private let device: Device
    private let offers: Offers
    private var reporter: Reporter
    private var settled = Set<Int>()
    private var stateFailure: Reason?

    private var settings: Settings { device.settings }

    init(device: Device) {
        self.device = device
        offers = Offers(device: device)
        reporter = Reporter(device: device, offers: offers)
    }

    mutating func run(background: Bool) async -> FlushResult {
        device.recorder.saveSoon()
        do { try await reporter.run(background: background) } catch { note(error) }
        do { try await device.outbox.flush(settled: &settled) } catch { note(error) }
        do { try await renewSpecs() } catch { note(error) }
        // After the reports, which a server without check-ins must get all the same.
        if settings.checkIn {
            do { try await CheckIns(device: device).send(offers) } catch { note(error) }
        }
        do { try await countFailures() } catch { note(error) }
        var result = FlushResult()
        do {
            result = try await device.store.use { [self] state in try summary(state) }
        } catch {
            note(error)
            result.retryIn = device.recorder.noted.isEmpty ? nil : spread(wait: minute)
        }
        result.recorded = reporter.outcomes.sorted {
            ($0.collection, $0.round ?? "") < ($1.collection, $1.round ?? "")
        }
        result.reason = stateFailure
        return result
    }

    private mutating func note(_ error: any Error) {
        let failure = TercetError(error)
        if failure.code != .optedOut && stateFailure == nil { stateFailure = failure.asReason }
    }

    private func renewSpecs() async throws {
        let reports = try await device.store.use { try $0.reports.read().all }
        for index in reports.indices.filter(settled.contains) {
            try await offers.renew(reports[index].target)
        }
    }

    private func countFailures() async throws {
        let hasFailed = offers.unavailable.current != nil
        try await device.store.use { [url = settings.url] state in
            try state.marks.update { marks in
                var counts = marks.failures ?? [:]
                counts[url] = hasFailed ? counts[url, default: 0] + 1 : nil
                marks.failures = counts.isEmpty ? nil : counts
            }
        }
    }

    private func summary(_ state: State) throws -> FlushResult {
        let reports = try state.reports.read()

        func entries(_ status: ReportStatus, onlyNew: Bool) -> [LedgerEntry] {
            let indexes = reports.indexes(on: settings.url, status)
            return indexes.filter { !onlyNew || settled.contains($0) }.map { reports.all[$0].entry }
        }

        var result = FlushResult(
            sent: entries(.sent, onlyNew: true),
            pending: entries(.pending, onlyNew: false),
            newlyRefused: entries(.refused, onlyNew: true),
            allRefused: entries(.refused, onlyNew: false)
        )
        let hasMarks = try !state.marks.read().targets(on: settings.url).isEmpty
        let expectsMore = hasMarks || !result.pending.isEmpty || !device.recorder.noted.isEmpty
        if try device.permission.allows(state) && expectsMore {
            result.retryIn = nextFlush(
                reports, failures: try state.marks.read().failures?[settings.url])
        }
        return result
    }

    private func nextFlush(_ reports: Reports, failures: Int?) -> TimeInterval {
        // A report that is due but cannot be saved must not make the app spin.
        if stateFailure != nil { return spread(wait: minute) }
        let now = settings.now
        var waits = reports.indexes(on: settings.url, .pending).map {
            reports.delay(of: $0, now: now)
        }
        if let failures {
            let wait = backOff(failures: failures, first: firstBackOff)
            waits.append(max(wait, reports.hold(on: settings.url, now: now)))
        }
        // An app that stays open must mark every day.
        let untilMidnight = (now.dayStart + oneDay).timeIntervalSince(now)
        return waits.reduce(untilMidnight + .random(in: 0...10 * minute), min)
    }
}
