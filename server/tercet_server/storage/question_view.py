"""A collection as one of its questions sees it: with that question as its only key.

Whatever works out figures from a snapshot therefore serves a question unchanged.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from tercet_core.estimation.questions import question_parts
from tercet_core.specs.terms import Part, Terms
from tercet_server.problems import Reason, Refusal
from tercet_server.storage.collections.keys import KeyList
from tercet_server.storage.slices import Selection
from tercet_server.storage.snapshot import Snapshot
from tercet_server.storage.tallies.lots import Lot

# A few devices are always offline with an older spec. Even if all of them were keen users, so
# few could move a share by less than half a point.
_STRAGGLERS = 0.02
# Answers are in the head of a tally, so no key need be read.
_NO_KEYS = range(0)


class QuestionView(Snapshot):
    """It has only the reports of the revisions that ask the question."""

    def __init__(
        self, whole: Snapshot, name: str, *, whole_rounds: bool = False, asked_with: str = ""
    ) -> None:
        """With `asked_with`, it has only the reports that this other question has."""
        if name not in whole.questions:
            raise Refusal(Reason.NOT_FOUND, "question is not one that this collection has asked")
        self._whole, self.question, self.whole_rounds = whole, name, whole_rounds
        self._name, self._asked_with = name, asked_with or name
        self._catalog, self._connection = whole._catalog, whole._connection
        terms = whole.collection.terms.of_one_question
        self.collection = replace(whole.collection, terms=terms, key_count=1)

    @property
    def whole(self) -> Snapshot:
        return self._whole

    @property
    def among(self) -> "QuestionView | None":
        """The same reports, as the question that this one is asked among sees them."""
        name = self.whole.questions[self._name].get("among")
        if name is None:
            return None
        return QuestionView(self.whole, name, whole_rounds=self.whole_rounds, asked_with=self._name)

    @cached_property
    def keys(self) -> KeyList:
        return KeyList((self._name,))

    @cached_property
    def counting(self) -> None:
        """Answers never wait to be counted."""

    def terms(self, revision: int) -> Terms:
        return self.whole.terms(revision).of_one_question

    def partial_rounds(self, selection: Selection) -> list[str]:
        """Those in which only the early or the late reporters were asked, in any segment."""
        everyone: Counter[str] = Counter()
        asked: Counter[str] = Counter()
        reports = self.whole.reports(replace(selection, segments=()))
        for (name, revision), count in reports.items():
            everyone[name] += count
            asked[name] += 0 if revision in self._unasked else count
        return [name for name in everyone if 0 < asked[name] < (1 - _STRAGGLERS) * everyone[name]]

    def lots(self, selection: Selection) -> list[Lot]:
        return self.whole.lots(self._narrowed(selection))

    def segment_reports(self, selection: Selection) -> dict[str, int]:
        return self.whole.segment_reports(self._narrowed(selection))

    def active_devices(self, selection: Selection) -> dict[str, int]:
        """Only in the rounds in which every device that reported could have been asked."""
        asked = {lot.round for lot in self.lots(selection)} - {*self.partial_rounds(selection)}
        active = self.whole.active_devices(selection)
        return {name: devices for name, devices in active.items() if name in asked}

    def marker(self, selection: Selection) -> bytes:
        return self._name.encode() + self.whole.marker(self._narrowed(selection))

    def parts(self, selection: Selection, positions: range | None = None) -> Iterator[Part]:
        return question_parts(self.whole.parts(self._narrowed(selection), _NO_KEYS), self._name)

    def round_parts(
        self, selection: Selection, positions: range | None = None
    ) -> Iterator[tuple[str, Part]]:
        for name, part in self.whole.round_parts(self._narrowed(selection), _NO_KEYS):
            for own in question_parts([part], self._name):
                yield name, own

    def reports_by_age(
        self, round_name: str, segments: Iterable[str] = ()
    ) -> dict[int, int] | None:
        return self.whole.reports_by_age(round_name, segments)

    def parts_by_age(
        self, round_name: str, age: int, segments: Sequence[str] = ()
    ) -> list[Part] | None:
        parts = self.whole.parts_by_age(round_name, age, segments)
        if parts is None:
            return None
        asking = (part for part in parts if part.terms.revision not in self._unasked)
        return list(question_parts(asking, self._name))

    @cached_property
    def _unasked(self) -> frozenset[int]:
        return frozenset(
            revision
            for revision, terms in self.whole.revisions.items()
            if not terms.questions or self._asked_with not in terms.questions.names
        )

    def _narrowed(self, selection: Selection) -> Selection:
        # Without a period there is no other round to go by.
        drops_rounds = self.whole_rounds and self.collection.terms.period
        return replace(
            selection,
            skipped_revisions=tuple(sorted({*selection.skipped_revisions, *self._unasked})),
            skipped_rounds=tuple(self.partial_rounds(selection)) if drops_rounds else (),
        )
