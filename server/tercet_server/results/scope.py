"""Which of a collection's reports a query is about."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import takewhile
from typing import TypeVar

from tercet_core import ParameterError
from tercet_core.specs.rounds import Period, round_span
from tercet_core.specs.segments import selector
from tercet_core.specs.terms import Part, Terms
from tercet_server.interruption import checkpoint
from tercet_server.storage.question_view import QuestionView
from tercet_server.storage.slices import Selection
from tercet_server.storage.snapshot import Snapshot

Item = TypeVar("Item")
_LAST = re.compile("latest|last:([1-9][0-9]{0,4})")
_OTHER_FORMS = "a range of them written FIRST..LAST, latest, or a number of them such as last:4"


def period_of(terms: Terms) -> Period:
    if terms.period is None:
        raise ParameterError("this collection has no period, so it has no rounds")
    return terms.period


@dataclass(frozen=True)
class Scope:
    snapshot: Snapshot
    asked_rounds: Sequence[str] = ()
    """Each is a name, a range, "latest" or such as "last:4". With none, all rounds are meant."""
    asked_segments: Sequence[str] = ()
    _: KW_ONLY
    now: datetime
    skip_first_spec: bool = False

    @property
    def terms(self) -> Terms:
        return self.snapshot.collection.terms

    @property
    def key_count(self) -> int:
        return self.snapshot.collection.key_count

    @cached_property
    def selection(self) -> Selection:
        spans = [self._span(period_of(self.terms), text) for text in self.asked_rounds]
        # This refuses a label or a value that the collection does not have.
        selector(self.terms.known_segments, self.asked_segments)
        # A collection that has only its first spec has nothing else to go by.
        skipped = (1,) if self.skip_first_spec and self.terms.revision > 1 else ()
        return Selection(tuple(spans), tuple(self.asked_segments), skipped)

    @cached_property
    def revision_reports(self) -> dict[tuple[str, int], int]:
        """The reports by round and revision, in order."""
        return self.snapshot.reports(self.selection)

    @cached_property
    def rounds(self) -> Counter[str]:
        """The reports in each round that has any, oldest first."""
        counts: Counter[str] = Counter()
        for (round_name, _), reports in self.revision_reports.items():
            counts[round_name] += reports
        return counts

    @property
    def key_noun(self) -> str:
        return self.snapshot.collection.key_noun or "key"

    @cached_property
    def active(self) -> dict[str, int]:
        """The check-ins in each round that has any, oldest first."""
        return self.snapshot.active_devices(self.selection) if self.terms.period else {}

    @property
    def segment_reports(self) -> dict[str, int]:
        """The reports in each segment that has any."""
        return self.snapshot.segment_reports(self.selection)

    @property
    def reports(self) -> int:
        return self.rounds.total()

    @property
    def revisions(self) -> list[Terms]:
        """Those that the reports were made under; the newest, where there are no reports."""
        numbers = sorted({revision for _, revision in self.revision_reports})
        return [self.snapshot.terms(number) for number in numbers] or [self.terms]

    @property
    def marker(self) -> bytes:
        return self.snapshot.marker(self.selection)

    @property
    def provisional(self) -> bool:
        """Whether a chosen round still takes reports, even one that has none yet."""
        named = [last for _, last in self.selection.rounds]
        return bool(self.filling_rounds) or any(map(self.takes_reports, named))

    @cached_property
    def filling_rounds(self) -> set[str]:
        """Those with reports that still take more. They are always the newest."""
        return set(takewhile(self.takes_reports, reversed(self.rounds)))

    def takes_reports(self, round_name: str) -> bool:
        return bool(round_name) and self.snapshot.collection.takes_reports(round_name, self.now)

    def parts(self, positions: range | None = None) -> Iterator[Part]:
        """Tallies of all keys, or of those at these positions."""
        return _stoppable(self.snapshot.parts(self.selection, positions))

    def round_parts(self, positions: range | None = None) -> Iterator[tuple[str, Part]]:
        """The same for each round."""
        return _stoppable(self.snapshot.round_parts(self.selection, positions))

    def of_question(self, name: str, *, whole_rounds: bool = False) -> "Scope":
        """As if the question were the only key. With `whole_rounds`, none is partial."""
        view = QuestionView(self.snapshot.whole, name, whole_rounds=whole_rounds)
        return replace(self, snapshot=view)

    @property
    def among(self) -> "Scope | None":
        """The same reports, for the question that this scope's question is asked among."""
        view = self.snapshot.among if isinstance(self.snapshot, QuestionView) else None
        return replace(self, snapshot=view) if view else None

    @cached_property
    def partial_rounds(self) -> list[str]:
        """The chosen rounds in which this scope's question was put to only some reporters."""
        view = self.snapshot
        return view.partial_rounds(self.selection) if isinstance(view, QuestionView) else []

    def in_rounds(self, asked: Sequence[str]) -> "Scope":
        return replace(self, asked_rounds=asked)

    def latest(self, count: int) -> "Scope":
        """Only the newest rounds, of those that have reports here."""
        if not self.asked_rounds:
            # Unless a segment missed some of these, that spares reading the whole history.
            recent = self.in_rounds([f"last:{count}"])
            if len(recent.rounds) == count:
                return recent
        names = list(self.rounds)
        return self.in_rounds(names[-count:]) if len(names) > count else self

    def reports_before(self, count: int) -> Mapping[str, int]:
        """The reports in each of so many rounds before the first one here."""
        first = next(iter(self.rounds), "")
        if not first:
            return {}
        names = self.snapshot.round_names(last=count, before=first)
        if not names:
            return {}
        return self.in_rounds([f"{names[0]}..{names[-1]}"]).rounds

    def in_segments(self, asked: Sequence[str]) -> "Scope":
        """The labels that these do not name stay as they are."""
        labels = {text.partition(":")[0] for text in asked}
        kept = [text for text in self.asked_segments if text.partition(":")[0] not in labels]
        return replace(self, asked_segments=[*kept, *asked])

    def versus(self, rounds: Sequence[str], segments: Sequence[str]) -> "Scope":
        """The other side of a comparison. What it does not name stays as on this side."""
        other = self.in_rounds(rounds or self.asked_rounds).in_segments(segments)
        # A side that names no rounds, or no segments, has all of them.
        has_all_rounds = rounds and not self.asked_rounds
        has_all_segments = segments and not self.asked_segments
        if self._shares_reports(other) or has_all_rounds or has_all_segments:
            raise ParameterError(
                "the two sides must not share any reports: give round with versus_round, or "
                "segment with versus_segment, and let them differ"
            )
        return other

    def _shares_reports(self, other: "Scope") -> bool:
        common = [name for name in self.rounds if name in other.rounds]
        if not common:
            return False
        # Each side has the same segments in all of its rounds, so one span will do for them.
        span = [f"{common[0]}..{common[-1]}"] if self.terms.period else []
        own = self.in_rounds(span).segment_reports
        others = other.in_rounds(span).segment_reports
        return not own.keys().isdisjoint(others)

    def _last_rounds(self, count: int) -> list[str]:
        return self.snapshot.round_names(last=count)

    def _span(self, period: Period, text: str) -> tuple[str, str]:
        if asked := _LAST.fullmatch(text):
            count = int(asked[1] or 1)
            # No round has the empty name, so a collection without reports gets an empty span.
            names = self._last_rounds(count) or [""]
            return names[0], names[-1]
        first, dots, last = text.partition("..")
        last = last if dots else first
        try:
            first_start, _ = round_span(period, first)
            last_start, _ = round_span(period, last)
        except ParameterError as error:
            raise ParameterError(f"{error}, or be {_OTHER_FORMS}") from None
        if first_start > last_start:
            raise ParameterError("a range of rounds must name the earlier round first")
        return first, last


def _stoppable(items: Iterator[Item]) -> Iterator[Item]:
    for item in items:
        checkpoint()
        yield item
