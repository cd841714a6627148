private let oldTotals =
    " Note that old totals count too, until their round is reported or optOut erases them."

/// One call of `check`. Its requests do not depend on the totals, and it spends nothing.
struct Check {
    let device: Device
    let target: Target

    private var settings: Settings { device.settings }

    func run() async -> CheckResult {
        device.recorder.saveSoon()
        do {
            try await device.store.use { state in
                try state.verify()
                try device.permission.require(state)
            }
            let offer = try await device.server.fetch(target, tries: 1)
            let asked = try await tryToken(offer) + findUnknown()
            return try await device.store.use { state in try inspect(state, offer, asked) }
        } catch {
            return CheckResult(
                collection: target.collection, problems: [TercetError(error).asReason])
        }
    }

    private func tryToken(_ offer: Offer) async throws -> [Reason] {
        if settings.token == nil || offer.obstacleToSubmit(now: settings.now) != nil { return [] }
        do {
            try await device.server.tryToken(offer.spec)
            return []
        } catch let error as TercetError {
            let reason = error.asReason
            let isTokens = ["unauthenticated", "forbidden"].contains(reason.code)
            return [isTokens ? Reason("token", reason.detail, status: reason.status) : reason]
        }
    }

    /// Other ids in use that may be misspelt. Only noted ones are asked for: no key decides.
    private func findUnknown() async throws -> [Reason] {
        let noted = device.recorder.noted
        let marks = try await device.store.use { try $0.marks.read() }
        let today = marks.all.map(\.day).filter { $0 == settings.today($0.target.collection) }
        let others = noted.union(today.map(\.target.collection)).subtracting([target.collection])
        var problems: [Reason] = []
        for other in try others.sorted().map(settings.target) where marks.terms(of: other) == nil {
            if noted.contains(other.collection), await exists(other) { continue }
            let cause = "The app has recorded to \(other.collection) today"
            let detail = "\(cause), which is no known collection: check that id."
            problems.append(Reason("unknown-collection", detail))
        }
        return problems
    }

    private func exists(_ other: Target) async -> Bool {
        do {
            _ = try await device.server.fetch(other, tries: 1)
            return true
        } catch {
            return TercetError(error).reason?.code != "not-found"
        }
    }

    private func inspect(_ state: State, _ offer: Offer, _ asked: [Reason]) throws -> CheckResult {
        let spec = offer.spec
        let isNoted = device.recorder.noted.contains(target.collection)
        let recorded = fitEachRound(try state.totals.read(), spec)
        let fits = recorded + [spec.fit(device.submitted.current[spec.id] ?? [])]
        let hasTotals = !recorded.isEmpty
        let caveat = hasTotals ? oldTotals : ""
        var result = CheckResult(collection: target.collection, problems: asked)
        result.leftOut = Set(fits.flatMap(\.leftOut)).sorted { $0.precedes($1) }
        result.clamped = Set(fits.flatMap(\.clamped)).sorted { $0.precedes($1) }

        func add(_ code: String, _ detail: String) {
            result.problems.append(Reason(code, detail))
        }

        if let obstacle = offer.obstacleToSubmit(now: settings.now) {
            result.problems.append(obstacle)
        }
        if spec.requiresToken && settings.token == nil {
            add("token", "The collection needs an ingest token: set the option token.")
        }
        if spec.period == nil && (isNoted || hasTotals) { result.problems.append(.noPeriod) }
        if hasTotals && !isNoted {
            add("not-in-use", "Name it in the client's collections, so that everyone reports.")
        }
        if !result.leftOut.isEmpty {
            add(
                "left-out",
                "The collection lacks the keys in leftOut: correct or add them." + caveat)
        }
        if !result.clamped.isEmpty {
            add("clamped", "The keys in clamped are out of range: check their unit." + caveat)
        }
        for (label, value) in settings.segment.sorted(by: <) {
            if value == "other" || spec.declares(label: label, value: value) { continue }
            add("segment", "Declare \(label)=\(value) in the collection, or it counts as other.")
        }
        if let advice = try budgetAdvice(state, spec) { add("budget", advice) }
        return result
    }

    private func fitEachRound(_ totals: Totals, _ spec: Spec) -> [Fitted] {
        let days = totals.days.map(\.day).filter { $0.target == target }
        let rounds = Dictionary(grouping: days) { spec.period?.round(at: $0.start) }
        return rounds.values.map { days in spec.fit(totals.pairs(where: days.contains)) }
    }

    private func budgetAdvice(_ state: State, _ spec: Spec) throws -> String? {
        let budget = device.accountant.budget
        if budget.isUnlimited { return nil }
        guard let period = spec.period else {
            let reports = try state.reports.read()
            let isAnswered = reports.indexOfStanding(target, at: settings.now) != nil
            let available = isAnswered ? budget.total : budget.remaining(reports)
            if available >= spec.epsilonSteps { return nil }
            let needed = budget.spent(reports) + spec.epsilonSteps
            return "Set totalEpsilon to at least \(epsilonOf(steps: needed))."
        }
        let renewal = settings.budgetPeriod ?? .month
        var needed = spec.epsilonSteps * mostRounds(of: period, in: renewal)
        for other in device.recorder.noted.subtracting([target.collection]) {
            guard let terms = try state.marks.read().terms(of: settings.target(other)) else {
                continue
            }
            needed += terms.epsilonSteps * mostRounds(of: terms.period, in: renewal)
        }
        if settings.budgetPeriod != nil && needed <= budget.total { return nil }
        let total = epsilonOf(steps: needed)
        return "Set budgetPeriod to .\(renewal) and totalEpsilon to at least \(total)."
    }
}

/// The most rounds that end in one period of the budget.
private func mostRounds(of round: Period, in budget: Period) -> Int {
    switch (round, budget) {
    case (.day, .month): 31
    case (.week, .month): 5
    case (.day, .week): 7
    default: 1
    }
}
