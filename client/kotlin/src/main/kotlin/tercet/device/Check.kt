package tercet.device

import tercet.CheckResult
import tercet.Period
import tercet.Reason
import tercet.TercetException
import tercet.protocol.Fitted
import tercet.protocol.STEPS
import tercet.protocol.Spec
import tercet.protocol.fit
import tercet.protocol.roundAt
import tercet.protocol.sortedKeys
import tercet.state.State
import tercet.state.Target

private const val OLD_TOTALS =
    " Note that old totals count too, until their round is reported or optOut erases them."

/** One call of `check`. Its requests do not depend on the totals, and it spends nothing. */
internal class Check(private val device: Device, private val target: Target) {
    private val settings = device.settings
    private val problems = mutableListOf<Reason>()

    fun run(): CheckResult = try {
        device.store.use { state ->
            state.verify()
            device.permission.require(state)
        }
        val offer = device.server.fetch(target, tries = 1)
        if (settings.token != null) tryToken(offer)
        findUnknown()
        device.store.use { state -> inspect(state, offer) }
    } catch (error: TercetException) {
        CheckResult(target.collection, listOf(error.asReason()))
    }

    private fun tryToken(offer: Offer) {
        if (offer.obstacleToSubmit(settings.clock.now()) != null) return
        try {
            device.server.tryToken(offer.spec)
        } catch (error: TercetException) {
            val reason = error.reason ?: throw error
            val isTokens = reason.code in listOf("unauthenticated", "forbidden")
            problems += if (isTokens) reason.copy(code = "token") else reason
        }
    }

    /** Other ids in use that may be misspelt. Only noted ones are asked for: no key decides. */
    private fun findUnknown() {
        val noted = device.recorder.noted.toSet()
        val unseen = device.store.use { state ->
            val today = state.marks.labels.keys.filter {
                it == settings.today(it.target.collection)
            }
            val others = (today.map { it.target } + noted.map(settings::target)).toSet() - target
            others - state.marks.terms.keys
        }
        for (other in unseen.sortedBy { it.collection }) {
            if (other.collection in noted && exists(other)) continue
            val cause = "The app has recorded to ${other.collection} today"
            add("unknown-collection", "$cause, which is no known collection: check that id.")
        }
    }

    private fun exists(other: Target): Boolean {
        val failure = runCatching { device.server.fetch(other, tries = 1) }.exceptionOrNull()
        return (failure as? TercetException)?.reason?.code != "not-found"
    }

    private fun inspect(state: State, offer: Offer): CheckResult {
        val spec = offer.spec
        val noted = target.collection in device.recorder.noted
        val hasTotals = state.totals.daysOf(target).isNotEmpty()
        val fits = fitEachRound(state, spec) + spec.fit(device.submitted[spec.id].orEmpty())
        val caveat = if (hasTotals) OLD_TOTALS else ""
        val leftOut = sortedKeys(fits.flatMap { it.leftOut })
        val clamped = sortedKeys(fits.flatMap { it.clamped })

        offer.obstacleToSubmit(settings.clock.now())?.let(problems::add)
        if (spec.requiresToken && settings.token == null) {
            add("token", "The collection needs an ingest token: set the option token.")
        }
        if (spec.period == null && (noted || hasTotals)) problems += NO_PERIOD
        if (hasTotals && !noted) {
            add("not-in-use", "Call record without a key at each start, so that everyone reports.")
        }
        if (leftOut.isNotEmpty()) {
            add("left-out", "The collection lacks the keys in leftOut: correct or add them.$caveat")
        }
        if (clamped.isNotEmpty()) {
            add("clamped", "The keys in clamped are out of range: check their unit.$caveat")
        }
        for ((label, value) in settings.segment) {
            if (value != "other" && !spec.declares(label, value)) {
                add("segment", "Declare $label=$value in the collection, or it counts as other.")
            }
        }
        budgetAdvice(state, spec)?.let { add("budget", it) }
        return CheckResult(target.collection, problems, leftOut, clamped)
    }

    private fun add(code: String, detail: String) {
        problems += Reason(code, null, detail)
    }

    private fun fitEachRound(state: State, spec: Spec): List<Fitted> {
        val rounds = state.totals.daysOf(target).groupBy { spec.period?.roundAt(it.start) }
        return rounds.values.map { days -> spec.fit(state.totals.pairs { it in days }) }
    }

    private fun budgetAdvice(state: State, spec: Spec): String? {
        val budget = device.accountant.budget
        if (budget.total == Long.MAX_VALUE) return null
        if (spec.period == null) {
            val answered = state.reports.standing(target, settings.clock.now()) != null
            val short = budget.remaining(state.reports.all) < spec.epsilonSteps
            val needed = budget.spent(state.reports.all) + spec.epsilonSteps
            val fails = budget.total < spec.epsilonSteps || (short && !answered)
            return if (fails) "Set totalEpsilon to at least ${needed / STEPS}." else null
        }
        val renewal = settings.budgetPeriod ?: Period.MONTH
        val others = (device.recorder.noted - target.collection).mapNotNull { collection ->
            state.marks.terms[Target(settings.url, collection)]
        }
        val needed = spec.epsilonSteps * mostRounds(spec.period, renewal) +
            others.sumOf { it.epsilonSteps * mostRounds(it.period, renewal) }
        if (settings.budgetPeriod != null && needed <= budget.total) return null
        return "Set budgetPeriod to $renewal and totalEpsilon to at least ${needed / STEPS}."
    }
}

/** The most rounds that end in one period of the budget. */
private fun mostRounds(round: Period, budget: Period): Int = when (round to budget) {
    Period.DAY to Period.MONTH -> 31
    Period.WEEK to Period.MONTH -> 5
    Period.DAY to Period.WEEK -> 7
    else -> 1
}
