"""Refuses a request by its headers alone."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from tercet_server.limits import MAX_HEADER_BYTES
from tercet_server.problems import Reason, Refusal

_INTAKE = ("/reports", "/check-ins")


class Screening:
    def __init__(self, app: ASGIApp, origins: list[str]) -> None:
        self._app = app
        self._origins = None if "*" in origins else origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            _check_size(scope)
            is_intake = scope["method"] == "POST" and scope["path"].endswith(_INTAKE)
            if is_intake and self._origins is not None:
                _check_origin(Headers(scope=scope), self._origins)
        await self._app(scope, receive, send)


def _check_size(scope: Scope) -> None:
    """The HTTP parser limits only headers that are still incomplete after a read."""
    size = len(scope["raw_path"]) + len(scope["query_string"])
    size += sum(len(name) + len(value) + len(": \r\n") for name, value in scope["headers"])
    if size > MAX_HEADER_BYTES:
        detail = f"the URL and the headers may be {MAX_HEADER_BYTES:,} bytes at most"
        raise Refusal(Reason.HEADERS_TOO_LARGE, detail)


def _check_origin(headers: Headers, origins: list[str]) -> None:
    """CORS alone only hides the answer: a browser sends a plain-text post without asking."""
    origin = headers.get("origin")
    if origin is None or origin in origins:
        return
    # Either sign will do, as a proxy may rewrite Host and older browsers send no Sec-Fetch-Site.
    is_own = origin.partition("://")[2] == headers.get("host")
    if not is_own and headers.get("sec-fetch-site") != "same-origin":
        raise Refusal(Reason.FORBIDDEN, "this page's origin is not in TERCET_CORS_ORIGINS")
