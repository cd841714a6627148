"""What differs in how SQLite and Postgres are reached."""

from typing import Any, Protocol

import sqlalchemy as sa

WAIT_SECONDS = 10


class Driver(Protocol):
    """Made from a URL. Its connections leave it to these statements to begin a transaction."""

    url: sa.URL
    begin_read: str
    begin_write: str

    def create_engine(self, writes: bool, **options: Any) -> sa.Engine: ...

    def is_read_only(self, error: BaseException) -> bool: ...

    def trim_log(self) -> None:
        """Give back the disk that the write-ahead log no longer needs."""
