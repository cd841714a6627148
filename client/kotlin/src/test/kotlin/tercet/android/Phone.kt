package tercet.android

import android.app.Application
import android.app.job.JobInfo
import android.app.job.JobScheduler
import android.content.SharedPreferences
import java.io.File
import java.lang.reflect.Proxy
import java.util.concurrent.ConcurrentHashMap

/** The little of Android that the SDK uses. The real classes need a device to run. */
class Phone(private val noBackup: File, val settings: MutableMap<Any, Any> = ConcurrentHashMap()) :
    Application() {
    val callbacks = mutableListOf<ActivityLifecycleCallbacks>()
    val jobs = ConcurrentHashMap<Int, JobInfo>()
    var declaresService = true

    @Volatile var diskUser: Thread? = null

    fun startActivity() = callbacks.forEach { it.onActivityStarted(null) }

    fun stopActivity() = callbacks.forEach { it.onActivityStopped(null) }

    override fun getNoBackupFilesDir() = noBackup.also { diskUser = Thread.currentThread() }

    override fun getSharedPreferences(name: String?, mode: Int): SharedPreferences {
        val kinds = arrayOf(SharedPreferences::class.java, SharedPreferences.Editor::class.java)
        return Proxy.newProxyInstance(javaClass.classLoader, kinds) { self, method, given ->
            when (method.name) {
                "getBoolean" -> settings[given[0]] ?: given[1]
                "putBoolean" -> self.also { settings[given[0]] = given[1] }
                "edit" -> self
                "commit" -> true
                else -> error("The SDK is not known to call ${method.name}.")
            }
        } as SharedPreferences
    }

    override fun getPackageName() = "com.example.app"

    override fun getSystemService(name: String?): Any = Scheduler()

    override fun registerActivityLifecycleCallbacks(added: ActivityLifecycleCallbacks) {
        callbacks += added
    }

    override fun unregisterActivityLifecycleCallbacks(removed: ActivityLifecycleCallbacks) {
        callbacks -= removed
    }

    private inner class Scheduler : JobScheduler() {
        override fun schedule(job: JobInfo): Int {
            require(declaresService) { "No such service" }
            jobs[job.id] = job
            return RESULT_SUCCESS
        }

        override fun cancel(id: Int) {
            jobs -= id
        }

        override fun getPendingJob(id: Int) = jobs[id]

        override fun getAllPendingJobs() = error("The app's other jobs are not the SDK's.")

        override fun cancelAll() = error("The app's other jobs are not the SDK's.")

        override fun scheduleAsPackage(job: JobInfo?, name: String?, user: Int, tag: String?) =
            error("Only the system may call this.")
    }
}
