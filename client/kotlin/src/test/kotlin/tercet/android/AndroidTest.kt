package tercet.android

import tercet.Consent
import tercet.Scene
import tercet.protocol.DAY
import tercet.state.Threads
import java.io.File
import kotlin.test.AfterTest
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertNotEquals
import kotlin.test.assertTrue

class AndroidTest : Scene() {
    private val phone by lazy { Phone(folder) }
    private val timers = Foreground.timer.queue

    private fun start() = Tercet.start(phone, options(), "usage")

    /** The timer is set when the flush is over. */
    private fun awaitTimer() {
        while (timers.isEmpty()) Thread.sleep(1)
    }

    private fun comeToFront() {
        phone.startActivity()
        awaitTimer()
    }

    private fun runJobAfterAWeek() {
        now += 7 * DAY
        DeliveryService.deliver(phone)?.join()
    }

    @AfterTest
    fun leave() = phone.stopActivity()

    @Test
    fun `a week in front is reported at the next visit, though no key was used`() {
        start()
        comeToFront()
        phone.stopActivity()
        now += 7 * DAY
        comeToFront()
        assertEquals(listOf("2030-W02"), postedRounds())
    }

    @Test
    fun `the state is outside backups, and the main thread does not even look for it`() {
        start().record("usage", "Search")
        comeToFront()
        assertNotEquals(Thread.currentThread(), phone.diskUser)
        assertTrue(File(phone.noBackupFilesDir, "tercet/app/totals.json").exists())
    }

    @Test
    fun `an app that stays in front marks the following weeks`() {
        start()
        comeToFront()
        repeat(2) {
            now += 7 * DAY
            val due = timers.single()
            timers.clear()
            due.run()
            awaitTimer()
        }
        assertEquals(listOf("2030-W02", "2030-W03"), postedRounds())
    }

    @Test
    fun `the timer runs until the last activity stops`() {
        start()
        comeToFront()
        phone.startActivity()
        phone.stopActivity()
        assertEquals(1, timers.size)
        phone.stopActivity()
        assertEquals(0, timers.size)
    }

    @Test
    fun `a process that never comes to the front is not use, whatever it records`() {
        start().record("usage", "Search")
        runJobAfterAWeek()
        assertEquals(0, requests.size)
    }

    @Test
    fun `the job reports the last round, marks none, and then cancels itself`() {
        start()
        comeToFront()
        phone.stopActivity()
        val job = phone.jobs.values.single()
        assertEquals("tercet.android.DeliveryService", job.service.className)
        assertTrue(job.isPeriodic && job.isPersisted)

        start()
        DeliveryService.deliver(phone)?.join()
        assertEquals(1, phone.jobs.size)
        repeat(2) { runJobAfterAWeek() }
        assertEquals(listOf("2030-W02"), postedRounds())
        assertEquals(0, phone.jobs.size)
    }

    @Test
    fun `an app without the service works all the same`() {
        phone.declaresService = false
        start()
        comeToFront()
        assertEquals(0 to 1, phone.jobs.size to requests.size)
    }

    @Test
    fun `opting in while in front starts the flushing`() {
        val client = Tercet.start(phone, options().apply { requireConsent = true }, "usage")
        phone.startActivity()
        client.flush().join()
        assertEquals(0, requests.size)
        client.optIn()
        while (requests.isEmpty()) Thread.sleep(1)
        awaitTimer()
        assertEquals("GET", requests.single().method)
    }

    @Test
    fun `a start that comes after the activity's still counts each launch`() {
        repeat(4) {
            phone.callbacks.clear()
            phone.startActivity()
            val client = start()
            phone.stopActivity()
            client.flush(background = true).join()
            now += 7 * DAY
        }
        assertEquals(listOf("2030-W02", "2030-W03", "2030-W04"), postedRounds().distinct().take(3))
    }

    @Test
    fun `a restored phone keeps the opt-out, and loses it with an opt-in`() {
        fun consentOnNewPhone(name: String): Consent {
            val restored = Phone(File(folder, name), phone.settings.toMutableMap())
            return Tercet.start(restored, options(), "usage").ledger().join().consent
        }

        start().optOut().join()
        assertEquals(Consent.WITHDRAWN, consentOnNewPhone("second"))
        // As after an opt-out under a release that kept no copy.
        phone.settings.clear()
        start().ledger().join()
        assertEquals(Consent.WITHDRAWN, consentOnNewPhone("third"))
        start().optIn().join()
        assertEquals(Consent.UNASKED, consentOnNewPhone("fourth"))
    }

    @Test
    fun `totals are gathered, and saved when the app leaves the front`() {
        val client = start()
        comeToFront()
        client.record("usage", "First")
        client.ledger().join()
        client.record("usage", "Second")
        Threads.disk.submit {}.get()
        assertEquals(true to false, holds("First") to holds("Second"))
        phone.stopActivity()
        Threads.disk.submit {}.get()
        assertTrue(holds("Second"))
    }

    @Test
    fun `starting again lets go of the earlier client`() {
        start()
        comeToFront()
        start()
        assertEquals(1 to 0, phone.callbacks.size to timers.size)
    }
}
