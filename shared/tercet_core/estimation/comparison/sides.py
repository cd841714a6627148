"""One side of a comparison, as figures with the noise that a comparison must allow for.

The question is whether two groups differ by more than two draws from one population would. So
here, unlike in the estimates, who happened to take part counts as noise too. More rounds do not
lessen that part, since the same people come back with the same habits.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from tercet_core.arrays import Bools, Floats, Ints
from tercet_core.estimation.comparison.caps import CapShares
from tercet_core.estimation.intervals import Figure, Margin, Units, critical_value, fieller
from tercet_core.estimation.inversion import Holders, or_zero
from tercet_core.estimation.loss import KEPT_PAIRS
from tercet_core.estimation.pooling import Pooled
from tercet_core.estimation.questions import conversion_holders
from tercet_core.estimation.significance import significant_keys
from tercet_core.estimation.typical import typical_value
from tercet_core.specs.terms import Terms

Average = Literal["mean", "typical", "conversion"]
_UNIT_RANGE = Units(-1, 1)


@dataclass(frozen=True)
class Sample:
    """One set of reports. Averages are in [−1, 1]: a weight, a position or a conversion."""

    pooled: Pooled
    confidence: float
    people: float = math.inf
    """How many the reports are from, if some people sent several."""
    among: Pooled | None = None
    """For a question: the one that it is asked among, of the same reports."""
    same_reports: bool = False
    """Whether the other side is another key of these reports."""

    def frequency(self, common: Floats, *, with_loss: bool) -> Figure:
        """Noise grows with the frequency, so an unluckily low one is judged at the `common` one."""
        pooled = self.pooled if with_loss else replace(self.pooled, loss=Margin())
        reports = np.maximum(pooled.key_reports, 1)
        noise = np.maximum(pooled.variances.degree, pooled.degree_variance(common))
        variance = noise * self._inflation / reports**2 + self.crowd_variance(common)
        return pooled.frequencies._replace(variance=variance)

    def crowd_variance(self, common: Floats) -> Floats:
        """The part of a frequency's variance that comes from who took part."""
        pooled = self.pooled
        own = np.clip((or_zero(pooled.degree) + 2) / (pooled.seen + 4), 0, 1)
        if self.same_reports:
            # Whoever holds one key may avoid the other.
            spread = np.maximum(own, common)
        else:
            spread = np.maximum(own * (1 - own), common * (1 - common))
        found: Floats = spread * self._repeats / np.maximum(pooled.key_reports, 1)
        return found

    @cached_property
    def averages(self) -> dict[Average, Floats]:
        """NaN where the reports do not determine one."""
        z = critical_value(self.confidence)
        found = {}
        for name, holders in self.holders.items():
            held = self._held
            if self.among and name == "conversion":
                held = significant_keys(self.among, self.confidence)
            found[name] = fieller(*holders, _UNIT_RANGE, z, held).estimate
        return found

    @cached_property
    def typical_is_bound(self) -> Bools:
        bands, banded = self.pooled.spec.bands, self.pooled.banded
        assert bands
        assert banded
        return typical_value(bands, banded, critical_value(self.confidence), self._held).is_bound

    @cached_property
    def _held(self) -> Bools:
        return significant_keys(self.pooled, self.confidence)

    def average_figure(self, name: Average, common: Floats, missing: float) -> Figure:
        """The pair of a participant who is unseen or `missing` can have any weight."""
        pooled = self.pooled
        holders, average = self.holders[name], self.averages[name]
        degree = np.where(holders.degree > 0, holders.degree, np.nan)
        variances = holders.variances
        noise = np.maximum(variances.of_sum(-average, 1), variances.of_sum(-common, 1))
        # The noise of a weight takes in how the holders differ, as if each had reported once.
        uncounted = self._repeats if name == "conversion" else self._repeats - 1
        noise += uncounted * degree * self._spread(name, average)
        unknown = pooled.key_reports / (1 - missing) - pooled.seen
        share = unknown / (degree + unknown)
        below, above = Margin(share * (1 + average)), Margin(share * (1 - average))
        return Figure(average, noise * self._inflation / degree**2, below, above)

    def most_cut(self) -> Floats:
        """The largest share of a key's pairs that the caps may have cut."""
        lost = self.pooled.at_worst().loss
        z = critical_value(self.confidence)
        cut = np.maximum(lost.amount, 0) + z * np.sqrt(lost.variance)
        degree = self.pooled.degree
        found: Floats = cut / (np.where(degree > 0, degree, np.nan) + cut)
        return found

    def _spread(self, name: Average, average: Floats) -> Floats:
        """The variance of the figure among the holders. Without bands, the most that it can be."""
        bands, banded = self.pooled.spec.bands, self.pooled.banded
        if not (bands and banded) or name == "conversion":
            return 1 - average**2
        edges = bands.unit_edges if name == "mean" else np.linspace(-1, 1, bands.count + 1)
        mean_square = np.fmin(banded.profile.mean_square(edges), 1)
        found: Floats = np.maximum(mean_square - average**2, 0)
        return found

    @property
    def _repeats(self) -> Floats:
        """How many reports a person sent."""
        return np.maximum(self.pooled.key_reports / max(self.people, 1), 1)

    @property
    def holders(self) -> dict[Average, Holders]:
        found: dict[Average, Holders] = {}
        if self.pooled.spec.weights:
            found["mean"] = self.pooled.holders
        if self.pooled.banded:
            found["typical"] = self.pooled.banded.positions
        if self.among:
            found["conversion"] = conversion_holders(self.among, self.pooled)
        return found

    @cached_property
    def _inflation(self) -> Floats | float:
        """1 + the most that two keys' estimates are correlated, negatively."""
        if not self.same_reports:
            return 1.0
        correlation = self.pooled.noise.overlap / np.fmax(self.pooled.variances.degree, 1e-300)
        return 1 + np.minimum(correlation, 1)


@dataclass(frozen=True)
class Side:
    """One sample, or a weighted average of the same rounds at several ages."""

    samples: Sequence[Sample]
    shares: Sequence[float] = (1.0,)
    missing: float = 0.0
    """The share of participants who are yet to report, and may differ from the rest."""
    keys: Ints | None = None
    """Those to compare, if not all."""

    @property
    def spec(self) -> Terms:
        return self.samples[0].pooled.spec

    @property
    def reports(self) -> float:
        return sum(share * sample.pooled.reports for sample, share in self._weighted)

    @property
    def seen(self) -> Floats:
        return self._blend(sample.pooled.seen for sample in self.samples)

    @property
    def frequency(self) -> Floats:
        return self._blend(sample.pooled.frequencies.estimate for sample in self.samples)

    def frequency_figure(self, common: Floats, *, with_loss: bool) -> Figure:
        common = self._for_every_key(common)
        figures = [sample.frequency(common, with_loss=with_loss) for sample in self.samples]
        return self._blend_figures(figures)

    def crowd_variance(self, common: Floats) -> Floats:
        common = self._for_every_key(common)
        return self._blend_variances(sample.crowd_variance(common) for sample in self.samples)

    def average_figure(self, name: Average, common: Floats) -> Figure:
        common = self._for_every_key(common)
        figures = [sample.average_figure(name, common, self.missing) for sample in self.samples]
        return self._blend_figures(figures)

    def average(self, name: Average) -> Floats:
        return self._blend(sample.averages[name] for sample in self.samples)

    @property
    def typical_is_bound(self) -> Bools:
        flags = (sample.typical_is_bound.astype(np.float64) for sample in self.samples)
        return self._blend(flags) > 0

    @property
    def most_cut(self) -> Floats:
        return self._blend(sample.most_cut() for sample in self.samples)

    @cached_property
    def caps(self) -> CapShares:
        counts = (
            (revision.terms, share * revision.reports)
            for sample, share in self._weighted
            for revision in sample.pooled.revisions
        )
        return CapShares.of(self.spec, counts)

    @cached_property
    def loss(self) -> Margin:
        """The most that the caps hide of a frequency, as far as that is measured."""
        pools = [sample.pooled for sample in self.samples]
        losses = [pooled.loss.times(1 / np.maximum(pooled.key_reports, 1)) for pooled in pools]
        return self._blend_margins(losses)

    @property
    def has_unmeasured_loss(self) -> bool:
        return any(sample.pooled.covers == KEPT_PAIRS for sample in self.samples)

    def _for_every_key(self, of_compared: Floats) -> Floats:
        if self.keys is None:
            return of_compared
        values = np.zeros(self.samples[0].pooled.seen.size)
        values[self.keys] = of_compared
        return values

    def _blend_figures(self, figures: Sequence[Figure]) -> Figure:
        return Figure(
            self._blend(figure.estimate for figure in figures),
            self._blend_variances(figure.variance for figure in figures),
            self._blend_margins([figure.below for figure in figures]),
            self._blend_margins([figure.above for figure in figures]),
        )

    def _blend(self, values: Iterable[Floats | float]) -> Floats:
        """The weighted average of one value for each sample."""
        total = np.zeros(self.samples[0].pooled.seen.size)
        for value, share in zip(values, self.shares, strict=True):
            total += share * value
        return total if self.keys is None else total[self.keys]

    def _blend_margins(self, margins: Sequence[Margin]) -> Margin:
        amount = self._blend(margin.amount for margin in margins)
        return Margin(amount, self._blend_variances(margin.variance for margin in margins))

    def _blend_variances(self, variances: Iterable[Floats | float]) -> Floats:
        """The samples share reports, so it is their standard errors that add."""
        return self._blend(np.sqrt(np.maximum(variance, 0)) for variance in variances) ** 2

    @property
    def _weighted(self) -> list[tuple[Sample, float]]:
        return list(zip(self.samples, self.shares, strict=True))
