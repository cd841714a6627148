import Foundation

let quickTries = 3
private let quickPause: TimeInterval = 0.2

/// The longest Retry-After that a call sits through.
private let patience: TimeInterval = 2.5
private let maxSpecBytes = 32 << 20
private let maxReceiptBytes = 1 << 16

/// A participant's requests: reading a spec, and posting a saved report or a check-in.
struct Server {
    let settings: Settings

    private var store: Store { settings.store }

    /// The server's spec, or the saved one while the server cannot be asked.
    func offer(_ target: Target) async throws -> Offer {
        guard let saved = try await store.use({ $0.specs.read(target) }) else {
            return try await fetch(target, tries: quickTries)
        }
        do {
            return try await fetch(target, tries: 1)
        } catch let error as TercetError where error.code == .unavailable {
            let spec = try read(saved, target)
            try await store.use { state in try accept(spec, target, state) }
            return Offer(spec: spec, serverTime: nil, isSaved: true)
        }
    }

    func fetch(_ target: Target, tries: Int) async throws -> Offer {
        do {
            let answer = try await newest(target, tries: tries)
            guard let document = answer.body else { throw refusal(target, "it is over 32 MiB") }
            let spec = try read(document, target)
            try await store.use { state in
                try accept(spec, target, state)
                state.specs.save(document, for: target)
            }
            return Offer(spec: spec, serverTime: answer.serverTime)
        } catch let error as TercetError where [.refused, .spec, .changed].contains(error.code) {
            // Otherwise the device would go on answering, offline, a collection that is gone.
            try await store.use { $0.specs.forget(target) }
            throw error
        }
    }

    /// Returns only once the server has acknowledged the report or check-in.
    func post(_ body: Data, to target: Target, _ route: String, tries: Int) async throws {
        _ = try await request("\(target.collection)/\(route)", body: body, tries: tries) {
            $0.isReceipt
        }
    }

    /// Posts a batch without reports, which the server checks like any other.
    func tryToken(_ spec: Spec) async throws {
        let round = spec.period?.round(at: settings.now).name
        let batch = ReportBatch(
            fingerprint: spec.fingerprint, round: round, segment: nil, reports: [])
        _ = try await request("\(spec.id)/reports", body: compactJSON(batch), tries: 1) { _ in true
        }
    }

    private func newest(_ target: Target, tries: Int) async throws -> Answer {
        do {
            return try await request("\(target.collection)/current", tries: tries) {
                $0.couldBeSpec
            }
        } catch let error as TercetError where isRejection(error.reason?.status) {
            // A server that knows nothing of revisions has only the first spec.
            return try await request(target.collection, tries: tries) { $0.couldBeSpec }
        }
    }

    private func read(_ document: Data, _ target: Target) throws -> Spec {
        let spec: Spec
        do {
            spec = try JSONDecoder().decode(Spec.self, from: document)
        } catch {
            throw refusal(target, (error as? Malformed)?.message ?? "it is not JSON")
        }
        if spec.id != target.collection { throw refusal(target, "it describes another collection") }
        if spec.epsilon > settings.maxEpsilon {
            let ceiling = settings.maxEpsilon
            throw refusal(target, "it spends epsilon \(spec.epsilon), above maxEpsilon \(ceiling)")
        }
        if let period = spec.period, let least = settings.shortestPeriod,
            period.isShorter(than: least)
        {
            throw refusal(target, "it has a round every \(period), and shortestPeriod is \(least)")
        }
        return spec
    }

    /// Shorter rounds than were first agreed would tell the server more days of use.
    private func accept(_ spec: Spec, _ target: Target, _ state: State) throws {
        guard let period = spec.period else { return }
        // The ledger knows it too, should the marks have been damaged.
        let first =
            try state.marks.read().terms(of: target)?.period
            ?? state.reports.read().all.first { $0.target == target }?.period ?? period
        if period.isShorter(than: first) {
            let message = "\(spec.id) had a round every \(first), and now has shorter ones"
            throw TercetError(.changed, "\(message); a new collection needs a new id")
        }
        let terms = Terms(
            target: target, period: first, lateness: spec.lateness, epsilonSteps: spec.epsilonSteps)
        try state.marks.update { $0.keep(terms) }
    }

    private func refusal(_ target: Target, _ why: String) -> TercetError {
        TercetError(.spec, "the spec of \(target.collection) is refused: \(why)")
    }

    /// The only way out to the network. It heeds consent and Retry-After on every try.
    private func request(
        _ path: String, body: Data? = nil, tries: Int, isExpected: (Answer) -> Bool
    ) async throws -> Answer {
        let url = "\(settings.url)/v1/collections/\(path)"
        let request = Request(url: url, token: settings.token, body: body)
        let isPost = body != nil
        var failures = 0
        while true {
            try await awaitClearance()
            var retryAfter: TimeInterval = 0
            do {
                let answer = try await settings.transport(
                    request, isPost ? maxReceiptBytes : maxSpecBytes)
                if answer.succeeded && isExpected(answer) { return answer }
                if !isRejection(answer.status) { retryAfter = try await noteRetryAfter(answer) }
                throw answer.failure
            } catch let error as TercetError {
                failures += 1
                let mayPass = error.code == .unavailable && !isRejection(error.reason?.status)
                if !mayPass || failures == tries || retryAfter > patience { throw error }
            }
            await settings.pause(backOff(failures: failures, first: quickPause))
        }
    }

    private func noteRetryAfter(_ answer: Answer) async throws -> TimeInterval {
        let wait = answer.retryAfter(now: settings.now)
        if wait > 0 {
            let until = settings.now + spread(wait: wait)
            try await store.use { state in
                try state.reports.update { $0.holds[settings.url] = until }
            }
        }
        return wait
    }

    private func awaitClearance() async throws {
        let permission = Permission(settings: settings)
        let wait = try await store.use { state in
            try permission.require(state)
            return try state.reports.read().hold(on: settings.url, now: settings.now)
        }
        if wait > patience {
            let detail = "\(settings.url) has asked to be left alone for a while"
            throw TercetError(.unavailable, Reason("retry-after", detail))
        }
        if wait > 0 {
            await settings.pause(wait)
            try await store.use { try permission.require($0) }
        }
    }
}

extension TercetError {
    /// A fault in one collection or round must not hold up the others, but an outage does.
    var isOutage: Bool {
        let isOwnFault = reason?.status == 500 || reason?.code == "round-not-open"
        return code == .unavailable && !isOwnFault
    }
}
