"""The arguments and flags that several commands share."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tercet_core import ParameterError, checks

if TYPE_CHECKING:
    from tercet_cli.remote import Remote

DEFAULT_URL = "http://127.0.0.1:8000"
Url = Annotated[str, typer.Option(envvar="TERCET_URL", help="The server.")]
Token = Annotated[
    str | None,
    typer.Option(envvar=["TERCET_TOKEN", "TERCET_ADMIN_TOKEN"], help="A token for the server."),
]
CollectionId = Annotated[str, typer.Argument(metavar="COLLECTION", help="The collection's id.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]
MaxPairs = Annotated[
    str | None,
    typer.Option(
        metavar="auto|none|N",
        help="The most pairs that one participant contributes. auto lets the server adjust it.",
    ),
]
Open = Annotated[
    bool, typer.Option("--open", help="Take any text as a key, so that devices need no list.")
]
Seed = Annotated[
    int | None, typer.Option(min=0, help="Makes the run repeatable, and so gives no privacy.")
]
Limit = Annotated[
    int | None, typer.Option(min=0, help="Only so many keys. A table in a terminal stops at 40.")
]

Bands = Annotated[
    str | None,
    typer.Option(
        metavar="log|linear|EDGES",
        help="Also learn typical values and percentiles, at no cost in privacy. log suits amounts "
        "with a long tail; edges are written 0,1,5,60.",
    ),
]
SmallestAmount = Annotated[
    float | None, typer.Option(help="With --bands log: the smallest amount worth telling apart.")
]
KeysOnly = Annotated[
    bool, typer.Option("--keys-only", help="Ask only which keys are held, without weights.")
]


def repeatable(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{text} Can be repeated.")


Rounds = Annotated[
    list[str] | None,
    repeatable("--round", "ROUND", "A round, FIRST..LAST, latest or last:4; all if left out."),
]
Segments = Annotated[
    list[str] | None, repeatable("--segment", "LABEL=VALUE", "Only this segment's reports.")
]
Keys = Annotated[list[str] | None, repeatable("--key", "KEY", "Only this key.")]
Question = Annotated[
    str | None, typer.Option("--question", metavar="NAME", help="A question, in place of a key.")
]
Confidence = Annotated[float, typer.Option(help="Of the intervals.")]
SkipFirstSpec = Annotated[
    bool,
    typer.Option("--skip-first-spec", help="Leave out old devices that keep to the first spec."),
]


def connect(url: str, token: str | None = None) -> "Remote":
    from tercet_cli.remote import Remote

    return Remote(url, token)


def path_of(collection: str, *below: str) -> str:
    """The id is checked, so that it cannot lead to another route."""
    return "/".join(("/v1/collections", checks.collection_id(collection), *below))


def parse_cap(text: str | None) -> int | Literal["auto"] | None:
    """The value of --max-pairs, as the API takes it."""
    if text is None or text == "none":
        return None
    if text == "auto":
        return "auto"
    try:
        cap = int(text)
    except ValueError:
        raise typer.BadParameter("give auto, none or a number", param_hint="--max-pairs") from None
    return checks.max_pairs(cap)


def parse_bands(text: str | None) -> str | list[float] | None:
    """The value of --bands, as the API takes it."""
    if text in (None, "log", "linear"):
        return text
    try:
        return [float(edge) for edge in str(text).split(",")]
    except ValueError:
        advice = "give log, linear, or edges such as 0,1,5,60"
        raise typer.BadParameter(advice, param_hint="--bands") from None


def parse_segments(texts: Sequence[str] | None) -> dict[str, list[str]]:
    """Each label's values, from flags such as platform=ios,android. The API's colon works too."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        parts = [part.strip() for part in re.split("[=:]", text, maxsplit=1)]
        if len(parts) != 2 or not all(parts):
            raise ParameterError("a segment is written LABEL=VALUE, such as platform=ios")
        label, values = parts
        found.setdefault(label, []).extend(value.strip() for value in values.split(","))
    return found


def segment_query(texts: Sequence[str] | None) -> list[str]:
    chosen = parse_segments(texts)
    return [f"{label}:{value}" for label, values in chosen.items() for value in values]


def figures_query(
    rounds: list[str] | None, segments: list[str] | None, confidence: float, skip_first_spec: bool
) -> dict[str, object]:
    """What every route that gives figures takes."""
    return {
        "round": rounds,
        "segment": segment_query(segments),
        "confidence": confidence,
        # An older server would refuse this one, so it is sent only when it is needed.
        "skip_first_spec": skip_first_spec or None,
    }
