package tercet

import tercet.protocol.DAY
import tercet.protocol.roundAt
import tercet.state.Threads
import java.io.File
import java.io.RandomAccessFile
import java.lang.ref.WeakReference
import java.util.Locale
import java.util.concurrent.CountDownLatch
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFalse
import kotlin.test.assertNotNull
import kotlin.test.assertTrue

/** Kinds of fault that other SDKs have had on phones. AndroidTest has those of the life cycle. */
class PhoneFaultsTest : Scene() {
    private fun lockFile() = RandomAccessFile(File(folder, "app/lock"), "rw")

    @Test
    fun `no call waits for the disk or for a lock`() {
        val client = client()
        client.ledger().join()
        val calls = lockFile().use { file ->
            file.channel.lock()
            client.record("usage", "Radio")
            val calls = with(client) { listOf(optIn(), ledger(), check("usage"), flush()) }
            assertTrue(calls.none { it.isDone })
            assertFalse(holds("Radio"))
            calls
        }
        calls.forEach { it.join() }
        assertTrue(holds("Radio"))
    }

    @Test
    fun `no lock is held during a request, and record is saved meanwhile`() {
        val client = client()
        var checked = 0
        duringRequest = {
            lockFile().use { assertNotNull(it.channel.tryLock()) }
            client.record("usage", "Radio")
            client.ledger().join()
            assertTrue(holds("Radio"))
            checked++
        }
        assertEquals(SubmitStatus.SENT, client.submit("usage", listOf("Search")).join().status)
        assertEquals(2, checked)
    }

    @Test
    fun `record takes any input without throwing`() {
        val client = client()
        client.record("not/an/id", "Radio")
        client.record("usage", "Radio", Double.NaN)
        client.record("usage", "Radio".repeat(1000))
        client.record("usage", "Radio\ud800")
        client.record("usage", "")
        client.record("usage", "Lyrics")
        assertEquals(listOf("Lyrics"), client.check("usage").join().leftOut)
    }

    @Test
    fun `storage that is locked with the device is neither reset nor given up`() {
        client().submit("usage", listOf("Search")).join()
        val locked = File(temporary.root, "locked")
        folder.renameTo(locked)
        folder.createNewFile()
        val client = client()
        client.record("usage")
        assertEquals("state", client.flush().join().reason?.code)

        folder.delete()
        locked.renameTo(folder)
        val again = client.submit("usage", listOf("Search")).join()
        assertEquals(SubmitStatus.ALREADY_SENT, again.status)
    }

    @Test
    fun `other digits and calendars change no round`() {
        val usual = Locale.getDefault()
        val tags = listOf("ar-EG-u-nu-arab", "th-TH-u-ca-buddhist-nu-thai", "ja-JP-u-ca-japanese")
        try {
            for (tag in tags + "tr-TR") {
                Locale.setDefault(Locale.forLanguageTag(tag))
                val names = Period.entries.map { it.roundAt(now).name }
                assertEquals(listOf("2030-01-09", "2030-W02", "2030-01"), names)
                Client(options(), File(folder, tag)).submit("usage", listOf("Search")).join()
            }
        } finally {
            Locale.setDefault(usual)
        }
        assertEquals(List(4) { "2030-W02" }, postedRounds())
    }

    @Test
    fun `a dropped client is collected, and what it recorded is saved`() {
        fun useAndDrop(): WeakReference<*> {
            val client = client()
            client.record("usage", "Radio")
            return WeakReference(client.device.settings)
        }

        val dropped = useAndDrop()
        while (dropped.get() != null) System.gc()
        assertTrue(holds("Radio"))
    }

    @Test
    fun `a callback may call the client and wait for it`() {
        val client = client()
        val attached = CountDownLatch(1)
        Threads.disk.execute(attached::await)
        val checked = client.optIn().thenApply { client.check("usage").join() }
        attached.countDown()
        assertEquals("usage", checked.join().collection)
    }

    @Test
    fun `consent and record keep the order of their calls, without waiting`() {
        val client = Client(options().apply { requireConsent = true }, folder)
        client.ledger().join()
        lockFile().use { file ->
            file.channel.lock()
            client.ledger()
            client.record("usage", "before")
            client.optIn()
            client.record("usage", "after")
        }
        assertEquals(listOf("after"), client.check("usage").join().leftOut)
    }

    @Test
    fun `an opt-out stops a flush that is under way, and outlasts the next launch`() {
        val client = client()
        client.record("usage", "Radio")
        now += 7 * DAY
        duringRequest = { client.optOut() }
        client.flush().join()

        val relaunched = client()
        relaunched.record("usage", "Radio")
        relaunched.flush().join()
        assertEquals(Consent.WITHDRAWN, relaunched.ledger().join().consent)
        assertEquals(listOf("GET"), requests.map { it.method })
        assertFalse(holds("Radio"))
    }

    @Test
    fun `an opt-out overtakes what waits for the lock, and an earlier opt-in cannot undo it`() {
        val client = client()
        client.record("usage", "Radio")
        client.ledger().join()
        lockFile().use { file ->
            file.channel.lock()
            client.record("usage", "Radio")
            val optedIn = client.optIn()
            client.optOut().join()
            assertTrue(File(folder, "app/opted-out").exists())
            assertFalse(holds("Radio") || optedIn.isDone)
        }
        assertEquals(Consent.WITHDRAWN, client.ledger().join().consent)
        client.optOut()
        client.optIn()
        assertEquals(Consent.GIVEN, client.ledger().join().consent)
    }

    @Test
    fun `totals in a killed process's draft are erased too`() {
        val client = client()
        client.ledger().join()
        File(folder, "app/totals.json.draft").writeText("Radio")
        client.flush().join()
        assertFalse(holds("Radio"))
    }
}
