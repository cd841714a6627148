"""A participant's thirty weeks against a real server, in two processes that are killed at times."""

import json
import random
from collections import Counter
from contextlib import closing, suppress
from datetime import UTC, datetime

import pytest

from tercet_server.serving import serve_in_thread
from tercet_server.settings import Settings
from tests.conformance.driver import KilledError
from tests.conformance.mock import HANG_UP, Answer
from tests.support.server import Admin

WEEKS = 30
IDLE_WEEKS = {4, 11, 20}
OFFLINE_WEEKS = {7, 15, 24}
KILLS = {2: "gets", 9: "posts", 13: "posts", 18: "gets", 27: "posts"}
OPTIONS = {"total_epsilon": 14, "budget_period": "month", "shortest_period": "week"}


@pytest.fixture
def admin(mock, clock, tmp_path):
    """A real server on the device's clock, to which the mock passes every request."""
    token = "admin-token-of-the-tests"
    settings = Settings(database_url=f"sqlite:///{tmp_path / 'tercet.db'}", admin_token=token)
    with serve_in_thread(settings, lambda: clock.now) as url, closing(Admin(url, token)) as admin:

        def relay(request):
            response = admin.anonymous.request(request.method, request.path, content=request.body)
            headers = (("Content-Type", response.headers["Content-Type"]),)
            return Answer(response.status_code, response.content, headers)

        mock.usual = relay
        yield admin


@pytest.mark.slow
def test_each_active_week_has_one_report(device, drivers, mock, clock, admin):
    spec = admin.create(
        id="usage",
        weight_range=[0, 600],
        bands="log",
        max_pairs="auto",
        period="week",
        grace_hours=336,
        questions={"either": {"keys": ["a", "b"]}, "then": {"keys": ["c"], "among": "either"}},
        question_share=0.7,
    )
    chance, active = random.Random(30), []

    def use(driver):
        app = device.launch(driver, check_in=True, **OPTIONS)
        app.record("usage")
        app.record_many("usage", {key: 9 * chance.random() for key in chance.sample("abcx", 2)})
        with suppress(KilledError):
            app.flush()

    def kill(request):
        """After the server has acted, and before the device hears of it."""
        mock.usual(request)
        drivers[0].kill()
        return HANG_UP

    clock.set("2030-01-07T09:00")
    for week in range(WEEKS):
        mock.offline = week in OFFLINE_WEEKS
        if week in KILLS:
            getattr(mock, KILLS[week]).append(kill)
        if week not in IDLE_WEEKS:
            active.append(f"{clock.now:%G-W%V}")
        for driver in drivers:
            if week not in IDLE_WEEKS:
                use(driver)
            clock.wait(days=2)
        clock.wait(days=3)
    last = device.launch(**OPTIONS)
    assert last.flush()["pending"] == []
    assert not mock.gets
    assert not mock.posts

    exported = admin.http.get("/v1/collections/usage/export").raise_for_status().text
    assert sorted(json.loads(line)["round"] for line in exported.splitlines()) == active
    assert admin.count(spec) == len(active)
    activity = admin.get(spec, "activity")["rounds"]
    assert [(each["round"], each["active"]) for each in activity] == [(name, 1) for name in active]
    assert sum(each["returned"] for each in activity) == len(IDLE_WEEKS)
    # At this share, 27 reports hold no answer less than once in 1e9 runs.
    assert '"question"' in exported
    spent = Counter()
    for entry in last.ledger()["entries"]:
        spent[f"{datetime.fromtimestamp(entry['created'] / 1000, UTC):%Y-%m}"] += entry["epsilon"]
    assert max(spent.values()) <= OPTIONS["total_epsilon"]
    assert spent.total() == 2 * len(active)


def test_check_tries_the_token_on_a_real_server(device, admin):
    admin.create(id="guarded", requires_token=True)
    tokens = ["wrong", admin.token("analyst")["token"], admin.token("ingest")["token"]]
    checked = [device.launch(url=admin.url, token=token).check("guarded") for token in tokens]
    codes = [[problem["code"] for problem in each["problems"]] for each in checked]
    assert codes == [["token"], ["token"], []]
