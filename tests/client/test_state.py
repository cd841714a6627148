import os
import shutil
import sqlite3
import stat
from contextlib import closing
from pathlib import Path

import pytest

from tercet_client import Client, Reason, StateError, UnavailableError
from tercet_client._storage import files, transaction
from tercet_client._storage.state import State
from tests.client.wire import MOCK_URL, PAIRS, make_spec

FORMAT_1 = Path(__file__).with_name("state-format-1.sqlite3")


@pytest.fixture
def file(mocked, mock, state_dir):
    """The state of a participant who has answered once."""
    mocked().submit("films", PAIRS)
    mock.requests.clear()
    return state_dir / "state.sqlite3"


def execute(file, statement):
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute(statement)


def assert_fails_safe(client, mock, file, cause):
    before = file.read_bytes()
    for call in (
        lambda: client.submit("films", PAIRS),
        lambda: client.submit(make_spec("other"), PAIRS),
        lambda: client.prepare(make_spec("other"), PAIRS),
        client.ledger,
        client.opt_in,
    ):
        with pytest.raises(StateError, match=cause) as caught:
            call()
        assert str(file) in str(caught.value)
    assert str(file) in client.flush().reason.detail
    assert mock.requests == []
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:100],
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: b"not a database" * 100,
        lambda data: data.replace(b"films", b"filmz"),
        lambda data: data.replace(b"CREATE TABLE", b"CRE\xffTE TABLE"),
    ],
    ids=["emptied", "header only", "cut", "zeroed", "overwritten", "one letter", "schema"],
)
def test_damaged_bytes_fail_safe(mocked, mock, file, damage):
    file.write_bytes(damage(file.read_bytes()))
    assert_fails_safe(mocked(), mock, file, "damaged")


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM reports",
        "DELETE FROM participant",
        "DROP TABLE reports",
        "UPDATE reports SET epsilon_units = 0",
        "UPDATE reports SET round = x'00'",
        "UPDATE participant SET opted_out = 1",
        "PRAGMA application_id = 7",
        "UPDATE additions SET json = '{}'",
    ],
)
def test_changed_values_fail_safe(mocked, mock, file, statement):
    execute(file, statement)
    assert_fails_safe(mocked(), mock, file, "damaged")


def test_a_newer_format_is_left_alone(mocked, mock, file):
    execute(file, "PRAGMA user_version = 2")
    assert_fails_safe(mocked(), mock, file, "newer release")


@pytest.mark.parametrize(
    "statement",
    ["UPDATE reports SET report = replace(report, 'key', 'kez')", "UPDATE specs SET deflated = 7"],
)
def test_a_damaged_report_or_spec_is_never_used(mocked, mock, file, statement):
    execute(file, statement)
    with pytest.raises(StateError, match="damaged"):
        mocked().submit("films", PAIRS)
    assert mock.batches == []


def test_nothing_is_sent_if_it_cannot_be_saved(mocked, mock, state_dir):
    state_dir.write_text("a file where the folder should be")
    with pytest.raises(StateError, match="cannot use"):
        mocked().submit("films", PAIRS)
    assert mock.requests == []


def test_a_lock_that_is_never_released_is_not_called_damage(mocked, mock, file, monkeypatch):
    monkeypatch.setattr(files, "_LOCK_SECONDS", 0)
    with closing(sqlite3.connect(file, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StateError, match=r"cannot use.*locked"):
            mocked().submit("other", PAIRS)
    assert mock.batches == []


@pytest.mark.parametrize("hard_links", [True, False])
def test_the_default_state_is_private_and_in_the_user_data_folder(
    mock, home, monkeypatch, hard_links
):
    if not hard_links:
        monkeypatch.delattr(os, "link")
    Client(MOCK_URL, max_epsilon=2, transport=mock).submit("films", PAIRS)
    (file,) = (path for path in home.rglob("*") if path.is_file())
    assert file.parts[-2:] == ("tercet-client", "state.sqlite3")
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert stat.S_IMODE(file.parent.stat().st_mode) == 0o700


def test_a_relative_folder_with_odd_characters_stays_put(mocked, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    client = mocked(state_dir="a?b #c%20é")
    client.submit("films", PAIRS)
    monkeypatch.chdir(tmp_path / "a?b #c%20é")
    assert client.submit("films", PAIRS).status == "already_sent"


def test_the_cache_of_specs_is_bounded(mocked, mock, monkeypatch):
    monkeypatch.setattr(transaction, "_CACHED_SPECS", 2)
    client = mocked()
    for name in "abc":
        client.spec(name)
    monkeypatch.setattr(transaction, "_CACHED_SPEC_BYTES", 10)
    client.spec("huge")
    mock.offline = True
    assert [client.spec(name).id for name in "bc"] == ["b", "c"]
    for name in ("a", "huge"):
        with pytest.raises(UnavailableError):
            client.spec(name)


def test_format_1_opens_whole(mocked, mock, state_dir, clock):
    """The sample is frozen: a release that fails here would lose its users' ledgers."""
    state_dir.mkdir()
    shutil.copy(FORMAT_1, state_dir / "state.sqlite3")
    clock.set("2030-01-31T12:00:30")
    client = mocked()
    ledger = client.ledger()
    assert (ledger.spent, ledger.opted_out) == (5, True)
    assert [(e.collection, e.round, e.epsilon, e.status, e.refusal) for e in ledger.entries] == [
        ("films", None, 2, "sent", None),
        ("own-transport", "2030-01", 0.5, "prepared", None),
        ("closed", None, 1, "refused", "the collection is closed (HTTP 409)"),
        ("daily", "2030-01-31", 1.5, "pending", None),
    ]
    assert {(e.url, e.created.isoformat()) for e in ledger.entries} == {
        (MOCK_URL, "2030-01-31T12:00:00+00:00")
    }
    client.opt_in()
    assert 570 <= client.flush().retry_in <= 690
    assert client.submit("films", PAIRS).status == "already_sent"
    assert mock.requests == []
    clock.now += 690
    assert len(client.flush().sent) == 1
    assert mock.batches == [
        {
            "fingerprint": "bdd758c93b8f9de7f8aec8cf32aae5ba",
            "round": "2030-01-31",
            "reports": [{"id": "d66aee2d7a44d77e1659ae74e68e4732", "vector": "BgI="}],
        }
    ]


def test_a_refusal_from_an_older_release_has_a_reason(mocked, state_dir):
    state_dir.mkdir()
    shutil.copy(FORMAT_1, state_dir / "state.sqlite3")
    entry = mocked().ledger().entries[2]
    assert (entry.reason, entry.revision) == (Reason("refused", 409, "the collection is closed"), 1)


def test_fields_from_a_later_release_are_kept(mocked, file):
    state = State(file.parent)
    with state.transaction(write=True) as writing:
        writing.set_addition("later", [1])
        writing.set_addition("reports", {"1": {"colour": "red"}})
    mocked().submit("other", PAIRS)
    assert [entry.revision for entry in mocked().ledger().entries] == [1, 1]
    with state.transaction() as reading:
        assert reading.addition("later", None) == [1]
        assert reading.addition("reports", None)["1"] == {"colour": "red"}


def test_an_app_adopts_an_older_state_without_changing_it(mocked, state_dir):
    state_dir.mkdir()
    shutil.copy(FORMAT_1, state_dir / "state.sqlite3")
    assert mocked(app="Com.Example.Music").ledger() == mocked().ledger()
    mocked(app="com.example.music").opt_in()
    assert not mocked(app="Com.Example.Music").ledger().opted_out
    assert (state_dir / "state.sqlite3").read_bytes() == FORMAT_1.read_bytes()
    assert mocked(f"{MOCK_URL}/other", app="unrelated").ledger().entries == ()


def test_a_damaged_shared_state_stops_only_an_app_that_has_yet_to_read_it(mocked, file):
    mocked(app="earlier").ledger()
    file.write_bytes(b"")
    assert mocked(app="earlier").submit("other", PAIRS).status == "sent"
    with pytest.raises(StateError, match="damaged"):
        mocked(app="later").submit("other", PAIRS)


@pytest.fixture
def released(liar, state_dir, clock):
    """Frozen from 0.2.0: week 1 of "usage" is reported, and weeks 2 and 3 are recorded."""
    shutil.copytree(Path(__file__).with_name("state-of-0.2.0"), state_dir)
    liar.options = {"period": "week", "grace_hours": 336, "segments": {"version": ["1", "2"]}}
    clock.set("2030-01-22T12:00")


@pytest.mark.parametrize("app", [None, "com.example.music"])
def test_the_totals_of_0_2_0_are_reported_whole_and_without_labels(mocked, released, app):
    client = mocked(app=app, segment={"version": "2"})
    client.record("usage")
    client.record("unanswered")
    assert [(r.collection, r.round, r.left_out, r.clamped) for r in client.flush().recorded] == [
        ("unanswered", "2030-W02", (), ()),
        ("usage", "2030-W02", ("Jaws",), ("Up",)),
        ("usage", "2030-W03", (), ()),
    ]
    entries = client.ledger().entries
    assert [entry.status for entry in entries] == ["sent"] * 4
    assert [entry.segment for entry in entries] == [{"version": "1"}, {}, {}, {}]


def test_the_period_that_0_2_0_saw_stands_and_so_does_its_consent(mocked, mock, liar, released):
    """One period is known from the ledger, and the other only from its saved spec."""
    liar.options["period"] = "day"
    for _ in range(2):
        recorded = mocked(require_consent=True).flush().recorded
        assert [item.reason.code for item in recorded] == ["spec", "spec"]
    assert mock.batches == []


def check_ins(mock):
    return [(each["round"], each["age"], each["away"]) for each in mock.batches if "age" in each]


def test_a_state_of_0_2_0_checks_in_with_the_age_that_it_shows(mocked, mock, released, clock):
    clock.set("2030-01-29T12:00")
    client = mocked(check_in=True)
    client.record("usage")
    client.flush()
    assert check_ins(mock) == [("2030-W05", 4, 2)]


def test_the_check_in_that_waits_in_a_state_of_0_4_0_is_sent(mocked, mock, liar, state_dir):
    """Frozen: it checked in for week 1, and was offline in week 2."""
    shutil.copytree(Path(__file__).with_name("state-of-0.4.0"), state_dir)
    liar.options = {"period": "week", "grace_hours": 336}
    mocked(check_in=True).flush()
    assert check_ins(mock) == [("2030-W02", 1, 1)]
