"""Finds the keys that changed, and tells each change by the key's course.

One round against the last finds only large changes. So the latest 1, 2, … 8 rounds are each set
against up to 8 before them, and the limit on false discoveries allows for all those looks.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np

from tercet_core.arrays import Floats
from tercet_core.estimation.comparison.discoveries import (
    FIRM,
    discoveries,
    error_rates,
    tested_count,
)
from tercet_core.estimation.comparison.gaps import FigureName, Gap
from tercet_core.estimation.comparison.stretches import WINDOW, Course, Stretches
from tercet_core.estimation.comparison.timeline import Split, Timeline
from tercet_core.estimation.significance import normal_tail

HISTORY = 3 * WINDOW
"""The rounds to read. The looks see a change for two windows, and it is set against a third."""
# The tests must leave some room, since chance is only roughly normal. And eight looks overlap so
# much that they are wrong as often as 6.5 independent ones.
_ROOM, _MOST_LOOKS = 1.3, 7
_EAGER_ALLOWANCE = 2.2
# A last step that the looks missed counts too, as one of this many times as many looks.
_STRICTER = 5
# A course whose own gap is fewer standard errors than this may come from a change of the caps.
_LEAST_EVIDENCE = 2.0


@dataclass(frozen=True)
class Change:
    key: int
    figure: FigureName
    since: str
    dates: Sequence[str]
    """The rounds in which it may have come; for a gradual one, those that it took."""
    previous_step: str | None
    """Where the level before it began, if that is in sight."""
    before: float
    after: float
    low: float
    high: float
    """Of after minus before. Widened, since a change that was picked out tends to look large."""
    size: float
    """As a share of the figure's scale."""
    firm: bool
    gradual: bool
    back_to_usual: bool
    fading: bool
    """Whether the latest round suggests that it is over."""
    rough: bool
    """Whether it is of a typical value that is only a bound, so that its size is unknown."""
    new: bool = True

    @property
    def rises(self) -> bool:
        return self.low + self.high > 0

    def follows(self, other: "Change") -> bool:
        """Whether it starts from the level that the other reached, and so is a further step."""
        if self.previous_step is None:
            return False
        reached = other.dates[-1] if other.gradual else other.since
        return other.dates[0] <= self.previous_step and reached < self.since


def allowances(looks: int, *, eager: bool = False) -> list[float]:
    """What each look's p-value is multiplied by, for being one of so many. The shortest first.

    An `eager` search favours the first look, so that a change shows in its first round.
    """
    alike = min(_ROOM * looks, _MOST_LOOKS)
    if not eager or alike <= _EAGER_ALLOWANCE:
        return [alike] * looks
    left_for_others = 1 - 1 / _EAGER_ALLOWANCE
    return [_EAGER_ALLOWANCE] + [(alike - 1) / left_for_others] * (looks - 1)


class Search:
    def __init__(
        self,
        timeline: Timeline,
        error_rate: float,
        release: str | None = None,
        *,
        eager: bool = False,
    ) -> None:
        """With a `release`, there is one look: the rounds from it on, against those before."""
        self.timeline, self._error_rate, self._release = timeline, error_rate, release
        self._names = names = [one.name for one in timeline.rounds]
        # Where the later side can start, the latest first.
        starts = list(reversed(range(1, len(names))))
        if release:
            starts = [i for i in starts if names[i - 1] < release <= names[i]]
        self._starts = starts[:WINDOW]
        self._split = lru_cache(2 * WINDOW)(timeline.split)
        self.looks = [self._split(*self._sides(start)) for start in self._starts]
        self._allowances = allowances(len(self.looks), eager=eager)

    def lone_level(self, name: FigureName, split: Split) -> float:
        """The p-value that a look as long as this one must reach if no other key changed."""
        allowance = self._allowances[: len(split.after)][-1]
        return self._rate(name) / (tested_count(self._of_looks[name]) * allowance)

    def changes(self) -> list[Change]:
        if not self.looks:
            return []
        return [change for name in self._of_looks for change in self._changes_of(name)]

    def _changes_of(self, name: FigureName) -> Iterator[Change]:
        of_looks = self._of_looks[name]
        # The series allows for no caps, so it only suggests which steps to test.
        suggested = discoveries(self._with_steps(name, self._of_last_steps(name)), self._rate(name))
        courses = self._courses(name, np.flatnonzero(suggested).tolist())
        of_courses = np.ones(of_looks.size)
        for split, keys in self._by_split(courses):
            of_courses[keys] = split.gaps[name].p_values[keys]
        p_values = self._with_steps(name, of_courses)
        found = discoveries(p_values, self._rate(name)) & suggested
        if not found.any():
            return

        courses = {key: course for key, course in courses.items() if found[key]}
        firm_rate = self._rate(name) * min(FIRM / (1 - self.timeline.reader.confidence), 1)
        firm_level = firm_rate / tested_count(of_looks)
        firm = np.maximum(p_values, self._allowances[0] * of_courses) <= firm_level
        for split, keys in self._by_split(courses):
            gap = self.timeline.as_if_complete(split)[name]
            # Benjamini and Yekutieli's level, at which intervals still cover after the selection.
            level = self.lone_level(name, split) * len(courses)
            limits = gap.limits(-NormalDist().inv_cdf(level / 2))
            for key in keys:
                yield self._told(name, key, courses[key], gap, limits, firm=bool(firm[key]))

    def _with_steps(self, name: FigureName, of_steps: Floats) -> Floats:
        """Each key's p-value, from its looks and its last step."""
        allowed = _STRICTER * self._allowances[-1] * of_steps
        return np.minimum(self._of_looks[name], np.fmin(allowed, 1))

    def _of_last_steps(self, name: FigureName) -> Floats:
        """P-values. A step that is older than the looks has had its chance."""
        if self._release:
            return np.ones(self._of_looks[name].size)
        stretches = self._stretches[name]
        is_recent = stretches.last_cuts >= self._starts[-1]
        return np.where(is_recent, 2 * normal_tail(stretches.last_steps), 1)

    def _courses(self, name: FigureName, keys: list[int]) -> dict[int, Course]:
        """By the stretches, or else by the clearest look. A change that is long past has none."""
        if self._release:
            [start] = self._starts
            return dict.fromkeys(keys, Course(*self._sides(start), start, range(start, start + 1)))
        stretches = self._stretches[name]
        courses = {key: course for key in keys if (course := stretches.course(key))}
        borne_out = set()
        for split, alike in self._by_split(courses):
            evidence = split.gaps[name].figure.evidence
            borne_out |= {key for key in alike if evidence[key] >= _LEAST_EVIDENCE}
        clearest = np.argmax([look.gaps[name].figure.evidence for look in self.looks], axis=0)
        for key in set(keys) - borne_out:
            courses[key] = Course.step(stretches.series.of_key(key), 0, self._starts[clearest[key]])
        return {
            key: course
            for key, course in courses.items()
            if len(course.after) <= (WINDOW if course.back_to_usual else HISTORY - WINDOW)
        }

    def _by_split(self, courses: Mapping[int, Course]) -> Iterator[tuple[Split, list[int]]]:
        keys_by_sides = defaultdict(list)
        for key, course in courses.items():
            keys_by_sides[course.before, course.after].append(key)
        for sides, keys in keys_by_sides.items():
            yield self._split(*sides), keys

    def _told(
        self,
        name: FigureName,
        key: int,
        course: Course,
        gap: Gap,
        limits: tuple[Floats, Floats],
        *,
        firm: bool,
    ) -> Change:
        ends = np.array([gap.first[key], gap.second[key]])
        after, before = gap.in_units(ends) if gap.in_units else np.clip(ends, 0, 1)
        low, high = min(limits[0][key], after - before), max(limits[1][key], after - before)
        rises = ends[0] > ends[1]
        return Change(
            key=key,
            figure=name,
            since=self._names[course.since],
            dates=[self._names[place] for place in course.dates],
            previous_step=self._names[course.previous_step] if course.previous_step else None,
            before=float(before),
            after=float(after),
            low=float(max(low, 0) if rises else low),
            high=float(high if rises else min(high, 0)),
            size=float(abs(ends[0] - ends[1]) / 2 if gap.in_units else abs(after - before)),
            firm=firm,
            gradual=course.gradual,
            back_to_usual=course.back_to_usual,
            fading=course.fading,
            rough=bool(gap.rough is not None and gap.rough[key]),
        )

    def _sides(self, start: int) -> tuple[range, range]:
        return range(start)[-WINDOW:], range(start, len(self._names))

    def _rate(self, name: FigureName) -> float:
        return error_rates(self._of_looks, self._error_rate)[name]

    @cached_property
    def _of_looks(self) -> dict[FigureName, Floats]:
        """P-values. Each key is judged by its clearest look, and pays for having had several."""
        looks = list(zip(self.looks, self._allowances, strict=True))
        return {
            name: np.fmin.reduce([allowance * one.gaps[name].p_values for one, allowance in looks])
            for name in self.looks[0].gaps
        }

    @cached_property
    def _stretches(self) -> dict[FigureName, Stretches]:
        return {name: Stretches(series) for name, series in self.timeline.series().items()}
