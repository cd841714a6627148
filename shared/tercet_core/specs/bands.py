"""Bands: a report says in which part of the range its rounding threshold fell.

Rounding a weight at random is the same as comparing it with a random threshold. Under bands a
participant draws one band, and runs the mechanism with that band as the range.

Privacy: the band is drawn whatever is held, and moving weights into it gives just another input.
So in each band the report spends the mechanism's ε, whatever the edges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Literal

import numpy as np

from tercet_core import checks, limits
from tercet_core.arrays import Floats, Ints
from tercet_core.errors import ParameterError
from tercet_core.sampling.population import Population
from tercet_core.sampling.randomness import RandomSource

Spacing = Literal["log", "linear"] | Sequence[float]
"""How a user asks for bands: by name, or by their edges."""

_LOG_BANDS = 32
# No ratio leads away from 0, so on a range from 0 the first band ends at this share of it.
_FIRST_LOG_EDGE = 0.001
_MOST_LINEAR_BANDS = 40
# Rounding may move an edge by this share of a band.
_ROUNDING = 1 / 8


@dataclass(frozen=True)
class Bands:
    edges: tuple[float, ...]
    """Ascending, from the low end of the range to its high end."""

    @classmethod
    def spaced(cls, spacing: object, weight_range: tuple[float, float]) -> "Bands":
        """The bands that a user asked for."""
        if spacing == "log":
            return cls.from_json(_log_edges(*weight_range), weight_range)
        if spacing == "linear":
            return cls.from_json(_linear_edges(*weight_range), weight_range)
        if not isinstance(spacing, list | tuple):
            raise ParameterError('bands must be "log", "linear" or a list of edges')
        return cls.from_json(spacing, weight_range)

    @classmethod
    def from_json(cls, listed: object, weight_range: tuple[float, float]) -> "Bands":
        """Read untrusted edges."""
        most = limits.MAX_BANDS + 1
        if not isinstance(listed, list | tuple) or not 2 <= len(listed) <= most:
            raise ParameterError(f"bands must list 2 to {most} edges")
        low, high = weight_range
        # Adding 0 turns −0.0 into 0.0, which would otherwise give the same bands two fingerprints.
        edges = tuple(checks.number("each edge of bands", edge, low, high) + 0.0 for edge in listed)
        if (edges[0], edges[-1]) != (low, high):
            raise ParameterError(f"the edges of bands must start at {low:g} and end at {high:g}")
        if any(upper - lower < limits.MIN_RANGE_WIDTH for lower, upper in pairwise(edges)):
            raise ParameterError(
                f"the edges of bands must ascend, each by {limits.MIN_RANGE_WIDTH:g} or more"
            )
        return cls(edges)

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def shares(self) -> Floats:
        """Each band's share of the range."""
        return np.diff(self.edges) / (self.edges[-1] - self.edges[0])

    @property
    def unit_edges(self) -> Floats:
        """The edges on the scale of a population's weights, from −1 to 1."""
        low, high = self.edges[0], self.edges[-1]
        shares: Floats = (np.array(self.edges) - low) / (high - low)
        return 2 * shares - 1

    def draw(self, population: Population, random: RandomSource) -> tuple[Ints, Population]:
        """Each participant's band, and their pairs with that band as the range."""
        drawn = random.below(self.count, len(population))
        of_pair = drawn[population.owners]
        edges = self.unit_edges
        low, high = edges[of_pair], edges[of_pair + 1]
        # A tiny band of a vast range can have no width at all on this scale.
        width = np.where(high > low, high - low, 1)
        inside = (np.clip(population.weights, low, high) - low) / width
        return drawn, Population(population.offsets, population.positions, 2 * inside - 1)

    def weight_at(self, position: Floats) -> Floats:
        """The weight at a position among the edges, which lie evenly from −1 to 1."""
        return np.interp(position, np.linspace(-1, 1, len(self.edges)), self.edges)

    def position_of(self, weight: Floats) -> Floats:
        """The inverse of `weight_at`."""
        return np.interp(weight, self.edges, np.linspace(-1, 1, len(self.edges)))


def check_room(key_count: int, bands: Bands | None) -> None:
    """Every key is counted in every band, so their product sets the size of a tally."""
    if bands and key_count * bands.count > limits.MAX_KEY_BANDS:
        raise ParameterError(
            f"keys times bands may be at most {limits.MAX_KEY_BANDS:,}, so {bands.count} bands "
            f"leave room for {limits.MAX_KEY_BANDS // bands.count:,} keys"
        )


def with_smallest(
    spacing: Spacing | None, smallest_amount: float | None, weight_range: Sequence[float]
) -> Spacing | None:
    """Log bands whose first ends at the smallest amount worth telling apart, if one is named."""
    if smallest_amount is None:
        return spacing
    low, high = weight_range
    if spacing != "log" or low != 0:
        raise ParameterError('smallest_amount needs "log" bands, on a range that starts at 0')
    if not 0 < smallest_amount < high:
        raise ParameterError(f"smallest_amount must be above 0 and below {high:g}")
    return _log_edges(low, high, smallest_amount)


def _log_edges(low: float, high: float, smallest: float | None = None) -> list[float]:
    if low < 0:
        raise ParameterError('"log" bands need a weight_range that starts at 0 or above')
    if low == 0:
        exact = [0.0, *np.geomspace(smallest or _FIRST_LOG_EDGE * high, high, _LOG_BANDS).tolist()]
    else:
        exact = np.geomspace(low, high, _LOG_BANDS + 1).tolist()
    inner = [_readable(edge, _ROUNDING * (above - edge)) for edge, above in pairwise(exact[1:])]
    return [low, *inner, high]


def _readable(number: float, tolerance: float) -> float:
    """With the fewest digits that keep it within `tolerance`."""
    rounded = (float(f"{number:.{digits}g}") for digits in count(1))
    return next(short for short in rounded if abs(short - number) <= abs(tolerance))


def _linear_edges(low: float, high: float) -> list[float]:
    """The multiples of a round step, so that whole-number ratings fall on edges."""
    least_step = (high - low) / _MOST_LINEAR_BANDS
    exponent = math.floor(math.log10(least_step))
    digit = next(digit for digit in (1, 2, 5, 10) if float(f"{digit}e{exponent}") >= least_step)
    step = float(f"{digit}e{exponent}")
    # No band at either end is narrower than half a step.
    first, last = math.ceil(low / step + 0.5), math.floor(high / step - 0.5)
    inner = [float(f"{multiple * digit}e{exponent}") for multiple in range(first, last + 1)]
    return [low, *inner, high]
