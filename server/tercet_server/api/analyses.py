"""Analyses take turns on a few threads of their own.

However many are asked for, intake keeps its threads, its database connections and a core.
"""

import asyncio
import codecs
import functools
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, TypeVar

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute

from tercet_server.api.access import ANALYST
from tercet_server.interruption import until
from tercet_server.limits import ANALYSIS_SECONDS, MAX_ANALYSES
from tercet_server.problems import Reason, Refusal

Result = TypeVar("Result")
_threads = ThreadPoolExecutor(MAX_ANALYSES, thread_name_prefix="analysis")


class AnalysisRoute(APIRoute):
    """The `route_class` of routes that compute. Their endpoints are plain functions."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @functools.wraps(endpoint)
        async def in_its_turn(**arguments: Any) -> Any:
            return await _in_turn(functools.partial(endpoint, **arguments))

        super().__init__(path, in_its_turn, **options)


def analysis_router() -> APIRouter:
    """For routes that tell analysts about one collection."""
    return APIRouter(
        prefix="/v1/collections/{id}",
        tags=["analysis"],
        dependencies=[ANALYST],
        route_class=AnalysisRoute,
    )


def json_stream(parts: Iterator[bytes]) -> Response:
    return StreamingResponse(_in_turns(parts), media_type="application/json")


def download(parts: Iterator[bytes], file_name: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{file_name}"'}
    return StreamingResponse(_in_turns(parts), 200, headers, media_type)


def csv_download(lines: Iterable[str], name: str, *, bom: bool) -> Response:
    parts = chain([codecs.BOM_UTF8] if bom else [], (line.encode() for line in lines))
    return download(parts, f"{name}.csv", "text/csv")


async def _in_turns(parts: Iterator[bytes]) -> AsyncIterator[bytes]:
    """A streamed answer. Each part takes a turn, so a slow reader holds up nobody."""
    while (part := await _in_turn(lambda: next(parts, None))) is not None:
        yield part


async def _in_turn(work: Callable[[], Result]) -> Result:
    given_up = threading.Event()

    def run() -> Result:
        with until(given_up):
            return work()

    turn = _threads.submit(run)
    try:
        return await asyncio.wait_for(asyncio.wrap_future(turn), ANALYSIS_SECONDS)
    except TimeoutError:
        if turn.cancel():
            raise Refusal(Reason.OVERLOADED, "other analyses are under way; try again") from None
        detail = (
            f"the analysis was stopped after {ANALYSIS_SECONDS} seconds; "
            "ask for fewer rounds or segments at a time"
        )
        raise Refusal(Reason.ANALYSIS_TIMEOUT, detail) from None
    finally:
        given_up.set()
