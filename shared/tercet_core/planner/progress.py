"""How many more reports a collection needs before its chart says something."""

import math
from statistics import NormalDist

import numpy as np

from tercet_core.arrays import Floats
from tercet_core.estimation import Estimates
from tercet_core.mechanisms.variance import variances
from tercet_core.planner.options import MAX_PARTICIPANTS
from tercet_core.planner.widths import noise
from tercet_core.specs.terms import Terms

_LEADING_KEYS = 3
# The leading degrees are useful once they are this many standard errors, and a frequency's
# standard error is this small. Coarser than that, one lucky key can look like a finding.
USEFUL = 3.0
_USEFUL_FREQUENCY_ERROR = 0.1
# Where degrees are exact: the useful standard error of a mean in [−1, 1].
_USEFUL_MEAN_ERROR = 0.2
_LEAST_SHARE = 1e-12


def reports_needed(spec: Terms, estimates: Estimates) -> int | None:
    """0 once some key is significant and the leading keys are measured usefully, or a yes-or-no is.

    Otherwise a forecast, rounded up to one digit; None if that exceeds `MAX_PARTICIPANTS`, or
    if an open collection has no key to count.
    """
    if not estimates.significant.size:
        return None
    n = estimates.reports
    total = _for_means(spec, estimates) if spec.reveals_key else _for_degrees(spec, estimates)
    if total is None:
        return 0
    # A forecast that is already overdue must still ask for enough to make a difference.
    more = max(total - n, n / 4, 10)
    unit: int = 10 ** math.floor(math.log10(more))
    return math.ceil(more / unit) * unit if more <= MAX_PARTICIPANTS else None


def _for_degrees(spec: Terms, estimates: Estimates) -> float | None:
    """The number of reports at which the leading degrees will stand out; None if they do."""
    n, asked_share = estimates.reports, 1 - spec.pair_share

    def enough(share: float, standard_errors: float) -> float:
        spread = noise(spec.mechanism, share, asked_share)
        error = min(max(share, _LEAST_SHARE) / standard_errors, _USEFUL_FREQUENCY_ERROR)
        return float(spread.degree) / error**2

    if spec.key_count == 1 and not spec.weights:
        # A yes-or-no is answered just as well by a share that cannot be told from 0.
        wanted = enough(0.5, USEFUL)
        return None if n >= wanted else wanted
    share = _guessed_share(spec, estimates)
    if n:
        seen = _leading(estimates.smoothed.degree) / n
        if estimates.significant.any() and n >= enough(seen, USEFUL):
            return None
        # The largest estimates may be mere noise, so they only limit the guess from above.
        # Only significant ones can raise it.
        proven = _leading(estimates.smoothed.degree * estimates.significant) / n
        # A degree near 0 may be noise too, so it limits the guess only to within its error.
        error = np.nan_to_num(estimates.degree.stderr, nan=n)
        share = max(min(share, _leading(estimates.smoothed.degree + error) / n), proven)
    # One standard error beyond the bar, so that most collections have passed it by then.
    significant = -NormalDist().inv_cdf((1 - estimates.confidence) / estimates.significant.size)
    return enough(share, max(significant, USEFUL) + 1)


def _for_means(spec: Terms, estimates: Estimates) -> float | None:
    """The same where reports name their key, so that only the means are in doubt."""
    named, n = _leading(estimates.smoothed.degree), estimates.reports
    wanted = float(variances(spec.mechanism.rates, 1, 1, 0, 0).weight) / _USEFUL_MEAN_ERROR**2
    if named >= wanted:
        return None
    # The guess counts as much as ten reports that name a leading key.
    return wanted * (n + 10 / _guessed_share(spec, estimates)) / (named + 10)


def _leading(degrees: Floats) -> float:
    """The size of the largest few, as a root mean square: one key far ahead is enough."""
    count = min(_LEADING_KEYS, degrees.size)
    return math.sqrt(np.square(np.partition(degrees, -count)[-count:]).mean())


def _guessed_share(spec: Terms, estimates: Estimates) -> float:
    """The share holding a leading key, if popularity falls as 1/√rank.

    That is midway between equal keys and Zipf's law. Participants are taken to fill half their
    cap, unless the sum of all frequencies shows otherwise.
    """
    pairs = (1 + min(spec.mechanism.max_pairs or 1, estimates.significant.size)) / 2
    frequency = estimates.frequency
    if estimates.reports and not np.isnan(frequency.estimate).any():
        found, margin = frequency.estimate.sum(), 2 * math.sqrt(np.square(frequency.stderr).sum())
        pairs = max(min(max(pairs, found - margin), found + margin), 0.1)
    popularity = 1 / np.sqrt(np.arange(1, estimates.significant.size + 1))
    return min(pairs * _leading(popularity[:_LEADING_KEYS]) / float(popularity.sum()), 1.0)
