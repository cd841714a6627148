package tercet.device

import tercet.Ledger
import tercet.TercetException
import tercet.protocol.Draws
import tercet.protocol.Fitted
import tercet.protocol.Json
import tercet.protocol.STEPS
import tercet.protocol.Spec
import tercet.protocol.hex
import tercet.protocol.roundAt
import tercet.state.Report
import tercet.state.State
import tercet.state.Target

// The JSON of every report that is made of numbers fits in this many characters.
private const val SHORT_REPORT = 100
private const val BAND_DIGITS = 3

/** Makes every report, and charges it to the budget. */
internal class Accountant(private val settings: Settings, private val permission: Permission) {
    val budget = Budget(settings)

    /** Makes and saves the report of a round that has none. */
    fun add(
        state: State,
        spec: Spec,
        round: String?,
        labels: Map<String, String>,
        fitted: Fitted,
    ): Report {
        val shortage = budget.shortage(spec, state.reports.all)
        if (shortage != null) throw TercetException(TercetException.Code.BUDGET, shortage.detail)
        val segment = spec.declared(labels)
        val report = Report(
            target = Target(settings.url, spec.id),
            period = spec.period,
            round = round,
            fingerprint = spec.fingerprint,
            revision = spec.revision,
            segment = segment,
            epsilonSteps = spec.epsilonSteps,
            created = settings.clock.now(),
            body = bodyOf(spec, round, segment, fitted),
        )
        state.reports.all += report
        state.reports.save()
        return report
    }

    fun ledger(state: State): Ledger {
        val reports = state.reports.all
        val unlimited = budget.total == Long.MAX_VALUE
        return Ledger(
            total = settings.totalEpsilon,
            spent = budget.spent(reports) / STEPS,
            remaining = if (unlimited) settings.totalEpsilon else budget.remaining(reports) / STEPS,
            lifetimeSpent = reports.sumOf { it.epsilonSteps } / STEPS,
            budgetPeriod = settings.budgetPeriod,
            renews = settings.budgetPeriod?.roundAt(settings.clock.now())?.end,
            optedOut = !permission.allows(state),
            consent = state.choice.consent,
            entries = reports.map(Report::toEntry),
        )
    }
}

/** Samples a report, and gives the body that posts it. */
internal fun bodyOf(
    spec: Spec,
    round: String?,
    segment: Map<String, String>,
    fitted: Fitted,
): String {
    val draws = Draws()
    val id = hex(draws.word()) + hex(draws.word())
    val report = mapOf("id" to id) + spec.sample(fitted, draws)

    val batch = mutableMapOf<String, Any>("fingerprint" to spec.fingerprint)
    if (round != null) batch["round"] = round
    if (segment.isNotEmpty()) batch["segment"] = segment
    batch["reports"] = listOf(report)

    // Numbers vary in length. Spaces keep the size of the request from telling them apart.
    val missingDigits = report["band"]?.let { BAND_DIGITS - it.toString().length } ?: 0
    val padding = maxOf(SHORT_REPORT - Json.write(report).length, missingDigits)
    return Json.write(batch) + " ".repeat(padding)
}
