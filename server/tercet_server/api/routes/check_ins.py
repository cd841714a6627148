"""Taking in check-ins."""

import re
from functools import partial
from typing import Any

from fastapi import Request, Response

from tercet_core import checks
from tercet_core.limits import ID_PATTERN
from tercet_core.specs.rounds import OLDEST_AGE
from tercet_core.specs.terms import Terms
from tercet_server.api import ingest, schemas
from tercet_server.api.access import identify, services_of
from tercet_server.api.body import parse_object
from tercet_server.api.metering import Meter
from tercet_server.api.responses import json_response
from tercet_server.limits import SMALL_BODY_BYTES
from tercet_server.problems import Reason, Refusal, no_such_collection
from tercet_server.results.scope import period_of
from tercet_server.services import Clock
from tercet_server.storage.check_ins import CheckIn
from tercet_server.storage.tokens import Token

router = ingest.router("check-ins")
_ID = re.compile("[0-9a-fA-F]{32}")
_COLLECTION_ID = re.compile(ID_PATTERN)
_ROUNDS = {"minimum": 0, "maximum": max(OLDEST_AGE.values())}
_FIELDS: dict[str, Any] = {
    "id": {"type": "string", "pattern": f"^{_ID.pattern}$"},
    "round": {"type": "string"},
    "segment": {"type": ["object", "null"], "additionalProperties": {"type": ["string", "null"]}},
    "age": {"type": "integer", **_ROUNDS, "description": "Rounds since the first use"},
    "away": {"type": ["integer", "null"], **_ROUNDS, "description": "Since the previous use"},
}
_SCHEMA = {
    "type": "object",
    "properties": _FIELDS,
    "required": ["id", "round", "age"],
    "additionalProperties": False,
}


@router.post(
    "/v1/collections/{id}/check-ins",
    response_model=schemas.Receipt,
    operation_id="check_in",
    openapi_extra=ingest.described(_SCHEMA),
)
async def check_in(request: Request) -> Response:
    """Count a device as in use in this round, and answer once that is durable."""
    services, collection_id = services_of(request), request.path_params["id"]
    token = await identify(request)
    exempt = token is not None and token.covers(collection_id)
    with Meter(request, exempt=exempt) as meter:
        round_name, found = _parse(await meter.read(SMALL_BODY_BYTES))
        meter.take(1)
    if not _COLLECTION_ID.fullmatch(collection_id):
        raise no_such_collection()
    # It names no spec, so it is checked against the collection as the transaction finds it.
    admit = partial(_admit, token, round_name, found.age, services.clock)
    accepted = await services.intake.check_in(collection_id, round_name, found, admit)
    return json_response({"accepted": accepted, "duplicates": 1 - accepted})


def _admit(token: Token | None, round_name: str, age: int, clock: Clock, terms: Terms) -> None:
    ingest.check_token(terms, token)
    most = OLDEST_AGE[period_of(terms)]
    if age > most:
        raise Refusal(Reason.INVALID_REQUEST, f"age stops at {most}, for that many rounds or more")
    ingest.check_round(terms, round_name, clock())


def _parse(raw: bytearray) -> tuple[str, CheckIn]:
    body = parse_object(raw)
    digits, round_name, segment, age, away = map(body.get, _FIELDS)
    if body.keys() - _FIELDS:
        problem = checks.describe_fields(body, _FIELDS)
    elif not (isinstance(digits, str) and _ID.fullmatch(digits)):
        problem = "id must be 32 hex digits"
    elif not ingest.is_round(round_name):
        problem = ingest.ROUND_PROBLEM
    elif not ingest.is_segment(segment):
        problem = ingest.SEGMENT_PROBLEM
    elif type(age) is not int or age < 0:
        problem = "age must be a whole number of rounds, from 0"
    elif not (away is None if age == 0 else type(away) is int and 1 <= away <= age):
        problem = "away must be null where age is 0, and otherwise a whole number from 1 to age"
    else:
        return round_name, CheckIn(bytes.fromhex(digits), segment, age, away or 0)
    raise Refusal(Reason.INVALID_REQUEST, problem)
