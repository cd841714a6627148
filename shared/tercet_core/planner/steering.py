"""`max_pairs: "auto"`: when to revise a live collection's cap, and to what.

The advice is a pure function of the counts, so every replica of a server gives the same.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Ints
from tercet_core.estimation.loss import answer_values
from tercet_core.planner.widths import (
    LEADING_FREQUENCY,
    MoreThan,
    Setting,
    long_tail,
    settings,
)
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.specs.terms import Terms

STARTING_CAP = 8
# Until this many have reported, this share answers the size question.
_OPENING_REPORTS, _OPENING_SHARE = 1_000, 0.4
_GUESSED_PARTICIPANTS = 20_000
# A round that outgrows what was expected is planned for at this multiple of its count.
_LOOK_AHEAD = 4
# A revision must narrow the intervals by this share.
_LEAST_GAIN = 0.04
# Older rounds are forgotten, so that the cap follows a population that changes.
RECENT_ROUNDS = 8
# Chosen by simulation; the widths are nearly the same from 2.5 to 4.
_LEARNING = 3


class Policy(NamedTuple):
    mechanism: str
    """What creation asked for, which may be "auto"."""
    expected_participants: int | None
    """Per round."""


class Evidence(NamedTuple):
    """The reports of one round and revision, and their size answers as a tally has them."""

    round: str
    terms: Terms
    reports: int
    answers: Ints


class Advice(NamedTuple):
    mechanism: str
    max_pairs: int | None
    size_question: SizeQuestion | None


def advise(policy: Policy, current: Terms, evidence: Sequence[Evidence]) -> Advice | None:
    """The next revision, or None to keep the current one."""
    if current.reveals_key:
        return None
    rounds = sorted({one.round for one in evidence if one.reports})[-RECENT_ROUNDS:]
    recent = [one for one in evidence if one.round in rounds]
    asked = [one for one in recent if one.terms.size_question]
    learnt_from = sum(one.reports for one in asked)
    opening = learnt_from < _OPENING_REPORTS
    if current.size_question:
        # A choice lasts until it has half of the reports, so there are about log₂ n at most. Its
        # question marks it, since that outlives the revisions which add keys or segments.
        own = sum(one.reports for one in asked if one.terms.size_question == current.size_question)
        if opening or 2 * own < learnt_from:
            return None

    participants = _horizon(policy, recent)
    more_than = long_tail(1) if opening else _fitted(asked)
    least = least_share(max(participants, learnt_from))
    name = current.mechanism.name if current.open else policy.mechanism
    # Whoever answers a question sends no pairs, so the noise is that of a smaller crowd.
    unasked = participants * (1 - current.questions.share if current.questions else 1)

    def width(setting: Setting) -> float:
        return setting.forecast(more_than, LEADING_FREQUENCY).width(unasked)

    options = settings(
        name,
        current.key_count,
        current.epsilon,
        more_than,
        LEADING_FREQUENCY,
        least,
        current.weights,
    )
    best, question = min(options, key=width), current.size_question
    if question:
        kept = Setting(current.mechanism, question, question.share)
        if width(best) > (1 - _LEAST_GAIN) * width(kept):
            return None
    mechanism, share = best.mechanism, _OPENING_SHARE if opening else best.share
    return Advice(mechanism.name, mechanism.max_pairs, replace(best.question, share=share))


def least_share(participants: float) -> float:
    """The share of size answers that it takes to find a good cap, even where none is in force.

    With more participants the best cap lies further out in the tail, and takes more answers.
    """
    return float(min(_LEARNING * participants ** (-1 / 3), _OPENING_SHARE))


def _horizon(policy: Policy, recent: Sequence[Evidence]) -> int:
    """How many reports the round will have."""
    totals: Counter[str] = Counter()
    for one in recent:
        totals[one.round] += one.reports
    counts = [totals[name] for name in sorted(totals)]
    earlier = counts[:-1]
    latest = counts[-1] if counts else 0
    # The first round may have been only part of one.
    expected = policy.expected_participants if len(earlier) < 2 else None
    known = max([expected or 0, *earlier])
    if known and latest <= 2 * known:
        return max(known, latest)
    return _LOOK_AHEAD * latest or _GUESSED_PARTICIPANTS


class _Block(NamedTuple):
    """Neighbouring sizes that are given one share."""

    more: float
    """An unbiased count of those who hold more than the size that they were asked about."""
    answers: float
    sizes: int = 1

    @property
    def share(self) -> float:
        return self.more / self.answers

    def plus(self, other: "_Block") -> "_Block":
        return _Block(
            self.more + other.more, self.answers + other.answers, self.sizes + other.sizes
        )


def _fitted(asked: Sequence[Evidence]) -> MoreThan:
    """The falling curve that is nearest to all answers (isotonic regression)."""
    # Everyone holds more than −1 pairs, so there is a curve even without any answer.
    more, answers = defaultdict(float, {-1: 1.0}), defaultdict(float, {-1: 1.0})
    for one in asked:
        if question := one.terms.size_question:
            values = (one.answers @ answer_values(question)).tolist()
            counts = one.answers.sum(axis=1).tolist()
            for size, value, count in zip(question.distinct, values, counts, strict=True):
                more[size] += value
                answers[size] += count
    sizes = sorted(size for size, count in answers.items() if count)
    blocks: list[_Block] = []
    for size in sizes:
        block = _Block(more[size], answers[size])
        while blocks and blocks[-1].share < block.share:
            block = block.plus(blocks.pop())
        blocks.append(block)
    shares = np.repeat([block.share for block in blocks], [block.sizes for block in blocks])
    return lambda wanted: np.interp(wanted, sizes, np.clip(shares, 0, 1))
