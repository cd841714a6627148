"""Collections, real reports for them, and bounded ways to post those to a loopback port."""

import asyncio
import http.client
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
import orjson

from benchmarks.speed.measure import seconds
from tercet_core import Spec
from tests.support.server import Server

BATCH, CONNECTIONS = 1000, 64
Document = dict[str, Any]
Reports = list[Document]


def key_names(count: int, start: int = 0) -> list[str]:
    return [f"key {index}" for index in range(start, start + count)]


def create(server: Server, keys: int = 100, **options: object) -> Document:
    return server.create(keys=key_names(keys), **options)


def batches(spec: Document, count: int, size: int = BATCH) -> list[Reports]:
    """Real reports of participants with one pair each, on keys of falling popularity."""
    parsed, generator = Spec.from_json(spec), np.random.default_rng()
    names = {"keys": key_names(100)} if parsed.open else {}
    positions = (generator.zipf(1.3, count) - 1) % (parsed.key_count or 100)
    offsets, weights = np.arange(count + 1), generator.random(count)
    people = parsed.population_from_arrays(offsets, positions, weights, **names)
    return [parsed.perturb(chunk) for chunk in people.chunks(size)]


def body(spec: Document, reports: Reports) -> bytes:
    return orjson.dumps({"fingerprint": spec["fingerprint"], "reports": reports})


@contextmanager
def sender(server: Server) -> Iterator[Callable[[Document, bytes], None]]:
    """A function that posts one body, over a connection that stays open."""
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:

        def send(spec: Document, batch: bytes) -> None:
            connection.request("POST", f"/v1/collections/{spec['id']}/reports", batch)
            answer = connection.getresponse().read()
            if orjson.loads(answer).get("duplicates") != 0:
                raise RuntimeError(answer)

        yield send


def post(server: Server, spec: Document, some: list[Reports]) -> float:
    """Seconds to post the batches one after another, with their JSON made beforehand."""
    bodies = [body(spec, reports) for reports in some]
    with sender(server) as send:
        return sum(seconds(partial(send, spec, each)) for each in bodies)


def singles(spec: Document) -> Callable[[], bytes]:
    """A cheap maker of single-report bodies: a few real reports, under new ids."""
    forms = [body(spec, [report | {"id": "%s"}]) for [report] in batches(spec, 256, 1)]

    def single() -> bytes:
        fresh = os.urandom(16)
        return forms[fresh[0]] % fresh.hex().encode()

    return single


def post_beside(server: Server, spec: Document, work: Callable[[], object]) -> list[float]:
    """The latency of single posts, made one at a time for as long as the work lasts."""
    single, latencies = singles(spec), []
    with sender(server) as send, ThreadPoolExecutor(1) as pool:
        done = pool.submit(work)
        while not (latencies and done.done()):
            latencies.append(seconds(partial(send, spec, single())))
            time.sleep(0.005)
        done.result()
    return latencies


def check_ins(round_name: str) -> Callable[[], bytes]:
    form = orjson.dumps({"id": "%s", "round": round_name, "age": 3, "away": 1})
    return lambda: form % os.urandom(16).hex().encode()


def post_singles(
    port: int, spec: Document, duration: float, check_in_round: str = ""
) -> list[float]:
    """The latency of every post, on many connections at once. Each must be answered 200."""
    route, single = "reports", singles(spec)
    if check_in_round:
        route, single = "check-ins", check_ins(check_in_round)
    latencies = []
    request = (
        f"POST /v1/collections/{spec['id']}/{route} HTTP/1.1\r\nHost: bench\r\n"
        "Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%s"
    ).encode()

    async def connection(deadline: float) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while (started := time.perf_counter()) < deadline:
            batch = single()
            writer.write(request % (len(batch), batch))
            answer = await reader.readuntil(b"}")
            if not answer.startswith(b"HTTP/1.1 200 "):
                raise RuntimeError(answer)
            latencies.append(time.perf_counter() - started)
        writer.close()

    async def run() -> None:
        deadline = time.perf_counter() + duration
        async with asyncio.timeout(duration + 30):
            await asyncio.gather(*(connection(deadline) for _ in range(CONNECTIONS)))

    asyncio.run(run())
    return latencies


def describe_rate(latencies: list[float], duration: float) -> str:
    slowest = np.quantile(latencies, 0.99)
    return f"{len(latencies) / duration:,.0f}/s, p99 {1000 * slowest:.0f} ms"
