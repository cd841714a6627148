"""Where rounds, segments and revisions add up.

Each participant answers under one revision. So each revision is estimated from its own reports,
size answers included, and the estimates and their variances add. That holds in any order of
arrival; borrowing another revision's size answers would not.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Floats, Ints
from tercet_core.estimation.answers import count_answers
from tercet_core.estimation.banded import Banded
from tercet_core.estimation.columns import Columns, Revision, by_key
from tercet_core.estimation.intervals import Figure, Margin, Units
from tercet_core.estimation.inversion import Holders, Observed, invert, invert_banded
from tercet_core.estimation.loss import (
    ALL_PAIRS,
    KEPT_PAIRS,
    Covers,
    loss_per_participant,
    worst_loss,
)
from tercet_core.estimation.noise import Noise
from tercet_core.estimation.strata import Strata
from tercet_core.mechanisms.variance import Variances
from tercet_core.specs.terms import Part, Terms
from tercet_core.wire.codes import MINUS, PLUS

# Reports under a cap whose loss nobody measured are taken at their worst if they are at most this
# share of the others, or so few that the noise is as large. More would swamp every interval.
_FEW = 0.01


@dataclass(frozen=True)
class Pooled:
    """Sums over revisions, by column, with weights in [−1, 1]."""

    spec: Terms
    revisions: list[Revision]
    key_reports: Ints
    """The participants whose revision has the key."""
    seen: Floats
    """Those of them in whose revision some report speaks about it."""
    holders: Holders
    """Among the seen, of the pairs that caps keep; NaN where none are seen."""
    noise: Noise
    banded: Banded | None
    loss: Margin
    """The most that caps hide of a degree, as far as that is allowed for."""
    unmeasured: Floats
    """The most that the other caps could hide."""
    covers: Covers

    @property
    def reports(self) -> int:
        return sum(revision.reports for revision in self.revisions)

    @property
    def units(self) -> Units:
        return Units(*self.spec.weight_range)

    @property
    def degree(self) -> Floats:
        return self.holders.degree

    @property
    def weight(self) -> Floats:
        return self.holders.weight

    @property
    def variances(self) -> Variances:
        return self.holders.variances

    @property
    def degrees(self) -> Figure:
        return self._completed(Figure(self.degree, self.variances.degree), 0, 1)

    @property
    def frequencies(self) -> Figure:
        return self.degrees.per(self.key_reports.astype(np.float64))

    @property
    def weights(self) -> Figure:
        """In the collection's units."""
        return self._completed(self.units.total(*self.holders), *self.units.per_key)

    def _completed(self, figure: Figure, least: float, most: float) -> Figure:
        with_loss = figure._replace(below=self.loss.times(-least), above=self.loss.times(most))
        return with_loss.with_unseen(self.seen, self.key_reports - self.seen, least, most)

    def degree_variance(self, frequency: Floats | float) -> Floats:
        """Var K̂ among the seen, were this the true frequency in every revision."""
        return self.noise.degree_variance(frequency)

    def at_worst(self) -> "Pooled":
        """For all pairs, however wide that makes the intervals."""
        loss, nothing = self.loss.plus(Margin(self.unmeasured)), np.zeros(self.seen.size)
        return replace(self, loss=loss, unmeasured=nothing, covers=ALL_PAIRS)


def fixed_cap(terms: Terms) -> int | None:
    """The cap, if it can cut and no size question measures how much."""
    unmeasured = terms.size_question is None and worst_loss(terms.mechanism)
    return terms.mechanism.max_pairs if unmeasured else None


def pool_keys(spec: Terms, parts: Iterable[Part], key_count: int | None) -> Pooled:
    key_count = spec.key_count if key_count is None else key_count
    return pool(spec, by_key(parts, key_count), key_count)


def pool(
    spec: Terms,
    laid_out: Iterable[tuple[Revision, Columns]],
    column_count: int,
    covers: Covers | None = None,
) -> Pooled:
    """Unless `covers` is given, it is decided from all these reports together."""
    revisions = []
    key_reports, seen = np.zeros(column_count, np.int64), np.zeros(column_count)
    holders, noise = Holders.none(column_count), Noise.none(column_count)
    banded = Banded.none(column_count, spec.bands.count) if spec.bands else None
    loss, unmeasured = Margin(), np.zeros(column_count)
    for revision, columns in laid_out:
        own = _read(revision.terms, columns)
        revisions.append(revision)
        key_reports += columns.reports
        seen += own.seen
        holders = holders.plus(own.holders)
        noise = noise.plus(own.noise)
        if banded and own.banded:
            banded = banded.plus(own.banded)
        # Whoever is unseen counts in full already.
        lost = loss_per_participant(revision.terms, columns.answers).times(own.seen)
        if fixed_cap(revision.terms):
            unmeasured += lost.amount
        else:
            loss = loss.plus(lost)
    # A count of those who named a key is 0 even before the first report.
    holders = holders if spec.reveals_key else holders.known_where(seen)
    found = Pooled(
        spec, revisions, key_reports, seen, holders, noise, banded, loss, unmeasured, KEPT_PAIRS
    )
    return found.at_worst() if (covers or covers_of(spec, revisions)) == ALL_PAIRS else found


def covers_of(spec: Terms, revisions: list[Revision]) -> Covers:
    return ALL_PAIRS if _few_unmeasured(spec, revisions) else KEPT_PAIRS


def _few_unmeasured(spec: Terms, revisions: list[Revision]) -> bool:
    if not revisions:
        return not fixed_cap(spec)
    fixed = sum(reports for terms, reports in revisions if fixed_cap(terms))
    others = sum(reports for _, reports in revisions) - fixed
    return fixed <= max(_FEW * others, math.sqrt(others))


class _Reading(NamedTuple):
    """What one revision adds."""

    seen: Floats
    holders: Holders
    noise: Noise
    banded: Banded | None = None


def _read(terms: Terms, columns: Columns) -> _Reading:
    mechanism = terms.mechanism.check_usable()
    everyone = columns.reports.astype(np.float64)
    if terms.reveals_key:
        return _Reading(everyone, *count_answers(mechanism, columns))
    observed = Observed.of(mechanism, everyone, columns.pair_reports, columns.counts.sum(axis=1))
    if terms.bands is None:
        part, banded = invert(mechanism, observed), None
    else:
        without_band, strata = columns.without_band, Strata.of(columns.by_band)
        surplus = (without_band[:, PLUS] - without_band[:, MINUS]).astype(np.float64)
        observed = observed._replace(surplus=surplus)
        part = invert_banded(mechanism, observed, strata, terms.bands.shares)
        banded = Banded.of(mechanism, columns, strata)
    noise = Noise.of(part, columns.pair_reports.astype(np.float64))
    return _Reading(part.seen, part.holders, noise, banded)
