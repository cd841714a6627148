"""Each change in words, so that the command line, the Markdown and the dashboard say the same."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tercet_core.estimation.comparison import Change, Changes
from tercet_server.results.documents import Document, weight_unit
from tercet_server.results.scope import Scope, period_of
from tercet_server.results.wording import kind_of
from tercet_server.text import counted, plural

# A step is given one date if no more rounds than this fit it.
_MOST_DATES = 3
_NAMED_AT_MOST = 3
_AVERAGES = {"mean": "average", "typical": "typical"}


@dataclass(frozen=True)
class Digest:
    """What one search found."""

    scope: Scope
    found: Changes
    release: str | None
    latest: str | None
    """The round that brings news. A search that stops short of it has none."""

    @property
    def is_provisional(self) -> bool:
        return any(self.scope.takes_reports(look.after[-1].name) for look in self.found.looks)

    def rows(self) -> Iterator[Document]:
        for change in self.found.changes:
            is_new = change.new and self.found.looks[0].after[-1].name == self.latest
            marks = {
                "new": is_new,
                "firm" if change.firm else "borderline": True,
                "may be over": change.fading,
                "provisional": self.is_provisional,
            }
            yield {
                "key": self._name(change),
                "figure": change.figure,
                "since": change.since,
                "before": change.before,
                "after": change.after,
                "estimate": change.after - change.before,
                "low": change.low,
                "high": change.high,
                "provisional": self.is_provisional,
                "new": is_new,
                "firm": change.firm,
                "back_to_usual": change.back_to_usual,
                "gradual": change.gradual,
                "text": " ".join([self._finding(change), *self._afterthoughts(change)]),
                "marks": [mark for mark, applies in marks.items() if applies],
            }

    def on_later_steps(self) -> Iterator[str]:
        """A release that is dated too early waters a step down, and can hide it."""
        listed = {change.key for change in self.found.changes}
        missed = {
            change.key: f"{self._name(change)} in about {change.since}"
            for change in self.found.elsewhere
            if change.firm and change.key not in listed and change.since > (self.release or "")
        }
        if missed:
            named = ", ".join(list(missed.values())[:_NAMED_AT_MOST])
            yield f"A step seems to have come later than {self.release}: {named}."

    def _name(self, change: Change) -> str:
        return self.scope.snapshot.keys.names[change.key]

    def _finding(self, change: Change) -> str:
        subject = "" if change.firm else "probably "
        if change.figure != "frequency":
            subject = f"{_AVERAGES[change.figure]} {weight_unit(self.scope) or 'amount'} {subject}"
        direction, when = "up" if change.rises else "down", self._when(change)
        if change.rough:
            return f"{subject}{direction} {when}. Many amounts are too small to tell by how much."
        before, after = _level(change, change.before), _level(change, change.after)
        whose = " of people" if change.figure == "frequency" else ""
        if change.back_to_usual:
            return (
                f"{subject}back to usual {when}, at about {after}{whose}. That ends a "
                f"{'dip' if change.rises else 'spike'}: {direction} {_size(change)} from {before}."
            )
        if change.gradual:
            return f"{subject}{direction} {when}, {_size(change)} from {before}{whose}."
        return f"{subject}{direction} {_size(change)} {when}, from {before}{whose}."

    def _when(self, change: Change) -> str:
        if self.release:
            return f"since {change.since}"
        if change.gradual:
            rounds, last = counted(len(change.dates), self._period), change.dates[-1]
            if last == self.found.looks[0].after[-1].name:
                return f"gradually over the last {rounds} or so"
            return f"gradually over some {rounds} that ended in about {last}"
        if len(change.dates) > _MOST_DATES:
            return f"since some time between {change.dates[0]} and {change.dates[-1]}"
        return f"since about {change.since}"

    def _afterthoughts(self, change: Change) -> Iterator[str]:
        if change.fading:
            yield f"The latest {self._period} is more like those before."
        for other in self.found.elsewhere:
            if (other.key, other.figure) != (change.key, change.figure):
                continue
            is_later = other.since > change.since
            if other.rises == change.rises and not other.follows(change):
                side = "later" if is_later else "earlier"
                yield f"The step seems to have come {side}, in about {other.since}."
            elif is_later:
                moved = "back to usual" if other.back_to_usual else "up" if other.rises else "down"
                yield f"It then went {moved} in about {other.since}."

    @property
    def _period(self) -> str:
        return period_of(self.scope.terms)


def summary(of_keys: Digest, rows: Sequence[Document], question_rows: Sequence[Document]) -> str:
    looks, release = of_keys.found.looks, of_keys.release
    if not looks:
        return "No comparison yet."
    latest = looks[0].after[-1].name
    when = f"from {release} to {latest}" if release else f"up to {latest}"
    key_noun = of_keys.scope.key_noun
    subjects, new = [], 0
    for noun, listed in (("question", question_rows), (key_noun, rows)):
        if count := len({row["key"] for row in listed}):
            subjects.append(f"{count:,} {noun if count == 1 else plural(noun)}")
            new += len({row["key"] for row in listed if row["new"]})
    if not subjects:
        return f"No clear change {when}."
    if kind_of(of_keys.scope.snapshot.collection) in ("yes-no", "number") and not question_rows:
        return f"The answer changed {when}."
    news = f"{new:,} {'is' if new == 1 else 'are'} new" if new else "None is new"
    return f"{' and '.join(subjects)} changed {when}. {news}."


def _size(change: Change) -> str:
    """By its range alone. A change is first found when luck makes it look larger than it is."""
    least, most = sorted((abs(change.low), abs(change.high)))
    if change.figure != "frequency":
        return _range(least, most)
    room = 1 - change.before if change.rises else change.before
    return f"{_range(100 * least, 100 * min(most, max(room, least)))} points"


def _range(least: float, most: float) -> str:
    """Rounded outwards, to two digits of the larger."""
    places = max(1 - math.floor(math.log10(most or 1)), 0)
    low = math.floor(least * 10**places) / 10**places
    high = math.ceil(most * 10**places) / 10**places
    return f"by {low:,.10g} to {high:,.10g}" if low else f"by anything up to {high:,.10g}"


def _level(change: Change, value: float) -> str:
    if change.figure == "frequency":
        return f"{value:.0%}" if value >= 0.1 else f"{value:.1%}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
