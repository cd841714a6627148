package tercet.device

import tercet.Combine
import tercet.protocol.canonical
import tercet.protocol.isCollectionId
import tercet.protocol.isKey
import tercet.state.Day
import tercet.state.MAX_TOTALS
import tercet.state.Slot
import tercet.state.State
import tercet.state.Store
import tercet.state.Threads
import tercet.state.Total
import java.util.concurrent.CopyOnWriteArraySet
import java.util.concurrent.TimeUnit

/** Normalising shrinks no text so much that a longer one could become a key. */
private const val MAX_RAW_KEY = 4096

/** Each save rewrites all totals, so after one the next calls are gathered for this long. */
private const val GATHER_MS = 30_000L

/** Notes use in memory, and leaves the saving to the disk's thread. */
internal class Recorder(
    private val settings: Settings,
    private val store: Store,
    private val permission: Permission,
) {
    /** The collections that every flush marks as in use, whether or not a key is recorded. */
    val noted: MutableSet<String> = CopyOnWriteArraySet()

    /** Calls that wait for the disk together, so that a burst costs one write. */
    private class Batch {
        val marks = mutableSetOf<Day>()
        val totals = mutableMapOf<Slot, Total>()
    }

    private var openBatch: Batch? = null

    /** When totals were last saved. Without consent they are not, so nothing is kept in memory. */
    @Volatile private var savedAt: Long? = null

    @Synchronized
    fun record(collection: String, key: String?, weight: Double, combine: Combine) {
        if (!isCollectionId(collection)) return
        val batch = openBatch ?: startBatch()
        val today = settings.today(collection)
        if (key == null) noted += collection
        if (key == null || collection !in noted) batch.marks += today
        if (key == null) Threads.hurry()
        if (key == null || key.length > MAX_RAW_KEY || !weight.isFinite()) return
        val slot = Slot(today, key)
        if (batch.totals.size < MAX_TOTALS || slot in batch.totals) {
            batch.totals[slot] = Total(weight, combine).after(batch.totals[slot])
        }
    }

    /** What is recorded after a change of consent must not be saved under the consent before it. */
    @Synchronized
    fun closeBatch() {
        openBatch = null
    }

    fun markNoted(state: State) {
        for (collection in noted) state.marks.add(settings.today(collection), settings.segment)
    }

    private fun startBatch(): Batch {
        val batch = Batch()
        openBatch = batch
        val sinceSaved = savedAt?.let { TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - it) }
        Threads.postpone(GATHER_MS - (sinceSaved ?: GATHER_MS)) {
            synchronized(this) { if (openBatch === batch) closeBatch() }
            // Nobody waits for this, and an error would end an Android app. `check` tells of it.
            runCatching { store.use { state -> save(state, batch) } }
        }
        return batch
    }

    private fun save(state: State, batch: Batch) {
        savedAt = null
        permission.eraseIfStopped(state)
        permission.require(state)
        if (batch.marks.isNotEmpty()) {
            for (day in batch.marks) state.marks.add(day, settings.segment)
            state.eraseOverdue()
        }
        val totals = batch.totals.map { (slot, total) ->
            slot.copy(key = canonical(slot.key)) to total
        }
        if (totals.isEmpty()) return
        state.totals.add(totals.filter { (slot, _) -> isKey(slot.key) })
        savedAt = System.nanoTime()
    }
}
