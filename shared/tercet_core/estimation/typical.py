"""The typical value: the weight at the holders' mean position among the edges of the bands.

Log bands from 0 start with one band that cannot tell its weights apart, however many orders of
magnitude they span. Where many holders lie in it, the typical value comes out several times too
high, and only its upper limit still holds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Bools
from tercet_core.estimation.banded import Banded, Profile
from tercet_core.estimation.distribution import as_weights
from tercet_core.estimation.intervals import MeanInterval, Units, fieller
from tercet_core.specs.bands import Bands

_POSITIONS, _SHARES = Units(-1, 1), Units(0, 1)
# A first band is coarse if it is so many times as wide as the second.
_COARSE = 2
# With a fifth of the holders in it, the typical value is about a quarter too high.
_FEW_ABOVE = 0.8
# One band has too few reports to tell that, so the first few are read together.
_FIRST_BANDS, _CLEARLY = 3, 3.0
# A mean position this low suggests it too: under three times the first edge, among 32 log bands.
_LOW_POSITION = -2 / 3


class Typical(NamedTuple):
    value: MeanInterval
    is_bound: Bools
    """Where only the upper end of the interval is known."""


def typical_value(bands: Bands, banded: Banded, z: float, held: Bools) -> Typical:
    position = fieller(*banded.positions, _POSITIONS, z, held)
    value = as_weights(bands, position.estimate, position.low, position.high, position.determined)
    widths = np.diff(bands.edges)
    if bands.edges[0] < 0 or bands.count <= _FIRST_BANDS or widths[0] < _COARSE * widths[1]:
        return Typical(value, np.zeros(held.size, np.bool_))

    first_bands = Profile(*(values[:, :_FIRST_BANDS] for values in banded.profile))
    holders, _ = first_bands.windows(_FIRST_BANDS)
    above = fieller(*holders, _SHARES, _CLEARLY)
    is_clear, is_possible = above.high[:, 0] < _FEW_ABOVE, above.low[:, 0] < _FEW_ABOVE
    is_likely = is_possible & value.informative & (position.estimate < _LOW_POSITION)
    is_bound = value.determined & (is_clear | is_likely)
    low = np.where(is_bound, bands.edges[0], value.low)
    return Typical(replace(value, low=low, informative=value.informative & ~is_bound), is_bound)
