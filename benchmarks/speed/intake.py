"""Taking in reports, beside the floors and as the data grow."""

import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial

import psutil

from benchmarks.servers import KINDS, databases, serving
from benchmarks.speed import load
from benchmarks.speed.analysis import ask
from benchmarks.speed.disk import stored_bytes
from benchmarks.speed.floor import Rows, bare_inserts
from benchmarks.speed.load import Document
from benchmarks.speed.measure import MIB, Result, Scale, milliseconds, seconds, side_by_side
from tercet_server.storage.database import Database
from tercet_server.storage.drivers.sqlite import CACHE_KIB
from tercet_server.storage.schema import deletions
from tests.support.server import Server, free_port, wait_until

_FROM_ARRAYS = "one bare `INSERT` from arrays"


def a_million_reports(scale: Scale) -> Iterator[Result]:
    tenth = scale(100_000)
    for kind in KINDS:
        with databases(kind) as new, serving(new()) as server, ExitStack() as stack:
            floors = {"bare `executemany`": stack.enter_context(bare_inserts(new()))}
            if kind == "Postgres":
                floors[_FROM_ARRAYS] = stack.enter_context(bare_inserts(new(), one_statement=True))
            spec = load.create(server)
            yield from _fill(kind, server, spec, floors, tenth)
            with serving(new()) as smaller:
                yield _against_a_tenth(kind, server, spec, smaller, tenth)
            yield _beside_a_deletion(kind, server, spec, 10 * tenth)


def _fill(
    kind: str, server: Server, spec: Document, floors: dict[str, Callable[[Rows], None]], tenth: int
) -> Iterator[Result]:
    """Give the server and each floor the same reports, a tenth at a time."""
    process, ours, memory = psutil.Process(server.process.pid), [], []
    bare: dict[str, list[float]] = {name: [] for name in floors}
    for _ in range(10):
        batches = load.batches(spec, tenth)
        rows = [[(bytes.fromhex(r["id"]), r["key"].to_bytes(4)) for r in b] for b in batches]
        ours.append(load.post(server, spec, batches))
        memory.append(process.memory_info().rss / MIB)
        for name, insert in floors.items():
            bare[name].append(sum(seconds(partial(insert, batch)) for batch in rows))
    size = stored_bytes(server.database_url) / (10 * tenth)
    for name, tenths in bare.items():
        yield Result(
            f"{10 * tenth:,} reports in batches of 1,000, {kind} ({size:.0f} bytes each)",
            _rates(ours, tenth),
            f"{name} {_rates(tenths, tenth)}",
            sum(tenths) / sum(ours),
            at_least=0.7 if name == _FROM_ARRAYS else 0.6,
        )
    cache = CACHE_KIB / 1024 if kind == "SQLite" else 0
    yield Result(
        f"server memory up to {10 * tenth:,} reports, {kind}",
        f"{max(memory):.0f} MiB" + (f", less up to {cache:.0f} of page cache" if cache else ""),
        f"at {tenth:,}: {memory[0]:.0f} MiB",
        max(max(memory) - cache, memory[0]) / memory[0],
        at_most=1.3,
    )


def _rates(tenths: list[float], tenth: int) -> str:
    first, last = tenth / tenths[0], tenth / tenths[-1]
    return f"{10 * tenth / sum(tenths):,.0f}/s (first tenth {first:,.0f}, last {last:,.0f})"


def _against_a_tenth(
    kind: str, server: Server, spec: Document, smaller: Server, tenth: int
) -> Result:
    other = load.create(smaller)
    load.post(smaller, other, load.batches(other, tenth))
    queries = partial(ask, server, spec, "estimates"), partial(ask, smaller, other, "estimates")
    large, small = side_by_side(*queries, repeats=100)
    return Result(
        f"estimates at {10 * tenth:,} reports, {kind}",
        milliseconds(large),
        f"at {tenth:,}: {milliseconds(small)}",
        large / small,
        at_most=1.2,
    )


def _beside_a_deletion(kind: str, server: Server, spec: Document, reports: int) -> Result:
    def delete() -> None:
        server.http.delete(f"/v1/collections/{spec['id']}").raise_for_status()
        with Database(server.database_url) as database:
            while True:
                with database.read() as connection:
                    if connection.execute(deletions.select()).one().finished:
                        return
                time.sleep(0.1)

    other = load.create(server)
    idle = max(load.post_beside(server, other, partial(time.sleep, 2)))
    busy = max(load.post_beside(server, other, delete))
    return Result(
        f"slowest post while another collection's {reports:,} reports are deleted, {kind}",
        milliseconds(busy),
        f"otherwise {milliseconds(idle)}",
        busy / idle,
        bound=("under half a second", busy < 0.5),
    )


def with_bands(scale: Scale) -> Iterator[Result]:
    for kind in KINDS:
        with databases(kind) as new, serving(new()) as server:
            for size, count in ((1, scale(200)), (load.BATCH, scale(20_000))):
                options = {"weight_range": [0, 600], "max_pairs": 4}
                specs = [load.create(server, 25, bands=b, **options) for b in ("log", None)]
                turns = [
                    [load.post(server, spec, load.batches(spec, count, size)) for spec in specs]
                    for _ in range(7)
                ]
                banded, plain = map(statistics.median, zip(*turns, strict=True))
                yield Result(
                    f"reports with log bands, {size:,} a post, {kind}",
                    f"{count / banded:,.0f}/s",
                    f"without {count / plain:,.0f}/s",
                    plain / banded,
                    at_least=0.8,
                )


def single_reports(scale: Scale) -> Iterator[Result]:
    port, turns, turn_seconds = free_port(), scale(8), 1.5
    command = f"-m uvicorn benchmarks.speed.floor:app --port {port} --log-level error".split()
    with subprocess.Popen([sys.executable, *command, "--no-access-log", "--http", "h11"]) as floor:
        try:
            wait_until(lambda: _listening(port))
            for kind in KINDS:
                with databases(kind) as new, serving(new()) as server:
                    spec, ours, theirs = load.create(server), [], []
                    for _ in range(turns):
                        ours += load.post_singles(server.port, spec, turn_seconds)
                        theirs += load.post_singles(port, spec, turn_seconds)
                    if server.count(spec) != len(ours):
                        raise RuntimeError("the count differs from the acknowledgements")
                yield Result(
                    f"single posts, 64 connections, {kind}",
                    load.describe_rate(ours, turns * turn_seconds),
                    f"validating only {load.describe_rate(theirs, turns * turn_seconds)}",
                    len(ours) / len(theirs),
                    at_least=0.85,
                )
        finally:
            floor.terminate()


def check_ins(scale: Scale) -> Iterator[Result]:
    turns, turn_seconds = scale(8), 1.5
    for kind in KINDS:
        with databases(kind) as new, serving(new()) as server:
            once, weekly = load.create(server), load.create(server, period="week")
            week, ours, reports = server.get(weekly, "rounds")["current"], [], []
            for _ in range(turns):
                ours += load.post_singles(server.port, weekly, turn_seconds, week)
                reports += load.post_singles(server.port, once, turn_seconds)
            if server.get(weekly, "activity")["rounds"][0]["active"] != len(ours):
                raise RuntimeError("the count differs from the acknowledgements")
        yield Result(
            f"check-ins, 64 connections, {kind}",
            load.describe_rate(ours, turns * turn_seconds),
            f"single reports {load.describe_rate(reports, turns * turn_seconds)}",
            len(ours) / len(reports),
            at_least=0.9,
        )


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
