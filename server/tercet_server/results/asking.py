"""What figures must be read with where questions are asked."""

import math
from collections.abc import Iterator

from tercet_server.results.scope import Scope

# Fewer answers than this share of those expected are worth a note, once chance cannot explain it.
_MOST_ANSWER = 0.9
_STANDARD_ERRORS = 4
_NAMED_AT_MOST = 3


def on_partial_rounds(scope: Scope) -> Iterator[str]:
    if not (names := scope.partial_rounds):
        return
    note = f"Only the early or the late reporters were asked “{scope.snapshot.question}”"
    if scope.terms.period:
        earlier = " and earlier" if len(names) > _NAMED_AT_MOST else ""
        note += f" in {', '.join(names[-_NAMED_AT_MOST:])}{earlier}"
    note += ". They are no fair sample, since keen users report first."
    if scope.terms.period:
        note += " Comparisons leave such rounds out."
    if _first_spec_lingers(scope, names):
        note += " If old devices keep to the first spec, skip_first_spec leaves those out instead."
    yield note


def _first_spec_lingers(scope: Scope, names: list[str]) -> bool:
    """Its reports come round after round, and not only until the question began."""
    reports = scope.snapshot.whole.reports(scope.selection)
    return sum((name, 1) in reports for name in names) > 1


def on_missing_answers(scope: Scope) -> Iterator[str]:
    """A device whose SDK knows nothing of questions sends its usual report."""
    whole = scope.snapshot.whole
    revisions = {revision for _, revision in scope.revision_reports}
    if not any(whole.terms(revision).questions for revision in revisions):
        return
    answers, expected = 0, 0.0
    for terms, tally in whole.parts(scope.selection, range(0)):
        if terms.questions and terms.revision in revisions:
            answers += int(tally.question_counts.sum())
            expected += terms.questions.share * (tally.reports - int(tally.answers.sum()))
    if answers < min(_MOST_ANSWER * expected, expected - _STANDARD_ERRORS * math.sqrt(expected)):
        yield (
            f"Only about {answers / expected:.0%} of the devices that should have answered a "
            "question did. The others probably have an older SDK. So the answers describe those "
            "with a newer one, and the other figures lean towards those without."
        )
