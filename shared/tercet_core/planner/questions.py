"""What asking questions buys, and what it costs the keys."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from tercet_core import checks
from tercet_core.estimation.comparison import WINDOW, YARDSTICK
from tercet_core.estimation.comparison.discoveries import FOR_QUESTIONS
from tercet_core.estimation.comparison.search import allowances
from tercet_core.estimation.comparison.sensitivity import errors_needed
from tercet_core.limits import MAX_QUESTIONS
from tercet_core.planner.detection import (
    LEAST_CHANGE,
    MOST_ROUNDS,
    ROUNDS_SHOWN,
    Outlook,
    SmallestChange,
    error_rate_of_shares,
)
from tercet_core.planner.plans import Plan
from tercet_core.planner.widths import Z, noise
from tercet_core.specs.questions import DEFAULT_SHARE, check_share, question_mechanism
from tercet_core.specs.rounds import Period

_ARMS = 2


@dataclass(frozen=True)
class QuestionPlan:
    """For a question that holds for the plan's `leading_frequency`."""

    count: int
    share: float
    frequency_width: float
    """Of its 95% interval in one round."""
    keys_factor: float
    """How many times wider the noise makes the keys' intervals, once questions are asked."""
    smallest_change: float
    """That `changes` finds four times in five in its first round."""
    difference: float
    experiment_rounds: int | None
    """Until two equal arms show that `difference` four times in five. None if they never do."""
    smallest_differences: tuple[SmallestChange, ...]
    """Between those arms."""
    notes: tuple[str, ...] = ()


def plan_questions(
    count: int,
    planned: Plan,
    key_count: int,
    *,
    share: float = DEFAULT_SHARE,
    difference: float | None = None,
    weights: bool = True,
    period: Period = "week",
) -> QuestionPlan | None:
    """None where the plan's goal is out of reach."""
    count = checks.integer("questions", count, 1, MAX_QUESTIONS)
    check_share(share)
    difference = checks.number("change", difference or YARDSTICK, LEAST_CHANGE, 1)
    best, frequency = planned.options[0], planned.leading_frequency
    of_keys = best.build(key_count, weights)
    if of_keys is None or best.participants is None:
        return None

    people, size_share = best.participants, best.size_share or 0
    answering = share * (1 - size_share)
    mechanism = question_mechanism(weights).from_epsilon(count, None, of_keys.epsilon)
    per_report = float(noise(mechanism, frequency, 1 - answering).degree)
    without = noise(of_keys, frequency, size_share).degree
    beside = noise(of_keys, frequency, size_share + answering).degree

    midway = min(frequency + difference / 2, 1)
    of_reports = float(noise(mechanism, midway, 1 - answering).degree) / people
    of_people = midway * (1 - midway) / people
    rate = error_rate_of_shares(weights)
    of_first_look = rate * FOR_QUESTIONS / (count * allowances(WINDOW, eager=True)[0])
    outlook = Outlook(difference, of_reports, of_people, of_first_look)

    def between_arms(rounds: int) -> float:
        """More rounds ask the same people again, so they do not average out who is in each arm."""
        of_one_arm = _ARMS * (of_reports / rounds + of_people)
        return errors_needed(rate) * math.sqrt(2 * of_one_arm)

    enough = (rounds for rounds in range(1, MOST_ROUNDS + 1) if between_arms(rounds) <= difference)
    found = QuestionPlan(
        count=count,
        share=share,
        frequency_width=2 * Z * math.sqrt(per_report / people),
        keys_factor=math.sqrt(beside / without),
        smallest_change=outlook.smallest_change(1),
        difference=difference,
        experiment_rounds=next(enough, None),
        smallest_differences=tuple(SmallestChange(r, between_arms(r)) for r in ROUNDS_SHOWN),
    )
    return replace(found, notes=tuple(_in_words(found, period)))


def _in_words(found: QuestionPlan, period: Period) -> Iterator[str]:
    questions = "1 question" if found.count == 1 else f"{found.count} questions"
    yield (
        f"With {questions} put to {found.share:.0%} of the devices, an answer is known to "
        f"{_points(found.frequency_width / 2)} either way each {period}. The keys' intervals get "
        f"about {found.keys_factor:.1f} times as wide."
    )
    if found.smallest_change < 1:
        yield (
            f"A change of {_points(found.smallest_change)} is found in its first {period} four "
            f"times in five, if the question was asked for {WINDOW} {period}s before."
        )
    experiment = f"To find a difference of {_points(found.difference)} between two equal groups"
    if rounds := found.experiment_rounds:
        yield (
            f"{experiment}, plan for {rounds} {period}{'s' * (rounds > 1)} and look once, at the "
            "end. Looking until something shows finds false winners."
        )
    else:
        yield (
            f"{experiment} takes more people or fewer questions. More {period}s would mostly ask "
            "the same people again."
        )


def _points(share: float) -> str:
    return f"{100 * share:.2g} points" if share < 0.1 else f"{100 * share:.0f} points"
