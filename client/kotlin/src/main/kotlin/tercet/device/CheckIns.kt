package tercet.device

import tercet.Period
import tercet.TercetException
import tercet.TercetException.Code
import tercet.protocol.Draws
import tercet.protocol.Json
import tercet.protocol.Spec
import tercet.protocol.dayStart
import tercet.protocol.hex
import tercet.protocol.roundAt
import tercet.protocol.startOf
import tercet.state.State
import tercet.state.Target
import tercet.state.Visit
import tercet.state.Visits

/** Older days lie beyond the longest round and the longest grace. */
private const val MOST_WAITING = 122

/**
 * Tells the server, once a round, that this device is in use. It spends no ε.
 *
 * Like a report, a check-in follows from the marks, and never from the totals.
 */
internal class CheckIns(private val device: Device) {
    private val settings = device.settings
    private val store = device.store

    /** Gives each new day of use its id, before its report erases the mark. */
    fun note(state: State) {
        val today = dayStart(settings.clock.now())
        for (target in device.recorder.noted.map(settings::target)) {
            val visits = state.marks.visits.getOrPut(target) {
                Visits(knownUse(state, target).filter { it < today })
            }
            val period = state.marks.terms[target]?.period ?: Period.DAY
            for (day in state.marks.daysOf(target).filter { it.start <= today }) {
                val isKnown = visits.used.any { it >= day.start } ||
                    visits.waiting.any { it.day == day.start }
                if (isKnown || visits.isChecked(day.start, period)) continue
                val id = with(Draws()) { hex(word()) + hex(word()) }
                visits.waiting += Visit(id, day.start, state.marks.labels.getValue(day))
            }
            visits.waiting.sortBy { it.day }
            while (visits.waiting.size > MOST_WAITING) visits.settleOldest()
        }
    }

    fun send(offers: Offers) {
        val due = store.use { state -> state.marks.visits.filterValues { it.waiting.isNotEmpty() } }
        for (target in due.keys.filter { it.url == settings.url }.sortedBy { it.collection }) {
            try {
                // As with totals, the check-ins wait for a spec that the client accepts.
                offers.find(target)?.let { sendWaiting(target, it) }
            } catch (error: TercetException) {
                if (error.code != Code.UNAVAILABLE) throw error
                offers.unavailable = error
                if (isOutage(error)) return
            }
        }
    }

    /** What the state shows of the time before the app turned check-ins on. */
    private fun knownUse(state: State, target: Target): List<Long> {
        val reported = state.reports.all.filter { it.target == target }.mapNotNull { report ->
            report.round?.let { report.period?.startOf(it) }
        }
        return (reported + state.marks.daysOf(target).map { it.start }).sorted()
    }

    private fun sendWaiting(target: Target, offer: Offer) {
        val period = offer.spec.period
        while (true) {
            val visits = store.use { it.marks.visits[target] } ?: return
            val visit = visits.waiting.firstOrNull() ?: return
            val couldCount = offer.obstacleToSubmit(visit.day) == null
            if (period != null && couldCount && !visits.isChecked(visit.day, period)) {
                post(target, bodyOf(offer.spec, period, visits.used, visit))
            }
            // A day that came from a clock far ahead must not count as use.
            val isFalse = !couldCount && visit.day > (offer.serverTime ?: Long.MAX_VALUE)
            store.use { state ->
                val latest = state.marks.visits[target]
                // Another thread or process may have been first.
                if (latest != null && latest.waiting.firstOrNull() == visit) {
                    if (isFalse) latest.waiting.remove(visit) else latest.settleOldest()
                    state.marks.save()
                }
            }
        }
    }

    private fun post(target: Target, body: String) {
        try {
            device.server.post(target, "check-ins", body, tries = 1)
        } catch (error: TercetException) {
            // A server that has no check-ins refuses too, which ends the matter.
            if (error.code != Code.REFUSED) throw error
        }
    }
}

private fun bodyOf(spec: Spec, period: Period, used: List<Long>, visit: Visit): String {
    val round = period.roundAt(visit.day)
    val earlier = used.filter { it < round.start }

    fun roundsSince(day: Long): Int = generateSequence(day) { period.roundAt(it).end }
        .takeWhile { it < round.start }
        .take(if (period == Period.DAY) 31 else 13)
        .count()

    val checkIn = mapOf(
        "id" to visit.id,
        "round" to round.name,
        "segment" to spec.declared(visit.labels),
        "age" to (earlier.firstOrNull()?.let(::roundsSince) ?: 0),
        "away" to earlier.lastOrNull()?.let(::roundsSince),
    )
    return Json.write(checkIn)
}
