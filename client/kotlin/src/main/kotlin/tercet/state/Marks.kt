package tercet.state

import tercet.Period
import tercet.protocol.DAY
import tercet.protocol.Json
import tercet.protocol.Round
import tercet.protocol.readPeriod
import tercet.protocol.roundAt
import java.io.File
import kotlin.math.abs

private const val WITNESSES = 3

/** The longest round and the longest grace, and a day to spare. */
private const val MAX_AGE = 122 * DAY

/** What outlives a collection's spec: the period first seen, and the newest lateness and ε. */
internal class Terms(val period: Period, val lateness: Long, val epsilonSteps: Long)

/**
 * All that decides which rounds are reported, and when. None of it depends on a key or a weight.
 *
 * A mark says that a collection was in use on a day, and under which labels.
 */
internal class Marks(folder: File) {
    private val file = StateFile(folder, "marks.json")
    val labels = mutableMapOf<Day, Map<String, String>>()
    val terms = mutableMapOf<Target, Terms>()
    val visits = mutableMapOf<Target, Visits>()

    /** By server, how many flushes in a row have not reached it for a spec or a check-in. */
    val failures = mutableMapOf<String, Int>()

    /** The last few different days on which the SDK ran, by the device's clock. */
    private val recentDays = mutableListOf<Long>()

    init {
        file.readOrDiscard(::clear) { document ->
            for (row in document["marks"].list()) labels[readDay(row)] = row["labels"].labels()
            for (row in document["terms"].list()) {
                val period = readPeriod(row["period"])
                val lateness = row["lateness"].long()
                terms[readTarget(row)] = Terms(period, lateness, row["epsilon_steps"].long())
            }
            document["recent_days"].list().mapTo(recentDays) { it.long() }
            for (row in document["visits"].orNull()?.list().orEmpty()) {
                visits[readTarget(row)] = readVisits(row)
            }
            document["failures"].orNull()?.members()?.mapValuesTo(failures) { it.value.int() }
        }
    }

    private fun clear() {
        listOf(labels, terms, visits, failures).forEach { it.clear() }
        recentDays.clear()
    }

    fun add(day: Day, segment: Map<String, String>) {
        labels[day] = agreed(listOfNotNull(labels[day], segment))
        noteDay(day.start)
    }

    fun noteDay(start: Long) {
        recentDays.remove(start)
        recentDays.add(start)
        if (recentDays.size > WITNESSES) recentDays.removeAt(0)
    }

    fun targetsOn(url: String): List<Target> {
        val targets = labels.keys.map { it.target }.filter { it.url == url }
        return targets.distinct().sortedBy { it.collection }
    }

    fun daysOf(target: Target): List<Day> = labels.keys.filter { it.target == target }

    /** The marked rounds, oldest first. */
    fun roundsOf(target: Target, period: Period): List<Round> =
        daysOf(target).map { period.roundAt(it.start) }.distinct().sortedBy { it.start }

    /** Several days must agree, so that a launch with a wrong clock erases nothing. */
    fun isOverdue(day: Day): Boolean {
        val deadline = terms[day.target]?.let { it.period.roundAt(day.start).end + it.lateness }
        val witnesses = recentDays.count { today ->
            abs(today - day.start) > MAX_AGE || (deadline != null && today >= deadline)
        }
        return witnesses == WITNESSES
    }

    fun save() = file.writeMakingRoom(
        "marks" to labels.map { (day, segment) -> writeDay(day) + ("labels" to segment) },
        "terms" to terms.map { (target, kept) ->
            writeTarget(target) + mapOf(
                "period" to kept.period.text,
                "lateness" to kept.lateness,
                "epsilon_steps" to kept.epsilonSteps,
            )
        },
        "recent_days" to recentDays,
        "visits" to visits.map { (target, kept) -> writeTarget(target) + kept.write() },
        "failures" to failures,
    )
}

/** The labels that have the same value in every one of [segments]. */
internal fun agreed(segments: List<Map<String, String>>): Map<String, String> =
    segments.first().filter { (label, value) -> segments.all { it[label] == value } }

internal fun readDay(row: Json) = Day(readTarget(row), row["day"].long())

internal fun writeDay(day: Day) = writeTarget(day.target) + ("day" to day.start)
