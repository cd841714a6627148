"""Which rounds `tercet compare` picks, and how finely it gives a typical value."""

import json
from datetime import timedelta

import pytest

from tercet_core import SeededRandom
from tercet_core.specs.rounds import round_at
from tests.support.reports import perturbed
from tests.support.stopped_tercet import NOW

DAYS = [round_at("day", NOW - timedelta(days=ago)) for ago in (4, 3, 2, 1)]


@pytest.fixture(scope="module")
def usage(server):
    """Everyone spends 1 minute of a possible 600, and on the last day 1.4."""
    spec = server.create(
        keys=["Search"],
        weight_range=[0, 600],
        bands="log",
        epsilon=8,
        period="day",
        grace_hours=240,
    )
    random = SeededRandom(1)
    for day, minutes in zip(DAYS, (1, 1, 1, 1.4), strict=True):
        reports = perturbed(spec, [{"Search": minutes}] * 1000, random)
        server.post(spec, reports, round=day).raise_for_status()
    return spec["id"]


@pytest.mark.parametrize(
    ("asked", "later", "earlier"),
    [
        ("latest", DAYS[3:], DAYS[2:3]),
        ("last:2", DAYS[2:], DAYS[:2]),
        ("last:3", DAYS[1:], DAYS[:1]),
        (f"{DAYS[1]}..{DAYS[2]}", DAYS[1:3], DAYS[:1]),
    ],
)
def test_rounds_are_set_against_as_many_before_them(tercet, usage, asked, later, earlier):
    document = json.loads(tercet(f"compare {usage} --round {asked} --format json")[1])
    assert (document["first"]["rounds"], document["second"]["rounds"]) == (later, earlier)


def test_typical_values_that_differ_are_not_rounded_to_one_figure(tercet, usage):
    text = " ".join(tercet(f"compare {usage} --round latest")[1].split())
    sides = text.split("has a higher typical value")[1].split(": ")[1].split(" (")[0]
    later, earlier = map(float, sides.split(" against "))
    assert (later, earlier) == pytest.approx((1.4, 1), abs=0.15)


def test_two_sides_that_are_named_alike_and_empty_get_an_answer(tercet, usage):
    status, text, _ = tercet(f"compare {usage} --round 2020-01-01 --versus-round 2020-01-01")
    assert (status, "nothing to compare" in text) == (0, True)
