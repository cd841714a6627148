package tercet.device

import tercet.Options
import tercet.net.SocketTransport
import tercet.net.normaliseUrl
import tercet.protocol.dayStart
import tercet.protocol.isCollectionId
import tercet.requireOption
import tercet.state.Day
import tercet.state.Target

private val APP = Regex("[a-z0-9]([a-z0-9_.-]{0,126}[a-z0-9_-])?")
private val TOKEN = Regex("[ -~]+")

/** A checked copy of the [Options]. */
internal class Settings(options: Options) {
    val url = normaliseUrl(options.url)
    val app = options.app.lowercase()
    val maxEpsilon = options.maxEpsilon
    val totalEpsilon = options.totalEpsilon
    val budgetPeriod = options.budgetPeriod
    val shortestPeriod = options.shortestPeriod
    val segment = options.segment.toMap()
    val requireConsent = options.requireConsent
    val checkIn = options.checkIn
    val token = options.token?.takeIf { it.isNotEmpty() }?.trim()
    val transport = options.transport ?: SocketTransport
    val clock = options.clock
    val pause = options.pause

    init {
        requireOption(APP.matches(app), "app must be a name such as com.example.music")
        requireOption(maxEpsilon > 0 && maxEpsilon.isFinite(), "maxEpsilon must be above 0")
        requireOption(totalEpsilon >= 0, "totalEpsilon must be at least 0")
        requireOption(token == null || TOKEN.matches(token), "a token is one line of ASCII")
    }

    /** The id is checked, so that it cannot lead to another route. */
    fun target(collection: String): Target {
        requireOption(isCollectionId(collection), "an id is 1 to 64 of A-Z a-z 0-9 . _ -")
        return Target(url, collection)
    }

    fun today(collection: String) = Day(Target(url, collection), dayStart(clock.now()))
}
