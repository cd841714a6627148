"""The course of a figure over the rounds: level stretches, with steps between them, or a slope.

One split into before and after cannot describe a spike: once it is over, the later side is still
the higher. So the rounds are cut into the stretches with the least Σ (x − level)²/variance, plus a
penalty for each cut (optimal partitioning, Jackson and others 2005). The last cut is the news.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Floats, Ints

WINDOW = 8
"""The most rounds that a change is set against."""
_CUT_PENALTY = 8.0
# A date is ruled out once it fits this much worse than the best.
_WORSE_DATE = 5.0
# A slope is gradual if it takes so many rounds. One that has ended has one more thing to fit.
_LEAST_SLOPE_ROUNDS = 5
_ENDED_SLOPE_PENALTY = 3.0
# A level is back where it was if it is within so many standard errors, or this share of the spike.
_BACK_ERRORS, _BACK_SHARE = 2.5, 0.2
_FADING_ERRORS = 1.7


class Series(NamedTuple):
    """By round, and then by key if there are several."""

    values: Floats
    weights: Floats
    """1/variance, or 0 where the value is unknown."""

    def of_key(self, key: int) -> "Series":
        return Series(self.values[:, key], self.weights[:, key])

    def within(self, rounds: range) -> "Series":
        chosen = slice(rounds.start, rounds.stop)
        return Series(self.values[chosen], self.weights[chosen])

    @property
    def weight(self) -> float:
        return max(float(self.weights.sum()), 1e-300)

    @property
    def level(self) -> float:
        return float(self.values @ self.weights) / self.weight

    @property
    def misfit(self) -> float:
        return float((self.values - self.level) ** 2 @ self.weights)

    def errors_from(self, other: "Series") -> float:
        """How many standard errors apart the two levels are."""
        return float(abs(self.level - other.level) / np.sqrt(1 / self.weight + 1 / other.weight))


class Course(NamedTuple):
    """How to tell a key's latest change. Rounds are given by their places."""

    before: range
    after: range
    since: int
    dates: range
    """The first rounds that fit about as well as `since`."""
    previous_step: int = 0
    """Where the level before it began; 0 if that is out of sight."""
    gradual: bool = False
    back_to_usual: bool = False
    fading: bool = False
    """Whether the last round has turned back, though not by enough for a cut of its own."""

    @classmethod
    def step(cls, series: Series, start: int, cut: int) -> "Course":
        """From the level that began at `start` to the one from `cut` on."""
        end = len(series.values)
        places = np.arange(start + 1, end)
        misfits = np.array(
            [
                series.within(range(start, place)).misfit + series.within(range(place, end)).misfit
                for place in places
            ]
        )
        fitting = [cut, *places[misfits <= misfits.min() + _WORSE_DATE].tolist()]
        dates = range(min(fitting), max(fitting) + 1)
        before = range(start, cut)[-WINDOW:]
        fading = _turns_back(series, before, range(cut, end))
        return cls(before, range(cut, end), cut, dates, start, fading=fading)


class Stretches:
    """The best cuts of every key."""

    def __init__(self, series: Series) -> None:
        self.series = series
        before_any = ((1, 0), (0, 0))
        self._weights = np.pad(series.weights.cumsum(axis=0), before_any)
        self._sums = np.pad((series.weights * series.values).cumsum(axis=0), before_any)
        # By number of rounds and key: where the last stretch of so many rounds starts.
        self._starts = np.zeros(self._sums.shape, np.int64)
        best = np.zeros(self._sums.shape)
        for end in range(1, len(best)):
            weights = np.maximum(self._weights[end] - self._weights[:end], 1e-300)
            explained = (self._sums[end] - self._sums[:end]) ** 2 / weights
            scores = best[:end] + explained - _CUT_PENALTY
            self._starts[end], best[end] = scores.argmax(axis=0), scores.max(axis=0)

    @property
    def last_cuts(self) -> Ints:
        """0 for a key with none."""
        found: Ints = self._starts[-1]
        return found

    @property
    def last_steps(self) -> Floats:
        """Their sizes, in standard errors."""
        cuts = self.last_cuts
        keys, ends = np.arange(cuts.size), np.full(cuts.size, len(self.series.values))

        def level(first: Ints, end: Ints) -> tuple[Floats, Floats]:
            weight = np.maximum(self._weights[end, keys] - self._weights[first, keys], 1e-300)
            return (self._sums[end, keys] - self._sums[first, keys]) / weight, 1 / weight

        after, after_variance = level(cuts, ends)
        before, before_variance = level(np.maximum(self._starts[cuts, keys], cuts - WINDOW), cuts)
        found: Floats = np.abs(after - before) / np.sqrt(after_variance + before_variance)
        return found

    def course(self, key: int) -> Course | None:
        """None where the key has kept one level."""
        series = self.series.of_key(key)
        bounds = [len(series.values)]
        while bounds[0]:
            bounds.insert(0, int(self._starts[bounds[0], key]))
        stretches = [range(start, end) for start, end in pairwise(bounds)]
        if len(stretches) == 1:
            return None
        step = Course.step(series, stretches[-2].start, stretches[-1].start)
        if _ends_a_spike(series, stretches):
            return step._replace(back_to_usual=True)
        return _slope(series, stretches) or step


def _turns_back(series: Series, before: range, after: range) -> bool:
    was, reached, last = map(series.within, (before, after[:-1], after[-1:]))
    is_nearer_before = abs(last.level - was.level) < abs(last.level - reached.level)
    return is_nearer_before and last.errors_from(reached) >= _FADING_ERRORS


def _ends_a_spike(series: Series, stretches: list[range]) -> bool:
    """Or a dip. It may have taken several steps, but was far shorter than the usual level."""
    now = series.within(stretches[-1])
    for place, earlier in enumerate(stretches[:-2]):
        usual = series.within(earlier)
        length = stretches[-1].start - earlier.stop
        # The first stretch may have begun long before the rounds at hand.
        if length > min(len(earlier) / (2 if place else 1), WINDOW):
            continue
        heights = [series.within(one).level - usual.level for one in stretches[place + 1 : -1]]
        left = abs(now.level - usual.level)
        is_one_sided = min(heights) > 2 * left or max(heights) < -2 * left
        is_small = left <= _BACK_SHARE * max(map(abs, heights))
        if is_one_sided and (is_small or now.errors_from(usual) <= _BACK_ERRORS):
            return True
    return False


def _slope(series: Series, stretches: list[range]) -> Course | None:
    """If one slope explains the last few stretches better than their steps do."""
    end, last = stretches[-1].stop, stretches[-1]
    step = series.within(last).level - series.within(stretches[-2]).level
    best, most_gained = None, 0.0
    for place, first in enumerate(stretches[:-1]):
        if end - first.start <= _LEAST_SLOPE_ROUNDS:
            break
        replaced = stretches[place:]
        of_steps = sum(series.within(one).misfit for one in replaced)
        slope = _Slope.fitted(series.within(range(first.start, end)))
        gained = of_steps + _CUT_PENALTY * (len(replaced) - 2) - slope.misfit
        # A last step that the slope does not explain is news of its own.
        unexplained = Series(slope.residuals[-len(last) :], series.within(last).weights)
        is_explained = unexplained.level**2 * unexplained.weight < _CUT_PENALTY
        if gained > most_gained and is_explained and slope.rise * step > 0:
            best, most_gained = slope.course(first.start, end), gained
    return best


class _Slope(NamedTuple):
    """Level up to the round `foot`, then straight to the round `top`, then level again."""

    foot: int
    top: int
    rise: float
    residuals: Floats
    misfit: float

    @classmethod
    def fitted(cls, series: Series) -> "_Slope":
        feet, tops, shapes = _shapes(len(series.values))
        values = series.values - series.level
        centred = shapes - (shapes @ series.weights / series.weight)[:, None]
        rises = centred @ (series.weights * values) / np.fmax(centred**2 @ series.weights, 1e-300)
        residuals = values - rises[:, None] * centred
        misfits = residuals**2 @ series.weights + _ENDED_SLOPE_PENALTY * (tops < values.size - 1)
        best = misfits.argmin()
        return cls(int(feet[best]), int(tops[best]), rises[best], residuals[best], misfits[best])

    def course(self, start: int, end: int) -> Course:
        """Its first and last quarters count towards the two sides, which may have little else."""
        foot, top = start + self.foot, start + self.top
        quarter = (top - foot) // 4
        before, after = range(start, foot + quarter + 1)[-WINDOW:], range(top - quarter, end)
        return Course(before, after, foot + 1, range(foot + 1, top + 1), start, gradual=True)


@cache
def _shapes(count: int) -> tuple[Ints, Ints, Floats]:
    """Every slope that fits into so many rounds, each from 0 to 1."""
    feet, tops = np.triu_indices(count, _LEAST_SLOPE_ROUNDS)
    climbed = (np.arange(count) - feet[:, None]) / (tops - feet)[:, None]
    return feet, tops, np.clip(climbed, 0, 1)
