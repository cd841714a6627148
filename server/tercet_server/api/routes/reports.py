"""Taking in batches of reports."""

from typing import NamedTuple

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from tercet_core import checks
from tercet_core.specs.terms import Terms
from tercet_core.wire.reports import read_reports
from tercet_server.api import ingest, schemas
from tercet_server.api.access import identify, services_of
from tercet_server.api.body import parse_object
from tercet_server.api.metering import Meter
from tercet_server.api.requests import BATCH_SCHEMA
from tercet_server.api.responses import json_response
from tercet_server.limits import MAX_BATCH_BYTES, MAX_BATCH_REPORTS
from tercet_server.problems import Reason, Refusal, other_fingerprint
from tercet_server.services import Services
from tercet_server.storage.reports import Batch, all_stored
from tercet_server.storage.slices import Slice
from tercet_server.storage.tokens import Token


class _Envelope(NamedTuple):
    fingerprint: str
    round: str | None
    segment: dict[str, str | None] | None


router = ingest.router("reports")
_FIELDS = (*_Envelope._fields, "reports")
_BACKLOG_RETRY_SECONDS = 5


@router.post(
    "/v1/collections/{id}/reports",
    response_model=schemas.Receipt,
    operation_id="submit_reports",
    openapi_extra=ingest.described(BATCH_SCHEMA),
)
async def submit_reports(request: Request) -> Response:
    """Store a batch whole or not at all, and answer once it is durable."""
    services, collection_id = services_of(request), request.path_params["id"]
    token = await identify(request)
    exempt = token is not None and token.covers(collection_id)
    with Meter(request, exempt=exempt) as meter:
        body = await meter.read(MAX_BATCH_BYTES)
        envelope, reports = _parse(body)
        meter.take(len(reports))
        if not exempt and services.upkeep.is_backlogged(collection_id):
            _shed_if_heavy(services, request, len(reports))
        # A remembered revision with this fingerprint is the right one; the transaction checks
        # that the collection still has it.
        terms = services.catalog.last_seen(collection_id, envelope.fingerprint)
        if terms is None:
            del reports  # The parsed form is many times larger, so it is never held while waiting.
            find = services.catalog.terms
            terms = await run_in_threadpool(find, collection_id, envelope.fingerprint)
            _admit(terms, token, envelope.fingerprint)
            reports = _parse(body)[1]
        else:
            _admit(terms, token, envelope.fingerprint)
        batch = Batch(*read_reports(terms.encoding, reports))
        del reports
    accepted = await _store(services, terms, envelope, batch)
    return json_response({"accepted": accepted, "duplicates": len(batch.ids) - accepted})


def _shed_if_heavy(services: Services, request: Request, reports: int) -> None:
    """Devices send a report or two, and go on being served while counting is far behind."""
    try:
        services.backlog_limit.take(request.client.host if request.client else "", reports)
    except Refusal:
        detail = "this collection has too many reports waiting to be counted; try again"
        raise Refusal(Reason.OVERLOADED, detail, retry_after=_BACKLOG_RETRY_SECONDS) from None


def _admit(terms: Terms, token: Token | None, fingerprint: str) -> None:
    ingest.check_token(terms, token)
    if terms.fingerprint != fingerprint:
        raise other_fingerprint()


def _parse(raw: bytearray) -> tuple[_Envelope, list[object]]:
    body = parse_object(raw)
    fingerprint, round_name, segment, reports = map(body.get, _FIELDS)
    if body.keys() - _FIELDS:
        problem = checks.describe_fields(body, _FIELDS)
    elif not isinstance(fingerprint, str):
        problem = "fingerprint must be the spec's fingerprint, as a string"
    elif round_name is not None and not ingest.is_round(round_name):
        problem = ingest.ROUND_PROBLEM
    elif not ingest.is_segment(segment):
        problem = ingest.SEGMENT_PROBLEM
    elif not isinstance(reports, list):
        problem = "reports must be a list"
    elif len(reports) > MAX_BATCH_REPORTS:
        detail = f"a batch may hold {MAX_BATCH_REPORTS:,} reports at most"
        raise Refusal(Reason.BATCH_TOO_LARGE, detail)
    else:
        return _Envelope(fingerprint, round_name, segment), reports
    raise Refusal(Reason.INVALID_REQUEST, problem)


async def _store(services: Services, terms: Terms, envelope: _Envelope, batch: Batch) -> int:
    segment = terms.segment_name(envelope.segment)
    where = Slice(terms.id, envelope.round or "", terms.revision, segment)
    try:
        ingest.check_round(terms, envelope.round, services.clock())
        return await services.intake.submit(terms, where, batch)
    except Refusal as refusal:
        # A client whose acknowledgement was lost must hear that its reports did count.
        ended = refusal.reason in (Reason.COLLECTION_CLOSED, Reason.ROUND_CLOSED)
        if not (ended and batch.ids):
            raise
        if not await run_in_threadpool(all_stored, services.database, terms.id, batch.ids):
            raise
        services.metrics.duplicates.inc(len(batch.ids))
        return 0
