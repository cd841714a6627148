package tercet.state

import tercet.Combine
import tercet.protocol.Json
import tercet.protocol.lengthOf
import tercet.protocol.sortedKeys
import java.io.File
import java.io.IOException

internal const val MAX_TOTALS = 10_000
private const val MAX_CODE_POINTS = 250_000

internal class Total(val weight: Double, val combine: Combine) {
    fun after(earlier: Total?): Total {
        if (earlier == null) return this
        val combined = when (combine) {
            Combine.SUM -> (earlier.weight + weight).coerceIn(-Double.MAX_VALUE, Double.MAX_VALUE)
            Combine.LAST -> weight
            Combine.MAX -> maxOf(earlier.weight, weight)
        }
        return Total(combined, combine)
    }
}

/** One key on one day of one collection. */
internal data class Slot(val day: Day, val key: String)

/**
 * The raw totals. They have a file of their own, and failing to write it is no error, so that
 * their size cannot decide whether a mark or a report is saved.
 */
internal class Totals(folder: File) {
    private val file = StateFile(folder, "totals.json")

    private val totals: MutableMap<Slot, Total> by lazy {
        val saved = mutableMapOf<Slot, Total>()
        file.readOrDiscard(saved::clear) { document ->
            document["days"].list().forEach { saved += readTotals(it) }
        }
        saved
    }

    fun daysOf(target: Target): List<Day> =
        totals.keys.map { it.day }.distinct().filter { it.target == target }

    /** Each key's total over the days that are [chosen]. */
    fun pairs(chosen: (Day) -> Boolean): List<Pair<String, Double>> {
        val merged = mutableMapOf<String, Total>()
        for (slot in totals.keys.filter { chosen(it.day) }.sortedBy { it.day.start }) {
            merged[slot.key] = totals.getValue(slot).after(merged[slot.key])
        }
        return sortedKeys(merged.keys).map { key -> key to merged.getValue(key).weight }
    }

    /** Beyond the bounds, only totals that exist still grow. */
    fun add(added: List<Pair<Slot, Total>>) {
        var codePoints = totals.keys.sumOf { lengthOf(it.key) }
        for ((slot, total) in added) {
            if (slot !in totals) {
                val length = lengthOf(slot.key)
                if (totals.size >= MAX_TOTALS || codePoints + length > MAX_CODE_POINTS) continue
                codePoints += length
            }
            totals[slot] = total.after(totals[slot])
        }
        save()
    }

    fun erase(chosen: (Day) -> Boolean) {
        val doomed = totals.keys.map { it.day }.distinct().filter(chosen).toSet()
        if (totals.keys.removeAll { it.day in doomed }) save()
    }

    /** This works even if the file is damaged. */
    fun eraseAll() = file.delete()

    private fun save() {
        val days = totals.entries.groupBy { it.key.day }.map { (day, entries) ->
            val rows = entries.map { (slot, total) ->
                mapOf("key" to slot.key, "weight" to total.weight, "combine" to total.combine.name)
            }
            writeDay(day) + ("totals" to rows)
        }
        try {
            if (days.isEmpty()) file.delete() else file.write("days" to days)
        } catch (_: IOException) {
            // Totals that should have gone have lost their marks, and will go when overdue.
        }
    }
}

private fun readTotals(row: Json): Map<Slot, Total> {
    val day = readDay(row)
    return row["totals"].list().associate { total ->
        Slot(day, total["key"].text()) to Total(total["weight"].number(), total["combine"].enum())
    }
}
