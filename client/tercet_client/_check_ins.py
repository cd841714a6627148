"""Telling the server, once a round, that this device is in use. It spends no ε.

Like a report, a check-in follows from the marks, and never from the totals.
"""

import secrets
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from tercet_client import _schedules
from tercet_client._consent import Consent
from tercet_client._errors import OptedOutError, RefusedError, SpecError, UnavailableError
from tercet_client._flow import Flow
from tercet_client._offers import Offers
from tercet_client._outbox import is_outage
from tercet_client._policy import Offer
from tercet_client._server import Server
from tercet_client._storage import visits as storage
from tercet_client._storage.totals import Day
from tercet_client._storage.totals_file import TotalsFile
from tercet_client._storage.transaction import Transaction
from tercet_client._storage.visits import Visit, Visits
from tercet_client._time import Clock, span_at, start_of
from tercet_core import Spec
from tercet_core.specs.rounds import OLDEST_AGE, Period, round_at, round_span
from tercet_core.specs.segments import values_of

# Older days lie beyond the longest round and the longest grace.
_MOST_WAITING = 122


@dataclass(frozen=True)
class CheckIns:
    url: str
    file: TotalsFile
    clock: Clock
    consent: Consent
    server: Server

    def note(self, noted: Collection[str]) -> None:
        """Give each new day of use its id, before its report erases the mark."""
        if not noted:
            return
        today = self.clock.now().date()
        with self.file.state.transaction(write=True) as state, storage.changing(state) as saved:
            if not self.consent.allows(state):
                return
            marks = [day for day in self.file.days(self.url) if day.marked and day.date <= today]
            for collection in noted:
                own = [day for day in marks if day.collection == collection]
                if (self.url, collection) not in saved:
                    used = self._earlier_use(state, collection, own, today)
                    saved[self.url, collection] = Visits(used)
                schedule = _schedules.saved(state, self.url, collection)
                _add(saved[self.url, collection], own, schedule.period if schedule else "day")

    def send(self, offers: Offers) -> Flow[None]:
        with self.file.state.choices() as state:
            saved = storage.read(state)
        for (url, collection), visits in sorted(saved.items()):
            if url != self.url or not visits.waiting:
                continue
            try:
                # As with totals, the check-ins wait for a spec that the client accepts.
                with suppress(OptedOutError, RefusedError, SpecError):
                    yield from self._send_waiting((yield from offers.get(collection)))
            except UnavailableError as error:
                offers.failure = error
                if is_outage(error):
                    return

    def _earlier_use(
        self, state: Transaction, collection: str, marks: list[Day], today: date
    ) -> list[int]:
        """What the state shows of the time before the app turned check-ins on."""
        days = {mark.date for mark in marks}
        for record in state.records:
            is_own = (record.url, record.collection) == (self.url, collection)
            if is_own and record.period and record.round:
                days.add(round_span(record.period, record.round)[0].date())
        return sorted(day.toordinal() for day in days if day < today)

    def _send_waiting(self, offer: Offer) -> Flow[None]:
        spec, server_time = offer.spec, offer.server_time
        while visits := self._waiting(spec.id):
            visit = visits.waiting[0]
            moment = _start(visit["day"])
            obstacle = offer.obstacle(moment)
            if spec.period and not obstacle and not _is_checked(visits, visit["day"], spec.period):
                # A server that has no check-ins refuses too.
                with suppress(RefusedError):
                    yield from self.server.check_in(spec.id, _body(spec, spec.period, visits))
            is_false = bool(obstacle and server_time and server_time < moment)
            self._finish(spec.id, visit, is_false)

    def _waiting(self, collection: str) -> Visits | None:
        with self.file.state.choices() as state:
            visits = storage.read(state).get((self.url, collection))
        return visits if visits and visits.waiting else None

    def _finish(self, collection: str, visit: Visit, is_false: bool) -> None:
        """A day that came from a clock far ahead must not count as use."""
        with self.file.state.transaction(write=True) as state, storage.changing(state) as saved:
            visits = saved.get((self.url, collection))
            # Another thread or process may have been first.
            if visits is None or visits.waiting[:1] != [visit]:
                return
            if is_false:
                visits.waiting.remove(visit)
            else:
                visits.settle_oldest()


def _add(visits: Visits, marks: list[Day], period: Period) -> None:
    known = {visit["day"] for visit in visits.waiting}
    for mark in marks:
        day = mark.date.toordinal()
        is_new = day not in known and all(earlier < day for earlier in visits.used)
        if is_new and not _is_checked(visits, day, period):
            labels = dict(mark.labels or {})
            visits.waiting.append(Visit(id=secrets.token_hex(16), day=day, labels=labels))
    visits.waiting.sort(key=lambda visit: visit["day"])
    while len(visits.waiting) > _MOST_WAITING:
        visits.settle_oldest()


def _is_checked(visits: Visits, day: int, period: Period) -> bool:
    if visits.checked is None:
        return False
    return _start(day) < span_at(period, _start(visits.checked))[1]


def _body(spec: Spec, period: Period, visits: Visits) -> dict[str, Any]:
    visit = visits.waiting[0]
    start, _ = span_at(period, _start(visit["day"]))
    earlier = [_start(day) for day in visits.used if _start(day) < start]
    return {
        "id": visit["id"],
        "round": round_at(period, start),
        "segment": values_of(spec.segment_name(visit["labels"])),
        "age": _rounds_between(period, earlier[0], start) if earlier else 0,
        "away": _rounds_between(period, earlier[-1], start) if earlier else None,
    }


def _rounds_between(period: Period, moment: datetime, start: datetime) -> int:
    rounds = 0
    while moment < start and rounds < OLDEST_AGE[period]:
        _, moment = span_at(period, moment)
        rounds += 1
    return rounds


def _start(day: int) -> datetime:
    return start_of(date.fromordinal(day))
