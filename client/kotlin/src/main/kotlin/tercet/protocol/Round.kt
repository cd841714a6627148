package tercet.protocol

import tercet.Period
import java.util.Calendar
import java.util.GregorianCalendar
import java.util.Locale
import java.util.TimeZone

// Times are milliseconds since 1970, in UTC.
internal const val SECOND = 1000L
internal const val MINUTE = 60 * SECOND
internal const val HOUR = 60 * MINUTE
internal const val DAY = 24 * HOUR

/** A day, week or month. [end] is when the next one starts. */
internal data class Round(val name: String, val start: Long, val end: Long) {
    operator fun contains(time: Long): Boolean = time in start until end
}

internal fun dayStart(time: Long): Long = time - time.mod(DAY)

/** When the round of this name starts. */
internal fun Period.startOf(name: String): Long {
    val (year, second) = name.split("-W", "-").map(String::toInt)
    val calendar = GregorianCalendar(TimeZone.getTimeZone("UTC"), Locale.ROOT)
    calendar.clear()
    when (this) {
        Period.DAY -> calendar.set(year, second - 1, name.takeLast(2).toInt())
        // The fourth of January always lies in the first week.
        Period.WEEK -> calendar.set(year, Calendar.JANUARY, 4 + 7 * (second - 1))
        Period.MONTH -> calendar.set(year, second - 1, 1)
    }
    return roundAt(calendar.timeInMillis).start
}

/** Nothing here may follow the device's locale, which can have another calendar or other digits. */
internal fun Period.roundAt(time: Long): Round {
    // Android has java.time only from API 26.
    val calendar = GregorianCalendar(TimeZone.getTimeZone("UTC"), Locale.ROOT)
    val today = dayStart(time)
    calendar.timeInMillis = today

    fun digits(field: Int, offset: Int = 0) = (calendar[field] + offset).toString().padStart(2, '0')

    val month = "${digits(Calendar.YEAR)}-${digits(Calendar.MONTH, offset = 1)}"
    return when (this) {
        Period.DAY -> Round("$month-${digits(Calendar.DAY_OF_MONTH)}", today, today + DAY)
        Period.WEEK -> {
            val monday = today - (calendar[Calendar.DAY_OF_WEEK] - Calendar.MONDAY).mod(7) * DAY
            // An ISO week belongs to the year of its Thursday.
            calendar.timeInMillis = monday + 3 * DAY
            val week = (calendar[Calendar.DAY_OF_YEAR] + 6) / 7
            val name = "${digits(Calendar.YEAR)}-W${week.toString().padStart(2, '0')}"
            Round(name, monday, monday + 7 * DAY)
        }
        Period.MONTH -> {
            val first = today - (calendar[Calendar.DAY_OF_MONTH] - 1) * DAY
            Round(month, first, first + calendar.getActualMaximum(Calendar.DAY_OF_MONTH) * DAY)
        }
    }
}
