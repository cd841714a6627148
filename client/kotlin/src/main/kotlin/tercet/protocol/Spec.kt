package tercet.protocol

import tercet.Period
import kotlin.math.ceil
import kotlin.math.ln

/** ε is counted in whole steps of 10⁻¹², so that sums are exact. */
internal const val STEPS = 1e12
private const val MAX_EPSILON = 20
private const val MAX_WEIGHT = 1e15
private const val LEAST_WIDTH = 1e-9
private val KNOWN_RULES = listOf("size_question", "weights")
private val COLLECTION_ID = Regex("[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
private val SEGMENT_TEXT = Regex("[^,:]+")
private val FINGERPRINT = Regex("[!-~]{1,128}")

internal fun isCollectionId(text: String): Boolean = COLLECTION_ID.matches(text)

internal fun readPeriod(field: Json): Period =
    Period.entries.find { it.text == field.text() } ?: field.refuse()

/** A collection's rules. The server is not trusted, so each is checked, and ε is computed here. */
internal class Spec(document: Json) {
    init {
        val rules = document["requires"].orNull()?.list().orEmpty()
        if (rules.any { it.text() !in KNOWN_RULES }) throw Malformed("it needs a newer SDK")
    }

    val id = document["id"].text()
    val fingerprint = document["fingerprint"].text()
    val revision = document["revision"].orNull()?.int(least = 1) ?: 1
    val closed = document.has("closed") && document["closed"].flag()
    val requiresToken = document.has("requires_token") && document["requires_token"].flag()
    val period = document["period"].orNull()?.let(::readPeriod)
    val segments = readSegments(document["segments"])
    val hasWeights = !document.has("weights") || document["weights"].flag()
    val range = readRange(document["weight_range"])
    val bands = document["bands"].orNull()?.let(::readBands)

    /** How long after its end a round takes reports. */
    val lateness = if (period == null) 0 else maxOf(1, document["grace_hours"].int(0, 2160)) * HOUR

    private val mechanismName = document["mechanism"].text()
    private val isOpen = mechanismName == "collision"
    private val keys = if (isOpen) emptyList() else readKeys(document["keys"])
    private val positions = keys.withIndex().associate { (position, key) -> key to position }

    // Built whatever is held: work that grows with the spec must not depend on the pairs.
    private val spellings = keys.asReversed().associateBy(::canonical)
    private val mechanism = readMechanism(document)
    private val sizeQuestion = document["size_question"].orNull()?.let(::SizeQuestion)
    private val questions = document["questions"].orNull()?.let { asked ->
        Questions(asked) { key -> if (isOpen) canonical(key) else key.takeIf { it in positions } }
    }

    // A report takes one of these branches, whatever is held, so it spends the largest ε.
    val epsilonSteps =
        stepsOf(
            listOfNotNull(mechanism.ratio, sizeQuestion?.odds, questions?.mechanism?.ratio).max(),
        )
    val epsilon = epsilonSteps / STEPS

    init {
        document["id"].require(isCollectionId(id))
        document["fingerprint"].require(FINGERPRINT.matches(fingerprint))
        document["keys"].require(positions.size == keys.size)
        document["encoding"].require(document["encoding"].text() == mechanism.encoding)
        document["effective_epsilon"].number(epsilon - 1e-9, epsilon + 1e-9)
        document["retention_days"].orNull()?.int(0, 36_500)
        if (isOpen) document["keys"].requireNull()
        if (period == null) {
            document["grace_hours"].requireNull()
            document["retention_days"].requireNull()
        }
        if (hasWeights) {
            document["mechanism"].require(mechanismName != "privset")
        } else {
            document["mechanism"].require(mechanismName in listOf("privset", "rr3", "collision"))
            document["weight_range"].require(range == 0.0..1.0)
            document["bands"].requireNull()
        }
    }

    /** The collection's own spelling of a key, or null if it has no such key. */
    fun nameOf(key: String): String? = when {
        isOpen -> canonical(key).takeIf(::isKey)
        key in positions -> key
        else -> spellings[canonical(key)]
    }

    fun declares(label: String, value: String): Boolean = value in segments[label].orEmpty()

    /** The labels that may leave the device. */
    fun declared(labels: Map<String, String>): Map<String, String> =
        labels.filter { (label, value) -> value != "other" && declares(label, value) }

    /** A report without its id. Each one that leaves the device spends [epsilon]. */
    fun sample(fitted: Fitted, draws: Draws): Payload {
        val answer = sizeQuestion?.answer(fitted.weights.size, draws)
        if (answer != null) return answer
        if (questions == null || !draws.chance(questions.share)) {
            return sample(mechanism, fitted.weights, draws)
        }
        val holding = questions.asPairs(fitted.weights.mapValues { it.value.coerceIn(range) })
        val tuple = sample(questions.mechanism, holding, draws)
        return tuple.mapKeys { (name, _) -> if (name == "key") "question" else name }
    }

    private fun sample(by: Mechanism, weights: Map<String, Double>, draws: Draws): Payload {
        if (bands == null) return by.sample(scaled(weights, range), draws)
        val band = draws.below(bands.size)
        return by.sample(scaled(weights, bands[band]), draws) + ("band" to band)
    }

    private fun scaled(weights: Map<String, Double>, range: Range): List<Held> {
        val width = range.endInclusive - range.start
        return weights.map { (key, weight) ->
            val share = if (hasWeights) (weight.coerceIn(range) - range.start) / width else 1.0
            Held(key, 2 * share - 1)
        }
    }

    private fun readMechanism(document: Json): Mechanism = when (mechanismName) {
        "kvue", "rr3", "lpp", "lpp_optimal" -> SampledKey(document, keys)
        "pckv_ue" -> PckvUe(document, positions)
        "exsub", "pckv_grr", "privset" -> Subset(document, positions)
        "collision" -> Collision(document)
        "three_answer" -> throw Malformed("three_answer sends a key in the clear")
        else -> throw Malformed("its mechanism is unknown to this SDK")
    }

    private fun readBands(field: Json): List<Range> {
        val edges = field.list().map { it.number() }
        field.require(edges.size in 2..129)
        field.require(edges.first() == range.start && edges.last() == range.endInclusive)
        return edges.zipWithNext { low, high ->
            field.require(high - low >= LEAST_WIDTH)
            low..high
        }
    }
}

internal typealias Range = ClosedFloatingPointRange<Double>

private fun readRange(field: Json): Range {
    val ends = field.list().map { it.number(-MAX_WEIGHT, MAX_WEIGHT) }
    field.require(ends.size == 2 && ends[1] - ends[0] >= LEAST_WIDTH)
    return ends[0]..ends[1]
}

private fun readKeys(field: Json): List<String> {
    val keys = field.list().map { it.text() }
    field.require(keys.size in 1..MAX_KEYS && keys.all(::isKey))
    return keys
}

private fun readSegments(field: Json): Map<String, List<String>> {
    val labels = field.orNull()?.members().orEmpty()
    field.require(labels.size <= 4)
    val segments = labels.mapValues { (_, values) -> values.list().map { it.text() } }
    field.require(segments.values.none { it.isEmpty() })
    field.require((segments.keys + segments.values.flatten()).all(SEGMENT_TEXT::matches))
    return segments
}

/** Rounded up. The 10⁻¹³ exceeds the error of the arithmetic. */
private fun stepsOf(ratio: Double): Long {
    val steps = ceil((ln(ratio) + 1e-13) * STEPS)
    if (steps.isNaN() || steps > MAX_EPSILON * STEPS) {
        throw Malformed("its parameters spend an epsilon above $MAX_EPSILON")
    }
    return steps.toLong()
}
