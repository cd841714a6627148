package tercet.device

import tercet.FlushResult
import tercet.LedgerEntry
import tercet.Reason
import tercet.ReportStatus
import tercet.TercetException
import tercet.TercetException.Code
import tercet.net.backOff
import tercet.net.between
import tercet.net.spread
import tercet.protocol.DAY
import tercet.protocol.MINUTE
import tercet.protocol.dayStart
import tercet.state.State

/** One call of `flush`. It never throws for want of consent or storage. */
internal class Flush(private val device: Device) {
    private val offers = Offers(device)
    private val reporter = Reporter(device, offers)
    private val settled = mutableSetOf<Int>()
    private var stateFailure: Reason? = null

    fun run(background: Boolean): FlushResult {
        attempt { reporter.run(background) }
        attempt { device.outbox.flush(settled) }
        attempt { answeredTargets().forEach(offers::renew) }
        // After the reports, which a server without check-ins must get all the same.
        if (device.settings.checkIn) attempt { CheckIns(device).send(offers) }
        attempt { device.store.use { countFailures(it) } }
        val result = attempt { device.store.use { resultFrom(it) } } ?: resultWithoutState()
        val recorded = reporter.outcomes.sortedWith(compareBy({ it.collection }, { it.round }))
        return result.copy(recorded = recorded, reason = stateFailure)
    }

    private fun <T> attempt(step: () -> T): T? = try {
        step()
    } catch (error: TercetException) {
        if (error.code != Code.OPTED_OUT) stateFailure = stateFailure ?: error.asReason()
        null
    }

    private fun answeredTargets() = device.store.use { state ->
        settled.map { state.reports.all[it].target }.distinct()
    }

    private fun countFailures(state: State) {
        val url = device.settings.url
        val earlier = state.marks.failures.remove(url)
        if (offers.unavailable != null) state.marks.failures[url] = (earlier ?: 0) + 1
        if (earlier != state.marks.failures[url]) state.marks.save()
    }

    private fun resultFrom(state: State): FlushResult {
        fun entries(status: ReportStatus, onlyNew: Boolean): List<LedgerEntry> {
            val reports = device.outbox.own(state, status).filterKeys { !onlyNew || it in settled }
            return reports.values.map { it.toEntry() }
        }

        val allowed = device.permission.allows(state)
        val pending = entries(ReportStatus.PENDING, onlyNew = false)
        val marked = state.marks.targetsOn(device.settings.url)
        val unfinished = pending.isNotEmpty() || marked.isNotEmpty()
        val expectsMore = unfinished || device.recorder.noted.isNotEmpty()
        return FlushResult(
            sent = entries(ReportStatus.SENT, onlyNew = true),
            pending = pending,
            newlyRefused = entries(ReportStatus.REFUSED, onlyNew = true),
            allRefused = entries(ReportStatus.REFUSED, onlyNew = false),
            retryInMs = if (allowed && expectsMore) nextFlush(state) else null,
            unfinished = allowed && unfinished,
        )
    }

    private fun resultWithoutState(): FlushResult {
        val retryInMs = spread(MINUTE).takeIf { device.recorder.noted.isNotEmpty() }
        return FlushResult(retryInMs = retryInMs, unfinished = true)
    }

    private fun nextFlush(state: State): Long {
        // A report that is due but cannot be saved must not make the app spin.
        if (stateFailure != null) return spread(MINUTE)
        // An app that stays open must mark every day.
        val now = device.settings.clock.now()
        val waits = mutableListOf(dayStart(now) + DAY - now + between(0, 10 * MINUTE))
        waits += device.outbox.waits(state).values
        state.marks.failures[device.settings.url]?.let { failures ->
            waits += maxOf(backOff(failures, FIRST_BACK_OFF), device.server.hold(state))
        }
        return waits.min()
    }
}
