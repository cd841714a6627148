"""Results as JSON. orjson writes NaN as null, which is how unknown figures are served."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import orjson

from tercet_core.arrays import Ints
from tercet_core.estimation import Covers, Estimates
from tercet_server.results import asking, coverage, wording
from tercet_server.results.notes import Background
from tercet_server.results.scope import Scope

Document = dict[str, Any]
_ROWS_AT_ONCE = 500
_PER_KEY = ("degree", "frequency", "weight", "mean", "significant", "smoothed")
_PER_KEY_WITH_WEIGHTS = (
    "typical",
    "typical_is_bound",
    "median",
    "banded_reports",
    "weight_informative",
)


def described(scope: Scope) -> Document:
    """Which reports some figures come from."""
    return {
        "reports": scope.reports,
        "round": ",".join(scope.asked_rounds) or None,
        "rounds": [name for name in scope.rounds if name],
        "segment": list(scope.asked_segments),
        "unit": "person-rounds" if len(scope.rounds) > 1 else "participants",
        "provisional": scope.provisional,
        "heard_from": coverage.heard_from(scope),
        "skip_first_spec": scope.skip_first_spec,
    }


def heading(scope: Scope, confidence: float, covers: Covers, *notes: Iterable[str]) -> Document:
    """What every set of figures must be read with. The mechanism and the cap are today's."""
    terms, collection = scope.terms, scope.snapshot.collection
    on_asking = asking.on_partial_rounds(scope), asking.on_missing_answers(scope)
    notes = (*notes, *on_asking, coverage.on_missing_users(scope))
    said = list(dict.fromkeys(note for group in notes for note in group))
    head = described(scope) | {
        "kind": wording.kind_of(scope.snapshot.whole.collection),
        "question": scope.snapshot.question,
        "period": terms.period,
        "key_count": collection.key_count,
        "title": collection.title,
        "key_noun": collection.key_noun,
        "weight_unit": weight_unit(scope),
        "weights": terms.weights,
        "banded": terms.bands is not None,
        "effective_epsilon": terms.epsilon,
        "confidence": confidence,
        "mechanism": terms.mechanism.name,
        "reveals_key": terms.reveals_key,
        "weight_range": terms.weight_range if terms.weights else None,
        "max_pairs": terms.mechanism.max_pairs,
        "covers": covers,
        "counting": scope.snapshot.counting,
        "notes": said,
    }
    head["wording"] = {
        "labels": wording.labels(head),
        "meanings": wording.meanings(head),
        "background": [note for note in said if isinstance(note, Background)],
    }
    return head


def weight_unit(scope: Scope) -> str | None:
    return scope.snapshot.collection.unit if scope.terms.weights else None


def estimate_columns(estimates: Estimates) -> Document:
    columns = {"reports": estimates.key_reports}
    columns |= {name: getattr(estimates, name) for name in (*_PER_KEY, *_PER_KEY_WITH_WEIGHTS)}
    optional = {"shares": estimates.shares, "rank": estimates.ranking}
    return columns | {name: value for name, value in optional.items() if value}


def records(columns: Any, chosen: Ints) -> list[Any]:
    """Turn nested columns into one nested record for each chosen entry."""
    if columns is None:
        return [None] * chosen.size
    if isinstance(columns, np.ndarray):
        return list(columns[chosen].tolist())
    parts = columns if isinstance(columns, dict) else vars(columns)
    inner = [records(part, chosen) for part in parts.values()]
    return [dict(zip(parts, row, strict=True)) for row in zip(*inner, strict=True)]


def named_rows(names: Sequence[str], columns: Document, chosen: Ints) -> Iterator[list[Document]]:
    """The rows a few at a time, so that a wide collection is never held as objects all at once."""
    for start in range(0, chosen.size, _ROWS_AT_ONCE):
        part = chosen[start : start + _ROWS_AT_ONCE]
        rows = zip(part.tolist(), records(columns, part), strict=True)
        yield [{"key": names[index], **row} for index, row in rows]


def streamed(head: Mapping[str, Any], name: str, rows: Iterable[list[Document]]) -> Iterator[bytes]:
    """The heading, with the rows as one more member."""
    yield orjson.dumps({**head, name: []}).removesuffix(b"]}")
    separator = b""
    for part in rows:
        yield separator + orjson.dumps(part).removeprefix(b"[").removesuffix(b"]")
        separator = b","
    yield b"]}"


def plain(figures: Any) -> Any:
    """Nested figures that are each a single value."""
    if is_dataclass(figures):
        return {field.name: plain(getattr(figures, field.name)) for field in fields(figures)}
    return None if figures is None else np.asarray(figures).item()
