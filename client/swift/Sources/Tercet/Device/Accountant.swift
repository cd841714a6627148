/// Makes every report, and charges it to the budget.
struct Accountant {
    let settings: Settings

    var budget: Budget { Budget(settings: settings) }

    /// Makes and saves the report of a round that has none.
    func add(
        to state: State, spec: Spec, round: String?, labels: [String: String], fitted: Fitted
    ) throws {
        if let shortage = budget.shortage(for: spec, try state.reports.read()) {
            throw TercetError(.budget, shortage.detail)
        }
        let report = Report(
            target: Target(url: settings.url, collection: spec.id),
            period: spec.period,
            round: round,
            fingerprint: spec.fingerprint,
            revision: spec.revision,
            segment: spec.declared(labels),
            epsilonSteps: spec.epsilonSteps,
            created: settings.now,
            payload: makePayload(spec, fitted)
        )
        try state.reports.update { $0.all.append(report) }
    }

    func ledger(_ state: State) throws -> Ledger {
        let reports = try state.reports.read()
        let remaining = epsilonOf(steps: budget.remaining(reports))
        return Ledger(
            total: settings.totalEpsilon,
            spent: epsilonOf(steps: budget.spent(reports)),
            remaining: budget.isUnlimited ? settings.totalEpsilon : remaining,
            lifetimeSpent: epsilonOf(steps: cost(of: reports.all)),
            budgetPeriod: settings.budgetPeriod,
            renews: settings.budgetPeriod?.round(at: settings.now).end,
            optedOut: try !Permission(settings: settings).allows(state),
            consent: try state.choice.consent(),
            entries: reports.all.map(\.entry)
        )
    }
}

func makePayload(_ spec: Spec, _ fitted: Fitted) -> Payload {
    var draws = Draws()
    var payload = spec.sample(fitted, &draws)
    payload.id = hex(draws.word()) + hex(draws.word())
    return payload
}
