"""`changes` and `compare` on a server whose clock moves through the weeks, with real reports.

Figures are judged at a confidence of 0.9999, and the planted effects are over ten standard errors.
"""

import re
from datetime import timedelta

import pytest
from pydantic import TypeAdapter

from tercet_core import SeededRandom
from tercet_core.specs.rounds import round_span
from tercet_server.api.routes.changes import ChangeList
from tercet_server.api.routes.compare import Comparison
from tests.support.reports import perturbed, problem
from tests.support.server import ON_SQLITE

KEYS = ["Playlists", "Lyrics", "Radio"]
WEEKS = ["2030-W02", "2030-W03", "2030-W04", "2030-W05"]
SURE = {"confidence": 0.9999}
WEEKLY = {"keys": KEYS, "weight_range": [0, 10], "period": "week", "grace_hours": 336, "epsilon": 8}
KEEN, CASUAL = [{"Playlists": 5, "Radio": 8}] * 900, [{"Radio": 2}] * 600


def move_to(api, week, days_after):
    api.clock.now = round_span("week", week)[1] + timedelta(days=days_after, hours=1)


def send(api, spec, people, week, seed, **fields):
    current = api.get(spec, "current")
    reports = perturbed(current, people, SeededRandom(seed))
    api.post(current, reports, round=week, **fields).raise_for_status()


def revise(api, spec, **fields):
    api.http.patch(f"/v1/collections/{spec['id']}", json=fields).raise_for_status()


def changes(api, spec, **query):
    document = api.get(spec, "changes", **query, **SURE)
    TypeAdapter(ChangeList).validate_python(document)
    return document


def flagged(api, spec, **query):
    document = api.get(spec, "compare", **query, **SURE)
    rows = document["differences"]
    figures = [(row, name) for row in rows for name in ("frequency", "mean")]
    found = [(row["key"], name) for row, name in figures if row[name]["significant"]]
    return found, " ".join(document["notes"]), document


def test_a_filling_week_is_set_against_the_same_age_of_earlier_ones(api):
    spec = api.create(**WEEKLY, segments={"platform": ["ios"]})
    ios = {"segment": {"platform": "ios"}}
    for seed, week in enumerate(WEEKS[:3]):
        move_to(api, week, 0)
        send(api, spec, KEEN, week, seed, **ios)
        if week != WEEKS[2]:
            move_to(api, week, 4)
            send(api, spec, CASUAL, week, 10 + seed, **ios)
    sides = {"round": WEEKS[2], "versus_round": WEEKS[1]}

    first_day = changes(api, spec)
    assert first_day["looks"][0]["after"] == [WEEKS[1]]
    assert f"{WEEKS[2]} is left out" in " ".join(first_day["notes"])
    found, notes, _ = flagged(api, spec, **sides)
    assert (found, "No like-for-like" in notes) == ([], True)

    move_to(api, WEEKS[2], 2)
    for query in ({}, {"segment": "platform:ios"}):
        document = changes(api, spec, **query)
        assert (document["changes"], document["provisional"]) == ([], True)
        assert [look["after"] for look in document["looks"]] == [WEEKS[2:3], WEEKS[1:3]]
        assert "would have been found" in document["sensitivity"]
    found, notes, document = flagged(api, spec, **sides)
    assert (found, "at the same age" in notes, document["provisional"]) == ([], True, True)
    assert document["differences"][0]["frequency"]["second"] == pytest.approx(1, abs=0.02)

    move_to(api, WEEKS[2], 4)
    send(api, spec, CASUAL, WEEKS[2], 12, **ios)
    move_to(api, WEEKS[3], 0)
    send(api, spec, [pairs | {"Lyrics": 1} for pairs in KEEN[:450]] + KEEN[450:], WEEKS[3], 3)
    move_to(api, WEEKS[3], 1)
    [change] = changes(api, spec)["changes"]
    assert change["low"] < 0.5 < change["high"]
    assert change["estimate"] == pytest.approx(change["after"] - change["before"])
    named = {"key": "Lyrics", "figure": "frequency", "since": WEEKS[3], "provisional": True}
    assert change == change | named


@ON_SQLITE
def test_a_release_gets_one_look_and_kept_pairs_their_means(api):
    """A cap of 1 cuts half of the pairs, which could hide any difference between the means."""
    spec = api.create(**WEEKLY, max_pairs=1, mechanism="exsub", bands="linear")
    for seed, week in enumerate(WEEKS):
        move_to(api, week, 0)
        stars = 8 if week < WEEKS[2] else 2
        send(api, spec, [{"Playlists": stars, "Radio": 5}] * 800, week, seed)
    move_to(api, WEEKS[3], 20)
    document = changes(api, spec, release=WEEKS[2])
    assert [(look["before"], look["after"]) for look in document["looks"]] == [
        (WEEKS[:2], WEEKS[2:])
    ]
    assert {(row["key"], row["figure"]) for row in document["changes"]} == {
        ("Playlists", "mean"),
        ("Playlists", "typical"),
    }
    assert all(row["low"] < -6 < row["high"] for row in document["changes"])
    assert not document["provisional"]
    assert "keys that the cap keeps" in " ".join(document["notes"])
    found, notes, compared = flagged(api, spec, round="last:2", versus_round=WEEKS[:2])
    assert (found, "cap may be the cause" in notes) == ([("Playlists", "mean")], True)
    assert compared["differences"][0]["typical"]["significant"]
    assert compared["smallest_change"] > 0.05
    # With 800 people a side, chance alone moves a share by more than that.
    assert (compared["rounds_needed"], "more people" in compared["sensitivity"]) == (None, True)

    too_early = changes(api, spec, release="2029-W01")
    assert (too_early["looks"], too_early["smallest_change"]) == ([], None)
    assert "nothing to compare yet" in too_early["sensitivity"]


def play(api, spec, crowds):
    """A week each from the first of `WEEKS`, read once all are complete."""
    weeks = [f"2030-W{number:02}" for number in range(2, 2 + len(crowds))]
    for seed, (week, crowd) in enumerate(zip(weeks, crowds, strict=True)):
        move_to(api, week, 0)
        send(api, spec, crowd, week, seed)
    move_to(api, weeks[-1], 15)
    return weeks


@ON_SQLITE
def test_the_server_words_a_spike_a_step_and_a_release_that_was_dated_too_early(api):
    spec = api.create(**WEEKLY)
    usual, spike, step = ([{"Radio": 5, key: 5}] * 400 + [{}] * 400 for key in ("Radio", *KEYS[:2]))
    weeks = play(api, spec, [usual, usual, usual, spike, usual, step, step])
    document = changes(api, spec, round=f"{weeks[0]}..{weeks[5]}")
    new, old = document["changes"]
    assert document["summary"] == f"2 keys changed up to {weeks[5]}. 1 is new."
    assert (new["key"], new["marks"], old["marks"]) == ("Lyrics", ["new", "firm"], ["firm"])
    assert re.fullmatch(
        rf"up by \d\d to \d\d points since about {weeks[5]}, from 0.\d% of people.", new["text"]
    )
    assert old["text"].startswith(f"back to usual since about {weeks[4]}")
    assert all(0 <= row[side] <= 1 for row in (new, old) for side in ("before", "after"))
    assert document["headlines"] == []

    for release, is_wrong in ((weeks[4], True), (weeks[5], False)):
        [text] = [
            r["text"]
            for r in changes(api, spec, release=release)["changes"]
            if r["key"] == "Lyrics"
        ]
        assert (f"seems to have come later, in about {weeks[5]}" in text) == is_wrong


@ON_SQLITE
def test_fewer_reports_are_said_first_but_not_of_a_week_that_is_only_young(api):
    spec = api.create(**WEEKLY)
    for seed, (week, early) in enumerate(zip(WEEKS, (800, 800, 800, 520), strict=True)):
        move_to(api, week, 0)
        send(api, spec, KEEN[:early], week, seed)
        move_to(api, week, 2)
        if week != WEEKS[3]:
            assert changes(api, spec)["headlines"] == []
            move_to(api, week, 4)
            send(api, spec, CASUAL, week, 10 + seed)
    [headline] = changes(api, spec)["headlines"]
    assert headline.startswith(f"Reports fell from about 800 to 520 so far in {WEEKS[3]}.")


@ON_SQLITE
def test_a_named_key_is_tested_alone(api):
    spec = api.create(keys=[f"k{i}" for i in range(25)], period="week", epsilon=4)
    weeks = play(api, spec, [[{"k0": 1}] * 1500] * 2)
    sides = {"round": weeks[1], "versus_round": weeks[0]}
    document = api.get(spec, "compare", key="k9", **sides)
    [row] = document["differences"]
    reach = (row["frequency"]["high"] - row["frequency"]["low"]) / 2
    assert document["smallest_change"] == pytest.approx((2.054 + 0.842) / 1.96 * reach, rel=0.01)
    assert "in k9 would have been found" in document["sensitivity"]
    assert f"needs {document['rounds_needed']} more week" in document["sensitivity"]
    among_all = api.get(spec, "compare", **sides)["differences"][9]
    assert (among_all["key"], among_all["frequency"]["low"]) == ("k9", row["frequency"]["low"])


@ON_SQLITE
def test_a_series_marks_where_the_cap_changed(api):
    spec = api.create(**WEEKLY, max_pairs=1, mechanism="exsub")
    for seed, week in enumerate(WEEKS):
        move_to(api, week, 0)
        if week == WEEKS[2]:
            revise(api, spec, max_pairs=2)
        send(api, spec, KEEN[:400], week, seed)
    series = api.get(spec, "series", key="Radio")
    assert [point["cap_changed"] for point in series["series"]] == [False, False, True, False]
    assert f"cap changed in {WEEKS[2]}" in " ".join(series["notes"])
    document = changes(api, spec)
    assert document["changes"] == []
    assert "different fixed caps" in " ".join(document["notes"])
    # The rounds under the old cap do not blur the look at the latest.
    assert document["looks"][0]["before"] == [WEEKS[2]]


@ON_SQLITE
def test_a_few_devices_on_the_first_spec_are_named_and_can_be_left_out(api):
    spec = api.create(keys=[f"k{i}" for i in range(1000)], epsilon=4)
    send(api, spec, [{"k0": 1}] * 200, None, 1)
    revise(api, spec, max_pairs="auto", expected_participants=4000)
    send(api, spec, [{"k0": 1}] * 1800, None, 2)
    with_all, without = (
        api.get(spec, "estimates", key="k0", skip_first_spec=skip) for skip in (False, True)
    )
    assert "10% of the reports were made under" in " ".join(with_all["notes"])
    assert "first settings" not in " ".join(without["notes"])
    assert without["reports"] == 1800


@ON_SQLITE
def test_changes_need_rounds_and_a_release_that_names_one(api):
    weekly, timeless = api.create(**WEEKLY), api.create()
    assert changes(api, weekly)["changes"] == []
    for week in WEEKS[:2]:
        move_to(api, week, 0)
        send(api, weekly, KEEN[:3], week, int(week[-1]))
    assert "no difference of any size" in changes(api, weekly)["sensitivity"]
    for spec, query, hint in [
        (timeless, {}, "no period"),
        (weekly, {"release": "2.0"}, "2030-W05"),
    ]:
        response = api.http.get(f"/v1/collections/{spec['id']}/changes", params=query)
        assert hint in problem(response, 422, "invalid-request")


FUNNEL = {"listened": {"keys": ["Radio"]}, "sang": {"keys": ["Lyrics"], "among": "listened"}}


def listeners(singing):
    """Of 2,000 people, half listen, and so many of those sing along."""
    return [{"Radio": 5, "Lyrics": 5}] * singing + [{"Radio": 5}] * (1000 - singing) + [{}] * 1000


@ON_SQLITE
def test_questions_are_listed_apart_and_a_partial_round_is_left_out(api):
    spec = api.create(**WEEKLY, questions=FUNNEL)
    weeks = play(api, spec, [listeners(200), listeners(200), listeners(800)])
    document = changes(api, spec)
    [change] = document["question_changes"]
    assert change == change | {"question": "sang", "key": "sang", "since": weeks[2], "new": True}
    assert change["low"] < 0.3 < change["high"]
    assert document["summary"].startswith("1 question and 1 key changed")

    move_to(api, "2030-W09", 0)
    send(api, spec, listeners(200), "2030-W09", 5)
    revise(api, spec, questions={})
    send(api, spec, listeners(200), "2030-W09", 6)
    move_to(api, "2030-W09", 15)
    [change] = changes(api, spec)["question_changes"]
    assert (change["since"], change["new"]) == (weeks[2], False)
    sides = {"round": f"{weeks[2]}..2030-W09", "versus_round": weeks[1]}
    _, notes, compared = flagged(api, spec, question="sang", **sides)
    assert (compared["first"]["rounds"], "no fair sample" in notes) == (weeks[2:], True)


@ON_SQLITE
def test_an_experiment_compares_a_question_and_its_conversion(api):
    spec = api.create(**WEEKLY, questions=FUNNEL, segments={"arm": ["a", "b"]})
    move_to(api, WEEKS[0], 0)
    for arm, singing in (("a", 200), ("b", 800)):
        send(api, spec, listeners(singing), WEEKS[0], singing, segment={"arm": arm})
    sides = {"segment": "arm:b", "versus_segment": "arm:a"}
    found, notes, document = flagged(api, spec, question="sang", **sides)
    Comparison.model_validate(document)
    conversion = document["differences"][0]["conversion"]
    assert (found, conversion["firm"], "look once" in notes) == (
        [("sang", "frequency")],
        True,
        True,
    )
    assert 0.2 < conversion["low"] < 0.6 < conversion["high"]
    found, _, document = flagged(api, spec, question="listened", **sides)
    assert (found, document["differences"][0]["conversion"]) == ([], None)
    for wrong, status in (
        ({"question": "other"}, 404),
        ({"question": "sang", "key": "Radio"}, 422),
    ):
        path = f"/v1/collections/{spec['id']}/compare"
        assert api.http.get(path, params=sides | wrong).status_code == status


@ON_SQLITE
def test_a_clear_move_in_active_users_leads_once_its_round_has_ended(api):
    spec = api.create(**WEEKLY)
    for week, active in zip(WEEKS, (90, 30), strict=False):
        move_to(api, week, -3)
        for _ in range(active):
            api.check_in(spec, week, 0, None).raise_for_status()
        assert changes(api, spec)["headlines"] == []
    move_to(api, WEEKS[1], 0)
    expected = f"Active users fell from about 90 to 30 in {WEEKS[1]}."
    assert changes(api, spec)["headlines"] == [expected]


@ON_SQLITE
def test_a_smallest_amount_turns_a_bound_into_a_typical_value(api):
    hours = {"keys": ["Game"], "weight_range": [0, 12_000], "bands": "log", "epsilon": 8}
    coarse, fine = api.create(**hours), api.create(**hours, smallest_amount=0.1)
    answers = []
    for spec in (coarse, fine):
        send(api, spec, [{"Game": 0.5}, {"Game": 2}, {"Game": 216}] * 1000, None, 1)
        document = api.get(spec, "estimates", **SURE)
        [row] = document["estimates"]
        assert row["typical"]["low"] < 6 < row["typical"]["high"]
        answers.append((row["typical_is_bound"], "0 to 12," in " ".join(document["notes"])))
    assert answers == [(True, True), (False, False)]
    assert api.get(fine, "current")["bands"][:2] == [0, 0.1]
    for wrong in ({"bands": "linear"}, {"smallest_amount": 0}, {"weight_range": [1, 9]}):
        body = hours | {"id": "wrong", "smallest_amount": 2} | wrong
        response = api.http.post("/v1/collections", json=body)
        assert "smallest_amount" in problem(response, 422, "invalid-request")
