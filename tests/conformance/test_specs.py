"""The server is not trusted to state ε, or anything else, honestly."""

import gzip
import json
from datetime import UTC, datetime

import pytest

from tests.conformance.driver import SdkError
from tests.conformance.expect import SENT, Like, fails
from tests.conformance.mock import RECEIPT, Answer
from tests.conformance.specs import VECTORS, make_spec

LIMIT = 32 << 20
ODDITIES = [True, -1, 0.5, 10**400, "", "1", [[]], [{}, {}], {"": []}]
URLS = [
    ("HTTPS://Example.ORG:443/", "https://example.org"),
    (" http://example.org:443/Tercet// ", "http://example.org:443/Tercet"),
    ("http://[::1]:8000", "http://[::1]:8000"),
    ("http://example.org:080", "http://example.org"),
    ("http://example.org/a/./b/../c/", "http://example.org/a/c"),
    ("http://example.org/a/..//", "http://example.org"),
    ("https://bücher.example/a b/é%20", "https://xn--bcher-kva.example/a%20b/%C3%A9%20"),
    ("http://my_service:8000/?", "http://my_service:8000"),
    ("http://example.org/#", "http://example.org"),
]
NO_URLS = [
    *("", "localhost:8000", "ftp://host", "http://", "http:/host", "http://a b", "http://a..b"),
    *("http://[::1", "http://host\n/x", "http://host:0", "http://host:99999", "http://host:x"),
    *("http://host/?q", "http://host#f", "http://user:hunter2@host"),
]


def verdict(app, mock, document):
    """What becomes of a `submit` under this spec: the ε spent, or the error's code."""
    mock.usual = lambda request: Answer(200, document) if request.method == "GET" else RECEIPT
    try:
        return app.submit("example", {"k0": 1})["epsilon"]
    except SdkError as error:
        return error.code


@pytest.mark.slow
def test_epsilon_is_computed_as_in_the_vectors(sdk, device, mock, tmp_path):
    found, expected = {}, {}
    for number, case in enumerate(VECTORS["epsilons"]):
        device.folder = tmp_path / str(number)
        app = device.launch(max_epsilon=20, allow_revealed_key=True)
        found[case["name"]] = verdict(app, mock, case["spec"])
        lacking = case["spec"]["mechanism"] in sdk.LACKS
        expected[case["name"]] = "spec" if lacking else case["epsilon"]
    assert found == expected


def test_the_vectors_refusals_are_refused(device, mock):
    app = device.launch(max_epsilon=100, allow_revealed_key=True)
    # What is no object at all could as well be a sign-in page.
    cases = [case for case in VECTORS["refusals"] if isinstance(case["spec"], dict)]
    found = {case["name"]: verdict(app, mock, case["spec"]) for case in cases}
    assert found == dict.fromkeys(found, "spec")
    assert (mock.take_batches(), app.ledger()["entries"]) == ([], [])


@pytest.mark.parametrize("mechanism", ["lpp", "exsub"])
@pytest.mark.slow
def test_no_field_takes_a_value_of_the_wrong_kind(device, mock, mechanism):
    cap = {"max_pairs": 2} if mechanism == "exsub" else {}
    honest = make_spec(mechanism=mechanism, period="day", **cap)
    documents = {f"{name}={odd}": honest | {name: odd} for name in honest for odd in ODDITIES}
    for name in honest["parameters"]:
        for odd in [*ODDITIES, None]:
            parameters = honest["parameters"] | {name: odd}
            documents[f"{name}={odd}"] = honest | {"parameters": parameters}
    for valid in ("requires_token=True", "weights=True", "closed=True", "fingerprint=1"):
        documents.pop(valid, None)
    app = device.launch()
    found = {name[:40]: verdict(app, mock, document) for name, document in documents.items()}
    assert {name: code for name, code in found.items() if code != "spec"} == {}
    extended = honest | {"added_later": {"any": "thing"}}
    assert verdict(app, mock, extended) == honest["effective_epsilon"]


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 2.000001},
        {"mechanism": "three_answer"},
        {"changes": {"id": "another"}},
        {"changes": {"keys": [str(number) for number in range(250_001)]}},
    ],
    ids=["above the ceiling", "a key in the clear", "another id", "too many keys"],
)
def test_a_spec_that_asks_too_much_is_refused(device, mock, options):
    mock.serve("films", **options)
    with fails("spec"):
        device.launch().submit("films")
    assert (mock.take_batches(), device.launch().ledger()["entries"]) == ([], [])


def test_questions_cannot_spend_more_than_the_ceiling(device, mock):
    asked = [{"name": "up", "keys": ["Up"], "among": None}]
    questions = {"share": 0.01, "parameters": make_spec(epsilon=3)["parameters"], "list": asked}
    for stated in (2, 3):
        mock.serve("films", changes={"questions": questions, "effective_epsilon": stated})
        with fails("spec"):
            device.launch().submit("films")
    assert device.launch(max_epsilon=3).submit("films") == Like(status="sent", epsilon=3)


def test_a_spec_above_the_size_limit_is_not_read(device, mock):
    mock.gets.append(Answer(200, json.dumps(mock.specs["films"]).encode().ljust(LIMIT + 1)))
    with fails("spec"):
        device.launch().submit("films")


def test_compression_does_not_get_round_the_size_limit(device, mock):
    packed = gzip.compress(json.dumps(mock.specs["films"]).encode().ljust(LIMIT + 1), 1)
    # Node 24's own fetch ends the process if the socket closes while it is still unpacking.
    headers = (("Content-Encoding", "gzip"), ("Connection", "keep-alive"))
    mock.usual = lambda _: Answer(200, packed, headers)
    with pytest.raises(SdkError) as caught:
        device.launch().submit("films")
    # An SDK that unpacks nothing sees no JSON.
    assert caught.value.code in ("spec", "unavailable")
    assert mock.take_batches() == []


@pytest.mark.parametrize(
    "body", [b"<html>", b"[" * 100_000, b'{"a":' * 100_000, b"\xff\xfe\xfd", b"", b"[]"], ids=len
)
def test_what_is_no_json_object_is_no_spec(device, mock, body):
    mock.usual = lambda _: Answer(200, body)
    with fails("unavailable", "not-tercet"):
        device.launch().submit("films")


@pytest.mark.parametrize("date", ["yesterday", "Thu, 01 Jan 99999999999 00:00:00 GMT"])
def test_a_senseless_date_is_ignored(device, mock, date):
    mock.gets.append(Answer(200, mock.specs["usage"], (("Date", date),)))
    assert device.launch().submit("usage") == SENT


def test_rounds_are_named_as_in_the_vectors(device, mock, clock, tmp_path):
    for period in ("day", "week", "month"):
        mock.serve(period, period=period)
    for number, case in enumerate(VECTORS["rounds"]):
        device.folder = tmp_path / str(number)
        clock.now = datetime.fromisoformat(case["time"]).astimezone(UTC)
        app = device.launch()
        for period in ("day", "week", "month"):
            assert app.submit(period) == Like(round=case[period])


def test_a_url_has_one_spelling(device):
    for given, normal in URLS:
        assert device.call("url", url=given) == device.call("url", url=normal) == normal


def test_a_malformed_url_is_refused_and_not_repeated(device):
    for given in NO_URLS:
        with fails("option") as caught:
            device.call("url", url=given)
        assert "hunter2" not in str(caught.value)
