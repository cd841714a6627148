"""The answers to a collection's questions."""

from typing import Annotated

import numpy as np
from fastapi import Query, Request, Response

from tercet_core import estimation
from tercet_core.estimation.pooling import pool_keys
from tercet_core.estimation.questions import estimate_conversion, question_parts
from tercet_core.specs.terms import Part
from tercet_server.api import figures, queries
from tercet_server.api.analyses import analysis_router
from tercet_server.api.responses import json_response
from tercet_server.api.scoping import open_scope
from tercet_server.results import asking, documents, notes
from tercet_server.results.documents import Document
from tercet_server.results.scope import Scope

router = analysis_router()
_ONLY_COLUMN = np.arange(1)


class Question(figures.Figures):
    """`reports` are those under a spec that asks it, of which `answers` answered it."""

    name: str
    keys: list[str]
    among: str | None
    asked: bool
    partial: bool
    answers: int
    conversion: figures.Mean | None


class Questions(figures.Heading):
    question_share: float
    questions: list[Question]


@router.get("/questions", response_model=Questions)
def get_questions(
    request: Request, id: str, query: Annotated[queries.FiguresQuery, Query()]
) -> Response:
    """Those that are asked now, and then those that have ended."""
    confidence = query.confidence
    with open_scope(request, id, query) as scope:
        asked_now = scope.terms.questions.names if scope.terms.questions else []
        names = dict.fromkeys([*asked_now, *scope.snapshot.questions])
        views = {name: scope.of_question(name) for name in names}
        parts = list(scope.parts(range(0)))
        listed = [
            {"name": name, "asked": name in asked_now}
            | _answer(view, name, parts, query.confidence)
            for name, view in views.items()
        ]
        head = documents.heading(
            scope,
            confidence,
            estimation.ALL_PAIRS,
            notes.on_pooling(scope),
            notes.on_filling(scope),
            notes.on_turnout(scope),
            *map(asking.on_partial_rounds, views.values()),
        )
        share = scope.snapshot.collection.question_share
    return json_response(head | {"question_share": share, "questions": listed})


def _answer(view: Scope, name: str, parts: list[Part], confidence: float) -> Document:
    """`parts` are the whole collection's, read once for all questions."""
    definition = view.snapshot.whole.questions[name]
    own = list(question_parts(parts, name))
    found = estimation.estimate_parts(view.terms, own, confidence, ranked=False)
    conversion = None
    if among := definition.get("among"):
        revisions = {terms.revision for terms, _ in own}
        same = question_parts((part for part in parts if part.terms.revision in revisions), among)
        pools = pool_keys(view.terms, same, 1), pool_keys(view.terms, own, 1)
        conversion = estimate_conversion(*pools, confidence)
    columns = documents.estimate_columns(found) | {"conversion": conversion}
    return {
        "keys": definition["keys"],
        "among": among,
        "partial": bool(view.partial_rounds),
        "answers": sum(tally.pair_reports for _, tally in own),
        **documents.records(columns, _ONLY_COLUMN)[0],
    }
