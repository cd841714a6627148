"""Weeks of the reference app, played without a server, quickly enough to repeat thousands of times.

Counts are drawn from the mechanism's rates, for people like a large sample of the app's users. Each
key's counts have the distribution that the sampler gives them, but the keys are independent.
Habits come on top: each share strays as a crowd of that size would, and stays astray for weeks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from tercet_cli import reference_app
from tercet_cli.reference_app import DAY_SHARES, DAYS, FEATURES, HABIT_KEPT, MINUTES, Effect
from tercet_core import Spec
from tercet_core.arrays import Floats
from tercet_core.estimation.comparison import Cut, Round, Rounds
from tercet_core.mechanisms import AUTO, sampling_scale
from tercet_core.planner.steering import Evidence, Policy, advise
from tercet_core.specs.terms import Part, Terms
from tercet_core.wire.tally import Tally

GRACE_DAYS = 14
_SAMPLE = 60_000
_SETTLING_WEEKS = 4


class _Habits(NamedTuple):
    """Chances for each kind of user, as `DAYS` lists them."""

    states: Floats
    """By kind, key and band: that the key is absent, kept as +1, or kept as −1."""
    more_than: Floats
    """By kind and size: of holding more pairs than that."""


@cache
def _habits(effects: tuple[Effect, ...], cap: int | None, edges: tuple[float, ...]) -> _Habits:
    # The same seed gives the same people, so two weeks differ in their effects alone.
    pairs, days = reference_app.users(_SAMPLE, 0, effects)
    kinds, sizes = np.searchsorted(DAYS, days), np.diff(pairs.offsets)
    people = np.bincount(kinds)
    kept = np.minimum((cap or len(FEATURES)) / np.repeat(sizes, sizes), 1)
    cells = np.repeat(kinds, sizes) * len(FEATURES) + pairs.positions

    def share(of_each_pair: Floats) -> Floats:
        totals = np.bincount(cells, of_each_pair, DAYS.size * len(FEATURES))
        return totals.reshape(DAYS.size, -1) / people[:, None]

    held, states = share(kept), []
    for low, high in pairwise(edges):
        plus = share(kept * np.clip((pairs.weights - low) / (high - low), 0, 1))
        states.append(np.stack([1 - held, plus, held - plus], axis=-1))
    every_size = np.arange(len(FEATURES) + 1)
    more_than = [
        (sizes[kinds == kind, None] > every_size).mean(axis=0) for kind in range(DAYS.size)
    ]
    return _Habits(np.stack(states, axis=2), np.array(more_than))


def draw_tally(
    terms: Terms,
    effects: tuple[Effect, ...],
    by_kind: Floats,
    random: np.random.Generator,
    astray: Floats | float = 0.0,
) -> Tally:
    """The reports of about so many users of each kind. Each key's share is `astray` by so much."""
    mechanism, question = terms.mechanism, terms.size_question
    # Without weights every held key is +1, as it is in a band that lies below all weights.
    edges = terms.bands.edges if terms.bands else terms.weight_range if terms.weights else (-1, 0)
    habits, mix = _habits(effects, mechanism.max_pairs, edges), by_kind / by_kind.sum()
    reports = random.poisson(by_kind.sum())
    asked = random.binomial(reports, question.share) if question else 0

    band_count = len(edges) - 1
    per_band = random.multinomial(reports - asked, np.full(band_count, 1 / band_count))
    states = np.tensordot(mix, habits.states, 1)
    held = states[..., 1:].sum(axis=-1)
    states[..., 1:] *= (1 + np.reshape(astray, (-1, 1)) / held)[..., None]
    states[..., 0] -= np.reshape(astray, (-1, 1))
    shown = states @ mechanism.rates.matrix / sampling_scale(mechanism)
    silent = np.maximum(1 - shown.sum(axis=-1, keepdims=True), 0)
    counts = random.multinomial(per_band, np.concatenate((shown, silent), axis=-1))[..., :3]
    headers = np.zeros((band_count, 4), np.int64)
    headers[:, 0] = per_band
    if terms.bands:
        # The first group is of the reports without a band.
        headers, counts = (
            np.pad(headers, ((1, 0), (0, 0))),
            np.pad(counts, ((0, 0), (1, 0), (0, 0))),
        )
    tally = Tally.of_groups(headers, counts)
    if not question:
        return tally

    about = random.choice(len(question.distinct), asked, p=question.chances)
    more = random.random(asked) < (mix @ habits.more_than)[list(question.distinct)][about]
    lies = random.random(asked) > question.truthful
    return tally.with_answers(2 * about + (more ^ lies), len(question.distinct))


def straying(users: int, random: np.random.Generator) -> Iterator[Floats]:
    """Week after week, how far each key's share in one crowd is from that of all such people."""
    shares = DAY_SHARES @ reference_app.chances_of_use()
    stderr = np.sqrt(shares * (1 - shares) / users)
    astray = random.normal(0, stderr)
    while True:
        yield astray
        astray = HABIT_KEPT * astray + np.sqrt(1 - HABIT_KEPT**2) * random.normal(0, stderr)


@cache
def settled(users: int, epsilon: float, weights: bool = True) -> Spec:
    """The spec that `max_pairs: "auto"` has reached after some weeks; with weights, under bands."""
    options = {"weight_range": MINUTES, "bands": "log"} if weights else {"weights": False}
    terms = Spec.create("usage", FEATURES, epsilon=epsilon, period="week", **options)
    evidence: list[Evidence] = []
    random = np.random.default_rng(0)
    for week in range(_SETTLING_WEEKS):
        if advice := advise(Policy(AUTO, users), terms, evidence):
            terms = terms.revised(**advice._asdict())
        tally = draw_tally(terms, (), users * DAY_SHARES, random)
        evidence.append(Evidence(str(week), terms, tally.reports, tally.answers))
    return terms


@dataclass(frozen=True)
class Week:
    terms: Terms
    so_far: dict[int, Tally]
    """All that has arrived by some days after the week's end, and by the end of its grace."""

    @classmethod
    def drawn(
        cls,
        terms: Terms,
        users: int,
        effects: Sequence[Effect],
        random: np.random.Generator,
        seen_on: Sequence[int] = (),
        astray: Floats | float = 0.0,
    ) -> "Week":
        """It can be looked at after the days `seen_on`, and a week after each."""
        wanted = {day + later for day in seen_on for later in (0, 7)}
        days = [day for day in range(1, GRACE_DAYS) if day in wanted] + [GRACE_DAYS]
        reported = np.array([reference_app.chances_of_having_reported(day) for day in (0, *days)])
        arriving = users * DAY_SHARES * np.diff(reported, axis=0)
        tallies = (
            draw_tally(terms, tuple(effects), by_kind, random, astray) for by_kind in arriving
        )
        return cls(terms, dict(zip(days, accumulate(tallies), strict=True)))


def history(weeks: Sequence[Week], days: int = GRACE_DAYS) -> Rounds:
    """As a server holds them, so many whole days after the last week's end.

    A week's name is its place, and an age counts from its end.
    """
    rounds, reached = [], []
    for place, week in enumerate(weeks):
        age = min(days + 7 * (len(weeks) - 1 - place), GRACE_DAYS)
        totals = {day: tally.reports for day, tally in week.so_far.items() if day <= age}
        arrivals = dict(zip(totals, np.diff([0, *totals.values()]).tolist(), strict=True))
        rounds.append(
            Round(f"{place:02}", totals[age], arrivals, age if age < GRACE_DAYS else None)
        )
        reached.append(age)

    def read(cuts: Sequence[Cut]) -> list[Part]:
        chosen = [(weeks[int(name)], age or reached[int(name)]) for name, age in cuts]
        return [Part(week.terms, week.so_far[age]) for week, age in chosen]

    return Rounds(rounds, read)
