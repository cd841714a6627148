"""Connections, transactions and locks, alike on SQLite and Postgres."""

import copy
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeAlias

import sqlalchemy as sa
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError

from tercet_core import ParameterError, TercetError
from tercet_server.interruption import checkpoint
from tercet_server.storage.drivers import WAIT_SECONDS, Driver
from tercet_server.storage.drivers.postgres import Postgres
from tercet_server.storage.drivers.sqlite import Sqlite

WRITERS = 4
READERS = 6
Row: TypeAlias = "sa.Row[*tuple[Any, ...]]"
_URL_HELP = "TERCET_DATABASE_URL must look like sqlite:///FILE or postgresql://USER@HOST/NAME"


class DatabaseUnavailable(TercetError):
    """The transaction may or may not have committed; repeating it is safe."""


class Database:
    """With `patience`, a Postgres that is silent for so many seconds counts as gone."""

    def __init__(self, url: str, patience: float | None = None) -> None:
        self.is_sqlite = url.startswith("sqlite")
        try:
            self._driver: Driver = Sqlite(url) if self.is_sqlite else Postgres(url, patience)
            # Apart, so that slow queries cannot take the connections that commits need.
            self._reader = self._engine(READERS, writes=False)
            self._writer = self._engine(1 if self.is_sqlite else WRITERS, writes=True)
        except (ArgumentError, ValueError):
            raise TercetError(_URL_HELP) from None
        self.url = self._driver.url
        self._keeps_writes = True
        sa.event.listen(self._reader, "before_cursor_execute", lambda *_: checkpoint())
        sa.event.listen(self._writer, "handle_error", self._reconnect_if_read_only)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A transaction that sees one moment's state throughout."""
        with _transaction(self._reader, self._driver.begin_read) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that is durable once the block has ended."""
        with _transaction(self._writer, self._driver.begin_write) as connection:
            yield connection
            if not self._keeps_writes:
                connection.rollback()

    def rehearsal(self) -> Self:
        """The same database, on which every write is made and then taken back."""
        rehearsal = copy.copy(self)
        rehearsal._keeps_writes = False
        return rehearsal

    def lock(self, connection: sa.Connection, name: str, *, shared: bool = False) -> None:
        """Hold `name` until the write ends. On SQLite a write already excludes all others.

        Unlike a row lock, a shared advisory lock writes nothing and cannot starve a waiter.
        """
        if not self.is_sqlite:
            key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
            if not shared:
                connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
            connection.exec_driver_sql(f"SELECT {function}(%s)", (key,))

    def trim_log(self) -> None:
        self._driver.trim_log()

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _engine(self, size: int, *, writes: bool) -> sa.Engine:
        return self._driver.create_engine(
            writes,
            pool_size=size,
            max_overflow=0,
            pool_timeout=WAIT_SECONDS,
            pool_use_lifo=True,
            hide_parameters=True,
        )

    def _reconnect_if_read_only(self, context: ExceptionContext) -> None:
        """A connection can stay read-only after its database is not, or lead to a former primary.

        Dropped in mid-transaction, it also makes a pooler drop the connection behind it.
        """
        if self._driver.is_read_only(context.original_exception):
            context.is_disconnect = True
            self._reader.dispose()


@contextmanager
def _transaction(engine: sa.Engine, begin: str) -> Iterator[sa.Connection]:
    try:
        with engine.begin() as connection:
            connection.exec_driver_sql(begin)
            yield connection
    except IntegrityError:
        raise
    except DBAPIError as error:
        # Later lines of a Postgres error may quote a row.
        cause = str(error.orig).partition("\n")[0]
        raise DatabaseUnavailable(f"the database failed: {cause}") from error
    except sa.exc.TimeoutError as error:
        raise DatabaseUnavailable("every database connection is busy") from error
    except UnicodeEncodeError:
        raise ParameterError("the database cannot store this text, as it is not in UTF8") from None
