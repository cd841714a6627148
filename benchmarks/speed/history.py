"""What a query and the folding cost, as a collection grows old."""

import itertools
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial

from benchmarks.servers import KINDS, databases, serving
from benchmarks.speed import load
from benchmarks.speed.analysis import ask
from benchmarks.speed.floor import read_tallies
from benchmarks.speed.load import Document
from benchmarks.speed.measure import (
    Result,
    Scale,
    cpu_seconds,
    milliseconds,
    peak_memory,
    side_by_side,
)
from tercet_core import Spec
from tercet_core.specs.terms import Terms
from tercet_server.storage.collections import Catalog
from tercet_server.storage.database import Database
from tercet_server.storage.revising import revise
from tercet_server.storage.round_totals import write_totals
from tercet_server.storage.schema import tallies
from tercet_server.storage.slices import Slice
from tercet_server.storage.tallies import forms
from tests.support.server import Server

# With each label's "other", these make 256 and 1,000 combinations.
_FOUR_LABELS = {label: ["a", "b", "c"] for label in ("w", "x", "y", "z")}
_THREE_LABELS = {label: list("abcdefghi") for label in ("x", "y", "z")}


def past_days(count: int) -> list[str]:
    """Oldest first, up to today."""
    today = datetime.now(UTC).date()
    return [str(today - timedelta(days=ago)) for ago in reversed(range(count))]


def segment_names(terms: Terms) -> list[str]:
    choices = ([*values, "other"] for values in terms.segments.values())
    labelled = (
        dict(zip(terms.segments, each, strict=True)) for each in itertools.product(*choices)
    )
    return [terms.segment_name(labels) for labels in labelled]


def write_rows(
    database: Database,
    terms: Terms,
    slices: list[Slice],
    reports: int,
    *,
    folded: bool,
    held: int = 1,
) -> None:
    """The same real reports' row for each slice. Posting a year of them would take hours.

    Each report is of someone who holds one of the first `held` keys.
    """
    spec = Spec.of(terms, load.key_names(terms.key_count))
    payloads = spec.payloads(spec.population([{f"key {n % held}": 1} for n in range(reports)]))
    stored = forms.of_tally(terms.encoding.tally(payloads))
    if forms.is_small(terms, terms.key_count, reports):
        stored = forms.Stored(forms.PAYLOADS, b"", payloads.tobytes())
    number = Catalog(database).get(terms.id).number
    row = {"reports": reports, "key_count": terms.key_count, "folded": folded} | stored._asdict()
    with database.write() as connection:
        connection.execute(tallies.insert(), [where.values(number) | row for where in slices])


def _analyse(database: Database) -> None:
    """As Postgres does by itself within a minute."""
    if not database.is_sqlite:
        with database.write() as connection:
            connection.exec_driver_sql("ANALYZE tallies")


def long_history(scale: Scale) -> Iterator[Result]:
    lengths = scale(36), scale(365)
    for kind in KINDS:
        with databases(kind) as new, serving(new()) as young, serving(new()) as old:
            servers = young, old
            specs = [_with_segments(*each) for each in zip(servers, lengths, strict=True)]
            [today] = past_days(1)
            queries = [
                partial(ask, server, spec, "estimates", round=today)
                for server, spec in zip(servers, specs, strict=True)
            ]
            early, late = side_by_side(*queries, repeats=15)
            yield Result(
                f"one round of 256 segments, after {lengths[1]} days, {kind}",
                milliseconds(late),
                f"after {lengths[0]} days {milliseconds(early)}",
                late / early,
                at_most=1.5,
            )
            for server, spec, days in zip(servers, specs, lengths, strict=True):
                yield _all_rounds(kind, server, spec, days)


def _with_segments(server: Server, days: int) -> Document:
    load.create(server, id="history", period="day", segments=_FOUR_LABELS)
    with Database(server.database_url) as database:
        terms = Catalog(database).get("history").terms
        places = itertools.product(past_days(days), segment_names(terms))
        slices = [Slice(terms.id, day, 1, segment) for day, segment in places]
        write_rows(database, terms, slices, 100, folded=True)
        # A server does this every ten minutes.
        catalog = Catalog(database)
        write_totals(catalog, catalog.get(terms.id), datetime.now(UTC))
        _analyse(database)
    return {"id": terms.id}


def _all_rounds(kind: str, server: Server, spec: Document, days: int) -> Result:
    query, reading = side_by_side(
        partial(ask, server, spec, "estimates"),
        partial(read_tallies, server.database_url),
        repeats=5,
    )
    return Result(
        f"all {days} rounds of 256 segments, {kind}",
        milliseconds(query),
        f"only reading those tallies {milliseconds(reading)}",
        query / reading,
        # With few rounds, most of the time is what any query costs.
        at_most=2 if days >= 365 else float("inf"),
    )


def many_revisions(scale: Scale) -> Iterator[Result]:
    lengths = scale(36), scale(365)
    for kind in KINDS:
        with databases(kind) as new:
            early, late = (_memory_of_a_query(new(), days) for days in lengths)
        yield Result(
            f"memory of a query on 20,000 keys that gained one a day for {lengths[1]} days, {kind}",
            f"{late:.0f} MiB",
            f"for {lengths[0]} days {early:.0f} MiB",
            late / early,
            at_most=1.2,
        )


def _memory_of_a_query(url: str, days: int) -> float:
    with serving(url) as server, Database(url) as database:
        spec, catalog = load.create(server, 20_000, period="day"), Catalog(database)
        for index, day in enumerate(past_days(days)):
            terms = revise(catalog, spec["id"], add_keys=load.key_names(1, 20_000 + index)).terms
            write_rows(database, terms, [Slice(terms.id, day, terms.revision)], 100, folded=True)
        return peak_memory(server.process.pid, partial(ask, server, spec, "estimates", limit=100))


def waiting_rows(scale: Scale) -> Iterator[Result]:
    for kind in KINDS:
        with databases(kind) as new, serving(new()) as server:
            idle = _cpu_per_post(server, 0, scale(100))
            for rows in (3100, 31_000):
                busy = _cpu_per_post(server, rows, scale(100))
                yield Result(
                    f"server CPU per post, 20 a second, with {rows:,} rows to fold, {kind}",
                    milliseconds(busy),
                    f"with none {milliseconds(idle)}",
                    busy / idle,
                    at_most=1.3,
                )


def _cpu_per_post(server: Server, rows: int, posts: int) -> float:
    spec = load.create(server, segments=_THREE_LABELS)
    with Database(server.database_url) as database:
        terms = Catalog(database).get(spec["id"]).terms
        names = itertools.islice(itertools.cycle(segment_names(terms)), rows)
        if slices := [Slice(terms.id, "", 1, name) for name in names]:
            write_rows(database, terms, slices, 1, folded=False)
    single = load.singles(spec)
    with load.sender(server) as send:

        def trickle(count: int) -> None:
            for _ in range(count):
                send(spec, single())
                time.sleep(0.05)

        trickle(30)
        return cpu_seconds(server.process.pid, partial(trickle, posts)) / posts
