package tercet.device

import tercet.Reason
import tercet.protocol.DAY
import tercet.protocol.HOUR
import tercet.protocol.Round
import tercet.protocol.Spec
import tercet.protocol.roundAt

internal val TOO_LATE = Reason("too-late", null, "the round ended too long ago to be reported")

/** A spec that the client accepts, and what its server's clock said. */
internal class Offer(val spec: Spec, val serverTime: Long?, val isSaved: Boolean = false) {
    /** Why a report for the round that holds [now] could not count, if that is known. */
    fun obstacleToSubmit(now: Long): Reason? {
        if (spec.closed) return closed()
        val round = spec.period?.roundAt(now) ?: return null
        // A report that is less than a day early waits in the outbox.
        val couldCount = round.start - DAY until round.end + spec.lateness
        return if (serverTime == null || serverTime in couldCount) null else clockWrong(round)
    }

    /** The same for a recorded round, which by the device's clock has ended. */
    fun obstacleToFlush(round: Round, now: Long): Reason? = when {
        spec.closed -> closed()
        (serverTime ?: now) >= round.end + spec.lateness -> TOO_LATE
        serverTime != null && serverTime + HOUR < round.end -> clockWrong(round)
        else -> null
    }

    /** Whether an obstacle will never pass. The device's clock is not enough to say so. */
    fun isFinal(obstacle: Reason): Boolean =
        spec.closed || (obstacle == TOO_LATE && serverTime != null)

    private fun closed() = Reason("collection-closed", 409, "the collection ${spec.id} is closed")

    private fun clockWrong(round: Round) = Reason(
        "clock-wrong",
        409,
        "by the server's clock this is no time to report ${round.name}; check the device's clock",
    )
}
