"""The demo's crowd, fitted to a collection: its rounds, its segments, and what differs."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import Any, Self

import numpy as np

from tercet_cli.files import Dataset
from tercet_cli.files.dataset import Group
from tercet_cli.options import path_of
from tercet_cli.reference_app import Crowd, Effect
from tercet_cli.simulation.stage import Stage
from tercet_core import Spec, TercetError
from tercet_core.planner.widths import noise
from tercet_core.specs.rounds import round_at, round_span
from tercet_server.text import counted

_MOST_LISTED_KEYS = 1000
_MOST_SEGMENTS = 4
_MINUTES_FACTOR = 0.7
# A small crowd gets a larger rise than is usual, so that there is still something to find.
_USUAL_RISE, _LARGEST_RISE = 0.05, 0.15
_STANDARD_ERRORS = 5
_PLANTED_FREQUENCY = 0.25


@dataclass(frozen=True)
class Story:
    """The reference app, with a release halfway through and a favourite in the first segment."""

    spec: Spec
    keys: list[str]
    rounds: list[str]
    segments: list[dict[str, str]]
    participants: int

    @classmethod
    def fitting(cls, stage: Stage, spec: Spec, most_rounds: int, participants: int) -> Self:
        keys = list(spec.keys)
        if spec.open:
            keys = stage.remote.get(path_of(spec.id, "keys"), limit=_MOST_LISTED_KEYS)["keys"]
        if not keys:
            raise TercetError(f"{spec.id} has no keys to count; see tercet collections update")
        label, values = next(iter(spec.segments.items()), ("", ()))
        segments = [{label: value} for value in values[:_MOST_SEGMENTS]]
        return cls(spec, keys, _free_rounds(stage, spec, most_rounds), segments, participants)

    def introduction(self, *, is_music_app: bool) -> str:
        who = "users of a music app, with their minutes per feature" if is_music_app else "people"
        when = f", spread over {counted(len(self.rounds), 'round')}" if self.rounds else ""
        return (
            f"Synthetic data: {self.participants:,} made-up {who}{when}. Each one's report is "
            "randomised here and then posted to the server, which never sees the truth."
        )

    def dataset(self, seed: int) -> Dataset:
        rounds: list[str | None] = [*self.rounds] or [None]
        groups = [Group(*pair) for pair in product(rounds, self.segments or [{}])]
        group_of = np.sort(np.arange(self.participants) % len(groups))
        # The noise is drawn from the same seed, and must be independent of the people.
        generator = np.random.default_rng(seed).spawn(1)[0]
        parts = [
            Crowd(count, generator)
            .users(self._effects(group), self.keys, self.spec.weight_range)
            .pairs
            for group, count in zip(groups, np.bincount(group_of).tolist(), strict=False)
        ]
        sizes = np.concatenate([np.diff(part.offsets) for part in parts])
        return Dataset(
            self.keys,
            np.concatenate(([0], np.cumsum(sizes))),
            np.concatenate([part.positions for part in parts]),
            np.concatenate([part.weights for part in parts]),
            period=self.spec.period,
            groups=groups,
            group_of=group_of,
        )

    def change_question(self) -> tuple[str, dict[str, Any]] | None:
        """What was planted, in words, and the query of `changes` that should find it."""
        if not self._since_release:
            return None
        feature, rise, _ = self._release[0]
        truth = f"{self.keys[feature]} rose by {100 * rise:.0f} points"
        if self.spec.bands:
            truth += f" and the amounts of {self.keys[0]} fell by {1 - _MINUTES_FACTOR:.0%}"
        words = f"What changed? In truth, {truth} in {self._since_release[0]}."
        return words, {"round": self.rounds}

    def segment_question(self) -> tuple[str, dict[str, Any]] | None:
        """The same for `compare`."""
        if len(self.segments) < 2:
            return None
        (label,) = self.segments[0]
        first, second = self.segments[0][label], self.segments[1][label]
        feature, rise, _ = self._favourite
        truth = f"only in {self.keys[feature]}, by {100 * rise:.0f} points"
        sides = {"segment": f"{label}:{first}", "versus_segment": f"{label}:{second}"}
        words = f"Does {first} differ from {second}? In truth, {truth}."
        return words, sides | {"round": self.rounds}

    def _effects(self, group: Group) -> list[Effect]:
        effects = self._release if group.round in self._since_release else []
        if len(self.segments) > 1 and group.segment == self.segments[0]:
            effects.append(self._favourite)
        return effects

    @property
    def _since_release(self) -> list[str]:
        return self.rounds[math.ceil(len(self.rounds) / 2) :]

    @property
    def _release(self) -> list[Effect]:
        after = len(self._since_release) / len(self.rounds)
        rising = Effect(min(3, len(self.keys) - 1), self._rise_to_find(after, 1 - after))
        # Without bands, no crowd of this size could show a change in so long-tailed an amount.
        return [rising, Effect(0, minutes_factor=_MINUTES_FACTOR)] if self.spec.bands else [rising]

    @property
    def _favourite(self) -> Effect:
        each = 1 / len(self.segments)
        return Effect(max(min(2, len(self.keys) - 2), 0), self._rise_to_find(each, each))

    def _rise_to_find(self, *shares: float) -> float:
        """Between two sides, with these shares of the participants."""
        per_report = float(noise(self.spec.mechanism, _PLANTED_FREQUENCY).degree)
        error = math.sqrt(sum(per_report / (share * self.participants) for share in shares))
        return min(max(round(_STANDARD_ERRORS * error, 2), _USUAL_RISE), _LARGEST_RISE)


def _free_rounds(stage: Stage, spec: Spec, count: int) -> list[str]:
    """The latest rounds that take reports and hold none, oldest first."""
    if not spec.period:
        return []
    used = stage.used_rounds(spec)
    moment = datetime.now(UTC)
    free: list[str] = []
    if stage.clock:
        # As in an app that records, the latest round with reports is the last that has ended.
        moment = round_span(spec.period, round_at(spec.period, moment))[0] - timedelta(hours=1)
    while len(free) < count:
        name = round_at(spec.period, moment)
        if not stage.takes(spec.period, spec.grace_hours or 0, name):
            break
        if name not in used:
            free.insert(0, name)
        moment = round_span(spec.period, name)[0] - timedelta(hours=1)
    if not free:
        raise TercetError(f"every open round of {spec.id} has reports already")
    return free
