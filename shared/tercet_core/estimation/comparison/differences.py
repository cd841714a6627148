"""Differences between two groups of reports, or between two keys of one group."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tercet_core.arrays import Bools
from tercet_core.estimation.comparison.ages import Rounds
from tercet_core.estimation.comparison.discoveries import (
    FIRM,
    discoveries,
    error_rates,
    tested_count,
)
from tercet_core.estimation.comparison.gaps import Difference, gaps_between
from tercet_core.estimation.comparison.reader import Reader
from tercet_core.estimation.comparison.sensitivity import Sensitivity
from tercet_core.estimation.comparison.sides import Sample, Side
from tercet_core.estimation.intervals import critical_value
from tercet_core.estimation.loss import ALL_PAIRS, KEPT_PAIRS, Covers
from tercet_core.estimation.pooling import pool_keys
from tercet_core.specs.terms import Part, Terms


@dataclass(frozen=True)
class Caveats:
    """What a comparison must be read with."""

    covers: Covers
    """What the differences of frequencies hold for."""
    unequal_caps: float
    """The most of a frequency that fixed caps hide on one side alone."""
    missing: float
    """The share of a side that is yet to report, where ages could not be matched."""

    @classmethod
    def of(cls, one: Side, other: Side) -> "Caveats":
        unmeasured = one.has_unmeasured_loss or other.has_unmeasured_loss
        is_alike = one.caps.shares_fixed_cap_with(other.caps) or not (one.reports and other.reports)
        covers = KEPT_PAIRS if unmeasured and is_alike else ALL_PAIRS
        return cls(covers, one.caps.unequal_loss(other.caps), max(one.missing, other.missing))

    @classmethod
    def worst(cls, several: Sequence["Caveats"]) -> "Caveats":
        return cls(
            KEPT_PAIRS if any(one.covers == KEPT_PAIRS for one in several) else ALL_PAIRS,
            max((one.unequal_caps for one in several), default=0),
            max((one.missing for one in several), default=0),
        )


@dataclass(frozen=True)
class Differences:
    first_reports: int
    second_reports: int
    confidence: float
    caveats: Caveats
    frequency: Difference
    mean: Difference | None
    """Of the kept pairs, as is `typical`. None for keys only."""
    typical: Difference | None
    """None without bands."""
    typical_is_bound: Bools | None
    """Where that of either side is only an upper limit."""
    conversion: Difference | None
    """For a question that is asked among another."""
    sensitivity: Sensitivity | None

    @property
    def covers(self) -> Covers:
        return self.caveats.covers


def compare_parts(
    spec: Terms,
    first: Iterable[Part],
    second: Iterable[Part],
    confidence: float = 0.95,
    key_count: int | None = None,
) -> Differences:
    """For every key, between two groups that share no report, and in which nobody sent two."""
    one = Sample(pool_keys(spec, first, key_count), confidence)
    other = Sample(pool_keys(spec, second, key_count), confidence)
    return _differences(Side([one]), Side([other]), confidence)


def compare_rounds(
    spec: Terms,
    first: Rounds,
    second: Rounds,
    confidence: float,
    key_count: int | None = None,
    keys: Sequence[int] = (),
) -> Differences:
    """The same over rounds. One that is still filling is set against the other side at its age.

    With `keys`, only those are tested, and the arrays have an entry for each.
    """
    reader = Reader(spec, confidence, key_count)
    if first.whole == second.whole or not first.rounds or not second.rounds:
        one, other = Side([reader.whole(first)]), Side([reader.whole(second)])
    # The side with the latest round is the younger. If they share that one, the next decides.
    elif first.whole[::-1] > second.whole[::-1]:
        one, other = reader.matched(first, second)
    else:
        other, one = reader.matched(second, first)
    if keys:
        one, other = replace(one, keys=np.array(keys)), replace(other, keys=np.array(keys))
    return _differences(one, other, confidence)


def compare_keys(
    spec: Terms,
    parts: Iterable[Part],
    first_index: int,
    second_index: int,
    confidence: float = 0.95,
    key_count: int | None = None,
    people: float = math.inf,
) -> Differences:
    """Between two keys of the same reports, from so many `people`. The arrays have one entry."""
    sample = Sample(pool_keys(spec, parts, key_count), confidence, people, same_reports=True)
    one = Side([sample], keys=np.array([first_index]))
    other = Side([sample], keys=np.array([second_index]))
    return _differences(one, other, confidence)


def _differences(one: Side, other: Side, confidence: float) -> Differences:
    gaps = gaps_between(one, other)
    z = critical_value(confidence)
    rates, firm_rates = error_rates(gaps, 1 - confidence), error_rates(gaps, FIRM)
    found = {}
    for name, gap in gaps.items():
        p_values = gap.p_values
        significant = discoveries(p_values, rates[name])
        firm = significant & (p_values <= firm_rates[name] / tested_count(p_values))
        found[name] = gap.difference(z, significant, firm)
    level = rates["frequency"] / tested_count(gaps["frequency"].p_values)
    return Differences(
        first_reports=round(one.reports),
        second_reports=round(other.reports),
        confidence=confidence,
        caveats=Caveats.of(one, other),
        frequency=found["frequency"],
        mean=found.get("mean"),
        typical=found.get("typical"),
        typical_is_bound=gaps["typical"].rough if "typical" in gaps else None,
        conversion=found.get("conversion"),
        sensitivity=Sensitivity.of(gaps, level, one.reports, other.reports),
    )
