"""Counting each check-in exactly once.

A check-in is never stored. It adds one to a cell of its round and segment, and leaves its random
id, with nothing but the round beside it, for as long as that round could take it again.
"""

import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from tercet_core import TercetError
from tercet_core.arrays import Ints
from tercet_core.specs.rounds import OLDEST_AGE, round_at, round_span
from tercet_core.specs.terms import Terms
from tercet_server.storage.collections import Collection, read_state, update_state
from tercet_server.storage.collections.state import lock_collection
from tercet_server.storage.database import Database
from tercet_server.storage.removal import delete_gradually
from tercet_server.storage.reports import NTH_ID, SERIES, closing
from tercet_server.storage.schema import check_in_ids, check_ins, collections
from tercet_server.storage.slices import Selection

_FIRST_OPEN_ROUND = sa.text("SELECT check_ins_from FROM collections WHERE number = :collection")
_STORED_IDS = sa.text(
    f"{SERIES} SELECT id FROM tercet_check_in_ids "
    f"WHERE collection = :collection AND id IN (SELECT {NTH_ID} FROM series)"
)
_ADD_IDS = sa.text(
    f"{SERIES} INSERT INTO tercet_check_in_ids (collection, id, round) "
    f"SELECT :collection, {NTH_ID}, :round FROM series WHERE true "
    "ON CONFLICT DO NOTHING RETURNING id"
)
# This also holds the row, so that its cells can be read and then written.
_ADD_DEVICES = sa.text(
    "INSERT INTO tercet_check_ins (collection, round, segment, devices, cells) "
    "VALUES (:collection, :round, :segment, :devices, '') ON CONFLICT (collection, round, segment) "
    "DO UPDATE SET devices = tercet_check_ins.devices + excluded.devices RETURNING cells"
)
_SET_CELLS = sa.text(
    "UPDATE tercet_check_ins SET cells = :cells "
    "WHERE collection = :collection AND round = :round AND segment = :segment"
)


class CheckIn(NamedTuple):
    id: bytes
    segment: Mapping[str, str | None] | None
    age: int
    away: int
    """0 for a new device."""


Admission = Callable[[Terms], None]
"""Raises if the collection, as it is now, does not take this check-in."""


def store(
    database: Database,
    collection_id: str,
    round_name: str,
    offers: Sequence[tuple[CheckIn, Admission]],
    now: datetime,
) -> list[int | Exception]:
    """For each, 1 if it was new, 0 if it was counted before, or else why it was refused."""
    with database.write() as connection:
        lock_collection(database, connection, collection_id, shared=True)
        collection = read_state(connection, collection_id)
        refusals = [_refusal(admit, collection.terms) for _, admit in offers]
        admitted: dict[bytes, CheckIn] = {}
        for (check_in, _), refusal in zip(offers, refusals, strict=True):
            if refusal is None:
                admitted.setdefault(check_in.id, check_in)
        fresh: set[bytes] = set()
        late: dict[bytes, Exception] = {}
        if admitted:
            # Every writer inserts in this order, so overlapping groups cannot deadlock.
            ids = {"ids": b"".join(sorted(admitted)), "last": len(admitted) - 1}
            arguments = ids | {"collection": collection.number, "round": round_name}
            first_open = max(collection.purged_before, first_open_round(connection, collection))
            if ended := closing(collection.terms, collection.closed, first_open, round_name, now):
                # A device whose acknowledgement was lost must hear that it did count.
                counted = set(connection.scalars(_STORED_IDS, arguments))
                late = dict.fromkeys(admitted.keys() - counted, ended)
            else:
                fresh = set(connection.scalars(_ADD_IDS, arguments))
                _count(connection, collection, round_name, [admitted[id] for id in fresh])

    outcomes: list[int | Exception] = []
    for (check_in, _), refusal in zip(offers, refusals, strict=True):
        outcomes.append(refusal or late.get(check_in.id) or int(check_in.id in fresh))
        if refusal is None:
            fresh.discard(check_in.id)  # An id that came twice is new only the first time.
    return outcomes


def _refusal(admit: Admission, terms: Terms) -> TercetError | None:
    try:
        admit(terms)
    except TercetError as refusal:
        return refusal
    return None


def first_open_round(connection: sa.Connection, collection: Collection) -> str:
    return str(connection.scalar(_FIRST_OPEN_ROUND, {"collection": collection.number}))


def _count(
    connection: sa.Connection, collection: Collection, round_name: str, fresh: list[CheckIn]
) -> None:
    by_segment: dict[str, list[CheckIn]] = defaultdict(list)
    for check_in in fresh:
        by_segment[collection.terms.segment_name(check_in.segment)].append(check_in)
    for segment, of_segment in sorted(by_segment.items()):
        filing = {"collection": collection.number, "round": round_name, "segment": segment}
        stored = connection.scalar(_ADD_DEVICES, filing | {"devices": len(of_segment)})
        cells = unpack(collection.terms, stored)
        for check_in in of_segment:
            cells[check_in.age, check_in.away] += 1
        connection.execute(_SET_CELLS, filing | {"cells": zlib.compress(cells.tobytes(), 1)})


def unpack(terms: Terms, stored: bytes) -> Ints:
    """The number of devices by age and by away."""
    assert terms.period
    side = OLDEST_AGE[terms.period] + 1
    if not stored:
        return np.zeros((side, side), "<i8")
    return np.frombuffer(zlib.decompress(stored), "<i8").reshape(side, side).copy()


def read_devices(connection: sa.Connection, number: int, selection: Selection) -> dict[str, int]:
    """The number in each round that has any, oldest first."""
    query = sa.select(check_ins.c.round, sa.func.sum(check_ins.c.devices))
    query = query.where(_chosen(number, selection)).group_by(check_ins.c.round)
    return {name: int(devices) for name, devices in sorted(connection.execute(query))}


def read_cells(
    connection: sa.Connection, collection: Collection, selection: Selection
) -> dict[str, Ints]:
    """The cells of each round that has check-ins, oldest first."""
    query = sa.select(*check_ins.c["round", "cells"]).where(_chosen(collection.number, selection))
    totals: dict[str, Ints] = {}
    for name, stored in connection.execute(query):
        totals[name] = totals.get(name, 0) + unpack(collection.terms, stored)
    return dict(sorted(totals.items()))


def _chosen(number: int, selection: Selection) -> sa.ColumnElement[bool]:
    own = check_ins.c.collection == number
    return own & selection.in_rounds(check_ins) & selection.in_segments(check_ins)


def forget_ids(database: Database, collection: Collection, now: datetime) -> None:
    """Of the rounds whose grace is over. Those stay shut, whatever the grace becomes."""
    period, number = collection.terms.period, collection.number
    if period is None:
        return
    first_open = round_at(period, now - collection.terms.lateness)
    newest = sa.select(sa.func.max(check_in_ids.c.round))
    newest = newest.where(check_in_ids.c.collection == number, check_in_ids.c.round < first_open)
    with database.read() as connection:
        last_due = connection.scalar(newest)
    if last_due is None:
        return
    # Only rounds with ids need shutting, so a clock that jumps cannot shut the future.
    _, its_end = round_span(period, last_due)
    first_kept = round_at(period, its_end)
    with database.write() as connection:
        lock_collection(database, connection, collection.id)
        if read_state(connection, collection.id).terms.revision != collection.terms.revision:
            return  # An admin may just have lengthened the grace.
        later = collections.c.check_ins_from < first_kept
        update_state(connection, number, later, check_ins_from=first_kept)
    delete_gradually(database, check_in_ids, number, check_in_ids.c.round < first_kept)
