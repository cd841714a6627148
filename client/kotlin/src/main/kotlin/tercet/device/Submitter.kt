package tercet.device

import tercet.ReportStatus
import tercet.SubmitResult
import tercet.SubmitStatus
import tercet.TercetException
import tercet.TercetException.Code
import tercet.protocol.Fitted
import tercet.protocol.Json
import tercet.protocol.fit
import tercet.protocol.roundAt
import tercet.state.Report
import tercet.state.State
import tercet.state.Target

/** Answers the current round with pairs that the app has at hand. */
internal class Submitter(private val device: Device) {
    /** [fitted] is null if the report had been made before. */
    private class Answer(val offer: Offer, val index: Int, val report: Report, val fitted: Fitted?)

    fun submit(target: Target, pairs: List<Pair<String, Double>>): SubmitResult {
        val answer = try {
            val offer = device.server.offer(target)
            device.store.use { state -> answer(state, target, offer, pairs) }
        } catch (error: TercetException) {
            if (error.code == Code.OPTED_OUT) return SubmitResult(SubmitStatus.OPTED_OUT)
            throw error
        }
        val report = answer.report
        val body = report.body
        if (body == null) return SubmitResult(SubmitStatus.ALREADY_SENT, round = report.round)
        val sent = SubmitResult(
            status = SubmitStatus.SENT,
            epsilon = if (answer.fitted == null) 0.0 else report.toEntry().epsilon,
            round = report.round,
            report = Json.parse(body)["reports"].list().single().toString(),
            leftOut = answer.fitted?.leftOut.orEmpty(),
            clamped = answer.fitted?.clamped.orEmpty(),
        )
        return try {
            device.outbox.deliver(answer.index, report, QUICK_TRIES)
            renew(answer)
            sent
        } catch (error: TercetException) {
            if (error.code == Code.REFUSED) renew(answer)
            when (error.code) {
                Code.UNAVAILABLE -> sent.copy(status = SubmitStatus.QUEUED, reason = error.reason)
                Code.OPTED_OUT -> sent.copy(status = SubmitStatus.OPTED_OUT)
                else -> throw error
            }
        }
    }

    private fun renew(answer: Answer) {
        if (answer.offer.isSaved) Offers(device).renew(answer.report.target)
    }

    /** The round's one report, safely on disk. */
    private fun answer(
        state: State,
        target: Target,
        offer: Offer,
        pairs: List<Pair<String, Double>>,
    ): Answer {
        device.permission.require(state)
        device.submitted[target.collection] = pairs
        val spec = offer.spec
        val now = device.settings.clock.now()
        val round = spec.period?.roundAt(now)?.name
        val earlier = state.reports.standing(target, now)
        if (earlier == null) {
            val obstacle = offer.obstacleToSubmit(now)
            if (obstacle != null) throw TercetException(Code.REFUSED, obstacle)
            val fitted = spec.fit(pairs)
            val report = device.accountant.add(state, spec, round, device.settings.segment, fitted)
            return Answer(offer, state.reports.all.lastIndex, report, fitted)
        }
        // Revisions differ in their fingerprints. One revision with two is another collection.
        val replaced = earlier.revision == spec.revision && earlier.fingerprint != spec.fingerprint
        if (replaced || earlier.round != round) {
            val message = "${spec.id} has changed since this participant answered it"
            throw TercetException(Code.CHANGED, "$message; a new collection needs a new id")
        }
        if (earlier.reason == DISCARDED) throw TercetException(Code.REFUSED, DISCARDED)
        if (earlier.status == ReportStatus.REFUSED) {
            earlier.status = ReportStatus.PENDING
            earlier.reason = null
            state.reports.save()
        }
        return Answer(offer, state.reports.all.indexOf(earlier), earlier, fitted = null)
    }
}
