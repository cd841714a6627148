"""Each SDK's samplers against the published vectors, in numbers that HTTP could not carry."""

import json
import math
from collections import Counter
from fractions import Fraction

import pytest

from tests.conformance.expect import FALSE_FAILURE, is_likely
from tests.conformance.specs import VECTORS, make_spec, shown, signs_of

DRAWS = 20_000
RATE_DRAWS = 5_000
ODDS_DRAWS = 500_000


def cases(section):
    return [
        pytest.param(case, id=case["name"], marks=pytest.mark.needs(case["spec"]["mechanism"]))
        for case in VECTORS[section]
    ]


@pytest.fixture
def sample(device):
    """So many payloads, each with how often it came."""

    def draw(spec, pairs, count):
        drawn = device.call("sample", spec=spec, pairs=list(pairs.items()), count=count)
        assert sum(times for _, times in drawn) == count
        return drawn

    return draw


def text(payload):
    return json.dumps(payload, sort_keys=True)


def count_payloads(drawn):
    counts = Counter()
    for payload, times in drawn:
        counts[text(payload)] += times
    return counts


@pytest.mark.parametrize("case", cases("distributions"))
def test_distribution(sample, case):
    counts = count_payloads(sample(case["spec"], case["pairs"], DRAWS))
    means = {text(payload): DRAWS * float(Fraction(chance)) for payload, chance in case["outcomes"]}
    assert counts.keys() <= means.keys()
    pearson = sum((counts[payload] - mean) ** 2 / mean for payload, mean in means.items())
    # Laurent and Massart's bound on the tail of χ².
    freedom, exponent = len(means) - 1, -math.log(FALSE_FAILURE)
    assert pearson < freedom + 2 * math.sqrt(freedom * exponent) + 2 * exponent


@pytest.mark.parametrize("case", cases("rates"))
def test_rates(sample, case):
    spec, counts = case["spec"], Counter()
    for payload, times in sample(spec, case["pairs"], RATE_DRAWS):
        for position_and_sign in signs_of(spec, payload).items():
            counts[position_and_sign] += times
    for position, key in enumerate(spec["keys"]):
        for sign, rate in zip((1, -1), case["held"].get(key, case["others"]), strict=True):
            assert is_likely(counts[position, sign], RATE_DRAWS, rate, 2 * len(spec["keys"])), key


@pytest.mark.parametrize("case", cases("open_rates"))
def test_open_rates(sample, case):
    drawn = sample(case["spec"], case["pairs"], RATE_DRAWS)
    for key, rates in case["shows"].items():
        for sign, rate in zip((1, -1), rates, strict=True):
            count = sum(times for p, times in drawn if shown(case["spec"], p, key) == sign)
            assert is_likely(count, RATE_DRAWS, rate, 2 * len(case["shows"])), key


@pytest.mark.parametrize("case", cases("answers") + cases("questions"))
def test_answers_to_questions(sample, case):
    # An open collection's other reports all differ, and are slow to list.
    draws = RATE_DRAWS if case["spec"]["keys"] is None else DRAWS
    counts = count_payloads(sample(case["spec"], case["pairs"], draws))
    for answer, chance in case["outcomes"]:
        assert is_likely(counts[text(answer)], draws, Fraction(chance), len(case["outcomes"]))


@pytest.mark.slow
def test_the_odds_are_right_within_three_percent(sample):
    """One output in four is a hit, so at odds of 3 half of the reports are.

    Odds of 3.09 move that share by 10.4 standard errors, and the test allows 6.5.
    """
    spec = make_spec(["Up"], mechanism="exsub", max_pairs=1, epsilon=math.log(3))
    assert spec["parameters"] == {"tuples": 1, "odds": pytest.approx(3)}
    drawn = sample(spec, {"Up": 10}, ODDS_DRAWS)
    hits = sum(times for payload, times in drawn if shown(spec, payload, "Up") == 1)
    assert is_likely(hits, ODDS_DRAWS, 0.5)
