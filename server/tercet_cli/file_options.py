"""The flags that say how to read a file, shared by every command that reads one."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import typer

from tercet_cli.files import (
    Dataset,
    DecimalMark,
    FileError,
    Layout,
    ReadOptions,
    Repeats,
    read_dataset,
    read_keys,
)
from tercet_cli.files.formats import open_table
from tercet_cli.files.formats.source import open_source
from tercet_cli.files.layout.header import find_body
from tercet_cli.files.messages import quote
from tercet_cli.output import tell
from tercet_core.specs.rounds import Period

Result = TypeVar("Result")


def _flag(kind: Any, names: str, text: str, metavar: str | None = None) -> Any:
    option = typer.Option(
        names, help=text, metavar=metavar, show_default=False, rich_help_panel="Reading the file"
    )
    return Annotated[kind, option]


def _column(role: str) -> Any:
    text = f"The column that holds the {role}: its name, or its number from 1."
    return _flag(str | None, f"--{role}-column", text, "COLUMN")


# By field of ReadOptions.
_FLAGS = {
    "participant_column": _column("participant"),
    "no_participant_id": _flag(bool, "--no-participant-id", "Count each row as one participant."),
    "key_column": _column("key"),
    "weight_column": _column("weight"),
    "ignore_column": _flag(
        list[str] | None, "--ignore-column", "A column to leave out. Can be repeated.", "COLUMN"
    ),
    "keep_column": _flag(
        list[str] | None,
        "--keep-column",
        "Read only this column and the participant's. Can be repeated.",
        "COLUMN",
    ),
    "time_column": _flag(
        str | None,
        "--time-column",
        "The column of times, which splits the file into rounds.",
        "COLUMN",
    ),
    "period": _flag(
        Period | None, "--period", "A round: day, week (the default) or month.", "PERIOD"
    ),
    "segment_column": _flag(
        list[str] | None,
        "--segment-column",
        "A column with a public label, such as the platform. Can be repeated.",
        "COLUMN",
    ),
    "layout": _flag(
        Layout | None,
        "--layout",
        "long: a row per pair. wide: a column per key. transposed: a row per key.",
        "LAYOUT",
    ),
    "missing": _flag(
        list[str] | None,
        "--missing",
        "A weight that means no answer, such as 99 or NA. Can be repeated.",
        "VALUE",
    ),
    "label": _flag(
        list[str] | None,
        "--label",
        "The weight of an answer in words, such as Agree=4. Can be repeated.",
        "TEXT=NUMBER",
    ),
    "repeats": _flag(
        Repeats | None,
        "--repeats",
        "How to merge the rows of one participant and key: last (the default), sum, mean, max, "
        "or count, which needs no weights.",
        "RULE",
    ),
    "header": _flag(
        bool | None, "--header/--no-header", "Whether the first row names the columns."
    ),
    "header_rows": _flag(int | None, "--header-rows", "How many rows the header has.", "N"),
    "skip_lines": _flag(int | None, "--skip-lines", "How many lines stand above the table.", "N"),
    "delimiter": _flag(
        str | None,
        "--delimiter",
        "comma, semicolon, tab, pipe, space, or the characters themselves.",
        "TEXT",
    ),
    "no_quotes": _flag(bool, "--no-quotes", "Take quotation marks as part of the text."),
    "decimal": _flag(DecimalMark | None, "--decimal", "The decimal mark: point or comma.", "MARK"),
    "encoding": _flag(str | None, "--encoding", "The text encoding, such as cp1252.", "NAME"),
    "sheet": _flag(
        str | None, "--sheet", "The sheet of a workbook: its name, or its number from 1.", "SHEET"
    ),
    "zip_member": _flag(
        str | None, "--zip-member", "The file to read in a zip archive, or '*'.", "NAME"
    ),
}
_KEY_LIST_FIELDS = (
    *("key_column", "header", "skip_lines", "delimiter"),
    *("no_quotes", "encoding", "sheet", "zip_member"),
)


def with_file_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Replace a command's parameter `read_options: ReadOptions` by the flags for a data file."""
    return _expand(command, _FLAGS)


def with_key_list_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Replace a command's parameter `read_options: ReadOptions` by the flags for a key list."""
    return _expand(command, {name: _FLAGS[name] for name in _KEY_LIST_FIELDS})


def _expand(command: Callable[..., Result], flags: dict[str, Any]) -> Callable[..., Result]:
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Result:
        given = {name: arguments.pop(name) for name in flags}
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in given.items()
            if value is not None
        }
        return command(**arguments, read_options=ReadOptions(**fields))

    keyword = inspect.Parameter.KEYWORD_ONLY
    hints = get_type_hints(command, include_extras=True)
    parameters = [
        parameter.replace(kind=keyword, annotation=hints[name])
        for name, parameter in inspect.signature(command).parameters.items()
        if name != "read_options"
    ]
    for name, annotation in flags.items():
        default = False if getattr(ReadOptions, name) is False else None
        parameters.append(inspect.Parameter(name, keyword, default=default, annotation=annotation))
    # Typer builds a command from these two.
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def load(
    path: Path,
    read_options: ReadOptions,
    weight_range: tuple[float, float] | None = None,
    needs_weights: bool = True,
) -> Dataset:
    """Read a data file, with its notes on standard error."""
    with _naming(path):
        dataset = read_dataset(path, read_options, weight_range, needs_weights)
    for note in dataset.notes:
        tell(note)
    if problem := dataset.long_key_problem:
        tell(f"{path}: {problem}.")
    if dataset.exposure:
        tell(f"A collection's keys are public, and {dataset.exposure}.")
    return dataset


def list_columns(path: Path, read_options: ReadOptions) -> list[tuple[str, str, str]]:
    """Each column's number, its name and its first few values."""
    with _naming(path), open_source(path, read_options.zip_member) as (source, _):
        body = find_body(open_table(source, read_options), read_options)
    return [
        (str(number), name, ", ".join(map(quote, [*filter(None, dict.fromkeys(cells))][:3])))
        for number, (name, *cells) in enumerate(zip(body.names, *body.sample, strict=True), 1)
    ]


def load_keys(path: Path, read_options: ReadOptions) -> list[str]:
    """Read a key list, with its notes on standard error."""
    with _naming(path):
        return read_keys(path, read_options, tell)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise FileError(f"{path}: {error}") from error
