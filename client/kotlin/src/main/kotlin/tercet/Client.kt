package tercet

import tercet.device.Check
import tercet.device.Device
import tercet.device.Flush
import tercet.device.Settings
import tercet.device.Submitter
import tercet.state.Backup
import tercet.state.Choice
import tercet.state.Store
import tercet.state.Threads
import java.io.File
import java.util.concurrent.CompletableFuture
import java.util.concurrent.TimeUnit

/**
 * Randomises one participant's pairs on this device, and sends only the result.
 *
 * No call waits for the disk or the network, so each is safe on the main thread. A future that
 * fails has a [TercetException] as its cause. On Android, [tercet.android.Tercet.start] makes the
 * client.
 */
public class Client internal constructor(options: Options, backup: Backup?, stateDir: () -> File) {
    /**
     * @param stateDir One participant's folder. Each app has a folder of its own inside it.
     * @throws TercetException if an option is malformed, but never for want of storage.
     */
    public constructor(options: Options, stateDir: File) : this(options, null, { stateDir })

    private val settings = Settings(options)
    private val store = Store(stateDir, settings.app, backup)
    internal val device = Device(settings, store)
    private val flushing = Any()

    @Volatile internal var afterOptIn: () -> Unit = {}

    /**
     * Answers a collection, once per round. The report is saved before it is sent. A later call in
     * the same round spends nothing, and can only send that same report.
     */
    public fun submit(
        collection: String,
        pairs: Map<String, Number>,
    ): CompletableFuture<SubmitResult> =
        submitPairs(collection, pairs.map { (key, weight) -> key to weight.toDouble() })

    /** The same for keys alone, each with the weight 1. */
    public fun submit(collection: String, keys: Iterable<String>): CompletableFuture<SubmitResult> =
        submitPairs(collection, keys.distinct().map { key -> key to 1.0 })

    /**
     * Adds to a key's total for this round or, without a key, notes that the device is in use.
     *
     * It never throws. Nothing is kept without consent or storage, or for a malformed id, key or
     * weight. Calls that follow one another are saved together, within 30 seconds. Nothing is sent
     * until [flush] finds the round finished.
     */
    @JvmOverloads
    public fun record(
        collection: String,
        key: String? = null,
        weight: Number = 1,
        combine: Combine = Combine.SUM,
    ) {
        device.recorder.record(collection, key, weight.toDouble(), combine)
    }

    /**
     * Reports each finished round of [record], and sends the reports whose wait is over.
     *
     * @param background True if the participant is not using the app, so today does not count.
     */
    @JvmOverloads
    public fun flush(background: Boolean = false): CompletableFuture<FlushResult> = Threads.start {
        synchronized(flushing) { Flush(device).run(background) }
    }

    /** Says what would go wrong with a collection. It makes no report and spends nothing. */
    public fun check(collection: String): CompletableFuture<CheckResult> =
        Threads.start { Check(device, settings.target(collection)).run() }

    /** The ε spent so far, and on what. It is ready once earlier calls of [record] are saved. */
    public fun ledger(): CompletableFuture<Ledger> =
        Threads.startOnDisk { store.use { state -> device.accountant.ledger(state) } }

    /** Notes that the participant agrees. There is no need to wait before calling [record]. */
    public fun optIn(): CompletableFuture<Unit> {
        device.recorder.closeBatch()
        val turn = Choice.nextTurn()
        return Threads.startOnDisk {
            store.use { state ->
                state.verify()
                // Finishes an opt-out that was cut short, so that no old total is reported.
                device.permission.eraseIfStopped(state)
                state.choice.give(turn)
                device.recorder.markNoted(state)
                state.marks.save()
            }
            afterOptIn()
        }
    }

    /**
     * Erases all totals, and stops every client of the app until [optIn]. It is saved at once,
     * whatever else waits for the disk.
     *
     * @param discardPending Gives up the reports in the outbox, which a later [optIn] would send.
     */
    @JvmOverloads
    public fun optOut(discardPending: Boolean = false): CompletableFuture<Unit> {
        device.recorder.closeBatch()
        val turn = Choice.nextTurn()
        device.submitted.clear()
        val saved = Threads.start { device.permission.withdraw(turn) }
        val tidied = Threads.startOnDisk {
            // Later calls are queued behind this, and so find the opt-out.
            runCatching { saved.join() }
            store.use { state ->
                device.permission.eraseIfStopped(state)
                if (discardPending) device.outbox.discard(state)
            }
        }
        if (discardPending) return saved.thenCompose { tidied }
        // If the erasure is held up or fails, the next record or flush does it.
        val patient = Threads.start<Unit> { runCatching { tidied[1, TimeUnit.SECONDS] } }
        return saved.thenCompose { patient }
    }

    private fun submitPairs(collection: String, pairs: List<Pair<String, Double>>) =
        Threads.start { Submitter(device).submit(settings.target(collection), pairs) }
}
