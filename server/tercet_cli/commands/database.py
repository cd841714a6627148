"""The commands that work on the database itself, as TERCET_DATABASE_URL names it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tercet_cli.output import table, tell, write
from tercet_core import TercetError

if TYPE_CHECKING:
    from tercet_server.storage.database import Database
    from tercet_server.storage.verify import SliceCheck


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes; one per core is plenty.")] = 1,
) -> None:
    """Migrate the database, then serve the API and the dashboard."""
    from tercet_server import serving
    from tercet_server.settings import load_settings

    serving.serve(load_settings(), host, port, workers)


def _database() -> "Database":
    from tercet_server.settings import load_settings
    from tercet_server.storage.database import Database

    return Database(load_settings().database_url)


def _existing_database() -> "Database":
    database = _database()
    if database.is_sqlite and not Path(database.url.database or "").exists():
        raise TercetError(
            f"there is no database at {database.url.database}; set TERCET_DATABASE_URL"
        )
    return database


def migrate() -> None:
    """Bring the database to this version's schema."""
    from tercet_server.storage.migrate import migrate

    with _database() as database:
        before, after = migrate(database)
    change = "already" if before == after else f"(was {before or 'empty'})"
    write(f"The database is at revision {after} {change}.\n")


def verify(
    collections: Annotated[
        list[str] | None, typer.Argument(metavar="COLLECTION", hidden=True)
    ] = None,
) -> None:
    """Recount the stored reports, and fail if the running totals differ.

    Checks the collections that you name, or else all of them.
    """
    from tercet_server.storage.collections import Catalog
    from tercet_server.storage.migrate import schema_problem
    from tercet_server.storage.slices import Slice
    from tercet_server.storage.verify import verify, verify_check_ins

    with _existing_database() as database:
        with database.read() as connection:
            if problem := schema_problem(connection):
                raise TercetError(problem)
        names = collections or [collection.id for collection in Catalog(database).all()]
        checks = [check for name in names for check in verify(database, name)]
        rounds = [check for name in names for check in verify_check_ins(database, name)]
    rows = [(*(str(part or "-") for part in check.slice), *_result(check)) for check in checks]
    write(table([(*Slice._fields, "outcome", "stored", "tallied"), *rows], 5))
    if rounds:
        rows = [(check.slice.collection, check.slice.round, *_result(check)) for check in rounds]
        write("\n" + table([("collection", "round", "outcome", "ids", "check-ins"), *rows], 3))
    checks += rounds
    if wrong := sum(check.outcome == "mismatch" for check in checks):
        raise TercetError(f"{wrong} of {len(checks)} tallies differ from their reports")


def _result(check: "SliceCheck") -> tuple[str, str, str]:
    return check.outcome, f"{check.stored_reports:,}", f"{check.tallied_reports:,}"


def backup(file: Annotated[Path, typer.Argument(help="The new file to write.")]) -> None:
    """Copy a SQLite database, consistently, while the server runs."""
    from tercet_server.storage.backup import back_up

    with _existing_database() as database:
        back_up(database, file)
    tell(f"Wrote {file}.")
