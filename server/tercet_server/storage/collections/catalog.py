"""Creating, finding, closing and deleting collections."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

import orjson
import sqlalchemy as sa
from cachetools import LRUCache

from tercet_core import Spec
from tercet_core.limits import MAX_SPEC_BYTES
from tercet_core.mechanisms import AUTO
from tercet_core.planner.steering import Policy, advise
from tercet_core.specs.questions import DEFAULT_SHARE, Definitions
from tercet_core.specs.terms import Terms
from tercet_server.problems import Reason, Refusal
from tercet_server.storage import tokens
from tercet_server.storage.collections.keys import KeyList, add_keys, check_size, read_keys
from tercet_server.storage.collections.state import (
    Collection,
    add_revision,
    find_state,
    lock_collection,
    lock_state,
    read_revisions,
    read_state,
    read_states,
    update_state,
)
from tercet_server.storage.database import Database
from tercet_server.storage.schema import collections, deletions, revisions

Value = TypeVar("Value")
# What Python adds to each name that it holds, in the list and in the index of positions.
_KEY_OVERHEAD = 150


class _Cache(Generic[Value]):
    def __init__(self, capacity: int, size_of: Callable[[Value], int]) -> None:
        self._entries: LRUCache[Hashable, Value] = LRUCache(capacity, size_of)
        self._access, self._loading = threading.Lock(), threading.Lock()

    def find(self, key: Hashable) -> Value | None:
        with self._access:
            return self._entries.get(key)

    def put(self, key: Hashable, value: Value) -> Value:
        with self._access:
            return self._entries.setdefault(key, value)

    def discard(self, key: Hashable) -> None:
        with self._access:
            self._entries.pop(key, None)

    def get(self, key: Hashable, load: Callable[[], Value]) -> Value:
        if found := self.find(key):
            return found
        # One at a time, so that a crowd asking for a large spec loads it once.
        with self._loading:
            return self.find(key) or self.put(key, load())


def _size_of_keys(keys: KeyList) -> int:
    return 1000 + sum(len(name) + _KEY_OVERHEAD for name in keys.names)


class Catalog:
    """The collections, with what is costly to load kept in memory."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._terms: _Cache[Terms] = _Cache(4096, lambda _: 1)
        self._documents: _Cache[bytes] = _Cache(4 * MAX_SPEC_BYTES, len)
        self._keys: _Cache[KeyList] = _Cache(5 * MAX_SPEC_BYTES, _size_of_keys)

    def get(self, collection_id: str) -> Collection:
        with self.database.read() as connection:
            return read_state(connection, collection_id)

    def all(self) -> list[Collection]:
        with self.database.read() as connection:
            return read_states(connection)[0]

    def last_seen(self, collection_id: str, fingerprint: str) -> Terms | None:
        """Without asking the database, so another replica may have deleted it since."""
        return self._terms.find((collection_id, fingerprint))

    def terms(self, collection_id: str, fingerprint: str) -> Terms:
        """The revision with this fingerprint or, if there is none, the newest."""
        with self.database.read() as connection:
            collection = read_state(connection, collection_id)
            # Postgres refuses some characters, and a fingerprint of ours has none of them.
            wanted = revisions.c.fingerprint == (fingerprint if fingerprint.isalnum() else "")
            for terms in read_revisions(connection, collection.number, wanted).values():
                return self._terms.put((collection_id, fingerprint), terms)
            return collection.terms

    def keys(self, connection: sa.Connection, collection: Collection) -> KeyList:
        """Only the longest list is kept, or memory would grow with every key that is added."""

        def load() -> KeyList:
            return KeyList(read_keys(connection, collection.number))

        name = collection.number, collection.fingerprint
        keys = self._keys.get(name, load)
        if len(keys.names) < collection.key_count:
            self._keys.discard(name)
            keys = self._keys.get(name, load)
        # A transaction that began before keys were added sees a shorter list.
        return keys if len(keys.names) == collection.key_count else load()

    def document(
        self, connection: sa.Connection, collection: Collection, terms: Terms, *, first: bool
    ) -> bytes:
        """A revision's spec as JSON. With `first`, in the shape that every client can read."""

        def write() -> bytes:
            spec = Spec.of(terms, () if terms.open else read_keys(connection, collection.number))
            closed: dict[str, Any] = {"closed": collection.closed}
            return orjson.dumps(spec.to_json() if first else spec.current_json() | closed)

        shape = "first" if first else ("current", collection.closed)
        return self._documents.get((terms.fingerprint, shape), write)

    def create(
        self,
        spec: Spec,
        creation_digest: str,
        *,
        keys: Sequence[str] = (),
        asked_mechanism: str = AUTO,
        auto_cap: bool = False,
        expected_participants: int | None = None,
        questions: Definitions | None = None,
        question_share: float = DEFAULT_SHARE,
        **columns: object,
    ) -> bool:
        """Whether the collection is new. `keys` is the analysts' list of an open collection.

        The request is compared as well as the spec, because a later release may resolve the
        same request to other parameters.
        """
        names = KeyList(()).unlisted(keys) if spec.open else spec.keys
        policy = Policy(asked_mechanism, expected_participants)
        advice = advise(policy, spec, []) if auto_cap else None
        opening = None
        if advice or questions:
            of_cap = advice._asdict() if advice else {}
            opening = spec.revised(**of_cap, questions=questions, question_share=question_share)
        row = {
            "id": spec.id,
            "fingerprint": spec.fingerprint,
            "creation_digest": creation_digest,
            "closed": False,
            "purged_before": "",
            "purge_finished": True,
            "revision": (opening or spec).revision,
            "key_count": len(names),
            "asked_mechanism": asked_mechanism,
            "auto_cap": auto_cap,
            "expected_participants": expected_participants,
            "question_share": question_share,
            **columns,
        }
        check_size(opening or spec, names)
        with self.database.write() as connection:
            lock_collection(self.database, connection, spec.id)
            if (existing := find_state(connection, spec.id)) is None:
                insert = collections.insert().returning(collections.c.number)
                number = connection.execute(insert, row).scalar_one()
                add_keys(connection, number, 0, names)
                for terms in filter(None, (spec, opening)):
                    add_revision(connection, number, terms)
                return True
        alike = (existing.fingerprint, existing.auto_cap) == (spec.fingerprint, auto_cap)
        if alike and spec.open:
            with self.database.read() as connection:
                alike = not self.keys(connection, read_state(connection, spec.id)).unlisted(names)
        if not alike and existing.creation_digest != creation_digest:
            raise Refusal(Reason.COLLECTION_EXISTS, "this id is taken by a different collection")
        return False

    def close(self, collection_id: str) -> None:
        with self.database.write() as connection:
            number = lock_state(self.database, connection, collection_id).number
            update_state(connection, number, closed=True)

    def delete(self, collection_id: str, *, revoke_tokens: bool = False) -> list[tokens.Token]:
        """The tokens that are still limited to the id.

        The collection is gone at once. `removal.finish_deletions` then removes its rows.
        """
        with self.database.write() as connection:
            number = lock_state(self.database, connection, collection_id).number
            connection.execute(collections.delete().where(collections.c.number == number))
            row = {"collection": number, "id": collection_id, "finished": False}
            connection.execute(deletions.insert(), row)
            if revoke_tokens:
                tokens.take_away(self.database, connection, collection_id)
            return tokens.limited_to(connection, collection_id)


def was_deleted(connection: sa.Connection, collection_id: str) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(deletions.c.id == collection_id))))
