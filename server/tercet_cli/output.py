"""Results go to standard output and messages to standard error, with key names kept inert."""

import json
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated

import typer
from rich.cells import cell_len

from tercet_server.text import terminal_safe

_WIDTH = 80
_MARKS = ("* ", "~ ", "? ", "! ")
_WIDEST_TEXT_COLUMN = 50
_ROWS_IN_A_TERMINAL = 40


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


class PlainFormat(StrEnum):
    TABLE = "table"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
PlainFormatOption = Annotated[
    PlainFormat, typer.Option("--format", help="How to print the result.")
]
Bom = Annotated[
    bool, typer.Option("--bom", help="Start a CSV with the mark that tells Excel it is UTF-8.")
]


def tell(message: str) -> None:
    print(terminal_safe(message), file=sys.stderr, flush=True)


def write(text: str) -> None:
    if sys.stdout.isatty():
        sys.stdout.write("\n".join(map(terminal_safe, text.replace("\r\n", "\n").split("\n"))))
    else:
        # Files and pipes get UTF-8 in every locale.
        sys.stdout.buffer.write(text.encode("utf-8", "backslashreplace"))
    sys.stdout.flush()


def start_csv(bom: bool, output: str) -> None:
    if bom and output != Format.CSV:
        raise typer.BadParameter("it goes with --format csv", param_hint="--bom")
    if bom:
        write("\ufeff")


def write_json(document: object) -> None:
    # ASCII only, so that the output is the same in every locale and inert in a terminal.
    write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def row_limit(limit: int | None, output: Format | PlainFormat) -> int | None:
    """A long table would push its top rows and its notes off the screen."""
    is_watched = output == Format.TABLE and sys.stdout.isatty()
    return _ROWS_IN_A_TERMINAL if limit is None and is_watched else limit


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error. Call what this yields with the work done and the total."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(title)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def paragraphs(*texts: str, indent: int = 0) -> str:
    """A text that starts with a mark, such as "* ", is set as an item of a list."""
    wrapped = []
    for text in texts:
        hanging = indent + 2 if text.startswith(_MARKS) else indent
        wrapped.append(_wrapped(text, " " * indent, hanging, _WIDTH))
    return "".join(wrapped)


def facts(rows: Mapping[str, str], width: int = _WIDTH) -> str:
    """Labels, each with a text that wraps beside it."""
    indent = max(map(len, rows)) + 2
    return "".join(_wrapped(text, name.ljust(indent), indent, width) for name, text in rows.items())


def _wrapped(text: str, label: str, indent: int, width: int) -> str:
    # Flags and the names of rounds hold hyphens, and should be fit to copy.
    wrapper = textwrap.TextWrapper(width, label, " " * indent, break_on_hyphens=False)
    return wrapper.fill(terminal_safe(text)) + "\n"


def table(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """The first columns aligned left and the rest right.

    Padded here, since rich takes tens of seconds to lay out 100,000 rows.
    """
    safe = [[terminal_safe(cell) for cell in row] for row in rows]
    widths = [
        min(max(map(cell_len, column)), _WIDEST_TEXT_COLUMN) for column in zip(*safe, strict=True)
    ]

    def pad(index: int, cell: str) -> str:
        space = " " * (widths[index] - cell_len(cell))
        return cell + space if index < text_columns else space + cell

    lines = ("  ".join(pad(index, cell) for index, cell in enumerate(row)) for row in safe)
    return "".join(f"{line.rstrip()}\n" for line in lines)
