"""Everything that makes a report: a mechanism, and perhaps a size question and bands before it."""

from dataclasses import dataclass
from functools import cached_property

from tercet_core.arrays import Bytes, Codes
from tercet_core.errors import ParameterError
from tercet_core.mechanisms import Mechanism
from tercet_core.sampling.population import Population
from tercet_core.sampling.randomness import RandomSource, SecureRandom
from tercet_core.specs.bands import Bands
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.wire.banded import BandedEncoding
from tercet_core.wire.encodings import Encoding
from tercet_core.wire.sized import SizedEncoding
from tercet_core.wire.tally import Tally

# A simulation holds the payloads of so many bytes at a time.
_SIMULATED_BYTES = 1 << 21


@dataclass(frozen=True)
class Sampler:
    """The audit runs this very class, so what it checks is what a device sends."""

    mechanism: Mechanism
    question: SizeQuestion | None = None
    bands: Bands | None = None

    def __post_init__(self) -> None:
        name = self.mechanism.name
        if self.question and self.mechanism.reveals_key:
            raise ParameterError(f"{name} reports one pair, and has no size question")
        if self.bands and self.mechanism.reveals_key:
            raise ParameterError(f"{name} has three answers, and no bands")
        if self.bands and not self.mechanism.weights:
            raise ParameterError("bands divide a range of weights, and keys only has none")

    @property
    def epsilon(self) -> float:
        return max(self.mechanism.epsilon, self.question.epsilon if self.question else 0)

    @cached_property
    def encoding(self) -> Encoding:
        pairs = self._pair_encoding
        if self.question is None:
            return pairs
        return SizedEncoding(pairs.key_count, pairs.position_count, pairs, self.question.distinct)

    def payloads(self, population: Population, random: RandomSource | None) -> Bytes:
        random = random or SecureRandom()
        if self.question is None:
            return self._pair_payloads(population, random)
        asked, answers = self.question.ask(population.sizes, random)
        of_pairs = self._pair_payloads(population.only(~asked), random)
        return SizedEncoding.join(asked, answers, of_pairs)

    def simulate(
        self, population: Population, random: RandomSource | None, codes: Codes | None
    ) -> Tally:
        random = random or SecureRandom()
        if self.question is None:
            return self._pair_tally(population, random, codes)
        asked, answers = self.question.ask(population.sizes, random)
        tally = self._pair_tally(population.only(~asked), random, codes)
        return tally.with_answers(answers, len(self.question.distinct))

    @cached_property
    def _pair_encoding(self) -> Encoding:
        plain = self.mechanism.encoding
        if self.bands is None:
            return plain
        return BandedEncoding(plain.key_count, plain.position_count, plain, self.bands.count)

    def _pair_payloads(self, population: Population, random: RandomSource) -> Bytes:
        if self.bands is None:
            return self.mechanism.perturb(population, random)
        drawn, moved = self.bands.draw(population, random)
        return BandedEncoding.join(drawn, self.mechanism.perturb(moved, random))

    def _pair_tally(
        self, population: Population, random: RandomSource, codes: Codes | None
    ) -> Tally:
        if self.bands is None:
            return self.mechanism.simulate(population, random, codes)
        encoding = self._pair_encoding
        total = encoding.tally(encoding.rows(b""), codes)
        for chunk in population.chunks(max(1, _SIMULATED_BYTES // encoding.width)):
            total += encoding.tally(self._pair_payloads(chunk, random), codes)
        return total
