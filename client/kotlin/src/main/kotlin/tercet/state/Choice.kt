package tercet.state

import tercet.Consent
import java.io.File
import java.io.FileOutputStream
import java.io.IOException
import java.util.concurrent.atomic.AtomicLong

/** A copy of the opt-out among the app's own settings, which a restored phone gets back. */
internal interface Backup {
    var optedOut: Boolean
}

/** The participant's consent, as empty files, which even a full disk can usually take. */
internal class Choice(private val folder: File, private val backup: Backup?) {
    private val optedIn = File(folder, "opted-in")
    private val optedOut = File(folder, "opted-out")

    val consent: Consent
        get() = synchronized(Choice) {
            when {
                folder in unsavedOptOuts || optedOut.exists() -> Consent.WITHDRAWN
                optedIn.exists() -> Consent.GIVEN
                else -> Consent.UNASKED
            }
        }

    /** An opt-out that was asked for later may have overtaken this, and then it stands. */
    fun give(turn: Long): Unit = synchronized(Choice) {
        if (turn < (latestOptOuts[folder] ?: 0)) return
        create(optedIn)
        if (!optedOut.delete() && optedOut.exists()) throw IOException("cannot delete $optedOut")
        unsavedOptOuts -= folder
        matchBackup()
    }

    /** This needs no lock on the state, so that a frozen process cannot delay it. */
    fun withdraw(turn: Long): Unit = synchronized(Choice) {
        latestOptOuts[folder] = maxOf(turn, latestOptOuts[folder] ?: 0)
        unsavedOptOuts += folder
        create(optedOut)
        unsavedOptOuts -= folder
        matchBackup()
    }

    /** The files decide where there are any, since each process caches the app's settings. */
    fun matchBackup(): Unit = synchronized(Choice) {
        when {
            backup == null -> Unit
            optedOut.exists() -> backup.optedOut = true
            optedIn.exists() -> backup.optedOut = false
            backup.optedOut -> create(optedOut)
        }
    }

    private fun create(file: File) = FileOutputStream(file).use { it.fd.sync() }

    companion object {
        private val turns = AtomicLong()
        private val latestOptOuts = mutableMapOf<File, Long>()

        /** These hold until the process ends. */
        private val unsavedOptOuts = mutableSetOf<File>()

        /** Numbers the calls of `optIn` and `optOut` in the order in which they are made. */
        fun nextTurn(): Long = turns.incrementAndGet()
    }
}
