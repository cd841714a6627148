"""The ceiling on all of a participant's reports together."""

from collections import Counter

import pytest

from tests.conformance.driver import utc
from tests.conformance.expect import SENT, Like, fails, outcomes
from tests.conformance.mock import problem
from tests.conformance.specs import WEEKLY


def test_invented_collections_and_servers_stop_at_the_total(device, mock):
    mock.serve(*"0123456789x", epsilon=0.1)
    for id in "0123456789":
        app = device.launch(url=f"{mock.url}/{id}", max_epsilon=0.1)
        assert app.submit(id)["status"] == "sent"
    with fails("budget"):
        app.submit("x")
    assert app.ledger() == Like(total=1, spent=1, remaining=0, renews=None)
    assert device.launch(total_epsilon="Infinity").submit("x")["status"] == "sent"


@pytest.mark.parametrize("way", ["submit", "flush"])
def test_a_refused_report_keeps_its_charge(device, mock, queue, way):
    """Otherwise a server could refuse every report, and collect without limit."""
    if way == "flush":
        queue("films")
    app = device.launch(total_epsilon=2)
    mock.posts.append(problem(409, "fingerprint-mismatch"))
    if way == "flush":
        app.flush()
    else:
        with fails("refused"):
            app.submit("films")
    assert app.ledger() == Like(spent=2, lifetime_spent=2, entries=[Like(status="refused")])
    with fails("budget"):
        app.submit("usage")


def test_the_budget_renews_by_the_devices_clock_alone(device, mock, clock):
    mock.serve(*"abc")
    app = device.launch(total_epsilon=4, budget_period="month")
    assert app.submit("a") == app.submit("b") == SENT
    mock.set_time("2030-02-01T00:00")
    with fails("budget"):
        app.submit("c")
    clock.set("2030-02-01T00:00")
    assert app.submit("c") == SENT
    renews = utc("2030-03-01").timestamp() * 1000
    assert app.ledger() == Like(total=4, spent=2, remaining=2, lifetime_spent=6, renews=renews)
    clock.set("2030-01-31T00:00")
    with fails("budget"):
        app.submit("films")


def test_totals_wait_for_the_budget_to_renew(device, clock):
    app = device.launch(total_epsilon=2, budget_period="month")
    clock.set("2030-01-23T00:00")
    assert app.submit("films") == SENT
    app.record("usage", "Up")
    clock.set("2030-01-30T00:00")
    assert outcomes(app.flush()) == [("2030-W04", "budget")]
    clock.set("2030-02-01T00:00")
    assert outcomes(app.flush()) == [("2030-W04", None)]


@pytest.mark.parametrize("reports_a_week", [1, 3])
def test_collections_take_turns_at_a_short_budget(device, mock, clock, reports_a_week):
    mock.serve(*"abcd", **WEEKLY)
    app = device.launch(total_epsilon=2 * reports_a_week, budget_period="week")
    for id in "abcd":
        app.record(id)
    for _ in range(4):
        clock.wait(days=7)
        app.flush()
    served = Counter(batch["collection"] for batch in mock.take_batches())
    assert served == dict.fromkeys("abcd", reports_a_week)


def test_no_collection_is_first_on_every_device(device, mock, clock, tmp_path):
    """All 31 devices pick alike by chance once in 1e9."""
    mock.serve(*"ab", **WEEKLY)
    first = set()
    for number in range(31):
        device.folder = tmp_path / str(number)
        app = device.launch(total_epsilon=2)
        app.record("a")
        app.record("b")
        clock.wait(days=7)
        first |= {entry["collection"] for entry in app.flush()["sent"]}
        if len(first) == 2:
            break
    assert first == {"a", "b"}
