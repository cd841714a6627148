"""Storing each report exactly once, together with its tally.

The primary key decides what is new. Report ids are random, so each one lands on another page of
that index, and in a large table SQLite would rewrite a page per report. It therefore takes
reports into `recent_reports`, which stays small, and moves them to `reports` in sorted bulk.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from tercet_core.specs.terms import Terms
from tercet_core.wire.reports import ID_BYTES
from tercet_server.problems import Reason, Refusal, no_such_collection, other_fingerprint
from tercet_server.storage import arrivals
from tercet_server.storage.collections import read_state
from tercet_server.storage.collections.state import is_past_grace, lock_collection, terms_of
from tercet_server.storage.database import Database, Row
from tercet_server.storage.schema import REPORT_TABLES
from tercet_server.storage.slices import Slice
from tercet_server.storage.tallies import forms, rows

MOVE_EVERY_BYTES = 1 << 20
# A payload this wide fills pages of its own, so moving it would only write it twice.
_WIDE_BYTES = 1000

_STATE = sa.text("""
    SELECT number, closed, purged_before, cap_is_automatic, key_count,
        own.fingerprint, newest.summary
    FROM collections
    JOIN tercet_revisions AS newest
        ON newest.collection = number AND newest.revision = collections.revision
    LEFT JOIN tercet_revisions AS own ON own.collection = number AND own.revision = :revision
    WHERE id = :id
""")
# Ids and payloads travel as two joined strings that the database cuts up. A row at a time
# would cost a round trip on Postgres, and a fight for the interpreter lock on SQLite.
NTH_ID = f"substr(:ids, {ID_BYTES} * n + 1, {ID_BYTES})"
_COLUMNS = "collection, round, revision, segment, id, payload"
_ROW = (
    f":collection, :round, :revision, :segment, {NTH_ID}, substr(:payloads, :width * n + 1, :width)"
)
SERIES = "WITH RECURSIVE series(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM series WHERE n < :last)"
_STORED = sa.text(
    f"{SERIES} SELECT {NTH_ID} FROM series WHERE "
    + " OR ".join(
        f"EXISTS (SELECT 1 FROM {table.name} WHERE collection = :collection AND id = {NTH_ID})"
        for table in REPORT_TABLES
    )
)
_SQLITE_INSERT, _SQLITE_INSERT_RECENT = (
    sa.text(f"{SERIES} INSERT INTO {table.name} ({_COLUMNS}) SELECT {_ROW} FROM series")
    for table in REPORT_TABLES
)
_SQLITE_MOVE = f"INSERT INTO reports ({_COLUMNS}) SELECT {_COLUMNS} FROM recent_reports"
_POSTGRES_INSERT = sa.text(
    f"WITH inserted AS (INSERT INTO reports ({_COLUMNS}) SELECT {_ROW} "
    "FROM generate_series(0, CAST(:last AS integer)) AS n "
    # The small table is empty here, unless the data was copied over from SQLite.
    f"WHERE {NTH_ID} NOT IN (SELECT id FROM recent_reports WHERE collection = :collection) "
    "ON CONFLICT DO NOTHING RETURNING id) SELECT string_agg(id, '') FROM inserted"
)
# ON CONFLICT makes a large insert half again as slow, and most batches hold no duplicate. So a
# function tries a plain insert first. It catches the error, which would put an id in the log.
_POSTGRES_INSERT_IF_ALL_NEW = sa.text(
    "SELECT tercet_insert_if_all_new"
    "(:collection, :round, :revision, :segment, :ids, :payloads, :width)"
)
_LARGE_INSERT = 100


@dataclass(frozen=True)
class Batch:
    ids: list[bytes]
    payloads: list[bytes]


@dataclass(frozen=True)
class Receipt:
    accepted: list[int]
    """How many of each batch were new."""
    auto_cap: bool
    """Whether the server steers this collection's cap."""


def store(
    database: Database,
    terms: Terms,
    where: Slice,
    batches: Sequence[Batch],
    now: datetime | None = None,
) -> Receipt:
    """Store the batches in one durable transaction. Without `now`, they have no age or deadline."""
    given: dict[bytes, bytes] = {}
    # Backwards, so that the first payload with an id is the one that stays.
    for batch in reversed(batches):
        given.update(zip(reversed(batch.ids), reversed(batch.payloads), strict=True))
    # Every writer inserts in this order, so overlapping batches cannot deadlock.
    payloads = {report_id: given[report_id] for report_id in sorted(given)}

    with database.write() as connection:
        state = _admit(database, connection, terms, where, now)
        insert = _insert_sqlite if database.is_sqlite else _insert_postgres
        fresh = insert(connection, where.values(state.number), payloads) if payloads else {}
        if fresh:
            stored = forms.of_payloads(terms, b"".join(fresh.values()))
            age = None
            if now and terms.period and state.key_count <= arrivals.MOST_KEYS:
                age = arrivals.age_at(terms.period, where.round, now)
            rows.append(
                connection, state.number, where, len(fresh), stored, terms.key_count, age=age
            )

    # An id that is in several batches is new only in the first.
    accepted, uncredited = [], set(fresh)
    for batch in batches:
        before = len(uncredited)
        uncredited.difference_update(batch.ids)
        accepted.append(before - len(uncredited))
    return Receipt(accepted, bool(state.cap_is_automatic))


def _admit(
    database: Database, connection: sa.Connection, terms: Terms, where: Slice, now: datetime | None
) -> Row:
    """The collection's state. It takes these reports for as long as the write lasts."""
    lock_collection(database, connection, terms.id, shared=True)
    state = connection.execute(_STATE, {"id": terms.id, "revision": where.revision}).first()
    if state is None:
        raise no_such_collection()
    if state.fingerprint != terms.fingerprint:
        raise other_fingerprint()
    newest = terms_of(state.summary)
    if refusal := closing(newest, state.closed, state.purged_before, where.round, now):
        raise refusal
    return state


def closing(
    newest: Terms, closed: bool, first_open: str, round_name: str, now: datetime | None
) -> Refusal | None:
    """Why the round takes nothing more, or None if it does."""
    if now and is_past_grace(newest, round_name, now):
        detail = f"round ended more than {newest.grace_hours} hours ago and takes no more reports"
        return Refusal(Reason.ROUND_CLOSED, detail)
    if closed:
        return Refusal(Reason.COLLECTION_CLOSED, "this collection takes no more reports")
    if round_name < first_open:
        return Refusal(Reason.ROUND_CLOSED, "this round's ids have been deleted, so it stays shut")
    return None


def _joined(payloads: dict[bytes, bytes]) -> dict[str, Any]:
    return {
        "ids": b"".join(payloads),
        "payloads": b"".join(payloads.values()),
        "width": len(next(iter(payloads.values()))),
        "last": len(payloads) - 1,
    }


def _insert_postgres(
    connection: sa.Connection, filing: dict[str, Any], payloads: dict[bytes, bytes]
) -> dict[bytes, bytes]:
    arguments = filing | _joined(payloads)
    if len(payloads) >= _LARGE_INSERT and connection.scalar(_POSTGRES_INSERT_IF_ALL_NEW, arguments):
        return payloads
    joined = connection.scalar(_POSTGRES_INSERT, arguments) or b""
    if len(joined) == ID_BYTES * len(payloads):
        return payloads
    fresh = (joined[start : start + ID_BYTES] for start in range(0, len(joined), ID_BYTES))
    return {report_id: payloads[report_id] for report_id in fresh}


def _insert_sqlite(
    connection: sa.Connection, filing: dict[str, Any], payloads: dict[bytes, bytes]
) -> dict[bytes, bytes]:
    if stored := _stored(connection, filing["collection"], list(payloads)):
        payloads = {key: payload for key, payload in payloads.items() if key not in stored}
    if not payloads:
        return payloads
    arguments = filing | _joined(payloads)
    if arguments["width"] >= _WIDE_BYTES:
        connection.execute(_SQLITE_INSERT, arguments)
        return payloads
    connection.execute(_SQLITE_INSERT_RECENT, arguments)
    # By lot, because counting the waiting rows would cost as much as a small commit.
    if random.random() * MOVE_EVERY_BYTES < len(arguments["ids"]) + len(arguments["payloads"]):
        connection.exec_driver_sql(_SQLITE_MOVE)
        connection.exec_driver_sql("DELETE FROM recent_reports")
    return payloads


def _stored(connection: sa.Connection, collection: int, ids: list[bytes]) -> set[bytes]:
    arguments = {"collection": collection, "ids": b"".join(ids), "last": len(ids) - 1}
    return set(connection.scalars(_STORED, arguments))


def all_stored(database: Database, collection_id: str, ids: list[bytes]) -> bool:
    with database.read() as connection:
        return _stored(connection, read_state(connection, collection_id).number, ids) == set(ids)
