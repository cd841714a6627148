"""What differs between two groups of reports, and what changed over the rounds."""

from tercet_core.estimation.comparison.ages import Cut, Round, Rounds
from tercet_core.estimation.comparison.caps import CapShares
from tercet_core.estimation.comparison.changes import Changes, Look, find_changes
from tercet_core.estimation.comparison.differences import (
    Caveats,
    Differences,
    compare_keys,
    compare_parts,
    compare_rounds,
)
from tercet_core.estimation.comparison.gaps import Difference
from tercet_core.estimation.comparison.search import HISTORY, Change
from tercet_core.estimation.comparison.sensitivity import YARDSTICK, Sensitivity
from tercet_core.estimation.comparison.stretches import WINDOW

__all__ = [
    "HISTORY",
    "WINDOW",
    "YARDSTICK",
    "CapShares",
    "Caveats",
    "Change",
    "Changes",
    "Cut",
    "Difference",
    "Differences",
    "Look",
    "Round",
    "Rounds",
    "Sensitivity",
    "compare_keys",
    "compare_parts",
    "compare_rounds",
    "find_changes",
]
