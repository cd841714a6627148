"""The audit passes honest samplers and catches planted faults.

At a confidence of 0.999999 an honest sampler is accused at most once in a million seeds.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pytest

from tercet_core import ParameterError, SeededRandom, Spec
from tercet_core.audit import Claim, audit
from tercet_core.audit.attack import attack
from tercet_core.audit.binomial import lower_bound, upper_bound
from tercet_core.audit.enumeration import enumerate_epsilon
from tercet_core.mechanisms import create_mechanism
from tercet_core.mechanisms.collision import Collision
from tercet_core.mechanisms.exsub import ExSub
from tercet_core.mechanisms.sampled_key import Kvue
from tercet_core.specs.bands import Bands
from tercet_core.specs.guarantee import describe_privacy
from tercet_core.specs.questions import Questions
from tercet_core.specs.sampler import Sampler
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.wire.codes import MINUS
from tercet_core.wire.encodings import TuplesEncoding
from tests.core.cases import CASES, KEYS_ONLY_CASES, every_sampler, make_spec, z_limit
from tests.core.strategies import AWKWARD

pytestmark = pytest.mark.filterwarnings("error")


def run(mechanism, claimed=None, samples=30_000, question=None, bands=None):
    claim = Claim(
        mechanism,
        mechanism.epsilon if claimed is None else claimed,
        size_question=question,
        bands=bands,
    )
    return audit(claim, confidence=0.999999, samples=samples, random=SeededRandom(1))


def with_fault(kind, mechanism):
    return kind(mechanism.key_count, mechanism.max_pairs, mechanism.parameters)


@pytest.mark.parametrize("case", CASES + KEYS_ONLY_CASES)
def test_an_honest_mechanism_passes_and_the_bound_comes_close(case):
    mechanism = make_spec(case, keys=30, max_pairs=2).mechanism
    verdict = run(mechanism, samples=150_000 if case == "pckv_ue" else 30_000)
    assert verdict.findings == []
    assert not verdict.weak
    assert 0.8 * mechanism.epsilon < verdict.attack.lower_bound <= mechanism.epsilon
    assert not verdict.enumeration.real_size
    assert verdict.enumeration.epsilon == pytest.approx(mechanism.epsilon, abs=2e-12)


@pytest.mark.parametrize("name", ["kvue", "exsub", "pckv_ue", "pckv_grr"])
def test_few_reports_at_a_large_size_are_called_weak(name):
    verdict = run(create_mechanism(name, 100_000, epsilon=2, max_pairs=8), samples=100)
    assert (verdict.broken, verdict.weak) == (False, True)


@pytest.mark.parametrize("keys", [3, 200])
def test_lemma_2_as_printed_is_caught_both_ways(keys):
    mechanism = create_mechanism("lpp_optimal", keys, epsilon_key=0.5, epsilon_weight=2)
    lemma_2 = 0.5 + math.log(2 / (1 + math.exp(-2)))
    verdict = run(mechanism, lemma_2)
    assert verdict.enumeration.epsilon == pytest.approx(2)
    assert verdict.attack.lower_bound > lemma_2
    assert len(verdict.findings) == 2


def test_an_understatement_too_small_to_measure_is_caught_by_enumeration():
    verdict = run(create_mechanism("exsub", 500, epsilon=2, max_pairs=8), 2 - 1e-6, samples=100)
    [finding] = verdict.findings
    assert "The parameters spend epsilon 2" in finding


@every_sampler
def test_a_sampler_that_keeps_the_truth_too_often_is_caught(case):
    honest = make_spec(case, keys=30, max_pairs=2, epsilon=1).mechanism
    leaky = make_spec(case, keys=30, max_pairs=2, epsilon=1.5).mechanism
    if honest.open:
        leaky = Collision(0, 2, honest.parameters | {"odds": leaky.odds})

    class TooTruthful(type(honest)):
        def _sample(self, population, random):
            return leaky._sample(population, random)

    verdict = run(with_fault(TooTruthful, honest))
    # The parameters are honest, so only the reports can give this away.
    [finding] = verdict.findings
    assert "reports leak" in finding


class Unsorted(TuplesEncoding):
    def payloads(self, positions, codes):
        return (2 * positions + (codes == MINUS)).astype("<u4").view(np.uint8)


class OwnFirst(Unsorted):
    def payloads(self, positions, codes):
        return super().payloads(positions[:, ::-1].copy(), codes[:, ::-1].copy())


@pytest.mark.parametrize("order", [Unsorted, OwnFirst])
def test_unsorted_exsub_output_is_caught_by_what_it_leaks(order):
    class Faulty(ExSub):
        @cached_property
        def encoding(self):
            return order(self.key_count, self.position_count, self.tuples)

    honest = create_mechanism("exsub", 1_000, epsilon=2, max_pairs=8)
    assert honest.encoding.name == "tuples"
    # The telling order has chances near 0.53 and 0.015, a log ratio of 3.55. With 300 of the rarer
    # reports the bound is 3.25 ± 0.06, four standard errors above the 3 asked for here.
    verdict = run(with_fault(Faulty, honest), samples=20_000)
    assert verdict.attack.looks_at == "the order of the entries"
    assert verdict.attack.lower_bound > 3
    assert ["leak" in finding for finding in verdict.findings] == [True, False]
    assert "ascending order" in verdict.findings[1]


def test_a_sampler_that_draws_only_held_keys_is_caught():
    class PrefersOwnKeys(Kvue):
        def _sample(self, population, random):
            _, codes = self.encoding.entries(super()._sample(population, random))
            keys = random.below(self.key_count, len(population))
            holds = population.sizes > 0
            keys[holds] = population.positions[population.offsets[:-1][holds]]
            return self.encoding.payloads(keys, codes.ravel())

    assert run(with_fault(PrefersOwnKeys, create_mechanism("kvue", 30, epsilon=2))).broken


def test_a_collision_sampler_whose_seed_follows_the_pairs_is_caught():
    class MarksTheSeed(Collision):
        def _sample(self, population, random):
            seeds, cells = self.encoding.entries(super()._sample(population, random))
            return self.encoding.payloads(seeds | (population.sizes > 0), cells)

    verdict = run(with_fault(MarksTheSeed, make_spec("collision").mechanism))
    assert verdict.broken
    assert "seed" in verdict.attack.looks_at


class AsksOnlyHolders(SizeQuestion):
    def ask(self, held, random):
        asked, answers = super().ask(held, random)
        return asked & (held > 0), answers[held[asked] > 0]


class TooTruthful(SizeQuestion):
    def ask(self, held, random):
        return SizeQuestion(self.share, self.sizes, 1.5 * self.odds).ask(held, random)


@pytest.mark.parametrize("kind", [SizeQuestion, AsksOnlyHolders, TooTruthful])
@pytest.mark.parametrize("case", ["kvue", "exsub-vector", "exsub-tuples", "collision"])
def test_the_size_question_is_attacked_with_the_mechanism(case, kind):
    mechanism = make_spec(case, max_pairs=2, epsilon=1).mechanism
    verdict = run(mechanism, question=kind.within(1, 0.3, [0, 1, 2, 2]))
    assert verdict.enumeration.epsilon == pytest.approx(1, abs=2e-12)
    assert ["reports leak" in found for found in verdict.findings] == [True] * (
        kind is not SizeQuestion
    )


HOSTILE_EDGES = [-1e15, 0, 1e-9, 2e-9, 1, 1e15 - 0.125, 1e15]


class LeansToTheWeight(Bands):
    """Half of the time it names the band that the first weight lies in."""

    def draw(self, population, random):
        drawn, moved = super().draw(population, random)
        leaning = np.flatnonzero((population.sizes > 0) & random.coins(len(population)))
        first_weights = population.weights[population.offsets[leaning]]
        drawn[leaning] = np.searchsorted(self.unit_edges[1:-1], first_weights)
        return drawn, moved


@pytest.mark.parametrize("case", ["kvue", "exsub-vector", "collision"])
def test_bands_spend_nothing_even_with_hostile_edges_unless_they_follow_the_weights(case):
    spec = make_spec(case, max_pairs=2, epsilon=1, weight_range=(-1e15, 1e15), bands=HOSTILE_EDGES)
    claim, question = Claim.of_spec(spec.to_json()), SizeQuestion.within(1, 0.1, [1])
    honest = run(claim.mechanism, samples=30_000, question=question, bands=claim.bands)
    assert (honest.broken, honest.weak) == (False, False)
    assert honest.enumeration.epsilon == pytest.approx(1, abs=2e-12)
    leaky = run(spec.mechanism, samples=4_000, bands=LeansToTheWeight(spec.bands.edges))
    assert leaky.broken
    assert "the band" in leaky.attack.looks_at


def test_a_size_question_that_spends_more_than_stated_is_caught():
    document = make_spec("kvue").revised(size_question=SizeQuestion(0.01, (1,), 2.0)).to_json()
    document["size_question"]["odds"] = math.exp(2.001)
    [finding] = audit(Claim.of_spec(document), samples=100, random=SeededRandom(1)).findings
    assert "The parameters spend epsilon 2.001" in finding


def test_three_answer_is_judged_on_the_answer_only():
    verdict = run(create_mechanism("three_answer", 3, epsilon=1))
    assert verdict.claim.answer_only
    assert not verdict.broken
    assert all(name.endswith("answer") for name in verdict.attack.inputs)


def test_false_accusations_stay_within_the_stated_risk():
    mechanism, random, runs = create_mechanism("kvue", 2, epsilon=1), SeededRandom(1), 100
    accused = sum(attack(Sampler(mechanism), 0.8, 400, random).lower_bound > 1 for _ in range(runs))
    assert accused / runs <= 0.2 + z_limit() * math.sqrt(0.2 * 0.8 / runs)


@pytest.mark.parametrize(("hits", "trials"), [(1, 1), (1, 40), (17, 40), (40, 40), (3, 1000)])
@pytest.mark.parametrize("risk", [0.025, 5e-7])
def test_binomial_bounds_leave_exactly_the_risk_in_the_tail(hits, trials, risk):
    def mass(counts, p):
        return sum(math.comb(trials, k) * p**k * (1 - p) ** (trials - k) for k in counts)

    low, high = lower_bound(hits, trials, risk), upper_bound(hits - 1, trials, risk)
    assert mass(range(hits, trials + 1), low) == pytest.approx(risk, rel=1e-6)
    assert mass(range(hits), high) == pytest.approx(risk, rel=1e-6)
    assert (lower_bound(0, trials, risk), upper_bound(trials, trials, risk)) == (0, 1)


def test_binomial_bounds_approach_the_normal_ones():
    assert lower_bound(5 * 10**6, 10**7, 0.025) == pytest.approx(0.5 - 0.98 / 10**3.5, abs=1e-7)


@pytest.mark.parametrize("case", CASES + KEYS_ONLY_CASES)
def test_a_claim_is_read_whatever_it_states(case):
    spec = make_spec(case)
    claim = Claim.of_spec(spec.to_json() | {"effective_epsilon": 0.25})
    assert (claim.epsilon, claim.mechanism.parameters) == (0.25, spec.mechanism.parameters)
    assert claim.with_privacy_document(describe_privacy(spec)) == claim


@pytest.mark.parametrize("case", ["rr3", "pckv_ue", "exsub-vector", "three_answer", "collision"])
def test_a_hostile_spec_is_refused_or_enumerated(case):
    good = make_spec(case, keys=2, max_pairs=2).to_json()
    for value in AWKWARD:
        documents = [value, *(good | {field: value} for field in good)]
        documents += [
            good | {"parameters": good["parameters"] | {p: value}} for p in good["parameters"]
        ]
        for document in documents:
            try:
                mechanism = Claim.of_spec(document).mechanism
            except ParameterError:
                continue
            enumerated = min(enumerate_epsilon(mechanism).epsilon, 20)
            if mechanism.open or mechanism.key_count >= (mechanism.max_pairs or 0):
                assert enumerated == pytest.approx(min(mechanism.epsilon, 20), abs=1e-9)


def asking(**options):
    first = Spec.create("a", epsilon=2, **{"keys": list("abcdefghij")} | options)
    sizes = SizeQuestion.within(2, 0.1, [1])
    funnel = {"one": {"keys": ["b", "c"]}, "two": {"keys": ["d"], "among": "one"}}
    return first.revised(questions=funnel, size_question=sizes).current_json()


def run_claim(claim):
    return audit(claim, confidence=0.999999, samples=20_000, random=SeededRandom(1))


@pytest.mark.parametrize(
    "options", [{"bands": [-1, 0, 1]}, {"weights": False}, {"open": True, "max_pairs": 2}]
)
def test_honest_questions_pass_and_too_truthful_ones_are_caught_both_ways(options):
    spec = asking(**options)
    assert run_claim(Claim.of_spec(spec)).findings == []
    spec["questions"]["parameters"] |= {"keep_absent": 0.99}
    verdict = run_claim(Claim.of_spec(spec))
    assert (len(verdict.findings), "question" in verdict.attack.looks_at) == (2, True)


def test_a_sampler_that_asks_mostly_holders_is_caught():
    class AsksHolders(Questions):
        def ask(self, population, bands, random):
            share = 0.9 if self.as_pairs(population).sizes.any() else 0.02
            return Questions.ask(replace(self, share=share), population, bands, random)

    claim = Claim.of_spec(asking())
    [finding] = run_claim(replace(claim, questions=AsksHolders(**vars(claim.questions)))).findings
    assert "reports leak" in finding
