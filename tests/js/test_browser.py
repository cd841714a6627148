"""Headless Chromium, on another origin, against a real server."""

from datetime import timedelta

import pytest

from tests.js.pages import BUILD
from tests.js.truth import assert_recovers
from tests.support.server import wait_until

OPEN = "(options) => { window.client = new Tercet.Client({ maxEpsilon: 2, ...options }) }"
SUBMIT = "([id, pairs]) => client.submit(id, pairs)"
CODE = "([id, pairs]) => client.submit(id, pairs).catch((error) => error.problem ?? error.code)"


def statuses(page):
    return [entry["status"] for entry in page.evaluate("client.ledger()")["entries"]]


def test_the_server_serves_the_build_even_to_an_isolated_page(page, site, server):
    assert server.anonymous.get("/tercet-client.js").content == BUILD.read_bytes()
    site.files["/isolated"] = (
        f'<!doctype html><script src="{server.url}/tercet-client.js"></script>'
    )
    page.goto(f"{site.url}/isolated")
    assert page.evaluate("crossOriginIsolated")
    page.evaluate(OPEN, {"url": server.url})
    assert page.evaluate(SUBMIT, [server.create()["id"], {}])["status"] == "sent"


def test_the_estimates_recover_the_truth(page, server):
    spec = server.create(
        keys=["Up", "Heat", "Jaws"], weight_range=[0, 10], mechanism="exsub", epsilon=4, max_pairs=2
    )
    participants = [{"Up": 9, "Heat": 2}, {"Up": 7.5}, {"Up": 10, "Jaws": 4}, {}] * 30
    results = page.evaluate(
        """async ([url, id, participants]) => {
            let seed = 1;
            const next = () => (seed = (seed * 48271) % 2147483647) >> 23;
            crypto.getRandomValues = (array) => array.set(array.map(next));
            const statuses = [];
            for (const pairs of participants) {
                const storage = Tercet.memoryStorage();
                const client = new Tercet.Client({ url, maxEpsilon: 4, storage });
                statuses.push((await client.submit(id, pairs)).status);
            }
            return statuses;
        }""",
        [server.url, spec["id"], participants],
    )
    assert set(results) == {"sent"}
    assert_recovers(server, spec, participants)


@pytest.fixture
def offline(page, context, server):
    """A spec, and the result of answering it with the network away."""
    spec = server.create()
    page.evaluate(OPEN, {"url": server.url})
    assert page.evaluate("(id) => client.spec(id)", spec["id"]).items() >= spec.items()
    context.set_offline(True)
    queued = page.evaluate(SUBMIT, [spec["id"], {"a": 0.6543219876}])
    assert (queued["status"], queued["epsilon"], server.count(spec)) == ("queued", 2, 0)
    assert "6543219876" not in page.evaluate("JSON.stringify(localStorage)")
    return spec, queued


def test_coming_back_online_sends_the_report(page, context, server, offline):
    spec, _ = offline
    context.set_offline(False)
    wait_until(lambda: statuses(page) == ["sent"])
    assert server.count(spec) == 1


def test_a_report_survives_going_offline_and_a_reload(page, context, site, server, offline):
    spec, queued = offline
    # The tab is gone before the network returns, so only the storage can carry the report.
    page.close()
    context.set_offline(False)
    tab = context.new_page()
    tab.goto(site.url)
    tab.evaluate(OPEN, {"url": server.url})
    assert len(tab.evaluate("client.flush()")["sent"]) == 1
    assert server.post(spec, [queued["report"]]).json() == {"accepted": 0, "duplicates": 1}

    tab.reload()
    tab.evaluate(OPEN, {"url": server.url})
    again = tab.evaluate(SUBMIT, [spec["id"], {}])
    assert again == queued | {"status": "already_sent", "epsilon": 0, "reason": None}
    assert server.count(spec) == 1


def test_no_cookie_or_referrer_is_sent(page, site, server):
    """On the page's own origin, where a plain fetch sends both."""
    spec = server.create()
    page.evaluate("document.cookie = 'visitor=1'")
    page.evaluate(OPEN, {"url": site.url})
    assert page.evaluate(SUBMIT, [spec["id"], {"a": 1}])["status"] == "sent"
    page.evaluate("(id) => fetch(`/v1/collections/${id}`).then(() => 0)", spec["id"])
    carried = [
        {name for name in ("Cookie", "Referer") if name in headers} for headers in site.relayed
    ]
    assert carried.pop() == {"Cookie", "Referer"}
    assert len(carried) >= 2
    assert not any(carried)


def test_a_token_is_sent_across_origins_and_a_refusal_is_read(page, server):
    spec = server.create(requires_token=True, period="month")
    page.clock.set_fixed_time(server.clock.now)
    page.evaluate(OPEN, {"url": server.url})
    assert page.evaluate(CODE, [spec["id"], {}])["type"] == "urn:tercet:problem:unauthenticated"
    page.evaluate(OPEN, {"url": server.url, "token": server.token("ingest")["token"]})
    again = page.evaluate(SUBMIT, [spec["id"], {}])
    assert (again["status"], again["epsilon"], server.count(spec)) == ("sent", 0, 1)


def test_with_blocked_site_data_the_client_does_nothing_and_says_why(page, server):
    page.evaluate(
        """() => Object.defineProperty(window, "localStorage", {
            get() { throw new DOMException("denied", "SecurityError") },
        }) && 0"""
    )
    spec = server.create()
    page.evaluate(OPEN, {"url": server.url})
    assert page.evaluate("(id) => client.record(id)", spec["id"]) is False
    assert page.evaluate("client.flush()")["reason"]["code"] == "state"
    (problem,) = page.evaluate("(id) => client.check(id)", spec["id"])["problems"]
    assert "blocked" in problem["detail"]
    assert page.evaluate(CODE, [spec["id"], {}]) == "state"
    assert server.count(spec) == 0


def test_a_released_server_is_asked_for_the_first_spec(page, launch, release):
    """Its 404 for the newest spec has no CORS headers, so the page sees a network failure."""
    released = launch(**release.variables)
    spec = released.create()
    page.evaluate(OPEN, {"url": released.url, "app": "music", "segment": {"platform": "web"}})
    assert page.evaluate(SUBMIT, [spec["id"], {"a": 1}])["status"] == "sent"
    assert released.count(spec) == 1


def test_a_wrong_clock_is_noticed_across_origins(page, server):
    spec = server.create(period="day")
    page.clock.set_fixed_time(server.clock.now + timedelta(days=10))
    page.evaluate(OPEN, {"url": server.url})
    reason = "(id) => client.submit(id, {}).catch((error) => error.reason)"
    assert page.evaluate(reason, spec["id"])["code"] == "clock-wrong"
    assert page.evaluate("client.ledger()")["spent"] == 0


def test_a_redirect_is_named_and_not_followed(page, site, server):
    page.evaluate(OPEN, {"url": f"{site.url}/moved"})
    reason = "(spec) => client.submit(spec, {}).then(({ reason }) => reason.code)"
    assert page.evaluate(reason, server.create()) == "redirect"
