"""One crowd's rounds, read as splits into before and after, or as a series for each figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Floats
from tercet_core.estimation.comparison.ages import LEAST_MISSING, Round, Rounds, match
from tercet_core.estimation.comparison.differences import Caveats
from tercet_core.estimation.comparison.gaps import FigureName, Gap, gaps_between
from tercet_core.estimation.comparison.reader import Reader
from tercet_core.estimation.comparison.sides import Sample
from tercet_core.estimation.comparison.stretches import WINDOW, Series
from tercet_core.estimation.intervals import Figure
from tercet_core.estimation.inversion import or_zero

# With less than this share of the usual reports, a round has hardly begun.
_NEXT_TO_EMPTY = 0.05
# Fixed caps are alike if what they hide of a frequency can differ by no more than this.
_LIKE_CAPS = 0.01


class Split(NamedTuple):
    after: Sequence[Round]
    before: Sequence[Round]
    gaps: dict[FigureName, Gap]
    caveats: Caveats
    reports_after: float
    reports_before: float


@dataclass(frozen=True)
class Timeline:
    reader: Reader
    history: Rounds
    left_out: list[Round]
    """Filling rounds that would only blur every look. `history` has the others."""

    @classmethod
    def of(cls, reader: Reader, history: Rounds) -> "Timeline":
        kept: list[Round] = []
        left_out: list[Round] = []
        for one in history.rounds:
            if kept and one.age is not None and _is_too_early(one, kept[-WINDOW:]):
                left_out.append(one)
            else:
                kept.append(one)
        return cls(reader, history._replace(rounds=kept), left_out)

    @property
    def rounds(self) -> Sequence[Round]:
        return self.history.rounds

    def latest(self, count: int) -> "Timeline":
        return replace(self, history=self.history._replace(rounds=self.rounds[-count:]))

    def one_round_earlier(self) -> "Timeline":
        """Each round then had the age that the next has now, and so fewer reports."""
        rounds = []
        for one, later in pairwise(self.rounds):
            reports = 0 if later.age is None else one.reports_by(later.age)
            rounds.append(replace(one, age=later.age, reports=reports) if reports else one)
        return Timeline.of(self.reader, self.history._replace(rounds=rounds))

    def split(self, before: range, after: range) -> Split:
        later = self._within(after)
        alike = _under_like_caps(self._within(before).rounds, later.rounds[-1])
        one, other = self.reader.matched(later, later._replace(rounds=alike))
        gaps, caveats = gaps_between(one, other, same_crowd=True), Caveats.of(one, other)
        return Split(later.rounds, alike, gaps, caveats, one.reports, other.reports)

    def as_if_complete(self, split: Split) -> dict[FigureName, Gap]:
        """Its gaps, moved to start from all that the earlier rounds have received.

        At the age of a filling round their figures are higher, and would sink from day to day.
        """
        if split.after[-1].age is None:
            return split.gaps
        whole = _levels(self.reader.whole(self.history._replace(rounds=split.before)))
        moved = {}
        for name, gap in split.gaps.items():
            shift = or_zero(whole[name] - gap.second)
            moved[name] = gap._replace(first=gap.first + shift, second=gap.second + shift)
        return moved

    def series(self) -> dict[FigureName, Series]:
        by_round = [self._figures(place) for place in range(len(self.rounds))]
        found = {}
        for name in by_round[0]:
            values = np.array([figures[name].estimate for figures in by_round])
            variances = np.array([figures[name].variance for figures in by_round])
            is_known = np.isfinite(values + variances) & (variances > 0)
            weights = 1 / np.where(is_known, variances, np.inf)
            found[name] = Series(np.where(is_known, values, 0), weights)
        return found

    def _figures(self, place: int) -> dict[FigureName, Figure]:
        """One round's. While it fills, less what earlier rounds lost after that age."""
        own, before = self._within(range(place, place + 1)), self._within(range(place)[-WINDOW:])
        if self.rounds[place].age is None or not place:
            return self._departures(self.reader.whole(own))
        matched = match(own.rounds, before.rounds)
        [at_that_age] = matched.older
        peers = [cut._replace(age=None) for cut in at_that_age]
        figures = self._departures(self.reader.sample(own, matched.younger))
        early = self._departures(self.reader.sample(before, at_that_age))
        whole = self._departures(self.reader.sample(before, peers))
        for name, figure in figures.items():
            lost = or_zero(early[name].estimate - whole[name].estimate)
            figures[name] = figure._replace(estimate=figure.estimate - lost)
        return figures

    def _departures(self, sample: Sample) -> dict[FigureName, Figure]:
        """From the levels of all rounds together.

        One round seldom determines an average, so that is taken from its weight beyond the level.
        """
        share = np.clip(or_zero(self._overall["frequency"]), 0, 1)
        frequency = sample.frequency(share, with_loss=False)
        found: dict[FigureName, Figure] = {
            "frequency": Figure(frequency.estimate - share, frequency.variance)
        }
        for name, holders in sample.holders.items():
            level = self._overall[name]
            excess = holders.weight - level * holders.degree
            # A degree that noise has brought near 0 is no divisor.
            degree = np.maximum(holders.degree, share * sample.pooled.seen / 2)
            found[name] = Figure(excess, holders.variances.of_sum(-level, 1)).per(degree)
        return found

    @cached_property
    def _overall(self) -> dict[FigureName, Floats]:
        return _levels(self.reader.whole(self.history))

    def _within(self, places: range) -> Rounds:
        return self.history._replace(rounds=self.rounds[places.start : places.stop])


def _levels(sample: Sample) -> dict[FigureName, Floats]:
    found: dict[FigureName, Floats] = {"frequency": sample.pooled.frequencies.estimate}
    for name, average in sample.averages.items():
        found[name] = average
    return found


def _is_too_early(filling: Round, before: Sequence[Round]) -> bool:
    usual = median(one.reports for one in before)
    missing = match([filling], before).missing
    is_unmatched = missing > LEAST_MISSING or math.isclose(missing, LEAST_MISSING)
    return is_unmatched or filling.reports < _NEXT_TO_EMPTY * usual


def _under_like_caps(before: Sequence[Round], latest: Round) -> Sequence[Round]:
    """A move away from a fixed cap would otherwise blur every look until it has left the window."""
    alike = [
        one
        for one in before
        if one.caps and latest.caps and one.caps.unequal_loss(latest.caps) <= _LIKE_CAPS
    ]
    return alike or before
