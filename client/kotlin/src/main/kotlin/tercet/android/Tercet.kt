package tercet.android

import android.app.Application
import tercet.Client
import tercet.Options
import java.io.File

/** Sets a client up for an Android app. */
public object Tercet {
    @Volatile private var current: Foreground? = null

    internal val client: Client? get() = current?.client

    /**
     * Call this in `Application.onCreate` or later, and keep the client. It touches neither disk nor
     * network.
     *
     * While the app is in front, each of [collections] counts as in use, and finished rounds are
     * reported. The state is kept outside backups, so a restored phone is a new participant, but
     * for an opt-out. Calling this again stops that work for the earlier client.
     */
    @JvmStatic
    @Synchronized
    public fun start(
        application: Application,
        options: Options,
        vararg collections: String,
    ): Client {
        val backup = Preference(application, options.app.lowercase())
        val client = Client(options, backup) { File(application.noBackupFilesDir, "tercet") }
        // Noted without a mark: the system also starts an app's process when nobody is using it.
        for (collection in collections) {
            client.device.recorder.noted += client.device.settings.target(collection).collection
        }
        current?.let { earlier ->
            application.unregisterActivityLifecycleCallbacks(earlier)
            earlier.stop()
        }
        val foreground = Foreground(client) { DeliveryService.schedule(application) }
        application.registerActivityLifecycleCallbacks(foreground)
        current = foreground
        return client
    }
}
