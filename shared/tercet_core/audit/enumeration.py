"""ε by its definition: the largest ratio of one output's chances under two inputs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tercet_core.arrays import Floats
from tercet_core.audit.model import Model, answer_chances, model_of
from tercet_core.mechanisms import Mechanism
from tercet_core.specs.bands import Bands
from tercet_core.specs.questions import Questions
from tercet_core.specs.sizes import SizeQuestion

# Together these keep an enumeration to about a second.
_MOST_KEYS = 6
_MOST_CELLS = 200_000


@dataclass(frozen=True)
class Enumeration:
    epsilon: float
    """Infinite where an output is too unlikely, under some input, for a float to hold."""
    real_size: bool
    keys: int
    inputs: int
    outputs: int


def enumerate_epsilon(
    mechanism: Mechanism,
    question: SizeQuestion | None = None,
    bands: Bands | None = None,
    questions: Questions | None = None,
) -> Enumeration:
    """At the mechanism's own size if that is feasible, else with its parameters on a few keys."""
    model = model_of(mechanism)
    real_size = _is_feasible(model)
    if not real_size:
        model = model.scaled_down()
    inputs = list(model.extreme_inputs())
    epsilon, outputs = _largest_ratio(map(model.chances, inputs))
    if bands:
        # A weight at an end of the range is at that end of every band, so these inputs are the
        # extreme ones in each, and every band repeats the same ratios.
        outputs *= bands.count
    # The kinds of report share no output, and who sends which is drawn beforehand.
    if questions:
        # Whatever the conditions, they only choose among this mechanism's inputs.
        answered = enumerate_epsilon(questions.mechanism, bands=bands)
        epsilon, outputs = max(epsilon, answered.epsilon), outputs + answered.outputs
        real_size = real_size and answered.real_size
    if question:
        of_answers, answers = _largest_ratio(answer_chances(question.sizes, question.odds))
        epsilon, outputs = max(epsilon, of_answers), outputs + answers
    return Enumeration(epsilon, real_size, model.keys, len(inputs), outputs)


def _largest_ratio(rows: Iterator[Floats]) -> tuple[float, int]:
    """Its logarithm, and how many outputs are possible."""
    highest = lowest = next(rows)
    for chances in rows:
        highest, lowest = np.maximum(highest, chances), np.minimum(lowest, chances)
    possible = highest > 0
    epsilon = math.inf
    if lowest[possible].all():
        epsilon = float((np.log(highest[possible]) - np.log(lowest[possible])).max())
    return epsilon, int(possible.sum())


def _is_feasible(model: Model) -> bool:
    return model.keys <= _MOST_KEYS and model.output_count * model.positions <= _MOST_CELLS
