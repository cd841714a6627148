package tercet.android

import android.app.Activity
import android.app.Application
import android.os.Bundle
import tercet.Client
import tercet.FlushResult
import tercet.state.Threads
import java.util.concurrent.Future
import java.util.concurrent.ScheduledThreadPoolExecutor
import java.util.concurrent.TimeUnit

/** Flushes when the app comes to the front, which marks the day, and again while it stays there. */
internal class Foreground(val client: Client, private val scheduleDelivery: () -> Unit) :
    Application.ActivityLifecycleCallbacks {
    private val started = mutableListOf<Activity?>()
    private var nextFlush: Future<*>? = null

    init {
        client.afterOptIn = { flushIfInFront() }
    }

    @Synchronized
    override fun onActivityStarted(activity: Activity?) {
        started += activity
        if (started.size == 1) flushIfInFront()
    }

    @Synchronized
    override fun onActivityStopped(activity: Activity?) {
        catchUp(activity)
        started -= activity
        if (started.isEmpty()) stop()
    }

    override fun onActivityResumed(activity: Activity?) = catchUp(activity)

    override fun onActivityPaused(activity: Activity?) = catchUp(activity)

    @Synchronized
    fun stop() {
        started.clear()
        nextFlush?.cancel(false)
        // From now on the system may end the process without a word.
        Threads.hurry()
    }

    /** An activity that started before the SDK did shows itself only by its later steps. */
    @Synchronized
    private fun catchUp(activity: Activity?) {
        if (activity !in started) onActivityStarted(activity)
    }

    @Synchronized
    private fun flushIfInFront() {
        if (started.isEmpty()) return
        // Marked here, since an earlier flush may keep this one waiting for the network.
        for (collection in client.device.recorder.noted) client.record(collection)
        client.flush(background = true).thenAcceptAsync({ planNext(it) }, Threads.calls)
    }

    private fun planNext(result: FlushResult) {
        // This asks another process, so the main thread must not wait for it at the lock.
        if (result.unfinished) scheduleDelivery()
        if (result.retryInMs != null) setTimer(result.retryInMs)
    }

    @Synchronized
    private fun setTimer(waitMs: Long) {
        if (started.isEmpty()) return
        nextFlush?.cancel(false)
        nextFlush = timer.schedule({ flushIfInFront() }, waitMs, TimeUnit.MILLISECONDS)
    }

    override fun onActivityCreated(activity: Activity?, saved: Bundle?) = Unit

    override fun onActivitySaveInstanceState(activity: Activity?, state: Bundle?) = Unit

    override fun onActivityDestroyed(activity: Activity?) = Unit

    companion object {
        // A cancelled timer must let go of its client at once.
        val timer = ScheduledThreadPoolExecutor(1) { work -> Threads.daemon("tercet-timer", work) }
            .apply { removeOnCancelPolicy = true }
    }
}
