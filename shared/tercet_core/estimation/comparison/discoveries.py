"""How the errors that a comparison may make are shared out among its many tests."""

from collections.abc import Collection

import numpy as np

from tercet_core.arrays import Bools, Floats
from tercet_core.estimation.comparison.gaps import FigureName
from tercet_core.estimation.significance import benjamini_hochberg

FIRM = 0.0015
"""The chance of any firm finding where nothing differs. The promise is 1 in 500."""
FOR_QUESTIONS = 0.5
"""The share of a list's errors that goes to its questions, if there are any."""
# The share that goes to means and typical values. Every key has a frequency, while only the
# leading ones have averages precise enough to show a difference.
_FOR_AVERAGES = 0.2


def error_rates(figures: Collection[FigureName], in_all: float) -> dict[FigureName, float]:
    shares: list[FigureName] = [name for name in figures if name in ("frequency", "conversion")]
    averages = [name for name in figures if name not in shares]
    for_averages = in_all * _FOR_AVERAGES if averages else 0
    rates = {name: (in_all - for_averages) / len(shares) for name in shares}
    return rates | {name: for_averages / len(averages) for name in averages}


def discoveries(p_values: Floats, false_discovery_rate: float) -> Bools:
    """Among those that are not NaN."""
    tested = ~np.isnan(p_values)
    found = np.zeros_like(tested)
    found[tested] = benjamini_hochberg(p_values[tested], false_discovery_rate)
    return found


def tested_count(p_values: Floats) -> int:
    """At least 1, so that a level can be divided by it."""
    return max(int(np.sum(~np.isnan(p_values))), 1)
