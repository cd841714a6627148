"""The server that a simulation plays to: a temporary one, or one of the user's."""

import os
import signal
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import SecretStr

from tercet_cli.files.dataset import Group
from tercet_cli.options import path_of
from tercet_cli.output import tell
from tercet_cli.remote import Remote
from tercet_cli.simulation.relay import read_spec
from tercet_client import RefusedError
from tercet_core import Spec, TercetError
from tercet_core.arrays import Ints
from tercet_core.specs.rounds import OLDEST_AGE, Period, lateness_allowed, round_span
from tercet_core.specs.terms import Terms
from tercet_core.wire.reports import ID_BYTES
from tercet_server.serving import serve_in_thread
from tercet_server.settings import Settings
from tercet_server.storage import check_ins
from tercet_server.storage.database import Database
from tercet_server.storage.tokens import new_secret


@dataclass
class Clock:
    """Shows the real time unless it is set."""

    moment: datetime | None = None

    def __call__(self) -> datetime:
        return self.moment or datetime.now(UTC)


@dataclass(frozen=True)
class Stage:
    remote: Remote
    clock: Clock | None = None
    """A temporary server's. Setting it opens the rounds of any year."""
    database_url: str | None = None
    """A temporary server's."""

    def find(self, collection: str, max_epsilon: float | None = None) -> Spec | None:
        try:
            document = self.remote.get(path_of(collection, "current"))
        except RefusedError as error:
            if error.problem == "not-found":
                return None
            raise
        if document.get("closed"):
            raise TercetError(f"{collection} is closed, and takes no more reports")
        return read_spec(document, collection, max_epsilon)

    def create(self, body: dict[str, Any]) -> Spec:
        created = self.remote.call("POST", "/v1/collections", body)
        for warning in created.get("warnings", ()):
            tell(warning)
        return read_spec(created, body["id"], body["epsilon"])

    def used_rounds(self, spec: Spec) -> set[str | None]:
        """Those that hold reports. None is the one round of a collection without a period."""
        if spec.period:
            return {row["round"] for row in self.remote.get(path_of(spec.id, "rounds"))["rounds"]}
        return {None} if self.remote.get(path_of(spec.id, "summary"))["reports"] else set()

    def takes(self, period: Period, grace_hours: int, round_name: str) -> bool:
        start, end = round_span(period, round_name)
        is_open = start <= datetime.now(UTC) < end + lateness_allowed(grace_hours)
        return is_open or self.clock is not None

    def move_to(self, period: Period | None, round_name: str | None) -> None:
        """Without a round, back to the present."""
        if self.clock:
            self.clock.moment = round_span(period, round_name)[0] if period and round_name else None

    def check_in(self, spec: Spec, ages: Iterable[tuple[Group, Ints]]) -> None:
        """From the ages of the devices in each round and segment. None of them skips a round.

        A check-in takes a request of its own, so a crowd's go straight into a temporary database.
        """
        if not (self.database_url and spec.period):
            return
        oldest = OLDEST_AGE[spec.period]
        with Database(self.database_url) as database:
            for (name, segment), of_devices in ages:
                assert name
                offers = [
                    (check_ins.CheckIn(os.urandom(ID_BYTES), segment, age, min(age, 1)), _admit)
                    for age in np.minimum(of_devices, oldest).tolist()
                ]
                check_ins.store(database, spec.id, name, offers, round_span(spec.period, name)[0])

    def keep_serving(self) -> None:
        tell(f"The dashboard is at {self.remote.url}/#token={self.remote.token}")
        with suppress(KeyboardInterrupt):
            tell("Press Ctrl-C to stop it and delete its data.")
            while True:
                time.sleep(3600)


def _admit(terms: Terms) -> None:
    """Refuses no check-in."""


@contextmanager
def open_stage(url: str | None, token: str | None, port: int = 0) -> Iterator[Stage]:
    """Without a `url`, a temporary server that lasts as long as the block."""
    with ExitStack() as stack:
        clock = database_url = None
        if url is None:
            # So that the temporary database is removed on SIGTERM too.
            handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, handler)
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="tercet-"))
            token, clock = new_secret(), Clock()
            database_url = f"sqlite:///{Path(folder, 'tercet.db')}"
            # Built without the environment, which may describe a real server.
            settings = Settings.model_construct(
                database_url=database_url, admin_token=SecretStr(token)
            )
            url = stack.enter_context(serve_in_thread(settings, clock, port))
        yield Stage(stack.enter_context(Remote(url, token)), clock, database_url)
