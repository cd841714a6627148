"""What the routes for reports and for check-ins share."""

from datetime import datetime
from functools import lru_cache
from typing import Any, TypeGuard

from fastapi import APIRouter, Request
from fastapi.routing import APIRoute
from starlette.types import Receive, Scope, Send

from tercet_core.specs.rounds import CLOCK_SKEW, round_span
from tercet_core.specs.terms import Terms
from tercet_server.api.access import check_role, check_scope
from tercet_server.api.body import documented
from tercet_server.api.responses import PROBLEMS
from tercet_server.problems import Reason, Refusal
from tercet_server.storage.tokens import Token

ROUND_PROBLEM = "round must be the name of a round"
SEGMENT_PROBLEM = 'segment must give each label a text, such as {"platform": "ios"}'
_round_span = lru_cache(maxsize=64)(round_span)


class _BareRoute(APIRoute):
    """Described in OpenAPI like any route, but called with the bare request.

    Resolving and closing FastAPI's dependencies would cost more than all the work on a single
    report. Failures pass up to the `Outcome` layer.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.app = self._answer

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self.endpoint(Request(scope, receive, send))
        await response(scope, receive, send)


def router(tag: str) -> APIRouter:
    return APIRouter(tags=[tag], route_class=_BareRoute, responses=PROBLEMS)


def described(body_schema: dict[str, Any]) -> dict[str, Any]:
    """The `openapi_extra` of such a route."""
    collection_id = {"name": "id", "in": "path", "required": True, "schema": {"type": "string"}}
    return documented(body_schema) | {
        "parameters": [collection_id],
        "security": [{}, {"token": []}],
    }


def is_round(given: object) -> TypeGuard[str]:
    return isinstance(given, str) and len(given) <= 10


def is_segment(given: object) -> bool:
    if not isinstance(given, dict):
        return given is None
    return all(isinstance(value, str | None) for value in given.values())


def check_token(terms: Terms, token: Token | None) -> None:
    if terms.requires_token:
        check_scope(check_role(token, "ingest"), terms.id)


def check_round(terms: Terms, round_name: str | None, now: datetime) -> None:
    """The transaction checks the grace, since a later revision may have changed it."""
    if terms.period is None:
        if round_name is not None:
            raise Refusal(Reason.INVALID_REQUEST, "round is only for a collection with a period")
        return
    start, _ = _round_span(terms.period, round_name or "")
    if now < start - CLOCK_SKEW:
        raise Refusal(Reason.ROUND_NOT_OPEN, "round lies in the future; check the device's clock")
