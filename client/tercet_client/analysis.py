"""What `Analyst` returns. Fields are named as in the HTTP API, and None means unknown.

`rows()` gives flat dictionaries for `pandas.DataFrame`, with the column names of the CSV export.
There an unknown figure is NaN, so that its column stays numeric.
A field with a default is one that an older server does not send.
"""

import math
from dataclasses import dataclass, field, is_dataclass
from typing import Any

from tercet_core.specs.rounds import Period

__all__ = [
    "ActiveRound",
    "Activity",
    "Band",
    "Change",
    "Changes",
    "Cohort",
    "Collection",
    "Comparison",
    "Counting",
    "Difference",
    "Distribution",
    "Estimates",
    "Graph",
    "Interval",
    "KeyDifference",
    "KeyEstimate",
    "Mean",
    "Privacy",
    "Quantile",
    "QuestionChange",
    "QuestionEstimate",
    "Questions",
    "Rank",
    "Revision",
    "Round",
    "RoundEstimate",
    "Rounds",
    "Segments",
    "Series",
    "Shares",
    "Side",
    "Size",
    "Sizes",
    "Smoothed",
    "Summary",
    "Table",
]


@dataclass(frozen=True, kw_only=True)
class Collection:
    id: str
    mechanism: str
    key_count: int
    weight_range: list[float]
    max_pairs: int | None
    effective_epsilon: float
    period: Period | None
    requires_token: bool
    closed: bool
    reports: int
    open: bool = False
    revision: int = 1
    segments: dict[str, list[str]] = field(default_factory=dict)
    auto_cap: bool = False
    expected_participants: int | None = None
    weights: bool = True
    bands: list[float] | None = None
    retired_segment_values: dict[str, list[str]] = field(default_factory=dict)
    title: str | None = None
    key_noun: str | None = None
    unit: str | None = None
    asked_max_pairs: int | None = None
    """A fixed cap, even while `max_pairs` is None because there are too few keys to need it."""
    questions: dict[str, Any] | None = None
    """Those that are asked, as the spec has them."""


@dataclass(frozen=True, kw_only=True)
class Revision:
    revision: int
    fingerprint: str
    mechanism: str
    max_pairs: int | None
    key_count: int
    size_question: dict[str, Any] | None
    reports: int


@dataclass(frozen=True, kw_only=True)
class Counting:
    """How far an open collection has come in counting its keys from the stored reports."""

    done: int
    total: int
    keys_waiting: int


@dataclass(frozen=True, kw_only=True)
class Summary(Collection):
    grace_hours: int | None
    retention_days: int | None
    revisions: list[Revision]
    counting: Counting | None
    refused: list[dict[str, Any]] = field(default_factory=list)
    """For each `reason`, how many `reports` were turned away in the last seven days."""

    def rows(self) -> list[dict[str, Any]]:
        """One for each revision."""
        return [dict(vars(revision)) for revision in self.revisions]


@dataclass(frozen=True, kw_only=True)
class Interval:
    estimate: float | None
    stderr: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class Mean:
    """Where it is not `determined`, there is no estimate and the interval is the whole range."""

    estimate: float | None
    low: float
    high: float
    determined: bool
    informative: bool = True
    """If not, the estimate means nothing: go by `low` and `high` alone."""


@dataclass(frozen=True, kw_only=True)
class Smoothed:
    """Biased towards the other keys, in return for less error."""

    degree: float
    weight: float | None
    mean: float | None


@dataclass(frozen=True, kw_only=True)
class Shares:
    """Of each answer, for `three_answer`."""

    low: Interval
    middle: Interval
    high: Interval


@dataclass(frozen=True, kw_only=True)
class Rank:
    """A key's `place` from 1, which may be any from `best` to `worst` unless it is `settled`.

    `low` and `high` bound its frequency even if it was picked because it came top.
    """

    place: int
    best: int
    worst: int
    settled: bool
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class _Figures:
    degree: Interval
    frequency: Interval
    weight: Interval | None
    """None for keys only, as is all that concerns weights."""
    mean: Mean | None
    significant: bool
    smoothed: Smoothed
    shares: Shares | None = None
    weight_informative: bool | None = None
    typical: Mean | None = None
    """None without bands, as are `median` and the number of reports that the two rest on."""
    median: Mean | None = None
    banded_reports: int | None = None
    typical_is_bound: bool | None = None
    """Whether so many amounts lie in the first band that only `typical.high` is known."""


@dataclass(frozen=True, kw_only=True)
class KeyEstimate(_Figures):
    key: str
    reports: int | None = None
    """How many reports could speak about it: fewer for a key that was added later."""
    rank: Rank | None = None


@dataclass(frozen=True, kw_only=True)
class RoundEstimate(_Figures):
    round: str
    reports: int
    provisional: bool | None = None
    cap_changed: bool | None = None
    """Whether a change of the cap may explain the step from the round before."""
    partial: bool = False
    """Whether only the round's early or late reporters were asked the question."""
    heard_from: float | None = None


@dataclass(frozen=True, kw_only=True)
class _Heading:
    effective_epsilon: float
    confidence: float
    mechanism: str
    weight_range: list[float] | None
    max_pairs: int | None
    notes: list[str]
    """What the figures must be read with, such as a cap on pairs or too little data."""
    covers: str | None = None
    """Either "all pairs", or "kept pairs" where a cap cuts off an amount that is not measured."""
    unit: str | None = None
    """What is counted: "participants", or "person-rounds" where rounds are pooled."""
    rounds: list[str] = field(default_factory=list)
    segment: list[str] = field(default_factory=list)
    reveals_key: bool | None = None
    counting: Counting | None = None
    provisional: bool | None = None
    """Whether a chosen round still takes reports, so that its figures may yet move."""
    heard_from: float | None = None
    """The share of the rounds' users who sent a report. None without check-ins."""
    skip_first_spec: bool = False
    question: str | None = None
    """The question that stands in for a key."""
    title: str | None = None
    key_noun: str | None = None
    weight_unit: str | None = None
    weights: bool = True
    banded: bool = False
    kind: str | None = None
    """The question asked: "use", "amount", "choice", "yes-no", "number" or "survey"."""
    period: Period | None = None
    key_count: int | None = None
    wording: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the dashboard and the command line call these figures."""


@dataclass(frozen=True, kw_only=True)
class Estimates(_Heading):
    reports: int
    round: str | None
    reports_needed: int | None
    significant_keys: int
    total: int
    """How many keys match, whatever the `limit`."""
    estimates: list[KeyEstimate] = field(repr=False)

    def rows(self) -> list[dict[str, Any]]:
        """One for each key."""
        return [_flatten(entry, {"key": entry.key}) for entry in self.estimates]


@dataclass(frozen=True, kw_only=True)
class QuestionEstimate(_Figures):
    name: str
    keys: list[str]
    among: str | None
    asked: bool
    """False once it has ended."""
    partial: bool
    """Whether, in a chosen round, only the early or the late reporters were asked."""
    reports: int
    answers: int
    conversion: Mean | None
    """Its share of those for whom `among` holds."""


@dataclass(frozen=True, kw_only=True)
class Questions(_Heading):
    reports: int
    round: str | None
    question_share: float
    questions: list[QuestionEstimate] = field(repr=False)

    def rows(self) -> list[dict[str, Any]]:
        """One for each question."""
        return [_flatten(entry, {"name": entry.name}) for entry in self.questions]


@dataclass(frozen=True, kw_only=True)
class Series(_Heading):
    key: str
    period: Period
    series: list[RoundEstimate] = field(repr=False)
    reports: int | None = None
    round: str | None = None

    def rows(self) -> list[dict[str, Any]]:
        """One for each round, oldest first."""
        return [_flatten(e, {"round": e.round, "reports": e.reports}) for e in self.series]


@dataclass(frozen=True, kw_only=True)
class Graph(_Heading):
    reports: int
    round: str | None
    keys: int
    edges: Interval
    total_weight: Interval | None
    mean_weight: Mean | None
    average_participant_degree: Interval
    average_participant_weight: Interval | None
    average_key_degree: Interval
    average_key_weight: Interval | None
    degree_density: Interval
    weight_density: Interval | None

    def rows(self) -> list[dict[str, Any]]:
        """One for each figure."""
        parts = ("estimate", "stderr", "low", "high")
        return [
            {"figure": name, **{part: _or_nan(getattr(figure, part, None)) for part in parts}}
            for name, figure in vars(self).items()
            if isinstance(figure, Interval | Mean)
        ]


@dataclass(frozen=True, kw_only=True)
class Band:
    low: float
    high: float
    above: Mean
    """The share of holders whose weight is above a random point of the band."""


@dataclass(frozen=True, kw_only=True)
class Quantile(Mean):
    quantile: float


@dataclass(frozen=True, kw_only=True)
class Distribution(_Heading):
    reports: int
    round: str | None
    key: str
    banded_reports: int
    quantiles: list[Quantile]
    bands: list[Band] = field(repr=False)

    def rows(self) -> list[dict[str, Any]]:
        """One for each band."""
        return [_flatten(entry, {}) for entry in self.bands]


@dataclass(frozen=True, kw_only=True)
class Table(_Heading):
    reports: int
    round: str | None
    by: list[str]
    entries: list[dict[str, Any]] = field(repr=False)
    """What the API calls `rows`."""

    def rows(self) -> list[dict[str, Any]]:
        """One for each round, segment and key."""
        return [{name: _or_nan(value) for name, value in row.items()} for row in self.entries]


@dataclass(frozen=True, kw_only=True)
class Difference:
    """`first` minus `second`."""

    estimate: float | None
    low: float
    high: float
    significant: bool
    first: float | None
    second: float | None
    firm: bool | None = None
    """Whether it is significant by a far stricter test too."""


@dataclass(frozen=True, kw_only=True)
class KeyDifference:
    key: str
    frequency: Difference
    mean: Difference | None
    typical: Difference | None = None
    versus_key: str | None = None
    conversion: Difference | None = None
    """For a question that is asked among another."""


@dataclass(frozen=True, kw_only=True)
class Side:
    reports: int
    round: str | None
    rounds: list[str]
    segment: list[str]
    unit: str
    key: str | None
    provisional: bool | None = None
    heard_from: float | None = None
    skip_first_spec: bool = False


@dataclass(frozen=True, kw_only=True)
class Comparison(_Heading):
    reports: int
    round: str | None
    first: Side
    second: Side
    significant_keys: int
    total: int
    differences: list[KeyDifference] = field(repr=False)
    smallest_change: float | None = None
    rounds_needed: int | None = None
    question: str | None = None
    sensitivity: str | None = None
    """In words, how small a difference would have been found."""

    def rows(self) -> list[dict[str, Any]]:
        """One for each key."""
        return [_flatten(entry, {}) for entry in self.differences]


@dataclass(frozen=True, kw_only=True)
class Change:
    """`estimate`, `low` and `high` are of `after` minus `before`."""

    key: str
    figure: str
    """One of "frequency", "mean" and "typical"."""
    since: str
    before: float
    after: float
    estimate: float
    low: float
    high: float
    provisional: bool
    new: bool | None = None
    """Whether it would not have been listed one round earlier."""
    firm: bool | None = None
    """Whether it passes a far stricter test too. If not, it may be chance."""
    back_to_usual: bool | None = None
    """Whether it ends a spike or a dip."""
    gradual: bool | None = None
    """If so, `since` is only about where the slope began."""
    text: str | None = None
    """In words, to follow the key's name."""
    marks: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class QuestionChange(Change):
    question: str
    """Its name, which `key` repeats."""


@dataclass(frozen=True, kw_only=True)
class Changes(_Heading):
    reports: int
    round: str | None
    period: Period
    release: str | None
    changes: list[Change]
    """Only those that stand out: the new ones first, and then the largest."""
    smallest_change: float | None
    rounds_needed: int | None
    sensitivity: str
    """In words, how small a change would have been found."""
    looks: list[dict[str, Any]] = field(repr=False)
    """The rounds `after` that were set against those `before`."""
    headlines: list[str] = field(default_factory=list)
    """What to read first, such as that far fewer people reported."""
    summary: str | None = None
    question_changes: list[QuestionChange] = field(default_factory=list)

    def rows(self) -> list[dict[str, Any]]:
        """One for each change of a key."""
        return [dict(vars(change)) for change in self.changes]


@dataclass(frozen=True, kw_only=True)
class Size:
    size: int
    more_than: Interval
    """The share who hold more than `size` pairs."""


@dataclass(frozen=True, kw_only=True)
class Sizes(_Heading):
    reports: int
    round: str | None
    answers: int
    sizes: list[Size]
    above_cap: Interval | None
    most_lost: Interval | None
    """The most by which the cap lowers any key's frequency."""

    def rows(self) -> list[dict[str, Any]]:
        """One for each size that was asked about."""
        return [_flatten(entry, {}) for entry in self.sizes]


@dataclass(frozen=True, kw_only=True)
class Segments:
    segments: dict[str, list[dict[str, Any]]]
    """For each label, a `value` and its `reports`."""

    def rows(self) -> list[dict[str, Any]]:
        """One for each value of each label."""
        return [{"label": label, **row} for label, rows in self.segments.items() for row in rows]


@dataclass(frozen=True, kw_only=True)
class Round:
    round: str
    reports: int


@dataclass(frozen=True, kw_only=True)
class Rounds:
    period: Period | None
    current: str | None
    rounds: list[Round]
    suggested: str | None = None
    """The last round with enough data."""

    def rows(self) -> list[dict[str, Any]]:
        """One for each round that has reports, oldest first."""
        return [dict(vars(entry)) for entry in self.rounds]


@dataclass(frozen=True, kw_only=True)
class ActiveRound:
    round: str
    round_start: str
    active: int
    new: int
    returned: int
    """Back after at least one round away."""
    reports: int
    heard_from: float
    provisional: bool


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """The devices that were new in a round, and the share of them in use in each later one."""

    round: str
    new: int
    retained: list[float]


@dataclass(frozen=True, kw_only=True)
class Activity:
    period: Period
    notes: list[str]
    rounds: list[ActiveRound]
    distinct: int | None
    """How many different devices were in use in these rounds."""
    retention: list[Cohort]
    provisional_from: str | None
    """The first round whose counts can still grow."""

    def rows(self) -> list[dict[str, Any]]:
        """One for each round that has check-ins, oldest first."""
        return [dict(vars(entry)) for entry in self.rounds]


@dataclass(frozen=True, kw_only=True)
class Privacy:
    mechanism: str
    effective_epsilon: float
    nominal_epsilon: float
    epsilon_key: float | None
    epsilon_weight: float | None
    parameters: dict[str, float]
    matrix: list[list[float]]
    matrix_rows: list[str]
    matrix_columns: list[str]
    max_pairs: int | None
    period: Period | None
    reveals_key: bool
    summary: str
    protected: list[str]
    not_protected: list[str]
    revision: int = 1
    size_question: dict[str, Any] | None = None
    segments: dict[str, list[str]] = field(default_factory=dict)
    questions: dict[str, Any] | None = None
    forgery: dict[str, float] | None = None
    """The `frequency_shift` that a `share` of forged reports can cause at most."""
    per_year: dict[str, float] | None = None
    """The `reports` that a year of use makes, and the `epsilon` that they add up to."""
    notice: list[str] = field(default_factory=list)
    """Paragraphs for an app's privacy page."""

    def rows(self) -> list[dict[str, Any]]:
        """One row, of the fields that hold a single value."""
        return [{name: v for name, v in vars(self).items() if not isinstance(v, list | dict)}]


# Flags that the CSV leaves out, and members that are None where a collection does not have them.
_NO_COLUMN = {"determined", "informative", "weight_informative", "banded_reports"}
_NO_COLUMN |= {"shares", "rank", "typical", "typical_is_bound", "conversion", "median"}


def _or_nan(value: object) -> object:
    return math.nan if value is None else value


def _flatten(record: object, row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    for name, value in vars(record).items():
        if is_dataclass(value):
            _flatten(value, row, f"{prefix}{name}_")
        elif name == "estimate":
            row[prefix.removesuffix("_")] = _or_nan(value)
        elif name not in _NO_COLUMN:
            row[prefix + name] = _or_nan(value)
    return row
