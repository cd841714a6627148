package tercet.tools

import sun.misc.Signal
import sun.misc.SignalHandler
import tercet.Client
import tercet.Clock
import tercet.Combine
import tercet.Options
import tercet.TercetException
import tercet.net.normaliseUrl
import tercet.protocol.Draws
import tercet.protocol.Json
import tercet.protocol.Malformed
import tercet.protocol.Spec
import tercet.protocol.fit
import tercet.protocol.readPeriod
import tercet.state.Threads
import tercet.state.labels
import java.io.File
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CompletionException
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.Executors
import java.util.concurrent.atomic.AtomicLong

/** Lets the conformance runner use the SDK. tests/conformance/README.md lists the commands. */
object Driver {
    private val now = AtomicLong()
    private val clients = ConcurrentHashMap<String, Client>()
    private val threads = Executors.newCachedThreadPool()

    @JvmStatic
    fun main(arguments: Array<String>) {
        Signal.handle(Signal("XFSZ"), SignalHandler.SIG_IGN)
        val output = System.out.bufferedWriter()
        System.`in`.bufferedReader().forEachLine { line ->
            val command = Json.parse(line)
            now.set(command["now"].long())
            output.appendLine(Json.write(answer(command) + ("now" to now.get())))
            output.flush()
        }
        threads.shutdown()
    }

    private fun answer(command: Json): Map<String, Any?> = try {
        mapOf("result" to perform(command))
    } catch (error: Throwable) {
        mapOf("error" to describe(if (error is CompletionException) error.cause else error))
    }

    private fun perform(command: Json): Any? {
        val client by lazy { clients.getValue(command["client"].text()) }
        val collection by lazy { command["collection"].text() }
        return when (command["do"].text()) {
            "open" -> open(command)
            "submit" -> describe(submit(client, collection, command["pairs"]).join())
            "record" -> {
                val weight = numberOf(command["weight"])
                val combine = Combine.valueOf(command["combine"].text().uppercase())
                client.record(collection, command["key"].orNull()?.text(), weight, combine)
                awaitSaved()
            }
            "record_many" -> {
                val pairs = pairsOf(command["pairs"])
                for ((key, weight) in pairs) client.record(collection, key, weight)
                awaitSaved()
            }
            "flush" -> describe(client.flush(command["background"].flag()).join())
            "check" -> describe(client.check(collection).join())
            "ledger" -> describe(client.ledger().join())
            "opt_in" -> describe(client.optIn().join())
            "opt_out" -> describe(client.optOut(command["discard_pending"].flag()).join())
            "together" -> command["commands"].list()
                .map { CompletableFuture.supplyAsync({ answer(it) }, threads) }
                .map { it.join() }
            "sample" -> sample(command)
            "url" -> normaliseUrl(command["url"].text())
            else -> error("unknown command")
        }
    }

    private fun open(command: Json): Nothing? {
        val given = command["options"]
        val maxEpsilon = numberOf(given["max_epsilon"])
        val options = Options(given["url"].text(), given["app"].text(), maxEpsilon)
        given["total_epsilon"].orNull()?.let { options.totalEpsilon = numberOf(it) }
        options.budgetPeriod = given["budget_period"].orNull()?.let(::readPeriod)
        options.shortestPeriod = given["shortest_period"].orNull()?.let(::readPeriod)
        options.segment = given["segment"].orNull()?.labels().orEmpty()
        options.requireConsent = given["require_consent"].orNull()?.flag() ?: false
        options.checkIn = given["check_in"].orNull()?.flag() ?: false
        options.token = given["token"].orNull()?.text()
        options.clock = Clock(now::get)
        options.pause = { now.addAndGet(it) }
        clients[command["client"].text()] = Client(options, File(command["folder"].text()))
        return null
    }

    private fun submit(client: Client, collection: String, pairs: Json) = if (isKeyList(pairs)) {
        client.submit(collection, pairs.list().map { it.text() })
    } else {
        client.submit(collection, pairsOf(pairs).toMap())
    }

    private fun sample(command: Json): List<List<Any>> {
        val spec = try {
            Spec(command["spec"])
        } catch (error: Malformed) {
            throw TercetException(TercetException.Code.SPEC, error.message.orEmpty())
        }
        val fitted = spec.fit(pairsOf(command["pairs"]))
        val draws = Draws()
        val payloads = generateSequence { spec.sample(fitted, draws) }.take(command["count"].int())
        val counts = payloads.groupingBy { it }.eachCount()
        return counts.map { (payload, times) -> listOf(payload, times) }
    }

    private fun awaitSaved(): Nothing? = Threads.onDisk { null }

    private fun isKeyList(pairs: Json) = pairs.toString().startsWith("[\"")

    private fun pairsOf(pairs: Json): List<Pair<String, Double>> = if (isKeyList(pairs)) {
        pairs.list().map { it.text() to 1.0 }
    } else {
        pairs.list().map { it.list() }.map { (key, weight) -> key.text() to numberOf(weight) }
    }

    /** NaN and the infinities come as text. */
    private fun numberOf(value: Json): Double = value.toString().trim('"').toDouble()
}
