"""Questions on a server, with real reports. Figures are judged at a confidence of 0.9999."""

import json
import tomllib

import pytest

from tercet_core import SeededRandom
from tercet_server.api.routes.questions import Questions
from tests.server.stored import outcomes
from tests.support.reports import perturbed, problem
from tests.support.server import ON_SQLITE, wait_until

KEYS = ["Search", "Voice", "Buy", "Café"]
FUNNEL = {"searched": {"keys": KEYS[:2]}, "bought": {"keys": ["Buy"], "among": "searched"}}
SHOP = {"keys": KEYS, "weight_range": [0, 10], "epsilon": 4}
DAILY = SHOP | {"period": "day", "grace_hours": 200}
DAYS = ["2030-01-28", "2030-01-29", "2030-01-30"]
SURE = {"confidence": 0.9999}
# Six of ten search, and two of those buy. So does one who did not search.
TEN = [{"Search": 2, "Voice": 3, "Buy": 1}] * 2 + [{"Voice": 8}] * 4 + [{"Buy": 1}] + [{}] * 3


def patch(api, spec, **changes):
    return api.http.patch(f"/v1/collections/{spec['id']}", json=changes)


def send(api, spec, seed, tens=200, older_sdk=False, **fields):
    current = api.get(spec, "current")
    known = current | {"questions": None} if older_sdk else current
    reports = perturbed(known, TEN * tens, SeededRandom(seed))
    api.post(current, reports, **fields).raise_for_status()
    return reports


def answers(api, spec, **query):
    document = api.get(spec, "questions", **query, **SURE)
    Questions.model_validate(document)
    return {row["name"]: row for row in document["questions"]}, " ".join(document["notes"])


def differences(api, spec, body):
    path = f"/v1/collections/{spec['id']}/differences"
    return api.http.post(path, json=body | {"id": spec["id"]}).raise_for_status().json()


def holds(interval, truth, within):
    return truth - within < interval["low"] <= truth <= interval["high"] < truth + within


@pytest.mark.parametrize(
    "kind",
    [{"bands": "linear", "max_pairs": "auto"}, {"open": True, "max_pairs": 3}, {"weights": False}],
)
def test_answers_are_stored_exported_verified_and_estimated(api, kind):
    body = SHOP | kind | ({"weight_range": [0, 1]} if "weights" in kind else {})
    spec = api.create(**body, questions=FUNNEL)
    assert "questions" not in spec
    sent = send(api, spec, 1) + send(api, spec, 2)
    exported = api.http.get(f"/v1/collections/{spec['id']}/export").text.splitlines()
    lines = [{k: v for k, v in json.loads(line).items() if k[0] != "r"} for line in exported]
    assert lines == sorted(sent, key=lambda report: report["id"])
    for _ in ("as they came", "folded"):
        found, notes = answers(api, spec)
        searched, bought = found.values()
        assert (searched["reports"], searched["conversion"], notes) == (4000, None, "")
        assert searched["answers"] == sum(report.get("question") == 0 for report in sent)
        assert holds(searched["frequency"], 0.6, 0.2)
        assert holds(bought["conversion"], 1 / 3, 0.25)
        assert (bought["among"], bought["partial"]) == ("searched", False)
        assert set(outcomes(api.database, spec["id"])) == {"ok"}
        voice = api.get(spec, "estimates", key="Voice", **SURE)
        assert holds(voice["estimates"][0]["degree"], 2400, 1600)
        assert "name a band" not in " ".join(voice["notes"])
        api.http.post(f"/v1/collections/{spec['id']}/close").raise_for_status()
    if "open" in kind:
        patch(api, spec, add_keys=["Later"]).raise_for_status()
        wait_until(lambda: api.get(spec, "summary")["counting"] is None)
        assert answers(api, spec)[0] == found
    if "bands" in kind:
        # The first two are the first spec and the one that asks. The cap was steered since.
        assert api.get(spec, "current")["revision"] > 2
        median = api.get(spec, "distribution", question="searched", quantile=0.5)
        assert (median["question"], median["key"]) == ("searched", "searched")
        assert holds(median["quantiles"][0], 8, 4)


@ON_SQLITE
def test_a_round_that_a_question_began_or_ended_in_is_partial(api):
    spec = api.create(**DAILY, segments={"arm": ["a"]})
    send(api, spec, 1, round=DAYS[0], segment={"arm": "a"})
    straggler = perturbed(api.get(spec, "current"), TEN, SeededRandom(9))
    patch(api, spec, questions=FUNNEL).raise_for_status()
    for seed, day in enumerate(DAYS, 2):
        send(api, spec, seed, round=day)
    api.post(spec, straggler, round=DAYS[1]).raise_for_status()
    patch(api, spec, questions={"searched": FUNNEL["searched"]}).raise_for_status()
    send(api, spec, 5, round=DAYS[2])

    def partial(**query):
        return [row["partial"] for row in answers(api, spec, **query)[0].values()]

    assert [partial(round=day) for day in DAYS] == [[True, True], [False, False], [False, True]]
    assert partial(round=DAYS[0], segment="arm:other") == [True, True]
    found, notes = answers(api, spec)
    assert [(row["asked"], row["reports"]) for row in found.values()] == [
        (True, 8000),
        (False, 6000),
    ]
    assert holds(found["bought"]["conversion"], 1 / 3, 0.2)
    assert f"asked “bought” in {DAYS[0]}, {DAYS[2]}." in notes
    rows = api.get(spec, "table", question="bought", **SURE)["rows"]
    assert [(row["key"], row["partial"]) for row in rows] == [
        ("bought", flag) for flag in (True, False, True)
    ]
    series = api.get(spec, "series", question="bought", **SURE)["series"]
    assert [point["partial"] for point in series] == [True, False, True]
    assert [point["frequency"]["low"] for point in series] == [row["frequency_low"] for row in rows]
    assert all(holds(point["frequency"], 0.2, 0.2) for point in series)


@ON_SQLITE
def test_older_sdks_keep_counting_and_a_note_says_that_they_do_not_answer(api):
    spec = api.create(**SHOP, questions=FUNNEL)
    send(api, spec, 1)
    assert answers(api, spec)[1] == ""
    send(api, spec, 2, older_sdk=True)
    found, notes = answers(api, spec)
    assert holds(found["searched"]["degree"], 2400, 800)
    keys = api.get(spec, "estimates")
    assert keys["reports"] == 4000
    for said in (notes, " ".join(keys["notes"])):
        assert "of the devices that should have answered a question did" in said


@ON_SQLITE
def test_a_name_keeps_its_meaning_and_a_repeat_makes_no_revision(api):
    spec = api.create(**SHOP, question_share=0.3)
    asked = patch(api, spec, add_keys=["Pay"], questions={"a": {"keys": ["Cafe\u0301", "Pay"]}})
    listed = asked.json()["questions"]
    assert (listed["share"], listed["list"][0]["keys"]) == (0.3, ["Café", "Pay"])
    assert patch(api, spec, questions={"a": {"keys": ["Pay", "Café"]}}).json() == asked.json()
    assert patch(api, spec, question_share=0.9).json()["questions"]["share"] == 0.9
    assert api.get(spec, "privacy")["questions"]["list"] == listed["list"]
    assert patch(api, spec, questions={}).json()["questions"] is None
    for changes, cause in [
        ({"questions": {"a": {"keys": ["Pay"]}}}, "give this one a new name"),
        ({"questions": {"b": {"keys": ["Buy", "Sell"]}}}, "keys[1] of the question 'b'"),
        ({"questions": {"b": {"keys": ["Buy"], "among": "a"}}}, "that is asked too"),
        ({"question_share": 0.95}, "question_share"),
    ]:
        assert cause in problem(patch(api, spec, **changes), 422, "invalid-request")
    assert answers(api, spec)[0]["a"]["frequency"]["estimate"] is None
    path = f"/v1/collections/{spec['id']}/table"
    problem(api.http.get(path, params={"question": "b"}), 404, "not-found")
    problem(api.http.get(path, params={"question": "a", "key": "Buy"}), 422, "invalid-request")


@ON_SQLITE
def test_a_definition_holds_the_questions_and_says_what_they_publish(api):
    body = SHOP | {"open": True, "questions": FUNNEL, "question_share": 0.25}
    assert differences(api, {"id": "new"}, body)["published_keys"] == KEYS[:3]
    spec = api.create(**body)
    assert 'public for good: "Search", "Voice", "Buy".' in spec["warnings"][0]
    assert differences(api, spec, body)["differences"] == []
    [kept] = differences(api, spec, SHOP | {"open": True})["differences"]
    assert (kept["field"], kept["kind"]) == ("questions", "kept")

    other = body | {"questions": {"searched": FUNNEL["searched"], "sat": {"keys": KEYS[2:]}}}
    problem(
        api.http.post("/v1/collections", json=other | {"id": spec["id"]}), 409, "collection-exists"
    )
    found = differences(api, spec, other)
    assert found["differences"][0]["detail"] == 'ask "sat"; end "bought"'
    assert found["published_keys"] == ["Café"]
    patch(api, spec, **found["patch"]).raise_for_status()
    file = api.http.get(f"/v1/collections/{spec['id']}/definition?format=toml").text
    assert tomllib.loads(file)["collections"][spec["id"]].items() >= other.items()
    assert 'sat = {keys = ["Buy", "Café"]}\n# Ended: the question bought' in file
