"""Reads rounds as the sides of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass

from tercet_core.estimation.comparison.ages import Cut, Rounds, match
from tercet_core.estimation.comparison.sides import Sample, Side
from tercet_core.estimation.pooling import pool_keys
from tercet_core.specs.terms import Terms

ONE_CROWD = 2.5
"""How many rounds' people a side counts as, at most, where one crowd is set against its past.

Habits that last cancel between the sides, and those that pass average out. Whatever the chance of
keeping a habit for another round, the rest varies no more than with so many independent rounds.
"""


@dataclass(frozen=True)
class Reader:
    spec: Terms
    confidence: float
    key_count: int | None
    same_crowd: bool = False

    def sample(self, rounds: Rounds, cuts: Sequence[Cut]) -> Sample:
        pooled = pool_keys(self.spec, rounds.read(cuts), self.key_count)
        people = rounds.people(cuts) * (ONE_CROWD if self.same_crowd else 1)
        among = pool_keys(self.spec, rounds.read_among(cuts), 1) if rounds.read_among else None
        return Sample(pooled, self.confidence, people, among)

    def whole(self, rounds: Rounds) -> Sample:
        return self.sample(rounds, rounds.whole)

    def matched(self, younger: Rounds, older: Rounds) -> tuple[Side, Side]:
        """Like for like, where some round is still filling."""
        matched = match(younger.rounds, older.rounds)
        at_each_age = [self.sample(older, cuts) for cuts in matched.older]
        return (
            Side([self.sample(younger, matched.younger)], missing=matched.missing),
            Side(at_each_age, list(matched.older.values())),
        )
