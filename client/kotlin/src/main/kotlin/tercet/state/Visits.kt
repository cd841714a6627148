package tercet.state

import tercet.Period
import tercet.protocol.Json
import tercet.protocol.roundAt

/** A day of use whose check-in has not arrived. Every try sends the same [id]. */
internal data class Visit(val id: String, val day: Long, val labels: Map<String, String>)

/** What check-ins remember of a collection. Lists run from the oldest day. */
internal class Visits(
    /** The earlier days of use that `age` and `away` are counted from. */
    var used: List<Long>,
    /** A day of the latest round whose check-in is done with. */
    private var checked: Long? = null,
    val waiting: MutableList<Visit> = mutableListOf(),
) {
    fun isChecked(day: Long, period: Period): Boolean =
        checked?.let { day < period.roundAt(it).end } ?: false

    fun settleOldest() {
        val day = waiting.removeAt(0).day
        used = listOf((used + day).min(), (used + day).max())
        checked = day
    }

    /** Drops the check-ins that wait. One may have arrived, so its round gets no other. */
    fun giveUp() {
        while (waiting.isNotEmpty()) settleOldest()
    }

    fun write(): Map<String, Any?> = mapOf(
        "used" to used,
        "checked" to checked,
        "waiting" to waiting.map { mapOf("id" to it.id, "day" to it.day, "labels" to it.labels) },
    )
}

internal fun readVisits(row: Json) = Visits(
    used = row["used"].list().map { it.long() },
    checked = row["checked"].orNull()?.long(),
    waiting = row["waiting"].list().mapTo(mutableListOf()) {
        Visit(it["id"].text(), it["day"].long(), it["labels"].labels())
    },
)
