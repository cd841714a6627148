"""Changing a live collection, by request or by `max_pairs: "auto"`."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from tercet_core import Spec
from tercet_core.sampling.randomness import SeededRandom
from tercet_server.storage.schema import key_lists, revisions
from tests.server.stored import change, outcomes
from tests.support.reports import perturbed, problem, tuple_reports

MANY = [f"key {index}" for index in range(500)]


def test_added_keys_make_a_revision_and_every_fingerprint_stays_valid(api):
    first = api.create()
    assert api.get(first, "current")["revision"] == 1
    api.post(first, tuple_reports(2))
    second = change(api, first, add_keys=["b", "d", "d"])
    assert (second["keys"], second["revision"]) == (["a", "b", "c", "d"], 2)
    assert second == api.get(first, "current") == api.get(first, "revisions/2")
    assert api.anonymous.get(f"/v1/collections/{first['id']}").json() == first
    assert api.get(first, "revisions/1").items() >= first.items()

    new = tuple_reports(4, key=3)
    problem(api.post(first, new), 422, "invalid-report")
    assert api.post(second, new).json()["accepted"] == 4
    queued = tuple_reports(1)
    assert api.post(first, queued).json()["accepted"] == 1
    assert api.post(second, queued).json()["accepted"] == 0

    summary = api.get(first, "summary")
    assert [(r["key_count"], r["reports"]) for r in summary.pop("revisions")] == [(3, 3), (4, 4)]
    assert summary.pop("counting") is None
    assert [row["reports"] for row in summary.pop("refused")] == [4]
    assert (summary["reports"], summary["fingerprint"]) == (7, first["fingerprint"])
    assert summary in api.http.get("/v1/collections?limit=1000").json()["collections"]
    assert outcomes(api.database, first["id"]) == ["ok", "ok"]


def test_a_repeated_or_empty_request_makes_no_revision(api):
    spec = api.create(keys=MANY, max_pairs=2)
    changes = {"add_keys": ["new"], "max_pairs": 4, "add_segment_values": {"platform": ["ios"]}}
    revised = change(api, spec, **changes)
    assert (revised["revision"], revised["segments"]) == (2, {"platform": ["ios"]})
    assert change(api, spec, **changes) == change(api, spec) == revised
    body = {"id": spec["id"], "keys": MANY, "max_pairs": 2, "epsilon": 2}
    again = api.http.post("/v1/collections", json=body)
    assert (again.status_code, again.json()) == (200, spec)


def test_the_cap_can_be_set_lifted_or_left_to_the_server(api):
    spec = api.create(keys=MANY)
    for asked, mechanism in [(3, "exsub"), (None, "kvue")]:
        steered = change(api, spec, max_pairs="auto", expected_participants=50_000)
        assert steered["size_question"]
        assert api.get(spec, "summary")["auto_cap"]
        fixed = change(api, spec, max_pairs=asked)
        assert (fixed["max_pairs"], fixed["mechanism"]) == (asked, mechanism)
        assert (fixed["size_question"], fixed["requires"]) == (None, [])
        assert not api.get(spec, "summary")["auto_cap"]
        assert max(steered["effective_epsilon"], fixed["effective_epsilon"]) <= 2


@pytest.mark.parametrize(
    ("creation", "changes", "cause"),
    [
        ({}, {"epsilon": 3}, "unknown field 'epsilon'"),
        ({}, {"weight_range": [0, 1]}, "unknown field 'weight_range'"),
        ({}, {"add_keys": ["d", ""]}, "add_keys[1]"),
        ({}, {"max_pairs": 0}, "max_pairs"),
        ({}, {"expected_participants": 10}, 'needs max_pairs "auto"'),
        ({}, {"add_keys": ["d"], "add_segment_values": {"a": []}}, "needs 1 to"),
        ({"mechanism": "kvue"}, {"max_pairs": 2}, "takes no max_pairs"),
        ({"mechanism": "exsub", "max_pairs": 2}, {"max_pairs": None}, "needs max_pairs"),
        ({"open": True, "max_pairs": 2}, {"max_pairs": None}, "needs max_pairs"),
    ],
)
def test_a_bad_change_is_refused_whole(api, creation, changes, cause):
    spec = api.create(**creation)
    before = api.get(spec, "summary")
    response = api.http.patch(f"/v1/collections/{spec['id']}", json=changes)
    assert cause in problem(response, 422, "invalid-request")
    assert api.get(spec, "summary") == before


def test_added_keys_stay_within_the_limit(api, monkeypatch):
    monkeypatch.setattr("tercet_server.storage.collections.keys.MAX_KEYS", 4)
    for spec in (api.create(), api.create(open=True)):
        response = api.http.patch(f"/v1/collections/{spec['id']}", json={"add_keys": ["d", "e"]})
        assert "4 keys at most" in problem(response, 422, "invalid-request")


def test_the_current_spec_is_revalidated_until_it_is_revised_or_closed(api):
    spec = api.create()
    path, tags = f"/v1/collections/{spec['id']}", set()
    for step in (
        dict,
        lambda: change(api, spec, add_keys=["d"]),
        lambda: api.http.post(f"{path}/close"),
    ):
        step()
        response = api.anonymous.get(f"{path}/current", headers={"If-None-Match": ",".join(tags)})
        assert (response.status_code, response.headers["cache-control"]) == (200, "no-cache")
        tags.add(tag := response.headers["etag"])
        assert (
            api.anonymous.get(f"{path}/current", headers={"If-None-Match": tag}).status_code == 304
        )
    assert response.json()["closed"]
    assert "revision is 2" in problem(api.anonymous.get(f"{path}/revisions/3"), 404, "not-found")


def test_the_privacy_document_gives_the_figures_of_the_revision_asked_for(api):
    spec = api.create(keys=MANY)
    change(api, spec, max_pairs=3)
    asked = [{}, {"revision": 2}, {"revision": "current"}]
    assert [api.get(spec, "privacy", **query)["max_pairs"] for query in asked] == [None, 3, 3]


def test_replicas_that_add_keys_at_once_lose_none_and_store_each_name_once(new_database, serve):
    url = new_database()
    replicas = [serve(url), serve(url)]
    spec = replicas[0].create()
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: change(replicas[n % 2], spec, add_keys=[f"new {n}"]), range(12)))
    current = replicas[0].get(spec, "current")
    assert current == replicas[1].get(spec, "current")
    assert (current["revision"], len(set(current["keys"]))) == (13, 15)
    with replicas[0].database.read() as connection:
        texts = sa.union_all(sa.select(key_lists.c.names), sa.select(revisions.c.summary))
        assert "".join(connection.scalars(texts)).count('"new 3"') == 1


def test_auto_starts_without_a_cap_for_clients_that_know_no_revisions(api):
    spec = api.create(keys=MANY, max_pairs="auto")
    assert (spec["max_pairs"], "size_question" in spec) == (None, False)
    current = api.get(spec, "current")
    assert (current["revision"], current["requires"]) == (2, ["size_question"])
    assert api.create(mechanism="exsub", max_pairs="auto")["max_pairs"]
    body = {"id": spec["id"], "keys": MANY, "epsilon": 2}
    problem(api.http.post("/v1/collections", json=body), 409, "collection-exists")


def test_both_kinds_of_report_are_stored_as_sent(api):
    spec = api.get(api.create(keys=MANY, max_pairs="auto"), "current")
    reports = perturbed(spec, [{"key 1": 1}] * 100, SeededRandom(1))
    assert 0 < sum("size" in report for report in reports) < 100
    assert api.post(spec, reports).json()["accepted"] == 100
    lines = api.http.get(f"/v1/collections/{spec['id']}/export").text.splitlines()
    exported = {report["id"]: report for report in map(json.loads, lines)}
    assert all(exported[report["id"]].items() >= report.items() for report in reports)
    assert outcomes(api.database, spec["id"]) == ["ok"]


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.slow
def test_replicas_steer_the_cap_to_what_participants_hold(new_database, serve, is_open):
    url, random = new_database(), SeededRandom(1)
    replicas = [serve(url), serve(url)]
    spec = replicas[0].create(
        keys=MANY,
        max_pairs="auto",
        open=is_open,
        epsilon=4,
        period="day",
        expected_participants=12_000,
    )
    opening = replicas[0].get(spec, "current")
    for index in range(12):
        api = replicas[index % 2]
        current = api.get(spec, "current")
        assert current == replicas[1 - index % 2].get(spec, "current")
        parsed = Spec.from_json(current)
        reports = parsed.perturb(parsed.population([{"key 1": 1, "key 2": 0}] * 1000), random)
        assert api.post(current, reports, round="2030-01-30").json()["accepted"] == 1000
    learnt = api.get(spec, "current")
    assert learnt["max_pairs"] <= 4 < opening["max_pairs"]
    assert learnt["revision"] <= 6
    api.post(learnt, perturbed(learnt, [{"key 1": 1}], random), round="2030-01-31")
    assert api.get(spec, "current") == learnt
    assert set(outcomes(api.database, spec["id"])) == {"ok"}


def test_a_failure_to_steer_does_not_fail_the_post(api, monkeypatch):
    spec = api.create(max_pairs="auto")
    monkeypatch.setattr("tercet_server.storage.revising.advise", lambda *_: 1 / 0)
    assert api.post(spec, tuple_reports(2)).json()["accepted"] == 2
