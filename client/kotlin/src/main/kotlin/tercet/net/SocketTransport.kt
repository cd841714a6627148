package tercet.net

import tercet.Transport
import java.io.EOFException
import java.io.IOException
import java.io.InputStream
import java.io.InterruptedIOException
import java.net.Proxy
import java.net.Socket
import java.net.URL
import java.util.concurrent.TimeUnit

private const val MAX_LINE = 65_536
private const val MAX_HEADERS = 200
private val STATUS_LINE = Regex("""HTTP/1\.\d (\d{3})( .*)?""")

/**
 * One HTTP/1.1 exchange on a connection of its own.
 *
 * `HttpURLConnection` would add the app's cookies and, after a 401, its user name and password,
 * and on Android nothing turns that off. Tracing tools add their ids to it and to OkHttp.
 */
internal object SocketTransport : Transport {
    override fun send(request: Transport.Request): Transport.Response {
        val url = URL(request.url)
        val proxy = proxyFor(url)
        val isProxied = proxy.type() == Proxy.Type.HTTP
        val plain = connect(url, proxy)
        try {
            val isSecure = url.protocol == "https"
            if (isSecure && isProxied) tunnel(plain, "${url.host}:${url.portInUse}")
            val socket = if (isSecure) secure(plain, url) else plain
            val headers = mutableMapOf("Host" to url.authority, "Connection" to "close")
            if (request.body != null) headers["Content-Length"] = "${request.body.size}"
            val target = if (isProxied && !isSecure) request.url else url.file
            write(socket, "${request.method} $target", headers + request.headers, request.body)
            return Incoming(socket).response()
        } catch (error: Exception) {
            plain.close()
            throw error
        }
    }

    private fun tunnel(socket: Socket, address: String) {
        write(socket, "CONNECT $address", mapOf("Host" to address), body = null)
        val status = Incoming(socket).response().status
        if (status != 200) throw IOException("the proxy answered HTTP $status")
    }

    private fun write(
        socket: Socket,
        start: String,
        headers: Map<String, String>,
        body: ByteArray?,
    ) {
        val lines = listOf("$start HTTP/1.1") + headers.map { (name, value) -> "$name: $value" }
        val head = lines.joinToString("\r\n", postfix = "\r\n\r\n").toByteArray()
        socket.getOutputStream().write(head + (body ?: ByteArray(0)))
    }
}

/** Reads an answer's head, and is then the stream of its body. */
private class Incoming(private val socket: Socket) : InputStream() {
    private val input = socket.getInputStream().buffered()
    private val deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(2L * TIMEOUT_MS)
    private var hasChunks = false

    /** What is left of the body, or of its current chunk. */
    private var left = 0L

    fun response(): Transport.Response {
        while (true) {
            val found = STATUS_LINE.matchEntire(line()) ?: throw IOException("it is not HTTP")
            val status = found.groupValues[1].toInt()
            val lines = generateSequence { line().ifEmpty { null } }.take(MAX_HEADERS)
            val headers = lines.associate {
                it.substringBefore(':').lowercase() to it.substringAfter(':').trim()
            }
            // An interim answer comes before the real one.
            if (status < 200) continue
            hasChunks = headers["transfer-encoding"].equals("chunked", ignoreCase = true)
            if (!hasChunks) left = headers["content-length"]?.toLongOrNull() ?: Long.MAX_VALUE
            return Transport.Response(status, headers, this)
        }
    }

    override fun read(buffer: ByteArray, offset: Int, length: Int): Int {
        if (left == 0L && hasChunks) {
            // Each chunk but the first follows the line break that ends the one before.
            val size = line().ifEmpty { line() }.substringBefore(';').trim()
            left = size.toLongOrNull(16) ?: throw IOException("a chunk is malformed")
            hasChunks = left > 0
        }
        if (left <= 0) return -1
        val count = input.read(buffer, offset, minOf(length.toLong(), left).toInt())
        if (count > 0) left -= count
        return count
    }

    override fun read(): Int {
        val one = ByteArray(1)
        return if (read(one, 0, 1) < 0) -1 else one[0].toUByte().toInt()
    }

    override fun close() {
        // The JVM waits for the peer's own end of TLS, which a proxy may never pass on.
        if (!socket.isClosed) socket.soTimeout = 1
        socket.close()
    }

    private fun line(): String {
        val text = StringBuilder()
        while (text.length < MAX_LINE) {
            if (System.nanoTime() - deadline > 0) throw InterruptedIOException("timed out")
            val byte = input.read()
            if (byte < 0) throw EOFException("the connection was closed")
            if (byte == '\n'.code) return text.trimEnd('\r').toString()
            text.append(byte.toChar())
        }
        throw IOException("a line of the answer is too long")
    }
}
