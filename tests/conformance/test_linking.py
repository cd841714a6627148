"""Nothing in one round's requests may come back in another's."""

import json

import pytest

from tests.conformance.expect import SENT, Like, fails
from tests.conformance.mock import BUSY, problem
from tests.conformance.specs import WEEKLY

TAGS = (("Set-Cookie", "who=1; Path=/"), ("ETag", '"who"'), ("Last-Modified", "who"))


def test_two_devices_differ_only_in_their_reports_and_ids(device, mock, clock, tmp_path):
    usual = mock.usual
    mock.usual = lambda request: usual(request)._replace(headers=TAGS)
    requests, ids = set(), []
    for name in ("first", "second"):
        device.folder = tmp_path / name
        for _ in range(3):
            app = device.launch(app=f"com.example.{name}", check_in=True)
            app.record("usage")
            app.flush()
            clock.wait(days=7)
    for method, path, headers, body in mock.take():
        fields = json.loads(body or "{}")
        ids += [each["id"] for each in (fields, *fields.get("reports", ())) if "id" in each]
        for name in ("reports", "round", "id", "age", "away"):
            fields.pop(name, None)
        headers.pop("content-length", None)
        requests.add(str((method, path, sorted(headers.items()), fields)))
    assert (len(requests), "who" in str(requests)) == (3, False)
    assert len(set(ids)) == len(ids) == 10


@pytest.mark.parametrize("ending", ["sent", "refused", "flushed"])
def test_a_server_that_withholds_specs_sees_its_tag_only_once_more(
    device, mock, clock, queue, ending
):
    mock.serve("usage", changes={"fingerprint": "tag"}, **WEEKLY)
    assert device.launch().submit("usage") == SENT
    usual = mock.usual
    mock.usual = lambda request: BUSY if request.method == "GET" else usual(request)
    clock.wait(days=7)
    if ending == "sent":
        assert device.launch().submit("usage") == SENT
    elif ending == "refused":
        mock.posts.append(problem(409, "round-closed"))
        with fails("refused"):
            device.launch().submit("usage")
    else:
        queue("usage")
        assert device.launch().flush()["sent"] == [Like()]
    clock.wait(days=7)
    with fails("unavailable"):
        device.launch().submit("usage")


def test_a_device_that_only_ever_submits_offline_loses_no_report(device, mock, clock):
    device.launch().check("usage")
    for _ in range(3):
        clock.wait(days=21)
        mock.offline = True
        assert device.launch().submit("usage")["status"] == "queued"
        mock.offline = False
        assert device.launch().flush()["sent"] == [Like()]
