"""Tidy rows for other tools."""

from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field

from tercet_core.limits import MAX_LABELS
from tercet_server.api import figures, queries
from tercet_server.api.analyses import analysis_router, csv_download, json_stream
from tercet_server.api.scoping import open_scope
from tercet_server.results import causes, documents, notes
from tercet_server.results.selection import select
from tercet_server.results.table import applicable, csv_table
from tercet_server.results.tidy import TidyTable

router = analysis_router()


class TableQuery(queries.FiguresQuery, queries.DatesQuery, queries.CsvQuery, queries.QuestionQuery):
    key: queries.Keys = Field([])
    by: list[str] = Field([], max_length=MAX_LABELS, description="A label; may be repeated")


class Table(figures.Heading):
    by: list[str]
    rows: list[dict[str, str | float | bool | None]]


@router.get("/table", response_model=Table, responses={200: {"content": {"text/csv": {}}}})
def get_table(request: Request, id: str, query: Annotated[TableQuery, Query()]) -> Response:
    """One row for each round and key, and for each value of the labels in `by`."""
    by = list(dict.fromkeys(query.by))
    with open_scope(request, id, query) as scope:
        chosen = select(scope.snapshot.keys, query.key)
        table = TidyTable(scope, by, chosen, query.confidence)
        head = documents.heading(
            scope,
            query.confidence,
            table.covers,
            notes.on_the_cap(table.covers, scope),
            notes.on_filling(scope),
            notes.on_turnout(scope),
            notes.on_counting(scope),
            causes.on_cap_changes(causes.cap_changes(scope)),
            causes.on_late_reporters(scope),
            causes.on_first_spec(scope),
        )
    if query.format == "csv":
        columns = applicable(table.columns, head)
        return csv_download(csv_table(columns, table.rows()), f"{id}-table", bom=query.bom)
    # Each row is one round's, so nothing is pooled.
    head |= {"unit": "participants", "by": by}
    return json_stream(documents.streamed(head, "rows", table.rows()))
