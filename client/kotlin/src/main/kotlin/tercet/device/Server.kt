package tercet.device

import tercet.Reason
import tercet.TercetException
import tercet.TercetException.Code
import tercet.net.Answer
import tercet.net.SMALL_BODY
import tercet.net.backOff
import tercet.net.exchange
import tercet.net.isRejection
import tercet.net.spread
import tercet.net.waitUntil
import tercet.protocol.Json
import tercet.protocol.Malformed
import tercet.protocol.Spec
import tercet.protocol.roundAt
import tercet.state.State
import tercet.state.Store
import tercet.state.Target
import tercet.state.Terms

internal const val QUICK_TRIES = 3
private const val QUICK_PAUSE_MS = 200L

/** The longest Retry-After that a call sits through. */
private const val PATIENCE_MS = 2500L
private const val MAX_SPEC_BYTES = 32 shl 20

/** A participant's requests: reading a spec, and posting a saved report or a check-in. */
internal class Server(
    private val settings: Settings,
    private val store: Store,
    private val permission: Permission,
) {
    /** The server's spec, or the saved one while the server cannot be asked. */
    fun offer(target: Target): Offer {
        val saved = store.use { it.specs.read(target) }
        try {
            return fetch(target, if (saved == null) QUICK_TRIES else 1)
        } catch (error: TercetException) {
            if (error.code != Code.UNAVAILABLE || saved == null) throw error
        }
        val spec = read(saved, target)
        store.use { state -> accept(state, spec, target) }
        return Offer(spec, serverTime = null, isSaved = true)
    }

    fun fetch(target: Target, tries: Int): Offer {
        try {
            val (document, serverTime) = newest(target, tries)
            val spec = read(document, target)
            store.use { state ->
                accept(state, spec, target)
                state.specs.save(target, document)
            }
            return Offer(spec, serverTime)
        } catch (error: TercetException) {
            // Otherwise the device would go on answering, offline, a collection that is gone.
            val gone = error.code in listOf(Code.REFUSED, Code.SPEC, Code.CHANGED)
            if (gone) store.use { it.specs.forget(target) }
            throw error
        }
    }

    /** Returns only once the server has acknowledged the report or check-in. */
    fun post(target: Target, route: String, body: String, tries: Int) {
        request("/v1/collections/${target.collection}/$route", body, SMALL_BODY, tries) { answer ->
            val counts = listOf("accepted", "duplicates").map { name ->
                runCatching { answer.json?.get(name)?.int() }.getOrNull()
            }
            answer.status == 200 && counts.toSet() == setOf(0, 1)
        }
    }

    /** Posts a batch without reports, which the server checks like any other. */
    fun tryToken(spec: Spec) {
        val batch = mapOf(
            "fingerprint" to spec.fingerprint,
            "round" to spec.period?.roundAt(settings.clock.now())?.name,
            "reports" to emptyList<Nothing>(),
        )
        request("/v1/collections/${spec.id}/reports", Json.write(batch), SMALL_BODY, 1) { true }
    }

    /** How much longer the server has asked to be left alone. */
    fun hold(state: State): Long =
        waitUntil(state.reports.holds[settings.url] ?: 0, settings.clock.now())

    private fun newest(target: Target, tries: Int): Pair<Json, Long?> {
        val path = "/v1/collections/${target.collection}"
        val answer = try {
            request("$path/current", null, MAX_SPEC_BYTES, tries) { couldBeSpec(it) }
        } catch (error: TercetException) {
            // A server that knows nothing of revisions has only the first spec.
            if (!isRejection(error.reason?.status)) throw error
            request(path, null, MAX_SPEC_BYTES, tries) { couldBeSpec(it) }
        }
        val document = answer.json ?: throw refusal(target, "it is larger than 32 MiB")
        return document to answer.serverTime()
    }

    /** A network's sign-in page may answer with JSON too. That is not a spec gone bad. */
    private fun couldBeSpec(answer: Answer): Boolean {
        val document = answer.json ?: return answer.text == null
        return document.has("mechanism") || document.has("effective_epsilon")
    }

    private fun read(document: Json, target: Target): Spec {
        val spec = try {
            Spec(document)
        } catch (error: Malformed) {
            throw refusal(target, error.message.orEmpty())
        }
        val shortest = settings.shortestPeriod
        val objection = when {
            spec.id != target.collection -> "it describes another collection"
            spec.epsilon > settings.maxEpsilon ->
                "it spends epsilon ${spec.epsilon}, above maxEpsilon ${settings.maxEpsilon}"
            spec.period != null && shortest != null && spec.period < shortest ->
                "it has a round every ${spec.period.text}, and shortestPeriod is ${shortest.text}"
            else -> return spec
        }
        throw refusal(target, objection)
    }

    /** Shorter rounds than were first agreed would tell the server more days of use. */
    private fun accept(state: State, spec: Spec, target: Target) {
        val period = spec.period ?: return
        // The ledger knows it too, should the marks have been damaged.
        val first = state.marks.terms[target]?.period
            ?: state.reports.all.find { it.target == target }?.period
            ?: period
        if (period < first) {
            val message = "${spec.id} had a round every ${first.text}, and now has shorter ones"
            throw TercetException(Code.CHANGED, "$message; a new collection needs a new id")
        }
        state.marks.terms[target] = Terms(first, spec.lateness, spec.epsilonSteps)
        state.marks.save()
    }

    private fun refusal(target: Target, why: String) =
        TercetException(Code.SPEC, "the spec of ${target.collection} is refused: $why")

    /** The only way out to the network. It heeds consent and Retry-After on every try. */
    private fun request(
        path: String,
        body: String?,
        limit: Int,
        tries: Int,
        expected: (Answer) -> Boolean,
    ): Answer {
        var failures = 0
        while (true) {
            awaitClearance()
            var retryAfter = 0L
            try {
                val answer = exchange(settings, path, body, limit)
                if (answer.succeeded && expected(answer)) return answer
                if (!isRejection(answer.status)) retryAfter = noteRetryAfter(answer)
                throw answer.failure()
            } catch (error: TercetException) {
                failures++
                val mayPass = error.code == Code.UNAVAILABLE && !isRejection(error.reason?.status)
                if (!mayPass || failures == tries || retryAfter > PATIENCE_MS) throw error
            }
            settings.pause(backOff(failures, QUICK_PAUSE_MS))
        }
    }

    private fun noteRetryAfter(answer: Answer): Long {
        val now = settings.clock.now()
        val wait = answer.retryAfter(now)
        if (wait > 0) {
            store.use { state ->
                state.reports.holds[settings.url] = now + spread(wait)
                state.reports.save()
            }
        }
        return wait
    }

    private fun awaitClearance() {
        val wait = store.use { state ->
            permission.require(state)
            hold(state)
        }
        if (wait > PATIENCE_MS) {
            val detail = "${settings.url} has asked to be left alone for a while"
            throw TercetException(Code.UNAVAILABLE, Reason("retry-after", null, detail))
        }
        if (wait > 0) {
            settings.pause(wait)
            store.use { permission.require(it) }
        }
    }
}

/** A fault in one collection or round must not hold up the others, but an outage does. */
internal fun isOutage(error: TercetException): Boolean {
    val ownFault = error.reason?.status == 500 || error.reason?.code == "round-not-open"
    return error.code == Code.UNAVAILABLE && !ownFault
}
