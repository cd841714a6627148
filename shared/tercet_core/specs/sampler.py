"""Everything that makes a report: a mechanism, and perhaps questions and bands before it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tercet_core.arrays import Bools, Bytes, Codes, Ints
from tercet_core.errors import ParameterError
from tercet_core.mechanisms import Mechanism
from tercet_core.sampling.population import Population
from tercet_core.sampling.randomness import CrowdRandom, RandomSource, SecureRandom
from tercet_core.specs.bands import Bands
from tercet_core.specs.questions import Questions
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.wire.asked import AskedEncoding, QuestionEncoding, SizedEncoding
from tercet_core.wire.banded import BandedEncoding
from tercet_core.wire.encodings import Encoding
from tercet_core.wire.tally import Tally

# A simulation holds the payloads of so many bytes at a time.
_SIMULATED_BYTES = 1 << 21


class _Answers(NamedTuple):
    asked: Bools
    answers: Ints


@dataclass(frozen=True)
class Sampler:
    """The audit runs this very class, so what it checks is what a device sends."""

    mechanism: Mechanism
    size_question: SizeQuestion | None = None
    bands: Bands | None = None
    questions: Questions | None = None

    def __post_init__(self) -> None:
        name = self.mechanism.name
        if self.size_question and self.mechanism.reveals_key:
            raise ParameterError(f"{name} reports one pair, and has no size question")
        if self.questions and self.mechanism.reveals_key:
            raise ParameterError(f"{name} reports one pair, and has no questions")
        if self.bands and self.mechanism.reveals_key:
            raise ParameterError(f"{name} has three answers, and no bands")
        if self.bands and not self.mechanism.weights:
            raise ParameterError("bands divide a range of weights, and keys only has none")

    @property
    def epsilon(self) -> float:
        branches = self.mechanism, self.size_question, self.questions and self.questions.mechanism
        return max(branch.epsilon for branch in branches if branch)

    @cached_property
    def encoding(self) -> Encoding:
        found = self._pair_encoding
        counts = found.key_count, found.position_count
        if self.questions:
            band_count = self.bands.count if self.bands else 0
            found = QuestionEncoding(*counts, found, len(self.questions.asked), band_count)
        if self.size_question:
            found = SizedEncoding(*counts, found, self.size_question.distinct)
        return found

    def payloads(self, population: Population, random: RandomSource | None) -> Bytes:
        random = random or SecureRandom()
        sized, questioned, others = self._ask(population, random)
        payloads = self._pair_payloads(others, random)
        for asked, answers in filter(None, (questioned, sized)):
            payloads = AskedEncoding.join(asked, answers, payloads)
        return payloads

    def simulate(
        self, population: Population, random: RandomSource | None, codes: Codes | None
    ) -> Tally:
        random = random or CrowdRandom()
        sized, questioned, others = self._ask(population, random)
        tally = self._pair_tally(others, random, codes)
        if self.questions and questioned:
            tally = tally.with_questions(questioned.answers, len(self.questions.asked))
        if self.size_question and sized:
            tally = tally.with_answers(sized.answers, len(self.size_question.distinct))
        return tally

    def _ask(
        self, population: Population, random: RandomSource
    ) -> tuple[_Answers | None, _Answers | None, Population]:
        """First the size question, then the questions; and who is left to send pairs."""
        sized = questioned = None
        if self.size_question:
            sized = _Answers(*self.size_question.ask(population.sizes, random))
            population = population.only(~sized.asked)
        if self.questions:
            questioned = _Answers(*self.questions.ask(population, self.bands, random))
            population = population.only(~questioned.asked)
        return sized, questioned, population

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
