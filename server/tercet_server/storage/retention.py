"""Deleting old rounds' reports while keeping their tallies."""

import math
from contextlib import suppress
from datetime import datetime, timedelta

import sqlalchemy as sa

from tercet_core.specs.rounds import Period, round_at, round_span
from tercet_core.specs.terms import Terms
from tercet_server.interruption import checkpoint
from tercet_server.problems import Refusal
from tercet_server.storage.collections import Catalog, Collection, lock_state, update_state
from tercet_server.storage.database import Database
from tercet_server.storage.removal import REPORTS_IN_ORDER, delete_gradually
from tercet_server.storage.schema import OF_SMALL_SLICE, blocks, collections, tallies
from tercet_server.storage.slices import Slice, slice_columns
from tercet_server.storage.tallies import rows, steps
from tercet_server.storage.tallies.backlog import lacking_blocks

# A step fails when another fold gets in first, which a busy collection makes likely now and then.
_ATTEMPTS = 3


def time_kept(terms: Terms) -> timedelta | None:
    """How long after its round's end a report is kept. None if it is kept for good."""
    if terms.period is None or terms.retention_days is None:
        return None
    # Ids are what stops a second count, so they stay while their round takes reports.
    return max(timedelta(days=terms.retention_days), terms.lateness)


def days_kept(terms: Terms) -> int | None:
    kept = time_kept(terms)
    return None if kept is None else math.ceil(kept / timedelta(days=1))


def oldest_kept_round(terms: Terms, now: datetime) -> str | None:
    """The reports of earlier rounds are due to go. None if all are kept."""
    kept = time_kept(terms)
    return round_at(terms.period, now - kept) if terms.period and kept else None


def purge_expired(database: Database, now: datetime) -> int:
    """Apply every collection's retention; how many reports went. Safe on many replicas at once."""
    deleted, catalog = 0, Catalog(database)
    for collection in catalog.all():
        period = collection.terms.period
        due = oldest_kept_round(collection.terms, now)
        if period and due:
            with suppress(Refusal):  # The collection was deleted meanwhile.
                _count(catalog, collection, due)
                if oldest_kept := _shut(database, collection, period, due):
                    deleted += _purge(database, collection.number, oldest_kept)
    return deleted


def _unsettled(collection: Collection, before: str) -> sa.Executable:
    """The slices of earlier rounds whose tallies may still hold payloads."""
    query = sa.select(*slice_columns(tallies)).where(tallies.c.collection == collection.number)
    query = query.where(tallies.c.round < before)
    return sa.union(query.where(~tallies.c.folded), query.where(OF_SMALL_SLICE))


def _count(catalog: Catalog, collection: Collection, before: str) -> None:
    """Payloads are reports too, so only their counts may stay."""
    for _ in range(_ATTEMPTS):
        with catalog.database.read() as connection:
            found = connection.execute(_unsettled(collection, before)).all()
        for filing in found:
            checkpoint()
            steps.fold_new(catalog, Slice(collection.id, *filing), as_counts=True)
        if not found:
            return


def _shut(database: Database, listed: Collection, period: Period, before: str) -> str | None:
    """Shut the rounds before this one; the oldest round to keep, if any need purging.

    This comes first because a replica with a slow clock might otherwise take a replay whose id
    is already gone. A round stays shut, whatever the grace or the retention becomes.
    """
    with database.write() as connection:
        collection = lock_state(database, connection, listed.id)
        number, revision = listed.number, listed.terms.revision
        newest = rows.round_names(connection, number, 1, None)
        if collection.number != number or not newest:
            return None
        # Only rounds with reports need shutting, so a clock that jumps cannot shut the future.
        _, after_newest = round_span(period, newest[0])
        oldest_kept = min(before, round_at(period, after_newest))
        oldest_kept = min([oldest_kept, *_uncounted_rounds(connection, collection, oldest_kept)])
        if oldest_kept > collection.purged_before:
            # An admin may just have lengthened the retention, or a fold changed what is counted.
            unchanged = collections.c.revision == revision, collections.c.folds == collection.folds
            state = {"purged_before": oldest_kept, "purge_finished": False}
            return oldest_kept if update_state(connection, number, *unchanged, **state) else None
        return None if collection.purge_finished else collection.purged_before


def _uncounted_rounds(connection: sa.Connection, collection: Collection, before: str) -> set[str]:
    behind = sa.select(blocks.c.round).where(lacking_blocks(collection)).distinct()
    rounds = {*connection.scalars(_unsettled(collection, before)), *connection.scalars(behind)}
    return {name for name in rounds if name >= collection.purged_before}


def _purge(database: Database, number: int, oldest_kept: str) -> int:
    deleted = sum(
        delete_gradually(database, table, number, table.c.round < oldest_kept)
        for table in REPORTS_IN_ORDER
    )
    delete_gradually(database, blocks, number, blocks.c.round < oldest_kept)
    with database.write() as connection:
        unchanged = collections.c.purged_before == oldest_kept
        update_state(connection, number, unchanged, purge_finished=True)
    return deleted
