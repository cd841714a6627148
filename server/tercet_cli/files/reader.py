"""Read a file of (participant, key, weight) data."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from tercet_cli.files.cells import Table, clean, lookalikes
from tercet_cli.files.dataset import Dataset
from tercet_cli.files.formats import open_table
from tercet_cli.files.formats.source import open_source
from tercet_cli.files.layout import Reading, choose_reading
from tercet_cli.files.layout.columns import likeliest_first, listed
from tercet_cli.files.layout.header import Body, find_body
from tercet_cli.files.messages import FileError, advise, quote, quote_all
from tercet_cli.files.names import Role, role_in_log, roles_named
from tercet_cli.files.options import DETECT, Layout, ReadOptions
from tercet_cli.files.people import addresses, share_of_people
from tercet_cli.files.scan import Scan
from tercet_cli.files.weights import WeightParser, suspect_codes
from tercet_core.limits import MAX_KEY_LENGTH
from tercet_server.text import counted


def read_dataset(
    path: str | PathLike[str],
    options: ReadOptions = DETECT,
    weight_range: tuple[float, float] | None = None,
    needs_weights: bool = True,
) -> Dataset:
    """Raises `FileError` for what is ambiguous, malformed or outside `weight_range`."""
    if weight_range is not None and not weight_range[0] < weight_range[1]:
        raise FileError("the range needs its low end first")
    with open_source(Path(path), options.zip_member) as (source, packings):
        table = open_table(source, options)
        body = find_body(table, options)
        if suspects := _named_and_constant_so_far(body):
            # A sorted file starts with one participant or key too, so the rest must decide.
            constant = _constant_throughout(body, suspects)
            table = open_table(source, options)
            body = replace(find_body(table, options), constant=constant)
        reading = choose_reading(body, options, table.notes, needs_weights)
        weights = WeightParser(reading, weight_range, table.delimiter)
        dataset = Scan(table, reading, weights).run()
        decimal = weights.finish(dataset)
        if not dataset.pairs:
            raise FileError("no row has a weight")
        notes = table.notes + _unread_columns(reading) + lookalikes(dataset.keys)
        notes += _lone_values(reading, dataset)
        long_keys = {key for key in dataset.keys if len(key) > MAX_KEY_LENGTH}
        long_key_lines = _first_lines(open_table(source, options), long_keys) if long_keys else {}
        if reading.key and table.delimiter:
            notes += _suspect_keys(dataset)
        if weight_range is None:
            notes += suspect_codes(dataset, {c.name or str(c.index + 1) for c in reading.doubted})

    description = dict(table.description)
    description["format"] = ", ".join([description["format"], *packings])
    if table.names is None:
        description["header"] = f"line {body.line}" if body.has_header else "none"
    description |= _describe(reading)
    if decimal:
        description["decimal mark"] = decimal.value
    exposure = _exposure(reading, dataset.keys)
    dataset = replace(dataset, notes=notes, description=description, exposure=exposure)
    return replace(dataset, long_key_lines=dict.fromkeys(long_keys, body.line) | long_key_lines)


def _named_and_constant_so_far(body: Body) -> set[int]:
    return {
        index
        for index, (name, *cells) in enumerate(zip(body.names, *body.sample, strict=True))
        if len({*cells} - {""}) <= 1 and (role_in_log(name) or roles_named([name]) - {Role.WEIGHT})
    }


def _constant_throughout(body: Body, suspects: set[int]) -> frozenset[int]:
    seen = {index: {"", *(row[index] for row in body.sample)} for index in suspects}
    for _, cells in body.rows:
        if cells != body.top_names:
            suspects = {i for i in suspects if i >= len(cells) or clean(cells[i]) in seen[i]}
        if not suspects:
            break
    return frozenset(suspects)


def _first_lines(table: Table, keys: set[str]) -> dict[str, int]:
    lines: dict[str, int] = {}
    for line, cells in table.rows:
        for key in keys.intersection(map(clean, cells)):
            lines.setdefault(key, line)
    return lines


def _lone_values(reading: Reading, dataset: Dataset) -> list[str]:
    """A file about one key is rare but can be right, so this is only a note."""
    table, read = reading.table, {reading.label, reading.key, *reading.weights}
    unread = [c for c in table.untimed if c not in read and len(set(c.values)) > 1]
    guesses = {
        Role.KEY: (reading.key, len(dataset.keys)),
        Role.PARTICIPANT: (reading.key and reading.label, dataset.participants),
    }
    return [
        advise(
            f"Column {column} is the same in every row, so it may not be the {role}",
            table.choices(f"--{role}-column", likeliest_first(unread, role)),
        )
        + "."
        for role, (column, count) in guesses.items()
        if column and count == 1 and unread and role not in table.given
    ]


def _describe(reading: Reading) -> dict[str, str]:
    label = f"column {reading.label}" if reading.label else "one per row"
    columns = counted(len(reading.weights), "column")
    if reading.layout == Layout.LONG:
        roles = {"participant": label, "key": f"column {reading.key}"}
        roles["weight"] = f"column {reading.weights[0]}" if reading.weights else "number of rows"
    elif reading.layout == Layout.WIDE:
        roles = {"participant": label, "key": columns}
    else:
        roles = {"participant": columns, "key": label}
    return {"layout": reading.layout.value} | roles


def _unread_columns(reading: Reading) -> list[str]:
    """Those that the options leave out need no note."""
    table, read = reading.table, {reading.label, reading.key, *reading.weights}
    unread = [c for c in table.used if c not in read and c not in table.placed]
    if not unread or table.kept:
        return []
    return [f"Left out column {listed(unread)}: not the participant, a key or a weight."]


def _exposure(reading: Reading, keys: list[str]) -> str | None:
    named_as_keys = reading.key is not None and reading.key.role is Role.KEY
    if addresses(keys) or (not named_as_keys and share_of_people(keys) >= 1 / 2):
        return f"the keys look like people: {quote_all(addresses(keys) or keys)}"
    if reading.direction_assumed:
        return f"nothing shows that the columns are keys, and not people: {quote_all(keys)}"
    return None


def _suspect_keys(dataset: Dataset) -> list[str]:
    """Two stray quotes are valid CSV, and turn the rows between them into one key."""
    broken = next((key for key in dataset.keys if "\n" in key), None)
    if broken is None:
        return []
    return [
        f"The key {quote(broken)} spans lines; give --no-quotes if quotes are part of the text."
    ]
