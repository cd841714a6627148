"""Group commit: what arrives while one transaction runs shares the next."""

import asyncio
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from tercet_server.limits import MAX_BATCH_REPORTS
from tercet_server.storage.database import WRITERS

Item = TypeVar("Item")
Outcome = int | Exception
_LINGER_SECONDS = 0.001
_Waiting = dict[asyncio.Future[int], tuple[Any, int]]


class GroupCommit:
    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(WRITERS, thread_name_prefix="intake")
        self._lanes: dict[Hashable, _Waiting] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def submit(
        self,
        lane: Hashable,
        store: Callable[[list[Item]], Sequence[Outcome]],
        item: Item,
        size: int,
    ) -> int:
        """The item's outcome. One `store` serves all the items that wait in a lane."""
        waiting = self._lanes.get(lane)
        if waiting is None:
            waiting = self._lanes[lane] = {}
            task = asyncio.create_task(self._drain(lane, store))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        result: asyncio.Future[int] = asyncio.get_running_loop().create_future()
        waiting[result] = item, size
        try:
            return await result
        finally:
            waiting.pop(result, None)

    async def close(self) -> None:
        await asyncio.gather(*self._tasks)
        self._threads.shutdown()

    async def _drain(self, lane: Hashable, store: Callable[[list[Any]], Sequence[Outcome]]) -> None:
        loop = asyncio.get_running_loop()
        while group := _take(self._lanes[lane]):
            try:
                outcomes = await loop.run_in_executor(self._threads, store, list(group.values()))
            except Exception as error:
                outcomes = [error] * len(group)
            for result, outcome in zip(group, outcomes, strict=True):
                _settle(result, outcome)
            if len(group) > 1:
                # Under load, a moment for the clients just answered doubles the next group.
                await asyncio.sleep(_LINGER_SECONDS)
        del self._lanes[lane]


def _take(waiting: _Waiting) -> dict[asyncio.Future[int], Any]:
    """Remove the oldest items, up to about one full batch's worth of reports."""
    group = {}
    total = 0
    for result in list(waiting):
        group[result], size = waiting.pop(result)
        total += size
        if total >= MAX_BATCH_REPORTS:
            break
    return group


def _settle(result: asyncio.Future[int], outcome: Outcome) -> None:
    if result.done():  # Its client has left.
        return
    if isinstance(outcome, Exception):
        result.set_exception(outcome)
    else:
        result.set_result(outcome)
