package tercet.android

import android.content.Context
import tercet.state.Backup
import java.io.IOException

/** The opt-out in the shared preferences, which Android backs up with the app's own. */
internal class Preference(private val context: Context, private val app: String) : Backup {
    override var optedOut: Boolean
        get() = preferences().getBoolean("opted-out $app", false)
        set(value) {
            if (value != optedOut) preferences().edit().putBoolean("opted-out $app", value).commit()
        }

    private fun preferences() = try {
        context.getSharedPreferences("tercet", Context.MODE_PRIVATE)
    } catch (error: IllegalStateException) {
        throw IOException("the device has not been unlocked yet", error)
    }
}
