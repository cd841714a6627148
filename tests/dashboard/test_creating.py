"""The form for a new collection."""

import codecs
import re
import secrets

import pytest
from playwright.sync_api import expect


def planned_margin(server, **query):
    return 50 * server.http.get("/v1/plan", params=query).json()["options"][0]["frequency_width"]


def shown_margin(visit):
    return float(visit.settle().locator(".headline").first.inner_text().split()[1])


def ask(page, question):
    page.get_by_role("radio", name=question).check()


def load(page, content):
    file = {"name": "keys.txt", "mimeType": "text/plain", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def test_creating_with_the_planner(visit, server):
    visit.expected_failures = (409,)
    taken, name = server.create()["id"], f"films-{secrets.token_hex(4)}"
    page = visit.sign_in()
    visit.link("New collection").click()
    ask(page, "How much, or how long?")
    page.get_by_label("Id", exact=True).fill(taken)
    for label, text in {"Title": "Films", "Word for one key": "film", "Unit": "stars"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_label("Keys", exact=True).fill("007\n\n Heat, 1995 \nUp\n007")
    page.get_by_label("Which part holds").select_option("lines")
    page.get_by_label("Expected participants").fill("50000")
    page.get_by_label("Smallest amount worth telling apart").fill("0.25")
    visit.settle()

    # The answer for an earlier state of the form is held back until the later one is shown.
    held = []
    page.route("**/v1/plan?*epsilon=0.1*", lambda route: held.append(route))
    with page.expect_request("**/v1/plan?*"):
        page.get_by_label("Privacy budget").fill("0.1")
    page.get_by_label("Privacy budget").fill("1.5")
    margin = planned_margin(
        server, keys=3, max_pairs="auto", epsilon=1.5, participants=50_000, typical_pairs=3
    )
    assert margin <= shown_margin(visit) < margin + 0.1
    [late] = held
    late.continue_()

    visit.button("Add a label").click()
    page.get_by_label("Label", exact=True).fill("platform")
    page.get_by_label("Values").fill("ios, android ,")
    page.get_by_text("More options").click()
    page.get_by_label("Keep reports for").fill("30")
    page.get_by_label("Reports need an ingest token").check()
    visit.button("Create collection").click()
    expect(page.get_by_role("alert")).to_contain_text("Nothing was created")
    assert margin <= shown_margin(visit) < margin + 0.1
    page.get_by_label("Id", exact=True).fill(name)
    page.keyboard.press("Enter")
    visit.settle()
    assert server.http.get(f"/v1/collections/{name}").status_code == 404
    visit.button("Create collection").click()
    expect(visit.card("Web page")).to_contain_text(f'"{name}"')
    spec = server.http.get(f"/v1/collections/{name}").json() | server.get({"id": name}, "summary")
    expected = {
        "auto_cap": True,
        "expected_participants": 50_000,
        "segments": {"platform": ["ios", "android"]},
        "grace_hours": 336,
        "keys": ["007", "Heat, 1995", "Up"],
        "weight_range": [0, 600],
        "title": "Films",
        "key_noun": "film",
        "unit": "stars",
        "effective_epsilon": pytest.approx(1.5),
        "period": "week",
        "retention_days": 30,
        "requires_token": True,
    }
    assert {field: spec[field] for field in expected} == expected
    assert spec["bands"][:2] == [0, 0.25]


def test_each_question_sets_its_options_and_is_forecast(visit, server):
    keys_only = {"weights": False, "bands": None}
    questions = {
        "Which of these do people use?": (
            keys_only | {"auto_cap": True},
            {"keys": 3, "weights": False, "max_pairs": "auto", "typical_pairs": 3},
        ),
        "Which one of these?": (
            keys_only | {"auto_cap": False, "max_pairs": 1},
            {"keys": 3, "weights": False, "max_pairs": 1, "pairs_each": 1},
        ),
        "Yes or no?": (
            keys_only | {"key_count": 1},
            {"keys": 1, "weights": False, "leading_frequency": 0.5},
        ),
        "How is one number distributed?": ({"key_count": 1, "weight_range": [100, 10_000]}, None),
    }
    page, forecast = visit.sign_in(path="new"), visit.card("What you will learn")
    for question, (expected, planned) in questions.items():
        name = f"asked-{secrets.token_hex(4)}"
        ask(page, question)
        page.get_by_label("Id", exact=True).fill(name)
        page.get_by_label("Expected participants").fill("3000")
        page.locator("#only-key:enabled, #keys:enabled").fill("a\nb\nc")
        visit.settle()
        if planned:
            query = planned | {"epsilon": 2, "participants": 3000, "change": 0.05}
            rounds = server.http.get("/v1/plan", params=query).json()["change"]["rounds"]
            expect(forecast).to_contain_text(f"About {rounds} week")
            assert shown_margin(visit) == pytest.approx(planned_margin(server, **query), rel=0.3)
            assert "weight" not in page.locator("main").inner_text().lower()
        else:
            expect(forecast.locator(".headline")).to_have_text(re.compile(r"± \d+%"))
        visit.button("Create collection").click()
        expect(visit.card("Web page")).to_be_visible()
        summary = server.get({"id": name}, "summary")
        assert {field: summary[field] for field in expected} == expected
        visit.go("new")
    assert len(summary["bands"]) == 33


def test_100_000_keys_from_a_file(visit, server):
    name, keys = f"wide-{secrets.token_hex(4)}", [f"é{number}" for number in range(100_000)]
    page = visit.sign_in(server.token("admin", [name])["token"], "new")

    page.get_by_label("How often").select_option("Once")
    load(page, "café".encode("cp1252"))
    expect(page.get_by_role("alert")).to_contain_text("not UTF-8 text")
    load(page, ("😀" * 256 + "\r" + "x" * 257).encode("utf-8-sig"))
    expect(page.get_by_role("alert")).to_contain_text("xxx…” is longer than 256 characters.")
    visit.button("Remove").click()
    load(page, "\r\n".join(keys).encode("utf-16"))
    expect(page.get_by_role("status")).to_have_text("100,000 keys will be stored")
    page.get_by_label("Expected participants").fill("100")
    expect(visit.card("What you will learn")).to_contain_text("lost in the noise")
    visit.button("Create collection").click()
    expect(visit.card("Web page")).to_be_visible()
    assert server.http.get(f"/v1/collections/{name}").json()["keys"] == keys


def test_an_open_collection_needs_no_keys_and_a_reused_id_is_warned_of(visit, server):
    name = server.create()["id"]
    server.http.delete(f"/v1/collections/{name}").raise_for_status()
    described = server.http.get("/v1/mechanisms").json()["mechanisms"]
    page = visit.sign_in(path="new")
    ask(page, "How much, or how long?")
    page.get_by_label("What the amounts look like").select_option("")
    page.get_by_label("Id", exact=True).fill(name)
    for kind, is_open in (("A fixed list", False), ("Open: any key", True)):
        page.get_by_role("radio", name=kind).check()
        titles = [one["title"] for one in described if one["open"] == is_open]
        expect(page.locator("#mechanism option")).to_have_text(["The most accurate", *titles])
    assert shown_margin(visit) > 0
    visit.button("Create collection").click()
    expect(visit.card("Web page")).to_be_visible()
    expect(page.locator(".warning")).to_contain_text("deleted")
    summary = server.get({"id": name}, "summary")
    assert (summary["open"], summary["auto_cap"], summary["key_count"]) == (True, True, 0)
    visit.link("Results").click()
    expect(visit.heading("No keys to count yet")).to_be_visible()
    expect(page.locator(".warning")).to_have_count(0)


def test_the_forecast_hides_no_bias_and_warns_of_a_wide_range(visit):
    page = visit.sign_in(path="new")
    forecast = visit.card("What you will learn")
    page.get_by_label("Keys", exact=True).fill("\n".join(f"key {number}" for number in range(20)))
    ask(page, "How much, or how long?")
    page.get_by_label("What the amounts look like").select_option("")
    page.get_by_label("How often").select_option("Once")
    page.get_by_label("Expected participants").fill("100000")
    page.get_by_label("Highest").fill("60")
    expect(forecast).to_contain_text("percentage points")
    expect(visit.settle().locator(".warning:visible")).to_have_count(0)
    page.get_by_label("Highest").fill("10080")
    expect(forecast).to_contain_text("The noise will drown averages near 50")
    page.get_by_label("What the amounts look like").select_option("log")
    expect(forecast).to_contain_text("The typical amount")
    expect(forecast).not_to_contain_text("drown")

    page.get_by_text("More options").click()
    page.get_by_label("Cap on keys").select_option("A fixed number")
    page.get_by_label("Most keys per person").fill("1")
    expect(forecast).to_contain_text("depends on how many people have more than 1 key")
    expect(forecast.locator(".headline", has_text="percentage points")).to_have_count(0)


def test_tercets_own_csv_reads_back_as_the_same_keys(visit, server):
    keys = [
        "=1+1",
        "'+x",
        "'Tis",
        "-",
        " spaced ",
        'say "hi", twice',
        "two\r\nlines",
        "key",
        "e\u0301",
    ]
    source = server.create(keys=keys)
    name = f"copy-{secrets.token_hex(4)}"
    table = server.http.get(f"/v1/collections/{source['id']}/estimates?format=csv").content
    page = visit.sign_in(server.token("admin", [name])["token"], "new")
    load(page, codecs.BOM_UTF8 + table)
    expect(page.get_by_role("status")).to_have_text("9 keys will be stored")
    visit.button("Create collection").click()
    expect(visit.card("Web page")).to_be_visible()
    assert server.http.get(f"/v1/collections/{name}").json()["keys"] == keys


@pytest.mark.parametrize(
    ("text", "way", "stored"),
    [
        ("Feature\nSearch\nRadio", None, ["Search", "Radio"]),
        ('"Say ""hi"""\r\n"Heat, 1995"', None, ['Say "hi"', "Heat, 1995"]),
        ("Film\tViews\nUp\t120\nHeat, 1995\t80", "column-0", ["Up", "Heat, 1995"]),
        ('id;name\n1;"Up; again"\n2;Jaws', "column-1", ["Up; again", "Jaws"]),
        ("Home, Cart\nSearch, Radio, Cart", "cells", ["Home", "Cart", "Search", "Radio"]),
        ("Heat, 1995", "lines", ["Heat, 1995"]),
    ],
)
def test_a_list_is_shown_as_it_will_be_stored_and_never_split_on_a_guess(visit, text, way, stored):
    page = visit.sign_in(path="new")
    page.get_by_label("Id", exact=True).fill("never-made")
    page.get_by_label("Keys", exact=True).fill(text)
    if way:
        visit.button("Create collection").click()
        expect(page.get_by_role("alert")).to_have_text("Say which part holds the keys.")
        page.get_by_label("Which part holds").select_option(way)
    expect(page.locator(".stored-as li")).to_have_text(stored)


def test_a_file_adds_to_what_was_typed_and_doubles_are_named(visit, server):
    visit.expected_failures = (409,)
    name = f"doubles-{secrets.token_hex(4)}"
    page = visit.sign_in(path="new")

    def create():
        page.get_by_label("Id", exact=True).fill(name)
        page.get_by_label("Keys", exact=True).fill("Search\nCafé\nC")
        load(page, "Radio\nCafe\u0301\nc".encode())
        expect(page.locator("form")).to_contain_text("already listed: “Café”")
        expect(page.locator("form")).to_contain_text("Left out, as look-alikes: “c” (like “C”)")
        expect(page.get_by_role("status")).to_have_text("4 keys will be stored")
        page.get_by_label("Keep look-alikes").check()
        visit.button("Create collection").click()

    create()
    expect(visit.card("Web page")).to_be_visible()
    assert server.get({"id": name}, "keys")["keys"] == ["Search", "Café", "C", "Radio", "c"]

    # The server takes the same request again as a success.
    server.http.post(f"/v1/collections/{name}/close").raise_for_status()
    visit.go("new")
    create()
    expect(page.get_by_role("alert")).to_contain_text("Nothing was created")
