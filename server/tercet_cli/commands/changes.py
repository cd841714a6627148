"""What changed and what differs: `tercet changes` and `tercet compare`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from tercet_cli.options import (
    DEFAULT_URL,
    CollectionId,
    Confidence,
    Limit,
    Question,
    Rounds,
    Segments,
    SkipFirstSpec,
    Token,
    Url,
    connect,
    figures_query,
    path_of,
    repeatable,
    segment_query,
)
from tercet_cli.output import PlainFormat, PlainFormatOption, row_limit, write, write_json
from tercet_cli.views.changes import changes_markdown, changes_text, worded
from tercet_cli.views.comparison import comparison_text
from tercet_core import ParameterError

if TYPE_CHECKING:
    from tercet_cli.remote import Remote


class DigestFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    MARKDOWN = "markdown"


def changes(
    collection: CollectionId,
    release: Annotated[
        str | None,
        typer.Option(metavar="ROUND", help="Set the rounds from this one on against those before."),
    ] = None,
    rounds: Rounds = None,
    segments: Segments = None,
    skip_first_spec: SkipFirstSpec = False,
    limit: Annotated[
        int | None, typer.Option(min=0, help="Tell so many changes in full, and sum up the rest.")
    ] = None,
    confidence: Confidence = 0.95,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: Annotated[
        DigestFormat, typer.Option("--format", help="markdown is a digest for chat or mail.")
    ] = DigestFormat.TABLE,
) -> None:
    """Say what changed in the latest rounds and since when, and how small a change would show."""
    query = figures_query(rounds, segments, confidence, skip_first_spec)
    with connect(url, token) as remote:
        document = remote.get(path_of(collection, "changes"), **query, release=release)
    if output is DigestFormat.JSON:
        lists = [name for name in ("changes", "question_changes") if name in document]
        write_json(document | {name: document[name][:limit] for name in lists})
    elif output is DigestFormat.MARKDOWN:
        write(changes_markdown(worded(document), collection, limit))
    else:
        write(changes_text(worded(document), limit))


def compare(
    collection: CollectionId,
    rounds: Rounds = None,
    segments: Segments = None,
    key: Annotated[str | None, typer.Option("--key", metavar="KEY", help="Only this key.")] = None,
    question: Question = None,
    versus_rounds: Annotated[
        list[str] | None, repeatable("--versus-round", "ROUND", "The other side's rounds.")
    ] = None,
    versus_segments: Annotated[
        list[str] | None, repeatable("--versus-segment", "LABEL=VALUE", "The other segment.")
    ] = None,
    versus_key: Annotated[str | None, typer.Option(metavar="KEY", help="The other key.")] = None,
    skip_first_spec: SkipFirstSpec = False,
    limit: Limit = None,
    confidence: Confidence = 0.95,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Say what differs between two rounds, segments or keys.

    Without a --versus flag, it sets the rounds against as many before them.
    """
    for name, first, second in (
        ("round", rounds, versus_rounds),
        ("segment", segments, versus_segments),
        ("key", key, versus_key),
    ):
        if second and not first:
            raise ParameterError(f"--versus-{name} needs --{name}, for the first side")
    with connect(url, token) as remote:
        if not (versus_rounds or versus_segments or versus_key):
            rounds, versus_rounds = _successive(remote, collection, rounds, segments)
        document = remote.get(
            path_of(collection, "compare"),
            **figures_query(rounds, segments, confidence, skip_first_spec),
            key=key,
            question=question,
            versus_round=versus_rounds,
            versus_segment=segment_query(versus_segments),
            versus_key=versus_key,
            sort="evidence",
            limit=row_limit(limit, output),
        )
    if output is PlainFormat.JSON:
        write_json(document)
    else:
        write(comparison_text(document))


def _successive(
    remote: "Remote", collection: str, asked: list[str] | None, segments: list[str] | None
) -> tuple[list[str], list[str]]:
    """The rounds asked for, or else the last with enough data, and as many before them."""
    segment = segment_query(segments)
    listed = remote.get(path_of(collection, "rounds"), segment=segment)
    names = [row["round"] for row in listed["rounds"]]
    if not asked:
        later = [listed["suggested"]] if listed["suggested"] else names[-1:]
    elif len(asked) > 1:
        raise ParameterError("several --round flags need --versus-round, for the other side")
    else:
        # The server knows which rounds a range or a word such as "latest" stands for.
        chosen = remote.get(path_of(collection, "estimates"), round=asked, segment=segment, limit=0)
        later = chosen["rounds"]

    earlier = [name for name in names if later and name < later[0]]
    if not earlier:
        raise ParameterError(
            "found no earlier round to compare with; "
            "give --versus-round, --versus-segment or --versus-key"
        )
    return [_as_range(later)], [_as_range(earlier[-len(later) :])]


def _as_range(rounds: list[str]) -> str:
    return rounds[0] if len(rounds) == 1 else f"{rounds[0]}..{rounds[-1]}"
