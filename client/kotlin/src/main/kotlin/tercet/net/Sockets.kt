package tercet.net

import android.security.NetworkSecurityPolicy
import java.io.IOException
import java.net.InetAddress
import java.net.InetSocketAddress
import java.net.Proxy
import java.net.ProxySelector
import java.net.Socket
import java.net.URI
import java.net.URL
import java.security.cert.CertificateException
import javax.net.ssl.HttpsURLConnection
import javax.net.ssl.SSLException
import javax.net.ssl.SSLSocket

internal const val TIMEOUT_MS = 30_000
private val IS_ANDROID = System.getProperty("java.vm.name") == "Dalvik"

internal val URL.portInUse: Int get() = if (port < 0) defaultPort else port

internal fun proxyFor(url: URL): Proxy {
    val proxies = ProxySelector.getDefault()?.select(URI("${url.protocol}://${url.authority}"))
    return proxies?.firstOrNull() ?: Proxy.NO_PROXY
}

/** Connects to the server, or to its HTTP proxy. */
internal fun connect(url: URL, proxy: Proxy): Socket {
    if (IS_ANDROID && url.protocol == "http") requirePlainHttp(url.host)
    val peer = proxy.address().takeIf { proxy.type() == Proxy.Type.HTTP } as InetSocketAddress?
    val addresses = if (proxy.type() == Proxy.Type.SOCKS) {
        listOf(InetSocketAddress.createUnresolved(url.host, url.portInUse))
    } else {
        val found = InetAddress.getAllByName(peer?.hostString ?: url.host)
        found.map { InetSocketAddress(it, peer?.port ?: url.portInUse) }
    }
    var failure = IOException("${url.host} has no address")
    for (address in addresses) {
        val socket = Socket(if (peer == null) proxy else Proxy.NO_PROXY)
        try {
            socket.soTimeout = TIMEOUT_MS
            socket.connect(address, TIMEOUT_MS)
            return socket
        } catch (error: IOException) {
            socket.close()
            failure = error
        }
    }
    throw failure
}

/** Starts TLS, with the certificates that the app trusts. */
internal fun secure(plain: Socket, url: URL): Socket {
    val host = url.host.removeSurrounding("[", "]")
    val factory = HttpsURLConnection.getDefaultSSLSocketFactory()
    val socket = factory.createSocket(plain, host, url.portInUse, true) as SSLSocket
    socket.sslParameters = socket.sslParameters.apply { endpointIdentificationAlgorithm = "HTTPS" }
    socket.startHandshake()
    // Android documents this way to check the name, and the JVM only the one above.
    val verifier = HttpsURLConnection.getDefaultHostnameVerifier()
    if (IS_ANDROID && !verifier.verify(host, socket.session)) {
        throw SSLException("the certificate is not for $host", CertificateException())
    }
    return socket
}

private fun requirePlainHttp(host: String) {
    if (!NetworkSecurityPolicy.getInstance().isCleartextTrafficPermitted(host)) {
        throw IOException("the app's network security settings forbid plain HTTP to $host")
    }
}
