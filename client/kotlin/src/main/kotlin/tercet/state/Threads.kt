package tercet.state

import java.util.concurrent.Callable
import java.util.concurrent.CompletableFuture
import java.util.concurrent.ExecutionException
import java.util.concurrent.ExecutorService
import java.util.concurrent.Executors
import java.util.concurrent.ScheduledExecutorService
import java.util.concurrent.TimeUnit
import kotlin.concurrent.thread

/** The SDK's threads. All clients share them, so a client that is dropped leaves nothing behind. */
internal object Threads {
    @Volatile private var diskThread: Thread? = null

    /** All use of the state, in the order in which it was asked for. */
    val disk: ScheduledExecutorService = Executors.newSingleThreadScheduledExecutor { work ->
        daemon("tercet-disk", work).also { diskThread = it }
    }

    /** Requests, and the app's callbacks, neither of which may hold up the disk. */
    val calls: ExecutorService = Executors.newCachedThreadPool { work -> daemon("tercet", work) }

    private val postponed = mutableListOf<Runnable>()

    init {
        // A JVM program may end just after it records or opts out. Android ends apps unannounced.
        val finish = thread(start = false) { runCatching { startOnDisk {}[5, TimeUnit.SECONDS] } }
        runCatching { Runtime.getRuntime().addShutdownHook(finish) }
    }

    /** Runs [work] on the disk's thread after [waitMs], or before anything else is done there. */
    @Synchronized
    fun postpone(waitMs: Long, work: Runnable) {
        postponed += work
        disk.schedule({ hurry() }, waitMs, TimeUnit.MILLISECONDS)
    }

    @Synchronized
    fun hurry() {
        postponed.forEach(disk::execute)
        postponed.clear()
    }

    fun <T> onDisk(work: () -> T): T {
        if (Thread.currentThread() === diskThread) return work()
        hurry()
        try {
            return disk.submit(Callable(work)).get()
        } catch (error: ExecutionException) {
            throw error.cause ?: error
        }
    }

    /** Takes its place in the disk's queue at once, so that calls keep their order. */
    fun <T> startOnDisk(work: () -> T): CompletableFuture<T> {
        hurry()
        return CompletableFuture.supplyAsync(work, disk).whenCompleteAsync({ _, _ -> }, calls)
    }

    fun <T> start(work: () -> T): CompletableFuture<T> = CompletableFuture.supplyAsync(work, calls)

    fun daemon(name: String, work: Runnable): Thread = Thread(work, name).apply { isDaemon = true }
}
