"""`record` on a real localStorage: closing pages, racing tabs and no room."""

import json
import os
from collections import Counter

import pytest

from tests.js.tabs import open_tabs, race
from tests.support.server import wait_until
from tests.support.stopped import NOW_MS

FILL = """() => {
    for (let size = 1 << 22, count = 0; size >= 1; ) {
        try { localStorage.setItem(String.fromCharCode(++count), "x".repeat(size - 1)) }
        catch { size >>= 1 }
    }
}"""


def totals(tab):
    """Each key's total, after a flush has taken in the notes that this tab can see."""
    text = tab.evaluate("client.flush().then(() => localStorage.getItem('tercet-totals'))")
    days = json.loads(text)["days"].values() if text else []
    return sum((Counter({key: weight for key, weight, _ in day}) for day in days), Counter())


@pytest.fixture
def tabs(context, site, server):
    return lambda count: open_tabs(context, site.url, server.url, count)


ENDS_CLOSING_TABS = pytest.mark.skipif(
    bool(os.environ.get("FIREFOX")),
    reason="a busy Firefox may end a closed tab's process before any of its writes arrive",
)


@pytest.mark.parametrize("leave", ["reload", pytest.param("close", marks=ENDS_CLOSING_TABS)])
def test_a_record_from_pagehide_is_kept(tabs, leave):
    staying, leaving = tabs(2)
    leaving.evaluate(
        """addEventListener("pagehide", () => {
            client.record("usage", "Search", 2.5);
            client.record("usage", "Search", 4);
        })"""
    )
    # The other tab holds the lock for good, as it might at the moment that this one closes.
    staying.evaluate(
        "void navigator.locks.request('tercet', () => new Promise((end) => (window.end = end)))"
    )
    if leave == "close":
        leaving.close(run_before_unload=True)
    else:
        leaving.reload()
    staying.wait_for_function("localStorage.length === 2")
    staying.evaluate("end()")
    assert totals(staying) == {"Search": 6.5}


def test_racing_tabs_lose_and_double_nothing(tabs):
    opened = tabs(3)
    race(
        opened,
        """async (_, tab) => {
            for (let count = 1; count <= 200; count++) {
                await client.record("usage", "shared");
                await client.record("usage", `last-${tab}`, count, { combine: "last" });
                if (count % 20 === 0) await client.flush();
            }
        }""",
        None,
    )
    for tab in opened:
        totals(tab)
    assert totals(opened[0]) == {"shared": 600, "last-0": 200, "last-1": 200, "last-2": 200}


def test_a_burst_that_fills_the_storage_with_notes_is_kept_whole(tabs):
    (tab,) = tabs(1)
    tab.evaluate(FILL)
    tab.evaluate("localStorage.setItem('\\x01', localStorage.getItem('\\x01').slice(5000))")
    kept = tab.evaluate(
        "Promise.all(Array.from({ length: 500 }, () => client.record('usage', 'a', 1)))"
    )
    assert (set(kept), totals(tab)) == ({True}, {"a": 500})


def test_a_round_is_reported_though_its_keys_filled_the_storage(tabs, server):
    spec = server.create(period="day", grace_hours=168)
    (tab,) = tabs(1)
    tab.evaluate(FILL)
    tab.evaluate("localStorage.setItem('\\x01', localStorage.getItem('\\x01').slice(20000))")
    kept = tab.evaluate(
        """async ([url, id, now]) => {
            const clock = () => now - 864e5;
            const yesterday = new Tercet.Client({ url, maxEpsilon: 2, clock });
            await yesterday.record(id);
            let count = 0;
            while (await yesterday.record(id, `${count}`.padEnd(256, "x"))) count++;
            return count;
        }""",
        [server.url, spec["id"], NOW_MS],
    )
    assert kept > 50
    (entry,) = tab.evaluate("client.flush()")["sent"]
    assert server.count(spec, round=entry["round"]) == 1


def test_an_opt_out_on_a_full_storage_reaches_other_tabs(tabs, server):
    spec = server.create()
    first, second = tabs(2)
    assert first.evaluate("client.record('usage', 'Secret')")
    first.evaluate(FILL)
    first.evaluate("client.optOut()")
    first.close()
    wait_until(lambda: second.evaluate("client.ledger()")["optedOut"])
    assert second.evaluate("(id) => client.submit(id, {})", spec["id"])["status"] == "opted_out"
    assert totals(second) == {}


def test_an_opt_out_outlasts_a_page_that_leaves_at_once(tabs):
    staying, leaving = tabs(2)
    staying.evaluate("void navigator.locks.request('tercet', () => new Promise(() => {}))")
    leaving.evaluate("void client.optOut()")
    leaving.close()
    wait_until(lambda: staying.evaluate("client.ledger()")["optedOut"])
    assert staying.evaluate("client.record('usage')") is False
