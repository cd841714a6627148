package tercet.net

import tercet.Reason
import tercet.TercetException
import tercet.TercetException.Code
import tercet.Transport
import tercet.device.Settings
import tercet.protocol.HOUR
import tercet.protocol.Json
import tercet.protocol.Malformed
import tercet.protocol.SECOND
import java.io.ByteArrayOutputStream
import java.io.InputStream
import java.io.InterruptedIOException
import java.security.cert.CertificateException
import java.text.ParsePosition
import java.text.SimpleDateFormat
import java.util.Locale
import java.util.TimeZone
import java.util.concurrent.TimeUnit
import java.util.zip.GZIPInputStream

internal const val SMALL_BODY = 1 shl 16
private val PROBLEM = Regex("urn:tercet:problem:([a-z-]{1,64})")
private val HTTP_DATE = Regex("""\w{3}, (\d\d \w{3} \d{4} [\d:]{8}) GMT""")
private val SECONDS = Regex("""[0-9]+(\.[0-9]+)?""")

/** Whether an HTTP status says that the same request would fail again. */
internal fun isRejection(status: Int?): Boolean =
    status != null && status in 400..499 && status !in listOf(408, 425, 429)

/** What came back from one request. [text] is null if it was too large. */
internal class Answer(
    val status: Int,
    private val headers: Map<String, String>,
    val text: String?,
) {
    val succeeded = status in 200..299

    val json: Json? = try {
        text?.let(Json::parse)
    } catch (_: Malformed) {
        null
    }

    /** A cache keeps the `Date` of the answer that it stored, and says in `Age` how long ago. */
    fun serverTime(): Long? {
        val age = headers["age"]?.toIntOrNull()?.coerceAtLeast(0) ?: 0
        return date("date")?.plus(age * SECOND)
    }

    fun retryAfter(now: Long): Long {
        val seconds = headers["retry-after"]?.takeIf(SECONDS::matches)?.toDouble()
        val wait = seconds?.times(SECOND)?.toLong() ?: date("retry-after")?.minus(now) ?: 0
        return wait.coerceIn(0, HOUR)
    }

    /** Only Tercet itself can refuse: a gateway does not speak for it. */
    fun failure(): TercetException {
        val problem = PROBLEM.matchEntire(field("type").orEmpty())?.groupValues?.get(1)
        val reason = when {
            status in 300..399 -> Reason("redirect", status, "the URL redirects; give the new one")
            problem != null -> Reason(problem, status, oneLine(field("detail") ?: problem))
            else -> Reason("not-tercet", status, "something else answered; check the URL")
        }
        val refused = isRejection(status) && problem != null && problem != "round-not-open"
        return TercetException(if (refused) Code.REFUSED else Code.UNAVAILABLE, reason)
    }

    private fun field(name: String): String? = runCatching { json?.get(name)?.text() }.getOrNull()

    private fun date(header: String): Long? {
        val text = HTTP_DATE.matchEntire(headers[header].orEmpty())?.groupValues?.get(1)
        val format = SimpleDateFormat("dd MMM yyyy HH:mm:ss", Locale.US)
        format.timeZone = TimeZone.getTimeZone("UTC")
        format.isLenient = false
        return format.parse(text.orEmpty(), ParsePosition(0))?.time
    }
}

/** Makes one request. It throws only if no answer came. */
internal fun exchange(settings: Settings, path: String, body: String?, limit: Int): Answer {
    // A transport's own User-Agent might name the model of the phone.
    val headers = mutableMapOf("User-Agent" to "tercet-client", "Accept-Encoding" to "gzip")
    if (body != null) headers["Content-Type"] = "application/json"
    if (settings.token != null) headers["Authorization"] = "Bearer ${settings.token}"
    val method = if (body == null) "GET" else "POST"
    val request = Transport.Request(method, settings.url + path, headers, body?.toByteArray())
    try {
        val response = settings.transport.send(request)
        val received = response.headers.mapKeys { (name, _) -> name.lowercase() }
        val text = response.body.use { stream ->
            val zipped = received["content-encoding"].equals("gzip", ignoreCase = true)
            val allowed = if (response.status in 200..299) limit else SMALL_BODY
            read(if (zipped) GZIPInputStream(stream) else stream, allowed)
        }
        return Answer(response.status, received, text)
    } catch (error: Exception) {
        // Not only IOException: Android throws another at an app without the INTERNET permission.
        throw unreachable(settings.url, error)
    }
}

/** Bounded in size and in time, since a server could send without end, or a byte a second. */
private fun read(stream: InputStream, limit: Int): String? {
    val deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(TIMEOUT_MS.toLong())
    val bytes = ByteArrayOutputStream()
    val chunk = ByteArray(DEFAULT_BUFFER_SIZE)
    while (true) {
        val count = stream.read(chunk)
        if (count < 0) return bytes.toString("UTF-8")
        if (bytes.size() + count > limit) return null
        if (System.nanoTime() - deadline > 0) throw InterruptedIOException("timed out")
        bytes.write(chunk, 0, count)
    }
}

private fun unreachable(url: String, error: Exception): TercetException {
    val causes = generateSequence<Throwable>(error) { it.cause }
    val code = when {
        error is InterruptedIOException -> "timeout"
        causes.any { it is CertificateException } -> "certificate"
        else -> "unreachable"
    }
    val detail = "cannot reach $url: ${oneLine(error.message ?: code)}"
    return TercetException(Code.UNAVAILABLE, Reason(code, null, detail))
}

/** A stranger's text, made safe for a log. */
private fun oneLine(text: String): String =
    text.take(500).replace(Regex("""[\p{C}\p{Z}]+"""), " ").trim()
