"""How many reports each collection turned away lately, and why.

A worker counts in memory and saves now and then, so a flood of refusals causes no flood of
writes. These are counts for operators: a restart may lose the last few seconds of them.
"""

import threading
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from tercet_server.problems import Reason
from tercet_server.storage.collections.state import find_state, hold_state
from tercet_server.storage.database import Database
from tercet_server.storage.schema import refusals

KEPT_DAYS = 7
SAVE_SECONDS = 10
# Anyone can make up ids, so the memory for them is bounded.
_MOST_UNSAVED = 1000
_ADD = sa.text(
    "INSERT INTO tercet_refusals (collection, day, reason, reports) "
    "VALUES (:collection, :day, :reason, :reports) ON CONFLICT (collection, day, reason) "
    "DO UPDATE SET reports = tercet_refusals.reports + excluded.reports"
)
_TITLES = {reason.slug: reason.title for reason in Reason}


class Refusals:
    def __init__(self, database: Database, clock: Callable[[], datetime]) -> None:
        self._database, self._clock = database, clock
        self._unsaved: dict[str, Counter[tuple[str, str]]] = {}
        self._lock = threading.Lock()
        # While counts move to the database, a reader would see them twice.
        self._moving = threading.Lock()

    def count(self, collection_id: str, reason: Reason, reports: int) -> None:
        with self._lock:
            if collection_id in self._unsaved or len(self._unsaved) < _MOST_UNSAVED:
                counts = self._unsaved.setdefault(collection_id, Counter())
                counts[self._day(0), reason.slug] += reports

    def save(self) -> None:
        """What the database does not take now stays in memory."""
        for collection_id in list(self._unsaved):
            with self._moving:
                self._move(collection_id)

    def _move(self, collection_id: str) -> None:
        with self._lock:
            counts = self._unsaved[collection_id].copy()
        self._add(collection_id, counts)
        with self._lock:
            self._unsaved[collection_id] -= counts
            if not self._unsaved[collection_id]:
                del self._unsaved[collection_id]

    def _add(self, collection_id: str, counts: Counter[tuple[str, str]]) -> None:
        with self._database.read() as connection:
            collection = find_state(connection, collection_id)
        if collection is None:
            return
        with self._database.write() as connection:
            if hold_state(connection, collection.number):
                own = refusals.c.collection == collection.number
                connection.execute(refusals.delete().where(own, refusals.c.day < self._first_day))
                for (day, reason), reports in counts.items():
                    row = {"day": day, "reason": reason, "reports": reports}
                    connection.execute(_ADD, row | {"collection": collection.number})

    def lately(self, collection_id: str, number: int) -> list[dict[str, Any]]:
        """By reason, the most first. Other workers' counts come in once they have saved them."""
        query = sa.select(*refusals.c["day", "reason", "reports"]).filter_by(collection=number)
        with self._moving, self._database.read() as connection:
            counts = Counter({(day, reason): n for day, reason, n in connection.execute(query)})
            with self._lock:
                counts += self._unsaved.get(collection_id, Counter())
        totals: Counter[str] = Counter()
        last_days = {}
        for (day, reason), reports in sorted(counts.items()):
            if day >= self._first_day:
                totals[reason] += reports
                last_days[reason] = day
        return [
            {
                "reason": reason,
                "title": _TITLES[reason],
                "reports": n,
                "last_day": last_days[reason],
            }
            for reason, n in totals.most_common()
        ]

    @property
    def _first_day(self) -> str:
        return self._day(KEPT_DAYS - 1)

    def _day(self, days_ago: int) -> str:
        return (self._clock() - timedelta(days=days_ago)).date().isoformat()
