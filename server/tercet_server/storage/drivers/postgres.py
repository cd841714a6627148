"""Postgres, reached directly or through a pooler such as PgBouncer.

A pooler may give every transaction another session, so nothing is set for longer than one.
"""

import re
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq import TransactionStatus

from tercet_core import TercetError

# These turn a host that has silently gone into an error; the URL may override them.
_DEFAULTS = {"connect_timeout": 5, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
_SCHEME = re.compile(r"postgres(ql)?(\+\w+)?://")
_DRIVER = "postgresql+psycopg"
# A second @ before the options. What follows the first may then be the rest of a password.
_STRAY_AT = re.compile(r"[^/]*//[^:/]*:[^@]*@(?:(?!\?\w+=).)*@")
_AT_ADVICE = "in TERCET_DATABASE_URL, write an @ in the password as %40, or set PGPASSWORD instead"


class Postgres:
    begin_read = "BEGIN ISOLATION LEVEL REPEATABLE READ"
    # One string, so that it takes one round trip.
    begin_write = (
        "BEGIN ISOLATION LEVEL READ COMMITTED;"
        # A frozen replica must not hold its locks for ever.
        "SET LOCAL idle_in_transaction_session_timeout = '60s';"
        # Intake must not tie up every connection waiting for one collection's lock.
        "SET LOCAL lock_timeout = '5s';"
        # An acknowledgement promises durability, whatever the server's default.
        "SELECT set_config('synchronous_commit', 'on', true) "
        "WHERE current_setting('synchronous_commit') = 'off'"
    )

    def __init__(self, text: str, patience: float | None) -> None:
        self.url = _parse(text)
        self._patience = patience
        self._may_quote_password = bool(_STRAY_AT.match(text))
        if "@" in (self.url.host or ""):
            raise TercetError(_AT_ADVICE)

    def create_engine(self, writes: bool, **options: Any) -> sa.Engine:
        engine = sa.create_engine(
            self.url, isolation_level="AUTOCOMMIT", pool_pre_ping=True, **options
        )
        sa.event.listen(engine, "do_connect", self._connect)
        return engine

    def is_read_only(self, error: BaseException) -> bool:
        return isinstance(error, psycopg.errors.ReadOnlySqlTransaction)

    def trim_log(self) -> None:
        """Postgres sees to that itself."""

    def _connect(self, _: object, __: object, ___: object, given: dict[str, Any]) -> "_Connection":
        parameters: dict[str, Any] = _DEFAULTS | given
        if "," in given.get("host", ""):
            # Otherwise libpq takes the first host that answers, even if that is a standby.
            parameters.setdefault("target_session_attrs", "read-write")
        # Drivers give this different meanings, and `_is_pooled` decides it anyway.
        parameters.pop("prepare_threshold", None)
        if parameters.get("ssl") == "true":  # As libpq reads it in a URL.
            del parameters["ssl"]
            parameters.setdefault("sslmode", "require")
        adapters = parameters.pop("context", None)
        try:
            # As text, so that no option of the URL can pass for an argument of psycopg's.
            options = make_conninfo(**parameters)
            connection = _Connection.connect(options, autocommit=True, context=adapters)
        except psycopg.Error:
            if self._may_quote_password:
                raise psycopg.OperationalError(f"no connection; {_AT_ADVICE}") from None
            raise
        connection.patience = self._patience
        try:
            _check_encoding(connection)
            if _is_pooled(connection):
                connection.prepare_threshold = None
        except BaseException:
            connection.close()
            raise
        return connection


class _Connection(psycopg.Connection[Any]):
    """Gives up on a frozen server, whose kernel still answers and so keeps TCP content."""

    patience: float | None = None

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        try:
            return super().wait(gen, interval, timeout or self.patience)
        except psycopg.OperationalError:
            if self.pgconn.transaction_status != TransactionStatus.ACTIVE:
                raise
            self.pgconn.finish()
            raise psycopg.OperationalError("Postgres did not answer in time") from None


def _check_encoding(connection: _Connection) -> None:
    # The connection takes the database's encoding, unless the URL names another.
    if connection.info.parameter_status("client_encoding") == "SQL_ASCII":
        raise TercetError(
            "the database's encoding is SQL_ASCII, which cannot hold text reliably; create one "
            "with: CREATE DATABASE tercet ENCODING 'UTF8' TEMPLATE template0"
        )


def _is_pooled(connection: _Connection) -> bool:
    """A pooler greets its clients with a made-up process id."""
    real = connection.execute("SELECT pg_backend_pid()").fetchone()
    return real != (connection.info.backend_pid,)


def _parse(text: str) -> sa.URL:
    """SQLAlchemy's forms, and libpq's lists of hosts and percent-encoded socket folders."""
    scheme = _SCHEME.match(text)
    if not scheme:
        raise ValueError("not a Postgres URL")
    try:
        url = sa.make_url(text)
        if not re.search("[,%]", url.host or ""):
            return url.set(drivername=_DRIVER)
    except (sa.exc.ArgumentError, ValueError):
        pass
    try:
        parameters = conninfo_to_dict(f"postgresql://{text[scheme.end() :]}")
    except psycopg.Error:
        raise ValueError("not a Postgres URL") from None
    query = {name: str(value) for name, value in parameters.items()}
    return sa.URL.create(_DRIVER, query.pop("user", None), query.pop("password", None), query=query)
