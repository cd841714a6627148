"""What questions find and what they invent, with 8,000 users at ε = 4 and the real samplers.

    python -m benchmarks.asking
    python -m benchmarks.asking online-retail-visits.csv.gz --time-column date --period week \
        --repeats sum --top-amount 1000

Without a file it plays the reference app, whose users keep their habits.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.changes import FIVE_POINTS, STEADY, Script, lasting
from benchmarks.data_file import Runs, Seed, run
from benchmarks.reference_weeks import settled
from benchmarks.year import resampled, rounds_of
from tercet_cli.file_options import load, with_file_options
from tercet_cli.files import Dataset, ReadOptions
from tercet_cli.reference_app import FEATURES, Crowd
from tercet_core import SeededRandom, Spec
from tercet_core.estimation import Interval, MeanInterval, estimate_parts
from tercet_core.estimation.comparison import Rounds, compare_rounds, find_changes
from tercet_core.estimation.comparison.discoveries import FOR_QUESTIONS
from tercet_core.estimation.pooling import pool_keys
from tercet_core.estimation.questions import estimate_conversion, question_parts
from tercet_core.specs.terms import Part

USERS, EPSILON = 8_000, 4
_FOURTH = {"asked": {"keys": [FEATURES[FIVE_POINTS.feature]]}}


def weeks_of(users: int, script: Script, seed: int) -> Iterator[Dataset]:
    crowd = Crowd(users, seed)
    for effects in script:
        yield crowd.users(effects).pairs
        crowd.next_week()


def answers(spec: Spec, weeks: Iterable[Dataset], random: SeededRandom) -> Rounds:
    """As the question "asked" sees them."""
    rounds = rounds_of(spec, list(weeks), random)
    return rounds._replace(read=lambda cuts: question_parts(rounds.read(cuts), "asked"))


def first(rounds: Rounds, count: int) -> Rounds:
    return rounds._replace(rounds=rounds.rounds[:count])


def print_launch(runs: int, random: SeededRandom) -> None:
    spec = settled(USERS, EPSILON).revised(questions=_FOURTH | {"other": {"keys": FEATURES[:1]}})
    found = np.zeros(2)
    for seed in range(runs):
        rounds = answers(spec, weeks_of(USERS, lasting(FIVE_POINTS, 2), seed), random)
        for late in (0, 1):
            so_far = first(rounds, len(STEADY) + 1 + late)
            changes = find_changes(
                spec.of_one_question, so_far, share=FOR_QUESTIONS / 2, eager=True
            ).changes
            found[late] += any(one.figure == "frequency" and one.rises for one in changes)
    print(f"Two questions, a rise of 5 points: found in 1 and 2 weeks {_shares(found / runs)}")


def print_experiment(runs: int, random: SeededRandom) -> None:
    spec = settled(USERS, EPSILON).revised(questions=_FOURTH)
    lengths, found = (1, 2, 4, 8), 0
    winners = np.zeros(len(lengths))
    for seed in range(0, 3 * runs, 3):
        one, other, better = (
            answers(spec, weeks_of(USERS // 2, script, seed + place), random)
            for place, script in enumerate((STEADY, STEADY, [[FIVE_POINTS]]))
        )
        unequal = compare_rounds(spec.of_one_question, better, first(other, 1), 0.95)
        found += unequal.frequency.significant[0]
        for place, weeks in enumerate(lengths):
            equal = compare_rounds(
                spec.of_one_question, first(one, weeks), first(other, weeks), 0.95
            )
            figures = equal.frequency, equal.mean, equal.typical
            winners[place] += any(figure.significant[0] for figure in figures if figure)
    print(f"One question, arms 5 points apart: found in 1 week {found / runs:.1%}")
    print(f"One question, equal arms: winners after {lengths} weeks {_shares(winners / runs)}")


def print_coverage(spec: Spec, weeks: Sequence[Dataset], random: SeededRandom) -> None:
    """For a funnel from the most held key to either of the next two."""
    top, *others = np.argsort(-sum(week.degrees() for week in weeks))[:3].tolist()
    step = {"keys": [spec.keys[key] for key in others], "among": "top"}
    spec = spec.revised(questions={"top": {"keys": [spec.keys[top]]}, "step": step})
    covered = defaultdict(list)
    for week in weeks:
        people = spec.population_from_arrays(week.offsets, week.positions, week.weights)
        parts = [Part(spec, spec.simulate(people, random))]
        for name, interval, truth in _beside_truth(spec, parts, week, top, others):
            covered[name].append(interval.low[0] <= truth <= interval.high[0])
    for name, held in covered.items():
        print(f"Intervals of {name} cover {np.mean(held):.1%} of {len(held):,}")


def _beside_truth(
    spec: Spec, parts: list[Part], week: Dataset, top: int, others: list[int]
) -> Iterator[tuple[str, Interval | MeanInterval, float]]:
    amounts = np.full((week.participants, len(week.keys)), np.nan)
    owners = np.repeat(np.arange(week.participants), np.diff(week.offsets))
    amounts[owners, week.positions] = week.weights
    holds_top = ~np.isnan(amounts[:, top])
    takes_step = holds_top & ~np.isnan(amounts[:, others]).all(axis=1)

    terms, pools = spec.of_one_question, []
    for name, holds, keys in (("top", holds_top, [top]), ("step", takes_step, others)):
        own = list(question_parts(parts, name))
        pools.append(pool_keys(terms, own, 1))
        found = estimate_parts(terms, own, ranked=False)
        yield "shares", found.frequency, holds.mean()
        assert spec.bands
        assert found.typical
        positions = spec.bands.position_of(np.nansum(amounts[holds][:, keys], axis=1))
        yield "typical values", found.typical, float(spec.bands.weight_at(positions.mean()))
    yield "conversions", estimate_conversion(pools[0], pools[1]), takes_step.sum() / holds_top.sum()


def _shares(shares: Iterable[float]) -> str:
    return ", ".join(f"{share:.1%}" for share in shares)


@with_file_options
def asking(
    read_options: ReadOptions,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="With rounds.")] = None,
    top_amount: Annotated[float, typer.Option(help="Of FILE. Larger ones count as this.")] = 1000,
    runs: Runs = 400,
    seed: Seed = 1,
) -> None:
    """Measure a launch, an experiment and a funnel; of a file, the funnel alone."""
    random = SeededRandom(seed)
    if file is None:
        print_launch(runs, random)
        print_experiment(runs, random)
        print_coverage(settled(USERS, EPSILON), list(weeks_of(USERS, [()] * runs, seed)), random)
        return
    dataset = load(file, read_options)
    dataset = replace(dataset, weights=np.clip(dataset.weights, 0, top_amount))
    weeks = [resampled(people, USERS) for _, _, people in dataset.split()]
    amounts = {"weight_range": (0, top_amount), "bands": "log"}
    spec = Spec.create("asking", dataset.keys, epsilon=EPSILON, **amounts)
    print_coverage(spec, weeks * math.ceil(runs / len(weeks)), random)


if __name__ == "__main__":
    run(asking)
