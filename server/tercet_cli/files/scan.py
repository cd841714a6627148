"""Walk the rows of a table and collect its participants, keys and pairs."""

from collections import Counter
from collections.abc import Iterator

from tercet_cli.files.cells import Numbering, Row, Table, clean, extent
from tercet_cli.files.dataset import Dataset
from tercet_cli.files.layout import Reading
from tercet_cli.files.layout.columns import Column
from tercet_cli.files.messages import FileError, quote, quote_all
from tercet_cli.files.names import is_summary
from tercet_cli.files.numbers import is_number
from tercet_cli.files.options import Layout
from tercet_cli.files.pairs import PairStore
from tercet_cli.files.participants import Participants
from tercet_cli.files.weights import WeightParser
from tercet_cli.files.words import NO_WEIGHT
from tercet_server.text import counted


class Scan:
    """One pass over a table. What it leaves out goes into the table's notes."""

    def __init__(self, table: Table, reading: Reading, weights: WeightParser) -> None:
        self._table = table
        self._reading = reading
        self._weights = weights
        self._options = reading.table.options
        self._people = Participants(reading)
        self._pairs = PairStore(self._options.repeats)

    def run(self) -> Dataset:
        dataset = self._long(self._reading.key) if self._reading.key else self._wide()
        if self._pairs.repeats and not self._options.counts_rows:
            rule = f"took the {self._options.repeats} of their weights"
            if self._options.repeats is None:
                rule = "the last weight counts; give --repeats sum to add them up, as in a log"
            self._table.notes.append(
                f"Found {counted(self._pairs.repeats, 'repeat')} of a participant and key, the "
                f"first on line {self._pairs.first_repeat}; {rule}."
            )
        return self._people.label(dataset, self._table.notes)

    def _long(self, key_column: Column) -> Dataset:
        # Locals, because this loop runs for each of millions of rows.
        counting = self._options.counts_rows
        (weight_column,) = self._reading.weights or [key_column]
        key_at, weight_at = key_column.index, weight_column.index
        person_at = (self._reading.label or key_column).index
        reports, report_of = self._people.known, self._people.report_of
        keys, add = Numbering(), self._pairs.add
        known, parse = self._weights.known, self._weights.parse
        lacking: Counter[str] = Counter()
        first_lines: dict[str, int] = {}
        # A typed format's cells cannot shift, so a remark beside the table does no harm.
        for line, cells in self._checked_rows(allow_extra=self._table.delimiter is None):
            report = reports.get(cells[person_at])
            if report is None:
                report = report_of(line, cells)
            key = keys[cells[key_at]]
            weight = 1.0 if counting else known.get(cells[weight_at])
            if weight is None:
                weight = parse(cells[weight_at], line, weight_column)
            if weight is not NO_WEIGHT and key >= 0:
                add(report, key, weight, line)
            # A log has other rows than events, such as page views.
            elif weight is NO_WEIGHT or self._options.is_log:
                part = "weight" if weight is NO_WEIGHT else "key"
                lacking[part] += 1
                first_lines.setdefault(part, line)
            else:
                raise FileError(
                    f"column {key_column} holds no key; fill it in or remove the row", line
                )
        for part, rows in lacking.items():
            self._table.notes.append(
                f"{counted(rows, 'row')} with no {part} gave no pair, the first on line "
                f"{first_lines[part]}; their participants still count."
            )
        self._people.forget_names()
        return self._pairs.finish(self._people.count, keys.texts)

    def _wide(self) -> Dataset:
        columns, add = self._reading.weights, self._pairs.add
        known, parse = self._weights.known, self._weights.parse
        transposed = self._reading.layout == Layout.TRANSPOSED
        for line, cells in self._without_summaries(self._checked_rows(allow_extra=False)):
            row = self._people.report_of(line, cells)
            for number, column in enumerate(columns):
                if cell := cells[column.index]:
                    weight = known.get(cell)
                    if weight is None:
                        weight = parse(cell, line, column)
                    if weight is NO_WEIGHT:
                        continue
                    if transposed:
                        add(number, row, weight, line)
                    else:
                        add(row, number, weight, line)
        row_names = self._people.forget_names()
        keys = row_names if transposed else [c.name or str(c.index + 1) for c in columns]
        dataset = self._pairs.finish(len(columns) if transposed else self._people.count, keys)
        if unheld := sorted(set(keys).difference(dataset.keys)):
            self._table.notes.append(f"Left out {quote_all(unheld)}, which nobody answered.")
        return dataset

    def _without_summaries(self, rows: Iterator[Row]) -> Iterator[Row]:
        label, last = self._reading.label, self._reading.table.used[-1]
        # A pivot table gives its row of totals the name of its column of totals, in any language.
        totals = last.name if last.name and last not in (label, *self._reading.weights) else None
        for line, cells in rows:
            name = clean(cells[label.index if label else 0])
            if name == totals or is_summary(name):
                self._table.notes.append(f"Left out line {line}, {quote(name)}, as a summary.")
            else:
                yield line, cells

    def _checked_rows(self, allow_extra: bool) -> Iterator[Row]:
        """The rows, each as wide as the table. A row of another width may have shifted."""
        columns = self._reading.table
        names, used = columns.body.top_names, columns.used[-1].index + 1
        width = len(names)
        filled = used if columns.has_header else width
        least = used if self._table.delimiter else 0
        repeated = beside = 0
        header = names if any(names) and not all(map(is_number, names)) else None
        for row in columns.body.rows:
            line, cells = row
            if cells == header:
                repeated += 1
                continue
            if len(cells) != width or filled != width:
                if len(cells) < least or (extent(cells) > filled and not allow_extra):
                    raise self._wrong_width(line, max(extent(cells), 1), filled)
                beside += extent(cells) > filled
                row = line, cells + [""] * (width - len(cells))
            yield row
        if beside:
            self._table.notes.append(f"Left out {counted(beside, 'remark')} beside the table.")
        if repeated:
            self._table.notes.append(f"Left out {counted(repeated, 'repeat')} of the header.")

    def _wrong_width(self, line: int, found: int, expected: int) -> FileError:
        advice = "complete or remove the row" if found < expected else "correct the row"
        if self._table.delimiter and found > expected:
            advice = "put quotes around any field that holds the delimiter"
        return FileError(f"found {counted(found, 'field')}, not {expected}; {advice}", line)
