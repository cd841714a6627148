"""Questions as flags, for the commands that ask them."""

import csv
import sys
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from tercet_cli.options import repeatable
from tercet_cli.output import tell
from tercet_core import ParameterError, TercetError

Definitions = dict[str, dict[str, Any]]
Ask = Annotated[
    list[str] | None,
    repeatable("--ask", "NAME=KEY,KEY", "A question: who holds any of these keys?"),
]
Among = Annotated[
    list[str] | None,
    repeatable("--among", "NAME=OTHER", "Ask a question only among those for whom another holds."),
]
QuestionShare = Annotated[
    float | None, typer.Option(help="Of the devices, which answer a question; 0.5 if left out.")
]


def parse_questions(asks: Sequence[str] | None, amongs: Sequence[str] | None) -> Definitions:
    """A key with a comma in it goes in double quotes, as in a CSV file."""
    found: Definitions = {}
    for name, text in _named(asks, "--ask is written NAME=KEY,KEY, such as searched=Search"):
        [keys] = csv.reader([" ".join(text.splitlines())], skipinitialspace=True)
        found.setdefault(name, {"keys": []})["keys"] += keys
    for name, other in _named(amongs, "--among is written NAME=OTHER, such as bought=searched"):
        if name not in found:
            raise ParameterError(f"--among goes with --ask, and that does not name {name}")
        found[name]["among"] = other
    return found


def _named(texts: Sequence[str] | None, form: str) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value:
            raise ParameterError(form)
        yield name, value


def confirm_publishing(questions: Definitions, yes: bool) -> None:
    """For questions in an open collection, whose keys are otherwise private."""
    if yes or not questions:
        return
    keys = dict.fromkeys(key for question in questions.values() for key in question["keys"])
    tell(f"A question makes its keys public for good: {', '.join(keys)}.")
    if not sys.stdin.isatty():
        raise TercetError("nothing was changed; add --yes to go ahead")
    typer.confirm("Go ahead?", abort=True, err=True)
