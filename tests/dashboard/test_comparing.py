"""An analyst's questions, each answered in a few clicks."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.dashboard.data import DATES, WEEKLY, send, weeks_ago
from tests.dashboard.visit import numbers


def test_is_ios_different_from_android(visit, server, usage):
    page = visit.open(usage, "/segments")
    answer = visit.card("Answer")
    expect(answer).to_contain_text("1 key differs between ios and android")
    expect(answer).to_contain_text("Lyrics: share higher for ios")

    # Every stored week counts, until others are chosen.
    query = {"segment": "platform:ios", "versus_segment": "platform:android"}
    rows = server.get(usage, "compare", **query, sort="evidence", limit=10)["differences"]
    for row, shown in zip(rows, visit.rows("Key by key"), strict=True):
        difference = row["frequency"]
        assert (shown["name"], shown["noise"]) == (row["key"], not difference["significant"])
        ends = [100 * difference[name] for name in ("estimate", "low", "high")]
        assert shown["drawn"] == pytest.approx(ends, abs=0.5)
    expect(visit.card("Reports by platform").locator("dd")).to_have_text(
        ["17,500", "17,500", "0", "0"]
    )

    page.get_by_label("Compare", exact=True).select_option("android")
    expect(answer).to_contain_text("between android and ios")
    expect(answer).to_contain_text("Lyrics: share higher for ios")
    page.get_by_label("With", exact=True).select_option("web")
    expect(visit.heading("No reports for web")).to_be_visible()


def test_is_one_key_rated_higher_than_another(visit, usage):
    page = visit.open(usage, "/keys")
    visit.card("Choose two keys").get_by_role("button", name="Playlists").click()
    visit.card("Choose a second key").get_by_role("button", name="Podcasts").click()
    expect(visit.card("Average amount")).to_contain_text("Podcasts has the higher average amount")
    expect(visit.card("Share of people")).to_contain_text("Playlists has the higher share")

    # A key that is not on offer is a search away.
    page.get_by_label("Search keys").fill("karao")
    page.keyboard.press("Enter")
    expect(visit.button("Remove Karaoke")).to_be_visible()
    expect(visit.card("Average amount")).to_contain_text("Not known")


def test_did_anything_change(visit, server, usage):
    page = visit.open(usage)
    for card in ("Summary", "Top keys", "Average amount", "All keys"):
        expect(visit.card(card).locator(".badge")).to_have_text("Provisional")
    visit.link("What changed").click()
    answer = visit.card("Answer")
    expect(answer.get_by_role("heading")).to_contain_text("1 key changed")
    expect(answer.locator(".badge")).to_have_text(["Provisional", "new", "firm"])
    finding = answer.get_by_role("listitem").first
    expect(finding).to_contain_text("Podcasts: up by")
    expect(finding).to_contain_text("since about the week of 21 Jan 2030")
    least, most = numbers(finding.inner_text().split("points")[0])
    assert least < 15 < most
    expect(visit.card("Over time").locator("h3")).to_have_text("Podcasts")

    page.get_by_label("Look at").select_option("Before and after a release")
    page.get_by_label("Released in").select_option(weeks_ago(2))
    sides = "14 – 27 Jan 2030 against 24 Dec 2029 – 13 Jan 2030"
    expect(answer).to_contain_text(sides)
    expect(answer).to_contain_text("would have been found")
    assert visit.rows("Key by key")[0]["name"] == "Podcasts"

    page.get_by_label("Look at").select_option("Two weeks or ranges")
    expect(answer).to_contain_text(f"1 key changed since {DATES[2]}")
    page.get_by_label("Week", exact=True).select_option(weeks_ago(2))
    expect(answer).to_contain_text(f"No clear change since {DATES[3]}")
    compared = server.get(usage, "compare", round=weeks_ago(2), versus_round=weeks_ago(3))
    expect(answer).to_contain_text(compared["sensitivity"])
    page.get_by_label("Week", exact=True).select_option(weeks_ago(5))
    expect(visit.heading("Nothing to compare yet")).to_be_visible()


def test_what_is_the_total_of_the_last_four_weeks(visit, server, usage):
    page = visit.open(usage)
    page.get_by_label("Week", exact=True).select_option("Last 4 full weeks")
    summary = visit.card("Summary")
    expect(summary).to_contain_text("Reports34,00031 Dec 2029 – 27 Jan 2030")
    query = {"round": f"{weeks_ago(4)}..{weeks_ago(1)}"}
    [row] = server.get(usage, "estimates", key="Podcasts", **query)["estimates"]
    overall = summary.locator("dl > div", has_text="Total amount").locator(".figure").inner_text()
    for text, interval in (
        (overall, server.get(usage, "graph", **query)["total_weight"]),
        (visit.column("Total amount")["Podcasts"], row["weight"]),
        (visit.column("People, summed over weeks")["Podcasts"], row["degree"]),
    ):
        assert numbers(text)[0] == pytest.approx(interval["estimate"], abs=interval["stderr"])
    expect(summary).to_contain_text("a share is that of an average week")


def test_a_range_can_include_the_week_in_progress(visit, server):
    spec = server.create(epsilon=8, **WEEKLY)
    for ago in range(5):
        send(server, spec, [{"a": 1}] * (500 + ago), ago, round=weeks_ago(ago))
    picker = visit.open(spec).get_by_label("Week", exact=True)
    for choice, reports in {
        "Last 4 weeks, with this one": "2,006",
        "Last 4 full weeks": "2,010",
    }.items():
        picker.select_option(choice)
        expect(visit.card("Summary").locator("dd").first).to_have_text(reports)


def test_any_range_and_segment_go_along_to_other_tabs_and_downloads(visit, usage):
    page = visit.open(usage)
    page.get_by_label("Week", exact=True).select_option("Choose a range…")
    page.get_by_label("From").select_option(weeks_ago(2))
    visit.button("Show").click()
    reports = visit.card("Summary").locator("dd").first
    expect(reports).to_have_text("32,000")
    page.get_by_label("platform").select_option("ios")
    expect(reports).to_have_text("16,000")
    name, _ = visit.download("Download CSV")
    assert name == f"{usage['id']}-{weeks_ago(2)}..{weeks_ago(1)}-platform-ios-provisional.csv"

    visit.link("What changed").click()
    page.get_by_label("Look at").select_option("Two weeks or ranges")
    expect(visit.card("Answer")).to_contain_text(
        "(16,000 reports) against 31 Dec 2029 – 13 Jan 2030 (1,000 reports)"
    )
    visit.link("Privacy").click()
    expect(visit.card("Segments")).to_contain_text("ios, android, web")


def test_nothing_acts_on_a_choice_that_has_been_replaced(visit, usage):
    page = visit.open(usage)
    # The page for the new choice cannot be drawn while this answer is held back.
    held = []
    page.route("**/v1/me", lambda route: held.append(route))
    page.get_by_label("platform").select_option("ios")
    page.get_by_label("plan", exact=True).select_option("other")
    stale = page.locator("button", has_text="Download CSV")
    stale.scroll_into_view_if_needed()
    box = stale.bounding_box()
    page.mouse.click(box["x"] + 5, box["y"] + 5)
    visit.link("Compare keys").click()
    assert page.url.endswith("/keys?segment=platform%3Aios%2Cplan%3Aother")
    assert not any("format=csv" in url for url in visit.requests)

    page.unroute("**/v1/me")
    visit.link("Results").click()
    name, content = visit.download("Download CSV")
    assert "-platform-ios-plan-other" in name
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert {row["reports"] for row in rows} == {"8000"}
