"""Keeping other libraries' headers off a participant's requests.

Sentry, OpenTelemetry and the like patch httpx and add a trace id, which would link reports.
"""

import re
from functools import partial
from typing import Any

import httpx

_OWN = {"host", "user-agent", "accept-encoding", "authorization", "content-type", "content-length"}
_FOR_PROXY = {"accept", "proxy-authorization"}
_LINKING = re.compile("trace|baggage|cookie|b3|newrelic")


def hooks(*, is_async: bool, has_transport: bool) -> dict[str, Any]:
    """httpx's `event_hooks`. What an app's own transport adds is the app's choice, and stays."""
    return {"request": [partial(_strip_async if is_async else _strip, has_transport)]}


def linking(request: httpx.Request) -> tuple[str, ...]:
    """The headers that an app's own transport has added, and that can link reports."""
    if request.extensions.get("trace") in (_strip_at_socket, _strip_at_socket_async):
        return ()
    return tuple(sorted(filter(_LINKING.search, request.headers)))


def _strip(has_transport: bool, request: httpx.Request) -> None:
    for name in set(request.headers) - _OWN:
        del request.headers[name]
    if not has_transport:
        request.extensions["trace"] = _strip_at_socket


async def _strip_async(has_transport: bool, request: httpx.Request) -> None:
    _strip(has_transport, request)
    if not has_transport:
        request.extensions["trace"] = _strip_at_socket_async


def _strip_at_socket(event: str, details: dict[str, Any]) -> None:
    """httpcore calls this later than any patch of httpx's own transport."""
    if event.endswith("send_request_headers.started"):
        request, kept = details["request"], _OWN | _FOR_PROXY
        request.headers = [pair for pair in request.headers if pair[0].decode().lower() in kept]


async def _strip_at_socket_async(event: str, details: dict[str, Any]) -> None:
    _strip_at_socket(event, details)
