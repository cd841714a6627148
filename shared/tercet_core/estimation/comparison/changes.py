"""What changed over the latest rounds, since when, and which of it is news."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from tercet_core.estimation.comparison.ages import Round, Rounds
from tercet_core.estimation.comparison.differences import Caveats
from tercet_core.estimation.comparison.reader import Reader
from tercet_core.estimation.comparison.search import HISTORY, Change, Search
from tercet_core.estimation.comparison.sensitivity import YARDSTICK, Sensitivity
from tercet_core.estimation.comparison.stretches import WINDOW
from tercet_core.estimation.comparison.timeline import Split, Timeline
from tercet_core.specs.terms import Terms


@dataclass(frozen=True)
class Look:
    after: Sequence[Round]
    before: Sequence[Round]
    caveats: Caveats
    sensitivity: Sensitivity | None

    @classmethod
    def of(cls, split: Split, level: float) -> "Look":
        sensitivity = Sensitivity.of(split.gaps, level, split.reports_after, split.reports_before)
        return cls(split.after, split.before, split.caveats, sensitivity)


@dataclass(frozen=True)
class Changes:
    changes: list[Change]
    """The new ones first, and then the largest."""
    looks: list[Look]
    """The shortest first. Empty until there are two rounds to compare."""
    left_out: list[Round]
    """Filling rounds that cannot be compared like for like yet."""
    rounds: Sequence[Round]
    """All that it was given."""
    elsewhere: Sequence[Change]
    """With a release: the changes that clearly came in another round."""

    @property
    def rounds_needed(self) -> int | None:
        """How many more until the first look's `after` would show a change of `YARDSTICK`."""
        if not self.looks:
            return None
        look = self.looks[0]
        if look.sensitivity is None:
            return None
        # A longer look shows it at first hand. Otherwise it takes a forecast.
        for more, longer in enumerate(self.looks):
            if longer.sensitivity and longer.sensitivity.smallest_change <= YARDSTICK:
                return more
        so_far = len(look.after)
        counts = [one.reports for one in look.before]
        per_round, before = median(counts), sum(counts)
        for rounds in range(so_far + 1, WINDOW + 1):
            if look.sensitivity.with_reports(rounds * per_round, before) <= YARDSTICK:
                return rounds - so_far
        return None


def find_changes(
    spec: Terms,
    history: Rounds,
    confidence: float = 0.95,
    key_count: int | None = None,
    release: str | None = None,
    *,
    share: float = 1.0,
    eager: bool = False,
) -> Changes:
    """In the latest `HISTORY` rounds. One round more lets it tell exactly which are new.

    With a `release`, the rounds from it on are set against those before. Where several searches
    make one list, each has its `share` of the errors that `confidence` allows. An `eager` one
    finds a change in its first round more often, and a small one that lasts less often.
    """
    reader = Reader(spec, confidence, key_count, same_crowd=True)
    timeline = Timeline.of(reader, history)
    error_rate = share * (1 - confidence)
    search = Search(timeline.latest(HISTORY), error_rate, release, eager=eager)
    looks = [Look.of(split, search.lone_level("frequency", split)) for split in search.looks]
    changes = search.changes()
    if changes:
        as_it_was = timeline.one_round_earlier().latest(HISTORY)
        earlier = Search(as_it_was, error_rate, release, eager=eager)
        listed = {(change.key, change.figure): change for change in earlier.changes()}
        changes = [
            replace(change, new=not _repeats(change, listed.get((change.key, change.figure))))
            for change in changes
        ]
    changes.sort(key=lambda change: (not change.new, -change.size))
    elsewhere = []
    if release and looks:
        first = looks[0].after[0].name
        elsewhere = [
            one for one in Search(timeline, error_rate).changes() if first not in one.dates
        ]
    return Changes(changes, looks, timeline.left_out, history.rounds, elsewhere)


def _repeats(change: Change, earlier: Change | None) -> bool:
    """Also if its date has moved by a round or two."""
    return earlier is not None and earlier.rises == change.rises and not change.follows(earlier)
