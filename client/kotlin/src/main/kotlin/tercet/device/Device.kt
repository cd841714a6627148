package tercet.device

import tercet.state.Store
import java.util.concurrent.ConcurrentHashMap

/** The parts that a client's calls share. */
internal class Device(val settings: Settings, val store: Store) {
    val permission = Permission(settings, store)
    val accountant = Accountant(settings, permission)
    val server = Server(settings, store, permission)
    val outbox = Outbox(settings, store, server)
    val recorder = Recorder(settings, store, permission)

    /** The latest pairs that `submit` was given, by collection, for `check`. */
    val submitted: MutableMap<String, List<Pair<String, Double>>> = ConcurrentHashMap()
}
