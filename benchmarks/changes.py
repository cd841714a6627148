"""How often `changes` finds a real change on the reference app, and how often it invents one.

    python -m benchmarks.changes [RUNS]

It prints the figures of docs/changes.md.
"""

import sys
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.reference_weeks import GRACE_DAYS, Week, history, settled, straying
from tercet_cli.reference_app import Effect
from tercet_core.estimation.comparison import HISTORY, WINDOW, Change, Changes, find_changes
from tercet_core.specs.terms import Terms

FIVE_POINTS = Effect(3, rise=0.05)
FIFTEEN_POINTS = Effect(3, rise=0.15)
FEWER_MINUTES = Effect(0, minutes_factor=0.7)
_NAMES = {FIVE_POINTS: "5 points", FIFTEEN_POINTS: "15 points", FEWER_MINUTES: "30% fewer minutes"}
Script = list[Sequence[Effect]]
"""The effects in each week."""
STEADY: Script = [()] * WINDOW
SPIKE: Script = [*STEADY, [FIFTEEN_POINTS], ()]
DRIFT: Script = [*STEADY, *([Effect(3, rise=0.1 * week / 12)] for week in range(1, 13))]


class App(NamedTuple):
    users: int
    epsilon: float
    weights: bool = True

    @property
    def terms(self) -> Terms:
        return settled(*self)

    def weeks(
        self, script: Sequence[Sequence[Effect]], random: Generator, seen_on: Sequence[int] = ()
    ) -> list[Week]:
        """One for each list of effects."""
        return [
            Week.drawn(self.terms, self.users, effects, random, seen_on, astray)
            for effects, astray in zip(script, straying(self.users, random), strict=False)
        ]

    def __str__(self) -> str:
        return f"{self.users:,}, ε = {self.epsilon:g}" + ("" if self.weights else ", keys only")


def lasting(effect: Effect, weeks: int) -> Script:
    return STEADY + [[effect]] * weeks


def looks_after(app: App, script: Script, runs: int, days: int = GRACE_DAYS) -> Iterator[Changes]:
    """What is announced so many `days` after the end of the last week."""
    random = np.random.default_rng(1)
    for _ in range(runs):
        yield find_changes(app.terms, history(app.weeks(script, random, [days]), days))


def finds(found: Changes, effect: Effect) -> bool:
    rises = effect.rise > 0
    return any(
        change.key == effect.feature
        and (change.figure == "frequency") == rises
        and (change.after > change.before) == rises
        for change in found.changes
    )


def power(app: App, effect: Effect, weeks: int, runs: int, days: int = GRACE_DAYS) -> float:
    found = looks_after(app, lasting(effect, weeks), runs, days)
    return sum(finds(one, effect) for one in found) / runs


def told_as(app: App, script: Script, kind: str, runs: int) -> float:
    """How often the fourth feature's share is listed as `back_to_usual`, or as `gradual`."""
    listed = (change for found in looks_after(app, script, runs) for change in found.changes)
    of_share = [one for one in listed if (one.key, one.figure) == (3, "frequency")]
    return sum(getattr(change, kind) for change in of_share) / runs


def false_alarms(app: App, weeks: int, runs: int) -> Iterator[list[Change]]:
    """What is announced with no change, on each day of the week in turn."""
    random = np.random.default_rng(2)
    # From the eighth day on, the next week is the latest.
    for days in islice(cycle([*range(1, 8), GRACE_DAYS]), runs):
        played = app.weeks([()] * weeks, random, [days])
        yield find_changes(app.terms, history(played, days)).changes


APPS = App(40_000, 2), App(8_000, 4), App(40_000, 2, weights=False)


def print_power(runs: int) -> None:
    _print_header("real change", "seen", *APPS)
    cases = [(FIVE_POINTS, weeks, GRACE_DAYS) for weeks in (1, 2, 4)]
    for effect, weeks, days in [*cases, (FEWER_MINUTES, 4, GRACE_DAYS), (FIFTEEN_POINTS, 1, 3)]:
        when = f"after {weeks} week{'s' * (weeks > 1)}"
        shares = (
            f"{power(app, effect, weeks, runs, days):.0%}" if effect.rise or app.weights else ""
            for app in APPS
        )
        when = when if days == GRACE_DAYS else f"{days} days after its week"
        _print_row(_NAMES[effect], when, *shares)
    for name, when, script, kind in (
        ("a spike of 15 points", "as over, a week later", SPIKE, "back_to_usual"),
        ("10 points in 12 weeks", "as gradual", DRIFT, "gradual"),
    ):
        _print_row(name, when, *(f"{told_as(app, script, kind, runs):.0%}" for app in APPS))


def print_false_alarms(runs: int) -> None:
    _print_header("weeks of history", "anything announced", "anything firm")
    for weeks in (2, 4, 8, HISTORY):
        looks = [changes for app in APPS for changes in false_alarms(app, weeks, runs)]
        firm = [any(change.firm for change in changes) for changes in looks]
        _print_row(weeks, f"{np.mean(list(map(bool, looks))):.1%}", f"{np.mean(firm):.1%}")


def _print_header(*cells: object) -> None:
    _print_row(*cells)
    _print_row(*["---"] * len(cells))


def _print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print_power(count)
    print()
    print_false_alarms(count)
