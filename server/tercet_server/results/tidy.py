"""Figures as flat rows, one for each round, segment and key, for spreadsheets and other tools."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tercet_core import ParameterError
from tercet_core.arrays import Ints
from tercet_core.estimation import (
    ALL_PAIRS,
    KEPT_PAIRS,
    Covers,
    Estimates,
    MeanInterval,
    estimate_series,
)
from tercet_core.estimation.columns import Revision
from tercet_core.estimation.pooling import covers_of
from tercet_core.specs.rounds import round_span
from tercet_core.specs.segments import OTHER, values_of
from tercet_core.specs.terms import Part
from tercet_server.results.documents import Document, weight_unit
from tercet_server.results.scope import Scope

# All figures are worked out before the first row is sent, within the time limit of an analysis.
MAX_ROWS = 500_000
# So many rows are estimated in one go: enough to share the fixed costs, and few for the cache.
_ROWS_AT_ONCE = 1000


def _with_interval(*figures: str) -> list[str]:
    return [f"{figure}{end}" for figure in figures for end in ("", "_low", "_high")]


_WHEN = ["round", "round_start", "provisional"]
_HOLDERS = ["key", "reports", *_with_interval("frequency", "degree"), "significant"]
_WEIGHTS = [*_with_interval("weight", "mean", "typical", "median"), "weight_unit"]
_CONTEXT = ["covers", "confidence"]
_COLUMNS = [*_WHEN, *_HOLDERS, *_WEIGHTS, *_CONTEXT]


class _Block(NamedTuple):
    """The rows of one round and segment."""

    round: str
    common: Document
    figures: dict[str, NDArray[Any]]
    """Shared with the blocks that were estimated with it."""
    first_row: int


class _Tallied(NamedTuple):
    """A block's tallies, cut to the chosen keys."""

    round: str
    segment: Document
    covers: Covers
    parts: list[Part]


class TidyTable:
    """It needs the scope's snapshot only while it is being made."""

    def __init__(self, scope: Scope, by: Sequence[str], chosen: Ints, confidence: float) -> None:
        _check_labels(scope, by)
        groups = _groups(scope, by)
        if sum(len(group.rounds) for group in groups.values()) * chosen.size > MAX_ROWS:
            raise ParameterError(
                f"a table may have {MAX_ROWS:,} rows at most; ask for fewer rounds, keys or labels"
            )
        of_question = ["partial"] if scope.snapshot.question else []
        labels = _column_names(by, [*_COLUMNS, *of_question])
        self.columns = [*_WHEN, *labels, *_HOLDERS, *_WEIGHTS, *_CONTEXT, *of_question]
        self._keys = [scope.snapshot.keys.names[position] for position in chosen.tolist()]
        # Tallies keep the collection's order of keys, and the rows that of the query.
        positions, self._places = np.unique(chosen, return_inverse=True)
        self._blocks: list[_Block] = []
        if not chosen.size:
            return
        when = {name: _when(scope, name) for name in scope.rounds}
        if of_question:
            when = {name: when[name] | {"partial": name in scope.partial_rounds} for name in when}
        context = {"confidence": confidence, "weight_unit": weight_unit(scope)}
        tallied = (
            block
            for values, group in groups.items()
            for block in _read(group, dict(zip(labels, values, strict=True)), positions)
        )
        at_once = max(1, _ROWS_AT_ONCE // chosen.size)
        while some := list(islice(tallied, at_once)):
            for covers in (ALL_PAIRS, KEPT_PAIRS):
                alike = [block for block in some if block.covers == covers]
                figures = _estimate(scope, alike, chosen.size, confidence) if alike else {}
                for index, block in enumerate(alike):
                    common = when[block.round] | block.segment | context | {"covers": covers}
                    self._blocks.append(_Block(block.round, common, figures, index * chosen.size))
        self._blocks.sort(key=lambda block: (block.round, *map(block.common.get, labels)))

    @property
    def covers(self) -> Covers:
        """What holds for every row."""
        any_cut = any(block.common["covers"] == KEPT_PAIRS for block in self._blocks)
        return KEPT_PAIRS if any_cut else ALL_PAIRS

    def rows(self) -> Iterator[list[Document]]:
        """A few hundred at a time, since each part of an answer waits for a turn."""
        rows = self._each_row()
        while some := list(islice(rows, _ROWS_AT_ONCE // 2)):
            yield some

    def _each_row(self) -> Iterator[Document]:
        for block in self._blocks:
            blank = dict.fromkeys(self.columns) | block.common
            places = (block.first_row + self._places).tolist()
            for key, place in zip(self._keys, places, strict=True):
                figures = {name: column.item(place) for name, column in block.figures.items()}
                yield blank | {"key": key} | figures


def _column_names(labels: Sequence[str], others: Sequence[str]) -> list[str]:
    """A label that is named like another column gets a prefix, until its name is its own."""
    taken = {*others, *labels}
    names = []
    for label in labels:
        name = label
        while label in others and name in taken:
            name = f"segment_{name}"
        taken.add(name)
        names.append(name)
    return names


def _check_labels(scope: Scope, by: Sequence[str]) -> None:
    labels = scope.terms.known_segments
    if by and not labels:
        raise ParameterError("this collection has no segments")
    if not set(by) <= set(labels):
        raise ParameterError(f"by must name a label, and the labels are {', '.join(labels)}")


def _groups(scope: Scope, by: Sequence[str]) -> dict[tuple[str, ...], Scope]:
    """Each combination of these labels' values that has reports."""
    segments = map(values_of, scope.segment_reports)
    present = {tuple(segment.get(label, OTHER) for label in by) for segment in segments}
    groups = {}
    for values in sorted(present):
        asked = [f"{label}:{value}" for label, value in zip(by, values, strict=True)]
        groups[values] = scope.in_segments(asked)
    return groups


def _read(scope: Scope, segment: Document, positions: Ints) -> Iterator[_Tallied]:
    span = range(positions[0], positions[-1] + 1)
    wanted = positions - span.start
    for name, of_round in groupby(scope.round_parts(span), key=itemgetter(0)):
        parts = [part for _, part in of_round]
        if len(span) > wanted.size:
            # A revision speaks about the first so many keys.
            parts = [
                Part(terms, tally.only(wanted[wanted < tally.key_count].tolist()))
                for terms, tally in parts
            ]
        revisions = [Revision(terms, tally.reports) for terms, tally in parts]
        yield _Tallied(name, segment, covers_of(scope.terms, revisions), parts)


def _estimate(
    scope: Scope, blocks: list[_Tallied], chosen: int, confidence: float
) -> dict[str, NDArray[Any]]:
    parts, covers = [block.parts for block in blocks], blocks[0].covers
    found = estimate_series(
        scope.terms, parts, confidence, scope.key_count, chosen=chosen, covers=covers
    )
    return _figures(found)


def _when(scope: Scope, round_name: str) -> Document:
    period = scope.terms.period
    if period is None:
        return {"provisional": False}
    start, _ = round_span(period, round_name)
    return {
        "round": round_name,
        "round_start": start.date().isoformat(),
        "provisional": scope.takes_reports(round_name),
    }


def _figures(found: Estimates) -> dict[str, NDArray[Any]]:
    columns: dict[str, NDArray[Any]] = {
        "reports": found.key_reports,
        "significant": found.significant,
    }
    for name in ("frequency", "degree", "weight", "mean", "typical", "median"):
        if figure := getattr(found, name):
            # These rows go straight into charts, so a figure that means nothing is left blank.
            columns[name] = np.where(_is_informative(found, name), figure.estimate, np.nan)
            columns[f"{name}_low"] = figure.low
            columns[f"{name}_high"] = figure.high
    return columns


def _is_informative(found: Estimates, name: str) -> Any:
    if name == "weight":
        return found.weight_informative
    figure = getattr(found, name)
    return figure.informative if isinstance(figure, MeanInterval) else True
