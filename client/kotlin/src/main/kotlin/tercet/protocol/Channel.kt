package tercet.protocol

/** Randomises one key's state: 0 for absent, or the sign of its rounded weight. */
internal class Channel(parameters: Json) {
    val keepAbsent = readChance(parameters["keep_absent"])
    val keepPresent = readChance(parameters["keep_present"])
    private val keepSign = readChance(parameters["keep_sign"])

    // The chances of a given sign: from someone without the key, and from a holder.
    val falseSign = (1 - keepAbsent) / 2
    val ownSign = keepPresent * keepSign
    val oppositeSign = keepPresent * (1 - keepSign)

    init {
        parameters.requireOnly("keep_absent", "keep_present", "keep_sign")
    }

    fun send(state: Int, draws: Draws): Int = when {
        state == 0 -> if (draws.chance(keepAbsent)) 0 else draws.sign()
        !draws.chance(keepPresent) -> 0
        draws.chance(keepSign) -> state
        else -> -state
    }

    private fun readChance(field: Json): Double {
        val chance = field.number()
        field.require(chance > 0 && chance < 1)
        return chance
    }
}

/**
 * `lpp`, `lpp_optimal`, `kvue` and `rr3`: one key, drawn whatever is held, through the channel.
 *
 * Privacy: the key says nothing, so the ratio is the largest among one value's chances.
 */
internal class SampledKey(private val channel: Channel, private val keys: List<String>) :
    Mechanism {
    override val encoding = "tuple"
    override val ratio = with(channel) {
        maxOf(spread(keepAbsent, 1 - keepPresent), spread(falseSign, ownSign, oppositeSign))
    }

    constructor(spec: Json, keys: List<String>) : this(Channel(spec["parameters"]), keys) {
        spec["max_pairs"].requireNull()
        if (spec["mechanism"].text() in listOf("lpp", "lpp_optimal")) {
            spec["parameters"].require(channel.keepPresent == channel.keepAbsent)
        }
    }

    override fun sample(pairs: List<Held>, draws: Draws): Payload {
        val position = draws.below(keys.size)
        val held = pairs.find { it.key == keys[position] }
        val state = if (held == null) 0 else draws.round(held.weight)
        return mapOf("key" to position, "value" to channel.send(state, draws))
    }
}

/**
 * `pckv_ue`: one pair or dummy is picked, and every position goes through the channel.
 *
 * Privacy: two inputs differ in at most two positions, each held in one and absent in the other.
 */
internal class PckvUe(spec: Json, private val positions: Positions) : Mechanism {
    private val channel = Channel(spec["parameters"])
    private val cap = readCap(spec)

    override val encoding = "vector"
    override val ratio = with(channel) {
        spread((1 - keepPresent) / keepAbsent, ownSign / falseSign, oppositeSign / falseSign)
    }

    init {
        spec["parameters"].require(channel.keepPresent == 0.5)
    }

    override fun sample(pairs: List<Held>, draws: Draws): Payload {
        val slot = draws.below(maxOf(pairs.size, cap))
        val held = pairs.getOrNull(slot)
        val picked = if (held == null) positions.size + slot else positions.getValue(held.key)
        val sign = draws.round(held?.weight ?: 0.0)
        val signs = ByteArray(positions.size + cap) { position ->
            channel.send(if (position == picked) sign else 0, draws).toByte()
        }
        return encodeVector(signs)
    }
}

private fun spread(vararg numbers: Double): Double = numbers.max() / numbers.min()
