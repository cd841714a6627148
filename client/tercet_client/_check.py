"""Saying today what would go wrong when a round ends. Nothing here reports, spends or marks."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby

from tercet_client import _schedules
from tercet_client._budget import Budget
from tercet_client._errors import OptedOutError, RequestError, SpecError, StateError, reason_for
from tercet_client._flow import Flow
from tercet_client._ledger import Accountant
from tercet_client._pairs import KeyNames, Pairs, fit_weights
from tercet_client._policy import Offer
from tercet_client._reporter import NO_PERIOD
from tercet_client._results import CheckResult, Reason
from tercet_client._server import Server
from tercet_client._storage.totals import Day, Labels
from tercet_client._storage.totals_file import TotalsFile
from tercet_client._time import Clock, start_of
from tercet_core import PairError, Spec, checks
from tercet_core.specs.rounds import round_at
from tercet_core.specs.segments import OTHER

_OLD_TOTALS = "old totals count too, until their round is reported or opt_out() erases them"


class _Submitted(dict[str, Pairs]):
    """The latest pairs that `submit` was given, by collection. They stay out of a pickle."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Submitted, ()


@dataclass(frozen=True)
class Checker:
    url: str
    file: TotalsFile
    clock: Clock
    server: Server
    accountant: Accountant
    budget: Budget
    labels: Labels
    has_token: bool
    submitted: _Submitted = field(default_factory=_Submitted)

    def check(self, collection: str, noted: Collection[str]) -> Flow[CheckResult]:
        checks.collection_id(collection)
        try:
            with self.file.state.transaction(write=True) as state:
                state.try_writing()
            offer = yield from self.server.fetch(collection, 1)
            return (yield from self._inspect(offer, noted))
        except (StateError, OptedOutError, RequestError, SpecError) as error:
            reason = reason_for(error)
        if reason.code == "not-found":
            advice = f"{self.url} has no collection {collection!r}; check the id, or create it"
            reason = replace(reason, detail=advice)
        return CheckResult(collection=collection, problems=(reason,))

    def _inspect(self, offer: Offer, noted: Collection[str]) -> Flow[CheckResult]:
        spec, problems = offer.spec, []
        rounds = self._waiting_rounds(spec)
        if refusal := offer.obstacle(self.clock.now()):
            problems.append(refusal.reason)
        if spec.requires_token and not self.has_token:
            problems.append(_problem("token", "give the client an ingest token as `token`"))
        if self.has_token and not refusal:
            problems.extend((yield from self._try_token(spec)))
        if names := ", ".join(offer.linking_headers):
            advice = "keep them off Tercet's requests"
            problems.append(_problem("linkable", f"{names} can link reports; {advice}"))
        for other in (yield from self._unknown(spec.id, noted)):
            cause = f"the app has recorded to {other!r} today, which is no known collection"
            problems.append(_problem("unknown-collection", f"{cause}; check that id"))
        if spec.period is None and (spec.id in noted or rounds):
            problems.append(NO_PERIOD)
        if spec.id not in noted and any(rounds):
            advice = f"call record({spec.id!r}) without a key when the app starts"
            problems.append(_problem("not-in-use", f"{advice}, or every share will be too high"))
        left_out, clamped = _misfits(spec, [*rounds, self.submitted.get(spec.id, {})])
        caveat = f" ({_OLD_TOTALS})" if any(rounds) else ""
        if left_out:
            advice = f"mend their spelling, or add them to the collection{caveat}"
            problems.append(_problem("left-out", f"the keys in left_out will not count; {advice}"))
        if clamped:
            low, high = spec.weight_range
            cause = f"the keys in clamped have weights outside {low:g} to {high:g}"
            problems.append(_problem("clamped", f"{cause}; check their unit and `combine`{caveat}"))
        problems.extend(self._undeclared_labels(spec))
        if shortage := self._shortage(spec, noted):
            problems.append(_problem("budget", shortage))
        return CheckResult(
            collection=spec.id, problems=tuple(problems), left_out=left_out, clamped=clamped
        )

    def _try_token(self, spec: Spec) -> Flow[list[Reason]]:
        try:
            yield from self.server.try_token(spec)
        except RequestError as error:
            if error.problem in ("unauthenticated", "forbidden"):
                return [replace(error.reason, code="token")]
            return [error.reason]
        return []

    def _unknown(self, collection: str, noted: Collection[str]) -> Flow[list[str]]:
        """Other ids in use that may be misspelt. Only noted ones are asked for: no key decides."""
        today = self.clock.now().date()
        recorded = {day.collection for day in self.file.days(self.url) if day.date == today}
        others = sorted({*recorded, *noted} - {collection})
        with self.file.state.transaction(write=True) as state:
            known = _schedules.recall(state, self.url, others)
        unknown = []
        for other in others:
            if other not in known and not (other in noted and (yield from self._exists(other))):
                unknown.append(other)
        return unknown

    def _exists(self, collection: str) -> Flow[bool]:
        try:
            yield from self.server.fetch(collection, 1)
        except (RequestError, SpecError) as error:
            return reason_for(error).code != "not-found"
        return True

    def _waiting_rounds(self, spec: Spec) -> list[dict[str, float]]:
        """The pairs of each round that has been recorded, the current one too."""

        def round_of(day: Day) -> str | None:
            return spec.period and round_at(spec.period, start_of(day.date))

        days = [day for day in self.file.days(self.url) if day.collection == spec.id]
        if not days:
            return []
        with self.file.transaction() as totals:
            return [totals.pairs(its_days) for _, its_days in groupby(days, round_of)]

    def _undeclared_labels(self, spec: Spec) -> Iterator[Reason]:
        for label, value in sorted(self.labels.items()):
            if label not in spec.segments:
                cause = f"the collection has no label {label!r}, so it is not sent"
            elif value not in (*spec.segments[label], OTHER):
                cause = f"the label {label!r} has no value {value!r}, so it counts as {OTHER!r}"
            else:
                continue
            yield _problem("segment", f"{cause}; add it to the collection's segments")

    def _shortage(self, spec: Spec, noted: Collection[str]) -> str | None:
        now = self.clock.now()
        with self.file.state.transaction(write=True) as state:
            others = _schedules.recall(state, self.url, sorted(set(noted) - {spec.id}))
            answered = self.accountant.standing(state, spec.id, now) is not None
            return self.budget.shortage(spec, others.values(), answered, state.records, now)


def _misfits(spec: Spec, rounds: list[Pairs]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The keys that would be left out, and those that would be clamped."""
    names = KeyNames(spec)
    fittings = []
    for pairs in rounds:
        # `submit` has raised for what is no pairs at all.
        with suppress(PairError):
            fittings.append(fit_weights(spec, names, pairs))
    left_out = {str(key) for fitting in fittings for key in fitting.left_out}
    clamped = {str(key) for fitting in fittings for key in fitting.clamped}
    return tuple(sorted(left_out)), tuple(sorted(clamped))


def _problem(code: str, detail: str) -> Reason:
    return Reason(code, None, detail)
