"""What changed over the latest rounds, or since a release."""

from typing import Annotated, Literal

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from tercet_core import ParameterError
from tercet_core.estimation.comparison import HISTORY, WINDOW, Caveats, Changes, Look, find_changes
from tercet_core.estimation.comparison.discoveries import FOR_QUESTIONS
from tercet_core.specs.rounds import Period, round_span
from tercet_server.api import figures, queries
from tercet_server.api.access import services_of
from tercet_server.api.analyses import analysis_router
from tercet_server.api.responses import json_response
from tercet_server.api.scoping import open_scope
from tercet_server.results import causes, caveats, documents, history, notes
from tercet_server.results.digest import Digest, summary
from tercet_server.results.documents import Document
from tercet_server.results.headlines import headlines
from tercet_server.results.scope import Scope, period_of

router = analysis_router()


class ChangesQuery(queries.FiguresQuery):
    release: str | None = Field(None, description="Compare from this round on with those before")


class KeyChange(BaseModel):
    """`estimate`, `low` and `high` are of after minus before."""

    key: str
    figure: Literal["frequency", "mean", "typical"]
    since: str
    before: float
    after: float
    estimate: float
    low: float
    high: float
    provisional: bool
    new: bool
    firm: bool
    back_to_usual: bool
    gradual: bool
    text: str = Field(description="What follows the key's name")
    marks: list[str] = Field(description="Such as new, firm or borderline")


class QuestionChange(KeyChange):
    question: str


class ComparedRounds(BaseModel):
    after: list[str]
    before: list[str]
    smallest_change: float | None


class ChangeList(figures.Heading):
    period: Period
    release: str | None
    headlines: list[str]
    summary: str
    changes: list[KeyChange]
    question_changes: list[QuestionChange]
    smallest_change: float | None
    rounds_needed: int | None
    sensitivity: str
    looks: list[ComparedRounds]


@router.get("/changes", response_model=ChangeList)
def get_changes(request: Request, id: str, query: Annotated[ChangesQuery, Query()]) -> Response:
    """The changes that stand out, each with its first round, and how small a one would have."""
    release = query.release
    with open_scope(request, id, query) as asked:
        period = period_of(asked.terms)
        of_keys, of_questions = _digests(request, asked, query)
        scope, found = of_keys.scope, of_keys.found
        worst = Caveats.worst([look.caveats for look in found.looks])
        head = documents.heading(
            scope,
            query.confidence,
            worst.covers,
            caveats.on_comparing(scope, worst, is_filling=of_keys.is_provisional),
            caveats.on_changes(scope, found),
            causes.on_late_reporters(scope) if found.changes else (),
            causes.on_first_spec(scope),
            notes.on_counting(scope),
        )
        rows = list(of_keys.rows())
        question_rows = [
            row | {"question": row["key"]} for digest in of_questions for row in digest.rows()
        ]
        question_rows.sort(key=lambda row: not row["new"])
        news = headlines(scope if release else asked, found.rounds)
        head |= {
            "headlines": [*news, *of_keys.on_later_steps()],
            "summary": summary(of_keys, rows, question_rows),
        }
    smallest = [look.sensitivity.smallest_change for look in found.looks if look.sensitivity]
    head |= {
        "round": ",".join(query.round) or None,
        "release": release,
        "changes": rows,
        "question_changes": question_rows,
        "smallest_change": min(smallest, default=None),
        "rounds_needed": found.rounds_needed,
        "sensitivity": caveats.what_changes_could_show(found, period, release),
        "looks": [_described(look) for look in found.looks],
    }
    return json_response(head)


def _digests(request: Request, asked: Scope, query: ChangesQuery) -> tuple[Digest, list[Digest]]:
    """Of the keys, and of each question. Together they invent no more than the keys alone would."""
    release, confidence = query.release, query.confidence
    scope = asked.latest(HISTORY + 1) if release is None else _around(asked, release)

    def search(own: Scope, share: float) -> Changes:
        is_filling = any(map(own.takes_reports, own.rounds))
        # A question is asked to learn of a change soon.
        eager = own.snapshot.question is not None

        def compute() -> Changes:
            rounds = history.history(own, with_ages=is_filling)
            return find_changes(
                own.terms, rounds, confidence, own.key_count, release, share=share, eager=eager
            )

        name = "changes", history.marker(own), confidence, release, share
        return services_of(request).estimates.get(name, own.key_count, compute)

    views = _questions_in(scope)
    found = search(scope, 1 - FOR_QUESTIONS if views else 1)
    # A release's look stops growing, and a question may have ended.
    is_frozen = release is not None and max(asked.rounds, default="") not in scope.rounds
    latest = found.looks[0].after[-1].name if found.looks and not is_frozen else None
    of_questions = [
        Digest(view, search(view, FOR_QUESTIONS / len(views)), release, latest) for view in views
    ]
    return Digest(scope, found, release, latest), of_questions


def _questions_in(scope: Scope) -> list[Scope]:
    """Those with rounds to compare, if they were asked in one of the last two."""
    latest = list(scope.rounds)[-2:]
    revisions = {revision for name, revision in scope.revision_reports if name in latest}
    asked = (scope.snapshot.terms(revision).questions for revision in sorted(revisions))
    names = dict.fromkeys(name for questions in asked if questions for name in questions.names)
    views = (scope.of_question(name, whole_rounds=True) for name in names)
    return [view for view in views if len(view.rounds) > 1]


def _around(scope: Scope, release: str) -> Scope:
    try:
        round_span(period_of(scope.terms), release)
    except ParameterError as error:
        raise ParameterError(f"release is the first round that has it: {error}") from None
    before = [name for name in scope.rounds if name < release][-WINDOW:]
    after = [name for name in scope.rounds if name >= release][:WINDOW]
    return scope.in_rounds(before + after) if before or after else scope


def _described(look: Look) -> Document:
    return {
        "after": [one.name for one in look.after],
        "before": [one.name for one in look.before],
        "smallest_change": look.sensitivity.smallest_change if look.sensitivity else None,
    }
