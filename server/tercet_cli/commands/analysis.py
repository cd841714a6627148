"""What analysts ask a server: `tercet estimates`, `distribution`, `table` and the like."""

import sys
from typing import Annotated, Literal

import typer

from tercet_cli.options import (
    DEFAULT_URL,
    CollectionId,
    Confidence,
    Keys,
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
    segment_query,
)
from tercet_cli.output import (
    Bom,
    Format,
    FormatOption,
    PlainFormat,
    PlainFormatOption,
    row_limit,
    start_csv,
    tell,
    write,
    write_json,
)
from tercet_cli.views.distribution import distribution_text
from tercet_cli.views.estimates import lacks_bands, print_estimates
from tercet_cli.views.questions import questions_text
from tercet_cli.views.sizes import sizes_text


def estimates(
    collection: CollectionId,
    rounds: Rounds = None,
    segments: Segments = None,
    keys: Keys = None,
    question: Question = None,
    sort: Annotated[
        str | None,
        typer.Option(help="rank, key, degree, weight, mean, typical or median; - reverses it."),
    ] = None,
    limit: Limit = None,
    confidence: Confidence = 0.95,
    skip_first_spec: SkipFirstSpec = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: FormatOption = Format.TABLE,
    bom: Bom = False,
) -> None:
    """Print a collection's estimates. A table ranks the keys, unless you sort or name them."""
    start_csv(bom, output)
    if output is Format.TABLE and not (sort or keys or question):
        sort = "rank"
    with connect(url, token) as remote:
        document = remote.get(
            path_of(collection, "estimates"),
            **figures_query(rounds, segments, confidence, skip_first_spec),
            key=keys,
            question=question,
            sort=sort,
            limit=row_limit(limit, output),
        )
    print_estimates(document, output, sort)
    if output is Format.TABLE and not rounds and len(document["rounds"]) > 1:
        tell("Hint: these are all rounds together. For the newest alone, add --round latest.")
    if output is Format.TABLE and lacks_bands(document):
        tell(
            "Hint: bands would give typical values where the means say little. To turn them on: "
            f"tercet collections update {collection} --bands log"
        )


def distribution(
    collection: CollectionId,
    key: Annotated[
        str | None, typer.Option("--key", metavar="KEY", help="Whose weights to show.")
    ] = None,
    question: Question = None,
    quantiles: Annotated[
        list[float] | None,
        typer.Option("--quantile", metavar="SHARE", help="Such as 0.95. Can be repeated."),
    ] = None,
    rounds: Rounds = None,
    segments: Segments = None,
    confidence: Confidence = 0.95,
    skip_first_spec: SkipFirstSpec = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Print one key's percentiles, and chart its weights. The collection needs bands."""
    if (key is None) == (question is None):
        raise typer.BadParameter("give either --key or --question")
    query = figures_query(rounds, segments, confidence, skip_first_spec)
    with connect(url, token) as remote:
        path = path_of(collection, "distribution")
        document = remote.get(path, **query, key=key, question=question, quantile=quantiles)
    if output is PlainFormat.JSON:
        write_json(document)
    else:
        write(distribution_text(document))


def table(
    collection: CollectionId,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL", help="A row for each of its values too. Can be repeated."),
    ] = None,
    rounds: Rounds = None,
    segments: Segments = None,
    keys: Keys = None,
    question: Question = None,
    confidence: Confidence = 0.95,
    skip_first_spec: SkipFirstSpec = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: Annotated[
        Literal["csv", "json"], typer.Option("--format", help="How to print the result.")
    ] = "csv",
    bom: Bom = False,
) -> None:
    """Print a row for each round and key, for a spreadsheet or another tool."""
    start_csv(bom, output)
    path = path_of(collection, "table")
    query = figures_query(rounds, segments, confidence, skip_first_spec)
    query |= {"by": by, "key": keys, "question": question}
    with connect(url, token) as remote:
        if output == "json":
            write_json(remote.get(path, **query))
        else:
            write(b"".join(remote.stream(path, **query, format="csv")).decode())


def questions(
    collection: CollectionId,
    rounds: Rounds = None,
    segments: Segments = None,
    confidence: Confidence = 0.95,
    skip_first_spec: SkipFirstSpec = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Print the answers to a collection's questions, with each conversion."""
    query = figures_query(rounds, segments, confidence, skip_first_spec)
    with connect(url, token) as remote:
        document = remote.get(path_of(collection, "questions"), **query)
    if output is PlainFormat.JSON:
        write_json(document)
    else:
        write(questions_text(document, collection))


def sizes(
    collection: CollectionId,
    rounds: Rounds = None,
    segments: Segments = None,
    confidence: Confidence = 0.95,
    skip_first_spec: SkipFirstSpec = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Chart how many pairs participants hold, and say how much the cap cuts off."""
    query = figures_query(rounds, segments, confidence, skip_first_spec)
    with connect(url, token) as remote:
        document = remote.get(path_of(collection, "sizes"), **query)
    if output is PlainFormat.JSON:
        write_json(document)
    else:
        write(sizes_text(document))


def export(
    collection: CollectionId,
    rounds: Rounds = None,
    segments: Segments = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Print a collection's sanitised reports as JSON Lines."""
    path = path_of(collection, "export")
    with connect(url, token) as remote:
        for chunk in remote.stream(path, round=rounds, segment=segment_query(segments)):
            sys.stdout.buffer.write(chunk)
    sys.stdout.flush()
