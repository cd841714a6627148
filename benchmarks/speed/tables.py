"""`/table` after three years."""

import itertools
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial

from benchmarks.servers import KINDS, databases, serving
from benchmarks.speed import load
from benchmarks.speed.analysis import ask
from benchmarks.speed.history import segment_names, write_rows
from benchmarks.speed.load import Document
from benchmarks.speed.measure import Result, Scale, milliseconds, seconds, side_by_side
from tercet_core.specs.rounds import round_at
from tercet_server.limits import ANALYSIS_SECONDS
from tercet_server.results.tidy import MAX_ROWS
from tercet_server.storage.collections import Catalog
from tercet_server.storage.database import Database
from tercet_server.storage.slices import Slice
from tests.support.server import Server

# With "other", these are 30. Each has a thirtieth of 40,000 users.
_COUNTRIES = {"country": [f"c{number}" for number in range(29)]}
_REPORTS, _HELD_KEYS = 1300, 10


def _with_weeks(server: Server, keys: int, weeks: int, bands: str | None) -> Document:
    options = {"epsilon": 4, "max_pairs": 4, "weight_range": [0, 600], "bands": bands}
    spec = load.create(server, keys, period="week", segments=_COUNTRIES, **options)
    now = datetime.now(UTC)
    names = [round_at("week", now - timedelta(weeks=ago)) for ago in range(weeks)]
    with Database(server.database_url) as database:
        terms = Catalog(database).get(spec["id"]).terms
        places = itertools.product(names, segment_names(terms))
        slices = [Slice(terms.id, name, 1, segment) for name, segment in places]
        write_rows(database, terms, slices, _REPORTS, folded=True, held=min(keys, _HELD_KEYS))
    return spec


def one_key(scale: Scale) -> Iterator[Result]:
    weeks = scale(150)
    for kind, bands in itertools.product(KINDS, (None, "log")):
        with databases(kind) as new, serving(new()) as server:
            specs = [_with_weeks(server, keys, weeks, bands) for keys in (25, 2500)]
            query = {"by": "country", "key": "key 0"}
            queries = [partial(ask, server, spec, "table", **query) for spec in specs]
            narrow, wide = side_by_side(*queries, repeats=3)
        yield Result(
            f"one key's table, {weeks} weeks by 30 segments, 2,500 keys, {bands} bands, {kind}",
            milliseconds(wide),
            f"25 keys {milliseconds(narrow)}",
            wide / narrow,
            at_most=1.5,
            bound=("under 1.28 s at 25 keys", narrow < 1.28),
        )


def largest(scale: Scale) -> Iterator[Result]:
    weeks = scale(150)
    for bands in (None, "log"):
        with databases("SQLite") as new, serving(new()) as server:
            keys = MAX_ROWS // (150 * 30)
            spec = _with_weeks(server, keys, weeks, bands)
            path, query = f"/v1/collections/{spec['id']}/table", {"by": "country", "format": "csv"}

            def until_first_byte(path: str = path, query: Document = query) -> None:
                with server.http.stream("GET", path, params=query) as response:
                    response.raise_for_status()

            taken = seconds(until_first_byte)
        yield Result(
            f"working out the largest table, {keys * weeks * 30:,} rows, {bands} bands",
            milliseconds(taken),
            f"the time-out of {ANALYSIS_SECONDS} s",
            taken / ANALYSIS_SECONDS,
            at_most=0.7,
        )
