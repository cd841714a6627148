"""Delivering saved reports, and trying again later."""

from contextlib import suppress
from typing import Any

from tercet_client import _time
from tercet_client._errors import OptedOutError, RefusedError, UnavailableError
from tercet_client._flow import Flow
from tercet_client._ledger import DISCARDED, entry_of
from tercet_client._results import FlushResult, Reason, ReportStatus
from tercet_client._server import Server
from tercet_client._storage.state import State
from tercet_client._storage.transaction import Record, Transaction

FIRST_BACK_OFF = 5.0


class Outbox:
    def __init__(self, url: str, state: State, clock: _time.Clock, server: Server) -> None:
        self._url, self._state, self._clock, self._server = url, state, clock, server

    def deliver(self, record: Record, report: dict[str, Any], tries: int) -> Flow[None]:
        """Send a report, and save how that went."""
        try:
            yield from self._server.post(record, report, tries)
        except RefusedError as error:
            self._settle(record, status="refused", refusal=str(error), reason=error.reason)
            raise
        except UnavailableError as error:
            self._settle(record, reason=error.reason)
            raise
        self._settle(record, status="sent", refusal=None, reason=None)

    def flush(self, settled: set[int]) -> Flow[None]:
        """Adds to `settled` the number of each report that is delivered or refused."""
        with self._state.transaction() as state:
            due = [r for r in self._own(state, "pending") if not self._wait(state, r)]
        for index, record in enumerate(due):
            with self._state.transaction() as state:
                if state.latest(record).status != "pending":
                    continue
                report = state.report(record)
            try:
                with suppress(RefusedError):
                    yield from self.deliver(record, report, 1)
                settled.add(record.number)
            except OptedOutError:
                return
            except UnavailableError as error:
                if is_outage(error):
                    self._postpone(due[index:], error.reason)
                    return
                self._postpone([record], error.reason)

    def summary(self, settled: set[int]) -> FlushResult:
        with self._state.transaction() as state:
            sent, pending = self._own(state, "sent"), self._own(state, "pending")
            refused = self._own(state, "refused")
            return FlushResult(
                sent=tuple(entry_of(r) for r in sent if r.number in settled),
                pending=tuple(map(entry_of, pending)),
                refused=tuple(map(entry_of, refused)),
                newly_refused=tuple(entry_of(r) for r in refused if r.number in settled),
                retry_in=min((self._wait(state, record) for record in pending), default=None),
            )

    def discard(self) -> None:
        """Give up the pending reports for every server. One may have arrived, so charges stay."""
        with self._state.transaction(write=True) as state:
            for record in state.records:
                if record.status == "pending":
                    refusal = DISCARDED.detail
                    state.update(
                        record._replace(status="refused", refusal=refusal, reason=DISCARDED)
                    )

    def _settle(self, record: Record, **outcome: Any) -> None:
        with self._state.transaction(write=True) as state:
            # A racing process may have had its acknowledgement or discarded it, and that stands.
            record = state.latest(record)
            if record.status != "sent" and record.reason != DISCARDED:
                state.update(record._replace(**outcome))

    def _postpone(self, records: list[Record], reason: Reason) -> None:
        with self._state.transaction(write=True) as state:
            for record in map(state.latest, records):
                if record.status == "pending":
                    failures = record.failures + 1
                    due_ms = self._clock.ms_after(_time.back_off(failures, FIRST_BACK_OFF))
                    state.update(record._replace(failures=failures, due_ms=due_ms, reason=reason))

    def _own(self, state: Transaction, status: ReportStatus) -> list[Record]:
        """Only this server's reports: the token is not for any other."""
        return [r for r in state.records if r.url == self._url and r.status == status]

    def _wait(self, state: Transaction, record: Record) -> float:
        return max(map(self._clock.seconds_until, (record.due_ms, state.hold(self._url))))


def is_outage(error: UnavailableError) -> bool:
    """A fault in one collection or round must not hold up the others, but an outage does."""
    return error.status != 500 and error.problem != "round-not-open"
