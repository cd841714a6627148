"""The second promise: what a release stored opens whole."""

import json

import pytest

from tercet_core import SeededRandom
from tercet_core.specs.rounds import round_at
from tests.support.release import TODAY
from tests.support.reports import perturbed
from tests.support.server import ForkedServer, assert_verifies, wait_until
from tests.support.stopped_tercet import NOW

BODIES = [
    {"id": "plain"},
    {"id": "weekly", "period": "week", "mechanism": "exsub", "max_pairs": 3},
    {"id": "vectors", "mechanism": "pckv_ue", "max_pairs": 3, "requires_token": False},
    {"id": "survey", "mechanism": "three_answer", "keys": ["a", "b", "Am\u00e9lie"]},
]


def figures(server, spec):
    rows = server.get(spec, "estimates")["estimates"]
    names = ("degree", "weight")
    return [row[name][part] for row in rows for name in names for part in ("estimate", "stderr")]


def exported(server, spec):
    lines = server.http.get(f"/v1/collections/{spec['id']}/export").text.splitlines()
    return list(map(json.loads, lines))


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_released_database_opens_whole(kind, each_release, launch, request, tmp_path):
    variables = {}
    if kind == "postgres":
        variables["TERCET_DATABASE_URL"] = request.getfixturevalue("postgres").new_database()
    old, stored = launch(stopped=True, **variables, **each_release.variables), []
    for body in BODIES:
        spec = old.create(**body)
        reports = perturbed(spec, [{"a": 1, "b": -0.5}] * 600, SeededRandom(1))
        fields = {"round": round_at("week", NOW)} if spec["period"] else {}
        for start in range(0, 600, 100):
            old.post(spec, reports[start : start + 100], **fields).raise_for_status()
        stored.append((body, spec, reports, fields, figures(old, spec), exported(old, spec)))
    old.http.post("/v1/collections/survey/close").raise_for_status()
    token = {"Authorization": f"Bearer {old.token('analyst', ['plain'])['token']}"}
    old.stop()

    new = launch(stopped=True, **variables)
    for body, spec, reports, fields, estimates, lines in stored:
        path = f"/v1/collections/{spec['id']}"
        assert new.anonymous.get(path).json() == spec
        assert new.get(spec, "current")["closed"] == (spec["id"] == "survey")
        assert figures(new, spec) == pytest.approx(estimates)
        assert all(a.items() >= b.items() for a, b in zip(exported(new, spec), lines, strict=True))
        assert new.post(spec, reports, **fields).json() == {"accepted": 0, "duplicates": 600}
        again = new.http.post("/v1/collections", json={"keys": list("abc"), "epsilon": 2} | body)
        assert (again.status_code, again.json()) == (200, spec)
    assert new.anonymous.get("/v1/me", headers=token).json()["collections"] == ["plain"]

    revised = new.http.patch("/v1/collections/plain", json={"add_keys": ["d"]}).json()
    new.post(revised, perturbed(revised, [{"d": 1}] * 5)).raise_for_status()
    assert [row["reports"] for row in new.get(revised, "estimates")["estimates"]] == [605] * 3 + [5]
    assert_verifies(new.database_url, tmp_path)


@pytest.fixture(scope="module")
def stoppable(tmp_path_factory):
    running = ForkedServer(tmp_path_factory.mktemp("stoppable")).start()
    yield running
    running.close()
    running.stop()


def test_a_released_state_opens_whole_and_still_opens_in_the_release(
    device, each_release, stoppable
):
    server = stoppable
    sent, queued, later = (server.create()["id"] for _ in range(3))
    device(each_release, server.url, ("submit", sent, {"a": 1}), ("spec", queued))
    server.stop()
    [waiting, _] = device(each_release, server.url, ("submit", queued, {"b": 1}), ("opt_out",))
    server.start()
    assert waiting["status"] == "queued"

    submits = [("submit", id, {"c": 1}) for id in (sent, queued, later)]
    ledger, stopped, _, *results = device(
        TODAY, server.url, ("ledger",), submits[2], ("opt_in",), *submits
    )
    assert (ledger["spent"], stopped["status"]) == (4, "opted_out")
    assert [entry["status"] for entry in ledger["entries"]] == ["sent", "pending"]
    assert [(r["status"], r["epsilon"]) for r in results] == [
        ("already_sent", 0),
        ("sent", 0),
        ("sent", 2),
    ]
    assert results[1]["report"] == waiting["report"]

    ledger, repeat = device(each_release, server.url, ("ledger",), submits[2])
    assert (ledger["spent"], repeat["status"]) == (6, "already_sent")


@pytest.mark.parametrize("each_release", ["0.2.0", "0.3.0"], indirect=True)
def test_released_revisions_segments_and_open_keys_open_whole(each_release, launch):
    def stored(server):
        chosen = server.count(parted, segment="platform:ios")
        return chosen, [(figures(server, spec), exported(server, spec)) for spec in (parted, free)]

    old = launch(**each_release.variables)
    parted = old.create(segments={"platform": ["ios", "web"]})
    free = old.create(open=True, max_pairs=2)
    revised = old.http.patch(f"/v1/collections/{parted['id']}", json={"add_keys": ["d"]}).json()
    for spec, fields in ((parted, {}), (revised, {"segment": {"platform": "ios"}}), (free, {})):
        reports = perturbed(spec, [{"a": 1}] * 200, SeededRandom(len(fields)))
        old.post(spec, reports, **fields).raise_for_status()
    wait_until(lambda: old.get(free, "estimates")["counting"] is None)
    count, collections = stored(old)
    old.stop()

    assert count == 200
    assert stored(launch()) == (
        200,
        [(pytest.approx(numbers), lines) for numbers, lines in collections],
    )
