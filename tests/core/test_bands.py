"""Bands: their edges, what a device sends, and what the estimator makes of it."""

import json
from statistics import NormalDist

import numpy as np
import pytest

from tercet_core import ParameterError, SeededRandom, Spec, estimate, estimate_graph
from tercet_core.estimation import estimate_distribution, estimate_parts, estimate_series
from tercet_core.estimation.distribution import quantile_of
from tercet_core.estimation.intervals import Units
from tercet_core.estimation.pooling import pool_keys
from tercet_core.mechanisms import sampling_scale
from tercet_core.planner import plan
from tercet_core.specs.bands import Bands
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.specs.terms import Part
from tercet_core.wire.banded import NO_BAND, BandedEncoding
from tercet_core.wire.reports import read_reports
from tercet_core.wire.tally import Tally
from tests.core.cases import CASES, codes_of, fits, key_names, make_spec, repeated, z_limit
from tests.core.crowds import covered

pytestmark = pytest.mark.filterwarnings("error")
every_hiding_case = pytest.mark.parametrize("case", [c for c in CASES if c != "three_answer"])
FEW_BANDS = {"weight_range": (0, 10), "bands": [0, 1, 3, 10]}
MINUTES = {"weight_range": (0, 600), "bands": "log"}
# A true coverage of 95% falls under 93% in so many runs once in 50,000 times.
RUNS = 2_000


def lognormal(median, sigma, most, count=200):
    deviates = [NormalDist().inv_cdf((at + 0.5) / count) for at in range(count)]
    return np.minimum(median * np.exp(sigma * np.array(deviates)), most)


def drawn(spec, weights, holders, participants, runs):
    """Each run's counts as one key of a tally, drawn from the rates that the samplers keep to.

    The holders have each of `weights` equally often.
    """
    random, edges = np.random.default_rng(1), np.array(spec.bands.edges)
    absent, plus, minus = np.array(spec.mechanism.rates.matrix)
    values, times = np.unique(weights, return_counts=True)
    above = np.clip((values[:, None] - edges[:-1]) / np.diff(edges), 0, 1)[..., None]
    rows = minus + above * (plus - minus)
    # Drawing holders of many different weights from their average only adds a little noise.
    kinds = zip(times / times.sum(), rows, strict=True)
    if values.size > 5:
        kinds = [(1, np.tensordot(times / times.sum(), rows, 1))]
    groups = [(round(holders * share), row) for share, row in kinds]
    counts = np.zeros((runs, 1 + spec.bands.count, 3), np.int64)
    for people, row in [*groups, (participants - holders, np.tile(absent, (edges.size - 1, 1)))]:
        chances = row.ravel() / spec.bands.count / sampling_scale(spec.mechanism)
        cells = random.multinomial(people, [*chances, 0], runs)[:, :-1]
        counts[:, 1:] += cells.reshape(runs, -1, 3)
    headers = np.zeros((1 + spec.bands.count, 4), np.int64)
    headers[1, 0] = participants
    return Part(spec, Tally.of_groups(headers, counts))


def figures(part, quantiles):
    """The estimates and, by name, each figure's intervals in all runs."""
    spec, runs = part.terms, part.tally.key_count
    found = estimate_parts(spec, [part], key_count=runs, ranked=False)
    profile = pool_keys(spec, [part], runs).banded.profile
    named = {"total": found.weight, "mean": found.mean, "typical": found.typical, 0.5: found.median}
    return named | {
        q: quantile_of(spec.bands, profile, q, 0.95, found.significant) for q in quantiles
    }


def typical(bands, weights):
    return bands.weight_at(bands.position_of(weights).mean())


@pytest.mark.parametrize(
    ("spacing", "weight_range", "start", "count"),
    [
        ("log", (0, 600), (0, 0.6, 0.75, 0.94, 1.2), 32),
        ("log", (100, 10_000), (100, 115, 133), 32),
        ("linear", (1, 5), (1, 1.1, 1.2, 1.3), 40),
        ("linear", (0, 600), (0, 20, 40), 30),
        ("linear", (-0.93, 1), (-0.93, -0.9, -0.85), 39),
    ],
)
def test_named_bands_have_readable_edges(spacing, weight_range, start, count):
    bands = Bands.spaced(spacing, weight_range)
    assert (bands.edges[: len(start)], bands.count) == (start, count)


@pytest.mark.parametrize("spacing", ["log", "linear"])
def test_named_bands_fit_any_range_or_say_why_not(spacing):
    for low in (0, 1e-3, 0.3, 7, 1e9):
        for width in (1e-3, 0.7, 1, 86_400, 1e14):
            assert 16 <= Bands.spaced(spacing, (low, low + width)).count <= 41
    with pytest.raises(ParameterError, match="must ascend"):
        Bands.spaced(spacing, (0, 1e-9))


def test_bands_are_switched_on_once_and_required_of_no_device():
    first = make_spec("kvue", weight_range=(0, 600))
    banded = first.revised(bands="log").revised(bands="log").revised(add_keys=["new"])
    document = json.loads(json.dumps(banded.current_json()))
    assert (first.current_json()["bands"], document["requires"]) == (None, [])
    assert (Spec.from_json(document).bands, banded.epsilon) == (banded.bands, first.epsilon)
    with pytest.raises(ParameterError, match="never change"):
        banded.revised(bands="linear")
    with pytest.raises(ParameterError, match="room for 15,625 keys"):
        banded.revised(add_keys=key_names(15_625))


@every_hiding_case
def test_a_report_s_band_and_size_do_not_depend_on_the_pairs(case):
    spec, people = make_spec(case, **FEW_BANDS), [{}, {"k0": 0}, dict.fromkeys(key_names(4), 10)]
    payloads = spec.payloads(repeated(spec, people, 20_000), SeededRandom(1))
    bands, _ = BandedEncoding.split(payloads)
    for own in bands.reshape(-1, len(people)).T:
        assert fits(np.bincount(own), [1 / 3] * 3)
    reports = spec.perturb(repeated(spec, people, 20), SeededRandom(1))
    assert {tuple(report) for report in reports} == {
        ("id", *spec.mechanism.encoding.fields, "band")
    }
    assert set(map(len, read_reports(spec.encoding, reports)[1])) == {spec.encoding.width}


@every_hiding_case
def test_each_band_is_counted_as_its_reports_alone_and_no_degree_widens(case):
    spec, plain = make_spec(case, **FEW_BANDS), make_spec(case, weight_range=(0, 10))
    pairs, codes = plain.encoding, codes_of(spec, 4)
    payloads = plain.payloads(repeated(plain, [{"k0": 2, "k1": 9}, {}], 200), SeededRandom(1))
    bands = np.random.default_rng(1).choice([NO_BAND, 0, 2], len(payloads))
    tally = spec.encoding.tally(BandedEncoding.join(bands, payloads), codes)
    for group in range(4):
        own = pairs.tally(payloads[bands == group - 1], codes)
        assert (tally.group_headers[group] == own.head).all()
        assert (tally.group_counts[:, group] == own.counts).all()
    with_bands, without = estimate(spec, tally), estimate(plain, pairs.tally(payloads, codes))
    np.testing.assert_equal(vars(with_bands.degree), vars(without.degree))
    assert (with_bands.banded_reports == np.count_nonzero(bands != NO_BAND)).all()
    assert without.typical is without.median is without.banded_reports is None


@every_hiding_case
def test_totals_are_unbiased_over_revisions_and_devices_that_know_no_bands(case):
    """Those without bands hold other weights, which count in the total but not the typical."""
    runs, random = 300, SeededRandom(1)
    first = make_spec(case, max_pairs=4, epsilon=3, weight_range=(0, 10))
    spec, codes = first.revised(bands=FEW_BANDS["bands"]), codes_of(first, 1)

    def by_run(terms, people, times):
        return np.split(terms.payloads(repeated(terms, people, times * runs), random), runs)

    before = by_run(first, [{"k0": 5}], 50)
    older = by_run(first, [{"k0": 10}], 100)
    newer = by_run(spec, [{"k0": 0.5}, {"k0": 4}, {}], 150)
    rounds = []
    for early, old, new in zip(before, older, newer, strict=True):
        mixed = np.concatenate((BandedEncoding.join(np.full(len(old), NO_BAND), old), new))
        rounds.append(
            [
                Part(terms, terms.encoding.tally(payloads, codes).only([0]))
                for terms, payloads in ((first, early), (spec, mixed))
            ]
        )
    found = estimate_series(spec, rounds, key_count=1)
    total = 50 * 5 + 100 * 10 + 150 * 4.5
    errors = found.weight.estimate - total
    assert abs(errors.mean()) <= z_limit() * errors.std() / np.sqrt(runs)
    assert found.weight.stderr.mean() == pytest.approx(errors.std(), rel=z_limit() / np.sqrt(runs))
    least = 0.95 - z_limit(3) * np.sqrt(0.95 * 0.05 / runs)
    assert covered(found.weight, total).mean() >= least
    assert covered(found.mean, total / 450).mean() >= least
    assert covered(found.typical, typical(spec.bands, np.array([0.5, 4]))).mean() >= least
    assert (found.banded_reports == 450).all()


@pytest.mark.parametrize("case", ["kvue", "exsub-vector", "collision"])
def test_totals_are_unbiased_where_most_bands_have_no_report(case):
    spec = make_spec(case, keys=2, max_pairs=1, epsilon=6, **MINUTES)
    part = drawn(spec, [2, 300], holders=20, participants=30, runs=4 * RUNS)
    weight = estimate_parts(spec, [part], key_count=4 * RUNS, ranked=False).weight
    assert abs(weight.estimate.mean() - 3_020) <= z_limit() * weight.estimate.std() / 2 / RUNS**0.5
    assert covered(weight, 3_020).mean() >= 0.93


def test_bands_go_with_the_size_question_and_the_graph():
    runs, first = 200, make_spec("exsub-vector", max_pairs=2, epsilon=4, **FEW_BANDS)
    spec = first.revised(size_question=SizeQuestion.within(4, 0.3, [1, 2]))
    people = repeated(spec, [{"k0": 2, "k1": 8}, {"k0": 0.5}], 300)
    tallies = [spec.simulate(people, SeededRandom(seed)) for seed in range(runs)]
    least = 0.95 - z_limit(2) * np.sqrt(0.95 * 0.05 / runs)
    series = estimate_series(spec, [[Part(spec, tally.only([0]))] for tally in tallies])
    assert covered(series.typical, 1).mean() >= least
    totals = [estimate_graph(spec, tally).total_weight for tally in tallies]
    assert np.mean([covered(total, 3_150) for total in totals]) >= least
    errors = np.array([total.estimate - 3_150 for total in totals])
    assert abs(errors.mean()) <= z_limit() * errors.std() / np.sqrt(runs)


WEIGHTS = {
    "long tail": lognormal(8, 1.5, 600),
    "all equal": [10],
    "all at the top": [600],
    "all on an edge": [17],
    "an even split": [2.9] * 1_001 + [100] * 999,
    "nine in ten": [2.9] * 1_801 + [300] * 199,
    "a rare middle": [0] * 499 + [17] * 2 + [600] * 499,
}


@pytest.mark.parametrize(
    ("case", "epsilon", "participants"),
    [("kvue", 2, 40_000), ("pckv_grr", 4, 8_000), ("collision", 9, 4_000)],
)
@pytest.mark.parametrize("weights", WEIGHTS.values(), ids=WEIGHTS)
def test_every_figure_is_covered_whatever_the_weights(weights, case, epsilon, participants):
    spec, weights = make_spec(case, epsilon=epsilon, **MINUTES), np.array(weights, float)
    holders = participants // 2
    found = figures(drawn(spec, weights, holders, participants, RUNS), [0.9])
    truths = {q: np.quantile(weights, q, method="inverted_cdf") for q in (0.5, 0.9)}
    truths |= {"mean": weights.mean(), "total": holders * weights.mean()}
    for name, truth in (truths | {"typical": typical(spec.bands, weights)}).items():
        assert covered(found[name], truth).mean() >= 0.93, name


@pytest.mark.parametrize(
    ("keys", "weight_range", "weights", "holders", "limits"),
    [
        (
            25,
            (0, 600),
            lognormal(7.7, 1.5, 600),
            20_000,
            {"mean": (0, 76), "typical": (5.5, 11.3), 0.5: (2.3, 21)},
        ),
        (
            1,
            (100, 10_000),
            lognormal(900, 0.58, 10_000),
            40_000,
            {"typical": (878, 924), 0.5: (750, 1_155), 0.9: (1_540, 2_370)},
        ),
    ],
    ids=["minutes", "start-up time"],
)
def test_intervals_are_as_narrow_as_the_method_allows_and_as_planned(
    keys, weight_range, weights, holders, limits
):
    options = {"weight_range": weight_range, "bands": "log"}
    spec = make_spec("kvue", keys=keys, **options)
    found = figures(drawn(spec, weights, holders, 40_000, 500), [0.9])
    for name, (low, high) in limits.items():
        assert np.median(found[name].high - found[name].low) <= 1.1 * (high - low), name
    assert found["typical"].informative.all()
    # On a long tail the mean is "0 to 70", and its total may be negative.
    assert found["mean"].informative.mean() == pytest.approx(float(keys == 1), abs=0.1)
    expected = plan(
        keys, epsilon=2, participants=40_000, leading_frequency=holders / 40_000, **options
    )
    factor = np.median(np.sqrt(found["typical"].high / found["typical"].low))
    assert np.log(expected.options[0].typical_factor) == pytest.approx(np.log(factor), rel=0.15)


def test_a_distribution_of_ratings_gives_the_share_with_each_rating_or_more():
    spec = make_spec("kvue", keys=1, weight_range=(1, 5), bands=[1, 2, 3, 4, 5])
    ratings = [{"k0": rating} for rating in (1, 3, 3, 4, 4, 4, 4, 5, 5, 5)]
    parts = [Part(spec, spec.simulate(repeated(spec, ratings, 5_000), SeededRandom(1)))]
    found = estimate_distribution(spec, parts, [0.2, 0.5, 0.9], 0.999999)
    assert (found.reports, found.edges) == (50_000, (1, 2, 3, 4, 5))
    assert covered(found.above, np.array([0.9, 0.9, 0.7, 0.3])).all()
    assert (found.above.high - found.above.low < 0.06).all()
    assert (np.diff(found.above.estimate) <= 0).all()
    assert covered(found.quantiles, np.array([3, 4, 5])).all()
    assert (found.quantiles.high - found.quantiles.low < 2).all()


@pytest.mark.parametrize("reports", [0, 1, 60])
def test_too_few_reports_leave_everything_open(reports):
    spec = make_spec("kvue", keys=20, **MINUTES)
    tally = spec.simulate(repeated(spec, [{"k0": 5}], reports), SeededRandom(1))
    found = estimate(spec, tally)
    spread = estimate_distribution(spec, [Part(spec, tally.only([1]))], [1e-300, 0.5])
    for interval, top in [
        (found.typical, 600),
        (found.median, 600),
        (spread.quantiles, 600),
        (spread.above, 1),
    ]:
        assert np.isnan(interval.estimate).all()
        assert (interval.low.max(), interval.high.min(), interval.informative.any()) == (
            0,
            top,
            False,
        )


def test_percentiles_are_in_order_however_noisy():
    spec = make_spec("kvue", **MINUTES)
    people = spec.population([{spec.keys[0]: weight} for weight in lognormal(5, 1.4, 600, 600)])
    wanted = np.array([0.95, 0.1, 0.9, 0.5, 0.75, 0.25])
    for seed in range(100):
        tally = spec.simulate(people, SeededRandom(seed)).only([0])
        found = estimate_distribution(spec, [Part(spec, tally)], wanted).quantiles
        for figures in (found.low, found.estimate, found.high):
            assert not (np.diff(figures[np.argsort(wanted)]) < 0).any()


def test_a_distribution_needs_bands_and_quantiles_between_0_and_1():
    with pytest.raises(ParameterError, match="needs a collection with bands"):
        estimate_distribution(make_spec("kvue"), [], [0.5])
    for quantile in (0.0, 1.0, 50.0, float("nan")):
        with pytest.raises(ParameterError, match="between 0 and 1"):
            estimate_distribution(make_spec("kvue", **MINUTES), [], [quantile])


@pytest.mark.parametrize(
    ("weight_range", "low", "high", "informative"),
    [
        ((0, 600), 0, 35, False),
        ((0, 600), 1, 45, False),
        ((0, 600), 5.5, 11.3, True),
        ((-600, 0), -35, 0, False),
        ((100, 10_000), 100, 450, False),
        ((1, 5), 1, 1.3, True),
        ((1, 5), 4.6, 5, True),
        ((1, 5), 1.9, 4.1, False),
        ((-1, 1), -0.2, 0.1, True),
    ],
)
def test_a_figure_is_informative_once_its_size_is_known(weight_range, low, high, informative):
    low, high = np.array(low), np.array(high)
    assert Units(*weight_range).interval(low, low, high, np.True_).informative == informative
