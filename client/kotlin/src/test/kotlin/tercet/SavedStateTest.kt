package tercet

import tercet.protocol.DAY
import tercet.protocol.Json
import java.io.File
import kotlin.test.BeforeTest
import kotlin.test.Test
import kotlin.test.assertEquals

/** What a release saved must open whole in every later release, so never renew these files. */
class SavedStateTest : Scene() {
    @BeforeTest
    fun restore() {
        File("src/test/resources/state-0.3.0").copyRecursively(File(folder, "app"))
    }

    @Test
    fun `the ledger, the outbox, the totals and consent carry over`() {
        val client = Client(options().apply { requireConsent = true }, folder)
        now += 7 * DAY
        val flushed = client.flush().join()
        assertEquals(listOf("2030-W01", "2030-W02"), postedRounds())
        assertEquals(listOf("Radio"), flushed.recorded.single().leftOut)
        assertEquals(listOf("Search"), flushed.recorded.single().clamped)
        assertEquals(3.583518938457, client.ledger().join().lifetimeSpent)
    }

    private fun checkIns(): List<String> {
        val client = Client(options().apply { checkIn = true }, folder)
        client.record("usage")
        client.flush().join()
        val posts = requests.filter { it.url.endsWith("check-ins") }
        return posts.map { Json.parse(String(it.body!!)) }.map { "${it["age"]} ${it["away"]}" }
    }

    @Test
    fun `the first check-in takes its age from the ledger and the marks`() {
        now += 14 * DAY
        assertEquals(listOf("3 2"), checkIns())
    }

    @Test
    fun `the check-in that 0_4_0 left waiting is sent`() {
        File("src/test/resources/state-0.4.0").copyRecursively(File(folder, "app"), true)
        now += 14 * DAY
        assertEquals(listOf("1 1", "3 2"), checkIns())
    }

    @Test
    fun `a newer release's state is left alone`() {
        val file = File(folder, "app/reports.json")
        val newer = file.readText().replace("\"format\":1", "\"format\":2")
        file.writeText(newer)
        now += 7 * DAY
        assertEquals("state", client().flush().join().reason?.code)
        assertEquals(newer to 0, file.readText() to requests.size)
    }
}
