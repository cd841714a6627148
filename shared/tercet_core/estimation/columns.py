"""Lays tallies side by side, one revision at a time, for the estimator to treat as arrays."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Ints
from tercet_core.specs.terms import Part, Terms
from tercet_core.wire.tally import Tally


class Revision(NamedTuple):
    terms: Terms
    reports: int


class Columns(NamedTuple):
    """Tallies of one revision side by side: a column is a key, or one key in one round."""

    reports: Ints
    """0 in a column that this revision does not speak about."""
    pair_reports: Ints
    banded_reports: Ints
    answers: Ints
    """To the size question: by column (or once for all columns), size, and "no" or "more"."""
    counts: Ints
    """By column, group and state, as `Tally.group_counts` has them."""

    @classmethod
    def of_keys(cls, tally: Tally, key_count: int) -> "Columns":
        listed = np.arange(key_count) < tally.key_count
        counts = np.zeros((key_count, 1 + tally.band_count, 3), dtype=np.int64)
        counts[: tally.key_count] = tally.group_counts[:key_count]
        return cls(
            reports=tally.reports * listed,
            pair_reports=tally.pair_reports * listed,
            banded_reports=tally.banded_reports * listed,
            answers=tally.answers[None],
            counts=counts,
        )

    @property
    def without_band(self) -> Ints:
        """The counts of the reports that name no band, by column and state."""
        return self.counts[:, 0]

    @property
    def by_band(self) -> Ints:
        """The other counts, by column, band and state."""
        return self.counts[:, 1:]


def merged(parts: Iterable[Part]) -> Iterator[Part]:
    """One part for each revision and number of keys that has reports.

    An iterator is taken to be in order of revision, so that only one is in memory at a time.
    """

    def identity(part: Part) -> tuple[int, str, int]:
        return part.terms.revision, part.terms.fingerprint, part.tally.key_count

    ordered = parts if isinstance(parts, Iterator) else sorted(parts, key=identity)
    for _, alike in groupby((part for part in ordered if part.tally.reports), identity):
        yield reduce(lambda total, part: Part(total.terms, total.tally + part.tally), alike)


def by_key(parts: Iterable[Part], key_count: int) -> Iterator[tuple[Revision, Columns]]:
    for terms, tally in merged(parts):
        yield Revision(terms, tally.reports), Columns.of_keys(tally, key_count)


def by_block(
    blocks: Sequence[Iterable[Part]], key_count: int = 1
) -> Iterator[tuple[Revision, Columns]]:
    """A column for each key of each block, such as a round, from tallies cut to so many keys."""
    by_revision: dict[str, list[tuple[int, Part]]] = defaultdict(list)
    for index, parts in enumerate(blocks):
        for part in parts:
            if part.tally.key_count and part.tally.reports:
                by_revision[part.terms.fingerprint].append((index * key_count, part))
    column_count = len(blocks) * key_count
    for placed in by_revision.values():
        _, (terms, first) = placed[0]
        columns = Columns(
            reports=np.zeros(column_count, np.int64),
            pair_reports=np.zeros(column_count, np.int64),
            banded_reports=np.zeros(column_count, np.int64),
            answers=np.zeros((column_count, first.size_count, 2), np.int64),
            counts=np.zeros((column_count, 1 + first.band_count, 3), np.int64),
        )
        for start, (_, tally) in placed:
            own = slice(start, start + tally.key_count)
            columns.reports[own] += tally.reports
            columns.pair_reports[own] += tally.pair_reports
            columns.banded_reports[own] += tally.banded_reports
            columns.answers[own] += tally.answers
            columns.counts[own] += tally.group_counts
        yield Revision(terms, sum(part.tally.reports for _, part in placed)), columns
