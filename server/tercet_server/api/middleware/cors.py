"""Lets pages on other origins call the participant's routes, and only those."""

import re

from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

_OPEN = re.compile(
    r"/v1/collections/[^/]+(/reports|/check-ins|/privacy|/current|/revisions/[^/]+)?|/tercet-client\.js"
)


class ParticipantCors:
    def __init__(self, app: ASGIApp, origins: list[str]) -> None:
        self._app = app
        self._open = CORSMiddleware(
            app,
            allow_origins=origins,
            allow_methods=["GET", "POST"],
            allow_headers=["*"],
            expose_headers=["Date", "ETag", "Retry-After"],
            max_age=7200,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_open = scope["type"] == "http" and _OPEN.fullmatch(scope["path"])
        await (self._open if is_open and _concerns_pages(scope) else self._app)(
            scope, receive, send
        )


def _concerns_pages(scope: Scope) -> bool:
    """An app's post has no origin, and no cache keeps its answer for a page."""
    return scope["method"] != "POST" or any(name == b"origin" for name, _ in scope["headers"])
