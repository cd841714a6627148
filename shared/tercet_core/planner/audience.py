"""Whom a plan is for: people like those of a sample, or like a stated assumption."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tercet_core import checks
from tercet_core.arrays import Floats, Ints
from tercet_core.errors import ParameterError
from tercet_core.limits import MAX_PAIRS
from tercet_core.mechanisms.variance import typical_share
from tercet_core.planner.widths import LEADING_FREQUENCY, LONGEST_TAIL, MoreThan, long_tail
from tercet_core.sampling.population import Population

LEADING_KEYS = 20
# The power that fits the reference app and four real files, of 25 to 12,611 keys, is 0.24 to 0.57.
_TAIL_GROWTH, _SHORTEST_TAIL = 1 / 3, 1.2
# Unless told otherwise, a short list is taken to be like an app's features.
_SHORT_LIST, _USED_OF_SHORT_LIST, _TYPICAL_OF_SHORT_LIST = 100, 0.1, 3
# Where even an average key is held more than `LEADING_FREQUENCY`, a leading one is held this many
# times as much more. That fits the reference app's fourth feature.
_LEAD, _NOISIEST_SHARE = 2, 0.5


class Tail(NamedTuple):
    """Half of the people hold more than `typical` pairs, and a tenth `factor` times as many."""

    typical: int
    factor: float

    @classmethod
    def assumed(cls, key_count: int, typical_pairs: int | None) -> "Tail":
        """A short list leaves little room above the median."""
        if typical_pairs is None:
            if key_count > _SHORT_LIST:
                return cls(1, LONGEST_TAIL)
            typical_pairs = min(math.ceil(key_count * _USED_OF_SHORT_LIST), _TYPICAL_OF_SHORT_LIST)
        typical = checks.integer("typical_pairs", typical_pairs, 1, MAX_PAIRS)
        factor = (key_count / typical) ** _TAIL_GROWTH
        return cls(typical, min(max(factor, _SHORTEST_TAIL), LONGEST_TAIL))


@dataclass(frozen=True)
class Audience:
    key_count: int
    more_than: MoreThan
    average: float
    """The share who hold an average key."""
    leading: float
    """The share who hold a leading key."""
    sizes: Ints | None = None
    """How many pairs each member of the sample holds, in rising order."""
    holder_sizes: Ints | None = None
    """For each pair of the sample's most held key, how many pairs its holder has."""

    @classmethod
    def alike(cls, key_count: int, pairs_each: int) -> "Audience":
        """Everyone holds the same number of pairs, as with one choice or one measurement."""
        held = checks.integer("pairs_each", pairs_each, 1, min(key_count, MAX_PAIRS))
        average, sizes = held / key_count, np.array([held])

        def more_than(wanted: Floats) -> Floats:
            return (wanted < held).astype(np.float64)

        return cls(key_count, more_than, average, max(average, LEADING_FREQUENCY), sizes)

    @classmethod
    def assumed(cls, key_count: int, tail: Tail, fixed_cap: int | None) -> "Audience":
        def more_than(wanted: Floats) -> Floats:
            return np.where(wanted < key_count, long_tail(*tail)(wanted), 0)

        if fixed_cap is None:
            filled = more_than(np.arange(key_count, dtype=np.float64)).mean()
            # No fuller than the loosest cap is taken to be.
            average = min(float(filled), typical_share(key_count, key_count))
            ahead = LEADING_FREQUENCY + _LEAD * (average - LEADING_FREQUENCY)
            leading = max(average, min(ahead, _NOISIEST_SHARE))
        else:
            leading = average = typical_share(key_count, fixed_cap)
        return cls(key_count, more_than, average, max(leading, LEADING_FREQUENCY))

    @classmethod
    def of(cls, sample: Population, key_count: int) -> "Audience":
        if not len(sample):
            raise ParameterError("the sample has no participants")
        if sample.positions.max(initial=0) >= key_count:
            raise ParameterError(f"the sample holds more keys than the {key_count:,} planned for")
        shares = np.bincount(sample.positions, minlength=key_count) / len(sample)
        leaders = np.argsort(shares)[-LEADING_KEYS:]
        holder_sizes = sample.sizes[sample.owners[sample.positions == leaders[-1]]]
        sizes = np.sort(sample.sizes)

        def more_than(wanted: Floats) -> Floats:
            return 1 - np.searchsorted(sizes, wanted, side="right") / len(sample)

        leading = float(shares[leaders].mean())
        return cls(key_count, more_than, float(shares.mean()), leading, sizes, holder_sizes)

    def foremost_kept(self, max_pairs: int | None) -> float:
        """The share who hold the most held key, and keep it under this cap."""
        cap = max_pairs or self.key_count
        if self.sizes is not None and self.holder_sizes is not None:
            kept = float(np.minimum(cap / self.holder_sizes, 1).sum())
            return kept / self.sizes.size
        # Without a sample, a leading key's pairs are taken to be cut as often as any others.
        filled = self.more_than(np.arange(self.key_count, dtype=np.float64))
        return self.leading * float(filled[:cap].sum() / filled.sum())

    def most_lost(self, max_pairs: int | None) -> float | None:
        """The most that a fixed cap hides of a frequency. Only a sample can tell."""
        if max_pairs is None:
            return 0.0
        if self.sizes is None:
            return None
        return float(1 - (max_pairs / np.maximum(self.sizes, max_pairs)).mean())
