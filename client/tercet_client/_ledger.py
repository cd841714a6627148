"""The rule of one report per server, collection and round."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Literal, NamedTuple

from tercet_client import _misfits, _schedules, _time
from tercet_client._budget import Budget
from tercet_client._consent import Consent
from tercet_client._errors import CollectionChangedError, RefusedError
from tercet_client._pairs import Fitted, Pairs, check, fit
from tercet_client._policy import Offer
from tercet_client._results import Ledger, LedgerEntry, Reason
from tercet_client._storage.state import State
from tercet_client._storage.transaction import Record, Transaction
from tercet_core import PairError, Spec
from tercet_core.specs.rounds import PERIODS, Period, round_at
from tercet_core.specs.segments import values_of

NewStatus = Literal["pending", "prepared"]
DISCARDED = Reason("discarded", None, "the participant opted out before the report was sent")


class Answer(NamedTuple):
    record: Record
    report: dict[str, Any]
    fitted: Fitted | None
    """None if the report had been made before."""


class Accountant:
    """Makes every report, and charges it to the budget."""

    def __init__(
        self,
        url: str,
        state: State,
        clock: _time.Clock,
        consent: Consent,
        budget: Budget,
        segment: Mapping[str, str],
    ) -> None:
        self._url, self._state, self._clock = url, state, clock
        self._consent, self._budget, self._segment = consent, budget, segment

    def answer(self, offer: Offer, pairs: Pairs, fitting: bool, status: NewStatus) -> Answer:
        """The current round's one report, safely on disk.

        The pairs come last, so that they decide nothing but whether they fit.
        """
        spec = offer.spec
        with self._state.transaction(write=True) as state:
            self._consent.require(state)
            _schedules.accept(state, self._url, spec)
            now = self._clock.now()
            round = _round_at(spec.period, now)
            if record := self.standing(state, spec.id, now):
                _check_unchanged(record, spec, round)
                if record.reason == DISCARDED:
                    raise RefusedError(DISCARDED.detail, code=DISCARDED.code)
                if status == "pending" and record.status in ("prepared", "refused"):
                    record = state.update(record._replace(status=status, refusal=None, reason=None))
                return Answer(record, state.report(record), None)
            if refusal := offer.obstacle(now):
                raise refusal
            self._budget.cost(spec, state.records, now)
            if fitting:
                return self.add(state, spec, round, self._segment, fit(spec, pairs), status)
            _misfits.check_allowed(state, self._url, spec, now)
            try:
                return self.add(state, spec, round, self._segment, check(spec, pairs), status)
            except PairError as error:
                _misfits.note(state, self._url, spec, now)
                misfit = error
        # Outside the transaction, which would otherwise undo the note.
        raise misfit

    def standing(self, state: Transaction, collection: str, *moments: datetime) -> Record | None:
        """The report whose round holds any of these moments.

        Each report's own period decides, so a change of period opens no new round.
        """
        self._state.catch_up(state, collection)
        periods: tuple[Period | None, ...] = (None, *PERIODS)
        rounds = {(period, _round_at(period, moment)) for period in periods for moment in moments}
        own = (r for r in state.records if (r.url, r.collection) == (self._url, collection))
        return next((r for r in own if (r.period, r.round) in rounds), None)

    def add(
        self,
        state: Transaction,
        spec: Spec,
        round: str | None,
        labels: Mapping[str, str],
        fitted: Fitted,
        status: NewStatus,
    ) -> Answer:
        """Make the report of a round that has none."""
        now = self._clock.now()
        record = Record(
            url=self._url,
            collection=spec.id,
            period=spec.period,
            round=round,
            fingerprint=spec.fingerprint,
            epsilon_units=self._budget.cost(spec, state.records, now),
            created_ms=_time.to_ms(now),
            status=status,
            revision=spec.revision,
            segment=spec.segment_name(labels),
        )
        (report,) = spec.perturb(fitted.population)
        return Answer(state.add(record, report), report, fitted)

    def ledger(self) -> Ledger:
        with self._state.transaction() as state:
            return Ledger(
                **self._budget.balance(state.records, self._clock.now()),
                opted_out=not self._consent.allows(state),
                consent=self._consent.status(state),
                entries=tuple(map(entry_of, state.records)),
            )


def entry_of(record: Record) -> LedgerEntry:
    return LedgerEntry(
        url=record.url,
        collection=record.collection,
        round=record.round,
        epsilon=record.epsilon,
        created=_time.from_ms(record.created_ms),
        status=record.status,
        refusal=record.refusal,
        reason=_reason(record),
        revision=record.revision,
        segment=values_of(record.segment),
    )


def _reason(record: Record) -> Reason | None:
    """An older SDK saves only a refusal's text, and leaves a newer one's reason in place."""
    said = re.fullmatch(r"(?P<detail>.*) \(HTTP (?P<status>\d+)\)", record.refusal or "")
    if said and record.reason is None:
        return Reason("refused", int(said["status"]), said["detail"])
    return None if record.status == "sent" else record.reason


def _check_unchanged(record: Record, spec: Spec, round: str | None) -> None:
    """Revisions differ in their fingerprints. One revision with two is another collection."""
    replaced = record.revision == spec.revision and record.fingerprint != spec.fingerprint
    if replaced or record.round != round:
        raise CollectionChangedError(
            f"the collection {spec.id!r} has changed since this participant answered "
            "it, so it is not answered again; a new collection needs a new id"
        )


def _round_at(period: Period | None, moment: datetime) -> str | None:
    return None if period is None else round_at(period, moment)
