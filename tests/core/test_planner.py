"""The planner's forecasts, against the real samplers on synthetic populations."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from tercet_core import ParameterError, SeededRandom, Spec, estimate
from tercet_core.estimation.pooling import pool_keys
from tercet_core.mechanisms import MECHANISMS, create_mechanism
from tercet_core.planner import plan, recommend_max_pairs, reports_needed
from tercet_core.sampling.population import Population
from tercet_core.specs.terms import Part
from tercet_core.wire.tally import Tally

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def spec_of(keys, **settings):
    return Spec.create("test", [str(key) for key in range(keys)], **settings)


def people(count, shares, seed=1, weight=0.5):
    """Each holds each key independently, with that key's share as the chance."""
    held = np.random.default_rng(seed).random((count, len(shares))) < shares
    offsets = np.r_[0, np.cumsum(held.sum(axis=1))]
    return Population(offsets, np.nonzero(held)[1], np.full(offsets[-1], weight))


def everyone_holds(count, pairs, keys):
    positions = np.arange(count * pairs) % keys
    return Population(np.arange(count + 1) * pairs, positions, np.zeros(positions.size))


@pytest.mark.parametrize("keys", [1, 10, 1_000, 250_000])
@pytest.mark.parametrize("max_pairs", [None, 1, 8, 1_000])
def test_the_recommendation_is_that_of_auto(keys, max_pairs):
    for given in (
        {"epsilon": 0.5, "participants": 1_000},
        {"epsilon": 4, "frequency_error": 0.1},
        {"participants": 10**8, "frequency_error": 0.01},
    ):
        found = plan(keys, max_pairs=max_pairs, **given)
        best = found.options[0]
        chosen = create_mechanism("auto", keys, epsilon=best.epsilon, max_pairs=max_pairs)
        assert found.recommended == best.mechanism == chosen.name
        assert (best.parameters, best.max_pairs) == (chosen.parameters, chosen.max_pairs)


@pytest.mark.parametrize(
    "option",
    plan(20, max_pairs=5, epsilon=1, participants=1_000).options,
    ids=lambda o: o.mechanism,
)
def test_the_errors_are_those_of_the_sampler(option):
    """A run's mean square has a relative spread near √(2/20); 100 runs bring that to 3.2%.

    Five of those fail once in a million. A sampled key's count varies, which adds 20/1000.
    """
    spec = spec_of(20, mechanism=option.mechanism, epsilon=1, max_pairs=5)
    typical, random = everyone_holds(1_000, 4, 20), SeededRandom(1)
    runs = [pool_keys(spec, [Part(spec, spec.simulate(typical, random))], 20) for _ in range(100)]
    degrees, weights = np.array([(run.degree - 200, run.weight) for run in runs]).swapaxes(0, 1)
    assert np.mean(degrees**2) == pytest.approx(option.degree_stderr**2, rel=0.18)
    assert np.mean(weights**2) == pytest.approx(option.weight_stderr**2, rel=0.18)
    assert option.frequency_stderr == pytest.approx(option.degree_stderr / 1_000)
    assert option.effective_epsilon == spec.epsilon <= option.epsilon == 1


@pytest.mark.parametrize(("keys", "max_pairs"), [(20, 2), (300, 40)])
def test_the_size_is_that_of_the_longest_real_report(keys, max_pairs):
    for option in plan(keys, max_pairs=max_pairs, epsilon=2, participants=1).options:
        spec = spec_of(keys, mechanism=option.mechanism, epsilon=2, max_pairs=max_pairs)
        reports = spec.perturb(everyone_holds(500, 1, keys), SeededRandom(1))
        sizes = [len(json.dumps(report, separators=(",", ":"))) for report in reports]
        assert option.report_bytes == max(sizes)


def error_of(mechanism, **given):
    options = plan(100, max_pairs=5, **given).options
    return next(option.frequency_stderr for option in options if option.mechanism == mechanism)


def test_the_participants_solved_for_are_the_fewest_that_suffice():
    for option in plan(100, max_pairs=5, epsilon=1, frequency_error=0.02).options:
        fewer = error_of(option.mechanism, epsilon=1, participants=option.participants - 1)
        assert option.frequency_stderr <= 0.02 < fewer


def test_the_epsilon_solved_for_is_the_least_that_suffices():
    for option in plan(100, max_pairs=5, participants=10**5, frequency_error=0.02).options:
        less = error_of(option.mechanism, epsilon=option.epsilon - 0.001, participants=10**5)
        assert option.frequency_stderr <= 0.02 < less


def test_what_is_out_of_reach_is_none_and_comes_last():
    options = plan(1_000, max_pairs=1, participants=1_000, frequency_error=0.005).options
    reached = {option.mechanism: option.epsilon is not None for option in options}
    # Sampling one key in 1,000 leaves an error of 0.028 even without any privacy.
    assert list(reached.values()) == [True] * 3 + [False] * 3
    assert not reached["kvue"]
    hopeless = plan(1_000, epsilon=0.01, frequency_error=1e-6).options[0]
    assert (hopeless.participants, hopeless.frequency_stderr) == (None, None)
    json.dumps(asdict(hopeless), allow_nan=False)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"participants": None}, "exactly two"),
        ({"frequency_error": 0.1}, "exactly two"),
        ({"key_count": 0}, "number of keys"),
        ({"max_pairs": 0}, "max_pairs"),
        ({"epsilon": float("nan")}, "epsilon"),
        ({"participants": 1.5}, "participants"),
        ({"epsilon": None, "frequency_error": 0}, "frequency_error"),
    ],
)
def test_bad_plans_are_refused(given, message):
    with pytest.raises(ParameterError, match=message):
        plan(**{"key_count": 5, "epsilon": 1, "participants": 10} | given)


SHARES = 0.5 / np.sqrt(np.arange(1, 31))


@pytest.mark.parametrize("mechanism", ["exsub", "kvue", "three_answer"])
def test_a_candidates_error_is_that_of_the_sampler(mechanism):
    """Within five standard errors of 60 runs (once in 100,000), plus 3% for uneven sampling."""
    sample, random = people(1_500, np.r_[1, SHARES[1:]]), SeededRandom(1)
    advice = recommend_max_pairs(sample, 30, 2, mechanism=mechanism, weight_range=(0, 10))
    degree = np.bincount(sample.positions)
    for candidate in advice.candidates[:5:2]:
        spec = spec_of(
            30, mechanism=mechanism, epsilon=2, max_pairs=candidate.max_pairs, weight_range=(0, 10)
        )
        runs = [estimate(spec, spec.mechanism.simulate(sample, random)) for _ in range(60)]
        off = [(r.degree.estimate - degree, r.weight.estimate / 10 - 0.75 * degree) for r in runs]
        squares = np.mean(np.square(off), axis=(1, 2)) / 1_500**2
        allowed = 5 * squares.std(ddof=1) / np.sqrt(60) + 0.03 * squares.mean()
        assert candidate.error**2 == pytest.approx(squares.mean(), abs=allowed)
        kept = np.minimum(sample.sizes, candidate.max_pairs or 30).sum()
        assert candidate.cut_share == pytest.approx(1 - kept / sample.sizes.sum())


def test_more_participants_afford_a_higher_cap():
    sample = people(3_000, np.r_[SHARES, np.full(270, 0.002)])
    counts = (50, 5_000, 10**7)
    caps = [recommend_max_pairs(sample, 300, 2, participants=n).max_pairs for n in counts]
    assert caps[0] < caps[1] < caps[2]


def test_a_small_samples_own_noise_is_not_taken_for_bias():
    """Scaled naively, 40 people over 2,000 keys would show over ten times the squared bias.

    The 100 samples' mean is held to five of its standard errors (once in 100,000).
    """
    shares = np.full(2_000, 0.002)

    def squared_bias(sample):
        advice = recommend_max_pairs(sample, 2_000, 2, mechanism="pckv_ue", participants=10**6)
        return advice.candidates[0].bias ** 2

    # A cap of 1 keeps one pair of everyone who has any; weights of 0.5 add a quarter.
    expected = (0.002 - (1 - 0.998**2_000) / 2_000) ** 2 * 1.25 / 2
    found = np.array([squared_bias(people(40, shares, seed)) for seed in range(100)])
    assert found.mean() == pytest.approx(expected, abs=5 * found.std(ddof=1) / np.sqrt(100))


def test_no_cap_wins_where_everyone_holds_every_key():
    advice = recommend_max_pairs(everyone_holds(500, 6, 6), 6, 2)
    assert (advice.mechanism, advice.max_pairs, advice.cut_share) == ("kvue", None, 0)


@pytest.mark.parametrize("mechanism", ["auto", *MECHANISMS])
@pytest.mark.parametrize(
    "sample", [people(300, SHARES), people(1, SHARES), people(5, np.zeros(30))], ids=len
)
def test_the_advice_can_be_followed(mechanism, sample):
    advice = recommend_max_pairs(sample, 30, 1, mechanism=mechanism, participants=1_000)
    built = create_mechanism(mechanism, 30, epsilon=1, max_pairs=advice.max_pairs)
    assert (built.name, built.max_pairs) == (advice.mechanism, advice.max_pairs)
    assert np.isfinite([candidate.error for candidate in advice.candidates]).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"population": people(0, SHARES)}, "no participants"),
        ({"key_count": 3}, "more keys"),
        ({"epsilon": 0}, "epsilon"),
        ({"mechanism": "best"}, "unknown mechanism"),
        ({"participants": 0}, "participants"),
        ({"weight_range": (1, 1)}, "weight_range"),
    ],
)
def test_bad_samples_are_refused(given, message):
    with pytest.raises(ParameterError, match=message):
        recommend_max_pairs(
            **{"population": people(50, SHARES), "key_count": 30, "epsilon": 1} | given
        )


def needed(spec, population, seed=1):
    tally = spec.mechanism.simulate(population, SeededRandom(seed))
    return reports_needed(spec, estimate(spec, tally))


@pytest.mark.parametrize("settings", [{"max_pairs": 3}, {"mechanism": "kvue"}], ids=str)
def test_the_forecast_has_the_right_order_of_magnitude(settings):
    """A tenth of it is under 1.5 standard errors of signal; five times it is over 7."""
    spec, shares = spec_of(30, epsilon=2, **settings), SHARES / 3
    forecast = int(np.median([needed(spec, people(100, shares, s), s) for s in range(15)]))
    assert forecast == float(f"{forecast:.0e}")
    assert needed(spec, people(forecast // 10, shares)) > 0
    assert needed(spec, people(5 * forecast, shares)) == 0


def test_noise_alone_is_never_enough_and_its_spikes_do_not_shorten_the_wait():
    """Among 1,000 keys the largest spike is about 3.3 standard errors: by it, 1,200 would do."""
    spec = spec_of(1_000, epsilon=2, max_pairs=1)
    nobody = everyone_holds(1_000, 0, 1_000)
    assert min(needed(spec, nobody, seed) for seed in range(20)) >= 5_000


@pytest.mark.parametrize("count", [1, 3, 9, 30])
def test_a_few_unlucky_reports_do_not_blow_up_the_forecast(count):
    """A third hold one of two keys, which a few hundred reports show."""
    spec = spec_of(2, epsilon=2, mechanism="kvue")
    population = spec.population(([{spec.keys[0]: 1}, {}, {}] * count)[:count])
    assert max(needed(spec, population, seed) for seed in range(150)) <= 3_000


def test_one_key_far_ahead_is_enough():
    assert needed(spec_of(200, epsilon=2, max_pairs=1), everyone_holds(500, 1, 1)) == 0


def test_exact_degrees_still_need_enough_answers_for_a_mean():
    spec = spec_of(10, mechanism="three_answer", epsilon=1)
    assert needed(spec, everyone_holds(50, 1, 10)) > 500
    assert needed(spec, everyone_holds(5_000, 1, 10)) == 0


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_an_empty_collection_gets_a_figure(mechanism):
    spec = spec_of(30, mechanism=mechanism, epsilon=2, max_pairs=1)
    assert reports_needed(spec, estimate(spec, Tally.empty(30))) >= 100


def test_a_rare_yes_is_an_answer():
    spec = spec_of(1, weights=False, epsilon=2)
    rare = spec.population([[spec.keys[0]]] * 10 + [[]] * 4990)
    assert needed(spec, rare) == 0
    assert needed(spec, spec.population([[]] * 5)) > 0


def test_an_open_collection_without_keys_gets_none():
    spec = spec_of(0, open=True, epsilon=2, max_pairs=1)
    assert reports_needed(spec, estimate(spec, Tally.empty(0))) is None


def test_a_hopeless_collection_gets_none():
    spec = spec_of(5_000, mechanism="kvue", epsilon=0.01)
    assert reports_needed(spec, estimate(spec, Tally.empty(5_000))) is None
