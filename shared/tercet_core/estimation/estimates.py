"""Everything served for each key, in the collection's units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tercet_core.arrays import Bools, Floats, Ints
from tercet_core.estimation.answers import answer_shares
from tercet_core.estimation.columns import by_block
from tercet_core.estimation.distribution import quantile_of
from tercet_core.estimation.intervals import Interval, MeanInterval, critical_value, fieller
from tercet_core.estimation.loss import Covers
from tercet_core.estimation.pooling import Pooled, pool, pool_keys
from tercet_core.estimation.ranking import Ranking, rank
from tercet_core.estimation.significance import benjamini_hochberg, held_p_values, significant_keys
from tercet_core.estimation.smoothing import clipped, smooth
from tercet_core.estimation.typical import typical_value
from tercet_core.specs.terms import Part, Terms
from tercet_core.wire.tally import Tally


@dataclass(frozen=True)
class Smoothed:
    """Biased towards the other keys, in return for less error; always possible values."""

    degree: Floats
    weight: Floats | None
    mean: Floats | None


@dataclass(frozen=True)
class Estimates:
    """Arrays with one entry per key, in the collection's order; in a series, per round.

    For keys only, whatever concerns weights is None.
    """

    reports: int
    confidence: float
    degree: Interval
    frequency: Interval
    weight: Interval | None
    mean: MeanInterval | None
    """Of the pairs that a cap keeps."""
    significant: Bools
    smoothed: Smoothed
    shares: dict[str, Interval] | None
    """For `three_answer`: the shares of the low, middle and high answer."""
    covers: Covers
    """What the intervals of degree, frequency and weight hold for."""
    key_reports: Ints
    """The reports that could speak about the key. Its frequency is a share of these."""
    ranking: Ranking | None = None
    """None in a series."""
    overnamed: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The positions of keys that reports name far more often than chance allows."""
    weight_informative: Bools | None = None
    """Where it is False, the total weight is mostly noise, and should not be shown."""
    typical: MeanInterval | None = None
    """With bands: the weight at the holders' mean position among the edges."""
    typical_is_bound: Bools | None = None
    """Where so many weights lie in the first band that only an upper limit is known."""
    median: MeanInterval | None = None
    banded_reports: Ints | None = None
    """The reports that those two rest on."""


def estimate(spec: Terms, tally: Tally, confidence: float = 0.95) -> Estimates:
    return estimate_parts(spec, [Part(spec, tally)], confidence, tally.key_count)


def estimate_parts(
    spec: Terms,
    parts: Iterable[Part],
    confidence: float = 0.95,
    key_count: int | None = None,
    *,
    ranked: bool = True,
) -> Estimates:
    """`spec` is the newest revision. An open one lists no keys, so it needs `key_count`.

    Unless `ranked`, there is no ranking and smoothing only clips, which is several times as fast.
    """
    z = critical_value(confidence)
    pooled = pool_keys(spec, parts, key_count)
    smoothed = smooth(pooled) if ranked else clipped(pooled)
    found = _estimates(pooled, confidence, z, significant_keys(pooled, confidence), smoothed)
    found = replace(found, overnamed=np.flatnonzero(pooled.noise.overnamed))
    if not ranked:
        return found
    frequencies = found.smoothed.degree / np.maximum(pooled.key_reports, 1)
    ranking = rank(pooled.frequencies, frequencies, pooled.key_reports > 0, confidence)
    return replace(found, ranking=ranking)


def estimate_series(
    spec: Terms,
    blocks: Sequence[Iterable[Part]],
    confidence: float = 0.95,
    key_count: int | None = None,
    *,
    chosen: int = 1,
    covers: Covers | None = None,
) -> Estimates:
    """The `chosen` keys of each block in turn, from tallies that were cut to those keys.

    A block is a round, or a round's segment. With no other keys at hand, smoothing only clips, and
    a key is significant where it would be even if none of the keys left out were.
    """
    z = critical_value(confidence)
    pooled = pool(spec, by_block(blocks, chosen), len(blocks) * chosen, covers)
    p_values = held_p_values(pooled).reshape(len(blocks), chosen)
    significant = benjamini_hochberg(p_values, 1 - confidence, key_count or spec.key_count)
    return _estimates(pooled, confidence, z, significant.ravel(), clipped(pooled))


def _estimates(
    pooled: Pooled, confidence: float, z: float, significant: Bools, smoothed: tuple[Floats, Floats]
) -> Estimates:
    spec, units = pooled.spec, pooled.units
    smoothed_degree, unit_mean = smoothed
    smoothed_mean = units.mean(unit_mean)
    degrees = pooled.degrees.interval(z)
    found = Estimates(
        reports=pooled.reports,
        confidence=confidence,
        degree=degrees,
        frequency=degrees.per(pooled.key_reports.astype(np.float64)),
        weight=None,
        mean=None,
        significant=significant,
        smoothed=Smoothed(smoothed_degree, None, None),
        shares=None,
        covers=pooled.covers,
        key_reports=pooled.key_reports,
    )
    if spec.weights:
        weight = pooled.weights.interval(z)
        mean = fieller(*pooled.holders, units, z, significant)
        found = replace(
            found,
            weight=weight,
            weight_informative=mean.informative & units.knows_size(weight.low, weight.high),
            mean=mean,
            smoothed=Smoothed(smoothed_degree, smoothed_degree * smoothed_mean, smoothed_mean),
        )
    if spec.bands and pooled.banded:
        typical = typical_value(spec.bands, pooled.banded, z, significant)
        found = replace(
            found,
            typical=typical.value,
            typical_is_bound=typical.is_bound,
            median=quantile_of(spec.bands, pooled.banded.profile, 0.5, confidence, significant),
            banded_reports=pooled.banded.reports,
        )
    if spec.reveals_key:
        shares = answer_shares(spec.mechanism.rates, pooled.holders, pooled.noise.signs, z)
        found = replace(found, shares=shares)
    return found
