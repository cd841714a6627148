"""Asking questions, and reading their answers as a funnel or an experiment."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.data import WEEKLY, send, weeks_ago
from tests.dashboard.visit import PHONE, numbers

SHOP = {"keys": ["Search", "Voice search", "Buy", "Share"], "weights": False, "epsilon": 4}
FUNNEL = {
    "searched": {"keys": ["Search", "Voice search"]},
    "bought": {"keys": ["Buy"], "among": "searched"},
}


def shoppers(bought):
    """Of 6,000 people, half search. So many of those buy."""
    return [["Search", "Buy"]] * bought + [["Voice search"]] * (3000 - bought) + [[]] * 3000


def test_questions_are_forecast_asked_listed_and_ended(visit, server):
    spec = server.create(**SHOP, **WEEKLY)
    send(server, spec, shoppers(900), round=weeks_ago(1))
    page = visit.open(spec, "?open=Search")
    visit.link("Ask a question").click()
    dialog = page.get_by_role("dialog", name="Ask a question")
    dialog.get_by_label("Search keys").fill("voice")
    page.keyboard.press("Enter")
    expect(dialog.get_by_label("Name")).to_have_value("Search or Voice search")
    dialog.get_by_label("Name").fill("searched")
    visit.settle()
    query = {"keys": 4, "weights": False, "epsilon": 4, "participants": 6000, "questions": 1}
    plan = server.http.get("/v1/plan", params=query | {"leading_frequency": 0.5}).json()
    margin, factor, day = dialog.locator(".forecast dt + dd").all_text_contents()
    assert numbers(margin) == pytest.approx([50 * plan["questions"]["frequency_width"]], abs=0.1)
    assert numbers(factor) == pytest.approx([plan["questions"]["keys_factor"]], abs=0.1)
    assert day == "4 Feb 2030"
    visit.button("Ask").click()
    expect(visit.card("Answers")).to_contain_text("no answers yet")

    visit.button("Ask a question").click()
    elsewhere = {"searched": FUNNEL["searched"], "shared": {"keys": ["Share"]}}
    server.http.patch(f"/v1/collections/{spec['id']}", json={"questions": elsewhere})
    visit.button("Buy").click()
    dialog.get_by_label("Ask among").select_option("searched")
    visit.button("Ask").click()
    expect(visit.card("Funnel to “Buy”")).to_be_visible()
    assert list(server.get(spec, "definition")["questions"]) == ["searched", "shared", "Buy"]

    visit.link("Privacy").click()
    expect(visit.fact("Buy")).to_have_text("Buy, along with “searched”")
    for card in ("Questions", "A privacy notice to copy"):
        expect(visit.card(card)).to_contain_text("Search or Voice search")
        expect(visit.card(card)).to_contain_text("spends it on less")

    visit.link("Questions").click()
    visit.button("End this question…").click()
    visit.button("End question").click()
    expect(visit.card("Funnel to “Buy”")).to_have_count(0)
    assert list(server.get(spec, "definition")["questions"]) == ["shared"]


def test_an_open_collection_asks_before_its_keys_become_public(visit, server):
    spec = server.create(open=True, keys=["Secret plan", "Home"], max_pairs=2)
    page = visit.open(spec, "/questions?ask=Secret+plan")
    visit.button("Ask").click()
    visit.settle()
    assert server.get(spec, "current")["questions"] is None
    page.get_by_label("Make these keys public").check()
    visit.button("Ask").click()
    expect(page.locator(".warning")).to_contain_text("become public")


def test_a_funnel_has_conversions_and_an_experiment_a_verdict(visit, server):
    spec = server.create(**SHOP, **WEEKLY, questions=FUNNEL, segments={"arm": ["old", "new"]})
    for seed, (arm, bought) in enumerate({"old": 900, "new": 1500}.items()):
        send(server, spec, shoppers(bought), seed, round=weeks_ago(1), segment={"arm": arm})
    visit.page.set_viewport_size(PHONE)
    page = visit.open(spec, "/questions")
    searched, bought = server.get(spec, "questions")["questions"]
    drawn = [row["drawn"][0] for row in visit.rows("Funnel to “bought”")]
    shares = [100 * one["frequency"]["estimate"] for one in (searched, bought)]
    assert drawn == pytest.approx(shares, abs=0.5)
    conversion = visit.card("Funnel to “bought”").get_by_text("of “searched”").inner_text()
    ends = [100 * bought["conversion"][end] for end in ("estimate", "low", "high")]
    assert numbers(conversion) == pytest.approx(ends, abs=1)
    assert visit.overflow() == 0

    page.get_by_label("Look at").select_option("An experiment")
    verdict = visit.card("Answer").get_by_role("heading")
    expect(verdict).to_contain_text("No clear difference in “searched”, though")
    expect(visit.card("Answer")).to_contain_text("finds false winners")
    page.get_by_label("Question", exact=True).select_option("bought")
    expect(verdict).to_contain_text("“bought” is higher for new than old")
    difference, margin = numbers(verdict.inner_text().partition("by")[2])
    assert abs(difference - 10) < margin < 5
    expect(visit.card("The difference")).to_contain_text("Conversion")
    assert visit.overflow() == 0
