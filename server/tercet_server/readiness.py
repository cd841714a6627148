"""Whether this worker can store a report, found out by making a small write."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import sqlalchemy as sa

from tercet_migrations import VERSION_TABLE
from tercet_server.logs import log
from tercet_server.problems import Refusal
from tercet_server.storage.database import Database, DatabaseUnavailable
from tercet_server.storage.migrate import revisions, schema_problem
from tercet_server.storage.schema import metadata

Result = TypeVar("Result")
READY_SECONDS = 3
# Anyone may ask, so the writes are spaced, and those who ask meanwhile share the next one.
_PAUSE_SECONDS = 0.2
_VERSION = sa.table(VERSION_TABLE, sa.column("version_num"))
_REVISION = sa.select(_VERSION.c.version_num)
# A replica that froze while it held the row must not make the others wait.
_REWRITE = (
    _VERSION.update()
    .where(_VERSION.c.version_num.in_(_REVISION.with_for_update(skip_locked=True).correlate(None)))
    .values(version_num=_VERSION.c.version_num)
)
# These store nothing, but fail without the right to insert.
_EMPTY_INSERTS = [
    table.insert().from_select(list(table.c), table.select().where(sa.false()))
    for table in metadata.tables.values()
]


class LastFailure:
    """The write that intake last failed at, until one succeeds.

    A full disk can take a small write and refuse every batch. And a worker that is not ready gets
    no more batches, so it finds out for itself when that is over.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._write: Callable[[Database], object] | None = None

    def watch(self, write: Callable[[Database], Result]) -> Result:
        try:
            result = write(self._database)
        except DatabaseUnavailable:
            self._write = write
            raise
        self._write = None
        return result

    def try_again(self) -> None:
        """Raises while it still fails. Nothing is kept, as its client was told that it failed."""
        if write := self._write:
            with suppress(Refusal):  # Its round or its collection has ended meanwhile.
                write(self._database.rehearsal())
            self._write = None


class Readiness:
    def __init__(self, database: Database, failure: LastFailure) -> None:
        self._database = database
        self._failure = failure
        # A thread of its own, since a frozen database may hold all the others.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="readiness")
        self._probe: Future[str | None] | None = None

    async def obstacle(self) -> str | None:
        """Why the worker is not ready, or None if it is."""
        if self._probe is None or self._probe.running() or self._probe.done():
            self._probe = self._thread.submit(self._write)
            self._thread.submit(time.sleep, _PAUSE_SECONDS)
        answer = asyncio.wrap_future(self._probe)
        await asyncio.wait([answer], timeout=READY_SECONDS)
        if not answer.done():
            return f"the database did not finish a write in {READY_SECONDS} seconds"
        return answer.result()

    def _write(self) -> str | None:
        try:
            with self._database.write() as connection:
                if connection.scalar(_REVISION) != revisions()[-1]:
                    problem = schema_problem(connection)
                    log(logging.ERROR, "wrong schema", cause=problem)
                    return problem
                for statement in (*_EMPTY_INSERTS, _REWRITE):
                    connection.execute(statement)
            self._failure.try_again()
        except DatabaseUnavailable as error:
            log(logging.WARNING, "database unavailable", cause=str(error))
            return "the database does not take writes; the server's log says why"
        return None
