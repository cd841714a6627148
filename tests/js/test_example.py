"""examples/web, used as a participant would use it, on a server whose clock keeps step."""

import json
import tomllib
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.js.pages import EXAMPLE, serving_site
from tests.server.conftest import serving
from tests.support.server import wait_until

PATIENCE = 60_000
# A Wednesday, a few weeks before a year with a week 53 ends.
START = datetime(2032, 12, 1, 10, tzinfo=UTC)
LEDGER = """(url) => new Tercet.Client(
    { url, app: "com.example.music", maxEpsilon: 4, totalEpsilon: 28, budgetPeriod: "month" }
).ledger()"""


class App:
    def __init__(self, context, server, site):
        self.context, self.server, self.site = context, server, site
        self.set_time(START)
        declared = tomllib.loads((EXAMPLE / "collections.toml").read_text("utf-8"))["collections"]
        self.spec = server.create(id="web-usage", **declared["web-usage"])
        self.requests = []
        context.on(
            "request", lambda request: "/v1/" in request.url and self.requests.append(request)
        )

    def set_time(self, time):
        self.server.clock.now = time
        self.context.clock.set_system_time(time)

    def open(self, tab=None):
        tab = tab or self.context.new_page()
        tab.goto(f"{self.site.url}/index.html")
        expect(tab.locator("#budget")).to_contain_text("of 28", timeout=PATIENCE)
        return tab

    def use(self, tab, feature, minutes):
        """Opens a feature and closes it. The clock stands at both, however slow the machine is."""
        button = tab.get_by_role("button", name=feature)
        opened = self.server.clock.now
        closed = opened + timedelta(minutes=minutes)
        for time in (opened, closed):
            self.context.clock.set_fixed_time(time)
            button.dispatch_event("click")
        self.set_time(closed)

    def entries(self, tab):
        return tab.evaluate(LEDGER, self.server.url)["entries"]

    def counts(self):
        rounds = self.server.get(self.spec, "rounds")["rounds"]
        return {each["round"]: each["reports"] for each in rounds if each["reports"]}


@pytest.fixture
def app(context, tmp_path):
    with serving(f"sqlite:///{tmp_path / 'tercet.db'}") as server, serving_site(server) as site:
        yield App(context, server, site)


def agree(tab):
    tab.get_by_label("Share").check()
    expect(tab.locator("#status")).to_contain_text("after Sunday", timeout=PATIENCE)


def stored(tab):
    return tab.evaluate("JSON.stringify(localStorage)")


def test_it_asks_first_shows_what_it_sends_and_forgets_on_request(app):
    tab = app.open()
    app.use(tab, "Radio", 5)
    expect(tab.locator("#noted")).to_have_text("Nothing was noted.", timeout=PATIENCE)
    assert (stored(tab), app.requests) == ("{}", [])

    agree(tab)
    app.use(tab, "Search", 7)
    tab.get_by_role("button", name="Check").click()
    expect(tab.locator("#checked")).to_have_text("Nothing would go wrong.", timeout=PATIENCE)
    app.open(tab)
    assert "Search" in json.loads(stored(tab))["tercet-totals.com.example.music"]
    app.set_time(START + timedelta(weeks=1))
    app.open(tab)
    expect(tab.locator("#reports")).to_have_text("2032-W49: sent", timeout=PATIENCE)
    current = app.server.get(app.spec, "current")
    shown = json.loads(tab.locator("#report").inner_text())
    assert app.server.post(current, [shown], round="2032-W49").json()["duplicates"] == 1
    assert app.server.count(app.spec, round="2032-W49", segment="screen:wide") == 1

    app.use(tab, "Radio", 5)
    expect(tab.locator("#noted")).to_have_text("Noted 5.0 minutes of Radio.", timeout=PATIENCE)
    tab.get_by_label("Share").uncheck()
    expect(tab.locator("#status")).to_contain_text("unless you agree", timeout=PATIENCE)
    totals = [text for name, text in json.loads(stored(tab)).items() if "totals" in name]
    assert [json.loads(text)["days"] for text in totals] == [{}]


def test_an_opt_out_holds_though_tercet_is_down(app):
    agree(app.open())
    app.set_time(START + timedelta(weeks=1))
    app.context.route(f"{app.server.url}/**", lambda route: route.abort())
    tab = app.open()
    expect(tab.locator("#status")).to_contain_text("wait for the server", timeout=PATIENCE)
    tab.get_by_label("Share").uncheck()
    expect(tab.locator("#status")).to_contain_text("unless you agree", timeout=PATIENCE)
    app.context.unroute_all()
    expect(app.open().get_by_label("Share")).not_to_be_checked()
    assert app.counts() == {}


def test_minutes_count_from_the_moment_of_consent(app):
    tab = app.open()
    radio = tab.get_by_role("button", name="Radio")
    for minutes, step in [(0, radio.click), (30, lambda: agree(tab)), (32, radio.click)]:
        app.context.clock.set_fixed_time(START + timedelta(minutes=minutes))
        step()
    expect(tab.locator("#noted")).to_have_text("Noted 2.0 minutes of Radio.", timeout=PATIENCE)


def test_weeks_with_gaps_outages_two_tabs_and_a_release(app):
    idle, offline, two_tabs, release = {1}, {5, 6}, range(2, 5), 4
    tabs = [app.open()]
    agree(tabs[0])
    active = []

    def settled():
        return [(each["round"], each["status"]) for each in app.entries(tabs[0])] == [
            (name, "sent") for name in active
        ]

    for week in range(8):
        now = START + timedelta(weeks=week)
        if week in idle:
            continue
        app.set_time(now)
        if week == release:
            app.server.http.patch(
                f"/v1/collections/{app.spec['id']}", json={"add_keys": ["Lyrics"]}
            ).raise_for_status()
            page = app.site.files["/index.html"]
            app.site.files["/index.html"] = page.replace(
                "</div>", "<button>Lyrics</button></div>", 1
            )
        if week == two_tabs.start:
            tabs.append(app.context.new_page())
        elif week == two_tabs.stop:
            tabs.pop().close()

        app.context.set_offline(week in offline)
        if week in offline:
            for tab in tabs:
                tab.evaluate("dispatchEvent(new Event('visibilitychange'))")
        else:
            # Both tabs load at once, so their flushes race.
            for tab in tabs:
                tab.goto(f"{app.site.url}/index.html", wait_until="commit")
            for tab in tabs:
                expect(tab.locator("#budget")).to_contain_text("of 28", timeout=PATIENCE)
            wait_until(settled)

        # In every third week the app runs, but no feature is opened.
        feature = "Lyrics" if week >= release else "Search"
        for tab in tabs if week % 3 else []:
            app.use(tab, feature, 20)
        if week - 1 in offline and week in offline:
            # The connection returns to an open page, two days before the oldest grace ends.
            app.set_time(now + timedelta(days=3))
            app.context.set_offline(False)
            wait_until(settled)
            expect(tabs[0].locator("#status")).to_contain_text("after Sunday", timeout=PATIENCE)
        active.append(f"{now:%G-W%V}")

    app.set_time(START + timedelta(weeks=8))
    app.open(tabs[0])
    wait_until(settled)
    assert len(active) == 7
    assert app.counts() == dict.fromkeys(active, 1)
    checked_in = wait_until(lambda: app.server.get(app.spec, "activity")["rounds"][7:])
    assert [(each["round"], each["active"]) for each in checked_in] == [("2033-W04", 1)]

    entries = app.entries(tabs[0])
    newest = app.server.get(app.spec, "current")
    assert "Lyrics" in newest["keys"]
    assert entries[0]["revision"] < entries[-1]["revision"] == newest["revision"]
