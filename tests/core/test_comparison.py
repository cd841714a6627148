"""Differences, from the real samplers on people drawn afresh each run."""

from functools import cache
from math import sqrt
from statistics import NormalDist

import numpy as np
import pytest

from tercet_core import SeededRandom, Spec
from tercet_core.estimation import compare_keys, compare_parts
from tercet_core.estimation.comparison import Round, Rounds, compare_rounds
from tercet_core.sampling.population import Population
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.specs.terms import Part
from tests.core.cases import codes_of, key_names, make_spec, tallies, z_limit
from tests.core.crowds import covered

pytestmark = pytest.mark.filterwarnings("error")
# A comparison sees a mechanism only through what a report covers, so one of each kind will do.
every_kind = pytest.mark.parametrize("case", ["kvue", "exsub-vector", "collision", "three_answer"])
KEYS = 8
SHARES = np.array([0.3, 0.3, 0.2, 0.1, 0.07, 0.025, 0.005, 0])
MEANS = np.array([0.8, -0.4, 0.9, 0, 0, -1, 0, 0])


def spec_of(case, epsilon):
    return make_spec(case, keys=KEYS, max_pairs=2, epsilon=epsilon, weight_range=(0, 10))


def groups(spec, count, runs, seed, shares=SHARES, means=MEANS):
    """Everyone holds one key, with a weight at one end of the range."""
    random, total = np.random.default_rng(seed), count * runs
    keys = random.choice(KEYS, total, p=shares)
    weights = np.where(random.random(total) < (1 + means[keys]) / 2, 1.0, -1.0)
    codes = codes_of(spec, KEYS)
    positions = keys if codes is None else codes[keys].view(np.int64)
    payloads = spec.payloads(
        Population(np.arange(total + 1), positions, weights), SeededRandom(seed)
    )
    return [[Part(spec, spec.encoding.tally(run, codes))] for run in np.split(payloads, runs)]


def compared(spec, first, second):
    return [compare_parts(spec, *pair, key_count=KEYS) for pair in zip(first, second, strict=True)]


@pytest.mark.parametrize("epsilon", [2, 7])
@every_kind
def test_groups_from_one_population_are_seldom_told_apart(case, epsilon):
    runs, spec = 100, spec_of(case, epsilon)
    found = compared(spec, groups(spec, 300, runs, 1), groups(spec, 1_500, runs, 2))
    flagged = [one.frequency.significant.any() or one.mean.significant.any() for one in found]
    # Three standard errors: a true 5% would exceed this once in 300 seeds.
    assert np.mean(flagged) <= 0.05 + 3 * sqrt(0.05 * 0.95 / runs)
    for name in ("frequency", "mean"):
        assert np.mean([covered(getattr(one, name), 0) for one in found]) >= 0.93


@every_kind
def test_a_planted_change_is_found_and_covered(case):
    """95% falls under 93% in these 800 intervals once in 200 seeds; most are a little wider."""
    runs, spec = 100, spec_of(case, 4)
    shares, means = SHARES + np.r_[0, 0, -0.15, 0.15, np.zeros(4)], np.r_[-0.6, MEANS[1:]]
    count = 3_000
    found = compared(
        spec, groups(spec, count, runs, 1, shares, means), groups(spec, count, runs, 2)
    )
    assert np.mean([one.frequency.significant[2:4].any() for one in found]) >= 0.8
    assert np.mean([one.mean.significant[0] for one in found]) >= 0.8
    assert np.mean([covered(one.frequency, shares - SHARES) for one in found]) >= 0.93
    assert np.mean([covered(one.mean, 5 * (means - MEANS)) for one in found]) >= 0.93
    first = found[0]
    for difference in (first.frequency, first.mean):
        assert difference.estimate == pytest.approx(
            difference.first - difference.second, nan_ok=True
        )
        assert not covered(difference, 0)[difference.significant].any()
    assert (first.mean.low[-1], first.mean.high[-1]) == (-10, 10)


@every_kind
def test_two_keys_that_exclude_each_other_are_compared_within_the_same_reports(case):
    """With little noise their errors pull opposite ways, so their variances do not just add."""
    runs, spec, shares = 150, spec_of(case, 7), np.r_[0.5, 0.5, np.zeros(KEYS - 2)]
    found = [
        compare_keys(spec, one, 0, 1, key_count=KEYS) for one in groups(spec, 800, runs, 1, shares)
    ]
    least = 0.95 - 3 * sqrt(0.05 * 0.95 / runs)
    assert np.mean([covered(one.frequency, 0) for one in found]) >= least
    assert np.mean([covered(one.mean, 5 * (MEANS[0] - MEANS[1])) for one in found]) >= least
    errors = [one.frequency.estimate for one in found]
    assert np.mean([one.frequency.high - one.frequency.low for one in found]) <= 6.5 * np.std(
        errors
    )


@pytest.mark.slow
def test_a_report_that_shows_one_of_two_keys_cannot_show_the_other():
    """The noise is correlated by −1/2. Taken as independent, the intervals would cover 89%."""
    runs, spec = 500, make_spec("pckv_grr", keys=2, max_pairs=1, epsilon=0.5)
    each = tallies(spec, [{}] * 300, runs, SeededRandom(1))
    found = [compare_keys(spec, [Part(spec, tally)], 0, 1).frequency for tally in each]
    assert np.mean([covered(one, 0) for one in found]) >= 0.95 - 3 * sqrt(0.05 * 0.95 / runs)


def test_frequencies_and_means_share_the_false_discovery_level():
    runs, spec = 50, spec_of("pckv_grr", 4)
    shares = SHARES + np.r_[0.04, -0.04, np.zeros(KEYS - 2)]
    marks = set()
    for one in compared(spec, groups(spec, 2_000, runs, 1, shares), groups(spec, 2_000, runs, 2)):
        for found, rate in ((one.frequency, 0.04), (one.mean, 0.01)):
            evidence = np.sort(found.evidence[~np.isnan(found.estimate)])[::-1]
            tails = [2 * NormalDist().cdf(-deviate) for deviate in evidence]
            passing = [k for k, tail in enumerate(tails, 1) if tail <= rate * k / len(tails)]
            assert found.significant.sum() == max(passing, default=0)
            assert (found.evidence[found.firm] > 3.5).all()
            marks |= set(zip(found.significant, found.firm, strict=True))
    assert marks == {(False, False), (True, False), (True, True)}


@cache
def with_habits(bands):
    """For each run, eight rounds of two arms. Nobody ever changes, and there is little noise."""
    spec = Spec.create("c", ["a", "b"], epsilon=6, max_pairs=2, weight_range=(0, 10), bands=bands)
    runs, rounds, count = 60, 8, 400
    random = np.random.default_rng(1)
    arms = []
    for seed in range(2 * runs):
        holds = np.tile(random.random((count, 2)) < 0.4, (rounds, 1))
        weights = np.tile(random.choice([-0.9, 0.9], (count, 2)), (rounds, 1))
        people = Population(
            np.r_[0, holds.sum(axis=1).cumsum()], holds.nonzero()[1], weights[holds]
        )
        parts = [Part(spec, spec.simulate(people, SeededRandom(seed)))]
        arms.append(Rounds([Round(str(r), count) for r in range(rounds)], lambda _, p=parts: p))
    return spec, arms[:runs], arms[runs:]


@pytest.mark.parametrize(
    ("name", "bands"), [("frequency", None), ("mean", None), ("typical", "linear")]
)
def test_people_who_come_back_do_not_count_as_new_ones(name, bands):
    """A true 95% falls under 87% once in 300 seeds."""
    spec, first, second = with_habits(bands)
    of_arms = [compare_rounds(spec, *arms, 0.95) for arms in zip(first, second, strict=True)]
    of_keys = [compare_keys(spec, arm.read(()), 0, 1, people=400) for arm in first]
    for found in (of_arms, of_keys):
        assert np.mean([covered(getattr(one, name), 0) for one in found]) >= 0.87


def test_more_rounds_of_the_same_people_promise_no_more_than_they_keep():
    spec, [first, *_], [second, *_] = with_habits(None)
    sensitivity = compare_rounds(spec, first, second, 0.95, keys=[1]).sensitivity
    of_people_alone = (2.054 + 0.842) * sqrt(2 * 0.4 * 0.6 / 400)
    assert sensitivity.with_reports(1e9, 1e9) == pytest.approx(of_people_alone, rel=0.05)


@pytest.mark.parametrize("measured", [True, False])
def test_a_change_of_cap_is_not_taken_for_a_change_in_the_participants(measured):
    """A cap of 1 cuts the heavy half, who rate low, so the kept pairs differ a great deal."""
    low = make_spec("pckv_grr", max_pairs=1, epsilon=4)
    if measured:
        low = low.revised(size_question=SizeQuestion.within(4, 0.2, (1, 2, 3)))
    high, people = low.revised(max_pairs=3), [dict.fromkeys(key_names(3), -1), {"k0": 1}] * 10_000
    sides = [[Part(s, s.simulate(s.population(people), SeededRandom(1)))] for s in (low, high)]
    found = compare_parts(high, *sides, confidence=1 - 1e-6)
    assert found.covers == "all pairs"
    assert found.frequency.estimate[0] == pytest.approx(-1 / 3, abs=z_limit() * 0.012)
    assert found.mean.estimate[0] == pytest.approx(0.5, abs=z_limit() * 0.015)
    assert covered(found.frequency, 0).all()
    assert covered(found.mean, 0).all()
    assert not found.frequency.significant.any()
    assert not found.mean.significant.any()


def test_under_one_fixed_cap_the_kept_pairs_are_compared():
    spec = spec_of("pckv_grr", 2)
    [found] = compared(spec, groups(spec, 50, 1, 1), groups(spec, 70, 1, 2))
    assert (found.covers, found.first_reports, found.second_reports) == ("kept pairs", 50, 70)


@every_kind
def test_against_no_reports_anything_is_possible(case):
    spec = spec_of(case, 2)
    [found] = compared(spec, groups(spec, 2_000, 1, 1), [[]])
    for difference, reach in ((found.frequency, 1), (found.mean, 10)):
        assert np.isnan(difference.estimate).all()
        assert not difference.significant.any()
        assert (difference.low.max(), difference.high.min()) == (-reach, reach)
