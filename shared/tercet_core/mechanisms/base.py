"""What a mechanism supplies: a sampler, its rates and its ε."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from typing import ClassVar, Self

import numpy as np

from tercet_core import checks
from tercet_core.arrays import Bytes, Codes
from tercet_core.errors import PairError, ParameterError
from tercet_core.limits import MAX_EPSILON
from tercet_core.mechanisms.channel import Channel, Rates
from tercet_core.mechanisms.rounding import epsilon_of, fit_under, sigmoid
from tercet_core.sampling.population import Population
from tercet_core.sampling.randomness import CrowdRandom, RandomSource, SecureRandom
from tercet_core.wire.encodings import Encoding
from tercet_core.wire.tally import Tally

# Participants are perturbed in chunks of about this many payload bytes, to stay in the cache.
_CHUNK_BYTES = 1 << 18
_LEAST_SIGNAL = 1e-12


class Coverage(Enum):
    """Which keys a report speaks about."""

    EVERY_KEY = "every key"
    SAMPLED_KEY = "one key, drawn whatever is held"
    NAMED_KEY = "one held key, named in the clear"


class Mechanism(ABC):
    """Turns each participant's pairs into one payload."""

    name: ClassVar[str]
    title: ClassVar[str]
    description: ClassVar[str]
    """One sentence for whoever chooses among the mechanisms."""
    coverage: ClassVar[Coverage]
    needs_cap: ClassVar[bool] = False
    takes_split: ClassVar[bool] = False
    open: ClassVar[bool] = False
    """Whether any text is a key. Such a mechanism has no keys to count of its own."""
    weights: ClassVar[bool] = True
    """False where it carries keys only."""
    reveals_key: ClassVar[bool] = False
    """Whether a report names one of the held keys in the clear."""

    def __init__(
        self, key_count: int, max_pairs: int | None, parameters: Mapping[str, float]
    ) -> None:
        self.key_count = 0 if self.open else checks.key_count(key_count)
        self.max_pairs = self._cap(max_pairs)
        if not isinstance(parameters, Mapping):
            raise ParameterError("parameters must map names to numbers")
        self.parameters = dict(parameters)
        self._configure()

    @classmethod
    @abstractmethod
    def from_epsilon(cls, key_count: int, max_pairs: int | None, epsilon: float) -> Self:
        """The mechanism's usual parameters for a budget; it never spends more."""

    @classmethod
    def from_split(
        cls, key_count: int, max_pairs: int | None, epsilon_key: float, epsilon_weight: float
    ) -> Self:
        """The parameters for separate budgets ε₁ and ε₂."""
        raise ParameterError(f"{cls.name} takes epsilon, not epsilon_key and epsilon_weight")

    def resized(self, key_count: int, max_pairs: int | None) -> Self:
        """For other keys or another cap, with the same ε′."""
        return type(self)(key_count, max_pairs, self.parameters)

    @property
    @abstractmethod
    def epsilon(self) -> float:
        """ε′: the worst-case privacy loss of this very sampler, rounded up."""

    @property
    def split(self) -> tuple[float, float] | None:
        """(ε₁, ε₂), where the parameters have that reading."""
        return None

    @property
    @abstractmethod
    def rates(self) -> Rates: ...

    @property
    @abstractmethod
    def encoding(self) -> Encoding: ...

    @abstractmethod
    def _configure(self) -> None:
        """Check `parameters` and keep what the sampler needs."""

    @abstractmethod
    def _sample(self, population: Population, random: RandomSource) -> Bytes:
        """One payload per participant, for a population that is not empty."""

    def _cap(self, max_pairs: int | None) -> int | None:
        """The cap on pairs that applies when `max_pairs` is asked for."""
        return required_cap(self.name, max_pairs)

    def check_epsilon(self) -> Self:
        if self.epsilon > MAX_EPSILON:
            raise ParameterError(f"these parameters spend an epsilon above {MAX_EPSILON:g}")
        return self

    def check_usable(self) -> Self:
        """A device would answer a spec that fails this, but to no purpose."""
        self.check_epsilon()
        hides_keys = abs(self.rates.degree_signal) < _LEAST_SIGNAL
        hides_weights = self.weights and abs(self.rates.weight_signal) < _LEAST_SIGNAL
        if hides_keys or hides_weights:
            raise ParameterError("with these parameters a report says nothing about its input")
        return self

    def perturb(self, population: Population, random: RandomSource | None = None) -> Bytes:
        """One payload per participant, from secure randomness unless `random` is given."""
        return np.concatenate([self.encoding.rows(b""), *self._perturb_chunks(population, random)])

    def simulate(
        self, population: Population, random: RandomSource | None = None, codes: Codes | None = None
    ) -> Tally:
        """The tally of everyone's payloads, without holding them all."""
        random = random or CrowdRandom()
        tallies = (self.encoding.tally(p, codes) for p in self._perturb_chunks(population, random))
        return sum(tallies, self.encoding.tally(self.encoding.rows(b""), codes))

    def _perturb_chunks(
        self, population: Population, random: RandomSource | None
    ) -> Iterator[Bytes]:
        # A position beyond the keys would stand on a dummy, outside the privacy argument.
        if not self.open and population.positions.view(np.uint64).max(initial=0) >= self.key_count:
            raise PairError("the population was made for a collection with more keys")
        # A chunk's work grows with the cap as well as with the payload.
        per_participant = self.encoding.width + (self.max_pairs or 0)
        for chunk in population.chunks(max(16, _CHUNK_BYTES // per_participant)):
            yield self._sample(chunk, random or SecureRandom())


class ChannelMechanism(Mechanism):
    """A mechanism whose parameters are those of one `Channel`."""

    def _configure(self) -> None:
        self.channel = Channel.from_parameters(self.parameters)
        # One order, whichever they were given in, since the fingerprint is taken over them.
        self.parameters = self.channel.parameters

    @classmethod
    def _fit(
        cls,
        key_count: int,
        max_pairs: int | None,
        ceiling: float,
        channel: Callable[[float], Channel],
    ) -> Self:
        return fit_under(
            ceiling, lambda slack: cls(key_count, max_pairs, channel(slack).parameters)
        )


class SplitMechanism(ChannelMechanism):
    """A mechanism with one budget, ε₁, for holding a key and another, ε₂, for its weight."""

    takes_split = True

    @staticmethod
    @abstractmethod
    def _keep_present(keep_absent: float) -> float: ...

    @classmethod
    def from_epsilon(cls, key_count: int, max_pairs: int | None, epsilon: float) -> Self:
        # This split makes both terms of ε′ equal to ε.
        epsilon_key = math.log((math.exp(epsilon) + 1) / 2)
        return cls._fit_split(key_count, max_pairs, epsilon, epsilon_key, epsilon)

    @classmethod
    def from_split(
        cls, key_count: int, max_pairs: int | None, epsilon_key: float, epsilon_weight: float
    ) -> Self:
        ceiling = max(epsilon_weight, epsilon_key + math.log(2 * sigmoid(epsilon_weight)))
        return cls._fit_split(key_count, max_pairs, ceiling, epsilon_key, epsilon_weight)

    @classmethod
    def _fit_split(
        cls, key_count: int, max_pairs: int | None, ceiling: float, key: float, weight: float
    ) -> Self:
        def channel(slack: float) -> Channel:
            keep_absent = sigmoid(key - slack)
            return Channel(keep_absent, cls._keep_present(keep_absent), sigmoid(weight - slack))

        return cls._fit(key_count, max_pairs, ceiling, channel)

    def _configure(self) -> None:
        super()._configure()
        if self.channel.keep_present != self._keep_present(self.channel.keep_absent):
            raise ParameterError(f"keep_present is not the one that {self.name} uses")

    @property
    def split(self) -> tuple[float, float]:
        def logit(chance: float) -> float:
            return round(abs(math.log(chance / (1 - chance))), 10)

        return logit(self.channel.keep_absent), logit(self.channel.keep_sign)


class OddsMechanism(Mechanism):
    """A padded mechanism under which an output that fits the input is `odds` times as likely.

    Its other parameter is a size, which changes the accuracy and never ε′.
    """

    coverage = Coverage.EVERY_KEY
    needs_cap = True
    max_pairs: int
    _size_parameter: ClassVar[str]

    @classmethod
    @abstractmethod
    def _tuned(cls, key_count: int, max_pairs: int, odds: float) -> int:
        """The most accurate size."""

    @abstractmethod
    def _check_size(self, size: object) -> int: ...

    @classmethod
    def from_epsilon(cls, key_count: int, max_pairs: int | None, epsilon: float) -> Self:
        size = cls._tuned(key_count, required_cap(cls.name, max_pairs), math.exp(epsilon))

        def parameters(slack: float) -> dict[str, float]:
            return {cls._size_parameter: size, "odds": math.exp(epsilon - slack)}

        return fit_under(epsilon, lambda slack: cls(key_count, max_pairs, parameters(slack)))

    def resized(self, key_count: int, max_pairs: int | None) -> Self:
        if (key_count, max_pairs) == (self.key_count, self.max_pairs):
            return self
        size = self._tuned(key_count, required_cap(self.name, max_pairs), self.odds)
        return type(self)(key_count, max_pairs, {self._size_parameter: size, "odds": self.odds})

    def _configure(self) -> None:
        names = [self._size_parameter, "odds"]
        if set(self.parameters) != set(names):
            raise ParameterError(f"parameters: {checks.describe_fields(self.parameters, names)}")
        size = self._check_size(self.parameters[self._size_parameter])
        self.odds = checks.number("odds", self.parameters["odds"], 1, 1e300)
        self.parameters = {self._size_parameter: size, "odds": self.odds}

    @property
    def epsilon(self) -> float:
        return epsilon_of(self.odds)


def least(cost: Callable[[int], float], low: int, high: int) -> int:
    """The whole number from `low` to `high` with the least cost, which must have one minimum."""
    while high - low > 2:
        third = (high - low) // 3
        if cost(low + third) <= cost(high - third):
            high -= third
        else:
            low += third
    return min(range(low, high + 1), key=cost)


def required_cap(name: str, max_pairs: int | None) -> int:
    if max_pairs is None:
        raise ParameterError(f"{name} needs max_pairs: the most pairs one participant contributes")
    return checks.max_pairs(max_pairs)
