"""Raw totals leave the device when the privacy page says, and a wrong clock loses none."""

import pytest

from tests.conformance.driver import App
from tests.conformance.expect import Like, outcomes
from tests.conformance.specs import WEEKLY

SECRET = "a-private-key"
NEXT_WEEK = "2030-01-14T08:00"
PAST_THE_GRACE = "2030-01-28T08:00"
WRONG_TIMES = ["1970-01-01T00:00", "2030-02-14T08:00", "2031-01-09T12:00"]


@pytest.fixture
def recorded(device):
    """A device that has a total in 2030-W02, and has seen the spec."""
    device.launch().record("usage", SECRET)
    device.launch().flush()
    assert device.holds(SECRET)
    return device


def flush_on_three_days(device, **options):
    for _ in range(3):
        flushed = device.launch(**options).flush()
        device.clock.wait(days=1)
    return flushed


def test_totals_go_once_they_are_reported(recorded, clock):
    clock.set(NEXT_WEEK)
    recorded.launch().flush()
    assert not recorded.holds(SECRET)


@pytest.mark.parametrize(
    ("time", "spec", "outcome"),
    [
        (PAST_THE_GRACE, WEEKLY, ("2030-W02", "too-late")),
        (NEXT_WEEK, WEEKLY | {"changes": {"closed": True}}, ("2030-W02", "collection-closed")),
        (NEXT_WEEK, {}, (None, "no-period")),
        (NEXT_WEEK, None, (None, "not-found")),
    ],
    ids=["too late", "closed", "no period", "deleted"],
)
def test_totals_go_once_the_server_shows_them_useless(recorded, mock, clock, time, spec, outcome):
    del mock.specs["usage"]
    if spec is not None:
        mock.serve("usage", **spec)
    clock.set(time)
    flushed = recorded.launch().flush()
    assert (outcomes(flushed), flushed.get("retry_in")) == ([outcome], None)
    assert (recorded.holds(SECRET), mock.take_batches()) == (False, [])


def test_totals_wait_for_a_collection_that_does_not_exist_yet(device, mock, clock):
    device.launch().record("later", "Up")
    assert outcomes(device.launch().flush()) == [(None, "not-found")]
    mock.serve("later", **WEEKLY)
    clock.set(NEXT_WEEK)
    assert outcomes(device.launch().flush()) == [("2030-W02", None)]


def test_offline_totals_go_on_the_third_day_of_use_after_their_grace(recorded, mock, clock):
    mock.offline = True
    clock.set(PAST_THE_GRACE)
    assert ("2030-W02", "too-late") in outcomes(flush_on_three_days(recorded))
    assert not recorded.holds(SECRET)


def test_an_overdue_round_is_too_late_whatever_held_it_up(recorded, mock, clock):
    """The server's clock lags, so the round is held up as not yet over."""
    mock.set_time("2030-01-10T12:00")
    clock.set(PAST_THE_GRACE)
    assert outcomes(flush_on_three_days(recorded)) == [("2030-W02", "too-late")]


@pytest.mark.parametrize("days", [123, -123])
def test_totals_without_a_spec_go_after_122_days(device, mock, clock, days):
    mock.offline = True
    device.launch().record("usage", SECRET)
    clock.wait(days=119 if days > 0 else -122)
    flush_on_three_days(device)
    assert device.holds(SECRET)
    clock.wait(days=1 if days > 0 else -7)
    flush_on_three_days(device)
    assert not device.holds(SECRET)


def test_totals_of_a_round_that_was_never_in_use_go_too(device, mock, clock):
    app = device.launch()
    app.record("usage")
    clock.set(NEXT_WEEK)
    app.record("usage", SECRET)
    for _ in range(2):
        clock.wait(days=7)
        app.flush()
    assert (mock.take_rounds(), device.holds(SECRET)) == (["2030-W02", "2030-W04"], False)


@pytest.mark.parametrize("call", [App.flush, lambda app: app.record("usage")])
def test_totals_go_when_the_app_begins_to_ask_for_consent(recorded, call):
    call(recorded.launch(require_consent=True))
    assert not recorded.holds(SECRET)


@pytest.mark.needs("unnamed")
def test_totals_move_with_an_app_that_gets_a_name(device, mock, clock):
    device.launch(app=None).record("usage", SECRET)
    clock.set(NEXT_WEEK)
    named = device.launch()
    named.record("usage")
    assert named.flush()["recorded"] == [Like(round="2030-W02", reason=None, left_out=[SECRET])]
    assert not device.holds(SECRET)


@pytest.mark.needs("unnamed")
@pytest.mark.parametrize("ending", ["opt-out", "age"])
def test_totals_from_before_the_name_go_though_they_did_not_move(device, clock, ending):
    device.launch(app=None).record("no-longer-recorded", SECRET)
    if ending == "opt-out":
        device.launch().opt_out()
    else:
        clock.wait(days=123)
        flush_on_three_days(device)
    assert not device.holds(SECRET)


@pytest.mark.parametrize("server", ["offline", "online", "without a date"])
@pytest.mark.parametrize("wrong", WRONG_TIMES)
def test_a_launch_with_a_wrong_clock_loses_no_round(recorded, mock, clock, wrong, server):
    mock.offline = server == "offline"
    mock.set_time("2030-01-10T12:00" if server == "online" else None)
    clock.set(wrong)
    app = recorded.launch()
    app.record("usage")
    app.flush()
    app.flush()
    assert mock.take_batches() == []

    mock.offline = False
    mock.set_time(NEXT_WEEK)
    clock.set(NEXT_WEEK)
    app = recorded.launch()
    app.record("usage")
    assert Like(round="2030-W02", reason=None, left_out=[SECRET]) in app.flush()["recorded"]
    assert mock.take_rounds() == ["2030-W02"]


def test_the_servers_clock_saves_a_round_that_the_device_thinks_too_late(recorded, mock, clock):
    mock.set_time(NEXT_WEEK)
    clock.set("2030-03-01T00:00")
    assert outcomes(recorded.launch().flush()) == [("2030-W02", None)]


def test_a_round_that_only_the_device_thinks_finished_is_kept(recorded, mock, clock):
    clock.set(NEXT_WEEK)
    mock.set_time("2030-01-13T22:00")
    assert outcomes(recorded.launch().flush()) == [("2030-W02", "clock-wrong")]
    mock.set_time("2030-01-13T23:30")
    assert outcomes(recorded.launch().flush()) == [("2030-W02", None)]
