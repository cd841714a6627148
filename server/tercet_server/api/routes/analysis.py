"""What analysts read: estimates, the graph, sizes and series."""

from collections import defaultdict
from typing import Annotated

import numpy as np
from fastapi import Query, Request, Response

from tercet_core import estimation
from tercet_core.arrays import Floats, Ints
from tercet_core.planner import reports_needed
from tercet_core.specs.terms import Part
from tercet_server.api import figures, queries
from tercet_server.api.access import services_of
from tercet_server.api.analyses import analysis_router, csv_download, json_stream
from tercet_server.api.responses import json_response
from tercet_server.api.scoping import open_scope
from tercet_server.results import causes, coverage, documents, notes
from tercet_server.results.scope import period_of
from tercet_server.results.selection import ordered, position_of, select
from tercet_server.results.table import estimates_csv

router = analysis_router()
_SERIES_ROUNDS = 60


@router.get(
    "/estimates", response_model=figures.Estimates, responses={200: {"content": {"text/csv": {}}}}
)
def get_estimates(
    request: Request, id: str, query: Annotated[queries.EstimatesQuery, Query()]
) -> Response:
    services, confidence = services_of(request), query.confidence
    with open_scope(request, id, query) as scope:
        terms, keys, count = scope.terms, scope.snapshot.keys, scope.key_count
        found = services.estimates.get(
            (scope.marker, confidence),
            count,
            lambda: estimation.estimate_parts(terms, scope.parts(), confidence, count),
        )
        needed = reports_needed(terms, found)
        head = documents.heading(
            scope,
            confidence,
            found.covers,
            notes.on_the_cap(found.covers, scope),
            notes.on_pooling(scope),
            notes.on_filling(scope),
            notes.on_turnout(scope),
            notes.on_counting(scope),
            notes.on_keys(scope, found),
            causes.on_first_band(scope, found.typical_is_bound),
            causes.on_first_spec(scope),
            notes.on_shortage(needed) if count and not scope.snapshot.counting else (),
        )
    allowed = None if query.significant is None else found.significant == query.significant
    chosen = select(keys, query.key, query.search, allowed)
    chosen = ordered(keys, chosen, query.sort, _sort_columns(found))
    head |= {
        "reports_needed": needed,
        "significant_keys": int(found.significant.sum()),
        "total": chosen.size,
    }
    page = chosen[query.offset :][: query.limit]
    rows = documents.named_rows(keys.names, documents.estimate_columns(found), page)
    if query.format == "csv":
        return csv_download(estimates_csv(head, rows), id, bom=query.bom)
    return json_stream(documents.streamed(head, "estimates", rows))


def _sort_columns(found: estimation.Estimates) -> dict[str, Floats | Ints]:
    assert found.ranking
    columns: dict[str, Floats | Ints] = {"rank": found.ranking.place}
    for name in ("degree", "frequency", "weight", "mean", "typical", "median"):
        if figure := getattr(found, name):
            columns[name] = figure.estimate
    return columns


@router.get("/graph", response_model=figures.Graph)
def get_graph(
    request: Request, id: str, query: Annotated[queries.FiguresQuery, Query()]
) -> Response:
    with open_scope(request, id, query) as scope:
        count = scope.key_count
        graph = estimation.estimate_graph_parts(
            scope.terms, scope.parts(), query.confidence, count, len(scope.rounds)
        )
        head = documents.heading(
            scope,
            query.confidence,
            graph.covers,
            notes.on_the_cap(graph.covers, scope),
            notes.on_pooling(scope),
            notes.on_filling(scope),
            notes.on_counting(scope),
        )
    return json_response(head | {"keys": count} | documents.plain(graph))


@router.get("/sizes", response_model=figures.Sizes)
def get_sizes(
    request: Request, id: str, query: Annotated[queries.FiguresQuery, Query()]
) -> Response:
    """How many pairs participants hold, where the size question is asked."""
    with open_scope(request, id, query) as scope:
        found = estimation.estimate_sizes(scope.parts(range(0)), query.confidence)
        head = documents.heading(
            scope,
            query.confidence,
            estimation.ALL_PAIRS,
            notes.on_pooling(scope),
            notes.on_filling(scope),
        )
    if found is None:
        head["notes"].append(
            "No participant has answered the size question. It is asked where max_pairs is auto."
        )
        return json_response(
            head | {"answers": 0, "sizes": [], "above_cap": None, "most_lost": None}
        )
    columns = {"size": found.sizes, "more_than": found.more_than}
    head |= {
        "answers": found.answers,
        "sizes": documents.records(columns, np.arange(found.sizes.size)),
        "above_cap": documents.plain(found.above_cap),
        "most_lost": documents.plain(found.most_lost),
    }
    return json_response(head)


@router.get("/series", response_model=figures.Series)
def get_series(
    request: Request, id: str, query: Annotated[queries.SeriesQuery, Query()]
) -> Response:
    """One key's estimates in each round that has reports, oldest first."""
    limit = query.limit or (None if query.round else _SERIES_ROUNDS)
    with open_scope(request, id, query) as asked:
        period = period_of(asked.terms)
        position = position_of(asked.snapshot.keys, query.name)
        scope = asked.latest(limit) if limit else asked
        parts: dict[str, list[Part]] = defaultdict(list)
        for name, part in scope.round_parts(range(position, position + 1)):
            parts[name].append(part)
        names = list(scope.rounds)
        cap_changes, partial = causes.cap_changes(scope), scope.partial_rounds
        heard_from = [coverage.heard_from_in(scope, [name]) for name in names]
        found = estimation.estimate_series(
            scope.terms, [parts[name] for name in names], query.confidence, scope.key_count
        )
        head = documents.heading(
            scope,
            query.confidence,
            found.covers,
            notes.on_the_cap(found.covers, scope),
            notes.on_filling(scope),
            notes.on_turnout(scope),
            notes.on_counting(scope),
            causes.on_cap_changes(cap_changes),
            causes.on_first_band(scope, found.typical_is_bound),
            causes.on_late_reporters(scope),
            causes.on_first_spec(scope),
        )
    columns = {
        "round": np.array(names, dtype=object),
        "provisional": np.array([name in scope.filling_rounds for name in names]),
        "cap_changed": np.array([name in cap_changes for name in names]),
        "partial": np.array([name in partial for name in names]),
        "heard_from": np.array(heard_from, dtype=object),
        **documents.estimate_columns(found),
    }
    head |= {
        "round": ",".join(query.round) or None,
        # Each point is one round's, so nothing is pooled.
        "unit": "participants",
        "key": query.name,
        "period": period,
        "series": documents.records(columns, np.arange(len(names))),
    }
    return json_response(head)
