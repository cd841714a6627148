"""First side minus second, for each figure of every key, before any is judged significant."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tercet_core.arrays import Bools, Floats
from tercet_core.estimation.comparison.sides import Average, Side
from tercet_core.estimation.intervals import Figure, Interval, Margin, Units
from tercet_core.estimation.inversion import or_zero
from tercet_core.estimation.questions import SHARES
from tercet_core.estimation.significance import normal_tail

FigureName = Literal["frequency", "mean", "typical", "conversion"]
InUnits = Callable[[Floats], Floats]
# Two measured losses differ if they are this many standard errors apart.
_LOSSES_DIFFER = 2.5


@dataclass(frozen=True)
class Difference:
    """First side minus second. Where a side is unknown it is NaN, and anything is possible."""

    estimate: Floats
    low: Floats
    high: Floats
    significant: Bools
    firm: Bools
    """Whether it passes a far stricter test too."""
    first: Floats
    second: Floats
    evidence: Floats
    """By how many standard errors it exceeds what caps and missing reports could explain."""


class Gap(NamedTuple):
    figure: Figure
    first: Floats
    second: Floats
    in_units: InUnits | None = None
    """For an average, which is compared in [−1, 1]: the way to the collection's units."""
    understated: Floats | float = 0.0
    """How much further from 0 the gap may be among all pairs."""
    crowd_variance: Floats | float = 0.0
    """For a frequency: the part of its variance that more rounds would not lessen."""
    rough: Bools | None = None
    """For a typical value: where that of either side is only an upper bound."""

    @property
    def p_values(self) -> Floats:
        """NaN where there is nothing to test."""
        known = ~np.isnan(self.figure.estimate)
        found = np.full(known.size, np.nan)
        found[known] = 2 * normal_tail(self.figure.evidence[known])
        return found

    def difference(self, z: float, significant: Bools, firm: Bools) -> Difference:
        first, second = self.ends
        low, high = self.limits(z)
        evidence = self.figure.evidence
        return Difference(first - second, low, high, significant, firm, first, second, evidence)

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The two sides, in the collection's units."""
        if self.in_units is None:
            return self.first, self.second
        return self.in_units(self.first), self.in_units(self.second)

    def limits(self, z: float) -> tuple[Floats, Floats]:
        interval = self.figure.interval(z)
        if self.in_units is None:
            return self._limits_of_shares(interval)
        return self._limits_in_units(interval, self.in_units)

    def _limits_of_shares(self, interval: Interval) -> tuple[Floats, Floats]:
        low = interval.low - np.where(self.first < self.second, self.understated, 0)
        high = interval.high + np.where(self.first > self.second, self.understated, 0)
        known = ~np.isnan(interval.estimate)
        return np.where(known, low, -1), np.where(known, high, 1)

    def _limits_in_units(self, interval: Interval, in_units: InUnits) -> tuple[Floats, Floats]:
        """On a curved scale, what a gap amounts to depends on where it lies, which is unsure."""
        middle = or_zero(self.first + self.second) / 2
        doubt = or_zero(interval.stderr) / 2
        lower, upper = middle - doubt, middle + doubt
        # An unknown gap can span the whole of [−1, 1], either way.
        least, most = np.fmax(interval.low, -2), np.fmin(interval.high, 2)
        low = np.minimum(_span(in_units, lower, least), _span(in_units, upper, least))
        high = np.maximum(_span(in_units, lower, most), _span(in_units, upper, most))
        return low, high


def _span(in_units: InUnits, middle: Floats, gap: Floats) -> Floats:
    """A gap in the collection's units, if it lies as near this middle as the range allows."""
    room = 1 - np.abs(gap) / 2
    middle = np.clip(middle, -room, room)
    return in_units(middle + gap / 2) - in_units(middle - gap / 2)


def gaps_between(one: Side, other: Side, *, same_crowd: bool = False) -> dict[FigureName, Gap]:
    """With `same_crowd`, the sides are one population at two times."""
    spec = one.spec
    cut_alike = same_crowd and _cut_alike(one, other)
    gaps: dict[FigureName, Gap] = {"frequency": _of_frequencies(one, other, cut_alike)}
    if spec.weights:
        gaps["mean"] = _of_averages("mean", one, other, Units(*spec.weight_range).mean)
    if spec.bands:
        typical = _of_averages("typical", one, other, spec.bands.weight_at)
        gaps["typical"] = typical._replace(rough=one.typical_is_bound | other.typical_is_bound)
    if one.samples[0].among:
        gaps["conversion"] = _of_averages("conversion", one, other, SHARES.mean)
    return gaps


def _cut_alike(one: Side, other: Side) -> bool:
    """Whether the same caps hide as much on both sides.

    In one crowd they then cannot make a change: a key is crowded out only as people come to hold
    more, which would raise the measured loss at least as much.
    """
    first, second = one.loss, other.loss
    doubt = _LOSSES_DIFFER * np.sqrt(first.variance + second.variance)
    within = np.atleast_1d(np.abs(first.amount - second.amount) <= doubt)
    # The first key is the oldest, so its loss is measured from all reports.
    return bool(within[:1].all()) and not one.caps.differs_from(other.caps)


def _of_frequencies(one: Side, other: Side, cut_alike: bool) -> Gap:
    first, second = one.frequency, other.frequency
    seen = [np.maximum(one.seen, 1), np.maximum(other.seen, 1)]
    overall = np.average([first, second], axis=0, weights=seen)
    common = np.clip(or_zero(overall), 0, 1)

    def figure(side: Side, versus: Side) -> Figure:
        found = side.frequency_figure(common, with_loss=not cut_alike)
        share = np.clip(found.estimate, 0, 1)
        hidden = side.caps.hidden_beyond(versus.caps)
        # Of those who are missing, none or all may hold the key.
        below = found.below.plus(Margin(side.missing * share))
        above = found.above.plus(Margin(side.missing * (1 - share) + hidden))
        return found._replace(below=below, above=above)

    gap = figure(one, other).minus(figure(other, one))
    understated = np.maximum((one.loss.amount + other.loss.amount) / 2, 0) if cut_alike else 0.0
    of_crowds = one.crowd_variance(common) + other.crowd_variance(common)
    return Gap(gap, first, second, understated=understated, crowd_variance=of_crowds)


def _of_averages(name: Average, one: Side, other: Side, in_units: InUnits) -> Gap:
    """Of the kept pairs. Only a difference between the sides' caps is allowed for."""
    first, second = one.average(name), other.average(name)
    common = (first + second) / 2
    found = one.average_figure(name, common).minus(other.average_figure(name, common))
    # Two bounds hold: how differently the caps weigh the participants, and how little they cut.
    shift = 2 * one.caps.mean_shift(other.caps)
    first_cut, second_cut = one.most_cut, other.most_cut
    below = np.fmin(shift, first_cut * (1 + first) + second_cut * (1 - second))
    above = np.fmin(shift, first_cut * (1 - first) + second_cut * (1 + second))
    widened = found._replace(
        below=found.below.plus(Margin(below)), above=found.above.plus(Margin(above))
    )
    return Gap(widened, first, second, in_units)
