"""A lower bound on ε from the reports of the real sampler.

ε-privacy promises P(event | one input) ≤ e^ε · P(event | another) for every event. A first set
of reports picks the inputs and the event that come closest to breaking that. Fresh reports then
bound the two chances, so however many attacks were tried, only one is ever tested.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from tercet_core import checks
from tercet_core.arrays import Floats, Ints
from tercet_core.audit.binomial import lower_bound, upper_bound
from tercet_core.audit.observer import Input, Observer
from tercet_core.mechanisms import Coverage, Mechanism
from tercet_core.sampling.randomness import RandomSource
from tercet_core.specs.sampler import Sampler

MIN_SAMPLES, MAX_SAMPLES = 100, 100_000_000
_MOST_BY_DEFAULT = 1_000_000
# In units of the work of one pair or one byte of a vector. It comes to a few seconds.
_BUDGET = 250_000_000
_MOST_FOR_CHOOSING = 250_000


@dataclass(frozen=True)
class Attack:
    lower_bound: float
    """The sampler's ε is at least this, with the stated confidence."""
    confidence: float
    samples: int
    """Fresh reports drawn for each of the two inputs."""
    inputs: tuple[str, str]
    looks_at: str
    hits: tuple[int, int]
    """How many of those reports showed the event."""
    format_faults: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Plan:
    promise: float
    inputs: tuple[Input, Input]
    view: str
    event: Ints
    """The values of the view that speak for the first input."""


def attack(
    sampler: Sampler,
    confidence: float,
    samples: int | None = None,
    random: RandomSource | None = None,
) -> Attack:
    # Either bound may fail, so each gets half of the risk.
    risk = (1 - checks.number("confidence", confidence, 0.5, 0.999999)) / 2
    if samples is None:
        samples = default_samples(sampler.mechanism)
    checks.integer("samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    observer = Observer(sampler, random)
    plans = _plans(observer, min(samples // 4, _MOST_FOR_CHOOSING))
    plan = max(plans, key=lambda plan: plan.promise)

    def hits(given: Input) -> int:
        batches = observer.observe(given, samples)
        return sum(int(np.isin(views[plan.view], plan.event).sum()) for views in batches)

    more, fewer = map(hits, plan.inputs)
    ratio = lower_bound(more, samples, risk) / upper_bound(fewer, samples, risk)
    return Attack(
        lower_bound=math.log(max(ratio, 1)),
        confidence=confidence,
        samples=samples,
        inputs=(plan.inputs[0].name, plan.inputs[1].name),
        looks_at=plan.view,
        hits=(more, fewer),
        format_faults=tuple(sorted(observer.format_faults)),
    )


def default_samples(mechanism: Mechanism) -> int:
    """Set by a count of work rather than by the clock, so that a seeded audit repeats."""
    work = 6 * mechanism.encoding.width + 20 * (mechanism.max_pairs or 0)
    if mechanism.coverage is Coverage.SAMPLED_KEY:
        work += mechanism.key_count // 2
    return min(max(_BUDGET // work, MIN_SAMPLES), _MOST_BY_DEFAULT)


def _plans(observer: Observer, count: int) -> Iterator[_Plan]:
    """For each ordered pair of inputs and each view, the most promising event."""
    seen = {given: list(observer.observe(given, count)) for given in observer.worst_inputs()}
    for view in next(iter(seen.values()))[0]:
        shown = [np.concatenate([batch[view] for batch in batches]) for batches in seen.values()]
        values, cells = np.unique(np.concatenate(shown), return_inverse=True)
        # One half ranks the values and the other judges the ranking, so luck is not rewarded.
        halves = {
            given: [np.bincount(half, minlength=values.size) for half in np.array_split(row, 2)]
            for given, row in zip(seen, cells.reshape(len(seen), count), strict=True)
        }
        for first, second in permutations(seen, 2):
            order = np.argsort((halves[second][0] + 1) / (halves[first][0] + 1), kind="stable")
            more, fewer = (halves[given][1][order].cumsum() for given in (first, second))
            promise = _rough_bound(more, -1) / _rough_bound(fewer, 1)
            best = int(promise.argmax())
            yield _Plan(promise[best], (first, second), view, values[order[: best + 1]])


def _rough_bound(counts: Ints, side: int) -> Floats:
    """A count moved four standard errors up or down, on the scale where those are constant."""
    moved: Floats = np.maximum(np.sqrt(counts + 0.5) + 2 * side, 0) ** 2
    return moved
