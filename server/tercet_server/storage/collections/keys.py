"""A collection's list of keys. It only grows, so a key keeps its position."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import orjson
import sqlalchemy as sa

from tercet_core.arrays import Codes
from tercet_core.limits import MAX_KEYS, MAX_SPEC_BYTES
from tercet_core.specs.bands import check_room
from tercet_core.specs.terms import Terms
from tercet_core.wire.key_codes import canonical, key_codes, unlisted
from tercet_server.problems import Reason, Refusal
from tercet_server.storage.schema import key_lists


@dataclass(frozen=True, eq=False)
class KeyList:
    names: tuple[str, ...]

    def position(self, key: str) -> int | None:
        """Two Unicode spellings are one key, unless both were listed at creation."""
        return self._positions.get(key, self._positions.get(canonical(key)))

    def unlisted(self, keys: Iterable[str]) -> tuple[str, ...]:
        """Those that are not on the list in any spelling, each once."""
        return unlisted(keys, self._positions)

    def extended(self, keys: Sequence[str]) -> "KeyList":
        added = self.unlisted(keys)
        return KeyList(self.names + added) if added else self

    def codes(self, positions: range) -> Codes:
        if len(positions) == len(self.names):
            return self._all_codes
        return key_codes(self.names[positions.start : positions.stop])

    @cached_property
    def _positions(self) -> Mapping[str, int]:
        exact = {name: position for position, name in enumerate(self.names)}
        return {canonical(name): exact[name] for name in reversed(self.names)} | exact

    @cached_property
    def _all_codes(self) -> Codes:
        return key_codes(self.names)


def read_keys(connection: sa.Connection, number: int) -> tuple[str, ...]:
    query = sa.select(key_lists.c.names).where(key_lists.c.collection == number)
    additions = connection.scalars(query.order_by(key_lists.c.first_position))
    return tuple(name for names in additions for name in orjson.loads(names))


def add_keys(
    connection: sa.Connection, number: int, first_position: int, names: Sequence[str]
) -> None:
    if names:
        row = {"first_position": first_position, "names": orjson.dumps(names).decode()}
        connection.execute(key_lists.insert(), row | {"collection": number})


def check_size(terms: Terms, names: Sequence[str]) -> None:
    if len(names) > MAX_KEYS:
        raise Refusal(Reason.INVALID_REQUEST, f"a collection may list {MAX_KEYS:,} keys at most")
    check_room(len(names), terms.bands)
    if len(orjson.dumps([terms.summary(), names])) > MAX_SPEC_BYTES:
        detail = f"the spec and its keys may take {MAX_SPEC_BYTES:,} bytes at most"
        raise Refusal(Reason.BODY_TOO_LARGE, detail)
