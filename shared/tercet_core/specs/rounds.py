"""Rounds: the UTC days, ISO weeks or months in which a collection is answered afresh."""

from datetime import UTC, datetime, timedelta
from typing import Literal

from tercet_core.errors import ParameterError

Period = Literal["day", "week", "month"]
# Names of one period sort in the order of their rounds.
_FORMATS: dict[Period, str] = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m"}
_EXAMPLES: dict[Period, str] = {"day": "2030-01-31", "week": "2030-W05", "month": "2030-01"}
PERIODS = tuple(_FORMATS)
ROUNDS_IN_A_YEAR: dict[Period, int] = {"day": 365, "week": 52, "month": 12}
# A check-in's `age` and `away` stop here, which means "that many rounds or more".
OLDEST_AGE: dict[Period, int] = {"day": 31, "week": 13, "month": 13}
CLOCK_SKEW = timedelta(hours=1)


def lateness_allowed(grace_hours: int) -> timedelta:
    """How long after its end a round takes reports.

    Even without any grace, a clock that is a little slow must not lose its report.
    """
    return max(timedelta(hours=grace_hours), CLOCK_SKEW)


def round_at(period: Period, moment: datetime) -> str:
    return moment.astimezone(UTC).strftime(_FORMATS[period])


def round_span(period: Period, name: str) -> tuple[datetime, datetime]:
    """When the named round starts and when the next one does."""
    try:
        start = datetime.strptime(f"{name} 1", f"{_FORMATS[period]} %u").replace(tzinfo=UTC)
        if period == "month":
            end = (start + timedelta(days=31)).replace(day=1)
        else:
            end = start + timedelta(days=7 if period == "week" else 1)
        # strptime also takes unpadded numbers, which would give one round two names.
        if round_at(period, start) == name and 1969 <= start.year < 9000:
            return start, end
    except (ValueError, OverflowError):
        pass
    raise ParameterError(f"round must name a {period}, such as {_EXAMPLES[period]}")
