"""Turns any failure into a problem document, and counts and logs every answer."""

import logging
import re
import time
from functools import cache

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tercet_core.limits import ID_PATTERN
from tercet_server.api.responses import as_refusal, problem_response
from tercet_server.logs import log
from tercet_server.metrics import Metrics
from tercet_server.problems import Reason
from tercet_server.storage.refusals import Refusals

_REPORTS = re.compile(f"/v1/collections/({ID_PATTERN})/reports")


class Outcome:
    def __init__(self, app: ASGIApp, metrics: Metrics, refusals: Refusals) -> None:
        self._app = app
        self._metrics = metrics
        self._refusals = refusals
        self._histogram = cache(metrics.requests.labels)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["method"] == "HEAD":
            # Uvicorn keeps its own view of the request, and leaves the body out.
            scope = {**scope, "method": "GET"}
        started, status, reason = time.perf_counter(), 0, None

        async def record(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            await send(message)

        try:
            await self._app(scope, receive, record)
        except Exception as error:
            if status:
                raise  # Dropping the connection is the only way to mark a download as cut short.
            refusal = as_refusal(error)
            reason = refusal.reason.slug
            self._metrics.refusals.labels(reason).inc()
            batch = scope["method"] == "POST" and _REPORTS.fullmatch(scope["path"])
            # A batch that was refused unread counts as one report.
            reports = scope.get("reports", 1)
            if batch and reports and refusal.reason is not Reason.NOT_FOUND:
                self._refusals.count(batch[1], refusal.reason, reports)
            headers = error.headers if isinstance(error, HTTPException) else None
            await problem_response(refusal, headers)(scope, receive, record)

        # The route's name and never its path, which the client chose.
        route = getattr(scope.get("endpoint"), "__name__", "none")
        seconds = time.perf_counter() - started
        self._histogram(route, status).observe(seconds)
        # Logging the routes that are open to anyone would record when each participant came.
        if reason or (scope.get("needs_token") and route != "get_metrics"):
            milliseconds = round(1000 * seconds, 1)
            log(logging.INFO, "request", route=route, status=status, reason=reason, ms=milliseconds)
        return None
