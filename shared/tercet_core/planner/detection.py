"""How many rounds until a change would be seen, and what a larger ε or a longer period buys."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tercet_core import checks
from tercet_core.estimation.comparison import WINDOW
from tercet_core.estimation.comparison.discoveries import error_rates
from tercet_core.estimation.comparison.gaps import FigureName
from tercet_core.estimation.comparison.reader import ONE_CROWD
from tercet_core.estimation.comparison.search import allowances
from tercet_core.estimation.comparison.sensitivity import errors_needed
from tercet_core.planner.plans import Plan
from tercet_core.planner.widths import noise
from tercet_core.specs.rounds import ROUNDS_IN_A_YEAR, Period

LEAST_CHANGE = 0.0001
MOST_ROUNDS = 104
_FALSE_ALARMS = 0.05
ROUNDS_SHOWN = (1, 2, 4, 8)
_AMPLE_EPSILON, _LARGE_EPSILON = 4.0, 8.0
_EPSILONS = (2.0, _AMPLE_EPSILON, _LARGE_EPSILON)
# A larger ε "buys little" if the smallest change stays above this share of what it was.
_LITTLE = 0.7
_LONGER: dict[Period, Period] = {"day": "week", "week": "month"}


@dataclass(frozen=True)
class SmallestChange:
    rounds: int
    change: float


@dataclass(frozen=True)
class Wait:
    epsilon: float
    rounds: int | None


@dataclass(frozen=True)
class ChangePlan:
    change: float
    rounds: int | None
    """From the change until it is found four times in five. None if over `MOST_ROUNDS`."""
    smallest_changes: tuple[SmallestChange, ...]
    epsilons: tuple[Wait, ...]
    """The planned one, and larger ones."""
    notes: tuple[str, ...]


def plan_change(
    change: float,
    planned: Plan,
    plan_at: Callable[..., Plan],
    key_count: int,
    *,
    weights: bool = True,
    period: Period = "week",
) -> ChangePlan | None:
    """For a change in a leading key's frequency. None where the plan's goal is out of reach.

    `plan_at(epsilon=, participants=)` makes the same plan for other figures.
    """
    change = checks.number("change", change, LEAST_CHANGE, 1)
    best = planned.options[0]
    if best.epsilon is None or best.participants is None:
        return None

    own = Outlook.of(planned, change, key_count, weights)
    outlooks = {best.epsilon: own}
    for epsilon in _EPSILONS:
        if epsilon > best.epsilon:
            looser = plan_at(epsilon=epsilon, participants=best.participants)
            outlooks[epsilon] = Outlook.of(looser, change, key_count, weights)

    notes = *_on_waiting(own, period), *_on_epsilon(outlooks, period), *_on_period(outlooks, period)
    return ChangePlan(
        change=change,
        rounds=own.rounds,
        smallest_changes=tuple(SmallestChange(r, own.smallest_change(r)) for r in ROUNDS_SHOWN),
        epsilons=tuple(Wait(e, outlook.rounds) for e, outlook in outlooks.items()),
        notes=notes,
    )


@dataclass(frozen=True)
class Outlook:
    change: float
    noise: float
    """The variance of one round's share, for the people who reported."""
    crowd: float
    """What it gains from who they are."""
    level: float
    """The p-value that a look must reach."""

    @classmethod
    def of(cls, plan: Plan, change: float, key_count: int, weights: bool) -> "Outlook":
        best = plan.options[0]
        mechanism = best.build(key_count, weights)
        assert mechanism
        assert best.participants
        midway = min(plan.leading_frequency + change / 2, 1)
        per_report = float(noise(mechanism, midway, best.size_share or 0).degree)
        per_person = midway * (1 - midway)
        level = error_rate_of_shares(weights) / (key_count * allowances(WINDOW)[0])
        return cls(change, per_report / best.participants, per_person / best.participants, level)

    def smallest_change(self, rounds: int) -> float:
        """One cap cuts both sides alike, so what it hides plays no part."""
        # Beyond the window it takes a comparison of two ranges, which may lie far apart.
        crowds = ONE_CROWD if rounds <= WINDOW else 1
        sides = rounds, max(rounds, WINDOW)
        variance = sum(self.noise / count + self.crowd / min(count, crowds) for count in sides)
        return errors_needed(self.level) * math.sqrt(variance)

    @property
    def rounds(self) -> int | None:
        counts = range(1, MOST_ROUNDS + 1)
        return next((count for count in counts if self.smallest_change(count) <= self.change), None)

    def wait(self, period: Period) -> str:
        rounds = self.rounds
        if rounds is None:
            return f"more than {MOST_ROUNDS} {period}s"
        return f"1 {period}" if rounds == 1 else f"about {rounds} {period}s"


def error_rate_of_shares(weights: bool) -> float:
    figures: list[FigureName] = ["frequency", "mean"] if weights else ["frequency"]
    return error_rates(figures, _FALSE_ALARMS)["frequency"]


def _on_waiting(own: Outlook, period: Period) -> Iterator[str]:
    rounds = own.rounds or MOST_ROUNDS
    yield (
        f"A change of {100 * own.change:g} points in a leading key's share takes "
        f"{own.wait(period)} to be found four times in five, given {max(rounds, WINDOW)} {period}s "
        "from before it."
    )
    if (after_one := own.smallest_change(1)) < 1:
        yield (
            f"After 1 {period} you would see a change of {100 * after_one:.1f} points, and after "
            f"{WINDOW} one of {100 * own.smallest_change(WINDOW):.1f}."
        )
    if own.rounds and own.rounds > WINDOW:
        yield f"The list of changes looks back {WINDOW} {period}s. For more, compare two ranges."


def _on_epsilon(outlooks: dict[float, Outlook], period: Period) -> Iterator[str]:
    planned, *larger = outlooks
    if not larger:
        return
    waits = [f"{outlooks[epsilon].wait(period)} at epsilon {epsilon:g}" for epsilon in larger]
    note = f"With less privacy it would take {'; '.join(waits)}."
    ample, large = outlooks[max(planned, _AMPLE_EPSILON)], outlooks[_LARGE_EPSILON]
    if large.smallest_change(1) > _LITTLE * ample.smallest_change(1):
        note += f" Above about {_AMPLE_EPSILON:g}, a larger epsilon buys little here."
    yield note


def _on_period(outlooks: dict[float, Outlook], period: Period) -> Iterator[str]:
    if not (longer := _LONGER.get(period)):
        return
    planned = next(iter(outlooks))
    yearly = planned * ROUNDS_IN_A_YEAR[period]
    affordable = min(yearly / ROUNDS_IN_A_YEAR[longer], _AMPLE_EPSILON)
    epsilon = max(e for e in outlooks if e == planned or e <= affordable)
    yield (
        f"A longer period asks less often. Once a {longer} at epsilon {epsilon:g} would spend "
        f"{epsilon * ROUNDS_IN_A_YEAR[longer]:g} a year in place of {yearly:g}, and take "
        f"{outlooks[epsilon].wait(longer)}, or less if more people take part in a {longer}."
    )
