"""The code on the Connect tab runs as it stands."""

import json
import re
from datetime import timedelta
from functools import partial

import platformdirs
import pytest
from playwright.sync_api import expect

import tercet_client
from tests.dashboard.data import NOW, WEEKLY

AWKWARD_KEYS = ["</script><!--\"'\\ ${x} \u2028\u202e\n😀", "__proto__"]
CASES = {
    "awkward keys": {"keys": AWKWARD_KEYS, "mechanism": "lpp"},
    "keys only": {"weights": False},
    "a revealed key and a token": {
        "mechanism": "three_answer",
        "weight_range": [1e-7, 2e-7],
        "requires_token": True,
    },
    "weekly with segments": {"keys": AWKWARD_KEYS, "segments": {"platform": ["ios"]}, **WEEKLY},
}
# Notes the keys that an app hands to the SDK.
SPY = """globalThis.given = [];
    const { submit, record } = Tercet.Client.prototype;
    Tercet.Client.prototype.submit = function (id, pairs) {
        given.push(...(Array.isArray(pairs) ? pairs : Object.keys(pairs)));
        return submit.call(this, id, pairs);
    };
    Tercet.Client.prototype.record = function (id, ...pair) {
        given.push(...pair.slice(0, 1));
        return record.call(this, id, ...pair);
    };"""


def run_page(visit, body, weeks_ago):
    """The keys that the snippet gives by itself, and those once the page's own code uses it."""
    page = visit.page
    now = (NOW - timedelta(weeks=weeks_ago)).timestamp()
    # The SDK's locks need a clock that runs.
    head = f"""<meta charset="utf-8"><link rel="icon" href="/dashboard/icon.svg">
        <script>Date.now = () => {1000 * now} + Math.round(performance.now())</script>"""
    body = body.replace("</script>", f"</script><script>{SPY}</script>", 1)
    page.route(
        "**/app", lambda route: route.fulfill(body=head + body, content_type="text/html"), times=1
    )
    page.goto(f"{visit.base}app")
    page.wait_for_function("() => globalThis.client && globalThis.printProblems")
    unasked = page.evaluate("() => client.flush().then(() => [...given])")
    page.evaluate("() => (globalThis.onUse ?? onAnswer)().then(printProblems)")
    return unasked, page.evaluate("() => given")


@pytest.mark.parametrize("body", CASES.values(), ids=CASES)
def test_every_snippet_runs(visit, server, body, monkeypatch, tmp_path):
    spec, ingest = server.create(**body), server.token("ingest")["token"]
    page = visit.open(spec, "/connect")

    def code(title):
        text = visit.snippet(title)
        return text.replace("INGEST_TOKEN", ingest).replace("ANALYST_TOKEN", server.admin_token)

    titles = ("Read the results in Python", "Web page", "TypeScript", "Python")
    analyst, script_tag, module, python = map(code, titles)
    assert all(text in python for text in ("app=", "fit=True"))
    assert ('shortest_period="week"' in python) == bool(spec["period"])
    monkeypatch.setattr(platformdirs, "user_data_path", lambda *_, **__: tmp_path)
    monkeypatch.setattr(tercet_client, "Client", partial(tercet_client.Client, clock=NOW.timestamp))
    names = {}
    exec(python, names)
    (names.get("on_use") or names["on_answer"])()
    names["print_problems"]()
    assert names["client"].check(spec["id"]).ok
    names["client"].close()
    exec(analyst, {})

    visit.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit.card("Python").get_by_role("button", name="Copy").click()
    expect(visit.card("Python").get_by_role("status")).to_have_text("Copied")
    copied = page.evaluate("() => navigator.clipboard.readText()")
    assert copied.replace("INGEST_TOKEN", ingest) == python

    module = re.sub("let flushTimer:.*", "let flushTimer;", module)
    exported = ", ".join(re.findall(r"export (?:const|async function) (\w+)", module))
    imports = {
        "imports": {"tercet-client/browser": "data:text/javascript,export const {Client}=Tercet"}
    }
    bundled = f"""<script src="/tercet-client.js"></script>
        <script type="importmap">{json.dumps(imports)}</script>
        <script type="module">{module}\nObject.assign(globalThis, {{ {exported} }})</script>"""
    keys = spec["keys"][: spec["max_pairs"] or 2]
    for number, snippet in enumerate((script_tag, bundled)):
        # Each is another app, with a state of its own.
        app = snippet.replace("com.example.app", f"{spec['id']}.app{number}")
        # A device that records reports last week when the snippet runs again.
        for weeks in (1, 0) if spec["period"] else (0,):
            assert run_page(visit, app, weeks) == ([], keys)
    page.evaluate("() => localStorage.clear()")
    # What Python recorded waits for its week to end.
    assert server.count(spec) == (2 if spec["period"] else 3)
    if spec["period"]:
        assert server.count(spec, segment="platform:ios") == 0
        assert [row["active"] for row in server.get(spec, "activity")["rounds"]] == [2, 3]


def test_the_budget_covers_one_collection_until_others_are_ticked(visit, server):
    weekly = server.create(period="week", grace_hours=336, epsilon=1.5)
    daily = server.create(period="day", grace_hours=168, epsilon=2)
    token = server.token("analyst", [weekly["id"], daily["id"]])["token"]
    page = visit.open(weekly, "/connect", token)

    def options():
        return re.findall(
            r"(?:max_epsilon|total_epsilon|shortest_period)=(.*),", visit.snippet("Python")
        )

    # A month can ask for 7 weekly rounds and 37 daily ones.
    assert options() == ["1.5", "10.5", '"week"']
    page.get_by_label(daily["id"]).check()
    expect(visit.fact("For one person in a year")).to_have_text("ε = 808")
    assert options() == ["2", "84.5", '"day"']
