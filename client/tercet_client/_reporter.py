"""Turning each finished round of `record` into one report.

Everything here but the contents of a report follows from the marks, never from the totals.
"""

import secrets
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import reduce

from tercet_client import _schedules, _shared_totals
from tercet_client._ageing import erase_overdue
from tercet_client._consent import Consent
from tercet_client._errors import (
    BudgetError,
    OptedOutError,
    RefusedError,
    SpecError,
    UnavailableError,
    reason_for,
)
from tercet_client._flow import Flow
from tercet_client._ledger import Accountant
from tercet_client._offers import Offers
from tercet_client._pairs import fit
from tercet_client._policy import Offer, deadline
from tercet_client._results import Reason, RecordedRound
from tercet_client._schedules import Schedule
from tercet_client._storage.totals import Day, agreed
from tercet_client._storage.totals_file import TotalsFile
from tercet_client._storage.transaction import Transaction
from tercet_client._time import Clock, span_at, start_of
from tercet_core import PairError
from tercet_core.specs.rounds import CLOCK_SKEW, Period, round_at

_TOO_LATE = Reason("too-late", None, "the round ended too long ago to be reported")
_ANSWERED = Reason("already-answered", None, "the round already has its report")
_NOT_OVER = Reason("clock-wrong", None, "by the server's clock the round has not ended yet")
NO_PERIOD = Reason("no-period", None, "record needs a collection with a period; use submit")


@dataclass
class Progress:
    """What one flush has done so far, which stands if the storage then fails."""

    rounds: dict[tuple[str, str | None], RecordedRound] = field(default_factory=dict)

    def add(self, outcome: RecordedRound) -> None:
        self.rounds[outcome.collection, outcome.round] = outcome

    def skip(self, collection: str, round: str | None, reason: Reason) -> None:
        self.add(RecordedRound(collection=collection, round=round, reason=reason))

    @property
    def recorded(self) -> tuple[RecordedRound, ...]:
        return tuple(sorted(self.rounds.values(), key=lambda r: (r.collection, r.round or "")))


@dataclass(frozen=True)
class _Round:
    offer: Offer
    period: Period
    name: str
    start: datetime
    end: datetime


class Reporter:
    def __init__(
        self,
        url: str,
        file: TotalsFile,
        clock: Clock,
        consent: Consent,
        accountant: Accountant,
    ) -> None:
        self._url, self._file, self._state, self._clock = url, file, file.state, clock
        self._consent, self._accountant = consent, accountant

    def marked(self) -> set[str]:
        """The collections that have a round to report, now or later."""
        return {day.collection for day in self._file.days(self._url) if day.marked}

    def flush(self, noted: Collection[str], offers: Offers, progress: Progress) -> Flow[None]:
        with self._state.choices() as choices:
            if not self._consent.keeps_totals(choices):
                return
            today = self._clock.now().date()
            _shared_totals.move_in(self._file, self._url, {*noted, *self.marked()}, today)
        if not self._file.exists():
            return
        collections = sorted(self.marked())
        with self._state.transaction(write=True) as state:
            schedules = _schedules.recall(state, self._url, collections)
        waiting: dict[str, list[_Round]] = {}
        with suppress(OptedOutError):
            for collection in collections:
                schedule = schedules.get(collection)
                rounds = yield from self._finished(collection, schedule, offers, progress)
                if rounds:
                    waiting[collection] = rounds
            self._report_in_turns(waiting, progress)
            # Last, so that the server's clock and newest grace have had their say.
            self._erase_overdue(progress)

    def _finished(
        self, collection: str, schedule: Schedule | None, offers: Offers, progress: Progress
    ) -> Flow[list[_Round]]:
        """The marked rounds that are over, oldest first, under the newest spec."""
        days = self._days(collection)
        if schedule and not self._ended(schedule.period, days):
            return []
        # No report is made from the saved spec: it might not arrive in time to count.
        try:
            offer = yield from offers.get(collection)
        except (UnavailableError, RefusedError, SpecError) as error:
            progress.skip(collection, None, reason_for(error))
            if schedule and reason_for(error).code == "not-found":
                # It was deleted. One that was never seen may only be waiting to be created.
                self._file.erase(days)
            return []
        period = offer.spec.period
        if period is None:
            progress.skip(collection, None, NO_PERIOD)
            self._file.erase(days)
            return []
        return [
            _Round(offer, period, round_at(period, start), start, end)
            for start, end in self._ended(period, days)
        ]

    def _ended(self, period: Period, days: list[Day]) -> list[tuple[datetime, datetime]]:
        spans = {span_at(period, start_of(day.date)) for day in days if day.marked}
        return sorted((start, end) for start, end in spans if end <= self._clock.now())

    def _report_in_turns(self, waiting: dict[str, list[_Round]], progress: Progress) -> None:
        """The collection that has waited longest goes first, so all share a short budget."""
        while waiting:
            with self._state.transaction(write=True) as state:
                self._consent.require(state)
                collection = self._next_in_turn(state, waiting)
                round = waiting[collection].pop(0)
                outcome, done = self._report(state, round)
            if outcome:
                progress.add(outcome)
            if done:
                self._erase(round)
            if not waiting[collection]:
                del waiting[collection]

    def _next_in_turn(self, state: Transaction, collections: Iterable[str]) -> str:
        numbers = {r.collection: r.number for r in state.records if r.url == self._url}
        latest = {collection: numbers.get(collection, 0) for collection in collections}
        oldest = min(latest.values())
        return secrets.choice([name for name, number in latest.items() if number == oldest])

    def _report(self, state: Transaction, round: _Round) -> tuple[RecordedRound | None, bool]:
        """The outcome, and whether the round's totals are done with.

        There is no outcome if another thread or process has dealt with the round meanwhile.
        """
        spec = round.offer.spec

        def skipped(reason: Reason) -> RecordedRound:
            return RecordedRound(collection=spec.id, round=round.name, reason=reason)

        days = [day for day in self._days(spec.id) if round.start <= start_of(day.date) < round.end]
        marks = [day for day in days if day.marked]
        if not marks:
            return None, False
        if self._accountant.standing(state, spec.id, *(start_of(day.date) for day in marks)):
            return skipped(_ANSWERED), True
        if obstacle := self._obstacle(round):
            reason, is_final = obstacle
            return skipped(reason), is_final
        with self._file.transaction() as totals:
            pairs = totals.pairs(days)
        labels = reduce(agreed, (day.labels or {} for day in marks))
        try:
            fitted = fit(spec, pairs)
            self._accountant.add(state, spec, round.name, labels, fitted, "pending")
        except (BudgetError, PairError) as error:
            # The budget may renew before the round's grace is over.
            return skipped(reason_for(error)), not isinstance(error, BudgetError)
        made = RecordedRound(
            collection=spec.id, round=round.name, left_out=fitted.left_out, clamped=fitted.clamped
        )
        return made, True

    def _obstacle(self, round: _Round) -> tuple[Reason, bool] | None:
        """Why a report could not count, and whether that is certain."""
        offer, server_time = round.offer, round.offer.server_time
        if offer.closed:
            return offer.closure().reason, True
        closes = deadline(offer.spec, round.period, round.start)
        if server_time is None:
            return (_TOO_LATE, False) if self._clock.now() >= closes else None
        if server_time >= closes:
            return _TOO_LATE, True
        if server_time + CLOCK_SKEW < round.end:
            return _NOT_OVER, False
        return None

    def _erase(self, round: _Round) -> None:
        """Earlier rounds without a mark go too, since nothing else looks at them."""
        days_by_start: dict[datetime, list[Day]] = defaultdict(list)
        for day in self._days(round.offer.spec.id):
            start, _ = span_at(round.period, start_of(day.date))
            days_by_start[start].append(day)
        done = []
        for start, days in days_by_start.items():
            is_marked = any(day.marked for day in days)
            if start == round.start or (start < round.start and not is_marked):
                done += days
        self._file.erase(done)

    def _erase_overdue(self, progress: Progress) -> None:
        with self._state.choices() as state:
            self._consent.require(state)
            with self._file.transaction() as totals:
                totals.note_use(self._clock.now().date())
                erased = erase_overdue(totals, state)
            for day in erased:
                schedule = _schedules.saved(state, day.url, day.collection)
                if schedule and day.marked and day.url == self._url:
                    name = round_at(schedule.period, start_of(day.date))
                    progress.skip(day.collection, name, _TOO_LATE)

    def _days(self, collection: str) -> list[Day]:
        return [day for day in self._file.days(self._url) if day.collection == collection]
