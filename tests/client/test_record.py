"""What the conformance runner cannot see of `record`: its arguments, and its file."""

import pickle
import random
import sqlite3
import stat
from contextlib import closing
from datetime import date

import pytest

from tercet_client import Client, PairError, ParameterError
from tercet_client._storage.state import State
from tercet_client._storage.totals import Day, Total
from tercet_client._storage.totals_file import TotalsFile
from tests.client.wire import MOCK_URL, make_spec
from tests.support.stopped import NOW

DAY = 86_400


@pytest.fixture(autouse=True)
def weekly(liar, clock):
    liar.options = {"period": "week", "grace_hours": 336, "weight_range": [-1000, 1000]}
    clock.set("2030-01-08T12:00")


def test_an_app_that_never_records_has_no_file_of_totals(mocked, state_dir):
    mocked().submit("usage", {"Up": 1})
    mocked().flush()
    assert [path.name for path in state_dir.iterdir()] == ["state.sqlite3"]


def overwrite(file):
    file.write_bytes(b"not a database" * 100)


def garble(file):
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("UPDATE totals SET day = day + 0.5")


@pytest.mark.parametrize("damage", [overwrite, garble])
def test_damaged_totals_are_dropped_and_stop_nothing(mocked, mock, state_dir, damage):
    client = mocked()
    client.record("usage", "Up")
    mock.offline = True
    client.submit(make_spec(), {})
    mock.offline = False
    damage(state_dir / "totals.sqlite3")
    assert len(client.flush().sent) == 1
    assert client.record("usage", "Up") is True


@pytest.mark.parametrize(
    ("arguments", "options", "error"),
    [
        (("a/b",), {}, ParameterError),
        (("usage", "Up"), {"combine": "mean"}, ParameterError),
        (("usage", ["Up"]), {}, PairError),
        *((("usage", "Up", w), {}, PairError) for w in (float("nan"), float("inf"), "3", None)),
    ],
)
def test_a_bad_argument_raises(mocked, arguments, options, error):
    with pytest.raises(error):
        mocked().record(*arguments, **options)


def test_any_text_can_be_recorded(mocked, liar, clock):
    liar.options |= {"open": True, "max_pairs": 2}
    for key in ("", "\ud800", "nul\0", 42):
        assert mocked().record("usage", key)
    clock.now += 7 * DAY
    (outcome,) = mocked().flush().recorded
    assert (outcome.reason, outcome.left_out) == (None, ())


def test_the_totals_are_for_their_owner_alone(mocked, state_dir):
    mocked().record("usage", "Up")
    assert stat.S_IMODE((state_dir / "totals.sqlite3").stat().st_mode) == 0o600


def test_the_clock_option_takes_a_test_to_the_next_round(connect, create, stored, clock):
    clock.now = NOW.timestamp()
    id, behind = create(period="week", grace_hours=336), 7 * DAY
    client = connect(clock=lambda: clock.now - behind)
    client.record(id, "Up", 3)
    behind = 0
    assert (len(client.flush().sent), stored(id)) == (1, 1)


def test_a_copy_of_a_client_records_into_the_same_totals(state_dir, mocked, clock):
    copy = pickle.loads(pickle.dumps(Client(MOCK_URL, max_epsilon=2, state_dir=state_dir)))
    copy.record("usage", "Jaws")
    assert mocked().check("usage").left_out == ("Jaws",)


def test_no_erased_key_is_left_in_the_gaps_of_a_page(state_dir):
    """Rows that come in no order are moved from page to page, and leave copies behind."""
    file, order = TotalsFile(State(state_dir)), random.Random(1)
    days = [Day(MOCK_URL, name, date(2030, 1, 8)) for name in ("erased", "kept")]
    with file.transaction() as totals:
        for _ in range(2_000):
            day = order.choice(days)
            totals.add(day, Total(f"{order.random()} secret of {day.collection}", 1, "sum"))
    file.erase(days[:1])
    content = (state_dir / "totals.sqlite3").read_bytes()
    assert (b"secret of erased" in content, b"secret of kept" in content) == (False, True)
