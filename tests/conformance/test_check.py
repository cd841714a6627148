"""`check` says on the first day what would go wrong at the end of the round."""

import pytest

from tests.conformance.expect import Like
from tests.conformance.mock import Answer, problem
from tests.conformance.specs import WEEKLY

SOUND = {"total_epsilon": 10, "budget_period": "month"}
SEGMENTS = {"segments": {"platform": ["ios"]}}


def codes(checked):
    assert checked["ok"] == (not checked["problems"])
    return [problem["code"] for problem in checked["problems"]]


def test_a_sound_integration_passes_and_spends_nothing(device, mock, clock):
    mock.serve("usage", **WEEKLY | SEGMENTS)
    app = device.launch(segment={"platform": "ios"}, **SOUND)
    app.record("usage")
    app.record("usage", "Up", 10)
    clock.wait(days=7)
    assert app.check("usage") == Like(collection="usage", ok=True, left_out=[], clamped=[])
    assert [request.method for request in mock.take()] == ["GET"]
    assert app.ledger()["entries"] == []
    clock.wait(days=7)
    app.flush(background=True)
    assert mock.take_rounds() == ["2030-W02"]


@pytest.mark.parametrize(
    ("spec", "options", "expected"),
    [
        (None, {}, ["not-found"]),
        ({"epsilon": 3}, {}, ["spec"]),
        ({}, {"shortest_period": "month"}, ["spec"]),
        ({"changes": {"closed": True}}, {}, ["collection-closed"]),
        ({"requires_token": True}, {}, ["token"]),
        ({"requires_token": True}, {"token": "given"}, []),
        ({"period": None, "grace_hours": None}, {}, ["no-period"]),
        (SEGMENTS, {"segment": {"platform": "web", "city": "Oslo"}}, ["segment", "segment"]),
        (SEGMENTS, {"segment": {"platform": "other"}}, []),
        ({}, {"total_epsilon": 9.9}, ["budget"]),
        ({}, {"total_epsilon": 1000, "budget_period": None}, ["budget"]),
        ({}, {"total_epsilon": "Infinity", "budget_period": None}, []),
        ({"period": "day"}, {"total_epsilon": 13, "budget_period": "week"}, ["budget"]),
        ({}, {"require_consent": True}, ["opted_out"]),
    ],
    ids=str,
)
def test_each_problem_is_named(device, mock, spec, options, expected):
    if spec is not None:
        mock.serve("checked", **WEEKLY | spec)
    app = device.launch(**SOUND | options)
    app.record("checked")
    assert codes(app.check("checked")) == expected
    assert bool(mock.requests) == (expected != ["opted_out"])


def test_keys_that_do_not_fit_are_listed_but_kept_out_of_the_words(device, clock):
    app = device.launch(**SOUND)
    app.record("usage")
    app.record_many("usage", {"Serch": 1, "Up": 6, "Heat": 6})
    clock.wait(days=1)
    app.record_many("usage", {"Serch": 1, "Jaws": 1, "Up": 6})
    checked = app.check("usage")
    assert codes(checked) == ["left-out", "clamped"]
    assert checked == Like(left_out=["Jaws", "Serch"], clamped=["Up"])
    assert "Serch" not in str(checked["problems"])
    assert all("old totals" in each["detail"] for each in checked["problems"])


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (Answer(200, {"accepted": 0, "duplicates": 0}), []),
        (problem(401, "unauthenticated"), ["token"]),
        (problem(403, "forbidden"), ["token"]),
        (Answer(403), ["not-tercet"]),
    ],
)
def test_a_token_is_tried_on_a_batch_without_reports(device, mock, answer, expected):
    mock.posts.append(answer)
    assert codes(device.launch(token="given", **SOUND).check("usage")) == expected
    assert mock.take_batches() == [Like(reports=[], round="2030-W02")]


def test_the_pairs_last_submitted_are_checked_though_they_were_not_used(device):
    for status in ("sent", "already_sent"):
        app = device.launch()
        assert app.submit("films", {"Haet": 7, "Up": 100})["status"] == status
        checked = app.check("films")
        assert codes(checked) == ["left-out", "clamped"]
        assert checked == Like(left_out=["Haet"], clamped=["Up"])
        assert "old totals" not in str(checked["problems"])
    app.submit("films", {"Heat": 7})
    assert codes(app.check("films")) == []


def test_no_submitted_pairs_outlast_an_opt_out(device):
    app = device.launch()
    app.submit("films", {"Haet": 7})
    app.opt_out()
    app.submit("films", {"Jaws": 7})
    app.opt_in()
    assert codes(app.check("films")) == []


@pytest.mark.parametrize(("key", "requests"), [("Up", 1), (None, 3)])
def test_a_misspelt_collection_is_named_on_the_day_that_it_is_used(
    device, mock, clock, key, requests
):
    app = device.launch(**SOUND)
    app.record("usage")
    app.record("usgae", key)
    (found,) = app.check("usage")["problems"]
    assert (found["code"], "usgae" in found["detail"]) == ("unknown-collection", True)
    assert len(mock.requests) == requests
    clock.wait(days=1)
    assert codes(device.launch(**SOUND).check("usage")) == []


def test_an_app_that_records_only_keys_is_told(device):
    app = device.launch(**SOUND)
    app.record("usage", "Up")
    assert codes(app.check("usage")) == ["not-in-use"]


def test_the_budget_must_cover_all_that_the_app_records(device, mock):
    mock.serve("more", **WEEKLY)
    app = device.launch(**SOUND)
    app.record("usage")
    app.record("more")
    (found,) = app.check("usage")["problems"]
    assert (found["code"], "20" in found["detail"]) == ("budget", True)


def test_a_server_that_is_away_or_a_clock_that_is_wrong_is_named(device, mock):
    app = device.launch(**SOUND)
    mock.set_time("2029-01-01T00:00")
    assert codes(app.check("usage")) == ["clock-wrong"]
    mock.offline = True
    assert codes(app.check("usage")) == ["unreachable"]
