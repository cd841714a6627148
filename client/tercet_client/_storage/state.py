"""Where one participant's state lies, and how an app's own state begins."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from tercet_client._errors import StateError
from tercet_client._storage import files, visits
from tercet_client._storage.transaction import Choices, DamageError, NewerFormatError, Transaction
from tercet_core import ParameterError

# Windows drops a dot at the end of a folder's name.
_APP = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}(?<!\.)")
# At the default level a power cut can undo a commit whose report has already left.
_DURABLE = ("synchronous = EXTRA", "fullfsync = ON")
_unsaved_opt_outs: set[Path] = set()


class State:
    """Holds no connection between transactions, so it is safe across threads and forks."""

    shared: "State | None" = None
    """For an app's own state, the one of all programs without an `app`."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    @property
    def folder(self) -> Path:
        if self._folder is None:
            raise StateError("cannot find a folder for the state; give state_dir as a full path")
        return self._folder

    @property
    def path(self) -> Path:
        return self.folder / "state.sqlite3"

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Transaction]:
        """All of a block's changes reach the disk before it ends, or none of them do."""
        with self._open("BEGIN IMMEDIATE" if write else "BEGIN") as database:
            state = Transaction(database)
            yield state
            state.reseal()

    @contextmanager
    def choices(self) -> Iterator[Choices]:
        with self._open("BEGIN") as database:
            yield Choices(database)

    @contextmanager
    def _open(self, begin: str) -> Iterator[sqlite3.Connection]:
        try:
            if not self.path.exists():
                files.create(self.path, self._fill)
            with files.connect(self.path, *_DURABLE) as database:
                database.execute(begin)
                yield database
                database.execute("COMMIT")
        except NewerFormatError as error:
            raise StateError(
                f"the state in {self.path} has format {error}, from a newer release; "
                "upgrade tercet-client"
            ) from None
        except (DamageError, *files.FAILURES) as error:
            if not files.is_damage(error):
                raise StateError(f"cannot use the state in {self.path}: {error}") from error
            raise StateError(
                f"the state in {self.path} is damaged, so nothing is sent. Restore it, or delete "
                "it to start afresh, which forgets the epsilon spent and any opt-out"
            ) from error

    def opted_out(self, state: Choices) -> bool:
        return state.opted_out or self._flagged()

    def flag_opt_out(self) -> bool:
        """Stop this process at once, and others by an empty file, which needs no lock or room.

        Returns whether that file could be made.
        """
        _unsaved_opt_outs.add(self._flag)
        try:
            files.touch(self._flag)
        except OSError:
            return False
        _unsaved_opt_outs.discard(self._flag)
        return True

    def clear_flag(self) -> None:
        """For use once the participant's choice is in the state file."""
        try:
            self._flag.unlink(missing_ok=True)
        except OSError as error:
            raise StateError(f"cannot remove {self._flag}: {error}") from error
        _unsaved_opt_outs.discard(self._flag)

    def catch_up(self, state: Transaction, collection: str) -> None:
        """Learn of this participant's answers to a collection that are filed elsewhere."""

    @property
    def _flag(self) -> Path:
        return self.folder / "opted-out"

    def _flagged(self) -> bool:
        return self._flag in _unsaved_opt_outs or self._flag.exists()

    def _fill(self, database: sqlite3.Connection) -> None:
        state = Transaction.first(database)
        self._begin(state)
        state.reseal()
        database.execute("COMMIT")

    def _begin(self, state: Transaction) -> None:
        """What a new state starts with."""


class AppState(State):
    """One app's own state, below the one that all programs without an `app` share.

    The app may have used that one before it had a name, so it takes over the opt-out and the
    reports for its server. The shared state is only read.
    """

    shared: State

    def __init__(self, folder: Path, app: str, url: str) -> None:
        super().__init__(folder / "apps" / app.lower())
        self.shared, self._url = State(folder), url

    def catch_up(self, state: Transaction, collection: str) -> None:
        # An older copy of the app may still run. Another program's broken file must not stop us.
        with suppress(StateError):
            self._adopt(state, collection)

    def _begin(self, state: Transaction) -> None:
        shared_opt_out = self._adopt(state, None)
        state.set_opted_out(shared_opt_out or self.shared._flagged())
        if self.shared.path.exists():
            with self.shared.choices() as shared, visits.changing(state) as own:
                own.update(visits.read(shared))

    def _adopt(self, state: Transaction, collection: str | None) -> bool:
        """Copy the reports that this state lacks. Returns the shared state's opt-out."""
        if not self.shared.path.exists():
            return False
        known = {(r.collection, r.round) for r in state.records if r.url == self._url}
        with self.shared.transaction() as shared:
            missing = [
                (record, shared.report(record))
                for record in shared.records
                if record.url == self._url
                and collection in (None, record.collection)
                and (record.collection, record.round) not in known
            ]
        for record, report in missing:
            state.add(record, report)
        return shared.opted_out


def open_state(state_dir: str | os.PathLike[str] | None, app: str | None, url: str) -> State:
    """Touches no file, so that a client can be made whatever the machine is like."""
    if state_dir is not None and not (
        isinstance(state_dir, str | os.PathLike) and os.fspath(state_dir)
    ):
        raise ParameterError("state_dir must be the path of a folder")
    if app is not None and not (isinstance(app, str) and _APP.fullmatch(app)):
        raise ParameterError(
            "app must be a name such as com.example.music: up to 128 letters, digits, '.', '_' "
            "or '-', starting with a letter or digit and not ending with '.'"
        )
    try:
        given = state_dir or platformdirs.user_data_path("tercet-client", appauthor=False)
        # Absolute, so that a change of directory does not start a second ledger.
        folder = Path(given).expanduser().absolute()
    except (OSError, RuntimeError):  # There is no home folder, or no working directory.
        return State(None)
    return State(folder) if app is None else AppState(folder, app, url)
