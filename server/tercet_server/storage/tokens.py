"""Access tokens. Only a hash is stored; with 256 random bits a fast one is enough."""

import hashlib
import json
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from tercet_server.problems import Reason, Refusal
from tercet_server.storage.database import Database, Row
from tercet_server.storage.schema import tokens

Role = Literal["admin", "analyst", "ingest"]
_LIVE = tokens.select().where(~tokens.c.revoked)
_BY_DIGEST = _LIVE.where(tokens.c.digest == sa.bindparam("digest"))


@dataclass(frozen=True)
class Token:
    id: str
    name: str
    role: Role
    collections: list[str] | None
    """None stands for every collection."""
    created_at: str
    revoked: bool = False

    def covers(self, collection_id: str | None) -> bool:
        """Whether it reaches that collection or, given None, the server as a whole."""
        return self.collections is None or collection_id in self.collections


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def new_secret() -> str:
    return f"tercet_{secrets.token_urlsafe(32)}"


def _from_row(row: Row) -> Token:
    scope = None if row.collections is None else json.loads(row.collections)
    return Token(row.id, row.name, row.role, scope, row.created_at, row.revoked)


def _insert(
    connection: sa.Connection, name: str, role: Role, scope: list[str] | None, now: datetime
) -> tuple[Token, str]:
    secret = new_secret()
    token = Token(secrets.token_hex(8), name, role, scope, now.strftime("%Y-%m-%dT%H:%M:%SZ"))
    stored = {"digest": digest(secret), "collections": None if scope is None else json.dumps(scope)}
    connection.execute(tokens.insert(), vars(token) | stored)
    return token, secret


def create(
    database: Database, name: str, role: Role, scope: list[str] | None, now: datetime
) -> tuple[Token, str]:
    with database.write() as connection:
        return _insert(connection, name, role, scope, now)


def create_first_admin(database: Database, now: datetime) -> str | None:
    """A new admin token's secret, unless the server already has an admin."""
    with database.write() as connection:
        database.lock(connection, "first admin")
        admins = _LIVE.where(tokens.c.role == "admin", tokens.c.collections.is_(None))
        if connection.execute(admins.limit(1)).first():
            return None
        return _insert(connection, "first admin", "admin", None, now)[1]


def find(database: Database, secret: str) -> Token | None:
    with database.read() as connection:
        row = connection.execute(_BY_DIGEST, {"digest": digest(secret)}).first()
    return _from_row(row) if row else None


def list_all(database: Database) -> list[Token]:
    with database.read() as connection:
        query = tokens.select().order_by(tokens.c.created_at, tokens.c.id)
        return [_from_row(row) for row in connection.execute(query)]


def limited_to(connection: sa.Connection, collection_id: str) -> list[Token]:
    """The live tokens that name this id, whether or not a collection has it."""
    query = _LIVE.where(tokens.c.collections.is_not(None)).order_by(tokens.c.created_at)
    limited = map(_from_row, connection.execute(query))
    return [token for token in limited if token.covers(collection_id)]


def take_away(database: Database, connection: sa.Connection, collection_id: str) -> None:
    """A token with no other collection is revoked."""
    # Otherwise two deletions at once could each put back the other's id.
    database.lock(connection, "token limits")
    for token in limited_to(connection, collection_id):
        others = [each for each in token.collections or () if each != collection_id]
        values = {"collections": json.dumps(others)} if others else {"revoked": True}
        connection.execute(tokens.update().where(tokens.c.id == token.id).values(values))


def revoke(database: Database, token_id: str) -> None:
    with database.write() as connection:
        update = tokens.update().where(tokens.c.id == token_id).values(revoked=True)
        if not token_id.isalnum() or not connection.execute(update).rowcount:
            raise Refusal(Reason.NOT_FOUND, "no token has this id")
