package tercet

import com.sun.net.httpserver.HttpExchange
import com.sun.net.httpserver.HttpServer
import com.sun.net.httpserver.HttpsConfigurator
import com.sun.net.httpserver.HttpsServer
import java.io.File
import java.io.IOException
import java.net.Authenticator
import java.net.CookieHandler
import java.net.CookieManager
import java.net.InetAddress
import java.net.InetSocketAddress
import java.net.PasswordAuthentication
import java.net.Proxy
import java.net.ProxySelector
import java.net.ServerSocket
import java.net.Socket
import java.net.SocketAddress
import java.net.URI
import java.security.KeyStore
import java.util.concurrent.CopyOnWriteArrayList
import javax.net.ssl.HttpsURLConnection
import javax.net.ssl.KeyManagerFactory
import javax.net.ssl.SSLContext
import javax.net.ssl.TrustManagerFactory
import kotlin.concurrent.thread
import kotlin.test.AfterTest
import kotlin.test.Test
import kotlin.test.assertEquals

/** The SDK's own HTTP client, on real sockets. The conformance runner tries its plain use. */
class TransportTest : Scene() {
    private val loopback = InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0)
    private val usualProxies = ProxySelector.getDefault()
    private val usualTrust = HttpsURLConnection.getDefaultSSLSocketFactory()
    private val servers = mutableListOf<HttpServer>()
    private val seen = CopyOnWriteArrayList<HttpExchange>()
    private var status = 200

    @AfterTest
    fun restore() {
        servers.forEach { it.stop(0) }
        CookieHandler.setDefault(null)
        Authenticator.setDefault(null)
        ProxySelector.setDefault(usualProxies)
        HttpsURLConnection.setDefaultSSLSocketFactory(usualTrust)
    }

    /** Serves the spec in chunks, and gives the port. */
    private fun serve(server: HttpServer = HttpServer.create(loopback, 0)): Int {
        server.createContext("/") { exchange ->
            seen += exchange
            exchange.responseHeaders.add("Set-Cookie", "who=1; Path=/")
            exchange.responseHeaders.add("WWW-Authenticate", "Basic realm=\"app\"")
            exchange.sendResponseHeaders(status, 0)
            for (part in ONE_OFF.chunked(50)) {
                exchange.responseBody.write(part.toByteArray())
                exchange.responseBody.flush()
            }
            exchange.close()
        }
        servers += server.apply { start() }
        return server.address.port
    }

    /** With a certificate for 127.0.0.1 alone. */
    private fun serveTls(isTrusted: Boolean): Int {
        val file = File(temporary.root, "keys.p12")
        val options = "-genkeypair -keyalg EC -dname CN=t -ext san=ip:127.0.0.1 -storepass secret"
        val keytool = "${System.getProperty("java.home")}/bin/keytool"
        ProcessBuilder(
            listOf(keytool, "-keystore", file.path) + options.split(" "),
        ).start().waitFor()
        val keys = KeyStore.getInstance("PKCS12")
        file.inputStream().use { keys.load(it, "secret".toCharArray()) }
        val own = KeyManagerFactory.getInstance("PKIX").apply { init(keys, "secret".toCharArray()) }
        val trusted = TrustManagerFactory.getInstance("PKIX").apply { init(keys) }
        val tls = SSLContext.getInstance("TLS")
        tls.init(own.keyManagers, trusted.trustManagers, null)
        if (isTrusted) HttpsURLConnection.setDefaultSSLSocketFactory(tls.socketFactory)
        return serve(
            HttpsServer.create(loopback, 0).apply {
                httpsConfigurator =
                    HttpsConfigurator(tls)
            },
        )
    }

    private fun useProxy(port: Int) = ProxySelector.setDefault(
        object : ProxySelector() {
            override fun select(uri: URI) =
                listOf(Proxy(Proxy.Type.HTTP, InetSocketAddress(loopback.address, port)))

            override fun connectFailed(uri: URI, address: SocketAddress, error: IOException) = Unit
        },
    )

    private fun problems(url: String): List<String> {
        val options = Options(url, "app", maxEpsilon = 2.0).apply { clock = Clock { now } }
        return Client(options, folder).check("usage").join().problems.map { it.code }
    }

    @Test
    fun `the app's cookies and password are not sent`() {
        CookieHandler.setDefault(CookieManager())
        Authenticator.setDefault(
            object : Authenticator() {
                override fun getPasswordAuthentication() =
                    PasswordAuthentication("ada", "hunter2".toCharArray())
            },
        )
        val url = "http://127.0.0.1:${serve()}"
        assertEquals(emptyList(), problems(url))
        status = 401
        assertEquals(listOf("not-tercet"), problems(url))
        val names = seen.flatMap { it.requestHeaders.keys }.map(String::lowercase).toSet()
        assertEquals(setOf("host", "connection", "user-agent", "accept-encoding"), names)
    }

    @Test
    fun `a certificate must be trusted`() {
        assertEquals(listOf("certificate"), problems("https://127.0.0.1:${serveTls(false)}"))
    }

    @Test
    fun `a certificate must be for the host`() {
        val port = serveTls(isTrusted = true)
        assertEquals(emptyList(), problems("https://127.0.0.1:$port"))
        assertEquals(listOf("certificate"), problems("https://localhost:$port"))
    }

    @Test
    fun `a proxy is given the whole address`() {
        val port = serve()
        useProxy(port)
        assertEquals(emptyList(), problems("http://localhost:$port"))
        val address = "http://localhost:$port/v1/collections/usage/current"
        assertEquals(address, seen.single().requestURI.toString())
    }

    @Test
    fun `HTTPS goes through a proxy's tunnel`() {
        val port = serveTls(isTrusted = true)
        val asked = CopyOnWriteArrayList<String>()
        ServerSocket(0, 1, loopback.address).use { proxy ->
            useProxy(proxy.localPort)
            thread(isDaemon = true) {
                val near = proxy.accept()
                asked += near.getInputStream().bufferedReader().readLine()
                near.getOutputStream().write("HTTP/1.1 200 OK\r\n\r\n".toByteArray())
                val far = Socket(loopback.address, port)
                for ((from, to) in listOf(near to far, far to near)) {
                    thread(isDaemon = true) {
                        runCatching { from.getInputStream().copyTo(to.getOutputStream()) }
                    }
                }
            }
            assertEquals(emptyList(), problems("https://127.0.0.1:$port"))
        }
        assertEquals(listOf("CONNECT 127.0.0.1:$port HTTP/1.1"), asked)
    }

    private companion object {
        const val ONE_OFF = """{
            "id": "usage", "keys": ["Search"], "weight_range": [0, 10], "fingerprint": "f1",
            "mechanism": "pckv_grr", "max_pairs": 1, "encoding": "tuple",
            "parameters": {"tuples": 1, "odds": 6.0}, "effective_epsilon": 1.791759469229
        }"""
    }
}
