package tercet.device

import tercet.Reason
import tercet.ReportStatus
import tercet.TercetException
import tercet.TercetException.Code
import tercet.net.backOff
import tercet.net.waitUntil
import tercet.protocol.SECOND
import tercet.state.Report
import tercet.state.State
import tercet.state.Store

internal const val FIRST_BACK_OFF = 5 * SECOND
internal val DISCARDED = Reason("discarded", null, "the participant opted out before it was sent")

/** Delivers saved reports, and tries again later. A report is named by its index in the ledger. */
internal class Outbox(
    private val settings: Settings,
    private val store: Store,
    private val server: Server,
) {
    /** Sends a report, and saves how that went. */
    fun deliver(index: Int, report: Report, tries: Int) {
        try {
            server.post(report.target, "reports", report.body.orEmpty(), tries)
        } catch (error: TercetException) {
            update(listOf(index)) {
                if (error.code == Code.REFUSED) status = ReportStatus.REFUSED
                reason = error.reason ?: reason
            }
            throw error
        }
        update(listOf(index)) {
            status = ReportStatus.SENT
            reason = null
            body = null
        }
    }

    /** Sends each report whose wait is over, and adds it to [settled] if the server decides. */
    fun flush(settled: MutableSet<Int>) {
        val due = store.use { state -> waits(state).filterValues { it == 0L }.keys.toList() }
        for (index in due) {
            val report = store.use { it.reports.all[index] }
            if (report.status != ReportStatus.PENDING) continue
            try {
                deliver(index, report, tries = 1)
                settled += index
            } catch (error: TercetException) {
                when {
                    error.code == Code.REFUSED -> settled += index
                    error.code != Code.UNAVAILABLE -> throw error
                    isOutage(error) -> return postpone(due.filter { it >= index }, error)
                    else -> postpone(listOf(index), error)
                }
            }
        }
    }

    /** Gives up the pending reports for every server. One may have arrived, so charges stay. */
    fun discard(state: State) {
        for (report in state.reports.all.filter { it.status == ReportStatus.PENDING }) {
            report.status = ReportStatus.REFUSED
            report.reason = DISCARDED
        }
        state.reports.save()
    }

    /** Only this server's reports, by index: the token is not for any other. */
    fun own(state: State, status: ReportStatus): Map<Int, Report> = state.reports.all.withIndex()
        .filter { (_, report) -> report.target.url == settings.url && report.status == status }
        .associate { (index, report) -> index to report }

    /** How long each pending report still has to wait. */
    fun waits(state: State): Map<Int, Long> = own(state, ReportStatus.PENDING).mapValues {
        maxOf(waitUntil(it.value.due, settings.clock.now()), server.hold(state))
    }

    private fun postpone(indexes: List<Int>, error: TercetException) = update(indexes) {
        failures++
        due = settings.clock.now() + backOff(failures, FIRST_BACK_OFF)
        reason = error.reason
    }

    private fun update(indexes: List<Int>, change: Report.() -> Unit) = store.use { state ->
        // A racing process may have had its acknowledgement or discarded it, and that stands.
        for (report in indexes.map(state.reports.all::get)) {
            if (report.status != ReportStatus.SENT && report.reason != DISCARDED) report.change()
        }
        state.reports.save()
    }
}
