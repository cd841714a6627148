"""`tercet activity`."""

from tercet_cli.options import (
    DEFAULT_URL,
    CollectionId,
    Rounds,
    Segments,
    Token,
    Url,
    connect,
    path_of,
    segment_query,
)
from tercet_cli.output import Bom, Format, FormatOption, start_csv, write, write_json
from tercet_cli.views.activity import activity_text


def activity(
    collection: CollectionId,
    rounds: Rounds = None,
    segments: Segments = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: FormatOption = Format.TABLE,
    bom: Bom = False,
) -> None:
    """Print how many devices were in use in each round, and how many new ones came back."""
    start_csv(bom, output)
    path = path_of(collection, "activity")
    query = {"round": rounds, "segment": segment_query(segments)}
    with connect(url, token) as remote:
        if output is Format.CSV:
            write(b"".join(remote.stream(path, **query, format="csv")).decode())
        elif output is Format.JSON:
            write_json(remote.get(path, **query))
        else:
            write(activity_text(remote.get(path, **query)))
