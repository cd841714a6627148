"""One `flush`: mark the day, report finished rounds, send what waits, and say when to return."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from tercet_client import _time
from tercet_client._check_ins import CheckIns
from tercet_client._consent import Consent
from tercet_client._errors import StateError, UnavailableError, reason_for
from tercet_client._flow import Flow
from tercet_client._offers import Offers
from tercet_client._outbox import FIRST_BACK_OFF, Outbox
from tercet_client._recorder import Recorder
from tercet_client._reporter import Progress, Reporter
from tercet_client._results import FlushResult
from tercet_client._server import Server
from tercet_client._storage.state import State

_RETRY_SECONDS = 60.0
_MIDNIGHT_SPREAD = 600.0
_NOTHING = FlushResult(sent=(), pending=(), refused=(), retry_in=None)


@dataclass(frozen=True)
class Flusher:
    url: str
    state: State
    clock: _time.Clock
    consent: Consent
    recorder: Recorder
    reporter: Reporter
    server: Server
    outbox: Outbox
    check_ins: CheckIns | None

    def flush(self, background: bool) -> Flow[FlushResult]:
        """Storage that fails must not stop the app, and one step's failure not the next step."""
        progress, offers = Progress(), Offers(self.server)
        settled: set[int] = set()
        result = _NOTHING
        faults: list[StateError] = []
        failures = 0
        if not background:
            with _noting(faults):
                self.recorder.mark_noted()
        noted = set(self.recorder.noted)
        if self.check_ins:
            with _noting(faults):
                self.check_ins.note(noted)
        with _noting(faults):
            yield from self.reporter.flush(noted, offers, progress)
        with _noting(faults):
            yield from self.outbox.flush(settled)
        with _noting(faults):
            result = self.outbox.summary(settled)
            for entry in (*result.sent, *result.newly_refused):
                if entry.round:
                    yield from offers.renew(entry.collection)
        # After the reports, which a server without check-ins must get all the same.
        if self.check_ins:
            with _noting(faults):
                yield from self.check_ins.send(offers)
        with _noting(faults):
            failures = self._count_failures(offers.failure is not None)
        return replace(
            result,
            recorded=progress.recorded,
            retry_in=self._retry_in(result, offers.failure, failures, bool(faults)),
            reason=reason_for(faults[0]) if faults else None,
        )

    def _count_failures(self, has_failed: bool) -> int:
        """How many flushes in a row have not reached the server for a spec or a check-in."""
        with self.state.choices() as choices:
            counts = choices.addition("failures", {})
        earlier: int = counts.get(self.url, 0)
        failures = earlier + 1 if has_failed else 0
        if failures != earlier:
            with self.state.transaction(write=True) as state:
                state.set_addition("failures", counts | {self.url: failures})
        return failures

    def _retry_in(
        self, outbox: FlushResult, failure: UnavailableError | None, failures: int, failed: bool
    ) -> float | None:
        has_work = bool(self.recorder.noted or outbox.pending)
        with suppress(StateError), self.state.choices() as state:
            if not self.consent.allows(state):
                return None
            has_work = has_work or bool(self.reporter.marked())
        if not has_work:
            return None
        now = self.clock.now()
        _, midnight = _time.span_at("day", now)
        until_midnight = (midnight - now).total_seconds()
        waits = [_time.between(until_midnight, until_midnight + _MIDNIGHT_SPREAD)]
        if failed:
            # The outbox could not note its wait, and would ask for another flush at once.
            return min(*waits, _time.spread(_RETRY_SECONDS))
        if failure:
            back_off = _time.back_off(failures, FIRST_BACK_OFF)
            waits.append(max(back_off, _time.spread(failure.retry_after or 0)))
        if outbox.retry_in is not None:
            waits.append(outbox.retry_in)
        return min(waits)


@contextmanager
def _noting(faults: list[StateError]) -> Iterator[None]:
    try:
        yield
    except StateError as error:
        faults.append(error)
