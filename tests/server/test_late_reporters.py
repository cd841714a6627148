"""Rounds that stopped taking reports at different ages are not compared without a word."""

from datetime import timedelta

from tercet_core import SeededRandom
from tercet_core.specs.rounds import round_at
from tests.support.reports import perturbed
from tests.support.server import ON_SQLITE
from tests.support.stopped_tercet import NOW

BEFORE, LAST = (round_at("day", NOW - timedelta(days=ago)) for ago in (2, 1))
RANDOM = SeededRandom(1)
pytestmark = ON_SQLITE
QUESTIONS = {
    "changes": {},
    "compare": {"round": LAST, "versus_round": BEFORE},
    "series": {"key": "a"},
    "table": {},
}


def fill(api, spec, day, pairs):
    reports = perturbed(spec, [pairs] * 300, RANDOM)
    api.post(spec, reports, round=day).raise_for_status()


def routes_that_say(api, spec, words):
    notes = {route: api.get(spec, route, **query)["notes"] for route, query in QUESTIONS.items()}
    return {route for route in notes if words in " ".join(notes[route])}


def test_a_change_of_grace_is_named_as_a_possible_cause(api):
    first = api.create(epsilon=8, period="day", grace_hours=72)
    fill(api, first, BEFORE, {"a": 1})
    changed = api.http.patch(f"/v1/collections/{first['id']}", json={"grace_hours": 336})
    fill(api, changed.json(), LAST, {})
    assert routes_that_say(api, first, "from 72 to 336 hours of grace") == set(QUESTIONS)


def test_closing_is_named_as_a_possible_cause(api):
    spec = api.create(epsilon=8, period="day")
    fill(api, spec, BEFORE, {})
    fill(api, spec, LAST, {"a": 1})
    assert routes_that_say(api, spec, "can look like a change") == set()
    api.http.post(f"/v1/collections/{spec['id']}/close").raise_for_status()
    assert routes_that_say(api, spec, "The collection is closed") == set(QUESTIONS)
