"""Storage that fails stops the reports, and never the app."""

import pytest

from tests.conformance.expect import OPTED_OUT, SENT, Like, fails, outcomes
from tests.conformance.specs import DAILY, WEEKLY

NO_STATE = Like(code="state")


def assert_does_nothing(device, mock):
    app = device.launch()
    assert not app.record("usage")
    assert not app.record("usage", "Up")
    assert app.flush() == Like(reason=NO_STATE, sent=[])
    assert app.check("usage") == Like(ok=False, problems=[NO_STATE])
    with fails("state"):
        app.submit("films")
    assert mock.requests == []


def test_a_folder_that_cannot_be_made(device, mock, tmp_path):
    (tmp_path / "a-file").touch()
    device.folder = tmp_path / "a-file" / "state"
    assert_does_nothing(device, mock)


def test_a_damaged_state_is_neither_used_nor_reset(device, mock):
    assert device.launch().submit("films") == SENT
    mock.take()
    sound = {path: path.read_bytes() for path in device.files() if path.stat().st_size}
    for path in sound:
        path.write_bytes(b"damaged " * 200)
    assert_does_nothing(device, mock)
    assert any(path.read_bytes() == b"damaged " * 200 for path in device.files())
    for path, content in sound.items():
        path.write_bytes(content)
    assert device.launch().submit("films")["status"] == "already_sent"


def test_damaged_totals_stop_nothing(device, clock):
    device.launch().record("usage", "a-private-key")
    device.launch().flush()
    for path in device.files():
        if b"a-private-key" in path.read_bytes():
            path.write_bytes(b"damaged " * 200)
    device.launch().flush()
    device.launch().record("usage")
    clock.wait(days=7)
    assert outcomes(device.launch().flush()) == [("2030-W02", None)]


def test_empty_marks_stop_nothing_and_free_no_finer_period(device, mock, clock):
    """On phones the marks have a file of their own, which a power cut can empty."""
    device.launch().record("usage")
    assert device.launch().submit("usage") == SENT
    for path in device.files():
        if path.name == "marks.json":
            path.write_bytes(b"")
    clock.wait(days=7)
    mock.serve("usage", **DAILY)
    with fails("changed"):
        device.launch().submit("usage")
    mock.serve("usage", **WEEKLY)
    device.launch().record("usage")
    clock.wait(days=7)
    assert ("2030-W03", None) in outcomes(device.launch().flush())


def test_no_report_leaves_a_full_disk_and_none_is_lost(device, mock, clock):
    app = device.launch()
    app.record("usage", "Jaws")
    app.flush()
    clock.wait(days=7)
    with device.driver.full_disk():
        assert not app.record("usage", "Up")
        assert app.flush() == Like(reason=NO_STATE, sent=[])
        assert app.check("usage")["problems"] == [NO_STATE]
        with fails("state"):
            app.submit("films")
    assert mock.take_batches() == []
    assert app.flush()["recorded"] == [Like(round="2030-W02", reason=None, left_out=["Jaws"])]


@pytest.mark.parametrize("process", [0, 1], ids=["this process", "another"])
def test_an_opt_out_on_a_full_disk_lasts(device, mock, drivers, process):
    app = device.launch()
    app.record("usage", "a-private-key")
    with device.driver.full_disk():
        app.opt_out()
    assert device.launch(drivers[process]).submit("films") == OPTED_OUT
    assert (mock.requests, device.holds("a-private-key")) == ([], False)
