package tercet

/**
 * How a [Client] behaves. The client copies these when it is made.
 *
 * @property url The server, with any path prefix.
 * @property app A name such as `com.example.music`, which gives the app its own state.
 * @property maxEpsilon The most that one report may spend.
 */
public class Options(
    public val url: String,
    public val app: String,
    public val maxEpsilon: Double,
) {
    /** The most that all reports may spend together. Infinity lifts the limit. */
    public var totalEpsilon: Double = tenTimes(maxEpsilon)

    /** How often [totalEpsilon] renews. Without this it never does. */
    public var budgetPeriod: Period? = null

    /** A collection with shorter rounds is refused. */
    public var shortestPeriod: Period? = null

    /** Public labels for the reports, such as the platform. They are not protected. */
    public var segment: Map<String, String> = emptyMap()

    /** Records and sends nothing until [Client.optIn] is called. */
    public var requireConsent: Boolean = false

    /** Has a flush say once a round that this device is in use, to count users. It spends no ε. */
    public var checkIn: Boolean = false

    /** An ingest token, where the collection asks for one. It is never saved. */
    public var token: String? = null

    /** Takes the place of the SDK's own HTTP client. */
    public var transport: Transport? = null

    /** For tests: takes the place of the device's clock. */
    public var clock: Clock = Clock { System.currentTimeMillis() }

    /** The wait between two quick tries, which the SDK's own tests skip. */
    internal var pause: (Long) -> Unit = { Thread.sleep(it) }
}

/** The length of a round, or of a budget. Periods follow UTC, and weeks start on Monday. */
public enum class Period(internal val text: String) {
    DAY("day"),
    WEEK("week"),
    MONTH("month"),
}

/** What [Client.record] keeps of a key's weights. */
public enum class Combine {
    SUM,
    LAST,
    MAX,
}

public fun interface Clock {
    /** Milliseconds since 1970. */
    public fun now(): Long
}

/** In decimal, since ten times the double 0.09 is a little under 0.9. */
private fun tenTimes(number: Double): Double =
    if (number.isFinite()) number.toBigDecimal().movePointRight(1).toDouble() else number
