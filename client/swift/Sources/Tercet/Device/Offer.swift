import Foundation

extension Reason {
    static let tooLate = Reason("too-late", "the round ended too long ago to be reported")
    static let answered = Reason("already-answered", "the round already has its report")
    static let noPeriod = Reason("no-period", "record needs a collection with a period")
    static let discarded = Reason("discarded", "the participant opted out before it was sent")
}

/// A spec that the client accepts, and what its server's clock said.
struct Offer {
    let spec: Spec
    let serverTime: Date?
    /// Whether it is the device's own copy, since the server could not be asked.
    var isSaved = false

    private var closed: Reason {
        Reason("collection-closed", "the collection \(spec.id) is closed", status: 409)
    }

    /// Why a report for the round that holds `now` could not count, if that is known.
    func obstacleToSubmit(now: Date) -> Reason? {
        if spec.isClosed { return closed }
        guard let round = spec.period?.round(at: now), let serverTime else { return nil }
        // A report that is less than a day early waits in the outbox.
        let couldCount = (round.start - oneDay)..<(round.end + spec.lateness)
        return couldCount.contains(serverTime) ? nil : clockWrong(round)
    }

    /// The same for a recorded round, which by the device's clock has ended.
    func obstacleToFlush(_ round: Round, now: Date) -> Reason? {
        if spec.isClosed { return closed }
        if serverTime ?? now >= round.end + spec.lateness { return .tooLate }
        if let serverTime, serverTime + hour < round.end { return clockWrong(round) }
        return nil
    }

    /// Whether an obstacle will never pass. The device's clock is not enough to say so.
    func isFinal(_ obstacle: Reason) -> Bool {
        spec.isClosed || obstacle == .answered || (obstacle == .tooLate && serverTime != nil)
    }

    private func clockWrong(_ round: Round) -> Reason {
        let finding = "by the server's clock this is no time to report \(round.name)"
        return Reason("clock-wrong", "\(finding); check the device's clock", status: 409)
    }
}
