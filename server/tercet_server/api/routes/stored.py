"""What is stored: how many reports each round and segment has, and the reports themselves."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import orjson
from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from tercet_core.specs.rounds import round_at
from tercet_core.specs.segments import OTHER, values_of
from tercet_server.api import figures, queries
from tercet_server.api.access import services_of
from tercet_server.api.analyses import analysis_router, download
from tercet_server.api.requests import StrictQuery
from tercet_server.api.responses import IGNORED, json_response
from tercet_server.api.scoping import open_scope
from tercet_server.results.turnout import suggested_round
from tercet_server.storage import export
from tercet_server.storage.retention import days_kept, oldest_kept_round
from tercet_server.storage.slices import Slice

router = analysis_router()
_JSON_LINES = "application/x-ndjson"


@router.get("/rounds", response_model=figures.Rounds)
def list_rounds(
    request: Request, id: str, query: Annotated[queries.RoundsQuery, Query()]
) -> Response:
    """The rounds that have reports, oldest first; none for a collection without a period."""
    with open_scope(request, id, query) as scope:
        # The first release had no segments, and passed over this parameter.
        ignored = bool(query.segment) and not scope.terms.known_segments
        if ignored:
            scope = replace(scope, asked_segments=())
        counts = {name: reports for name, reports in scope.rounds.items() if name}
    period = scope.terms.period
    document = {
        "period": period,
        "current": period and round_at(period, scope.now),
        "suggested": suggested_round(counts, scope.takes_reports),
        "rounds": [{"round": name, "reports": reports} for name, reports in counts.items()],
    }
    return json_response(document, headers=IGNORED if ignored else None)


@router.get("/segments", response_model=figures.Segments)
def list_segments(
    request: Request, id: str, query: Annotated[queries.SegmentsQuery, Query()]
) -> Response:
    """Each label's values, with the number of reports that have them."""
    counts: Counter[tuple[str, str]] = Counter()
    with open_scope(request, id, query) as scope:
        for segment, reports in scope.segment_reports.items():
            values = values_of(segment)
            for label in scope.terms.known_segments:
                counts[label, values.get(label, OTHER)] += reports
    listed = {}
    for label, declared in scope.terms.known_segments.items():
        with_other = dict.fromkeys((*declared, OTHER))
        listed[label] = [{"value": value, "reports": counts[label, value]} for value in with_other]
    return json_response({"segments": listed})


class RetentionQuery(StrictQuery):
    """Settings to try. One that is left out stays as it is."""

    retention_days: int | None = None
    grace_hours: int | None = None


class Retention(BaseModel):
    """`days` is how long reports really stay after their round: never less than the grace."""

    days: int | None
    reports_to_delete: int


@router.get("/retention", response_model=Retention)
def get_retention(request: Request, id: str, query: Annotated[RetentionQuery, Query()]) -> Response:
    """How many stored reports these time limits would delete at once. Nothing is changed."""
    with open_scope(request, id, query) as scope:
        terms = scope.terms.revised(**query.model_dump(exclude_none=True))
        first = scope.snapshot.collection.purged_before
        oldest_kept = oldest_kept_round(terms, scope.now) or ""
        due = sum(count for name, count in scope.rounds.items() if first <= name < oldest_kept)
    return json_response({"days": days_kept(terms), "reports_to_delete": due})


@router.get(
    "/export", response_class=StreamingResponse, responses={200: {"content": {_JSON_LINES: {}}}}
)
def export_reports(
    request: Request, id: str, query: Annotated[queries.ScopeQuery, Query()]
) -> Response:
    """The sanitised reports as they were sent, one per line, by id."""
    catalog = services_of(request).catalog
    with open_scope(request, id, query) as scope:
        collection, wanted = scope.snapshot.collection, scope.selection

    def lines() -> Iterator[bytes]:
        for page in export.pages(catalog, collection, wanted):
            yield b"".join(orjson.dumps(_line(*filed)) + b"\n" for filed in page)

    return download(lines(), f"{id}.jsonl", _JSON_LINES)


def _line(where: Slice, report: dict[str, Any]) -> dict[str, Any]:
    line = {"id": report["id"], "round": where.round or None}
    if where.revision > 1:
        line["revision"] = where.revision
    if where.segment:
        line["segment"] = values_of(where.segment)
    return line | report
