"""Each check-in counts once, and leaves nothing but a count."""

import secrets
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import sqlalchemy as sa

from tercet_server.storage import check_ins, schema
from tercet_server.storage.collections import Catalog
from tercet_server.storage.verify import verify_check_ins
from tests.server.stored import change
from tests.support.reports import problem
from tests.support.server import ON_SQLITE

WEEK = "2030-W05"
NEW, COUNTED = {"accepted": 1, "duplicates": 0}, {"accepted": 0, "duplicates": 1}


def active(api, spec, **query):
    return [row["active"] for row in api.get(spec, "activity", **query)["rounds"]]


def row_count(api, table):
    with api.database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(table))


def outcomes(api, spec):
    return [check.outcome for check in verify_check_ins(api.database, spec["id"])]


def test_racing_copies_on_two_servers_count_once(api, serve):
    spec = api.create(period="week", segments={"platform": ["ios", "web"]})
    servers = api, serve(api.database_url)
    devices = [(secrets.token_hex(16), ("ios", "web", "tv")[n % 3]) for n in range(60)]

    def send(attempt):
        server, (id, platform) = attempt
        return server.check_in(spec, WEEK, 3, 2, id=id, segment={"platform": platform}).json()

    attempts = [(server, device) for device in devices for server in servers * 2]
    with ThreadPoolExecutor(12) as threads:
        answers = list(threads.map(send, attempts))
    assert (answers.count(NEW), answers.count(COUNTED)) == (60, 180)
    assert api.get(spec, "activity")["rounds"][0]["returned"] == 60
    assert active(api, spec, segment="platform:other") == [20]
    assert outcomes(api, spec) == ["ok"]


def test_a_refused_copy_does_not_stand_in_for_a_good_one_in_its_group(api):
    spec, check_in = api.create(period="week"), check_ins.CheckIn(bytes(16), None, 0, 0)

    def refuse(_):
        raise check_ins.TercetError("no")

    offers = [(check_in, refuse), (check_in, id), (check_in, id)]
    refused, *counts = check_ins.store(api.database, spec["id"], WEEK, offers, api.clock())
    assert (str(refused), counts) == ("no", [1, 0])


@ON_SQLITE
@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"id": "abc"}, "id"),
        ({"age": 14, "away": 1}, "stops at 13"),
        ({"age": -1}, "age"),
        ({"age": True, "away": 1}, "age"),
        ({"age": 0, "away": 1}, "away"),
        ({"age": 2, "away": None}, "away"),
        ({"age": 2, "away": 3}, "away"),
        ({"round": "2030-01-31"}, "round"),
        ({"round": None}, "round"),
        ({"segment": {"platform": 3}}, "segment"),
        ({"device": "x"}, "device"),
    ],
)
def test_a_bad_check_in_is_told_why(api, fields, named):
    spec = api.create(period="week")
    assert named in problem(api.check_in(spec, WEEK, **fields), 422, "invalid-request")
    assert active(api, spec) == []


def test_it_is_refused_where_a_report_would_be(api):
    spec = api.create(period="week", requires_token=True)
    ingest = {"Authorization": f"Bearer {api.token('ingest', [spec['id']])['token']}"}
    problem(api.check_in(spec, WEEK), 401, "unauthenticated")
    problem(api.check_in(spec, "2030-W06", headers=ingest), 409, "round-not-open")
    problem(api.check_in(spec, "2030-W01", headers=ingest), 409, "round-closed")
    assert api.check_in(spec, WEEK, headers=ingest).json() == NEW
    api.http.post(f"/v1/collections/{spec['id']}/close")
    problem(api.check_in(spec, WEEK, headers=ingest), 409, "collection-closed")
    problem(api.check_in({"id": "no%00such"}, WEEK), 404, "not-found")
    assert "no period" in problem(api.check_in(api.create(), WEEK), 422, "invalid-request")


@ON_SQLITE
def test_the_rate_limit_and_the_origins_hold(new_database, serve):
    api = serve(new_database(), rate_limit=2, cors_origins="https://app.example")
    spec = api.create(period="day")
    stranger, own = ({"Origin": f"https://{name}.example"} for name in ("other", "app"))
    problem(api.check_in(spec, "2030-01-31", headers=stranger), 403, "forbidden")
    answers = [api.check_in(spec, "2030-01-31", 31, 31, headers=own) for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert answers[0].headers["Access-Control-Allow-Origin"] == own["Origin"]


def test_ids_go_with_the_grace_and_their_round_stays_shut(new_database, serve):
    api = serve(new_database())
    spec, id = api.create(period="week", grace_hours=24), secrets.token_hex(16)
    api.check_in(spec, WEEK, id=id)
    api.clock.now += timedelta(days=7)
    api.check_in(spec, "2030-W06")
    assert api.check_in(spec, WEEK, id=id).json() == COUNTED

    check_ins.forget_ids(api.database, Catalog(api.database).get(spec["id"]), api.clock())
    assert row_count(api, schema.check_in_ids) == 1
    change(api, spec, grace_hours=336)
    problem(api.check_in(spec, WEEK, id=id), 409, "round-closed")
    assert (active(api, spec), outcomes(api, spec)) == ([1, 1], ["purged", "ok"])

    api.http.delete(f"/v1/collections/{spec['id']}").raise_for_status()
    assert row_count(api, schema.check_in_ids) == row_count(api, schema.check_ins) == 0


@pytest.mark.parametrize(
    "damage",
    [
        schema.check_ins.update().values(devices=2),
        schema.check_ins.update().values(cells=b""),
        schema.check_ins.delete(),
        schema.check_in_ids.delete(),
    ],
)
@ON_SQLITE
def test_verify_notices_damage(api, damage):
    spec = api.create(period="week")
    api.check_in(spec, WEEK)
    with api.database.write() as connection:
        connection.execute(damage)
    assert outcomes(api, spec) == ["mismatch"]
