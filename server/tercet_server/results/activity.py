"""Active, new and returning devices, from check-ins. These are exact counts, without noise.

A round's cells count its devices by `age`, the rounds since their first use, and by `away`, the
rounds since their previous use. The last row and the last column mean "that many or more".
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from tercet_core.arrays import Ints
from tercet_core.specs.rounds import OLDEST_AGE, Period, round_at, round_span
from tercet_server.results import coverage
from tercet_server.results.documents import Document
from tercet_server.results.scope import Scope, period_of
from tercet_server.storage.slices import Selection

_NEW = 0
_LEAST_AWAY_TO_RETURN = 2


class ActivityScope(Scope):
    """Check-ins come before reports, so here "latest" is the newest round that has check-ins."""

    def _last_rounds(self, count: int) -> list[str]:
        return list(self.snapshot.active_devices(Selection()))[-count:]


class Activity:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._period = period_of(scope.terms)
        self._most = OLDEST_AGE[self._period]
        # Of every segment: a round in which only others checked in is one with nobody here.
        self._known_rounds = list(scope.snapshot.active_devices(Selection()))
        self._cells: dict[str, Ints] = {}
        if chosen := list(scope.active):
            # A cohort is followed beyond the chosen rounds.
            span = chosen[0], self._later(chosen[-1], self._most)[-1]
            self._cells = scope.snapshot.check_in_cells(replace(scope.selection, rounds=(span,)))

    def rounds(self) -> list[Document]:
        return [self._round(name) for name in self._scope.active]

    def _round(self, name: str) -> Document:
        scope, cells = self._scope, self._cells[name]
        start, _ = round_span(self._period, name)
        return {
            "round": name,
            "round_start": start.date().isoformat(),
            "active": scope.active[name],
            "new": int(cells[_NEW].sum()),
            "returned": int(cells[:, _LEAST_AWAY_TO_RETURN:].sum()),
            "reports": scope.rounds[name],
            "heard_from": coverage.heard_from_in(scope, [name]),
            "provisional": scope.takes_reports(name),
        }

    @cached_property
    def distinct(self) -> int | None:
        """Each device counts in the first chosen round in which it was used."""
        chosen = list(self._scope.active)
        if not chosen:
            return 0 if self._known_rounds else None
        span = replace(self._scope.selection, rounds=((chosen[0], chosen[-1]),))
        if len(self._scope.snapshot.active_devices(span)) > len(chosen):
            return None  # A previous use may lie in a round that was left out.
        devices = 0
        for name in chosen:
            cells = self._cells[name]
            since_first = _rounds_between(self._period, chosen[0], name)
            if since_first >= self._most and cells[:, self._most].any():
                return None  # Its previous use may or may not lie in the range.
            devices += int(cells[_NEW].sum() + cells[:, since_first + 1 :].sum())
        return devices

    def retention(self) -> list[Document]:
        cohorts = []
        for name in self._scope.active:
            if new := int(self._cells[name][_NEW].sum()):
                # Devices can move into a segment, and a first check-in can be lost.
                retained = [min(1, devices / new) for devices in self._still_active(name)]
                cohorts.append({"round": name, "new": new, "retained": retained})
        return cohorts

    def _still_active(self, cohort: str) -> Iterator[int]:
        """The highest age is left out, as it holds older cohorts too."""
        for age, name in enumerate(self._later(cohort, self._most - 1), start=1):
            if name <= self._known_rounds[-1]:
                yield int(self._cells[name][age].sum()) if name in self._cells else 0

    def provisional_from(self) -> str | None:
        """The first round whose counts, and with them a cohort's share, can still grow."""
        return next(filter(self._scope.takes_reports, self._known_rounds), None)

    def notes(self) -> Iterator[str]:
        scope = self._scope
        if not self._known_rounds:
            yield "No device has checked in yet. Turn on the SDK's check_in option to count users."
            return
        yield "These are devices, not people. One whose storage was cleared counts as new."
        if self._known_rounds[0] in scope.active:
            yield (
                f"Check-ins began in {self._known_rounds[0]}. In the first rounds after an app "
                "turns them on, long-standing users can look new, and retention can be off."
            )
        if any(scope.rounds[name] > devices for name, devices in scope.active.items()):
            yield (
                "Some rounds have more reports than check-ins, so their counts are too low: not "
                "every version of the app checks in."
            )
        if scope.asked_segments:
            yield "A device counts in the segment that it is in at the time, which can change."
        if scope.active and self.distinct is None:
            yield (
                f"Distinct devices can be counted over up to {self._most} rounds in a row, such "
                "as the last 4."
            )

    def _later(self, name: str, count: int) -> list[str]:
        names = []
        for _ in range(count):
            _, end = round_span(self._period, name)
            name = round_at(self._period, end)
            names.append(name)
        return names


def _rounds_between(period: Period, first: str, last: str) -> int:
    start, end = (round_span(period, name)[0] for name in (first, last))
    if period == "month":
        return 12 * (end.year - start.year) + end.month - start.month
    return (end - start).days // (7 if period == "week" else 1)
