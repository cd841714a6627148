"""The counts that every estimate is computed from. Tallies add up, in any order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tercet_core.arrays import Ints
from tercet_core.wire.codes import MINUS, PLUS

_HEADER = 4
_STATES = 3


@dataclass(frozen=True, eq=False)
class Tally:
    """One flat vector, whose layout is a stored format. In order:

    - A header of four cells: the number of reports of all kinds, then Σp², Σpq and Σq², where a
      report shows +1 for p keys and −1 for q. The variance of a sum over keys needs those sums.
    - For each distinct size of the size question, the counts of "no" and of "more".
    - For each question, what a key has below.
    - For each band, the header of its reports alone.
    - Last, so that keys can be added, each key's counts of an explicit 0, of +1 and of −1: first
      among the reports without a band, then among those of each band.
    """

    cells: Ints
    size_count: int = 0
    band_count: int = 0
    question_count: int = 0

    @classmethod
    def empty(
        cls, key_count: int, size_count: int = 0, band_count: int = 0, question_count: int = 0
    ) -> "Tally":
        groups, columns = 1 + band_count, question_count + key_count
        length = groups * _HEADER + 2 * size_count + columns * groups * _STATES
        return cls(np.zeros(length, dtype=np.int64), size_count, band_count, question_count)

    @classmethod
    def of(cls, counts: Ints, plus_per_report: Ints, minus_per_report: Ints) -> "Tally":
        p, q = plus_per_report, minus_per_report
        header = np.array([p.size, p @ p, p @ q, q @ q], dtype=np.int64)
        return cls(np.concatenate((header, counts.ravel())))

    @classmethod
    def of_groups(cls, headers: Ints, counts: Ints) -> "Tally":
        """The inverse of `group_headers` and `group_counts`."""
        cells = np.concatenate((headers.sum(axis=0), headers[1:].ravel(), counts.ravel()))
        return cls(cells, band_count=len(headers) - 1)

    def with_answers(self, answers: Ints, size_count: int) -> "Tally":
        """This tally of pairs, and the answers that `SizeQuestion.ask` gave."""
        return replace(self, cells=self._cells_with(answers, 2 * size_count), size_count=size_count)

    def with_questions(self, answers: Ints, question_count: int) -> "Tally":
        """The same for the answers that `Questions.ask` gave. These are added first."""
        cells = self._cells_with(answers, question_count * self.cells_per_key)
        return replace(self, cells=cells, question_count=question_count)

    def _cells_with(self, answers: Ints, kinds: int) -> Ints:
        counted = np.bincount(answers, minlength=kinds)
        cells = np.concatenate((self.cells[:_HEADER], counted, self.cells[_HEADER:]))
        cells[0] += answers.size
        return cells

    def of_question(self, index: int) -> "Tally":
        """The same reports, with this question as their only key.

        Every other report counts as an answer to a size question would: it stands for a
        participant, and tells nothing of the key.
        """
        counts = self.question_counts[index]
        plus, minus = counts[:, PLUS], counts[:, MINUS]
        headers = np.column_stack((counts.sum(axis=1), plus, np.zeros_like(plus), minus))
        own = Tally.of_groups(headers, counts)
        others = [self.reports - own.reports, 0]
        cells = np.concatenate(([self.reports], own.products, others, own.cells[_HEADER:]))
        return replace(own, cells=cells, size_count=1)

    def only(self, positions: Sequence[int]) -> "Tally":
        """The same reports, counted for these keys alone."""
        kept = self.by_key[list(positions)].ravel()
        return replace(self, cells=np.concatenate((self.head, kept)))

    def __add__(self, other: "Tally") -> "Tally":
        return replace(self, cells=self.cells + other.cells)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tally) and np.array_equal(self.cells, other.cells)

    @property
    def reports(self) -> int:
        return int(self.cells[0])

    @property
    def pair_reports(self) -> int:
        """The reports that carry pairs, and not an answer."""
        return self.reports - int(self.cells[_HEADER : self._first_band_cell].sum())

    @property
    def banded_reports(self) -> int:
        return int(self.cells[self._first_band_cell : self.first_key_cell : _HEADER].sum())

    @property
    def products(self) -> Ints:
        return self.cells[1:_HEADER]

    @property
    def answers(self) -> Ints:
        """One row per distinct size; columns "no" and "more"."""
        return self.cells[_HEADER : self._first_question_cell].reshape(-1, 2)

    @property
    def question_counts(self) -> Ints:
        """By question, and then as `group_counts`."""
        cells = self.cells[self._first_question_cell : self._first_band_cell]
        return cells.reshape(-1, 1 + self.band_count, _STATES)

    @property
    def counts(self) -> Ints:
        """One row per key; columns 0, +1, −1. Under bands it is a sum, and so not a view."""
        found: Ints = self.group_counts.sum(axis=1) if self.band_count else self.by_key
        return found

    @property
    def group_headers(self) -> Ints:
        """One row per group of pair reports: those without a band, then each band's."""
        of_bands = self.cells[self._first_band_cell : self.first_key_cell].reshape(-1, _HEADER)
        of_all = np.array([self.pair_reports, *self.products])
        return np.vstack((of_all - of_bands.sum(axis=0), of_bands))

    @property
    def group_counts(self) -> Ints:
        """By key, by group as in `group_headers`, and by 0, +1, −1."""
        return self.by_key.reshape(-1, 1 + self.band_count, _STATES)

    @property
    def head(self) -> Ints:
        """All that comes before the keys."""
        return self.cells[: self.first_key_cell]

    @property
    def by_key(self) -> Ints:
        """One row of `cells_per_key` for each key."""
        return self.cells[self.first_key_cell :].reshape(-1, self.cells_per_key)

    @property
    def key_count(self) -> int:
        return len(self.by_key)

    @property
    def cells_per_key(self) -> int:
        return _STATES * (1 + self.band_count)

    @property
    def first_key_cell(self) -> int:
        return self._first_band_cell + _HEADER * self.band_count

    @property
    def _first_band_cell(self) -> int:
        return self._first_question_cell + self.question_count * self.cells_per_key

    @property
    def _first_question_cell(self) -> int:
        return _HEADER + 2 * self.size_count
