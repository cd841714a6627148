"""The shapes of what analysts read, for OpenAPI. Tests hold the real responses to them."""

from typing import Literal

from pydantic import BaseModel

from tercet_core.estimation import Covers
from tercet_core.specs.rounds import Period
from tercet_server.api.schemas import Counting
from tercet_server.results.wording import Kind


class Interval(BaseModel):
    estimate: float | None
    stderr: float | None
    low: float | None
    high: float | None


class Mean(BaseModel):
    """Where `determined` is false, `estimate` is null and the interval is the whole range.

    Where `informative` is false, show only what `low` and `high` say.
    """

    estimate: float | None
    low: float
    high: float
    determined: bool
    informative: bool


class Smoothed(BaseModel):
    degree: float
    weight: float | None
    mean: float | None


class Shares(BaseModel):
    low: Interval
    middle: Interval
    high: Interval


class Rank(BaseModel):
    """`low` and `high` bound the frequency, also for a key that was picked because it came top."""

    place: int
    best: int
    worst: int
    settled: bool
    low: float
    high: float


class Figures(BaseModel):
    reports: int
    degree: Interval
    frequency: Interval
    weight: Interval | None
    weight_informative: bool | None
    mean: Mean | None
    typical: Mean | None
    typical_is_bound: bool | None
    median: Mean | None
    banded_reports: int | None
    significant: bool
    smoothed: Smoothed
    shares: Shares | None = None


class KeyEstimate(Figures):
    key: str
    rank: Rank


class Chosen(BaseModel):
    reports: int
    round: str | None
    rounds: list[str]
    segment: list[str]
    unit: Literal["participants", "person-rounds"]
    provisional: bool
    heard_from: float | None
    skip_first_spec: bool


class Wording(BaseModel):
    """For pages and tables. `background` has those of `notes` that explain and do not warn."""

    labels: dict[str, str]
    meanings: dict[str, str]
    background: list[str]


class Heading(Chosen):
    question: str | None
    kind: Kind
    period: Period | None
    key_count: int
    wording: Wording
    title: str | None
    key_noun: str | None
    weight_unit: str | None
    weights: bool
    banded: bool
    effective_epsilon: float
    confidence: float
    mechanism: str
    reveals_key: bool
    weight_range: list[float] | None
    max_pairs: int | None
    covers: Covers
    counting: Counting | None
    notes: list[str]


class Estimates(Heading):
    reports_needed: int | None
    significant_keys: int
    total: int
    estimates: list[KeyEstimate]


class Graph(Heading):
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


class RoundCount(BaseModel):
    round: str
    reports: int


class Rounds(BaseModel):
    period: Period | None
    current: str | None
    suggested: str | None
    rounds: list[RoundCount]


class SeriesPoint(RoundCount, Figures):
    provisional: bool
    cap_changed: bool
    partial: bool
    heard_from: float | None


class Series(Heading):
    key: str
    period: Period
    series: list[SeriesPoint]


class SegmentCount(BaseModel):
    value: str
    reports: int


class Segments(BaseModel):
    segments: dict[str, list[SegmentCount]]


class SizeShare(BaseModel):
    size: int
    more_than: Interval


class Sizes(Heading):
    answers: int
    sizes: list[SizeShare]
    above_cap: Interval | None
    most_lost: Interval | None


class Mechanism(BaseModel):
    name: str
    title: str
    description: str
    needs_cap: bool
    open: bool
    takes_split: bool
    reveals_key: bool


class Mechanisms(BaseModel):
    mechanisms: list[Mechanism]
