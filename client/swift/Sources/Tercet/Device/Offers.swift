/// The specs that one call asks the server for: each once, and none after an outage.
final class Offers: Sendable {
    private let device: Device
    private let answers = Locked([Target: Result<Offer, TercetError>]())
    /// Why the server was last out of reach.
    let unavailable = Locked<TercetError?>(nil)

    init(device: Device) {
        self.device = device
    }

    func get(_ target: Target) async throws -> Offer {
        if let answer = answers.current[target] { return try answer.get() }
        if let failure = unavailable.current, failure.isOutage { throw failure }
        do {
            let offer = try await device.server.fetch(target, tries: 1)
            answers.use { $0[target] = .success(offer) }
            return offer
        } catch let error as TercetError {
            answers.use { $0[target] = .failure(error) }
            if error.code == .unavailable { unavailable.use { $0 = error } }
            throw error
        }
    }

    /// Nil if the server gave no spec that the client accepts.
    func find(_ target: Target) async throws -> Offer? {
        do {
            return try await get(target)
        } catch let error as TercetError where error.code != .state {
            return nil
        }
    }

    /// Replaces or drops the saved spec, once the server has answered a round's report. A server that
    /// took reports but withheld specs could otherwise keep a device on a fingerprint of its own.
    func renew(_ target: Target) async throws {
        let couldTag = try await device.store.use { state in
            let reports = try state.reports.read().all.filter { $0.target == target }
            return reports.count > 1 && state.specs.read(target) != nil
        }
        guard couldTag, try await find(target) == nil else { return }
        try await device.store.use { $0.specs.forget(target) }
    }
}
