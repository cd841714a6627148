"""The query strings of the routes that analysts read."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from tercet_core import ParameterError, limits
from tercet_server.api.requests import Offset, StrictQuery

Confidence = Annotated[float, Field(ge=0.5, le=0.999999)]
Keys = Annotated[list[str], Field(description="Only these keys; may be repeated")]
Rounds = Annotated[
    list[str],
    Field(max_length=1000, description="A round, FIRST..LAST, latest or last:4; may be repeated"),
]
Segments = Annotated[
    list[str], Field(max_length=limits.MAX_SEGMENTS, description="LABEL:VALUE; may be repeated")
]
_MOMENT = "A date, a time in ISO 8601, or milliseconds since 1970"


class RoundsQuery(StrictQuery):
    segment: Segments = Field([])


class SegmentsQuery(StrictQuery):
    round: Rounds = Field([])


class ScopeQuery(RoundsQuery, SegmentsQuery):
    pass


class DatesQuery(StrictQuery):
    """In place of `round`: the rounds that overlap a range of time, as Grafana sends it."""

    start: datetime | None = Field(None, alias="from", description=_MOMENT)
    end: datetime | None = Field(None, alias="to", description=_MOMENT)


class CsvQuery(StrictQuery):
    format: Literal["json", "csv"] = "json"
    bom: bool = Field(False, description="Start the CSV with the mark that tells Excel it is UTF-8")


class QuestionQuery(StrictQuery):
    question: str | None = Field(None, description="A question's name, in place of `key`")


class FiguresQuery(ScopeQuery):
    confidence: Confidence = 0.95
    skip_first_spec: bool = Field(False, description="Leave out devices that keep to revision 1")


class KeysPageQuery(FiguresQuery):
    key: Keys = Field([])
    search: str | None = Field(None, description="Only keys that contain this, in any case")
    significant: bool | None = None
    limit: Offset | None = None
    offset: Offset = 0


class EstimatesQuery(KeysPageQuery, CsvQuery, QuestionQuery):
    sort: str | None = Field(
        None, pattern="^-?(key|rank|degree|frequency|weight|mean|typical|median)$"
    )


class OneKeyQuery(FiguresQuery, QuestionQuery):
    key: str | None = None

    @property
    def name(self) -> str:
        """Of the key, or of the question that stands in for one."""
        name = self.question if self.key is None else self.key
        if name is None:
            raise ParameterError("key is required, or else question")
        return name


class SeriesQuery(OneKeyQuery):
    limit: int | None = Field(
        None, ge=1, le=1000, description="How many of the latest rounds; 60 if none is named"
    )
