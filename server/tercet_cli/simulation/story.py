"""The demo's crowd, fitted to a collection: its rounds, its segments, and what differs."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import cycle, product
from typing import Any, Self

import numpy as np

from tercet_cli.files import Dataset
from tercet_cli.files.dataset import Group
from tercet_cli.options import path_of
from tercet_cli.reference_app import Crowd, Effect
from tercet_cli.simulation.stage import Stage
from tercet_core import Spec, TercetError
from tercet_core.arrays import Ints
from tercet_core.planner.widths import noise
from tercet_core.specs.rounds import round_at, round_span
from tercet_server.text import counted

_MOST_LISTED_KEYS = 1000
_MOST_SEGMENTS = 4
_MINUTES_FACTOR = 0.7
# A small crowd gets a larger rise than is usual, so that there is still something to find.
_USUAL_RISE, _LARGEST_RISE = 0.05, 0.15
_STANDARD_ERRORS = 6
_PLANTED_FREQUENCY = 0.25
_SPIKE, _SPIKE_ROUND = Effect(15, rise=0.15), -2
_DRIFT = Effect(11, rise=0.14)
_ROUNDS_FOR_PLOTS = 6


@dataclass(frozen=True)
class Story:
    """The reference app, with a release, a spike, a drift and a favourite in one segment."""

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
        who = "users of a music app" if is_music_app else "people"
        when = f" over {counted(len(self.rounds), self.spec.period)}" if self.spec.period else ""
        return (
            f"Synthetic data: {self.participants:,} reports from made-up {who}{when}. Each is "
            "randomised here, so the server never sees the truth."
        )

    def crowd(self, seed: int) -> tuple[Dataset, list[tuple[Group, Ints]]]:
        """What people report, and the ages of all who are active in each round and segment."""
        rounds: list[str | None] = [*self.rounds] or [None]
        segments = self.segments or [{}]
        groups = [Group(*pair) for pair in product(rounds, segments)]
        group_of = np.sort(np.arange(self.participants) % len(groups))
        counts = np.bincount(group_of, minlength=len(groups))
        # The noise is drawn from the same seed, and must be independent of the people.
        generator = np.random.default_rng(seed).spawn(1)[0]
        crowds = cycle([Crowd(counts.max(), generator) for _ in segments])
        parts, ages = [], []
        for group, count, crowd in zip(groups, counts, crowds, strict=False):
            users = crowd.users(self._effects(group), self.keys, self.spec.weight_range)
            parts.append(users.pairs.of_participants(np.arange(count)))
            ages.append((group, crowd.ages))
            crowd.next_week()
        sizes = np.concatenate([np.diff(part.offsets) for part in parts])
        dataset = Dataset(
            self.keys,
            np.concatenate(([0], np.cumsum(sizes))),
            np.concatenate([part.positions for part in parts]),
            np.concatenate([part.weights for part in parts]),
            period=self.spec.period,
            groups=groups,
            group_of=group_of,
        )
        return dataset, ages

    def changes_in_words(self) -> str | None:
        """What was planted for `changes` to find."""
        if not self._since_release:
            return None
        feature, rise, _ = self._release[0]
        truth = f"{self.keys[feature]} rose by {100 * rise:.0f} points"
        if self.spec.bands:
            truth += f" and the amounts of {self.keys[0]} fell by {1 - _MINUTES_FACTOR:.0%}"
        words = f"What changed? In truth, {truth} in {self._since_release[0]}."
        if self._has_more_plots:
            words += (
                f" {self.keys[_SPIKE.feature]} had a spike in {self.rounds[_SPIKE_ROUND]}, and "
                f"{self.keys[_DRIFT.feature]} crept up by {100 * _DRIFT.rise:.0f} points."
            )
        return words

    def segment_question(self) -> tuple[str, dict[str, Any]] | None:
        """What was planted for `compare` to find, and its query."""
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
        if self._has_more_plots and group.round:
            progress = self.rounds.index(group.round) / (len(self.rounds) - 1)
            effects.append(_DRIFT._replace(rise=_DRIFT.rise * progress))
            if group.round == self.rounds[_SPIKE_ROUND]:
                effects.append(_SPIKE)
        return effects

    @property
    def _has_more_plots(self) -> bool:
        return len(self.rounds) >= _ROUNDS_FOR_PLOTS and len(self.keys) > _SPIKE.feature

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
        rise = self._rise_to_find(each, each, repeats=len(self.rounds))
        return Effect(max(min(2, len(self.keys) - 2), 0), rise)

    def _rise_to_find(self, *shares: float, repeats: int = 0) -> float:
        """Between two sides, with these shares of the reports. A person sends `repeats`."""
        of_noise = noise(self.spec.mechanism, _PLANTED_FREQUENCY, 1 - self.spec.pair_share).degree
        per_report = float(of_noise) + repeats * _PLANTED_FREQUENCY * (1 - _PLANTED_FREQUENCY)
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
