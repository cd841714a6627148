"""Where a report and its counts are filed, and how a query chooses among those places."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from tercet_core.specs.segments import OTHER


class Slice(NamedTuple):
    """The slices of one collection sort by round first."""

    collection: str
    round: str = ""
    """Empty for a collection without a period."""
    revision: int = 1
    segment: str = ""
    """As `Terms.segment_name` gives it."""

    def values(self, number: int) -> dict[str, object]:
        """As columns. The tables know a collection by its `number`, since an id can be reused."""
        return self._asdict() | {"collection": number}

    def matches(self, table: sa.Table, number: int) -> sa.ColumnElement[bool]:
        return sa.and_(*(table.c[name] == value for name, value in self.values(number).items()))


def slice_columns(
    table: sa.Table,
) -> tuple[sa.ColumnElement[Any], sa.ColumnElement[Any], sa.ColumnElement[Any]]:
    """What tells the slices of one collection apart, in the order of `Slice`."""
    return table.c.round, table.c.revision, table.c.segment


@dataclass(frozen=True)
class Selection:
    """Some of a collection's slices."""

    rounds: tuple[tuple[str, str], ...] = ()
    """Spans, each from its first round to its last. With none, all rounds are meant."""
    segments: tuple[str, ...] = ()
    """Each is LABEL:VALUE. Values of one label are alternatives, and every label must match."""
    skipped_revisions: tuple[int, ...] = ()
    skipped_rounds: tuple[str, ...] = ()

    @classmethod
    def of_round(cls, name: str, segments: Iterable[str] = ()) -> Self:
        return cls(((name, name),), tuple(segments))

    @property
    def values_by_label(self) -> dict[str, set[str]]:
        values: dict[str, set[str]] = {}
        for text in self.segments:
            label, _, value = text.partition(":")
            values.setdefault(label, set()).add(value)
        return values

    def matches(self, table: sa.Table) -> sa.ColumnElement[bool]:
        conditions = [self.in_rounds(table), self.in_segments(table)]
        if self.skipped_revisions:
            conditions.append(table.c.revision.not_in(self.skipped_revisions))
        if self.skipped_rounds:
            conditions.append(table.c.round.not_in(self.skipped_rounds))
        return sa.and_(*conditions)

    def in_rounds(self, table: sa.Table) -> sa.ColumnElement[bool]:
        if not self.rounds:
            return sa.true()
        # The whole span comes first, since an index serves that and not the alternatives.
        earliest = min(first for first, _ in self.rounds)
        latest = max(last for _, last in self.rounds)
        spans = [table.c.round.between(first, last) for first, last in self.rounds]
        return table.c.round.between(earliest, latest) & _any(spans)

    def in_segments(self, table: sa.Table) -> sa.ColumnElement[bool]:
        labels = [
            _any([_has_value(table, label, value) for value in sorted(values)])
            for label, values in self.values_by_label.items()
        ]
        return sa.and_(sa.true(), *labels)


def _any(conditions: Sequence[sa.ColumnElement[bool]]) -> sa.ColumnElement[bool]:
    # SQLite refuses a chain of a thousand ORs, but not so many cases.
    return sa.case(*((condition, 1) for condition in conditions), else_=0) == 1


def _has_value(table: sa.Table, label: str, value: str) -> sa.ColumnElement[bool]:
    name = "," + table.c.segment + ","

    def contains(text: str) -> sa.ColumnElement[bool]:
        # Not LIKE, which ignores case on SQLite.
        return sa.func.replace(name, text, "") != name

    # A segment's name leaves out the labels whose value is "other".
    return ~contains(f",{label}:") if value == OTHER else contains(f",{label}:{value},")
