"""Without the participant's consent, nothing is recorded and no request is made."""

import pytest

from tests.conformance.expect import ALREADY_SENT, OPTED_OUT, SENT, Like, fails, outcomes
from tests.conformance.mock import BUSY

SECRET = "a-private-key"


def test_opting_out_stops_all_traffic_and_erases_the_totals(device, mock, clock, queue, drivers):
    device.launch().record("usage", SECRET)
    queue("films")
    device.launch().opt_out()
    assert not device.holds(SECRET)
    app = device.launch(drivers[1])
    assert not app.record("usage", SECRET)
    assert app.submit("usage") == app.submit("films") == OPTED_OUT
    clock.wait(days=7)
    assert app.flush() == Like(pending=[Like()], retry_in=None)
    assert app.ledger() == Like(opted_out=True, consent="withdrawn", spent=2)
    assert (mock.requests, device.holds(SECRET)) == ([], False)
    app.opt_in()
    assert app.flush() == Like(recorded=[], sent=[Like(collection="films")])


def test_a_discarded_report_is_never_sent_and_keeps_its_charge(device, mock, queue):
    assert device.launch().submit("usage") == SENT
    queue("films")
    app = device.launch()
    app.opt_out(discard_pending=True)
    app.opt_in()
    discarded = Like(status="refused", reason=Like(code="discarded", status=None))
    assert app.flush() == Like(sent=[], pending=[], all_refused=[discarded])
    with fails("refused", "discarded"):
        app.submit("films")
    assert app.ledger() == Like(spent=4, entries=[Like(status="sent"), discarded])
    assert mock.take_batches() == []


def test_a_report_discarded_during_its_post_stays_discarded(device, mock, drivers, queue):
    queue("films")
    other = device.launch(drivers[1])
    mock.posts.append(lambda _: other.opt_out(discard_pending=True) or BUSY)
    device.launch().flush()
    assert other.ledger()["entries"] == [Like(status="refused", reason=Like(code="discarded"))]


def test_a_running_client_heeds_an_opt_out_from_another_process(device, mock, drivers):
    running = device.launch()
    running.record("usage")
    device.launch(drivers[1]).opt_out()
    running.record("usage", SECRET)
    assert running.submit("films") == OPTED_OUT
    assert (mock.requests, device.holds(SECRET)) == ([], False)


def test_with_require_consent_nothing_happens_until_the_participant_agrees(device, mock, clock):
    app = device.launch(require_consent=True)
    assert not app.record("usage", SECRET)
    assert app.submit("films") == OPTED_OUT
    assert app.flush() == Like(retry_in=None)
    assert app.ledger() == Like(opted_out=True, consent="unasked")
    assert (mock.requests, device.holds(SECRET)) == ([], False)
    app.opt_in()
    app = device.launch(require_consent=True)
    assert app.ledger() == Like(opted_out=False, consent="given")
    clock.wait(days=7)
    assert app.flush()["recorded"] == []
    assert app.submit("films") == SENT


def test_the_round_in_which_the_participant_agrees_counts(device, clock):
    app = device.launch(require_consent=True)
    app.record("usage")
    app.opt_in()
    clock.wait(days=7)
    assert outcomes(device.launch().flush()) == [("2030-W02", None)]


@pytest.mark.parametrize(
    ("script", "answer", "requests", "spent"),
    [("gets", None, 1, 0), ("gets", BUSY, 1, 0), ("posts", BUSY, 2, 2)],
    ids=["while the spec arrives", "before asking again", "before posting again"],
)
def test_opting_out_stops_a_submit(device, mock, drivers, script, answer, requests, spent):
    other = device.launch(drivers[1])
    getattr(mock, script).append(lambda _: other.opt_out() or answer)
    assert device.launch().submit("films") == OPTED_OUT
    assert (len(mock.requests), other.ledger()["spent"]) == (requests, spent)


def test_opting_out_stops_a_flush(device, mock, drivers, queue):
    queue("a", "b")
    other = device.launch(drivers[1])
    mock.posts.append(lambda _: other.opt_out())
    assert device.launch().flush() == Like(sent=[Like()], pending=[Like()])
    assert len(mock.requests) == 1


def test_apps_share_neither_an_opt_out_nor_a_budget(device):
    first, second = device.launch(app="com.example.a"), device.launch(app="com.example.b")
    first.opt_out()
    second.opt_in()
    assert second.submit("films") == SENT
    assert device.launch(app="com.example.A").submit("films") == OPTED_OUT
    assert first.ledger()["spent"] == 0


@pytest.mark.needs("spec")
def test_spec_needs_consent_too(device, mock):
    with fails("opted_out"):
        device.launch(require_consent=True).spec("films")
    assert mock.requests == []
    assert device.launch().spec("films")["fingerprint"] == mock.specs["films"]["fingerprint"]


@pytest.mark.needs("unnamed")
@pytest.mark.parametrize("first_use", ["ledger", "flush"])
def test_an_app_keeps_the_opt_out_from_before_it_had_a_name(device, first_use):
    unnamed = device.launch(app=None)
    unnamed.opt_out()
    getattr(device.launch(), first_use)()
    unnamed.opt_in()
    assert device.launch().submit("films") == OPTED_OUT
    unnamed.opt_out()
    device.launch().opt_in()
    assert device.launch().submit("films") == SENT
    assert unnamed.ledger()["opted_out"]


@pytest.mark.needs("unnamed")
def test_an_app_keeps_the_answers_from_before_it_had_a_name(device, mock, queue):
    mock.serve(*"ac")
    unnamed = device.launch(app=None)
    assert unnamed.submit("a") == SENT
    mock.take()
    waiting = queue("b", app=None)
    unnamed.opt_in()
    assert device.launch().ledger() == Like(spent=4, consent="unasked")
    device.launch().flush()
    assert mock.take_batches() == waiting
    assert unnamed.submit("c") == SENT
    assert device.launch().submit("a") == device.launch().submit("c") == ALREADY_SENT
