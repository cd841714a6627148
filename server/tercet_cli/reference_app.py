"""The reference app: a made-up music app, for the demo, the benchmarks and the tests.

Its users come on 1 to 7 days a week. Whoever comes more often uses more features, and also reports
a finished week sooner. They keep most of their habits from week to week, and some leave for good.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tercet_cli.files import Dataset
from tercet_core.arrays import Bools, Floats, Ints

FEATURES = (
    *("Playlists", "Search", "Podcasts", "Lyrics", "Daily mix", "Albums", "Radio", "Downloads"),
    *("Charts", "Queue", "Artists", "Audiobooks", "Sharing", "Sleep timer", "Videos", "Concerts"),
    *("Equaliser", "Friends", "Car mode", "History", "Crossfade", "Alarm", "Karaoke", "Widgets"),
    "Local files",
)
"""The most used first."""
MINUTES = (0, 600)
DAYS = np.array([1, 2, 3, 5, 7])
"""On how many days a week a user comes."""
DAY_SHARES = np.array([0.35, 0.20, 0.15, 0.15, 0.15])
HABIT_KEPT = 0.8
"""The chance that a user does with a feature what they did the week before."""
_MEDIAN_MINUTES, _LOG_SPREAD = 5, 1.4
# For each user who comes back, so many leave, and as many new ones join.
_LEAVING = 0.06
_WEEKS_SINCE_LAUNCH = 15


class Effect(NamedTuple):
    """How one feature departs from the usual."""

    feature: int
    """Its place in the list, from 0."""
    rise: float = 0.0
    """In the share of all users who use it."""
    minutes_factor: float = 1.0


class Users(NamedTuple):
    pairs: Dataset
    days: Ints
    """For each, on how many days a week they come."""


def chances_of_use(effects: Sequence[Effect] = ()) -> Floats:
    """By `DAYS` and feature, the chance of using it in a week."""
    of_three_days = 0.85 / np.arange(1, len(FEATURES) + 1) ** 0.9
    chances: Floats = 1 - (1 - of_three_days) ** ((DAYS[:, None] / 3) ** 0.6)
    for feature, rise, _ in effects:
        # The same share of every kind of non-user takes it up.
        unused = 1 - chances[:, feature]
        chances[:, feature] += unused * rise / (DAY_SHARES @ unused)
    return chances


def chances_of_having_reported(days: int) -> Floats:
    """By `DAYS`, the chance of coming back within so many days of a round's end."""
    stayed_away: Floats = (1 - DAYS / 7) ** days
    return 1 - stayed_away


class Crowd:
    """The same people, week after week."""

    def __init__(self, count: int, seed: int | np.random.Generator = 0) -> None:
        """So many report each week. Those who leave come on top, and never report their last."""
        self._random = np.random.default_rng(seed)
        self._count, active = count, count + round(_LEAVING * count)
        self._kinds = np.zeros(active, np.int64)
        self._urges = np.zeros((active, len(FEATURES)), np.float32)
        self._lengths = np.zeros_like(self._urges)
        self._replace(np.ones(active, np.bool_))
        self.ages = np.zeros(active, np.int64)
        """For everyone who is active this week, the weeks since their first."""
        self._stays = self._who_stays()
        for _ in range(_WEEKS_SINCE_LAUNCH):
            self._age()

    def users(
        self,
        effects: Sequence[Effect] = (),
        keys: Sequence[str] = FEATURES,
        weight_range: tuple[float, float] = MINUTES,
    ) -> Users:
        """Those who will report this week. Other `keys` take the places of the features."""
        kinds = self._kinds[self._stays]
        chances = chances_of_use(effects)[:, : len(keys)]
        used = self._urges[self._stays, : len(keys)] < chances[kinds]
        offsets = np.concatenate(([0], np.cumsum(used.sum(axis=1))))
        positions = np.nonzero(used)[1]

        lengths = self._lengths[self._stays, : len(keys)][used].astype(np.float64)
        minutes = _MEDIAN_MINUTES * np.exp(_LOG_SPREAD * lengths)
        for feature, _, factor in effects:
            minutes[positions == feature] *= factor
        low, high = weight_range
        weights = np.minimum(low + minutes, high)
        return Users(Dataset(list(keys), offsets, positions, weights), DAYS[kinds])

    def next_week(self) -> None:
        self._replace(~self._stays)
        self._age()
        self._draw_habits(self._random.random(self._urges.shape, np.float32) >= HABIT_KEPT)

    def _age(self) -> None:
        self.ages = np.where(self._stays, self.ages + 1, 0)
        self._stays = self._who_stays()

    def _who_stays(self) -> Bools:
        """The newest are the likeliest to leave."""
        patience = self._random.exponential(self.ages + 1.0)
        stays = np.ones(self.ages.size, np.bool_)
        leaving = self.ages.size - self._count
        stays[np.argpartition(patience, leaving)[:leaving]] = False
        return stays

    def _replace(self, who: Bools) -> None:
        self._kinds[who] = self._random.choice(DAYS.size, who.sum(), p=DAY_SHARES)
        self._draw_habits(np.broadcast_to(who[:, None], self._urges.shape))

    def _draw_habits(self, which: Bools) -> None:
        """By user and feature. It is used while the urge is below its chance of use."""
        count = int(which.sum())
        self._urges[which] = self._random.random(count, np.float32)
        self._lengths[which] = self._random.standard_normal(count, np.float32)


def users(count: int, seed: int = 0, effects: Sequence[Effect] = ()) -> Users:
    """One week's."""
    return Crowd(count, seed).users(effects)
