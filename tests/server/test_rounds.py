import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from tercet_server.storage.collections import Catalog
from tercet_server.storage.retention import purge_expired
from tercet_server.storage.revising import revise
from tercet_server.storage.verify import verify
from tests.server.stored import outcomes
from tests.support.reports import problem, tuple_reports
from tests.support.server import wait_until


def at(*moment):
    return datetime(*moment, tzinfo=UTC)


@pytest.mark.parametrize(
    ("period", "name", "start", "end"),
    [
        ("day", "2030-01-31", at(2030, 1, 31), at(2030, 2, 1)),
        ("week", "2030-W01", at(2029, 12, 31), at(2030, 1, 7)),
        ("month", "2030-02", at(2030, 2, 1), at(2030, 3, 1)),
    ],
)
def test_a_round_is_open_from_an_hour_early_until_its_grace_ends(api, period, name, start, end):
    spec, stored = api.create(period=period, grace_hours=5), tuple_reports(1)
    second = timedelta(seconds=1)

    def post_at(moment, reports):
        api.clock.now = moment
        return api.post(spec, reports, round=name)

    opens, closes = start - timedelta(hours=1), end + timedelta(hours=5)
    problem(post_at(opens - second, stored), 409, "round-not-open")
    assert post_at(opens, stored).json()["accepted"] == 1
    assert post_at(closes - second, tuple_reports(1)).json()["accepted"] == 1
    problem(post_at(closes, tuple_reports(1)), 409, "round-closed")
    assert post_at(closes, stored).json() == {"accepted": 0, "duplicates": 1}
    assert api.count(spec, round=name) == 2


@pytest.mark.parametrize("name", [None, "", "2030-1-31", "2030-02-30", "2030-W05", 7, "x" * 99])
def test_a_batch_must_name_its_round_exactly(api, name):
    response = api.post(api.create(period="day"), tuple_reports(1), round=name)
    assert "round" in problem(response, 422, "invalid-request")


def test_a_collection_without_a_period_has_no_rounds(api):
    spec = api.create()
    problem(api.post(spec, tuple_reports(1), round="2030-01-31"), 422, "invalid-request")
    api.post(spec, tuple_reports(1))
    assert api.get(spec, "rounds") == dict.fromkeys(("period", "current", "suggested")) | {
        "rounds": []
    }


def test_estimates_and_series_keep_rounds_apart(api):
    api.clock.now = at(2030, 1, 31, 12)
    spec, first = api.create(period="day"), tuple_reports(30)
    api.post(spec, first, round="2030-01-30")
    api.post(spec, tuple_reports(20, value=0), round="2030-01-31")
    assert api.post(spec, first, round="2030-01-31").json()["accepted"] == 0

    counts = [{"round": "2030-01-30", "reports": 30}, {"round": "2030-01-31", "reports": 20}]
    assert api.get(spec, "rounds").items() >= {"current": "2030-01-31", "rounds": counts}.items()
    pooled = api.get(spec, "estimates")
    assert (pooled["reports"], pooled["round"]) == (50, None)
    assert any("pooled" in note for note in pooled["notes"])
    series = api.get(spec, "series", key="a")["series"]
    for point, count in zip(series, counts, strict=True):
        [row] = api.get(spec, "estimates", round=count["round"], key="a")["estimates"]
        assert point | {"key": "a", "rank": row["rank"]} == row | count | {
            "heard_from": None,
            "partial": False,
            "provisional": True,
            "cap_changed": False,
        }
    assert api.get(spec, "series", key="a", limit=1)["series"] == series[1:]


def test_retention_keeps_tallies_and_a_replay_never_counts(new_database, serve):
    api = serve(new_database())
    spec = api.create(period="day", grace_hours=48, retention_days=1)
    forever = api.create(period="day")
    old, recent = tuple_reports(300), tuple_reports(2)
    for collection in (spec, forever):
        api.post(collection, old, round="2030-01-30")
        api.post(collection, recent, round="2030-01-31")
    before = api.get(spec, "estimates", round="2030-01-30")["estimates"]

    # The day is over by more than the retention, but not yet by the grace.
    assert purge_expired(api.database, at(2030, 2, 1, 23)) == 0
    assert purge_expired(api.database, at(2030, 2, 2)) == 300
    assert purge_expired(api.database, at(2030, 2, 2)) == 0

    # This server's clock is behind, and by it the round is still open.
    problem(api.post(spec, old, round="2030-01-30"), 409, "round-closed")
    assert api.get(spec, "estimates", round="2030-01-30")["estimates"] == before
    kept = api.http.get(f"/v1/collections/{spec['id']}/export").text.splitlines()
    assert [json.loads(line)["round"] for line in kept] == ["2030-01-31"] * 2
    assert outcomes(api.database, spec["id"]) == ["purged", "ok"]
    assert [check.stored_reports for check in verify(api.database, forever["id"])] == [300, 2]


def test_the_newest_grace_holds_for_every_revision_but_reopens_no_purged_round(api):
    api.clock.now, catalog = at(2030, 1, 31, 12), Catalog(api.database)
    spec = api.create(period="day", grace_hours=72, retention_days=0)
    for day in ("2030-01-29", "2030-01-30"):
        assert api.post(spec, tuple_reports(1), round=day).is_success

    assert revise(catalog, spec["id"], grace_hours=24, dry_run=True).terms.grace_hours == 24
    assert api.get(spec, "current")["grace_hours"] == 72
    for _ in range(2):
        assert revise(catalog, spec["id"], grace_hours=24, title="Use").terms.revision == 2
    assert "24 hours" in problem(
        api.post(spec, tuple_reports(1), round="2030-01-29"), 409, "round-closed"
    )
    purge_expired(api.database, api.clock.now)

    api.clock.now = at(2030, 2, 5)
    collection = revise(catalog, spec["id"], grace_hours=500, retention_days=None)
    assert (collection.terms.revision, catalog.get(spec["id"]).title) == (3, "Use")
    for day, is_open in (("2030-01-29", False), ("2030-01-30", True)):
        assert api.post(spec, tuple_reports(1), round=day).is_success == is_open
        assert collection.takes_reports(day, api.clock.now) == is_open


def test_a_running_server_applies_retention_by_itself(new_database, serve, monkeypatch):
    monkeypatch.setattr("tercet_server.upkeep.REMOVAL_SECONDS", 0.05)
    api = serve(new_database())
    spec = api.create(period="day", retention_days=7)
    assert api.post(spec, tuple_reports(5), round="2030-01-31").json()["accepted"] == 5
    api.clock.now = at(2030, 2, 9)
    wait_until(lambda: not api.http.get(f"/v1/collections/{spec['id']}/export").text)
    assert api.count(spec) == 5


def test_a_clock_that_jumps_ahead_does_not_shut_the_future(new_database, serve):
    api = serve(new_database())
    spec = api.create(period="day", retention_days=7)
    api.post(spec, tuple_reports(2), round="2030-01-30")
    assert purge_expired(api.database, at(2031, 1, 1)) == 2
    problem(api.post(spec, tuple_reports(1), round="2030-01-30"), 409, "round-closed")
    assert api.post(spec, tuple_reports(1), round="2030-01-31").is_success


def test_replays_during_a_purge_never_count(new_database, serve):
    api = serve(new_database())
    spec, old = api.create(period="day", grace_hours=48, retention_days=0), tuple_reports(500)
    api.post(spec, old, round="2030-01-30")
    with ThreadPoolExecutor(1) as pool:
        purge, new = pool.submit(purge_expired, api.database, at(2030, 2, 2)), 0
        while not purge.done() and new < 2000:
            assert not api.post(spec, old, round="2030-01-30").json().get("accepted")
            new += api.post(spec, tuple_reports(1), round="2030-01-31").json()["accepted"]
    assert (purge.result(), api.count(spec)) == (500, 500 + new)
