"""Threads, processes and kills cause no second report, and lose none."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.conformance.driver import KilledError
from tests.conformance.expect import Like
from tests.conformance.mock import problem
from tests.conformance.specs import WEEKLY

THREADS = 4


@pytest.fixture
def race(device, drivers):
    """Run the commands at once in each of two processes; all of their answers."""

    def run(commands, **options):
        apps = [device.launch(driver, **options) for driver in drivers]
        with ThreadPoolExecutor() as pool:
            first, second = pool.map(lambda app: app.together(commands), apps)
        return first + second

    return run


def submit(collection):
    return {"do": "submit", "collection": collection, "pairs": [["Up", 9]]}


def distinct_reports(mock):
    return {str(batch["reports"]) for batch in mock.take_batches()}


def test_racing_submits_make_one_report(device, mock, race):
    answers = race([submit("films")] * THREADS)
    assert sum(answer["result"]["epsilon"] for answer in answers) == 2
    assert len(distinct_reports(mock)) == 1


def test_racing_submits_cannot_overspend(device, mock, race):
    mock.serve(*"abcdef")
    race([submit(id) for id in "abcdef"], total_epsilon=6)
    assert (len(distinct_reports(mock)), device.launch().ledger()["spent"]) == (3, 6)


def test_racing_records_lose_and_double_nothing_and_make_one_report(device, mock, clock, race):
    """The sums are read off the range: one key must reach its top, and the other not pass it."""
    total = 2 * THREADS * 10
    mock.serve("usage", weight_range=(0, total), **WEEKLY)
    device.launch().record("usage", "Heat", 0.5)
    events = [["Up", 1], ["Heat", 1]] * 10
    race([{"do": "record_many", "collection": "usage", "pairs": events}] * THREADS)
    clock.wait(days=7)
    answers = race([{"do": "flush", "background": False}] * THREADS)
    recorded = [item for answer in answers for item in answer["result"]["recorded"]]
    assert [item for item in recorded if not item.get("reason")] == [Like(clamped=["Heat"])]
    assert len(distinct_reports(mock)) == 1


@pytest.mark.parametrize("way", ["submit", "flush"])
def test_a_process_killed_while_it_posts_leaves_its_report_to_be_resent(device, mock, clock, way):
    app = device.launch()
    app.record("usage", "Up")
    clock.wait(days=7)
    mock.posts.append(lambda _: device.driver.kill())
    with pytest.raises(KilledError):
        app.flush() if way == "flush" else app.submit("films")
    (lost,) = mock.take_batches()
    device.launch().flush()
    assert mock.take_batches().count(lost) == 1
    assert len(device.launch().ledger()["entries"]) == (1 if way == "flush" else 2)


def test_a_late_refusal_does_not_undo_a_delivery(device, mock, drivers, queue):
    queue("films")
    other = device.launch(drivers[1])
    mock.posts.append(lambda _: other.flush() and problem(409, "collection-closed"))
    device.launch().flush()
    assert other.ledger()["entries"] == [Like(status="sent")]


def test_racing_flushes_make_one_check_in(device, drivers, mock):
    apps = [device.launch(driver, check_in=True) for driver in drivers]
    for app in apps:
        app.record("usage")
    flushes = [{"do": "flush", "background": False}] * THREADS
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda app: app.together(flushes), apps))
    assert len({str(check_in) for check_in in mock.take_check_ins()}) == 1
