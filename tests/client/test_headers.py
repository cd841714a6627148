"""Tracing libraries patch httpx. Their ids would link one round's report to the next."""

import httpx
import pytest

from tests.client.wire import PAIRS, Wire, forward
from tests.conformance.driver import Clock
from tests.conformance.mock import Mock


@pytest.fixture
def listener():
    server = Mock(Clock())
    server.serve("films")
    yield server
    server.close()


@pytest.mark.parametrize(
    "patched",
    [
        [(httpx.Client, "send"), (httpx.AsyncClient, "send")],
        [
            (httpx.HTTPTransport, "handle_request"),
            (httpx.AsyncHTTPTransport, "handle_async_request"),
        ],
    ],
    ids=["as Sentry does", "as OpenTelemetry does"],
)
def test_a_patched_httpx_adds_no_header(mocked, kind, listener, monkeypatch, patched):
    def traced(method):
        def call(self, request, **options):
            request.headers["traceparent"] = "one-id"
            return method(self, request, **options)

        return call

    for owner, name in patched:
        monkeypatch.setattr(owner, name, traced(getattr(owner, name)))
    client = mocked(listener.url, kind, transport=None)
    assert client.submit("films", PAIRS).status == "sent"
    assert client.check("films").ok
    assert "one-id" not in str(listener.requests)


def test_check_names_a_trace_id_from_the_apps_own_transport(mocked, listener):
    def add_headers(request):
        request.headers.update({"sentry-trace": "one-id", "gateway-key": "the same for all"})
        return forward(request)

    (problem,) = mocked(listener.url, transport=Wire(add_headers)).check("films").problems
    assert (problem.code, problem.detail.split()[:2]) == ("linkable", ["sentry-trace", "can"])
    assert "gateway-key" in listener.requests[0].headers
