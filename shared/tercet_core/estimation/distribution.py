"""How a key's weights are spread among its holders: quantiles, and shares by band.

Let A be the share of holders above a uniform threshold in a band. It lies between the shares above
the band's two edges, whatever the weights are. Every interval here rests on that alone.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tercet_core import checks
from tercet_core.arrays import Bools, Floats, Ints
from tercet_core.errors import ParameterError
from tercet_core.estimation.banded import Profile
from tercet_core.estimation.intervals import MeanInterval, Units, critical_value, fieller
from tercet_core.estimation.pooling import pool_keys
from tercet_core.estimation.significance import significant_alone
from tercet_core.specs.bands import Bands
from tercet_core.specs.terms import Part, Terms

_SHARES = Units(0, 1)
# The windows that look for a quantile, as multiples of the best length, and each one's share of
# the risk. The long one keeps an unlucky band far from the quantile from ending the search.
_WINDOWS = {1: 0.8, 3: 0.2}
MAX_QUANTILES = 100


@dataclass(frozen=True)
class Distribution:
    reports: int
    """Those with a band."""
    edges: tuple[float, ...]
    above: MeanInterval
    """By band: A. The estimates are fitted so that they never rise."""
    quantiles: MeanInterval


def estimate_distribution(
    spec: Terms,
    parts: Iterable[Part],
    quantiles: Sequence[float],
    confidence: float = 0.95,
    key_count: int | None = None,
) -> Distribution:
    """From tallies that were cut to one key, of the collection's `key_count`."""
    if spec.bands is None:
        raise ParameterError("a distribution needs a collection with bands")
    if len(quantiles) > MAX_QUANTILES:
        raise ParameterError(f"ask for at most {MAX_QUANTILES} quantiles")
    wanted = np.array([checks.chance("a quantile", quantile) for quantile in quantiles])
    z = critical_value(confidence)
    pooled = pool_keys(spec, parts, 1)
    assert pooled.banded
    profile = pooled.banded.profile
    held = significant_alone(pooled, confidence, key_count)
    # The key's one column, once for each quantile.
    repeated = np.zeros(wanted.size, dtype=np.int64)
    each = quantile_of(spec.bands, profile.only(repeated), wanted, confidence, held[repeated])
    return Distribution(
        reports=int(pooled.banded.reports[0]),
        edges=spec.bands.edges,
        above=_shares_above(profile, z, held),
        quantiles=_in_order(spec.bands, wanted, each),
    )


def _in_order(bands: Bands, quantiles: Floats, found: MeanInterval) -> MeanInterval:
    """Each is found alone, so noise can put one above the next. Intervals only ever widen here."""
    order = np.argsort(quantiles)
    estimate, low, high = (np.empty(order.size) for _ in range(3))
    estimate[order] = np.sort(found.estimate)
    low[order] = np.minimum.accumulate(found.low[order][::-1])[::-1]
    high[order] = np.maximum.accumulate(found.high[order])
    return Units(bands.edges[0], bands.edges[-1]).interval(estimate, low, high, found.determined)


def quantile_of(
    bands: Bands, profile: Profile, quantile: Floats | float, confidence: float, held: Bools
) -> MeanInterval:
    """By column: the weight that the share `quantile` of the holders does not exceed."""
    degree, noise = profile.degree[:, 0], np.sqrt(profile.degree_variance[:, 0])
    determined = held & (degree > critical_value(confidence) * noise)
    estimate = np.full(held.size, np.nan)
    low, high = np.full(held.size, -1.0), np.full(held.size, 1.0)
    known = np.flatnonzero(determined)
    profile = profile.only(known)
    share = np.broadcast_to(quantile, held.shape)[known, None]
    low[known] = _least_position(profile, share, confidence)
    # With the weights negated, the same rule gives the other end.
    high[known] = -_least_position(profile.mirrored(), 1 - share, confidence)
    estimate[known] = _crossing(_fitted_shares(profile), 1 - share)
    # By bad luck the limits can cross.
    low, high = np.minimum(low, high), np.maximum(low, high)
    return as_weights(bands, np.clip(estimate, low, high), low, high, determined)


def as_weights(
    bands: Bands, estimate: Floats, low: Floats, high: Floats, determined: Bools
) -> MeanInterval:
    units = Units(bands.edges[0], bands.edges[-1])
    return units.interval(
        bands.weight_at(estimate), bands.weight_at(low), bands.weight_at(high), determined
    )


def _least_position(profile: Profile, quantile: Floats, confidence: float) -> Floats:
    """The position that the quantile is known to lie above.

    Were the quantile t bands into a window of w bands, at most 1 − q of the holders would be
    above any threshold past it. The window's A could then not exceed 1 − q + q·t/w. So a lower
    limit for A rules out the window's start up to some t.

    Positions are ruled out from the bottom up, until one stands. Only the test at the true
    quantile can then make the limit wrong, so the number of bands costs no confidence.

    Nor need the two limits split the risk. For this one to be wrong, A must seem high both just
    below and just above the quantile, and for the other, low on both sides. The nearer the one
    comes to its full risk, the further the other is from it.
    """
    band_count = profile.weight.shape[1]
    best_length = _best_length(profile, quantile)
    ruled_out = np.zeros(profile.weight.shape)
    for multiple, share_of_risk in _WINDOWS.items():
        z = -NormalDist().inv_cdf(share_of_risk * (1 - confidence))
        holders, lengths = profile.windows(multiple * best_length)
        least_above = fieller(*holders, _SHARES, z).low
        ruled_out = np.maximum(ruled_out, lengths * (least_above - (1 - quantile)) / quantile)
    # A test that rules out a band's start rules out all below it, too.
    passed = np.logical_and.accumulate(ruled_out > 0, axis=1)
    reach = np.arange(band_count) + np.minimum(ruled_out, 1)
    furthest = np.where(passed, reach, 0).max(axis=1)
    found: Floats = 2 * furthest / band_count - 1
    return found


def _best_length(profile: Profile, quantile: Floats) -> Ints:
    """A longer window has less noise, but places the quantile less exactly.

    Where A falls by s a band, a limit lies w/2 + 2σ/(s√w) bands away, which is least for
    w = (2σ/s)^⅔. The slope is only a guess: that the weights fill about half of the bands.
    """
    band_count = profile.weight.shape[1]
    noise = np.sqrt(profile.own_variance.mean(axis=1, keepdims=True)) / (2 * profile.degree)
    slope = 4 * np.sqrt(quantile * (1 - quantile)) / band_count
    length = (2 * noise / np.maximum(slope, 1e-9)) ** (2 / 3)
    found: Ints = np.clip(np.round(length), 1, band_count).astype(np.int64)
    return found


def _fitted_shares(profile: Profile) -> Floats:
    """The falling curve nearest to each band's A (isotonic regression, by its min-max formula)."""
    shares = (1 + profile.weight / profile.degree) / 2
    fitted = np.ones(shares.shape)
    for start in range(shares.shape[1]):
        sums = np.cumsum(shares[:, start:], axis=1)
        averages = sums / np.arange(1, sums.shape[1] + 1)
        highest_ahead = np.maximum.accumulate(averages[:, ::-1], axis=1)[:, ::-1]
        fitted[:, start:] = np.minimum(fitted[:, start:], highest_ahead)
    return np.maximum(fitted, 0)


def _crossing(shares: Floats, level: Floats) -> Floats:
    """Where a line through the bands' middles, from 1 at the start to 0 at the end, meets it."""
    band_count = shares.shape[1]
    places = np.array([0, *np.arange(0.5, band_count), band_count])
    curve = np.pad(shares, ((0, 0), (1, 1)), constant_values=(1, 0))
    # A quantile next to 0 can round the level up to 1, which no point is above.
    after = np.maximum((curve > level).sum(axis=1), 1)
    rows, before = np.arange(len(curve)), after - 1
    drop = curve[rows, before] - curve[rows, after]
    part = (curve[rows, before] - level[:, 0]) / np.maximum(drop, 1e-300)
    place = places[before] + part * (places[after] - places[before])
    found: Floats = 2 * place / band_count - 1
    return found


def _shares_above(profile: Profile, z: float, held: Bools) -> MeanInterval:
    """For a profile of one column."""
    holders, _ = profile.windows(1)
    found = fieller(*holders, _SHARES, z, held[:, None])
    low, high = found.low[0], found.high[0]
    determined = np.full(low.size, found.determined.all())
    fitted = _fitted_shares(profile)[0] if determined.all() else np.full(low.size, np.nan)
    return MeanInterval(fitted, np.fmin(low, fitted), np.fmax(high, fitted), determined, determined)
