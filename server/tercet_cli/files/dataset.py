"""The pairs of a file, held as a sparse matrix."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tercet_cli.files.messages import quote
from tercet_core import Spec
from tercet_core.limits import MAX_KEY_LENGTH
from tercet_core.sampling.population import Population
from tercet_core.specs.rounds import Period


class Group(NamedTuple):
    """The round and the segment that some reports share."""

    round: str | None
    segment: dict[str, str]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Participant i holds `positions[offsets[i]:offsets[i + 1]]`, ascending, with those `weights`.

    `positions` index `keys`, which are sorted. Weights are in the file's units. With a `period`,
    a participant stands here once for each round that they took part in.
    """

    keys: list[str]
    offsets: NDArray[np.int64]
    positions: NDArray[np.int64]
    weights: NDArray[np.float64]
    notes: list[str] = field(default_factory=list)
    """What the user should know, such as rows left out. Safe to print."""
    description: dict[str, str] = field(default_factory=dict)
    """How the file was read, as label and text. Safe to print."""
    exposure: str | None = None
    """Why making the keys public might expose people, if it might. Safe to print."""
    long_key_lines: dict[str, int] = field(default_factory=dict)
    """Where each key that is too long for a collection first stands."""
    period: Period | None = None
    groups: list[Group] = field(default_factory=list)
    group_of: NDArray[np.int64] | None = None
    """Each participant's index into `groups`; None in a file without rounds or segments."""

    @property
    def participants(self) -> int:
        return len(self.offsets) - 1

    @property
    def pairs(self) -> int:
        return len(self.positions)

    @property
    def long_key_problem(self) -> str | None:
        found = [(self.long_key_lines[key], key) for key in self.keys if key in self.long_key_lines]
        if not found:
            return None
        line, key = min(found)
        return (
            f"line {line}: the key {quote(key)} has {len(key):,} characters, and a collection's "
            f"keys may have {MAX_KEY_LENGTH} at most; shorten it or remove its rows"
        )

    @property
    def rounds(self) -> list[str]:
        return sorted({group.round for group, _ in self._members() if group.round})

    @property
    def participants_per_round(self) -> int:
        return math.ceil(self.participants / (len(self.rounds) or 1))

    @property
    def segments(self) -> dict[str, list[str]]:
        """Each label's values, the most common first."""
        counts: dict[str, Counter[str]] = {}
        for group, members in self._members():
            for label, value in group.segment.items():
                counts.setdefault(label, Counter())[value] += len(members)
        return {label: [value for value, _ in c.most_common()] for label, c in counts.items()}

    def split(self) -> Iterator[tuple[str | None, dict[str, str], "Dataset"]]:
        """Each round and segment with its participants, in order of round. All keep every key."""
        for group, members in sorted(self._members(), key=lambda item: item[0].round or ""):
            yield *group, self.of_participants(members)

    def of_participants(self, members: NDArray[np.int64]) -> "Dataset":
        """The pairs of these alone, without their rounds and segments."""
        starts = self.offsets[members]
        sizes = self.offsets[members + 1] - starts
        offsets = np.concatenate(([0], np.cumsum(sizes)))
        taken = np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])
        return Dataset(self.keys, offsets, self.positions[taken], self.weights[taken])

    def _members(self) -> list[tuple[Group, NDArray[np.int64]]]:
        if self.group_of is None:
            return [(Group(None, {}), np.arange(self.participants))]
        order = np.argsort(self.group_of, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(self.group_of[order])) + 1)
        return [(self.groups[self.group_of[members[0]]], members) for members in parts]

    def population(self, weight_range: tuple[float, float]) -> Population:
        """As the samplers and the planner take it, checked as a collection would check it."""
        spec = Spec.create("sample", self.keys, weight_range=weight_range, epsilon=1)
        return spec.population_from_arrays(self.offsets, self.positions, self.weights)

    def degrees(self) -> NDArray[np.int64]:
        """How many participants hold each key."""
        return np.bincount(self.positions, minlength=len(self.keys)).astype(np.int64)

    def weight_sums(self) -> NDArray[np.float64]:
        """Each key's total weight, summed exactly so that the order of the rows cannot show."""
        by_key = np.argsort(self.positions)
        bounds = [0, *np.cumsum(self.degrees()).tolist()]
        sums = [math.fsum(self.weights[by_key[a:b]].tolist()) for a, b in pairwise(bounds)]
        return np.array(sums, dtype=np.float64)

    def top(self, n: int) -> "Dataset":
        """Keep the `n` keys of highest degree, ties by key. Every participant stays."""
        if n < 1:
            raise ValueError("the number of keys to keep must be at least 1")
        chosen = np.zeros(len(self.keys), dtype=np.bool_)
        chosen[np.argsort(-self.degrees(), kind="stable")[:n]] = True
        kept = chosen[self.positions]
        kept_before = np.concatenate(([0], np.cumsum(kept, dtype=np.int64)))
        return replace(
            self,
            keys=[self.keys[position] for position in np.flatnonzero(chosen)],
            offsets=kept_before[self.offsets],
            positions=(np.cumsum(chosen, dtype=np.int64) - 1)[self.positions[kept]],
            weights=self.weights[kept],
        )
