package tercet.device

import tercet.Consent
import tercet.TercetException
import tercet.TercetException.Code
import tercet.state.State
import tercet.state.Store
import tercet.state.Totals
import java.io.IOException

/** Whether the participant lets this client record and send anything. */
internal class Permission(private val settings: Settings, private val store: Store) {
    fun allows(state: State): Boolean = when (state.choice.consent) {
        Consent.GIVEN -> true
        Consent.UNASKED -> !settings.requireConsent
        Consent.WITHDRAWN -> false
    }

    fun require(state: State) {
        if (!allows(state)) {
            throw TercetException(Code.OPTED_OUT, "the participant has not agreed; call optIn")
        }
    }

    fun eraseIfStopped(state: State) {
        if (allows(state)) return
        if (state.choice.consent == Consent.WITHDRAWN) {
            eraseEverything(state)
        } else {
            state.erase { it.target.url == settings.url }
        }
    }

    fun withdraw(turn: Long) {
        try {
            store.createFolder()
            store.choice.withdraw(turn)
        } catch (error: IOException) {
            throw TercetException(Code.STATE, "cannot save the opt-out: ${error.message}")
        } finally {
            // Without the lock too. Whatever is written meanwhile goes once that is free.
            runCatching { Totals(store.folder).eraseAll() }
        }
    }

    private fun eraseEverything(state: State) {
        state.totals.eraseAll()
        state.marks.labels.clear()
        for (visits in state.marks.visits.values) visits.giveUp()
        state.marks.save()
    }
}
