"""A SQLite file, in write-ahead mode and flushed at every commit."""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from tercet_core import TercetError
from tercet_server.storage.drivers import WAIT_SECONDS

CACHE_KIB = 32 * 1024
# The first with RETURNING.
_OLDEST = (3, 35)


class Sqlite:
    begin_read = "BEGIN"
    begin_write = "BEGIN IMMEDIATE"

    def __init__(self, text: str) -> None:
        url = sa.make_url(text)
        is_file = not (url.host or url.query or url.database in (None, "", ":memory:"))
        if url.get_backend_name() != "sqlite" or not is_file:
            raise ValueError("not the URL of a SQLite file")
        if sqlite3.sqlite_version_info < _OLDEST:
            raise TercetError(
                f"this Python has SQLite {sqlite3.sqlite_version}, and Tercet needs 3.35 or later; "
                "use a Python with a newer SQLite, or set TERCET_DATABASE_URL to a Postgres"
            )
        self.url = url.set(drivername="sqlite")

    def create_engine(self, writes: bool, **options: Any) -> sa.Engine:
        # Without an isolation level the driver leaves BEGIN to us, also around schema changes.
        arguments = {"timeout": WAIT_SECONDS, "isolation_level": None}
        engine = sa.create_engine(self.url, connect_args=arguments, **options)
        if writes:
            sa.event.listen(engine, "connect", _configure_writer)
        return engine

    def is_read_only(self, error: BaseException) -> bool:
        return _code(error) == sqlite3.SQLITE_READONLY

    def trim_log(self) -> None:
        """It waits for nobody, since writers would wait with it. So at times it does nothing."""
        address = f"{Path(self.url.database or '').absolute().as_uri()}?mode=rw"
        with (
            suppress(sqlite3.Error),
            closing(sqlite3.connect(address, timeout=0, uri=True)) as connection,
        ):
            connection.execute("PRAGMA checkpoint_fullfsync = ON")
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _configure_writer(connection: sqlite3.Connection, _: object) -> None:
    _use_write_ahead_log(connection)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")
    connection.execute(f"PRAGMA cache_size = -{CACHE_KIB}")
    # A page that many commits rewrite is then copied to the main file only once.
    connection.execute("PRAGMA wal_autocheckpoint = 8000")
    connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Switching modes does not wait for other processes, as other statements do."""
    deadline = time.monotonic() + WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
