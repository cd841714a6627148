"""Totals and averages of the whole participant–key graph."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Floats
from tercet_core.estimation.columns import merged
from tercet_core.estimation.intervals import (
    Figure,
    Interval,
    MeanInterval,
    Units,
    critical_value,
    fieller,
)
from tercet_core.estimation.inversion import Holders
from tercet_core.estimation.loss import ALL_PAIRS, KEPT_PAIRS, Covers, worst_loss
from tercet_core.estimation.pooling import pool_keys
from tercet_core.mechanisms import Coverage, sampling_scale
from tercet_core.mechanisms.variance import Variances
from tercet_core.specs.terms import Part, Terms
from tercet_core.wire.codes import MINUS, PLUS
from tercet_core.wire.tally import Tally

# With fewer reports than this, their spread says too little about itself.
_ENOUGH_FOR_SPREAD = 50
# Added to each sum of squares, so that reports which nearly all agree do not look certain. In the
# user's units it stands for three dissenting reports, enough for a count that is near Poisson.
_UNSEEN = 6


@dataclass(frozen=True)
class Graph:
    """For keys only, whatever concerns weights is None."""

    edges: Interval
    total_weight: Interval | None
    mean_weight: MeanInterval | None
    """Per edge."""
    average_participant_degree: Interval
    average_participant_weight: Interval | None
    average_key_degree: Interval
    average_key_weight: Interval | None
    degree_density: Interval
    """The paper's ⟨k⟩: edges per pair of vertices."""
    weight_density: Interval | None
    """The paper's ⟨w⟩."""
    covers: Covers
    """The size question bounds what a cap hides of one key, not of all keys together."""


def estimate_graph(spec: Terms, tally: Tally, confidence: float = 0.95) -> Graph:
    return estimate_graph_parts(spec, [Part(spec, tally)], confidence, tally.key_count)


def estimate_graph_parts(
    spec: Terms,
    parts: Iterable[Part],
    confidence: float = 0.95,
    key_count: int | None = None,
    rounds: int = 1,
) -> Graph:
    """Where several `rounds` are pooled, the densities are those of the average round."""
    units, z = Units(*spec.weight_range), critical_value(confidence)
    m = spec.key_count if key_count is None else key_count
    rounds = max(rounds, 1)
    totals = [_Total.of(part, m) for part in merged(parts)]
    totals = totals or [_Total.of(Part(spec, spec.empty_tally(m)), m)]
    n = sum(total.reports for total in totals)
    edges, total, mean = _summed(totals, units, z)
    weight = total if spec.weights else None
    vertices = n / rounds + m
    vertex_pairs = rounds * vertices * (vertices - 1) / 2
    return Graph(
        edges=edges,
        total_weight=weight,
        mean_weight=mean if spec.weights else None,
        average_participant_degree=edges.per(n),
        average_participant_weight=weight and weight.per(n),
        average_key_degree=edges.per(m),
        average_key_weight=weight and weight.per(m),
        degree_density=edges.per(vertex_pairs),
        weight_density=weight and weight.per(vertex_pairs),
        covers=KEPT_PAIRS if any(total.capped for total in totals) else ALL_PAIRS,
    )


class _Total(NamedTuple):
    """Of one revision, over all keys."""

    reports: int
    room: int
    """The most pairs that its reports can speak for."""
    capped: bool
    holders: Holders

    @classmethod
    def of(cls, part: Part, key_count: int) -> "_Total":
        mechanism, reports = part.terms.mechanism, part.tally.reports
        room = reports * min(mechanism.max_pairs or key_count, key_count)
        return cls(reports, room, bool(worst_loss(mechanism)), _over_keys(*part))


def _summed(
    totals: list[_Total], units: Units, z: float
) -> tuple[Interval, Interval, MeanInterval]:
    known = [total for total in totals if not np.isnan(total.holders.degree)]
    first, *others = [total.holders for total in known or totals[:1]]
    holders = reduce(Holders.plus, others, first)
    edges = Figure(holders.degree, holders.variances.degree)
    # A part with too few reports for a total of its own is bounded by what it could hold.
    seen = sum(total.room for total in known)
    unseen = sum(total.room for total in totals) - seen
    return (
        edges.with_unseen(seen, unseen, 0, 1).interval(z),
        units.total(*holders).with_unseen(seen, unseen, *units.per_key).interval(z),
        fieller(*holders, units, z),
    )


def _over_keys(terms: Terms, tally: Tally) -> Holders:
    """ΣK̂ and ΣŴ, with weights in [−1, 1]."""
    mechanism, n, with_pairs = terms.mechanism, tally.reports, tally.pair_reports
    if not tally.key_count:
        unknown = np.array(np.nan)
        return Holders(unknown, unknown, Variances(unknown, unknown, unknown))
    # An open collection's keys are counted one by one, so its tally cannot show how reports vary.
    has_spread = with_pairs >= _ENOUGH_FOR_SPREAD and not terms.open
    if has_spread and mechanism.coverage is Coverage.EVERY_KEY:
        return _over_reports(terms, tally)
    keys = pool_keys(terms, [Part(terms, tally)], tally.key_count)
    # A key that no report drew has no estimate, but the sum over all keys still has one.
    if has_spread and np.isnan(keys.degree).any():
        return _over_reports(terms, tally)
    degree, spread = keys.degree.sum(), Variances(*(part.sum() for part in keys.variances))
    if mechanism.coverage is Coverage.SAMPLED_KEY and tally.key_count > 1 and n:
        spread = _with_disjoint_samples(spread, np.clip(keys.degree, 0, n), n)
    if 0 < with_pairs < n:
        # Who sent an answer in place of pairs moves all keys together, by at most this.
        most = min(mechanism.max_pairs or tally.key_count, tally.key_count)
        shared = (n / with_pairs - 1) * most * np.clip(degree, 0, n * most)
        spread = Variances(
            spread.degree + 2 * shared, spread.weight + 2 * shared, spread.covariance
        )
    return Holders(degree, keys.weight.sum(), spread)


def _over_reports(terms: Terms, tally: Tally) -> Holders:
    """The totals as sums over reports, with variances from how much the reports vary.

    The keys of one report are correlated, strongly so for `exsub`, so their variances do not
    add. This counts real differences between participants as noise too, which errs wide.
    """
    mechanism = terms.mechanism
    n, rates, scale = tally.pair_reports, mechanism.rates, sampling_scale(mechanism)
    per_report = scale * (tally.reports / n)
    per_sign, per_surplus = per_report / rates.degree_signal, per_report * rates.weight_gain
    # By group of reports. A band stands for its share of the range, and is drawn once in B times.
    worth = np.ones(1)
    if terms.bands:
        worth = np.append(worth, terms.bands.shares * terms.bands.count)
    counts = tally.group_counts.sum(axis=0).astype(np.float64)
    plus, minus = counts[:, PLUS], counts[:, MINUS]
    _, plus_squares, products, minus_squares = tally.group_headers.T.astype(np.float64)

    signs, surplus = (plus + minus).sum(), worth @ (plus - minus)
    sign_squares = (plus_squares + 2 * products + minus_squares).sum()
    surplus_squares = worth**2 @ (plus_squares - 2 * products + minus_squares)
    signs_by_surplus = worth @ (plus_squares - minus_squares)
    spread = Variances(
        (sign_squares - signs**2 / n + _UNSEEN) * per_sign**2,
        (surplus_squares - surplus**2 / n + _UNSEEN * worth.max() ** 2) * per_surplus**2,
        (signs_by_surplus - signs * surplus / n) * per_sign * per_surplus,
    )
    false_signs = n * mechanism.key_count / scale * rates.non_holder
    return Holders((signs - false_signs) * per_sign, surplus * per_surplus, spread)


def _with_disjoint_samples(summed: Variances, degree: Floats, n: int) -> Variances:
    """Add the most that the keys' samples, being disjoint, can add by their covariance.

    In any units that is the sum of the keys' population variances. Var(a + b) is at most
    2 Var a + 2 Var b, so each is at most 2·mid²·(K − K²/n) + 2·half²·K.
    """
    of_degree = 2 * (degree - degree**2 / n).sum()
    return Variances(summed.degree + of_degree, summed.weight + 2 * degree.sum(), summed.covariance)
