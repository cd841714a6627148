"""What check-ins add up to, against plain sets of made-up visitors."""

import csv
import random
from datetime import timedelta

import pytest

from tercet_client import Analyst
from tercet_core.specs.rounds import round_at
from tests.server.conftest import Clock, serving
from tests.support.reports import problem, tuple_reports

START = Clock().now - timedelta(weeks=10)
WEEKS = [round_at("week", START + timedelta(weeks=n)) for n in range(17)]
CLOSED_WEEK = 3


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """The server, the collection, and the devices of each week. Odd ones are on the web."""
    chance = random.Random(1)
    visitors = [
        {device for device in range(8 + 2 * week) if week != CLOSED_WEEK and chance.random() < 0.4}
        for week in range(len(WEEKS))
    ]
    visitors[0].add(99)
    visitors[15].add(99)
    with serving(f"sqlite:///{tmp_path_factory.mktemp('shop') / 'tercet.db'}") as api:
        spec = api.create(period="week", grace_hours=24, segments={"platform": ["web"]})
        for week, devices in enumerate(visitors):
            api.clock.now = START + timedelta(weeks=week)
            for device in devices:
                earlier = [before for before in range(week) if device in visitors[before]]
                age = min(13, week - earlier[0]) if earlier else 0
                away = min(13, week - earlier[-1]) if earlier else None
                segment = {"platform": "web"} if device % 2 else None
                api.check_in(spec, WEEKS[week], age, away, segment=segment).raise_for_status()
        yield api, spec, visitors


@pytest.mark.parametrize("segment", [None, "platform:web"])
def test_the_counts_are_exact(shop, segment):
    api, spec, visitors = shop
    if segment:
        visitors = [{device for device in devices if device % 2} for devices in visitors]
    analyst = Analyst(api.url, token=api.admin_token)
    found = analyst.activity(spec["id"], segment=segment)
    rounds, cohorts, seen = [], [], set()
    for week, devices in enumerate(visitors):
        new = devices - seen
        if devices:
            returned = devices & seen - visitors[week - 1]
            rounds.append((WEEKS[week], len(devices), len(new), len(returned)))
        if new:
            retained = [len(new & later) / len(new) for later in visitors[week + 1 : week + 13]]
            cohorts.append((WEEKS[week], len(new), retained))
        seen |= devices
    assert [(row.round, row.active, row.new, row.returned) for row in found.rounds] == rounds
    assert [(row.round, row.new, row.retained) for row in found.retention] == cohorts
    assert found.provisional_from == WEEKS[-1]

    for first, last in [(0, 0), (1, 4), (3, 6), (2, 14), (13, 16)]:
        chosen = f"{WEEKS[first]}..{WEEKS[last]}"
        distinct = analyst.activity(spec["id"], round=chosen, segment=segment).distinct
        assert distinct == len(set().union(*visitors[first : last + 1]))


def test_distinct_devices_are_null_where_they_cannot_be_known(shop):
    api, spec, _ = shop
    assert api.get(spec, "activity")["distinct"] is None
    assert api.get(spec, "activity", round=[WEEKS[5], WEEKS[7]])["distinct"] is None


def test_latest_is_the_newest_round_with_check_ins(shop):
    api, spec, _ = shop
    assert [row["round"] for row in api.get(spec, "activity", round="last:2")["rounds"]] == WEEKS[
        -2:
    ]


def test_the_csv_has_a_cohorts_retention_in_its_row(shop):
    api, spec, _ = shop
    text = api.http.get(f"/v1/collections/{spec['id']}/activity?format=csv").text
    first = next(csv.DictReader(text.splitlines()))
    cohort = api.get(spec, "activity")["retention"][0]
    assert [float(first[f"retained_{age}"]) for age in range(1, 13)] == cohort["retained"]


def test_without_check_ins_it_says_what_to_do(api):
    found = api.get(api.create(period="week"), "activity", round="latest")
    assert (found["rounds"], found["distinct"], found["retention"]) == ([], None, [])
    assert "check_in" in found["notes"][0]
    once = api.create()
    problem(api.http.get(f"/v1/collections/{once['id']}/activity"), 422, "invalid-request")


def test_every_result_says_whom_it_heard_from(api):
    api.clock.now = Clock().now
    spec = api.create(period="week", grace_hours=24, mechanism="kvue", bands="linear")
    api.post(spec, tuple_reports(6), round="2030-W05").raise_for_status()
    assert api.get(spec, "estimates")["heard_from"] is None
    for _ in range(24):
        api.check_in(spec, "2030-W05")
    assert not any("sent a report" in note for note in api.get(spec, "estimates")["notes"])

    # The new week has users and no reports yet, which says nothing about the figures.
    api.clock.now += timedelta(days=7)
    api.check_in(spec, "2030-W06")
    one_key = {"key": "a"}
    routes = {route: {} for route in ("estimates", "graph", "sizes", "table", "changes")}
    routes |= {"series": one_key, "distribution": one_key, "compare": one_key | {"versus_key": "b"}}
    for route, query in routes.items():
        result = api.get(spec, route, **query)
        assert result["heard_from"] == 0.25, route
        assert "Only 25% of the users in 2030-W05 sent a report." in " ".join(result["notes"])

    api.post(spec, tuple_reports(3), round="2030-W06").raise_for_status()
    activity = api.get(spec, "activity")
    assert [row["heard_from"] for row in activity["rounds"]] == [0.25, 1]
    assert "more reports than check-ins" in " ".join(activity["notes"])
