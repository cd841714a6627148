package tercet.device

import tercet.TercetException
import tercet.TercetException.Code
import tercet.state.Target

/** The specs that one call asks the server for: each once, and none after an outage. */
internal class Offers(private val device: Device) {
    private val answers = mutableMapOf<Target, Result<Offer>>()

    /** Why the server was last out of reach. */
    var unavailable: TercetException? = null

    fun get(target: Target): Offer = answers.getOrPut(target) {
        unavailable?.let { if (isOutage(it)) throw it }
        try {
            Result.success(device.server.fetch(target, tries = 1))
        } catch (error: TercetException) {
            if (error.code == Code.UNAVAILABLE) unavailable = error
            Result.failure(error)
        }
    }.getOrThrow()

    /** Null if the server gave no spec that the client accepts. */
    fun find(target: Target): Offer? = try {
        get(target)
    } catch (error: TercetException) {
        if (error.code == Code.STATE) throw error
        null
    }

    /**
     * Replaces or drops the saved spec, once the server has answered a round's report. A server that
     * took reports but withheld specs could otherwise keep a device on a fingerprint of its own.
     */
    fun renew(target: Target) {
        val couldTag = device.store.use { state ->
            state.reports.all.count { it.target == target } > 1 && state.specs.read(target) != null
        }
        if (couldTag && find(target) == null) device.store.use { it.specs.forget(target) }
    }
}
