"""The smallest change that a comparison would find, with the reports that it has or with more."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Floats, Ints
from tercet_core.estimation.comparison.gaps import FigureName, Gap
from tercet_core.estimation.intervals import Figure, Margin

POWER = 0.8
"""A change counts as one that would be found if it is found this often."""
YARDSTICK = 0.05
"""The change for which results say how many more rounds it needs."""
_LEADING_KEYS = 5


class Sensitivity(NamedTuple):
    gap: Figure
    """Of the frequencies of some leading keys. The middle one stands for them."""
    crowd_variance: Floats
    """The part of its variance that comes from who takes part."""
    level: float
    """The p-value that a lone change must reach."""
    first_reports: float
    second_reports: float

    @classmethod
    def of(
        cls, gaps: Mapping[FigureName, Gap], level: float, first: float, second: float
    ) -> "Sensitivity | None":
        """None where no change of any size would be found."""
        gap = gaps["frequency"]
        known = np.flatnonzero(~np.isnan(gap.figure.estimate))
        if not known.size:
            return None
        popularity = (gap.first + gap.second)[known]
        leading = known[np.argsort(-popularity)[:_LEADING_KEYS]]
        of_leaders = Figure(
            estimate=np.zeros(leading.size),
            variance=gap.figure.variance[leading],
            below=_only(gap.figure.below, leading),
            above=_only(gap.figure.above, leading),
        )
        found = cls(of_leaders, np.asarray(gap.crowd_variance)[leading], level, first, second)
        return found if found.smallest_change < 1 else None

    @property
    def smallest_change(self) -> float:
        return self.with_reports(self.first_reports, self.second_reports)

    def with_reports(self, first: float, second: float) -> float:
        """The smallest change, were the same people to send this many reports on each side."""
        scale = (1 / first + 1 / second) / (1 / self.first_reports + 1 / self.second_reports)
        gap = self.gap
        # More reports shrink the noise, but not what a cap can hide, nor who the people are.
        scaled = Figure(
            estimate=gap.estimate,
            variance=scale * (gap.variance - self.crowd_variance) + self.crowd_variance,
            below=Margin(gap.below.amount, scale * gap.below.variance),
            above=Margin(gap.above.amount, scale * gap.above.variance),
        )
        reach = scaled.interval(errors_needed(self.level))
        return float(np.median(np.maximum(reach.high, -reach.low)))


def errors_needed(level: float) -> float:
    """How many standard errors a change must have to reach this p-value with the chance `POWER`."""
    return NormalDist().inv_cdf(POWER) - NormalDist().inv_cdf(level / 2)


def _only(margin: Margin, keys: Ints) -> Margin:
    return Margin(np.asarray(margin.amount)[keys], np.asarray(margin.variance)[keys])
