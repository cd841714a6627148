"""The first promise, for query strings: what a release answered is still answered alike."""

from itertools import combinations
from random import Random

from tercet_core import SeededRandom
from tercet_core.specs.rounds import round_at
from tests.support.reports import perturbed
from tests.support.stopped_tercet import NOW

WEEK = round_at("week", NOW)
BELOW = ("", "/privacy", "/estimates", "/graph", "/rounds", "/series?key=a", "/export")
BELOW_SINCE_0_2 = ("/current", "/summary", "/segments", "/sizes", "/revisions/1")
OTHER_ROUTES = ("/v1/collections", "/v1/me", "/v1/tokens", "/v1/mechanisms", "/healthz", "/readyz")
PARAMETERS = (
    *(f"round={WEEK}", "segment=platform:ios", "limit=1", "limit=2", "offset=1", "key=b"),
    *("sort=-degree", "confidence=0.9", "format=json", "search=a", "revision=7", "unknown=1"),
)
PAIRS_A_ROUTE = 3


def requests(collections):
    """Each route with each parameter, with a repeated one, and with some pairs of them."""
    below = [
        f"/v1/collections/{id}{rest}" for id in collections for rest in BELOW + BELOW_SINCE_0_2
    ]
    random, pairs = Random(1), list(map("&".join, combinations(PARAMETERS, 2)))
    for route in (*below, *OTHER_ROUTES):
        for query in (*PARAMETERS, "limit=1&limit=2", *random.sample(pairs, PAIRS_A_ROUTE)):
            yield f"{route}{'&' if '?' in route else '?'}{query}"


def essence(answer):
    """What was chosen: the reports, and the keys with their degrees."""
    if "/estimates" not in answer.url.path:
        return None
    document = answer.json()
    degrees = [(row["key"], round(row["degree"]["estimate"], 6)) for row in document["estimates"]]
    return document["reports"], degrees


def test_what_a_release_answered_is_still_answered(each_release, launch, tmp_path):
    old_database = {"TERCET_DATABASE_URL": f"sqlite:///{tmp_path / 'old.db'}"}
    old_server = launch(stopped=True, **old_database, **each_release.variables)
    server = launch(stopped=True)
    name = each_release.root.name
    bodies = [{"id": f"{name}-once"}, {"id": f"{name}-weekly", "period": "week"}]
    for running in (old_server, server):
        for body in bodies:
            spec = running.create(mechanism="kvue", **body)
            reports = perturbed(spec, [{"a": 1, "b": 0}] * 60, SeededRandom(1))
            running.post(
                spec, reports, **{"round": WEEK} if spec["period"] else {}
            ).raise_for_status()

    answered, changed = 0, []
    for request in requests([body["id"] for body in bodies]):
        before = old_server.http.get(request)
        if before.status_code == 200:
            answered += 1
            now = server.http.get(request)
            if now.status_code != 200 or essence(now) != essence(before):
                changed.append((request, now.status_code))
    assert answered > 150
    assert changed == []
