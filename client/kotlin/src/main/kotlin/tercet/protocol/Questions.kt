package tercet.protocol

/**
 * A few conditions on the keys, one of which some participants answer in place of their pairs.
 *
 * Privacy: who is asked does not depend on the pairs. The questions that hold are a set of pairs of
 * their own, and [mechanism] spends its ε on any set.
 *
 * @param spell Gives the collection's own spelling of a key, or null if it has no such key.
 */
internal class Questions(asked: Json, spell: (String) -> String?) {
    private class Question(val keys: Set<String>, val among: Int?)

    val share = asked["share"].number(0.0, 1.0)

    private val questions = asked["list"].list().mapIndexed { index, entry ->
        entry["name"].text()
        val keys = entry["keys"].list().map { it.text().takeIf(::isKey)?.let(spell) ?: it.refuse() }
        entry.require(keys.size in 1..64)
        Question(keys.toSet(), entry["among"].orNull()?.int(0, index - 1))
    }

    /** Its keys are the questions' indexes. */
    val mechanism = SampledKey(Channel(asked["parameters"]), questions.indices.map { "$it" })

    init {
        asked.require(questions.size in 1..16)
    }

    /** The questions that hold, each weighed by the sum over its own keys. */
    fun asPairs(weights: Map<String, Double>): Map<String, Double> {
        val holding = mutableMapOf<String, Double>()
        questions.forEachIndexed { index, question ->
            val own = question.keys.mapNotNull(weights::get)
            val isAmong = question.among == null || "${question.among}" in holding
            if (own.isNotEmpty() && isAmong) holding["$index"] = own.sum()
        }
        return holding
    }
}
