"""What one worker's routes share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from tercet_server.intake import Intake
from tercet_server.jobs import Job
from tercet_server.limits import BACKLOGGED_RATE_LIMIT, STEP_SECONDS
from tercet_server.metrics import Metrics
from tercet_server.rate_limit import RateLimit
from tercet_server.results.cache import EstimateCache
from tercet_server.settings import Settings
from tercet_server.storage.collections import Catalog
from tercet_server.storage.database import Database
from tercet_server.storage.refusals import SAVE_SECONDS, Refusals
from tercet_server.storage.snapshot import Snapshot
from tercet_server.upkeep import Upkeep

Clock = Callable[[], datetime]


def system_clock() -> datetime:
    return datetime.now(UTC)


class Services:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.settings = settings
        self.clock = clock
        self.database = Database(settings.database_url, patience=STEP_SECONDS)
        self.catalog = Catalog(self.database)
        self.metrics = Metrics()
        self.upkeep = Upkeep(self.catalog, clock)
        self.intake = Intake(self.database, self.metrics, self.upkeep, clock)
        self.rate_limit = RateLimit(settings.rate_limit)
        self.backlog_limit = RateLimit(BACKLOGGED_RATE_LIMIT)
        self.refusals = Refusals(self.database, clock)
        self.jobs = (*self.upkeep.jobs, Job("refusals", self.refusals.save, every=SAVE_SECONDS))
        self.estimates = EstimateCache()

    @contextmanager
    def snapshot(self, collection_id: str) -> Iterator[Snapshot]:
        with self.database.read() as connection:
            snapshot = Snapshot(self.catalog, connection, collection_id)
            if snapshot.backlog.waiting_work or snapshot.backlog.keys_waiting:
                # Somebody is waiting, and the replica that was counting may have died.
                self.upkeep.fold_now(collection_id)
            yield snapshot
