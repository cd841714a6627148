"""Reading one collection as it is at one moment."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import sqlalchemy as sa

from tercet_core.arrays import Ints
from tercet_core.specs.questions import Definitions
from tercet_core.specs.terms import Part, Terms
from tercet_server.interruption import checkpoint
from tercet_server.storage import arrivals, check_ins
from tercet_server.storage.collections import Catalog, read_state
from tercet_server.storage.collections.keys import KeyList
from tercet_server.storage.collections.questions import ever_asked
from tercet_server.storage.collections.state import read_revision, read_revisions
from tercet_server.storage.database import Row
from tercet_server.storage.schema import round_totals, tallies
from tercet_server.storage.slices import Selection
from tercet_server.storage.tallies import forms, rows
from tercet_server.storage.tallies.backlog import Backlog, read_backlog, read_progress
from tercet_server.storage.tallies.lots import Lot, read_lots

# Rounds are read together until their tallies have so many cells.
_CELLS_AT_ONCE = 1 << 20


class Snapshot:
    """Good for as long as the connection's transaction lasts. It reads only what is asked for."""

    question: str | None = None
    """Its name, in a `QuestionView`."""

    def __init__(self, catalog: Catalog, connection: sa.Connection, collection_id: str) -> None:
        self.collection = read_state(connection, collection_id)
        self._catalog, self._connection = catalog, connection
        self._terms: dict[int, Terms] = {}
        self._lots: dict[Selection, list[Lot]] = {}

    @property
    def whole(self) -> "Snapshot":
        """The collection itself, even in a view of one question."""
        return self

    @cached_property
    def questions(self) -> Definitions:
        """Those that have ended too."""
        return ever_asked(self.revisions.values())

    @cached_property
    def keys(self) -> KeyList:
        return self._catalog.keys(self._connection, self.collection)

    @cached_property
    def revisions(self) -> dict[int, Terms]:
        return read_revisions(self._connection, self.collection.number)

    def terms(self, revision: int) -> Terms:
        if revision not in self._terms:
            self._terms[revision] = read_revision(self._connection, self.collection, revision)
        return self._terms[revision]

    @cached_property
    def revision_reports(self) -> dict[int, int]:
        """The number of reports under each revision that has any."""
        number = self.collection.number
        return rows.report_counts(self._connection, [number])[number]

    @cached_property
    def backlog(self) -> Backlog:
        return read_backlog(self._connection, self.collection)

    @cached_property
    def counting(self) -> dict[str, int] | None:
        """The progress, while an open collection's reports or keys wait to be counted."""
        return read_progress(self._connection, self.collection, self.backlog)

    def round_names(self, last: int | None = None, before: str | None = None) -> list[str]:
        """The rounds that have reports, oldest first. Without a period, that is the round ""."""
        return rows.round_names(self._connection, self.collection.number, last, before)

    def reports(self, selection: Selection) -> dict[tuple[str, int], int]:
        """The number under each round and revision that has any, in order."""
        counts: Counter[tuple[str, int]] = Counter()
        for lot in self.lots(selection):
            counts[lot.round, lot.revision] += lot.reports
        return counts

    def segment_reports(self, selection: Selection) -> dict[str, int]:
        """The number in each segment that has any, by the segment's name."""
        query = sa.select(tallies.c.segment, sa.func.sum(tallies.c.reports))
        query = query.where(rows.of_collection(self.collection.number), selection.matches(tallies))
        found = self._connection.execute(query.group_by(tallies.c.segment))
        return {segment: int(reports) for segment, reports in found}

    def active_devices(self, selection: Selection) -> dict[str, int]:
        """The check-ins in each round that has any, oldest first."""
        return check_ins.read_devices(self._connection, self.collection.number, selection)

    def check_in_cells(self, selection: Selection) -> dict[str, Ints]:
        """The same by age and by away."""
        return check_ins.read_cells(self._connection, self.collection, selection)

    def marker(self, selection: Selection) -> bytes:
        """Changes whenever the selection's parts, the list of keys or the newest revision do."""
        collection = self.collection
        state: list[object] = [collection.number, collection.terms.fingerprint]
        state += [collection.key_count, selection.segments]
        # A slice only gains reports, so their number stands for them.
        state += [
            (lot.round, lot.revision, lot.key_count, lot.reports) for lot in self.lots(selection)
        ]
        return hashlib.sha256(repr(state).encode()).digest()

    def parts(self, selection: Selection, positions: range | None = None) -> Iterator[Part]:
        """Tallies over all selected rounds, by revision, for the keys at these positions or all.

        A revision has further parts where some of its reports speak about fewer keys.
        """
        for _, alike in groupby(sorted(self.lots(selection), key=_kind), key=_kind):
            lots = list(alike)
            terms = self.terms(lots[0].revision)
            keys = self._wanted(lots[0], positions)
            adding = self._sum(terms, keys)
            for found in self._read(selection, lots, keys):
                adding.add(found)
            yield Part(terms, adding.total)

    def round_parts(
        self, selection: Selection, positions: range | None = None
    ) -> Iterator[tuple[str, Part]]:
        """As `parts`, but for each round, oldest first."""
        for _, alike in groupby(self.lots(selection), key=_kind):
            lots = list(alike)
            terms = self.terms(lots[0].revision)
            keys = self._wanted(lots[0], positions)
            at_once = max(1, _CELLS_AT_ONCE // terms.empty_tally(len(keys)).cells.size)
            for first in range(0, len(lots), at_once):
                some = lots[first : first + at_once]
                sums = {lot.round: self._sum(terms, keys) for lot in some}
                for found in self._read(selection, some, keys, "round"):
                    # The round is the last column.
                    for name, of_round in groupby(found, key=itemgetter(-1)):
                        sums[name].add(row[:-1] for row in of_round)
                for name, adding in sums.items():
                    yield name, Part(terms, adding.total)

    def reports_by_age(
        self, round_name: str, segments: Iterable[str] = ()
    ) -> dict[int, int] | None:
        """How many arrived at each `arrivals.age_at`, or None if that is not known.

        Days with very few reports are left out.
        """
        one_round = Selection.of_round(round_name, segments)
        total = sum(self.reports(one_round).values())
        return arrivals.read_reports(self._connection, self.collection.number, one_round, total)

    def parts_by_age(
        self, round_name: str, age: int, segments: Sequence[str] = ()
    ) -> list[Part] | None:
        """What the round had received by the end of the day of this age, if that is known."""
        if self.reports_by_age(round_name, segments) is None:
            return None
        one_round = Selection.of_round(round_name, segments)
        by_revision: dict[int, list[arrivals.Arrived]] = defaultdict(list)
        found = arrivals.read_rows(self._connection, self.collection.number, one_round, age)
        for row in found:
            by_revision[row.revision].append(row)
        # A key that an open collection gained on a later day would lack those who came early.
        counted = [row.key_count for row in found if row.stored.form != forms.PAYLOADS]
        open_keys = min(counted, default=self.collection.key_count)
        parts = []
        for revision in sorted(by_revision):
            terms = self.terms(revision)
            adding = self._sum(terms, range(open_keys if terms.open else terms.key_count))
            adding.add(row.stored for row in by_revision[revision])
            parts.append(Part(terms, adding.total))
        return parts

    def lots(self, selection: Selection) -> list[Lot]:
        if selection not in self._lots:
            lots = read_lots(self._connection, self.collection, self.backlog, selection)
            self._lots[selection] = lots
        return self._lots[selection]

    def _key_count(self, lot: Lot) -> int:
        return self.terms(lot.revision).key_count if lot.key_count is None else lot.key_count

    def _wanted(self, lot: Lot, positions: range | None) -> range:
        if positions is None:
            return range(self._key_count(lot))
        return range(positions.start, min(positions.stop, self._key_count(lot)))

    def _sum(self, terms: Terms, keys: range) -> forms.Sum:
        return forms.Sum(terms, keys, self.keys.codes(keys) if terms.open and keys else None)

    def _read(
        self, selection: Selection, lots: list[Lot], keys: range, *more: str
    ) -> Iterator[Sequence[Row]]:
        """The rows of lots of one kind, some at a time: the columns of `Stored`, then `more`."""
        first, number = lots[0], self.collection.number
        terms = self.terms(first.revision)
        key_count = self._key_count(first)
        row_bytes = forms.ROW_BYTES + forms.count_bytes(terms, key_count)
        if terms.open:
            # Only here can a row's payloads be far larger than its counts.
            row_bytes += terms.encoding.width * max(lot.reports // lot.rows for lot in lots)
        at_once = max(1, forms.HELD_BYTES // row_bytes)

        def read(
            table: sa.Table, some: list[Lot], *chosen: sa.ColumnElement[bool]
        ) -> Iterator[Sequence[Row]]:
            columns = rows.columns_for(table, terms, keys, key_count)
            query = sa.select(*columns, *(table.c[name] for name in more)).where(
                table.c.round.in_([lot.round for lot in some]),
                table.c.revision == first.revision,
                *chosen,
            )
            # On Postgres, fetching in turns takes further round trips.
            row_count = sum(1 if lot.totalled else lot.rows for lot in some)
            options = {"yield_per": at_once} if row_count > at_once else {}
            with self._connection.execute(query, execution_options=options) as found:
                for partition in found.partitions(at_once):
                    checkpoint()
                    yield partition

        if totalled := [lot for lot in lots if lot.totalled]:
            yield from read(round_totals, totalled, round_totals.c.collection == number)
        if others := [lot for lot in lots if not lot.totalled]:
            own = rows.of_collection(number)
            of_this_kind = self.backlog.waiting_rows == first.waiting
            yield from read(tallies, others, own, of_this_kind, selection.in_segments(tallies))


def _kind(lot: Lot) -> tuple[int, bool, int]:
    """Lots of one kind have tallies of one shape, and are read in one query."""
    return lot.revision, lot.waiting, lot.key_count or 0
