"""Whether the participant lets this client record and send anything."""

from contextlib import suppress

from tercet_client._errors import OptedOutError, StateError
from tercet_client._results import ConsentStatus
from tercet_client._storage import visits
from tercet_client._storage.totals_file import TotalsFile
from tercet_client._storage.transaction import Choices


class Consent:
    def __init__(self, url: str, totals: TotalsFile, required: bool) -> None:
        self._url, self._state, self._totals, self._required = url, totals.state, totals, required

    def status(self, state: Choices) -> ConsentStatus:
        if self._state.opted_out(state):
            return "withdrawn"
        return "given" if state.addition("consented", False) else "unasked"

    def allows(self, state: Choices) -> bool:
        status = self.status(state)
        if status == "withdrawn":
            # The opt-out may have come from a program that knows nothing of totals.
            self._totals.remove()
        return status == "given" or (status == "unasked" and not self._required)

    def keeps_totals(self, state: Choices) -> bool:
        """As `allows`, but a client that is stopped erases what it recorded before."""
        if self.allows(state):
            return True
        self._erase_totals()
        return False

    def require(self, state: Choices) -> None:
        if not self.allows(state):
            raise OptedOutError(
                "the participant has opted out, or has not agreed yet; opt_in() changes that"
            )

    def give(self) -> None:
        self._save(True)

    def withdraw(self) -> None:
        flagged = self._state.flag_opt_out()
        try:
            self._save(False)
        except StateError:
            if not flagged:
                raise
        finally:
            self._totals.remove()
            self._erase_totals()

    def _erase_totals(self) -> None:
        """Those for this server, also from before the app had a name."""
        for file in filter(None, (self._totals, self._totals.shared)):
            with suppress(StateError):
                file.erase(file.days(self._url))

    def _save(self, given: bool) -> None:
        with self._state.transaction(write=True) as state:
            if self._state.opted_out(state):
                visits.give_up(state)
            state.set_opted_out(not given)
            state.set_addition("consented", given)
        self._state.clear_flag()
