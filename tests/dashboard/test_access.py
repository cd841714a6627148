"""Signing in, what each token is offered, and a server that fails."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.data import weeks_ago
from tests.dashboard.visit import Visit


@pytest.fixture
def tab(context, server):
    """A new one for each test, since these are about arriving at the dashboard."""
    own = Visit(context, server)
    yield own
    own.page.close()


def test_signing_in_and_out(visit, server):
    visit.expected_failures = (401, 403)
    page = visit.page
    page.goto(visit.base)
    refusals = {
        "wrong": "unknown or has been revoked",
        server.token("ingest")["token"]: "can only send reports",
        "not even Latin-1: ε": "unknown or has been revoked",
    }
    for token, reason in refusals.items():
        expect(page.get_by_label("Token")).to_be_focused()
        page.keyboard.insert_text(token)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text(reason)
        assert page.evaluate("() => sessionStorage.length") == 0

    entries = page.evaluate("() => history.length")
    page.goto(f"{visit.base}#token={server.admin_token}")
    expect(visit.heading("Collections")).to_be_focused()
    assert (page.url, page.evaluate("() => history.length")) == (f"{visit.base}#/", entries + 1)
    page.reload()
    visit.button("Sign out").click()
    expect(visit.heading("Sign in")).to_be_visible()
    assert page.evaluate("() => sessionStorage.length + localStorage.length") == 0
    assert not any(server.admin_token in url for url in visit.requests)


def test_an_analyst_sees_its_collections_until_revoked(visit, server, weekly):
    visit.expected_failures = (401, 403)
    other, token = server.create(), server.token("analyst", [weekly["id"]])
    page = visit.sign_in(token["token"])
    expect(page.locator("tbody tr")).to_contain_text([f"{weekly['id']}10,510How much"])
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(visit.link("New collection")).to_have_count(0)
    visit.go("new")
    expect(visit.heading("Admins only")).to_be_visible()
    visit.go(f"collections/{other['id']}")
    expect(visit.heading("No such collection")).to_be_visible()
    visit.go(f"collections/{weekly['id']}/settings")
    expect(visit.card("Revisions")).to_contain_text(weekly["fingerprint"])
    expect(page.locator("main button")).to_have_text(["Refresh", "Download TOML"])

    visit.go(f"collections/{weekly['id']}")
    server.http.delete(f"/v1/tokens/{token['id']}").raise_for_status()
    page.get_by_label("Search keys").fill("a")
    expect(visit.heading("Sign in")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("revoked")


def test_closing_and_deleting_ask_first(visit, server):
    spec = server.create()
    token = server.token("admin", [spec["id"]])["token"]
    page = visit.open(spec, "/settings", token)
    visit.button("Close…").click()
    visit.button("Cancel").click()
    assert server.post(spec, [{"id": "0" * 32, "key": 0, "value": 0}]).status_code == 200
    visit.button("Close…").click()
    visit.button("Close collection").click()
    expect(page.locator("main .badge")).to_have_text("Closed")
    assert server.post(spec, [{"id": "1" * 32, "key": 0, "value": 0}]).status_code == 409

    visit.button("Delete…").click()
    expect(page.get_by_label("to confirm")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not the collection’s id")
    assert server.count(spec) == 1
    page.keyboard.insert_text(spec["id"])
    page.keyboard.press("Enter")
    expect(visit.heading("No collections yet")).to_be_visible()
    assert server.http.get(f"/v1/collections/{spec['id']}").status_code == 404


def test_deleting_and_creating_again_name_the_tokens_and_offer_to_revoke(visit, server):
    spec = server.create()
    page = visit.sign_in()

    def limited_token(name):
        body = {"name": name, "role": "analyst", "collections": [spec["id"]]}
        server.http.post("/v1/tokens", json=body).raise_for_status()

    limited_token("Grafana")
    visit.go(f"collections/{spec['id']}/settings")
    visit.button("Delete…").click()
    expect(page.get_by_role("dialog")).to_contain_text("Grafana (analyst)")
    page.get_by_label("Revoke their access").check()
    page.get_by_label("to confirm").fill(spec["id"])
    visit.button("Delete collection").click()
    expect(visit.heading("Collections")).to_be_visible()
    assert server.get(spec, "tokens")["tokens"] == []

    for name in ("Agency", "Own"):
        limited_token(name)
    visit.go("new")
    page.get_by_label("Id", exact=True).fill(spec["id"])
    page.get_by_label("Keys", exact=True).fill("a\nb")
    visit.button("Create collection").click()
    page.get_by_label("Agency (analyst)").check()
    visit.button("Revoke the ticked ones").click()
    expect(visit.card("Web page")).to_be_visible()
    assert [token["name"] for token in server.get(spec, "tokens")["tokens"]] == ["Own"]


def test_failures_are_explained_and_can_be_retried(visit, server, weekly):
    visit.expected_failures = ("ERR_INTERNET_DISCONNECTED", 422, 502)
    page = visit.open(weekly, "?round=soon")
    expect(page.get_by_role("alert")).to_contain_text("Round must name a week")
    visit.button("Start afresh").click()
    expect(visit.table_keys()).to_have_count(15)

    page.route("**/graph?*", lambda route: route.fulfill(status=502), times=1)
    page.get_by_label("Week", exact=True).select_option(weeks_ago(3))
    visit.button("Try again").click()
    expect(visit.fact("Reports")).to_have_text("3,500")

    visit.context.set_offline(True)
    visit.button("Refresh").click()
    expect(visit.heading("The server did not answer")).to_be_visible()
    visit.context.set_offline(False)
    page.route("**/v1/me", lambda route: route.fulfill(status=502, body="<h1>Proxy</h1>"), times=1)
    visit.button("Try again").click()
    expect(page.get_by_role("alert")).to_contain_text("The answer was 502")
    visit.button("Try again").click()
    expect(visit.table_keys()).to_have_count(15)


def test_behind_a_path_prefix(visit, server, usage):
    visit.base = f"{server.url}/tools/tercet/"
    visit.page.route(
        f"{visit.base}**",
        lambda route: route.continue_(url=route.request.url.replace("/tools/tercet", "", 1)),
    )
    visit.page.goto(f"{visit.base}#token={server.admin_token}")
    expect(visit.heading("Collections")).to_be_visible()
    assert visit.page.url == f"{visit.base}#/"
    # The visit fails on any request outside its base.
    for tab in ("", "changes", "users", "segments", "keys", "privacy", "settings", "connect"):
        visit.go(f"collections/{usage['id']}/{tab}")
        expect(visit.page.get_by_role("alert")).to_have_count(0)
    assert f'"{server.url}/tools/tercet",' in visit.snippet("Python")
    # Chromium fetches the icon when it likes, so the page must go before its proxy does.
    visit.page.evaluate("() => sessionStorage.clear()")
    visit.page.goto("about:blank")


def test_the_path_prefix_needs_no_last_slash(context, launch):
    server, page = launch(TERCET_PATH_PREFIX="/tercet"), context.new_page()
    base = f"{server.url}/tercet"

    def proxy(route):
        if not route.request.url.startswith(base):
            return route.abort()
        below = route.request.url.removeprefix(base) or "/"
        return route.continue_(url=server.url + below)

    page.route("**", proxy)
    page.goto(f"{base}#token={server.admin_token}", wait_until="commit")
    expect(page.get_by_role("heading", name="Collections", exact=True)).to_be_visible()
    assert page.url == f"{base}/#/"
    page.close()
