"""Reading a collection."""

import codecs
import csv
import io
import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.data import DATES, MUSIC, WEEKLY, crowd, keys_of, send, weeks_ago
from tests.dashboard.visit import PHONE, numbers
from tests.support.server import wait_until

AVERAGE = "Average amount"


def ends(interval, scale=1):
    return [scale * interval[name] for name in ("estimate", "low", "high")]


def test_the_last_round_with_enough_data_is_ranked_without_noise(visit, server, weekly):
    page = visit.open(weekly)
    query = {"round": weeks_ago(1), "sort": "rank"}
    real = server.get(weekly, "estimates", significant=True, **query)
    noise = keys_of(server.get(weekly, "estimates", significant=False, **query))
    assert "Karaoke" in noise
    expect(page.get_by_label("Week", exact=True)).to_have_value(weeks_ago(1))
    expect(page.locator(".filters")).to_contain_text(f"{DATES[0]} has only 7 reports")
    expect(visit.card("Summary").locator("dd").first).to_have_text("4,000")
    expect(page.locator("main")).not_to_contain_text(re.compile(f"ε′|{weekly['mechanism']}"))

    top, shares, means = real["estimates"][:10], visit.rows("Top keys"), visit.rows(AVERAGE)
    assert {row["rank"]["settled"] for row in top} == {True, False}
    for row, share, mean in zip(top, shares, means, strict=True):
        rank = row["rank"]
        assert share["name"] == mean["name"] == row["key"]
        assert share["drawn"] == pytest.approx(ends(row["frequency"], 100), abs=0.5)
        assert share["text"] == visit.column("Share of people (at least)")[row["key"]]
        drawn = pytest.approx(ends(row["mean"]), abs=0.5) if row["mean"]["informative"] else None
        assert mean["drawn"] == drawn
        places = [rank["place"]] if rank["settled"] else [rank["best"], rank["worst"]]
        assert numbers(share["place"]) == places
    expect(visit.card("Top keys")).to_contain_text(f"Left out: {len(noise)} key")
    expect(visit.table_keys(".significant")).to_have_text(keys_of(real))
    expect(visit.table_keys(".noise")).to_have_text(noise)
    expect(page.locator("tbody.noise .figure > span")).to_have_count(0)

    # Rounds with a handful of reports stay in the table, and do not stretch the chart.
    series = server.get(weekly, "series", key="Podcasts")["series"]
    page.get_by_label("Key", exact=True).select_option("Podcasts")
    visit.settle()
    points = visit.chart("Over time")
    assert [point["y"] for point in points] == [row["frequency"]["estimate"] for row in series[1:4]]
    assert [point["x"] - points[0]["x"] for point in points] == [0, 1, 3]
    expect(visit.card("Over time")).to_contain_text(f"to draw: {DATES[5]}, {DATES[0]}")
    expect(visit.card("Over time").locator("tbody tr")).to_have_count(5)

    border = """() => Chart.getChart(document.querySelector("canvas"))
        .getDatasetMeta(0).data[0].options.borderColor"""
    light = page.evaluate(border)
    page.emulate_media(color_scheme="dark")
    page.wait_for_function(f"(light) => ({border})() !== light", arg=light)
    backdrop = page.evaluate("() => getComputedStyle(document.documentElement).backgroundColor")
    assert max(map(int, backdrop[4:-1].split(","))) < 64


def test_labels_say_when_a_figure_may_be_too_low(visit, weekly, usage):
    page = visit.open(weekly)
    expect(visit.card("All keys").locator("thead th")).to_have_text(
        [
            "Key",
            "Share of people (at least)",
            "People (at least)",
            "Total amount (at least)",
            AVERAGE,
        ]
    )
    expect(visit.card("Summary").locator("dt")).to_contain_text(
        ["Keys per person (at least)", "Total amount (at least)"]
    )
    for card in ("Top keys", "Over time"):
        expect(visit.card(card)).to_contain_text("Share of people (at least)")
    visit.go(f"collections/{usage['id']}")
    expect(visit.table_keys()).to_have_count(15)
    expect(page.locator("main")).not_to_contain_text(re.compile("at least|kept pairs"))


def test_an_automatic_cap_shows_lopsided_intervals_and_what_it_cuts(visit, server):
    keys = [f"screen {number}" for number in range(40)]
    spec = server.create(open=True, keys=keys, weight_range=[0, 1], epsilon=5, max_pairs="auto")
    people = [{keys[0]: 1}, {keys[0]: 1, keys[1]: 0}, dict.fromkeys(keys, 0.5)] * 1500 + [{}] * 1500
    send(server, spec, people)
    wait_until(lambda: server.get(spec, "summary")["counting"] is None)
    visit.open(spec)

    [row] = server.get(spec, "estimates", key=keys[1])["estimates"]
    estimate, low, high = ends(row["frequency"], 100)
    assert high - estimate > 2 * (estimate - low)
    shown = numbers(visit.column("Share of people")[keys[1]])
    assert shown == pytest.approx([estimate, low, high], abs=1)
    assert shown[1] <= 50 <= shown[2]
    expect(visit.card("Summary")).to_contain_text("Keys per person (at least)")

    sizes = server.get(spec, "sizes")
    drawn = [[bar[name] for name in ("y", "low", "high")] for bar in visit.chart("Keys per person")]
    served = [np.clip(ends(one["more_than"]), 0, 1).tolist() for one in sizes["sizes"]]
    assert drawn == served[: len(drawn)]
    assert all(low == 0 for _, low, _ in served[len(drawn) :])
    assert drawn[0][1] > 0.5
    above = visit.card("Keys per person").locator("dl div", has_text="than a report covers")
    assert numbers(above.inner_text())[0] == pytest.approx(
        100 * sizes["above_cap"]["estimate"], abs=1
    )


def test_too_little_data_gives_a_count_in_place_of_a_chart(visit, server):
    spec = server.create(**MUSIC | {"mechanism": "lpp", "epsilon": 2, "max_pairs": None})
    page = visit.open(spec)
    expect(visit.heading("No reports yet")).to_be_visible()
    expect(visit.link("Connect an app")).to_be_visible()

    send(server, spec, crowd(50))
    visit.button("Refresh").click()
    needed = server.get(spec, "estimates")["reports_needed"]
    expect(visit.heading(f"About {needed:,} more reports needed")).to_be_visible()
    expect(visit.table_keys(".noise")).to_have_count(15)
    expect(page.locator("canvas, .intervals")).to_have_count(0)

    visit.link("Privacy").click()
    privacy = server.get(spec, "privacy")
    expect(visit.card("The guarantee")).to_contain_text(privacy["summary"])
    expect(visit.card("Not protected").locator("li")).to_have_text(privacy["not_protected"])
    assert page.locator("main").text_content().count("were forged") == 1
    expect(visit.card("A privacy notice to copy").locator(".notice p")).to_have_text(
        privacy["notice"]
    )
    expect(page.get_by_text("ε′ = 1.38")).to_be_hidden()
    page.get_by_text("Technical details").click()
    expect(page.get_by_text("nominal ε of 2, but they overlap")).to_be_visible()


def test_the_table_by_keyboard_and_its_downloads(visit, server, weekly):
    page = visit.open(weekly, f"?round={weeks_ago(3)}")
    real = keys_of(server.get(weekly, "estimates", round=weeks_ago(3), significant=True))
    page.get_by_label("Search keys").focus()
    page.keyboard.type("RA")
    expect(visit.table_keys()).to_have_text(["Radio", "Karaoke"])
    for _ in ("filter", "CSV", "JSON", "the first heading"):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("[aria-sort=ascending]")).to_have_text("Key")
    expect(visit.button("Key")).to_be_focused()
    # Noise stays below the rest in any order.
    assert "Radio" in real
    expect(visit.table_keys()).to_have_text(["Radio", "Karaoke"])

    for _ in ("share", "holders", "weight", "mean", "the first key"):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    dialog = page.get_by_role("dialog", name="Radio")
    expect(dialog).to_contain_text(f"3,500 reports ({DATES[3]})")
    share = "Share of people (at least)"
    expect(visit.fact(share, dialog)).to_have_text([visit.column(share)["Radio"]])
    expect(dialog.locator("canvas")).to_have_count(2)
    visit.close_key()
    expect(visit.card("All keys").get_by_role("button", name="Radio")).to_be_focused()
    page.wait_for_function("() => Object.keys(Chart.instances).length === 2")

    page.reload()
    expect(visit.table_keys()).to_have_text(["Radio", "Karaoke"])
    name, content = visit.download("Download CSV")
    assert name == f"{weekly['id']}-{weeks_ago(3)}-provisional.csv"
    assert content.startswith(codecs.BOM_UTF8)
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert [(row["key"], row["reports"]) for row in rows] == [
        ("Karaoke", "3500"),
        ("Radio", "3500"),
    ]
    assert keys_of(json.loads(visit.download("JSON")[1])) == ["Karaoke", "Radio"]


def test_three_answers_show_their_shares(visit, server):
    spec = server.create(mechanism="three_answer", weight_range=[0, 1], epsilon=20)
    send(server, spec, [{"a": 0}] * 30 + [{"a": 1}] * 10 + [{"b": 0.5}] * 10)
    visit.open(spec)
    cells = visit.card("All keys").locator("tbody tr").first.locator("td .figure > span")
    shown = [float(text.rstrip("%")) for text in cells.all_inner_texts()]
    assert shown == pytest.approx([80, 40, 75, 25, 0.25], abs=0.01)
    assert visit.column("Answered middle")["a"].startswith("under 0.")
    expect(visit.table_keys(".noise")).to_have_text(["c"])


def test_100_000_keys_are_paged_by_the_server(visit, server):
    keys = [f"item {number:05}" for number in range(100_000)]
    spec = server.create(keys=keys, mechanism="pckv_grr", epsilon=16, max_pairs=1)
    send(server, spec, [{keys[-1 - number % 30]: 1} for number in range(1500)])
    finished = []
    visit.page.on("requestfinished", lambda request: finished.append(request))
    page = visit.open(spec, "?sort=key")
    expect(visit.table_keys()).to_have_text(keys[-30:-5])
    expect(visit.card("All keys")).to_contain_text("1–25 of 100,000")

    # In so long a list, the top shares are lowered to allow for luck.
    [top] = server.get(spec, "estimates", sort="rank", limit=1)["estimates"]
    drawn = visit.rows("Top keys")[0]["drawn"][0]
    assert drawn == pytest.approx(top["smoothed"]["degree"] / 15, abs=0.1)

    real = keys_of(server.get(spec, "estimates", significant=True, sort="key"))
    noise = keys_of(server.get(spec, "estimates", significant=False, sort="key", limit=50))
    for start in (25, 50):
        visit.button("Next").click()
        expect(visit.table_keys()).to_have_text((real + noise)[start : start + 25])
    page.get_by_label("Search keys").fill("M 54321")
    expect(visit.table_keys()).to_have_text(["item 54321"])
    page.get_by_label("Keys shown").select_option("Clear of the noise")
    expect(visit.heading("No key matches")).to_be_visible()
    answers = [request.sizes()["responseBodySize"] for request in finished if "/v1/" in request.url]
    assert max(answers) < 30_000


def test_a_long_tail_shows_typical_values_once_bands_are_switched_on(visit, server):
    spec = server.create(
        keys=["Search", "Radio"], weight_range=[0, 600], epsilon=4, key_noun="feature",
        unit="minutes", **WEEKLY,
    )  # fmt: skip
    minutes = np.minimum(np.random.default_rng(0).lognormal(np.log(5), 1.4, 6000), 600)
    people = [{"Search": float(amount)} for amount in minutes]
    send(server, spec, people[:500], round=weeks_ago(2))
    page = visit.open(spec)
    [row] = server.get(spec, "estimates", key="Search")["estimates"]
    assert (row["mean"]["informative"], row["weight_informative"]) == (False, False)
    for title, interval in (("Average minutes", row["mean"]), ("Total minutes", row["weight"])):
        word, limit = visit.column(title)["Search"].split()
        assert word == "under"
        assert interval["high"] <= numbers(limit)[0] < 1.5 * interval["high"]
    assert visit.column("Share of people")["Radio"].startswith("under ")
    expect(visit.card("Summary")).not_to_contain_text("Total minutes")
    expect(visit.card("Average minutes")).to_contain_text("switch on bands")

    visit.link("Settings").click()
    visit.button("Switch on bands…").click()
    visit.button("Switch on").click()
    expect(visit.fact("Bands")).to_have_text("32")
    send(server, spec, people, round=weeks_ago(1))
    visit.link("Results").click()
    expect(visit.card("Typical minutes")).to_be_visible()
    visit.settle()
    [row] = server.get(spec, "estimates", key="Search", round="latest")["estimates"]
    typical = visit.rows("Typical minutes")[0]
    assert typical["drawn"] == pytest.approx(ends(row["typical"]), abs=0.1)
    median = numbers(visit.column("Median minutes")["Search"])
    assert median[1] < 5 < median[2]
    distribution = server.get(spec, "distribution", key="Search", round="latest")
    above = [band["above"]["estimate"] for band in distribution["bands"]]
    assert [bar["y"] for bar in visit.chart("Distribution")] == above
    _, low, high = numbers(visit.fact("90th percentile", page).inner_text())
    assert low < np.quantile(minutes, 0.9) < high
    # The round from before the bands has no typical value to draw.
    assert len(visit.chart("Over time", 1)) == 1


def test_a_typical_amount_in_the_first_band_is_only_a_bound(visit, server):
    spec = server.create(weight_range=[0, 12_000], bands="log", epsilon=6, unit="hours")
    send(server, spec, [{"a": 2}] * 2400 + [{"a": 100}] * 600)
    page = visit.open(spec, "?open=a")
    dialog = page.get_by_role("dialog")
    expect(visit.fact("Typical hours", dialog)).to_contain_text("under ")
    expect(dialog.get_by_text("smallest amount")).to_be_visible()
    expect(visit.card("Typical hours")).not_to_contain_text("too uncertain")


def test_keys_only_says_nothing_of_weights(visit, server):
    spec = server.create(
        weights=False, epsilon=4, max_pairs="auto", mechanism="privset", key_noun="category",
        title="Reading", segments={"platform": ["ios", "web"]}, **WEEKLY,
    )  # fmt: skip
    for seed, (ago, value) in enumerate([(2, "ios"), (1, "ios"), (1, "web")]):
        people = [["a"], ["a", "b"]] * 300
        send(server, spec, people, seed, round=weeks_ago(ago), segment={"platform": value})
    page = visit.open(spec)
    expect(page.locator("h1")).to_have_text("Reading")
    expect(page.locator("table.keys thead th")).to_have_text(
        ["Category", "Share of people", "People"]
    )
    visit.card("All categories").get_by_role("button", name="a", exact=True).click()
    expect(page.get_by_role("dialog")).to_contain_text("Over time")
    of_weights = re.compile(r"weigh|\bmeans?\b(?! that)|typical|\bbands?\b", re.I)
    expect(page.locator("body")).not_to_contain_text(of_weights)
    tabs = ("changes", "segments", "keys?first=a&second=b", "privacy", "connect", "settings")
    for tab in tabs:
        visit.go(f"collections/{spec['id']}/{tab}")
        assert not of_weights.search(page.locator("main").text_content()), tab


def test_reports_under_the_first_spec_can_be_left_out(visit, server):
    spec = server.create(keys=[f"k{number}" for number in range(1000)], epsilon=4, **WEEKLY)
    send(server, spec, [{"k0": 1}] * 200, round=weeks_ago(1))
    for ago, cap in ((2, 1), (1, "auto")):
        change = {"max_pairs": cap, "expected_participants": 4000 if cap == "auto" else None}
        server.http.patch(f"/v1/collections/{spec['id']}", json=change).raise_for_status()
        send(server, spec, [{"k0": 1, "k1": 1}] * 1800, ago, round=weeks_ago(ago))
    page = visit.open(spec, f"?round={weeks_ago(1)}")
    box = page.get_by_label("Leave out reports made under the first settings")
    expect(visit.fact("Reports")).to_have_text("2,000")
    box.click()
    expect(visit.fact("Reports")).to_have_text("1,800")
    expect(box).to_be_checked()

    rounds = visit.card("Over time").locator("tbody tr")
    expect(rounds).to_contain_text(["provisional1,800", "provisional, cap changed1,800"])
    expect(visit.card("Over time")).to_contain_text("Where the cap changed")


def test_awkward_names_stay_text_and_fit_a_phone(visit, server):
    shown = {
        "<img src=x onerror=alert(1)>": "<img src=x onerror=alert(1)>",
        "</script><b>&amp;": "</script><b>&amp;",
        "abc\u202edef\n": "abc\\u202edef\\u000a",
        "W" * 255 + "1": "W" * 255 + "1",
        "W" * 255 + "2": "W" * 255 + "2",
        "=1+1 & é#%": "=1+1 & é#%",
    }
    words = "<b>" + "w" * 197
    spec = server.create(
        id="W" * 64, keys=list(shown), weight_range=[-1e15, 1e15], epsilon=6, max_pairs=6,
        segments={"L" * 64: ["V" * 64, "<b>"]}, **WEEKLY, bands="linear",
        title="<img src=x>\u202e" + "T" * 188, key_noun=words, unit=words,
    )  # fmt: skip
    for seed, (ago, value) in enumerate([(2, "<b>"), (1, "<b>"), (1, "V" * 64)]):
        people = [dict.fromkeys(shown, 3e14)] * 500
        send(server, spec, people, seed, round=weeks_ago(ago), segment={"L" * 64: value})
    visit.page.set_viewport_size(PHONE)
    page = visit.open(spec)
    expect(page.locator("h1")).to_contain_text("<img src=x>\\u202eT")

    for names in (
        visit.table_keys(),
        visit.card(f"Top {words}s").locator("button"),
        page.locator("#choose-key option"),
    ):
        assert sorted(names.all_text_contents()) == sorted(shown.values())
    cut_short = "(all) => all.filter((name) => name.scrollWidth > name.clientWidth).length"
    assert page.locator(".key-name").evaluate_all(cut_short) == 0
    for text in (shown["abc\u202edef\n"], "W" * 255 + "1", "=1+1 & é#%"):
        visit.card(f"All {words}s").get_by_role("button", name=text).click()
        expect(page.get_by_role("dialog").locator("h2")).to_have_text(text)
        expect(page.get_by_role("dialog")).to_contain_text("From 1,000 reports")
        assert visit.overflow() == 0
        page.get_by_role("dialog").evaluate("(dialog) => dialog.scrollTo(0, 9999)")
        expect(visit.button("Dismiss")).to_be_in_viewport(ratio=1)
        visit.close_key()
    here = f"collections/{spec['id']}"
    pair = f"keys?first={'W' * 255}1&second={'W' * 255}2"
    tabs = ("", "changes", "questions", "users", "segments", pair, "privacy", "connect", "settings")
    for path in ("", "new", *(f"{here}/{tab}" for tab in tabs)):
        visit.go(path)
        expect(page.locator("main :is(img, b, script)")).to_have_count(0)
        assert visit.overflow() == 0, path
