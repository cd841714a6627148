"""The shapes of responses, for OpenAPI. Tests hold the real responses to them."""

from typing import Literal

from pydantic import BaseModel

from tercet_core.specs.rounds import Period
from tercet_server.results.wording import Kind
from tercet_server.storage.tokens import Role


class Problem(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    index: int | None = None


class Status(BaseModel):
    status: str


class _SpecFields(BaseModel):
    id: str
    weight_range: list[float]
    mechanism: str
    max_pairs: int | None
    encoding: Literal["tuple", "vector", "tuples", "cell"]
    parameters: dict[str, float]
    effective_epsilon: float
    period: Period | None
    grace_hours: int | None
    retention_days: int | None
    requires_token: bool
    fingerprint: str


class Spec(_SpecFields):
    """A collection's first spec. `keys` is null if the collection is open."""

    keys: list[str] | None
    segments: dict[str, list[str]] = {}
    bands: list[float] | None = None
    weights: bool = True
    requires: list[str] = []


class CreatedSpec(Spec):
    warnings: list[str] = []


class SizeQuestion(BaseModel):
    share: float
    sizes: list[int]
    odds: float


class Question(BaseModel):
    """`among` is the index of an earlier one."""

    name: str
    keys: list[str]
    among: int | None


class Questions(BaseModel):
    share: float
    parameters: dict[str, float]
    list: list[Question]


class _RevisedFields(_SpecFields):
    revision: int
    closed: bool
    size_question: SizeQuestion | None
    segments: dict[str, list[str]]
    bands: list[float] | None
    weights: bool
    questions: Questions | None


class RevisedSpec(_RevisedFields):
    keys: list[str] | None
    requires: list[str]


class ChangedSpec(RevisedSpec):
    warnings: list[str] = []


class CollectionSummary(_RevisedFields):
    """The newest revision's fields, except that `fingerprint` is the first spec's."""

    key_count: int
    reports: int
    open: bool
    auto_cap: bool
    asked_max_pairs: int | None
    question_share: float
    expected_participants: int | None
    retired_segment_values: dict[str, list[str]]
    title: str | None
    key_noun: str | None
    kind: Kind
    key_noun_plural: str | None
    unit: str | None


class Revision(BaseModel):
    revision: int
    fingerprint: str
    mechanism: str
    max_pairs: int | None
    key_count: int
    size_question: SizeQuestion | None
    reports: int


class Counting(BaseModel):
    """`done` and `total` are in comparisons of one report with one key."""

    done: int
    total: int
    keys_waiting: int


class Refused(BaseModel):
    """Reports turned away in the last seven days. One that is sent again counts again."""

    reason: str
    title: str
    reports: int
    last_day: str


class CollectionDetails(CollectionSummary):
    refused: list[Refused]
    revisions: list[Revision]
    counting: Counting | None


class Keys(BaseModel):
    keys: list[str]
    total: int


class CollectionPage(BaseModel):
    collections: list[CollectionSummary]
    total: int
    limit: int
    offset: int


class Receipt(BaseModel):
    accepted: int
    duplicates: int


class Forgery(BaseModel):
    """The most that this share of forged reports can move a frequency."""

    share: float
    frequency_shift: float


class PerYear(BaseModel):
    reports: int
    epsilon: float


class Privacy(BaseModel):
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
    revision: int
    size_question: SizeQuestion | None
    segments: dict[str, list[str]]
    questions: Questions | None
    forgery: Forgery
    summary: str
    protected: list[str]
    not_protected: list[str]
    per_year: PerYear | None
    notice: list[str]


class Caller(BaseModel):
    name: str
    role: Role
    collections: list[str] | None


class Token(Caller):
    id: str
    created_at: str
    revoked: bool


class CreatedToken(Token):
    token: str
    warnings: list[str] = []


class LimitedToken(BaseModel):
    id: str
    name: str
    role: Role


class LimitedTokens(BaseModel):
    tokens: list[LimitedToken]


class Tokens(BaseModel):
    tokens: list[Token]
