package tercet.device

import tercet.Reason
import tercet.RecordedRound
import tercet.TercetException
import tercet.TercetException.Code
import tercet.protocol.Draws
import tercet.protocol.Round
import tercet.protocol.Spec
import tercet.protocol.dayStart
import tercet.protocol.fit
import tercet.protocol.roundAt
import tercet.state.State
import tercet.state.Target
import tercet.state.agreed

private val ANSWERED = Reason("already-answered", null, "the round already has its report")
internal val NO_PERIOD = Reason("no-period", null, "record needs a collection with a period")

/**
 * Turns each finished round of `record` into one report, for one call of `flush`.
 *
 * Marks, the clock and the server's answers decide every step. Totals only fill the reports.
 */
internal class Reporter(private val device: Device, private val offers: Offers) {
    private val settings = device.settings
    private val store = device.store
    val outcomes = mutableListOf<RecordedRound>()

    /** A collection's finished rounds that still wait for their turn, oldest first. */
    private class Queue(val target: Target, val offer: Offer, val rounds: ArrayDeque<Round>)

    fun run(background: Boolean) {
        val targets = store.use { state -> begin(state, background) }
        val queues = targets.mapNotNull(::fetch)
        store.use { state ->
            device.permission.require(state)
            takeTurns(state, queues)
            // Last, so that the server's clock and a longer grace can still save a round.
            expire(state)
        }
    }

    /** Marks today, and gives the collections that may have a finished round. */
    private fun begin(state: State, background: Boolean): List<Target> {
        device.permission.eraseIfStopped(state)
        device.permission.require(state)
        val now = settings.clock.now()
        if (!background) device.recorder.markNoted(state)
        if (settings.checkIn) CheckIns(device).note(state)
        state.marks.noteDay(dayStart(now))
        state.marks.save()
        return state.marks.targetsOn(settings.url).filter { target ->
            val period = state.marks.terms[target]?.period
            period == null || state.marks.roundsOf(target, period).first().end <= now
        }
    }

    /** No report is made from a saved spec: it might not arrive in time to count. */
    private fun fetch(target: Target): Queue? {
        val offer = try {
            offers.get(target)
        } catch (error: TercetException) {
            noteFailure(target, error)
            return null
        }
        val period = offer.spec.period
        if (period == null) {
            store.use { state -> state.erase { it.target == target } }
            outcomes += RecordedRound(target.collection, null, NO_PERIOD)
            return null
        }
        val rounds = store.use { it.marks.roundsOf(target, period) }
        return Queue(target, offer, ArrayDeque(rounds.filter { it.end <= settings.clock.now() }))
    }

    private fun noteFailure(target: Target, error: TercetException) {
        if (error.code == Code.STATE || error.code == Code.OPTED_OUT) throw error
        outcomes += RecordedRound(target.collection, null, error.asReason())
        if (error.code == Code.REFUSED && error.reason?.code == "not-found") {
            // A collection that was seen before has been deleted. Another may not exist yet.
            store.use { state ->
                if (target in state.marks.terms) state.erase { it.target == target }
            }
        }
    }

    /** Each turn goes to the collection that has waited longest, so a short budget is shared. */
    private fun takeTurns(state: State, queues: List<Queue>) {
        while (true) {
            val byLatestReport = queues.filter { it.rounds.isNotEmpty() }.groupBy { queue ->
                state.reports.all.indexOfLast { it.target == queue.target }
            }
            val longestWaiting = byLatestReport.minByOrNull { it.key }?.value ?: return
            val queue = longestWaiting[Draws().below(longestWaiting.size)]
            settle(state, queue.target, queue.offer, queue.rounds.removeFirst())
        }
    }

    private fun settle(state: State, target: Target, offer: Offer, round: Round) {
        val marked = state.marks.daysOf(target).filter { it.start in round }
        // Another thread or process has dealt with it meanwhile.
        if (marked.isEmpty()) return
        val answered = marked.any { state.reports.standing(target, it.start) != null }
        val reason = ANSWERED.takeIf { answered }
            ?: offer.obstacleToFlush(round, settings.clock.now())
            ?: device.accountant.budget.shortage(offer.spec, state.reports.all)
        var outcome = RecordedRound(target.collection, round.name, reason)
        if (reason == null) {
            val pairs = state.totals.pairs { it.target == target && it.start in round }
            val fitted = offer.spec.fit(pairs)
            val labels = agreed(marked.map(state.marks.labels::getValue))
            device.accountant.add(state, offer.spec, round.name, labels, fitted)
            outcome = outcome.copy(leftOut = fitted.leftOut, clamped = fitted.clamped)
        }
        outcomes += outcome
        val done = reason == null || answered || offer.isFinal(reason)
        if (done) erase(state, target, offer.spec, round)
    }

    /** Earlier rounds that have totals but no mark will never be reported, so they go too. */
    private fun erase(state: State, target: Target, spec: Spec, settled: Round) {
        val marked = state.marks.daysOf(target).mapNotNull { spec.period?.roundAt(it.start) }
        val waiting = marked.toSet() - settled
        state.erase { day ->
            day.target == target && day.start < settled.end && waiting.none { day.start in it }
        }
    }

    private fun expire(state: State) {
        val overdue = state.marks.labels.keys.filter(state.marks::isOverdue)
        for ((target, start) in overdue.filter { it.target.url == settings.url }) {
            val round = state.marks.terms[target]?.period?.roundAt(start)?.name ?: continue
            outcomes.removeAll { it.collection == target.collection && it.round == round }
            outcomes += RecordedRound(target.collection, round, TOO_LATE)
        }
        state.eraseOverdue()
    }
}
