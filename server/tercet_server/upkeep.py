"""What a worker does to storage besides storing reports: folding, steering and removing."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from cachetools import LRUCache

from tercet_server.interruption import Interrupted, checkpoint, until
from tercet_server.jobs import Job
from tercet_server.logs import log, logger
from tercet_server.problems import Refusal
from tercet_server.storage import arrivals, check_ins, revising
from tercet_server.storage.collections import Catalog, read_state
from tercet_server.storage.database import DatabaseUnavailable
from tercet_server.storage.removal import finish_deletions
from tercet_server.storage.retention import purge_expired
from tercet_server.storage.round_totals import write_totals
from tercet_server.storage.slices import Slice
from tercet_server.storage.tallies.backlog import read_backlog
from tercet_server.storage.tallies.folding import count_new_rows, fold, unfolded_collections

REMOVAL_SECONDS = 600
# Every collection is looked at so often, for what time alone has made due or a crash has left.
_SWEEP_SECONDS = 60
_TRIM_SECONDS = 5
# One collection is folded for so long at a time, and a request waits so long for its own work.
_TURN_SECONDS = 1
# Under load there is always more to fold, which is cheaper in larger lots.
_REST_SECONDS = 1
_POLL_SECONDS = 0.02
# Finding what to fold costs as much as there are new rows. So the next look waits for reports in
# proportion to them, and a report's share of the cost stays the same.
_FOLD_GROWTH = 1 / 8
# The cap is considered again when a round has grown by this share, or by so many reports.
_STEER_GROWTH, _STEER_REPORTS = 1 / 8, 50


class Upkeep:
    def __init__(self, catalog: Catalog, clock: Callable[[], datetime]) -> None:
        self._catalog, self._database, self._clock = catalog, catalog.database, clock
        self._folding = Job("folding", self._fold, every=_SWEEP_SECONDS)
        self._removal = Job("removal", self._remove, every=REMOVAL_SECONDS)
        trimming = Job("trimming", self._database.trim_log, every=_TRIM_SECONDS)
        self.jobs = (self._folding, self._removal, trimming)
        self._to_fold: set[str] = set()
        self._backlogged: set[str] = set()
        self._awaited = threading.Event()
        self._next_sweep = 0.0
        self._until_folding: LRUCache[str, float] = LRUCache(4096)
        self._until_steering: LRUCache[tuple[str, str], float] = LRUCache(4096)
        self._countdown_lock = threading.Lock()

    def fold_soon(self, collection_id: str, new_reports: int) -> None:
        with self._countdown_lock:
            left = self._until_folding.get(collection_id, 0) - new_reports
            self._until_folding[collection_id] = left
        if left <= 0 and collection_id not in self._to_fold:
            self._to_fold.add(collection_id)
            self._folding.wake()

    def fold_now(self, collection_id: str) -> None:
        """Somebody awaits the result, so the job does not rest first."""
        self._to_fold.add(collection_id)
        self._awaited.set()
        self._folding.wake()

    def is_backlogged(self, collection_id: str) -> bool:
        return collection_id in self._backlogged

    def count_added_keys(self, collection_id: str) -> None:
        """Wait a moment for them, so that a small collection's next answer has them."""
        self.fold_now(collection_id)
        deadline = time.monotonic() + _TURN_SECONDS
        while time.monotonic() < deadline:
            with self._database.read() as connection:
                if not read_backlog(connection, read_state(connection, collection_id)).keys_waiting:
                    return
            time.sleep(_POLL_SECONDS)

    def remove_rows(self, collection_id: str) -> None:
        """Of a deleted collection: those of a small one at once, and the rest soon."""
        time_is_up = threading.Event()
        timer = threading.Timer(2 * _TURN_SECONDS, time_is_up.set)
        timer.start()
        try:
            with until(time_is_up):
                finish_deletions(self._database, collection_id)
        except (Interrupted, DatabaseUnavailable):
            self._removal.wake()
        finally:
            timer.cancel()

    def steer(self, where: Slice, new_reports: int) -> None:
        """Never raises: the reports are stored, and the next ones bring another try."""
        key = where.collection, where.round
        with self._countdown_lock:
            left = self._until_steering.get(key, 0) - new_reports
            self._until_steering[key] = left
        if left > 0:
            return
        reports = 0
        try:
            with suppress(Refusal, DatabaseUnavailable):
                reports = revising.steer(self._catalog, *key)
        except Exception:
            logger.exception("the cap could not be steered")
        with self._countdown_lock:
            self._until_steering[key] = max(_STEER_REPORTS, _STEER_GROWTH * reports)

    def _fold(self) -> None:
        if time.monotonic() >= self._next_sweep:
            with self._database.read() as connection:
                self._to_fold.update(unfolded_collections(connection))
            self._next_sweep = time.monotonic() + _SWEEP_SECONDS
        started = time.monotonic()
        self._awaited.clear()
        for collection_id in self._to_fold.copy():
            self._to_fold.discard(collection_id)
            try:
                if not self._take_turn(collection_id):
                    self._to_fold.add(collection_id)
            except (Interrupted, DatabaseUnavailable):
                self._to_fold.add(collection_id)
                raise
            except Exception:
                # The sweep tries it again, and meanwhile the other collections go on.
                logger.exception("a collection's tallies could not be folded")
        while (left := started + _REST_SECONDS - time.monotonic()) > 0:
            checkpoint()
            if self._awaited.wait(min(left, _REST_SECONDS / 10)):
                break
        if self._to_fold:
            self._folding.wake()

    def _take_turn(self, collection_id: str) -> bool:
        """Whether all that was due is done."""
        try:
            done = fold(self._catalog, collection_id, self._clock(), _TURN_SECONDS)
            with self._database.read() as connection:
                collection = read_state(connection, collection_id)
                new_rows = count_new_rows(connection, collection)
                is_full = not done and read_backlog(connection, collection).is_full
        except Refusal:  # The collection was deleted meanwhile.
            done, new_rows, is_full = True, 0, False
        with self._countdown_lock:
            self._until_folding[collection_id] = _FOLD_GROWTH * new_rows
        if is_full:
            self._backlogged.add(collection_id)
        else:
            self._backlogged.discard(collection_id)
        return done

    def _remove(self) -> None:
        finish_deletions(self._database)
        if deleted := purge_expired(self._database, self._clock()):
            log(logging.INFO, "retention", deleted=deleted)
        for collection in self._catalog.all():
            with suppress(Refusal):  # The collection was deleted meanwhile.
                arrivals.forget(self._database, collection, self._clock())
                check_ins.forget_ids(self._database, collection, self._clock())
                write_totals(self._catalog, collection, self._clock())
