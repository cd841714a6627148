"""The one rule that a cap is judged by: how wide a leading key's 95% interval comes out.

A low cap hides pairs, and a high one adds noise. The interval must allow for both.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Floats
from tercet_core.estimation.intervals import Figure, Margin, critical_value
from tercet_core.estimation.loss import Steps, answer_values, most_pairs
from tercet_core.limits import MAX_PAIRS
from tercet_core.mechanisms import (
    AUTO,
    Mechanism,
    create_mechanism,
    mechanism_class,
    sampling_scale,
)
from tercet_core.mechanisms.variance import Variances, variances
from tercet_core.specs.sizes import SizeQuestion

Z = critical_value(0.95)
# The share who hold a leading key, where nothing says otherwise.
LEADING_FREQUENCY = 0.1
# Among very many keys, a tenth of the people hold this many times the median.
LONGEST_TAIL = 9.0
# Every question asks about these, so that the answers of all revisions make one distribution.
LADDER = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768)
# How many more draws go to sizes above the cap, and to those just below it. Together with the
# ladder they keep an open collection's spec under 1 kB.
_ABOVE_CAP, _BELOW_CAP = 40, 12
_SHARES = (0.03, 0.04, 0.06, 0.08, 0.11, 0.15, 0.2, 0.25, 0.3, 0.4)
# Under bands, most weights lie outside any one band. This is their mean square once moved into it.
_BAND_SQUARE = 0.7

MoreThan = Callable[[Floats], Floats]
"""For each size, the share of participants who hold more pairs than that."""


def long_tail(typical_pairs: float, factor: float = LONGEST_TAIL) -> MoreThan:
    """Half hold more than `typical_pairs`, and a tenth over `factor` times as many."""
    steepness = math.log(9) / math.log(factor)
    return lambda sizes: 1 / (1 + (sizes / typical_pairs) ** steepness)


class Forecast(NamedTuple):
    """For a leading key, per participant."""

    frequency: float
    noise: Variances
    loss: Margin

    @classmethod
    def under_fixed_cap(cls, mechanism: Mechanism, frequency: float, lost: float) -> "Forecast":
        spread = noise(mechanism, frequency)
        # A report that names its key leaves no noise in the degree.
        counted = mechanism.reveals_key
        return cls(frequency, spread.times(0) if counted else spread, Margin(lost))

    def width(self, participants: float) -> float:
        """Of the frequency's interval."""
        loss = Margin(self.loss.amount, self.loss.variance / participants)
        found = Figure(np.zeros(()), self.noise.degree / participants, above=loss).interval(Z)
        return float(found.high - found.low)

    def mean_width(self, participants: float, factor: float = 1) -> float:
        """Of Fieller's interval for a mean in the middle of the range, as a share of the range.

        The weight's variance is taken `factor` times.
        """
        of_weight = factor * self.noise.weight
        room = participants * self.frequency**2 / Z**2 - self.noise.degree
        return math.sqrt(of_weight / room) if room > of_weight else 1.0


def noise(mechanism: Mechanism, frequency: float, size_share: float = 0) -> Variances:
    """Per participant, for a key that is held with weight 0."""
    scale = sampling_scale(mechanism) / max(1 - size_share, 1e-9)
    return variances(mechanism.rates, 1, frequency, 0, 0, scale)


def banding_factor(
    mechanism: Mechanism, frequency: float, pair_reports: float, shares: Floats
) -> float:
    """What bands multiply Var Ŵ by, where each counts with its share."""
    rates = mechanism.rates
    sign_rate = rates.non_holder + frequency * rates.degree_signal
    signs_per_band = pair_reports / sampling_scale(mechanism) * sign_rate / shares.size
    of_unequal_shares = shares.size * float(shares @ shares)
    within_band = 1 - _BAND_SQUARE * (frequency * rates.weight_signal / sign_rate) ** 2
    # The estimator allows for two more signs in each band, and their numbers vary.
    return of_unequal_shares * (within_band + 2 / (signs_per_band + 1))


class Setting(NamedTuple):
    mechanism: Mechanism
    question: SizeQuestion
    share: float
    """In place of the question's own, which is slow to change."""

    def loss(self, more_than: MoreThan) -> Margin:
        """Its variance is that of one answer."""
        question = self.question
        base, rises = Steps.of(self.mechanism, question)
        no, more = answer_values(question)
        shares = more_than(np.array(question.distinct, dtype=np.float64))
        # An answer's mean square is its variance under randomised response, plus the share itself.
        square = (rises**2 / question.chances) @ (shares - no * more)
        return Margin(float(base + rises @ shares), float(square - (rises @ shares) ** 2))

    def forecast(self, more_than: MoreThan, frequency: float) -> Forecast:
        amount, variance = self.loss(more_than)
        loss = Margin(amount, variance / max(self.share, 1e-9))
        return Forecast(frequency, noise(self.mechanism, frequency, self.share), loss)


def settings(
    name: str,
    key_count: int,
    epsilon: float,
    more_than: MoreThan,
    frequency: float,
    least: float,
    weights: bool = True,
) -> Iterator[Setting]:
    """Each cap worth trying, and none, with the best share of size answers from `least` up."""
    for setting in _settings(name, key_count, epsilon, weights):
        # Without a cap no interval depends on the answers, and a wrong choice costs little.
        lowest = least if setting.mechanism.max_pairs else least / 2
        shares = np.maximum(_SHARES, round(lowest, 2))
        # The best share is the same for any number of participants.
        of_pairs = noise(setting.mechanism, frequency).degree / (1 - shares)
        reach = np.sqrt(of_pairs) + np.sqrt(of_pairs + setting.loss(more_than).variance / shares)
        yield setting._replace(share=float(shares[reach.argmin()]))


@lru_cache(maxsize=256)
def _settings(name: str, key_count: int, epsilon: float, weights: bool) -> tuple[Setting, ...]:
    kind = None if name == AUTO else mechanism_class(name, weights)
    most = MAX_PAIRS if kind and kind.open else min(key_count, MAX_PAIRS)
    caps: list[int | None] = []
    if kind is None or kind.needs_cap:
        caps += [cap for cap in LADDER if 0 < cap < most]
        caps.append(most)
    if kind is None or not kind.needs_cap:
        caps.append(None)
    built = (
        create_mechanism(name, key_count, epsilon=epsilon, max_pairs=cap, weights=weights)
        for cap in caps
    )
    return tuple(
        Setting(mechanism, SizeQuestion.within(epsilon, 1, _sizes(mechanism)), 1)
        for mechanism, cap in zip(built, caps, strict=True)
        # Where `auto` answers a cap with a mechanism that has none, that one is listed already.
        if mechanism.max_pairs == cap
    )


def _sizes(mechanism: Mechanism) -> list[int]:
    most, cap = most_pairs(mechanism), mechanism.max_pairs
    sizes = [size for size in LADDER if size < most]
    if cap is not None and cap < most:
        # Equal steps in the share that the cap keeps measure the loss with the least noise.
        kept = np.linspace(1, cap / most, _ABOVE_CAP, endpoint=False)
        below = np.geomspace(cap / 4, cap, _BELOW_CAP, endpoint=False)
        sizes += [int(size) for size in (*(cap / kept), *below)]
    return sorted(sizes)
