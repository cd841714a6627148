"""What each column holds, judged by its name and first values, and how options refer to it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, partial
from itertools import pairwise, takewhile

from tercet_cli.files import names
from tercet_cli.files.cells import clean, fold
from tercet_cli.files.layout.header import Body
from tercet_cli.files.messages import (
    MOST_LISTED,
    FileError,
    argument,
    can_paste,
    list_some,
    one_of,
    quote,
)
from tercet_cli.files.names import Rank, Role
from tercet_cli.files.numbers import number_in
from tercet_cli.files.options import Layout, ReadOptions
from tercet_cli.files.times import is_unix_time, looks_dated
from tercet_cli.files.words import Words, on_a_scale

_PADDED_ID = re.compile(r"0\d+")
_GRID_PART = re.compile(r"(.*)\[.+\]")
_LONGEST_NAME_IN_ADVICE = 60
_LEAST_LONG_ID = 10_000


class Kind(Enum):
    WEIGHTS = auto()
    """Numbers, labelled answers, or nothing so far."""
    TIMES = auto()
    TEXT = auto()


@dataclass(eq=False, slots=True)
class Column:
    index: int
    name: str
    values: list[str]
    """In the first rows, without the empty ones."""
    kind: Kind
    role: Role | None = None
    rank: Rank = Rank.NONE

    def __str__(self) -> str:
        return quote(self.name) if self.name else str(self.index + 1)

    @property
    def numbers(self) -> list[float]:
        return [number for number in map(number_in, self.values) if number is not None]

    @property
    def distinct(self) -> bool:
        return len(set(self.values)) == len(self.values)

    @property
    def whole(self) -> bool:
        return all(map(str.isdecimal, self.values))

    @property
    def rising(self) -> bool:
        return all(one < other for one, other in pairwise(self.numbers))

    @property
    def holds_ids(self) -> bool:
        """Above small numbers, a name in plain words such as "Face ID" may be a key."""
        if not names.is_id(self.name):
            return False
        if " " not in self.name or self.role or self.kind is not Kind.WEIGHTS:
            return True
        return min(self.numbers, default=0) >= _LEAST_LONG_ID

    @property
    def names_people(self) -> bool:
        """A question can be called "Player" or "Account", so the name alone does not tell."""
        return self.role is Role.PARTICIPANT and (self.kind is Kind.TEXT or self.holds_ids)

    @property
    def scaled(self) -> bool:
        """Whether it holds answers such as "Agree", which only lack their labels."""
        return 2 * sum(map(on_a_scale, self.values)) > len(self.values)

    @property
    def names_events(self) -> bool:
        return self.role is Role.KEY and self.rank is Rank.OF_A_LOG

    @property
    def holds_comments(self) -> bool:
        return self.name.casefold() in ("comment", "comments")

    @property
    def weak(self) -> bool:
        return self.rank is Rank.VAGUE

    def stands_for(self, other: "Column") -> bool:
        """Whether the two group the rows alike."""
        pairs = set(zip(self.values, other.values, strict=False))
        return len(pairs) == len(set(self.values)) == len(set(other.values))


def listed(columns: Sequence[Column]) -> str:
    return list_some(list(map(str, columns)))


def best_named(role: Role, among: Sequence[Column]) -> list[Column]:
    """The columns whose names fit a role best; more than one is a tie."""
    named = [column for column in among if column.role is role]
    best = min((column.rank for column in named), default=None)
    return [column for column in named if column.rank == best]


def likeliest_first(columns: Sequence[Column], role: Role) -> list[Column]:
    """For a question. A key or a participant comes again, but not in every row."""

    def doubts(column: Column) -> tuple[bool, ...]:
        wrong_sort = column.holds_ids != (role is Role.PARTICIPANT)
        is_constant = len(set(column.values)) <= 1
        return is_constant, column.kind is Kind.TIMES, wrong_sort, column.distinct

    return list(columns) if role is Role.WEIGHT else sorted(columns, key=doubts)


class Columns:
    """A table's columns, with those that the options have placed."""

    def __init__(self, body: Body, options: ReadOptions) -> None:
        self.body, self.options, self.has_header = body, options, body.has_header
        # A very wide table has the same few cells in most columns.
        kind_of = cache(partial(_kind_of, Words(options)))
        self.all = [
            _profile(i, body.names[i], list(filter(None, cells)), kind_of)
            for i, cells in enumerate(zip(*body.sample, strict=True))
        ]
        self.used = [column for column in self.all if column.name or column.values]
        self.from_survey = body.top_names != body.names or names.is_survey_header(body.names[:50])
        self.has_grid = _assign_roles(self.used, options)
        _pass_over_constants(self.used, body.constant)
        self._by_name: dict[str, list[Column]] = {}
        for column, top in zip(self.all, body.top_names, strict=True):
            for name in {column.name.casefold(), top.casefold()} - {""}:
                self._by_name.setdefault(name, []).append(column)

        self.given = {
            role: self.find(wanted)
            for role in Role
            if (wanted := getattr(options, f"{role}_column")) is not None
        }
        if len(set(self.given.values())) < len(self.given):
            raise self.error("the participant, key and weight columns must all differ")
        self.time = None if options.time_column is None else self.find(options.time_column)
        self.segments = list(map(self.find, options.segment_column))
        self.kept = set(map(self.find, options.keep_column))
        ignored = map(self.find, options.ignore_column)
        self.placed = {*self.given.values(), self.time, *self.segments, *ignored}
        # They may come twice, in a file that was saved, read and saved again.
        self.row_numbers = list(takewhile(self._numbers_rows, self.all[:2]))
        # A column may be empty throughout the sample and still be a key.
        numbered = options.layout not in (None, Layout.LONG) and not self.has_header
        self.free = list(filter(self._is_free, self.all if numbered else self.used))
        self.untimed = [column for column in self.free if column.kind is not Kind.TIMES]

    def labels(self) -> list[Column]:
        """The columns most likely to tell whose row it is; more than one is a tie."""
        if Role.PARTICIPANT in self.given:
            return [self.given[Role.PARTICIPANT]]
        first = self.untimed[:1]
        # A survey tool leaves its own "Email" empty.
        named = [
            column
            for column in self.untimed
            if (column.names_people or column in first)
            and (self.filled(column) if self.from_survey else column.values)
        ]
        if self.from_survey or self.kept:
            first = []
        unnamed = [c for c in first if c.kind is Kind.TEXT or not c.name or c.holds_ids]
        return best_named(Role.PARTICIPANT, named) or unnamed

    def _is_free(self, column: Column) -> bool:
        if column in self.placed:
            return False
        if self.kept:
            # Picking questions must not lose who answered them.
            return column in self.kept or column.role is Role.PARTICIPANT
        return column not in self.row_numbers

    def _numbers_rows(self, column: Column) -> bool:
        """Whether pandas or R saved their row numbers here."""
        if not (self.has_header and names.is_index(column.name)):
            return False
        if not (self.filled(column) and column.whole):
            return False
        # They repeat in tables that were joined; so do ids, unless another column holds those.
        before_ids = any(other.names_people for other in self.all[column.index + 1 : 3])
        # These two can also be the names of keys.
        return before_ids or (column.rising if column.name in ("X", "Index") else column.distinct)

    def filled(self, column: Column) -> bool:
        return len(column.values) == len(self.body.sample)

    def error(self, problem: str, ways: Sequence[str] = ()) -> FileError:
        return FileError(problem, self.body.line, ways)

    @property
    def listing(self) -> str:
        rest = " (tercet inspect --list-columns shows all)" if self.used[MOST_LISTED:] else ""
        return listed(self.used) + rest

    def find(self, wanted: str) -> Column:
        """The column that an option gives by name or, failing that, by number."""
        found = self._matches(wanted)
        if len(found) > 1:
            numbers = list_some([str(column.index + 1) for column in found])
            raise self.error(f"several columns are {quote(wanted)}; use a number: {numbers}")
        if not found:
            named = f"one of {self.listing}, or " if self.has_header else ""
            choice = f"{named}a number from 1 to {len(self.all)}"
            raise self.error(f"there is no column {quote(wanted)}; in its place, use {choice}")
        return found[0]

    def _matches(self, wanted: str) -> list[Column]:
        if found := self._by_name.get(fold(wanted)):
            return [column for column in found if column.name == clean(wanted)] or found
        number = wanted.removeprefix("#")
        return self.all[int(number) - 1 : int(number)] if number.isdecimal() else []

    def _reference(self, column: Column) -> str:
        """An argument that `find` leads back to this column."""
        name, number = column.name, str(column.index + 1)
        fits = 0 < len(name) <= _LONGEST_NAME_IN_ADVICE and can_paste(name)
        if fits and self._matches(name) == [column]:
            return argument(name)
        return number if self._matches(number) == [column] else argument(f"#{number}")

    def option(self, flag: str, *columns: Column) -> str:
        return " ".join(f"{flag} {self._reference(column)}" for column in columns)

    def choices(self, flag: str, columns: Sequence[Column]) -> list[str]:
        return one_of(flag, list(map(self._reference, columns[:MOST_LISTED])))

    def without(self, columns: Sequence[Column]) -> str:
        them = "it" if len(columns) == 1 else "them"
        return f"{self.option('--ignore-column', *columns)} to leave {them} out"


@dataclass(frozen=True)
class Reading:
    """Which column holds what."""

    table: Columns
    layout: Layout
    label: Column | None
    """The column that tells whose row it is: the participant, or the key if transposed."""
    weights: list[Column]
    """None in a log whose rows are counted."""
    key: Column | None = None
    """In a long table."""
    label_may_repeat: bool = True
    doubted: Sequence[Column] = ()
    """Of `weights`, those that a note has called into question."""
    direction_assumed: bool = False
    """Whether nothing shows that the rows are the participants, and not the columns."""


def _kind_of(words: Words, cell: str) -> Kind:
    if words.is_value(cell) and not _PADDED_ID.fullmatch(cell):
        return Kind.WEIGHTS
    return Kind.TIMES if looks_dated(cell) else Kind.TEXT


def _profile(index: int, name: str, values: list[str], kind_of: Callable[[str], Kind]) -> Column:
    kinds, timed = list(map(kind_of, values)), names.is_time(name)
    # A long number is a time by its name, or by following the three columns that matter.
    unix = (timed or index > 2) and not names.is_id(name) and all(map(is_unix_time, values))
    # Most cells suffice, so that a typing slip is reported as one and changes no layout.
    if values and (unix or kinds.count(Kind.TIMES) == len(values)):
        kind = Kind.TIMES
    elif 2 * kinds.count(Kind.WEIGHTS) >= len(values):
        kind = Kind.WEIGHTS
    else:
        kind = Kind.TIMES if timed else Kind.TEXT
    return Column(index, name, values, kind)


def _assign_roles(columns: list[Column], options: ReadOptions) -> bool:
    """Read the names. Whether some are the questions of a grid, such as "Rate [Search]"."""
    stems = {column: found[1] for column in columns if (found := _GRID_PART.fullmatch(column.name))}
    parts = Counter(stems.values())
    for column in columns:
        in_log = names.role_in_log(column.name)
        if column in stems and parts[stems[column]] > 1:
            column.kind = Kind.WEIGHTS
        elif in_log is Role.PARTICIPANT or (in_log and column.kind is Kind.TEXT):
            column.role = in_log
            column.rank = Rank.EXACT if options.counts_rows else Rank.OF_A_LOG
        elif meaning := names.meaning(column.name):
            column.role, column.rank = meaning
    return any(count > 1 for count in parts.values())


def _pass_over_constants(columns: list[Column], constant: frozenset[int]) -> None:
    """An empty column has no role, and a constant one gives way to any other with its role."""
    # What people wrote must not become public keys because a file is about one film.
    varying = [c for c in columns if len(set(c.values)) > 1 and not c.holds_comments]
    contested = {column.role for column in varying}
    for column in columns:
        if column.index in constant and (not column.values or column.role in contested):
            column.role = column.role if column.values else None
            column.rank = Rank.IDLE
