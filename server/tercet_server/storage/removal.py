"""Deleting many rows without holding up intake."""

from time import monotonic, sleep

import sqlalchemy as sa

from tercet_server.interruption import checkpoint
from tercet_server.storage.database import Database
from tercet_server.storage.schema import (
    REPORT_TABLES,
    arrivals,
    blocks,
    check_in_ids,
    check_ins,
    deletions,
    key_lists,
    refusals,
    revisions,
    round_totals,
    tallies,
)

# The small table first, since its rows can move to the large one meanwhile.
REPORTS_IN_ORDER = REPORT_TABLES[::-1]
_OF_A_COLLECTION = (
    key_lists,
    revisions,
    tallies,
    blocks,
    arrivals,
    round_totals,
    check_ins,
    check_in_ids,
    refusals,
    *REPORTS_IN_ORDER,
)
_FIRST_ROWS, _MOST_ROWS, _SECONDS_AT_A_TIME = 32, 20_000, 0.05


def delete_gradually(
    database: Database, table: sa.Table, number: int, *only: sa.ColumnElement[bool]
) -> int:
    """Delete a collection's rows in short transactions; how many went."""
    order = next(column for column in table.primary_key if column.name != "collection")
    own = table.c.collection == number
    remaining, at_once, deleted = own, _FIRST_ROWS, 0
    while True:
        checkpoint()
        with database.write() as connection:
            database.lock(connection, f"removal {number}")
            started = monotonic()
            in_order = sa.select(order).where(remaining).order_by(order)
            last = connection.scalar(in_order.offset(at_once - 1).limit(1))
            this_turn = remaining if last is None else remaining & (order <= last)
            deleted += connection.execute(table.delete().where(this_turn, *only)).rowcount
        if last is None:
            return deleted
        remaining = own & (order > last)
        seconds = monotonic() - started
        if seconds < _SECONDS_AT_A_TIME:
            at_once = min(2 * at_once, _MOST_ROWS)
        else:
            at_once = max(1, at_once // 2)
        # Half of the time is left to other writers, who would otherwise never get a turn.
        sleep(seconds)


def finish_deletions(database: Database, only: str = "") -> None:
    """Remove the rows of deleted collections, or of those that had this id."""
    unfinished = sa.select(deletions.c.collection).where(~deletions.c.finished)
    if only:
        unfinished = unfinished.where(deletions.c.id == only)
    with database.read() as connection:
        numbers = connection.scalars(unfinished).all()
    for number in numbers:
        for table in _OF_A_COLLECTION:
            delete_gradually(database, table, number)
        with database.write() as connection:
            finished = deletions.update().where(deletions.c.collection == number)
            connection.execute(finished.values(finished=True))
