"""With `check_in`, each round of use brings one check-in, which says nothing of the pairs."""

import re

import pytest

from tests.conformance.driver import KilledError
from tests.conformance.expect import Like, outcomes
from tests.conformance.mock import BUSY, HANG_UP, Answer, problem
from tests.conformance.specs import DAILY, WEEKLY

ON = {"check_in": True, "total_epsilon": "Infinity"}


@pytest.fixture
def visit(device):
    """The app starts, as the manual has it."""

    def start(collection="usage", **options):
        app = device.launch(**ON | options)
        app.record(collection)
        return app.flush()

    return start


def figures(mock):
    return [(each["round"], each["age"], each["away"]) for each in mock.take_check_ins()]


def test_a_check_in_has_these_fields_and_spends_nothing(device, mock, visit):
    mock.serve("usage", segments={"platform": ["ios"], "country": ["de"]}, **WEEKLY)
    visit(segment={"platform": "ios", "country": "fr", "name": "x"}, token="secret")
    assert [request.method for request in mock.requests] == ["GET", "POST"]
    assert mock.requests[-1].headers["authorization"] == "Bearer secret"
    (sent,) = mock.take_check_ins()
    assert re.fullmatch("[0-9a-f]{32}", sent.pop("id"))
    expected = {"round": "2030-W02", "segment": {"platform": "ios"}, "age": 0, "away": None}
    assert sent == expected | {"collection": "usage"}
    assert device.launch().ledger() == Like(spent=0, entries=[])


def test_a_round_has_one_and_the_rest_of_it_is_silent(mock, clock, visit):
    visit()
    mock.take()
    for _ in range(4):
        clock.wait(days=1)
        visit()
    assert mock.requests == []


@pytest.mark.parametrize(
    ("options", "visits"),
    [
        (
            WEEKLY,
            {
                "2032-12-19T23:59": ("2032-W51", 0, None),
                "2032-12-20T00:00": ("2032-W52", 1, 1),
                "2033-01-03T12:00": ("2033-W01", 3, 2),
                "2033-03-07T12:00": ("2033-W10", 12, 9),
                "2033-06-13T12:00": ("2033-W24", 13, 13),
            },
        ),
        (
            DAILY,
            {
                "2030-01-09T23:00": ("2030-01-09", 0, None),
                "2030-02-08T01:00": ("2030-02-08", 30, 30),
                "2030-02-10T01:00": ("2030-02-10", 31, 2),
                "2030-04-01T01:00": ("2030-04-01", 31, 31),
            },
        ),
        (
            {"period": "month"},
            {
                "2030-01-31T12:00": ("2030-01", 0, None),
                "2030-03-01T12:00": ("2030-03", 2, 2),
                "2031-03-31T12:00": ("2031-03", 13, 12),
            },
        ),
    ],
    ids=["week", "day", "month"],
)
def test_age_and_away_count_rounds_up_to_a_limit(mock, clock, visit, options, visits):
    mock.serve("usage", **options)
    for time in visits:
        clock.set(time)
        visit()
    assert figures(mock) == list(visits.values())


def test_there_is_none_without_the_option_the_note_a_period_or_consent(device, mock, visit):
    device.launch(**ON).record("usage", "Up")
    device.launch(**ON).flush()
    visit(check_in=None)
    visit("films")
    visit(require_consent=True)
    device.launch().opt_out()
    visit()
    assert mock.take_check_ins() == []


def test_an_app_that_stays_open_checks_in_but_not_from_the_background(device, mock, clock):
    app = device.launch(**ON)
    app.record("usage")
    for background in (True, False, True, False):
        app.record("usage", "Up")
        app.flush(background)
        clock.wait(days=7)
    assert figures(mock) == [("2030-W02", 0, None), ("2030-W03", 1, 1), ("2030-W05", 3, 2)]


@pytest.mark.parametrize("has_seen_spec", [False, True])
def test_those_made_offline_are_sent_within_their_grace(device, mock, clock, visit, has_seen_spec):
    if has_seen_spec:
        device.launch().check("usage")
    mock.offline = True
    for days in (7, 7, 1, 6, 1):
        visit()
        clock.wait(days=days)
    mock.offline = False
    device.launch(**ON).flush(background=True)
    assert figures(mock) == [("2030-W03", 1, 1), ("2030-W04", 2, 1), ("2030-W05", 3, 1)]


def test_one_that_got_no_receipt_is_sent_again_and_waits_longer_each_time(mock, clock, visit):
    mock.posts.extend([HANG_UP, BUSY, Answer(404), problem(409, "round-not-open")])
    for failures in range(4):
        assert 2.49 * 2**failures <= visit()["retry_in"] <= 5.01 * 2**failures
    clock.wait(days=1)
    assert visit()["retry_in"] > 3600
    visit()
    first, *repeats = mock.take_check_ins()
    assert repeats == [first] * 4


def test_a_process_killed_while_it_checks_in_leaves_the_same_id(device, mock, visit):
    mock.posts.append(lambda _: device.driver.kill())
    with pytest.raises(KilledError):
        visit()
    visit()
    first, second = mock.take_check_ins()
    assert first == second


@pytest.mark.parametrize(("answer", "tries"), [(problem(404, "not-found"), 1), (HANG_UP, 2)])
def test_a_server_without_check_ins_gets_its_reports(mock, clock, visit, answer, tries):
    """To a browser, its 404 looks like a failed connection."""
    usual = mock.usual
    mock.usual = lambda request: answer if "check-ins" in request.path else usual(request)
    visit()
    visit()
    assert len(mock.take_check_ins()) == tries
    clock.wait(days=7)
    flushed = visit()
    assert outcomes(flushed) == [("2030-W02", None)]
    assert flushed == Like(sent=[Like()], all_refused=[], reason=None)


def test_a_closed_or_refused_collection_gets_none(mock, visit):
    mock.serve("closed", changes={"closed": True}, **WEEKLY)
    visit("closed")
    visit(shortest_period="month")
    assert mock.take_check_ins() == []


def test_age_comes_from_the_reports_and_marks_that_the_state_holds(mock, clock, visit):
    for days in (14, 14, 1):
        visit(check_in=None)
        clock.wait(days=days)
    visit()
    assert figures(mock) == [("2030-W06", 4, 2)]


def test_an_opt_out_drops_those_that_wait_and_wins_no_second(device, mock, clock, visit):
    mock.posts.append(HANG_UP)
    visit()
    device.launch().opt_out()
    device.launch().opt_in()
    for days in (1, 7):
        clock.wait(days=days)
        visit()
    assert figures(mock) == [("2030-W02", 0, None), ("2030-W03", 1, 1)]


@pytest.mark.parametrize("wrong", ["1970-01-01T00:00", "2030-02-14T08:00"])
def test_a_launch_with_a_wrong_clock_changes_no_figure(mock, clock, visit, wrong):
    visit()
    mock.set_time("2030-01-16T12:00")
    for time in (wrong, "2030-01-16T12:00"):
        clock.set(time)
        visit()
    assert figures(mock) == [("2030-W02", 0, None), ("2030-W03", 1, 1)]


@pytest.mark.needs("unnamed")
def test_an_app_that_gets_a_name_does_not_check_in_again(mock, visit):
    visit(app=None)
    visit()
    assert len(mock.take_check_ins()) == 1
