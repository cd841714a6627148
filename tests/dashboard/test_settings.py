"""Changing a live collection."""

import tomllib

from playwright.sync_api import expect

from tests.dashboard.data import DATES, WEEKLY, send, weeks_ago
from tests.dashboard.visit import numbers


def add_keys(visit, text):
    visit.button("Add keys…").click()
    visit.page.get_by_role("dialog").get_by_label("Keys", exact=True).fill(text)
    visit.page.mouse.click(1, 1)
    visit.button("Add").click()


def test_keys_segments_and_the_cap_are_changed_by_revisions(visit, server):
    spec = server.create(epsilon=8, segments={"platform": ["ios"]})
    send(server, spec, [{"a": 1}] * 600)
    page = visit.open(spec, "/settings")
    add_keys(visit, "new\nb\nC\n")
    expect(visit.card("Keys").get_by_role("listitem")).to_have_text(["a", "b", "c", "new"])
    send(server, spec, [{"a": 1, "new": 1}] * 400, seed=1)

    visit.button("Add segments…").click()
    page.get_by_label("Values").fill("android\nweb\n")
    visit.button("Add").click()
    expect(visit.card("Segments")).to_contain_text("ios, android, web")
    visit.button("Change the cap…").click()
    page.get_by_label("Cap on keys").select_option("Automatic (recommended)")
    visit.button("Save").click()
    expect(visit.card("Set-up")).to_contain_text("Automatic")
    page.get_by_text("Show 4 revisions").click()
    revisions = visit.card("Revisions").get_by_role("table").first.locator("tbody tr")
    expect(revisions).to_have_count(4)
    assert [numbers(row) for row in revisions.all_inner_texts()[2:]] == [[2, 4, 400], [1, 3, 600]]

    visit.link("Results").click()
    added = visit.card("All keys").get_by_role("row").filter(has_text="Added later")
    expect(added).to_contain_text(["newAdded later: from 400 of 1,000 reports"])


def test_words_time_limits_and_retired_values_are_changed_and_exported(visit, server):
    spec = server.create(segments={"version": ["1.0", "2.0"]}, title="Old", **WEEKLY)
    send(server, spec, [{"a": 1}] * 30, round=weeks_ago(1), segment={"version": "1.0"})
    page = visit.open(spec, "/settings")
    visit.button("Change the words…").click()
    page.get_by_label("Title").fill("")
    page.get_by_label("Word for one key").fill("film")
    page.get_by_label("Unit").fill("stars")
    visit.button("Save").click()
    expect(page.locator(".page-title")).to_contain_text(f"{spec['id']}CollectingHow much · 3 films")

    visit.button("Change the time limits…").click()
    page.get_by_label("Accept late reports").fill("336")
    page.get_by_label("Keep reports for").fill("90")
    visit.button("Save").click()
    expect(visit.fact("Late reports accepted for")).to_have_text("14 days")
    visit.button("Retire values…").click()
    page.get_by_label("1.0").check()
    visit.button("Retire").click()
    expect(visit.fact("version (retired)")).to_have_text("1.0")

    name, content = visit.download("Download TOML")
    exported = tomllib.loads(content.decode())["collections"][spec["id"]]
    expected = {"key_noun": "film", "unit": "stars", "grace_hours": 336, "retention_days": 90}
    assert name == f"{spec['id']}.toml"
    assert exported.items() >= (expected | {"segments": {"version": ["2.0"]}}).items()
    visit.link("Results").click()
    page.get_by_label("version").select_option("1.0")
    expect(visit.card("Summary")).to_contain_text(f"Reports30{DATES[1]}, version 1.0")


def test_a_shorter_retention_names_its_cost_and_asks_even_once_closed(visit, server):
    spec = server.create(**WEEKLY)
    for ago, people in {5: 1200, 4: 34, 1: 50}.items():
        send(server, spec, [{"a": 1}] * people, ago, round=weeks_ago(ago))
    server.http.patch(f"/v1/collections/{spec['id']}", json={"grace_hours": 336})
    server.http.post(f"/v1/collections/{spec['id']}/close").raise_for_status()
    page = visit.open(spec, "/settings")
    visit.button("Change the time limits…").click()
    page.get_by_label("Keep reports for").fill("3")
    visit.button("Save").click()
    question = page.get_by_role("dialog", name="Delete 1,234 reports?")
    question.get_by_role("button", name="Cancel").click()
    expect(visit.button("Save")).to_be_enabled()
    assert server.get(spec, "summary")["retention_days"] is None
    visit.button("Save").click()
    visit.button("Delete 1,234 reports").click()
    expect(visit.fact("Reports kept for")).to_contain_text("14 days, since late ones")


def test_an_older_tab_sends_only_what_was_edited(visit, server):
    spec = server.create(title="Old", **WEEKLY)
    page = visit.open(spec, "/settings")
    for button, label, text, elsewhere in (
        ("Change the words…", "Unit", "stars", {"title": "New"}),
        ("Change the time limits…", "Accept late reports", "400", {"retention_days": 90}),
    ):
        visit.button(button).click()
        server.http.patch(f"/v1/collections/{spec['id']}", json=elsewhere).raise_for_status()
        page.get_by_label(label).fill(text)
        visit.button("Save").click()
        expect(page.get_by_role("dialog")).to_have_count(0)
        visit.settle()
    expected = {"title": "New", "unit": "stars", "retention_days": 90, "grace_hours": 400}
    assert server.get(spec, "summary").items() >= expected.items()


def test_a_cap_that_is_not_needed_yet_is_kept_and_says_so(visit, server):
    spec = server.create(keys=[f"k{number}" for number in range(10)], epsilon=1)
    page = visit.open(spec, "/settings")
    visit.button("Change the cap…").click()
    page.get_by_label("Cap on keys").select_option("A fixed number")
    page.get_by_label("Most keys per person").fill("6")
    visit.button("Save").click()
    expect(page.locator(".warning")).to_contain_text("not needed yet")
    expect(visit.fact("Cap on keys")).to_contain_text("6, not needed until")


def test_a_refusal_is_in_the_pages_words(visit, server):
    visit.expected_failures = (422,)
    page = visit.open(server.create(mechanism="pckv_grr", max_pairs=2), "/settings")
    visit.button("Change the cap…").click()
    page.get_by_label("Cap on keys").select_option("No cap")
    visit.button("Save").click()
    expect(page.get_by_role("alert")).to_contain_text("This way of adding noise needs a cap")


def test_an_open_collection_counts_a_new_key_in_its_stored_reports(visit, server):
    spec = server.create(open=True, keys=["Home"], epsilon=8, max_pairs=2)
    send(server, spec, [{"Home": 1, "Cart": 1}, {"Home": 1}] * 500)
    page = visit.open(spec, "/settings")

    # The server counts so few reports too quickly to be caught at it.
    def still_counting(route):
        counting = {"done": 250, "total": 1000, "keys_waiting": 1}
        route.fulfill(json=route.fetch().json() | {"counting": counting})

    page.route("**/summary", still_counting)
    add_keys(visit, "Cart")
    expect(visit.card("Counting")).to_contain_text("Counting 1 new key")
    assert page.get_by_role("progressbar").evaluate("(bar) => bar.position") == 0.25
    page.unroute_all(behavior="wait")
    visit.button("Show the new figures").click()
    expect(visit.card("Counting")).to_have_count(0)
    visit.link("Results").click()
    share, margin = numbers(visit.column("Share of people (at least)")["Cart"])
    assert abs(share - 50) < 2 * margin < 20
