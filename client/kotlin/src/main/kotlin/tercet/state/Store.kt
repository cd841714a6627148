package tercet.state

import tercet.TercetException
import tercet.TercetException.Code
import java.io.File
import java.io.IOException
import java.io.RandomAccessFile
import java.nio.channels.FileChannel
import java.nio.channels.OverlappingFileLockException
import java.util.concurrent.TimeUnit

private const val LOCK_PATIENCE_SECONDS = 30L

/**
 * One app's folder, shared by all its clients and processes.
 *
 * Threads take turns on [Threads.disk], and processes at a file lock. No request is made and no
 * pause is taken under that lock, since the system may freeze an app at any time.
 */
internal class Store(parent: () -> File, app: String, private val backup: Backup?) {
    /** Found on first use, since Android touches the disk to name its folders. */
    val folder: File by lazy { File(parent(), app).absoluteFile }
    val choice: Choice get() = Choice(folder, backup)

    /** Runs [work] after all that is queued for the disk, and waits for it. */
    fun <T> use(work: (State) -> T): T = Threads.onDisk {
        try {
            createFolder()
            RandomAccessFile(File(folder, "lock"), "rw").use { file ->
                lock(file.channel)
                choice.matchBackup()
                work(State(folder, choice))
            }
        } catch (error: IOException) {
            throw TercetException(Code.STATE, "cannot use the state in $folder: ${error.message}")
        }
    }

    fun createFolder() {
        if (!folder.mkdirs()) return
        // Totals are raw data, so other users of a computer may not enter.
        folder.setExecutable(false, false)
        folder.setExecutable(true, true)
    }

    /** Closing the file unlocks it, and so does the death of the process. */
    private fun lock(channel: FileChannel) {
        val deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(LOCK_PATIENCE_SECONDS)
        while (System.nanoTime() - deadline < 0) {
            try {
                if (channel.tryLock() != null) return
            } catch (_: OverlappingFileLockException) {
                // Another class loader's copy of the SDK has it.
            }
            Thread.sleep(5)
        }
        throw IOException("another process keeps it locked")
    }
}

/** The files while the lock is held. Each is read when first needed, and saved by its owner. */
internal class State(private val folder: File, val choice: Choice) {
    val specs = SavedSpecs(folder)
    val reports: Reports by lazy { Reports(folder) }
    val marks: Marks by lazy { Marks(folder) }
    val totals = Totals(folder)

    /** Marks go first: a mark that outlived its totals would be reported as holding nothing. */
    fun erase(chosen: (Day) -> Boolean) {
        marks.labels.keys.removeAll(chosen)
        marks.save()
        totals.erase(chosen)
    }

    fun eraseOverdue() = erase { marks.isOverdue(it) }

    /** Throws unless the ledger and the marks can be read, and a file can be written. */
    fun verify() {
        val probe = StateFile(folder, "probe.json")
        probe.write("reports" to reports.all.size, "marks" to marks.labels.size)
        probe.delete()
    }
}

/** A collection on a server. */
internal data class Target(val url: String, val collection: String)

/** A collection on one UTC day, which begins at [start]. */
internal data class Day(val target: Target, val start: Long)
