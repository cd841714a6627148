"""How `changes` tells the large moves of a real year, week by week.

    python -m benchmarks.year online-retail-visits.csv.gz --time-column date --period week \
        --range 0 32000 --participants 40000

Each round's participants are resampled to that many, and report through the real samplers.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
import typer

from benchmarks.data_file import File, Range, Seed, run
from tercet_cli.file_options import load, with_file_options
from tercet_cli.files import Dataset, ReadOptions
from tercet_core import SeededRandom, Spec
from tercet_core.estimation.comparison import HISTORY, Change, Round, Rounds, find_changes
from tercet_core.specs.terms import Part

LARGE = 0.08


def resampled(people: Dataset, count: int) -> Dataset:
    """Everyone is repeated about equally often, so the shares stay what they were."""
    return people.of_participants(np.arange(count) * people.participants // count)


def rounds_of(spec: Spec, weeks: Sequence[Dataset], random: SeededRandom) -> Rounds:
    """Each week's reports. A round's name is its place."""
    tallies = {}
    for place, week in enumerate(weeks):
        people = spec.population_from_arrays(week.offsets, week.positions, week.weights)
        tallies[f"{place:03}"] = spec.simulate(people, random)
    rounds = [Round(name, tally.reports) for name, tally in tallies.items()]
    return Rounds(rounds, lambda cuts: [Part(spec, tallies[cut.round]) for cut in cuts])


def verdicts(spec: Spec, weeks: Sequence[Dataset], random: SeededRandom) -> Iterator[str]:
    """For each large move from one week to the next, how it was told in that week."""
    rounds = rounds_of(spec, weeks, random)
    shares = np.array([week.degrees() / week.participants for week in weeks])
    for place, moves in enumerate(np.diff(shares, axis=0), 1):
        so_far = rounds._replace(rounds=rounds.rounds[: place + 1][-HISTORY:])
        changes = find_changes(spec, so_far).changes
        listed = {change.key: change for change in changes if change.figure == "frequency"}
        for key in np.flatnonzero(np.abs(moves) >= LARGE).tolist():
            yield _verdict(listed.get(key), moves[key] > 0, rounds.rounds[place].name)


def _verdict(change: Change | None, rose: bool, week: str) -> str:
    if change is None:
        return "not listed"
    if change.rises != rose:
        return "the wrong way" + (", as new" if change.new else "")
    return "with the right week" if change.since == week else "with another week"


@with_file_options
def year(
    file: File,
    read_options: ReadOptions,
    weight_range: Range,
    participants: Annotated[int, typer.Option(min=1, help="In each round.")] = 40_000,
    epsilon: float = 4,
    runs: Annotated[int, typer.Option(min=1, help="How often everyone reports afresh.")] = 3,
    seed: Seed = 1,
) -> None:
    """Count how the one-week moves of 8 points or more are told."""
    dataset = load(file, read_options, weight_range)
    weeks = [resampled(people, participants) for _, _, people in dataset.split()]
    spec = Spec.create("year", dataset.keys, epsilon=epsilon, weight_range=weight_range)
    random = SeededRandom(seed)
    told = Counter(verdict for _ in range(runs) for verdict in verdicts(spec, weeks, random))
    print(f"{told.total() // runs} large moves in {len(weeks)} rounds")
    for verdict, count in told.most_common():
        print(f"{count / told.total():6.1%} {verdict}")


if __name__ == "__main__":
    run(year)
