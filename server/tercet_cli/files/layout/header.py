"""Find where a table starts: below any title, with no header or with one of several rows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, zip_longest

from tercet_cli.files.cells import Row, Table, clean, extent, fold, row_length, sample
from tercet_cli.files.messages import FileError, quote
from tercet_cli.files.names import Role, is_id, is_survey_header, roles_named
from tercet_cli.files.numbers import is_number
from tercet_cli.files.options import Layout, ReadOptions
from tercet_cli.files.times import looks_dated
from tercet_cli.files.words import Words
from tercet_server.text import counted

_LONGEST_PREAMBLE = 50
_TELLING_CELLS = 1000
"""Of a row, when looking for the header."""
_QUALTRICS_ID = '{"ImportId"'
_NO_NAME = {"", "Response", "Open-Ended Response"}
"""What SurveyMonkey writes below a question that has no parts."""
_LONGEST_NAME = 256


@dataclass
class Body:
    """A table's data rows, with the names of its columns."""

    names: list[str]
    """One per column; all empty where there is no header."""
    top_names: list[str]
    """Those in the first row of a header of several rows; otherwise `names` again."""
    line: int
    """Of the header, or else of the first row."""
    sample: list[list[str]]
    """The first rows, cleaned, each as wide as `names`."""
    rows: Iterator[Row]
    constant: frozenset[int] = frozenset()
    """The columns named like a participant or a key that are the same, or empty, in every row."""

    @property
    def has_header(self) -> bool:
        return any(self.names)


def find_body(table: Table, options: ReadOptions) -> Body:
    """Split off the title and the header. Adds to the table's notes what it leaves out."""
    head = sample(table.rows, row_length)
    if not head:
        raise FileError("the file holds no rows")
    if table.names is not None:
        return _body([table.names], head[0][0], head, table.rows)
    rows = [[clean(cell) for cell in _telling(cells)] for _, cells in head]
    start, height = _measure(rows, [line for line, _ in head], options)
    line = head[start][0]
    if start:
        table.notes.append(
            f"Skipped {counted(start, 'row')} above line {line} as a title, starting with "
            f"{quote(next(filter(None, rows[0]), ''))}; "
            f"give --skip-lines {head[0][0] - 1} if the table starts there."
        )
    if height > 1 and options.header_rows is None:
        table.notes.append(f"Took {height} rows as the header.")
    header = [cells for _, cells in head[start : start + height]]
    if not header:
        widths = [len(head[start][1])] if table.delimiter else [extent(c) for _, c in head[start:]]
        header = [[""] * max(widths)]
    if not head[start + height :]:
        ways = [] if options.header else ["--no-header if it is data"]
        raise FileError("there are no rows below this header", line, ways)
    return _body(header, line, head[start + height :], table.rows)


def _telling(cells: list[str]) -> list[str]:
    return cells if len(cells) <= _TELLING_CELLS else [*cells[:_TELLING_CELLS], cells[-1]]


def _body(header: list[list[str]], line: int, head: list[Row], rest: Iterator[Row]) -> Body:
    width = max(map(len, header))

    def padded(cells: list[str]) -> list[str]:
        return [clean(cell) for cell in cells[:width]] + [""] * (width - len(cells))

    top, *lower = map(padded, header)
    names = _joined(top, lower) if lower else top
    return Body(names, top, line, [padded(cells) for _, cells in head], chain(head, rest))


def _joined(top: list[str], lower: list[list[str]]) -> list[str]:
    """A column's lowest name, after the one above it where that is needed to tell two apart."""
    names = top
    for row in lower:
        if not row[0].startswith(_QUALTRICS_ID):
            names = [
                above if cell in _NO_NAME or len(cell) > _LONGEST_NAME else cell
                for above, cell in zip(names, row, strict=True)
            ]
    uses = Counter(names)
    # A question's text stands above its first part only.
    questions: Iterator[str] = accumulate(top, lambda left, cell: cell or left)
    return [
        f"{question} - {name}" if uses[name] > 1 and name not in ("", question) else name
        for question, name in zip(questions, names, strict=True)
    ]


def _measure(rows: list[list[str]], lines: list[int], options: ReadOptions) -> tuple[int, int]:
    """The index of the table's first row, and how many rows its header has."""
    if (options.header_rows or 0) > 1:
        return 0, options.header_rows or 0
    candidates = rows[: _LONGEST_PREAMBLE if options.skip_lines is None else 1]
    if options.header is not False:
        for start in range(len(candidates)):
            if height := _survey_header(rows[start : start + 3]):
                return start, options.header_rows or height
    start, has_header = _locate(rows, lines, len(candidates), options)
    # A row that holds the columns named by the options outranks any guess. Advice takes its names
    # from the header, so following it cannot move the header.
    holding = _rows_holding_names(candidates, options)
    if holding and options.header is not False and not (has_header and start in holding):
        start, has_header = holding[0], True
    if has_header and options.header_rows is None:
        # Of two header rows, only one may name the participant's column.
        top, below = rows[start - 1] if start else [""], rows[start + 1 : start + 2]
        if _names_people(top) and not rows[start][0] and lines[start] == lines[start - 1] + 1:
            return start - 1, 2
        if below and _names_people(below[0]) and below[0] != rows[start]:
            return start, 2
    return start, int(has_header)


def _rows_holding_names(rows: list[list[str]], options: ReadOptions) -> list[int]:
    width = max(map(len, rows))
    numbers = {f"{mark}{number}" for mark in ("", "#") for number in range(1, width + 1)}
    names = set(map(fold, options.columns)) - numbers
    return [i for i, row in enumerate(rows) if names and names.issubset(map(fold, row))]


def _names_people(row: list[str]) -> bool:
    named = is_id(row[0]) and roles_named(row[:1]) == {Role.PARTICIPANT}
    return named and not any(map(is_number, row))


def _survey_header(rows: list[list[str]]) -> int:
    """The height of the header that a survey tool wrote here, or 0."""
    if len(rows) == 3 and rows[2][0].startswith(_QUALTRICS_ID):
        return 3
    # Qualtrics' legacy export numbers its own columns, V1 and on, above their names.
    above = int(len(rows) > 1 and rows[0][0] == "V1")
    names, *below = rows[above:]
    if not is_survey_header(names):
        return 0
    # A response starts with the tool's own fields, and has a time or a number somewhere.
    second = below[0] if below else ["0"]
    is_response = any(second[:3]) and any(is_number(c) or looks_dated(c) for c in second)
    return above + (1 if is_response else 2)


def _locate(
    rows: list[list[str]], lines: list[int], candidates: int, options: ReadOptions
) -> tuple[int, bool]:
    """The index of the table's first row, and whether that row is a header."""
    # The later rows show the table's width, since titles come first.
    usual = Counter(extent(row) for row in reversed(rows[len(rows) // 2 :])).most_common(1)[0][0]
    rows, words = rows[:candidates], Words(options)
    values = [[bool(cell) and words.is_value(cell) for cell in row] for row in rows]
    data = (i for i, row in enumerate(rows) if any(values[i]) and _spans(row, min(usual, 3)))
    first_data = next(data, None)
    if options.header is False:
        return _first_without_header(rows, first_data or 0, options), False

    # A row that names several roles is the header, whatever stands above it.
    named = [len(roles_named(row)) for row in rows]
    texts = [i for i in range(len(rows)) if not any(values[i])]
    surest = max(texts, key=named.__getitem__, default=None)
    if surest is not None and named[surest] > 1 and _spans(rows[surest], min(usual, 3)):
        repeats_further_down = first_data is not None and surest > first_data + 10
        if not repeats_further_down:
            return surest, True

    above = [i for i in range(len(rows))[:first_data] if i in texts and _spans(rows[i], usual)]
    if first_data is not None and _heads_numbered_keys(rows[first_data:], options):
        width = extent(rows[first_data])
        if not any(all(rows[i][:width]) and extent(rows[i]) == width for i in above):
            return first_data, True
    if above:
        # A title with commas in it is usually set apart by an empty line.
        gaps = [i for i in above[1:] if lines[i] > lines[i - 1] + 1]
        block = [i for i in above if i >= max(gaps, default=0)]
        if first_data is None:
            # Rows without numbers all look alike, but an event recurs and a heading does not.
            below_title = len(above) > 1 and above[1] in gaps and not named[above[0]]
            start = gaps[0] if below_title and not _recurs(rows, gaps[0]) else above[0]
            return start, bool(options.header or named[start]) or not _recurs(rows, start)
        return max(block, key=lambda i: (named[i], sum(map(bool, rows[i])))), True
    if options.header:
        return first_data or 0, True
    return _first_without_header(rows, first_data or 0, options), False


def _first_without_header(rows: list[list[str]], start: int, options: ReadOptions) -> int:
    """Rows that lack a weight can stand above the first full row and still be data."""
    while start and len(rows[start - 1]) == len(rows[start]):
        stated = options.header is False and sum(map(bool, rows[start - 1])) > 1
        if not (stated or _recurs(rows, start - 1)):
            break
        start -= 1
    return start


def _recurs(rows: list[list[str]], index: int) -> bool:
    """Whether a cell of this row comes again further down its column."""
    return any(
        cell and cell == same_column
        for later in rows[index + 1 :]
        for cell, same_column in zip(rows[index], later, strict=False)
    )


def _spans(row: list[str], width: int) -> bool:
    return extent(row) >= width and sum(map(bool, row)) >= min(width, 2)


def _heads_numbered_keys(rows: list[list[str]], options: ReadOptions) -> bool:
    """Whether the first row, which has numbers in it, is a header such as `user,007,101`."""
    row, below = rows[0][: extent(rows[0])], rows[1:]
    if not all(row[1:]) or len(set(row)) < len(row):
        return False
    if Role.PARTICIPANT in roles_named([row[0], row[-1]]):
        return True
    if len(row) > 2 and Role.KEY in roles_named(row[:1]):
        return True
    if not row[0]:
        return bool(below) and all(later[0] for later in below)
    is_value = Words(options).is_value
    columns = (list(filter(None, cells)) for cells in zip_longest(*below))
    over_numbers = sum(
        not is_value(cell) and all(map(is_value, under))
        for cell, under in zip(row, columns, strict=False)
    )
    # In a long table, one such cell may be a typing slip in a row of data.
    wide = options.layout not in (None, Layout.LONG) or len(row) > 4
    return len(below) > 1 and over_numbers >= (1 if wide else 2)
