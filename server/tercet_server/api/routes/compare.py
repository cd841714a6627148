"""The differences between two rounds, two segments or two keys."""

from collections.abc import Iterator
from typing import Annotated, get_args

import numpy as np
from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from tercet_core import ParameterError
from tercet_core.estimation import comparison
from tercet_core.estimation.comparison.gaps import FigureName
from tercet_server.api import figures, queries
from tercet_server.api.access import services_of
from tercet_server.api.analyses import analysis_router, json_stream
from tercet_server.api.scoping import open_scope
from tercet_server.results import asking, causes, caveats, documents, history, notes
from tercet_server.results.documents import Document
from tercet_server.results.scope import Scope
from tercet_server.results.selection import ordered, select, two_positions
from tercet_server.storage.collections.keys import KeyList

router = analysis_router()


class CompareQuery(queries.KeysPageQuery, queries.QuestionQuery):
    versus_round: queries.Rounds = Field([])
    versus_segment: queries.Segments = Field([])
    versus_key: str | None = None
    sort: str | None = Field(None, pattern="^-?(key|evidence|frequency|mean|typical)$")


class Difference(BaseModel):
    """The first side minus the second."""

    estimate: float | None
    low: float
    high: float
    significant: bool
    firm: bool
    first: float | None
    second: float | None


class KeyDifference(BaseModel):
    key: str
    versus_key: str | None = None
    frequency: Difference
    mean: Difference | None
    typical: Difference | None
    conversion: Difference | None


class Side(figures.Chosen):
    key: str | None


class Comparison(figures.Heading):
    question: str | None
    first: Side
    second: Side
    significant_keys: int
    smallest_change: float | None
    rounds_needed: int | None
    sensitivity: str
    total: int
    differences: list[KeyDifference]


@router.get("/compare", response_model=Comparison)
def compare(request: Request, id: str, query: Annotated[CompareQuery, Query()]) -> Response:
    """The first side minus the second: two rounds or ranges, two segments, or two keys."""
    if bool(query.versus_round or query.versus_segment) == (query.versus_key is not None):
        raise ParameterError("give either versus_key, or versus_round or versus_segment")
    if query.question is not None and query.versus_key is not None:
        raise ParameterError("a question is compared between rounds or segments, not with a key")
    confidence = query.confidence
    with open_scope(request, id, query, whole_rounds=True) as first:
        keys, count = first.snapshot.keys, first.key_count
        if query.versus_key is None:
            second = first.versus(query.versus_round, query.versus_segment)
            # Keys that were named beforehand need not pay for the tests of all the others.
            named = select(keys, query.key).tolist() if query.key else []
            name = history.marker(first), history.marker(second), confidence, *named
            cache = services_of(request).estimates
            found = cache.get(name, count, lambda: _between(first, second, confidence, named))
            if named:
                keys = KeyList(tuple(keys.names[position] for position in named))
        else:
            second = first
            one, other = two_positions(keys, query.key, query.versus_key)
            people = max(first.rounds.values(), default=0)
            found = comparison.compare_keys(
                first.terms, first.parts(), one, other, confidence, count, people
            )
            # The answer has one row, under the first key's name.
            keys = KeyList((query.key[0],))
        head = _heading(first, second, found, query)
    return _page(head, keys, found, query)


def _heading(
    first: Scope, second: Scope, found: comparison.Differences, query: CompareQuery
) -> Document:
    by_age = _needs_ages(first, second)
    head = documents.heading(
        first,
        query.confidence,
        found.covers,
        notes.on_the_cap(found.covers, first, second),
        notes.on_pooling(first, second),
        () if by_age else notes.on_filling(first, second),
        caveats.on_comparing(first, found.caveats, is_filling=by_age),
        notes.on_turnout(first, second),
        causes.on_late_reporters(first, second) if _rounds_differ(first, second) else (),
        causes.on_first_spec(first, second),
        causes.on_first_band(first, found.typical_is_bound),
        notes.on_counting(first),
        *map(asking.on_partial_rounds, (first, second)),
        *map(asking.on_missing_answers, (first, second)),
        caveats.on_experiment(first) if query.question and query.versus_segment else (),
        _on_sides(first, second),
    )
    first_key = None if query.versus_key is None else query.key[0]
    lone_key = query.key[0] if len(query.key) == 1 and query.versus_key is None else None
    sensitivity = found.sensitivity
    needed = caveats.rounds_needed(sensitivity, first, second)
    return head | {
        "question": query.question,
        "provisional": first.provisional or second.provisional,
        "first": documents.described(first) | {"key": first_key},
        "second": documents.described(second) | {"key": query.versus_key},
        "smallest_change": sensitivity.smallest_change if sensitivity else None,
        "rounds_needed": needed,
        "sensitivity": caveats.what_a_comparison_could_show(
            sensitivity, needed, first.terms.period, lone_key
        ),
    }


def _page(
    head: Document, keys: KeyList, found: comparison.Differences, query: CompareQuery
) -> Response:
    every_figure = {name: getattr(found, name) for name in get_args(FigureName)}
    compared = [one for one in every_figure.values() if one]
    significant = np.any([one.significant for one in compared], axis=0)
    evidence = np.max([one.evidence for one in compared], axis=0)

    allowed = None if query.significant is None else significant == query.significant
    chosen = select(keys, (), query.search, allowed)
    unknown = np.full(significant.size, np.nan)
    sorts = {name: one.estimate if one else unknown for name, one in every_figure.items()}
    chosen = ordered(keys, chosen, query.sort, sorts | {"evidence": -evidence})
    page = chosen[query.offset :][: query.limit]

    columns: Document = {}
    if query.versus_key is not None:
        columns["versus_key"] = np.array([query.versus_key])
    columns |= {name: _served(one) if one else None for name, one in every_figure.items()}
    counts = {"significant_keys": int(significant.sum()), "total": chosen.size}
    rows = documents.named_rows(keys.names, columns, page)
    return json_stream(documents.streamed(head | counts, "differences", rows))


def _between(
    first: Scope, second: Scope, confidence: float, keys: list[int]
) -> comparison.Differences:
    with_ages = _needs_ages(first, second)

    def rounds_of(side: Scope) -> comparison.Rounds:
        read_among = history.history(side.among, with_ages=False).read if side.among else None
        return history.history(side, with_ages=with_ages)._replace(read_among=read_among)

    one, other = rounds_of(first), rounds_of(second)
    return comparison.compare_rounds(first.terms, one, other, confidence, first.key_count, keys)


def _rounds_differ(first: Scope, second: Scope) -> bool:
    both_have_some = bool(first.rounds and second.rounds)
    return both_have_some and first.rounds.keys() != second.rounds.keys()


def _needs_ages(first: Scope, second: Scope) -> bool:
    """Two segments of the same rounds are of one age already."""
    is_filling = any(map(first.takes_reports, first.rounds | second.rounds))
    return is_filling and _rounds_differ(first, second)


def _served(difference: comparison.Difference) -> Document:
    return {name: value for name, value in vars(difference).items() if name != "evidence"}


def _on_sides(first: Scope, second: Scope) -> Iterator[str]:
    empty = [name for name, side in (("first", first), ("second", second)) if not side.reports]
    if empty:
        yield f"There are no reports on the {' or the '.join(empty)} side to compare."
