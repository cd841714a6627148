/// Answers the current round with pairs that the app has at hand.
struct Submitter {
    private struct Saved {
        let index: Int
        let report: Report
        /// Nil if the report had been made before.
        var fitted: Fitted?
    }

    let device: Device

    func submit(_ target: Target, _ pairs: [(String, Double)]) async throws -> SubmitResult {
        do {
            let offer = try await device.server.offer(target)
            let saved = try await device.store.use { try answer($0, target, offer, pairs) }
            return try await deliver(saved, offer)
        } catch let error as TercetError where error.code == .optedOut {
            return SubmitResult(status: .optedOut)
        }
    }

    private func deliver(_ saved: Saved, _ offer: Offer) async throws -> SubmitResult {
        let report = saved.report
        guard let payload = report.payload else {
            return SubmitResult(status: .alreadySent, round: report.round)
        }
        var result = SubmitResult(status: .sent, round: report.round)
        result.report = String(decoding: try compactJSON(payload), as: UTF8.self)
        if let fitted = saved.fitted {
            result.epsilon = report.entry.epsilon
            result.leftOut = fitted.leftOut
            result.clamped = fitted.clamped
        }
        do {
            try await device.outbox.deliver(report, at: saved.index, tries: quickTries)
            try await renew(offer, report.target)
        } catch let error as TercetError where error.code == .refused {
            try await renew(offer, report.target)
            throw error
        } catch let error as TercetError where error.code == .unavailable {
            result.status = .queued
            result.reason = error.reason
        } catch let error as TercetError where error.code == .optedOut {
            result.status = .optedOut
        }
        return result
    }

    private func renew(_ offer: Offer, _ target: Target) async throws {
        if offer.isSaved { try await Offers(device: device).renew(target) }
    }

    /// The round's one report, safely on disk.
    private func answer(
        _ state: State, _ target: Target, _ offer: Offer, _ pairs: [(String, Double)]
    ) throws -> Saved {
        try device.permission.require(state)
        device.submitted.use { $0[target.collection] = pairs }
        let spec = offer.spec
        let now = device.settings.now
        let round = spec.period?.round(at: now).name
        let reports = try state.reports.read()
        guard let index = reports.indexOfStanding(target, at: now) else {
            if let obstacle = offer.obstacleToSubmit(now: now) {
                throw TercetError(.refused, obstacle)
            }
            let fitted = spec.fit(pairs)
            let labels = device.settings.segment
            try device.accountant.add(
                to: state, spec: spec, round: round, labels: labels, fitted: fitted)
            let index = reports.all.count
            return Saved(index: index, report: try state.reports.read().all[index], fitted: fitted)
        }
        let earlier = reports.all[index]
        // Revisions differ in their fingerprints. One revision with two is another collection.
        let isReplaced =
            earlier.revision == spec.revision && earlier.fingerprint != spec.fingerprint
        if isReplaced || earlier.round != round {
            let message = "\(spec.id) has changed since this participant answered it"
            throw TercetError(.changed, "\(message); a new collection needs a new id")
        }
        if earlier.reason == .discarded { throw TercetError(.refused, Reason.discarded) }
        if earlier.status == .refused {
            try state.reports.update { reports in
                reports.all[index].status = .pending
                reports.all[index].reason = nil
            }
        }
        return Saved(index: index, report: earlier)
    }
}
