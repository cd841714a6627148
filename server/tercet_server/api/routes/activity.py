"""How many devices are in use, and whether they come back."""

from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import BaseModel

from tercet_core.specs.rounds import Period
from tercet_server.api import queries
from tercet_server.api.analyses import analysis_router, csv_download
from tercet_server.api.responses import json_response
from tercet_server.api.scoping import open_scope
from tercet_server.results import coverage
from tercet_server.results.activity import Activity, ActivityScope
from tercet_server.results.documents import Document
from tercet_server.results.table import csv_table

router = analysis_router()


class ActivityQuery(queries.ScopeQuery, queries.DatesQuery, queries.CsvQuery):
    pass


class ActiveRound(BaseModel):
    round: str
    round_start: str
    active: int
    new: int
    returned: int
    reports: int
    heard_from: float
    provisional: bool


class Cohort(BaseModel):
    """`retained` starts one round after the cohort's own."""

    round: str
    new: int
    retained: list[float]


class ActivityResult(BaseModel):
    title: str | None
    period: Period
    segment: list[str]
    notes: list[str]
    provisional_from: str | None
    rounds: list[ActiveRound]
    distinct: int | None
    retention: list[Cohort]


@router.get(
    "/activity", response_model=ActivityResult, responses={200: {"content": {"text/csv": {}}}}
)
def get_activity(request: Request, id: str, query: Annotated[ActivityQuery, Query()]) -> Response:
    """Exact counts of devices in each round that has check-ins, oldest first."""
    with open_scope(request, id, query, ActivityScope) as scope:
        activity = Activity(scope)
        document = {
            "title": scope.snapshot.collection.title,
            "period": scope.terms.period,
            "segment": query.segment,
            "notes": [*activity.notes(), *coverage.on_missing_users(scope)],
            "provisional_from": activity.provisional_from(),
            "rounds": activity.rounds(),
            "distinct": activity.distinct,
            "retention": activity.retention(),
        }
    if query.format == "csv":
        return csv_download(csv_table(*_flat(document)), f"{id}-activity", bom=query.bom)
    return json_response(document)


def _flat(document: Document) -> tuple[list[str], list[list[Document]]]:
    """The columns and the rows. A round's row also has its cohort's retention."""
    retained = {cohort["round"]: cohort["retained"] for cohort in document["retention"]}
    longest = max(map(len, retained.values()), default=0)
    later = [f"retained_{age}" for age in range(1, longest + 1)]
    segment = {"segment": ",".join(document["segment"]) or None}
    rows = [
        row | segment | dict(zip(later, retained.get(row["round"], ()), strict=False))
        for row in document["rounds"]
    ]
    return [*ActiveRound.model_fields, "segment", *later], [rows]
