"""Like for like: a round that is still filling, against what others had at the same age.

Keen users report first, so the shares of such a round run high. A report's age is the number of
whole days from the start of its round to its arrival.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tercet_core.estimation.comparison.caps import CapShares
from tercet_core.specs.terms import Part

# Where ages cannot be matched, at least this share of a filling round is taken to be missing. Its
# count alone cannot tell, since the app may have grown.
LEAST_MISSING = 0.25
# A round with less than this share of its side's reports cannot move the figures, and what others
# had at its age may be too little to estimate from.
_NEGLIGIBLE = 0.005
_NEARLY_ALL = 0.95


@dataclass(frozen=True)
class Round:
    name: str
    reports: int
    arrivals: Mapping[int, int] | None = None
    """The reports by age; None where that is unknown."""
    age: int | None = None
    """The latest age that is complete; None once the round takes no more reports."""
    caps: CapShares | None = None

    def reports_by(self, age: int) -> int:
        arrivals = self.arrivals or {}
        return sum(count for arrived, count in arrivals.items() if arrived <= age)

    def cut(self, age: int | None) -> "Cut":
        is_whole = age is None or max(self.arrivals or [0]) <= age
        return Cut(self.name, None if is_whole else age)

    @property
    def came_at_once(self) -> bool:
        """As from a replay, which may have run past midnight."""
        return bool(self.arrivals and max(self.arrivals) - min(self.arrivals) <= 1)


class Cut(NamedTuple):
    round: str
    age: int | None = None
    """Only the reports of at most this age; None for all."""


class Rounds(NamedTuple):
    """Rounds, oldest first, and how to read their counts."""

    rounds: Sequence[Round]
    read: Callable[[Sequence[Cut]], Iterable[Part]]
    read_among: Callable[[Sequence[Cut]], Iterable[Part]] | None = None
    """For a question: the same reports' counts of the one that it is asked among."""

    @property
    def whole(self) -> list[Cut]:
        return [Cut(one.name) for one in self.rounds]

    def people(self, cuts: Sequence[Cut]) -> int:
        """Those of the largest round. The other rounds may hold nobody else."""
        named = {one.name: one for one in self.rounds}
        counts = (
            named[name].reports if age is None else named[name].reports_by(age)
            for name, age in cuts
        )
        return max(counts, default=0)


class Matched(NamedTuple):
    """What to read on each side."""

    younger: list[Cut]
    older: dict[tuple[Cut, ...], float]
    """The older side at each age that the younger side has, with that age's share of the latter."""
    missing: float
    """The share of the younger side that is yet to report, in rounds that could not be matched."""


def match(younger: Sequence[Round], older: Sequence[Round]) -> Matched:
    younger_cuts: list[Cut] = []
    # For each way to read the older side, how many of the younger side's reports it stands against.
    reports_against: Counter[tuple[Cut, ...]] = Counter()
    missing = 0.0
    for one in younger:
        ages = [other.age for other in (one, *older) if other.age is not None]
        age = min(ages, default=None)
        peers = [] if age is None else _peers(one, older, age)
        if age is not None and peers:
            younger_cuts.append(one.cut(age))
            older_cuts = tuple(peer.cut(age) for peer in peers)
            reports_against[older_cuts] += one.reports_by(age)
        else:
            younger_cuts.append(Cut(one.name))
            older_cuts = tuple(Cut(other.name) for other in older)
            reports_against[older_cuts] += one.reports
            if age is not None:
                missing += _yet_to_report(one, older)

    total = reports_against.total()
    counted = {cuts: n for cuts, n in reports_against.items() if n >= _NEGLIGIBLE * total}
    counted_total = sum(counted.values())
    shares = {cuts: n / counted_total for cuts, n in counted.items()}
    return Matched(younger_cuts, shares, missing / (total + missing))


def reports_at_like_age(one: Round, older: Sequence[Round]) -> tuple[int, list[int]] | None:
    """Its count of reports, and those to set it against. None where it is too early to tell."""
    if one.age is not None and (peers := _peers(one, older, one.age)):
        return one.reports_by(one.age), [peer.reports_by(one.age) for peer in peers]
    if one.age is None or all(other.came_at_once for other in (one, *older)):
        return one.reports, [other.reports for other in older]
    return None


def _peers(one: Round, older: Sequence[Round], age: int) -> list[Round]:
    """The older rounds that show what `one` should look like at this age."""
    if not one.reports_by(age):
        return []
    return [other for other in older if other.reports_by(age) and _filled_alike(one, other)]


def _filled_alike(one: Round, other: Round) -> bool:
    """A round that came in one day says nothing of who is early in one that takes longer."""
    ages = list(other.arrivals or {})
    on_that_day = (one.arrivals or {}).get(ages[0], 0)
    return len(ages) > 1 or on_that_day >= _NEARLY_ALL * one.reports


def _yet_to_report(one: Round, older: Sequence[Round]) -> float:
    expected: float = max(other.reports for other in (one, *older))
    if not all(other.came_at_once for other in (one, *older)):
        expected = max(expected, one.reports / (1 - LEAST_MISSING))
    return expected - one.reports
