"""Storing the reports and check-ins that arrive, and what follows from each commit."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from tercet_core.specs.terms import Terms
from tercet_server.group_commit import GroupCommit, Outcome
from tercet_server.metrics import Metrics
from tercet_server.readiness import LastFailure
from tercet_server.storage import check_ins, reports
from tercet_server.storage.check_ins import Admission, CheckIn
from tercet_server.storage.database import Database
from tercet_server.storage.reports import Batch
from tercet_server.storage.slices import Slice
from tercet_server.upkeep import Upkeep


class Intake:
    def __init__(
        self, database: Database, metrics: Metrics, upkeep: Upkeep, clock: Callable[[], datetime]
    ) -> None:
        self._metrics = metrics
        self._upkeep = upkeep
        self._clock = clock
        self._commits = GroupCommit()
        self.failure = LastFailure(database)

    async def submit(self, terms: Terms, where: Slice, batch: Batch) -> int:
        """How many of the reports were new, once they are durable."""
        # One lane per spec and slice, so that a refusal touches only the batches it concerns.
        lane = terms.fingerprint, where
        store = partial(self._store_reports, terms, where)
        return await self._commits.submit(lane, store, batch, len(batch.ids))

    async def check_in(
        self, collection_id: str, round_name: str, check_in: CheckIn, admit: Admission
    ) -> int:
        """1 if it was new and otherwise 0, once it is durable."""
        lane = collection_id, round_name
        store = partial(self._store_check_ins, collection_id, round_name)
        return await self._commits.submit(lane, store, (check_in, admit), 1)

    async def close(self) -> None:
        await self._commits.close()

    def _store_reports(self, terms: Terms, where: Slice, batches: list[Batch]) -> list[int]:
        with self._metrics.commits.time():
            receipt = self.failure.watch(
                lambda database: reports.store(database, terms, where, batches, self._clock())
            )
        counts = receipt.accepted
        self._metrics.accepted.inc(sum(counts))
        self._metrics.duplicates.inc(sum(len(batch.ids) for batch in batches) - sum(counts))
        self._upkeep.fold_soon(terms.id, sum(counts))
        if receipt.auto_cap:
            # Before the answer, so that a client's next look at the spec finds the new cap.
            self._upkeep.steer(where, sum(counts))
        return counts

    def _store_check_ins(
        self, collection_id: str, round_name: str, offers: list[tuple[CheckIn, Admission]]
    ) -> list[Outcome]:
        now = self._clock()
        outcomes = self.failure.watch(
            lambda database: check_ins.store(database, collection_id, round_name, offers, now)
        )
        self._metrics.check_ins.inc(outcomes.count(1))
        return outcomes
