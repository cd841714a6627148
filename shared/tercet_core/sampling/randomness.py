"""Exact draws from a stream of random bytes.

Nothing here rounds a probability: a draw looks at a few bits, and at more only when those do
not settle it. The ε computed from a mechanism's parameters is therefore the ε of its sampler.
"""

import os
import ssl
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import lcm, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tercet_core.arrays import Bools, Ints


class RandomSource(ABC):
    """Turns uniform bytes into the draws that samplers need."""

    @abstractmethod
    def bytes(self, count: int) -> bytes:
        """`count` uniform bytes."""

    def words(self, count: int, size: int) -> NDArray[np.unsignedinteger[Any]]:
        """`count` uniform unsigned integers of `size` bytes each."""
        return np.frombuffer(self.bytes(count * size), dtype=f"<u{size}")

    def coins(self, *shape: int) -> Bools:
        count = prod(shape)
        packed = np.frombuffer(self.bytes((count + 7) // 8), dtype=np.uint8)
        return np.unpackbits(packed, count=count).view(np.bool_).reshape(shape)

    def below(self, bound: int, count: int) -> Ints:
        """Uniform integers in [0, bound), for a bound up to 2**31, without modulo bias."""
        # The fewest bytes at which most draws are kept.
        if bound <= 1 << 7:
            size = 1
        elif bound <= 1 << 13:
            size = 2
        else:
            size = 4
        share = ((1 << 8 * size) - 1) // bound
        draws = (self.words(count, size) // share).astype(np.int64)
        rejected = np.flatnonzero(draws >= bound)
        if rejected.size:
            draws[rejected] = self.below(bound, rejected.size)
        return draws

    def big_below(self, bound: int) -> int:
        bits = bound.bit_length()
        while True:
            draw = int.from_bytes(self.bytes(bits // 8 + 1)) % (1 << bits)
            if draw < bound:
                return draw

    def bernoulli(self, chances: ArrayLike) -> Bools:
        """True with each given chance: compares base-256 digits until one differs."""
        shaped = np.asarray(chances, dtype=np.float64)
        scaled = shaped.ravel() * 256
        digits = np.floor(scaled)
        draws = self.words(scaled.size, 1)
        result = draws < digits
        tied = np.flatnonzero((draws == digits) & (scaled > digits))
        if tied.size:
            result[tied] = self.bernoulli(scaled[tied] - digits[tied])
        return result.reshape(shaped.shape)


class SecureRandom(RandomSource):
    """The operating system's generator. It keeps no state, so a fork has nothing to share."""

    def bytes(self, count: int) -> bytes:
        return os.urandom(count)


class CrowdRandom(RandomSource):
    """OpenSSL's secure generator, which is many times faster, for tallies of made-up crowds.

    It has a state in this process, which a cloned machine would share. So no report comes from it.
    """

    def bytes(self, count: int) -> bytes:
        return ssl.RAND_bytes(count)


class SeededRandom(RandomSource):
    """Repeatable, and therefore without any privacy: for tests and simulation only."""

    def __init__(self, seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def bytes(self, count: int) -> bytes:
        return self._generator.bit_generator.random_raw((count + 7) // 8).tobytes()[:count]


class Choice:
    """Draws `labels[i]`, by default i, with a chance exactly proportional to `weights[i]`.

    A draw is a uniform point in [0, 1). Its first 16 bits nearly always fall between two
    thresholds and settle it by one look-up; otherwise 64 bits do, or else exact integers.
    """

    def __init__(self, weights: Sequence[Fraction | int], labels: Sequence[int] = ()) -> None:
        common = lcm(*(weight.denominator for weight in weights))
        *self._thresholds, self._total = accumulate(int(weight * common) for weight in weights)
        self._coarse = np.array(
            [(t << 64) // self._total for t in self._thresholds if t < self._total], np.uint64
        )
        labels = labels or range(len(weights))
        self._unsettled = max(labels) + 1
        self._labels = np.array(labels, dtype=np.min_scalar_type(self._unsettled))
        cells = (self._coarse >> np.uint64(48)).astype(np.int64)
        outcomes = self._labels[: cells.size + 1]
        self._table = np.repeat(outcomes, np.diff(cells, prepend=0, append=1 << 16))
        self._table[cells] = self._unsettled

    def draw(self, count: int, random: RandomSource) -> NDArray[np.unsignedinteger[Any]]:
        leading = random.words(count, 2)
        drawn = self._table.take(leading, mode="wrap")  # Never out of range; skips the check.
        unsettled = np.flatnonzero(drawn == self._unsettled)
        if unsettled.size:
            trailing = random.words(unsettled.size, 8) >> np.uint64(16)
            points = leading[unsettled].astype(np.uint64) << np.uint64(48) | trailing
            above = np.searchsorted(self._coarse, points, side="right")
            for tie in np.flatnonzero(above != np.searchsorted(self._coarse, points)):
                exact = int(points[tie]) * self._total + random.big_below(self._total)
                above[tie] = bisect_right(self._thresholds, exact >> 64)
            drawn[unsettled] = self._labels[above]
        return drawn
