"""`tercet collections`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tercet_cli.asking import (
    Among,
    Ask,
    Definitions,
    QuestionShare,
    confirm_publishing,
    parse_questions,
)
from tercet_cli.file_options import load_keys, with_key_list_options
from tercet_cli.files import ReadOptions
from tercet_cli.options import (
    DEFAULT_URL,
    Bands,
    CollectionId,
    KeysOnly,
    MaxPairs,
    Open,
    SmallestAmount,
    Token,
    Url,
    Yes,
    connect,
    parse_bands,
    parse_cap,
    parse_segments,
    path_of,
    repeatable,
)
from tercet_cli.output import PlainFormat, PlainFormatOption, tell, write, write_json
from tercet_cli.views.collections import grace_hint, list_text, spec_text, summary_text
from tercet_core import TercetError, checks
from tercet_core.mechanisms import AUTO
from tercet_server.text import counted

if TYPE_CHECKING:
    from tercet_cli.remote import Remote

app = typer.Typer(no_args_is_help=True, help="Create, change, look at and delete collections.")
Key = Annotated[
    list[str] | None, typer.Option("--key", metavar="KEY", help="A key. Can be repeated.")
]
KeysFile = Annotated[Path | None, typer.Option(help="A file that lists keys.")]
Segment = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LABEL=A,B",
        help="A public label and its values, such as platform=ios,android. Can be repeated.",
    ),
]
GraceHours = Annotated[int | None, typer.Option(help="How late a report may be.")]
Title = Annotated[str | None, typer.Option(help="A name for people to read.")]
KeyNoun = Annotated[str | None, typer.Option(help="What a key is, such as feature.")]
Unit = Annotated[str | None, typer.Option(help="Of the weights, such as minutes.")]


class Period(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"


@app.command()
@with_key_list_options
def create(
    context: typer.Context,
    collection: CollectionId,
    read_options: ReadOptions,
    key: Key = None,
    keys_file: KeysFile = None,
    is_open: Open = False,
    weight_range: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="Of the weights; -1 to 1 if left out."),
    ] = None,
    bands: Bands = None,
    smallest_amount: SmallestAmount = None,
    keys_only: KeysOnly = False,
    epsilon: Annotated[float | None, typer.Option(help="What one report may spend.")] = None,
    max_pairs: MaxPairs = None,
    expected_participants: Annotated[
        int | None, typer.Option(help="Per round, if you know. It helps --max-pairs auto.")
    ] = None,
    segment: Segment = None,
    mechanism: Annotated[str, typer.Option(help="auto picks the most accurate.")] = AUTO,
    epsilon_key: Annotated[
        float | None, typer.Option(help="For holding a key; in place of --epsilon.")
    ] = None,
    epsilon_weight: Annotated[
        float | None, typer.Option(help="For its weight; with --epsilon-key.")
    ] = None,
    channel: Annotated[
        tuple[float, float, float] | None,
        typer.Option(
            metavar="ABSENT PRESENT SIGN",
            help="keep_absent, keep_present and keep_sign, in place of --epsilon.",
        ),
    ] = None,
    period: Annotated[Period | None, typer.Option(help="Collect in rounds of this length.")] = None,
    grace_hours: GraceHours = None,
    retention_days: Annotated[
        int | None, typer.Option(help="Delete a round's reports this long after it ends.")
    ] = None,
    requires_token: Annotated[
        bool, typer.Option("--requires-token", help="Take reports only with an ingest token.")
    ] = False,
    title: Title = None,
    key_noun: KeyNoun = None,
    unit: Unit = None,
    ask: Ask = None,
    among: Among = None,
    question_share: QuestionShare = None,
    yes: Yes = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Create a collection. The same command again changes nothing."""
    keys, cap = _keys(key, keys_file, read_options), parse_cap(max_pairs)
    if keys is None and not is_open:
        raise TercetError("give the keys with either --key or --keys-file, or add --open")
    if all(budget is None for budget in (epsilon, epsilon_key, epsilon_weight, channel)):
        raise TercetError("give --epsilon: what one report may spend")
    names = ("keep_absent", "keep_present", "keep_sign")
    questions = parse_questions(ask, among)
    if is_open or mechanism == "collision":
        confirm_publishing(questions, yes)
    body = _as_flagged(context) | {
        "id": checks.collection_id(collection),
        "keys": keys,
        "open": is_open,
        "parameters": dict(zip(names, channel, strict=True)) if channel else None,
        "max_pairs": cap,
        "segments": parse_segments(segment) or None,
        "bands": parse_bands(bands),
        "weights": False if keys_only else None,
        "questions": questions or None,
    }
    with connect(url, token) as remote:
        given = {name: value for name, value in body.items() if value is not None}
        created = remote.call("POST", "/v1/collections", given)
        remote.warn(created)
        if output is PlainFormat.JSON:
            write_json(created)
        else:
            _describe(remote, collection)
    if max_pairs is None and mechanism == AUTO and not is_open:
        tell(
            "Hint: with many keys, --max-pairs auto gives far narrower intervals. To turn it on: "
            f"tercet collections update {collection} --max-pairs auto"
        )
    if period and grace_hours is None:
        tell(grace_hint(period, "--grace-hours {}"))


@app.command()
@with_key_list_options
def update(
    context: typer.Context,
    collection: CollectionId,
    read_options: ReadOptions,
    key: Key = None,
    keys_file: KeysFile = None,
    max_pairs: MaxPairs = None,
    segment: Segment = None,
    retire_segment: Annotated[
        list[str] | None,
        repeatable("--retire-segment", "LABEL=A,B", "Values to stop asking for. History stays."),
    ] = None,
    bands: Bands = None,
    grace_hours: GraceHours = None,
    retention_days: Annotated[
        str | None,
        typer.Option(metavar="N|none", help="Delete a round's reports this long after it ends."),
    ] = None,
    title: Title = None,
    key_noun: KeyNoun = None,
    unit: Unit = None,
    ask: Ask = None,
    among: Among = None,
    end_question: Annotated[
        list[str] | None, repeatable("--end-question", "NAME", "Stop asking it. Its results stay.")
    ] = None,
    question_share: QuestionShare = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait until an open collection's new keys are counted.")
    ] = False,
    yes: Yes = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Add keys, segment values or questions, or change a setting. Earlier reports still count."""
    from tercet_cli.counting import wait_until_counted

    added = {
        "add_keys": _keys(key, keys_file, read_options),
        "add_segment_values": parse_segments(segment),
        "retire_segment_values": parse_segments(retire_segment),
        "bands": parse_bands(bands),
    }
    changes = _as_flagged(context) | {name: value for name, value in added.items() if value}
    if max_pairs is not None:
        changes["max_pairs"] = parse_cap(max_pairs)
    if retention_days is not None:
        changes["retention_days"] = _parse_retention(retention_days)
    changes |= {name: None for name, value in changes.items() if value == ""}
    new_questions = parse_questions(ask, among)
    if not (changes or new_questions or end_question):
        raise TercetError("give what to change, such as --key, --max-pairs or --segment")
    with connect(url, token) as remote:
        if new_questions or end_question:
            changes["questions"] = _asked(
                remote, collection, new_questions, end_question or [], yes
            )
        _confirm_retention(remote, collection, changes, yes)
        current = remote.call("PATCH", path_of(collection), changes)
        remote.warn(current)
        if wait:
            wait_until_counted(remote, collection)
        if output is PlainFormat.JSON:
            write_json(current)
        else:
            _summarise(remote, collection)


def _asked(
    remote: "Remote", collection: str, new: Definitions, ended: list[str], yes: bool
) -> Definitions:
    """The questions that are asked now, with these changes."""
    definition = remote.get(path_of(collection, "definition"))
    asked: Definitions = definition.get("questions", {})
    if definition.get("open"):
        confirm_publishing({name: new[name] for name in new if name not in asked}, yes)
    for name in ended:
        if asked.pop(name, None) is None:
            tell(f"{collection} does not ask {name}, so there is nothing to end.")
    return asked | new


def _confirm_retention(
    remote: "Remote", collection: str, changes: dict[str, Any], yes: bool
) -> None:
    times = {name: changes[name] for name in ("grace_hours", "retention_days") if name in changes}
    if not times or None in times.values():
        return
    if doomed := _if_served(remote, collection, "retention", **times).get("reports_to_delete"):
        tell(f"This deletes {counted(doomed, 'stored report')} for good. Their figures stay.")
        if not yes and sys.stdin.isatty():
            typer.confirm("Go ahead?", abort=True, err=True)


def _if_served(remote: "Remote", collection: str, route: str, **query: object) -> dict[str, Any]:
    """Nothing from an older server, which lacks the route. The change itself names any fault."""
    from tercet_client import RefusedError

    try:
        return remote.get(path_of(collection, route), **query)
    except RefusedError:
        return {}


def _as_flagged(context: typer.Context) -> dict[str, Any]:
    """The flags that were given and have the name of a setting."""
    from tercet_server.api.definitions.settings import FIELDS

    return {name: context.params[name] for name in FIELDS if context.params.get(name) is not None}


def _parse_retention(text: str) -> int | None:
    if text != "none" and not text.isdecimal():
        raise typer.BadParameter("give a number of days, or none", param_hint="--retention-days")
    return None if text == "none" else int(text)


def _keys(
    named: list[str] | None, file: Path | None, read_options: ReadOptions
) -> list[str] | None:
    if named and file:
        raise TercetError("give the keys with either --key or --keys-file")
    if named and len(named) == 1 and "," in named[0]:
        tell("That is one key with commas in its name; for several keys, repeat --key.")
    return load_keys(file, read_options) if file else named or None


@app.command()
def show(
    collection: CollectionId, url: Url = DEFAULT_URL, output: PlainFormatOption = PlainFormat.TABLE
) -> None:
    """Show a collection's settings and its guarantee; as JSON, its first spec."""
    with connect(url) as remote:
        if output is PlainFormat.JSON:
            write_json(remote.get(path_of(collection)))
        else:
            _describe(remote, collection)


def _describe(remote: "Remote", collection: str) -> None:
    privacy = remote.get(path_of(collection, "privacy"), revision="current")
    write(spec_text(remote.get(path_of(collection, "current")), privacy))


@app.command()
def summary(
    collection: CollectionId,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Show a collection's reports, rounds and revisions."""
    with connect(url, token) as remote:
        if output is PlainFormat.JSON:
            write_json(remote.get(path_of(collection, "summary")))
        else:
            _summarise(remote, collection)


def _summarise(remote: "Remote", collection: str) -> None:
    rounds = [row["round"] for row in remote.get(path_of(collection, "rounds"))["rounds"]]
    write(summary_text(remote.get(path_of(collection, "summary")), rounds))


@app.command()
def export(collection: CollectionId, url: Url = DEFAULT_URL, token: Token = None) -> None:
    """Print a collection as a file for `tercet apply`."""
    with connect(url, token) as remote:
        write(b"".join(remote.stream(path_of(collection, "definition"), format="toml")).decode())


@app.command("list")
def list_collections(
    url: Url = DEFAULT_URL, token: Token = None, output: PlainFormatOption = PlainFormat.TABLE
) -> None:
    """List the collections."""
    found: list[dict[str, Any]] = []
    with connect(url, token) as remote:
        while page := remote.get("/v1/collections", offset=len(found))["collections"]:
            found += page
    if output is PlainFormat.JSON:
        write_json({"collections": found})
    else:
        write(list_text(found))


@app.command()
def close(
    collection: CollectionId, yes: Yes = False, url: Url = DEFAULT_URL, token: Token = None
) -> None:
    """Stop taking reports, for good. The estimates stay."""
    if not yes and sys.stdin.isatty():
        typer.confirm(f"Close {collection}? It cannot be reopened.", abort=True, err=True)
    with connect(url, token) as remote:
        summary = remote.call("POST", path_of(collection, "close"))
    tell(f"Closed {collection} with {summary['reports']:,} reports.")


@app.command()
def delete(
    collection: CollectionId,
    revoke_tokens: Annotated[
        bool, typer.Option("--revoke-tokens", help="Take its id from the tokens limited to it.")
    ] = False,
    yes: Yes = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Delete a collection with all its reports."""
    if not yes:
        if not sys.stdin.isatty():
            raise TercetError("this deletes every report for good; add --yes to go ahead")
        typer.confirm(f"Delete {collection} and all its reports?", abort=True, err=True)
    with connect(url, token) as remote:
        limited = _if_served(remote, collection, "tokens").get("tokens", [])
        if limited:
            named = (f'{each["id"]} ({each["role"]} "{each["name"]}")' for each in limited)
            tell(f"These tokens are limited to {collection}: {', '.join(named)}.")
        if limited and not (revoke_tokens or yes):
            revoke_tokens = typer.confirm("Take this id away from them?", default=True, err=True)
        remote.call("DELETE", path_of(collection), query={"revoke_tokens": revoke_tokens or None})
    tell(f"Deleted {collection}.")
    if limited and not revoke_tokens:
        tell("They would reach a new collection with this id. To end that: tercet tokens revoke ID")
