"""A collection's row and its revisions, none of which holds the name of a key."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import datetime
from functools import lru_cache

import sqlalchemy as sa

from tercet_core.limits import ID_PATTERN
from tercet_core.specs.rounds import round_at
from tercet_core.specs.terms import Terms
from tercet_server.problems import no_such_collection
from tercet_server.storage.database import Database, Row
from tercet_server.storage.schema import collections, revisions


@dataclass(frozen=True)
class Collection:
    """As it was at one moment. `schema.collections` describes the fields."""

    terms: Terms
    """The newest revision."""
    number: int
    id: str
    fingerprint: str
    creation_digest: str
    closed: bool
    purged_before: str
    purge_finished: bool
    key_count: int
    asked_mechanism: str | None
    auto_cap: bool
    expected_participants: int | None
    asked_max_pairs: int | None
    question_share: float
    folds: int
    title: str | None
    key_noun: str | None
    unit: str | None

    @property
    def fixed_cap(self) -> int | None:
        """The cap that was asked for, whether or not it is needed yet."""
        return None if self.auto_cap else self.asked_max_pairs or self.terms.mechanism.max_pairs

    def takes_reports(self, round_name: str, now: datetime) -> bool:
        if self.closed or round_name < self.purged_before:
            return False
        return not is_past_grace(self.terms, round_name, now)


def is_past_grace(newest: Terms, round_name: str, now: datetime) -> bool:
    """The newest revision's grace holds for reports of every revision."""
    if newest.period is None:
        return False
    return round_name < round_at(newest.period, now - newest.lateness)


_STATES = sa.select(
    revisions.c.summary, *(collections.c[field.name] for field in fields(Collection)[1:])
).join_from(
    collections,
    revisions,
    (revisions.c.collection == collections.c.number)
    & (revisions.c.revision == collections.c.revision),
)
_STATE = _STATES.where(collections.c.id == sa.bindparam("id"))


@lru_cache(maxsize=1024)
def terms_of(summary: str) -> Terms:
    return Terms.from_summary(json.loads(summary))


def _collection_of(row: Row) -> Collection:
    summary, *columns = row
    return Collection(terms_of(summary), *columns)


def find_state(connection: sa.Connection, collection_id: str) -> Collection | None:
    valid = re.fullmatch(ID_PATTERN, collection_id)
    row = connection.execute(_STATE, {"id": collection_id}).first() if valid else None
    return None if row is None else _collection_of(row)


def read_state(connection: sa.Connection, collection_id: str) -> Collection:
    if collection := find_state(connection, collection_id):
        return collection
    raise no_such_collection()


def read_states(
    connection: sa.Connection,
    only: Iterable[str] | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> tuple[list[Collection], int]:
    """One page of the collections, by id, and how many there are in all."""
    visible = sa.true() if only is None else collections.c.id.in_(only)
    page = _STATES.where(visible).order_by(collections.c.id).limit(limit).offset(offset)
    total = connection.scalar(sa.select(sa.func.count(collections.c.id)).where(visible))
    return [_collection_of(row) for row in connection.execute(page)], total or 0


def lock_collection(
    database: Database, connection: sa.Connection, collection_id: str, *, shared: bool = False
) -> None:
    """Intake shares this lock. Closing, deleting and retention take it alone."""
    database.lock(connection, f"collection {collection_id}", shared=shared)


def lock_state(database: Database, connection: sa.Connection, collection_id: str) -> Collection:
    """No report is stored until the write ends."""
    lock_collection(database, connection, collection_id)
    return read_state(connection, collection_id)


def update_state(
    connection: sa.Connection, number: int, *conditions: sa.ColumnElement[bool], **values: object
) -> bool:
    """Whether the collection is still there and met the conditions."""
    update = collections.update().where(collections.c.number == number, *conditions)
    return connection.execute(update.values(values)).rowcount == 1


def hold_state(connection: sa.Connection, number: int) -> bool:
    """Whether the collection is still there. If so, folds and its deletion wait for this write."""
    return update_state(connection, number, folds=collections.c.folds)


def read_revisions(
    connection: sa.Connection, number: int, *conditions: sa.ColumnElement[bool]
) -> dict[int, Terms]:
    query = sa.select(revisions.c.revision, revisions.c.summary).where(
        revisions.c.collection == number, *conditions
    )
    return {revision: terms_of(summary) for revision, summary in sorted(connection.execute(query))}


def read_revision(connection: sa.Connection, collection: Collection, revision: int) -> Terms:
    if revision == collection.terms.revision:
        return collection.terms
    return read_revisions(connection, collection.number, revisions.c.revision == revision)[revision]


def add_revision(connection: sa.Connection, number: int, terms: Terms) -> None:
    row = {"revision": terms.revision, "fingerprint": terms.fingerprint}
    summary = json.dumps(terms.summary())
    connection.execute(revisions.insert(), row | {"collection": number, "summary": summary})
