"""Which counts stand out from chance, with the errors controlled over all keys."""

import math

import numpy as np

from tercet_core.arrays import Bools, Floats
from tercet_core.estimation.inversion import or_zero
from tercet_core.estimation.noise import binomial_deviate
from tercet_core.estimation.pooling import Pooled

_erfc = np.vectorize(math.erfc, otypes=[np.float64])


def normal_tail(deviate: Floats) -> Floats:
    found: Floats = _erfc(deviate / math.sqrt(2)) / 2
    return found


def held_p_values(pooled: Pooled) -> Floats:
    """For each key, the chance of so high a degree if nobody held it.

    One revision's count of signs is then binomial. Several stand for the binomial with the same
    variance and their largest step, which is Hoeffding's extreme case.
    """
    noise, degree = pooled.noise, or_zero(pooled.degree)
    is_noisy = noise.trials > 0
    trials = np.where(is_noisy, noise.trials, np.nan)
    step = np.where(is_noisy, noise.largest_step, np.nan)
    chance = noise.if_none_hold / (noise.if_none_hold + trials * step**2)
    count = np.round(degree * (1 - chance) / step + trials * chance, 6)
    tail = normal_tail(binomial_deviate(count, trials, chance))
    return np.where(is_noisy, tail, np.where(degree > 0, 0.0, 1.0))


def benjamini_hochberg(p: Floats, false_discovery_rate: float, tests: int | None = None) -> Bools:
    """Along the last axis. If there were more `tests`, the others count as having found nothing."""
    ordered = np.sort(p)
    places = np.arange(1, p.shape[-1] + 1)
    passes = ordered <= false_discovery_rate * places / max(tests or p.shape[-1], 1)
    found: Bools = p <= ordered.max(axis=-1, keepdims=True, where=passes, initial=-1.0)
    return found


def significant_keys(pooled: Pooled, confidence: float) -> Bools:
    return benjamini_hochberg(held_p_values(pooled), 1 - confidence)


def significant_alone(pooled: Pooled, confidence: float, key_count: int | None) -> Bools:
    """With no other keys at hand: where a key would be significant even if no other were."""
    return held_p_values(pooled) <= (1 - confidence) / (key_count or pooled.spec.key_count or 1)
