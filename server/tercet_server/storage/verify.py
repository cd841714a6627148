"""Recomputing tallies from the stored reports, and checking the counts of check-ins."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal
from zlib import crc32

import sqlalchemy as sa

from tercet_server.storage import check_ins
from tercet_server.storage.collections import Catalog, read_state
from tercet_server.storage.database import Database
from tercet_server.storage.schema import REPORT_TABLES, blocks, check_in_ids, tallies
from tercet_server.storage.slices import Selection, Slice, slice_columns
from tercet_server.storage.snapshot import Snapshot
from tercet_server.storage.tallies import rows
from tercet_server.storage.tallies.forms import PAYLOADS, Stored, add_up

_FETCHED_BYTES = 2 << 20
Outcome = Literal["ok", "mismatch", "purged"]


@dataclass(frozen=True)
class SliceCheck:
    slice: Slice
    stored_reports: int
    tallied_reports: int
    outcome: Outcome


def verify(database: Database, collection_id: str) -> list[SliceCheck]:
    """Compare each slice at one moment, so a running server need not stop."""
    with database.read() as connection:
        snapshot = Snapshot(Catalog(database), connection, collection_id)
        tallied = _tallied_reports(connection, snapshot)
        checks = {
            where: _check(connection, snapshot, where, tallied.get(where, 0), payloads)
            for where, payloads in _by_slice(connection, snapshot)
        }
        for where in tallied.keys() - checks.keys():
            checks[where] = _check(connection, snapshot, where, tallied[where], [])
        return [checks[where] for where in sorted(checks)]


def verify_check_ins(database: Database, collection_id: str) -> list[SliceCheck]:
    """Compare each round's counts with each other and, while those are kept, with its ids."""
    with database.read() as connection:
        collection = read_state(connection, collection_id)
        own_ids = check_in_ids.c.collection == collection.number
        by_round = sa.select(check_in_ids.c.round, sa.func.count()).group_by(check_in_ids.c.round)
        ids = dict(connection.execute(by_round.where(own_ids)).all())
        devices = check_ins.read_devices(connection, collection.number, Selection())
        cells = check_ins.read_cells(connection, collection, Selection())
        first_open = check_ins.first_open_round(connection, collection)
    checks = []
    for name in sorted({*ids, *devices}):
        stored, tallied = ids.get(name, 0), devices.get(name, 0)
        outcome: Outcome = "purged" if name < first_open else "ok"
        agree = name in cells and cells[name].sum() == tallied
        if not agree or (outcome == "ok" and stored != tallied):
            outcome = "mismatch"
        checks.append(SliceCheck(Slice(collection_id, name), stored, tallied, outcome))
    return checks


def _tallied_reports(connection: sa.Connection, snapshot: Snapshot) -> dict[Slice, int]:
    collection, filed = snapshot.collection, slice_columns(tallies)
    query = sa.select(sa.func.sum(tallies.c.reports), *filed).group_by(*filed)
    found = connection.execute(query.where(tallies.c.collection == collection.number))
    return {Slice(collection.id, *filing): int(reports) for reports, *filing in found}


def _by_slice(
    connection: sa.Connection, snapshot: Snapshot
) -> Iterator[tuple[Slice, Iterator[bytes]]]:
    """The database sorts the reports, so that one slice's tally is in memory at a time."""
    collection = snapshot.collection
    of_tables = (
        sa.select(*slice_columns(table), table.c.payload).where(
            table.c.collection == collection.number
        )
        for table in REPORT_TABLES
    )
    widest = max(terms.encoding.width for terms in snapshot.revisions.values())
    query = sa.union_all(*of_tables).order_by(*Slice._fields[1:])
    at_once = {"yield_per": max(1, _FETCHED_BYTES // (200 + widest))}
    with connection.execute(query, execution_options=at_once) as found:
        for where, of_slice in groupby(found, key=lambda row: row[:3]):
            yield Slice(collection.id, *where), (row.payload for row in of_slice)


def _check(
    connection: sa.Connection,
    snapshot: Snapshot,
    where: Slice,
    tallied: int,
    payloads: Iterable[bytes],
) -> SliceCheck:
    if where.round < snapshot.collection.purged_before:
        return SliceCheck(where, sum(1 for _ in payloads), tallied, "purged")
    if not tallied or where.revision not in snapshot.revisions:
        return SliceCheck(where, sum(1 for _ in payloads), tallied, "mismatch")
    terms, number = snapshot.terms(where.revision), snapshot.collection.number
    keys = range(_counted_keys(connection, snapshot, where) if terms.open else terms.key_count)
    codes = snapshot.keys.codes(keys) if terms.open else None
    entries = rows.entries(connection, number, where)
    tally = add_up(terms, rows.fetch(connection, entries), keys, codes)
    stored = checksum = 0

    def sound() -> Iterator[Stored]:
        nonlocal stored, checksum
        for payload in payloads:
            stored += 1
            checksum += crc32(payload)
            if len(payload) == terms.encoding.width:
                yield Stored(PAYLOADS, b"", payload)

    recounted = add_up(terms, sound(), keys, codes)
    same = recounted == tally and stored == tally.reports == tallied
    if same and terms.open:
        same = checksum == _checksum_of_copies(connection, snapshot, where)
    return SliceCheck(where, stored, tallied, "ok" if same else "mismatch")


def _counted_keys(connection: sa.Connection, snapshot: Snapshot, where: Slice) -> int:
    collection = snapshot.collection
    query = sa.select(sa.func.min(blocks.c.key_count))
    fewest = connection.scalar(query.where(where.matches(blocks, collection.number)))
    return collection.key_count if fewest is None else fewest


def _checksum_of_copies(connection: sa.Connection, snapshot: Snapshot, where: Slice) -> int:
    """Of the payloads from which an open collection will count the keys that are added later."""
    number = snapshot.collection.number
    width = snapshot.terms(where.revision).encoding.width
    copies = sa.union_all(
        sa.select(blocks.c.payloads).where(where.matches(blocks, number)),
        sa.select(tallies.c.cells).where(rows.of_slice(number, where), tallies.c.form == PAYLOADS),
    )
    return sum(
        crc32(joined[start : start + width])
        for joined in connection.scalars(copies, execution_options={"yield_per": 16})
        for start in range(0, len(joined), width)
    )
