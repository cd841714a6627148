"""From calls of `record` to one report for each round in which the app was used."""

import pytest

from tests.conformance.expect import SENT, Like, fails, outcomes
from tests.conformance.mock import BUSY
from tests.conformance.specs import COMPOSED, DECOMPOSED, KEYS, WEEKLY

NEXT_WEEK = "2030-01-14T08:00"
VERSIONS = {"version": ["1.0", "2.0"], "platform": ["ios"]}


def test_each_finished_round_becomes_one_report_under_its_own_name(device, mock, clock):
    device.launch().record("usage", "Up", 2)
    assert mock.requests == []
    assert device.launch().flush() == Like(recorded=[], sent=[], reason=None)
    mock.take()
    device.launch().flush()
    assert mock.requests == []
    for monday in (NEXT_WEEK, "2030-01-21T08:00"):
        clock.set(monday)
        device.launch().record("usage")
    flushed = device.launch().flush()
    assert outcomes(flushed) == [("2030-W02", None), ("2030-W03", None)]
    assert mock.take_rounds() == ["2030-W02", "2030-W03"]
    assert (device.launch().flush()["recorded"], mock.requests) == ([], [])


def test_totals_add_up_or_keep_the_last_or_the_greatest_across_days(device, clock):
    app = device.launch()
    app.record_many("usage", {"Up": 6, "Jaws": 1, COMPOSED: 6})
    app.record("usage", "Heat", 11, "last")
    app.record("usage", "42", 11, "max")
    clock.wait(days=1)
    app.record_many("usage", {"Up": 6, DECOMPOSED: 3})
    app.record("usage", "Heat", 12, "last")
    app.record("usage", "Heat", 3, "last")
    app.record("usage", "42", 3, "max")
    clock.set(NEXT_WEEK)
    assert app.flush()["recorded"] == [Like(reason=None, left_out=["Jaws"], clamped=["42", "Up"])]


def test_a_round_is_fitted_to_the_newest_revision(device, mock, clock):
    device.launch().record("usage", "Jaws")
    device.launch().flush()
    clock.set(NEXT_WEEK)
    newest = mock.serve("usage", keys=[*KEYS, "Jaws"], changes={"revision": 2}, **WEEKLY)
    assert device.launch().flush()["recorded"] == [Like(left_out=[])]
    assert mock.take_batches() == [Like(fingerprint=newest["fingerprint"])]


def test_totals_wait_for_the_server_and_nothing_is_spent_meanwhile(device, mock, clock):
    device.launch().record("usage", "Up")
    device.launch().flush()
    clock.set(NEXT_WEEK)
    mock.offline = True
    assert outcomes(device.launch().flush()) == [(None, "unreachable")]
    assert device.launch().ledger()["spent"] == 0
    mock.offline = False
    assert device.launch().flush() == Like(sent=[Like(round="2030-W02")], retry_in=None)


def test_an_outage_is_not_asked_for_every_spec(device, mock):
    for id in "abc":
        device.launch().record(id)
    mock.gets.extend([BUSY] * 3)
    assert outcomes(device.launch().flush()) == [(None, "not-tercet")] * 3
    assert len(mock.requests) == 1


def test_the_wait_for_a_spec_doubles_up_to_an_hour_and_starts_afresh(device, mock, clock):
    device.launch().record("usage")
    mock.offline = True
    for failures in range(12):
        ceiling = min(5 * 2**failures, 3600)
        assert ceiling / 2 - 0.01 <= device.launch().flush()["retry_in"] <= ceiling + 0.01
    mock.offline = False
    device.launch().flush()
    clock.set(NEXT_WEEK)
    mock.offline = True
    assert device.launch().flush()["retry_in"] <= 5.01


def test_a_round_that_submit_answered_is_not_reported_again(device, mock, clock):
    device.launch().record("usage", "Up")
    assert device.launch().submit("usage") == SENT
    clock.set(NEXT_WEEK)
    assert outcomes(device.launch().flush()) == [("2030-W02", "already-answered")]
    assert len(mock.take_batches()) == 1


def test_totals_are_for_one_server(device, mock, clock):
    device.launch().record("usage", "Up")
    clock.set(NEXT_WEEK)
    assert device.launch(url=f"{mock.url}/other").flush() == Like(recorded=[], retry_in=None)
    assert mock.requests == []


@pytest.mark.parametrize("offline", [False, True])
def test_an_app_that_stays_open_is_woken_every_day(device, mock, clock, offline):
    mock.offline = offline
    app = device.launch()
    app.record("usage")
    assert 0 < app.flush()["retry_in"] <= 12 * 3600 + 600
    clock.set("2030-01-13T23:59:59")
    assert 0 < app.flush()["retry_in"] <= 601


def test_a_background_flush_reports_a_round_and_starts_none(device, mock, clock):
    app = device.launch()
    app.record("usage")
    for _ in range(3):
        clock.wait(days=7)
        app.flush(background=True)
    assert mock.take_rounds() == ["2030-W02"]


def test_a_key_recorded_before_the_days_first_flush_counts(device, clock):
    app = device.launch()
    app.record("usage")
    clock.set(NEXT_WEEK)
    app.record("usage", "Jaws")
    clock.wait(days=1)
    app.flush()
    clock.wait(days=7)
    assert app.flush()["recorded"] == [Like(round="2030-W03", left_out=["Jaws"])]


def test_a_report_has_the_labels_that_its_round_was_recorded_under(device, mock, clock):
    mock.serve("usage", segments=VERSIONS, **WEEKLY)
    device.launch(segment={"version": "1.0", "platform": "ios"}).record("usage")
    clock.set(NEXT_WEEK)
    updated = device.launch(segment={"version": "2.0", "platform": "ios"})
    updated.record("usage")
    updated.flush()
    assert mock.take_batches() == [Like(segment={"version": "1.0", "platform": "ios"})]


@pytest.mark.parametrize("hours", [1, 48])
def test_a_label_that_changed_within_the_round_is_left_out(device, mock, clock, hours):
    mock.serve("usage", segments=VERSIONS, **WEEKLY)
    for version in ("1.0", "2.0", "1.0"):
        device.launch(segment={"version": version, "platform": "ios"}).record("usage")
        clock.wait(hours=hours)
    clock.set(NEXT_WEEK)
    device.launch(segment={"version": "1.0"}).flush()
    assert mock.take_batches() == [Like(segment={"platform": "ios"})]


@pytest.mark.parametrize("deleted_between", [False, True])
def test_a_finer_period_than_the_first_is_refused(device, mock, clock, deleted_between):
    mock.serve("usage", period="month")
    device.launch().check("usage")
    if deleted_between:
        del mock.specs["usage"]
        device.launch().check("usage")
    for _ in range(3):
        device.launch().record("usage")
        clock.wait(days=2)
    clock.set("2030-02-01T08:00")
    mock.serve("usage", period="day", grace_hours=2160, epsilon=0.001)
    assert outcomes(device.launch().flush()) == [(None, "spec")]
    with fails("changed"):
        device.launch().submit("usage")
    assert mock.take_batches() == []
    mock.serve("usage", period="month")
    assert outcomes(device.launch().flush()) == [("2030-01", None)]


def test_a_finer_period_than_the_apps_shortest_is_refused(device, mock, clock):
    device.launch().record("usage")
    clock.set(NEXT_WEEK)
    app = device.launch(shortest_period="month")
    assert outcomes(app.flush()) == [(None, "spec")]
    with fails("spec"):
        app.submit("usage")
    assert app.submit("films") == SENT
    assert outcomes(device.launch(shortest_period="week").flush()) == [("2030-W02", None)]


@pytest.mark.slow
def test_recorded_keys_are_bounded_in_number(device, clock):
    app = device.launch()
    app.record_many("usage", [[f"key-{number}", 1] for number in range(9_999)] + [["Up", 6]])
    assert not app.record("usage", "one too many")
    app.record("usage", "Up", 6)
    clock.set(NEXT_WEEK)
    app.record("usage")
    (first,) = app.flush()["recorded"]
    assert (len(first["left_out"]), first["clamped"]) == (9_999, ["Up"])
    clock.wait(days=7)
    assert outcomes(app.flush()) == [("2030-W03", None)]


def test_recorded_keys_are_bounded_in_length(device, clock):
    app = device.launch()
    assert not app.record("usage", "x" * 257)
    app.record_many("usage", [[f"{number:\N{GRINNING FACE}>250}", 1] for number in range(1_010)])
    clock.set(NEXT_WEEK)
    assert len(app.flush()["recorded"][0]["left_out"]) == 1_000


def test_a_sum_that_overflows_is_only_clamped(device, clock):
    app = device.launch()
    for _ in range(2):
        app.record_many("usage", [["Up", 1.7e308]] * 2)
        clock.wait(days=1)
    clock.set(NEXT_WEEK)
    assert app.flush()["recorded"] == [Like(reason=None, left_out=[], clamped=["Up"])]
