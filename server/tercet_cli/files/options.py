"""What a user can state about a file, in place of detection."""

from dataclasses import dataclass
from enum import StrEnum

from tercet_cli.files.messages import FileError
from tercet_cli.files.names import Role
from tercet_core.specs.rounds import Period


class Layout(StrEnum):
    LONG = "long"
    """A row per pair."""
    WIDE = "wide"
    """A row per participant and a column per key."""
    TRANSPOSED = "transposed"
    """A row per key and a column per participant."""


class Repeats(StrEnum):
    LAST = "last"
    SUM = "sum"
    MEAN = "mean"
    MAX = "max"
    COUNT = "count"


_MEANINGLESS = {
    Layout.WIDE: ("key_column", "weight_column"),
    Layout.TRANSPOSED: (
        *("participant_column", "no_participant_id", "weight_column"),
        *("time_column", "segment_column"),
    ),
}


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command-line flag of that name; `None` leaves it to detection.

    A column is given by its name, in any case, or by its number from 1.
    """

    participant_column: str | None = None
    no_participant_id: bool = False
    key_column: str | None = None
    weight_column: str | None = None
    ignore_column: tuple[str, ...] = ()
    keep_column: tuple[str, ...] = ()
    time_column: str | None = None
    period: Period | None = None
    segment_column: tuple[str, ...] = ()
    layout: Layout | None = None
    missing: tuple[str, ...] = ()
    label: tuple[str, ...] = ()
    repeats: Repeats | None = None
    header: bool | None = None
    header_rows: int | None = None
    skip_lines: int | None = None
    delimiter: str | None = None
    no_quotes: bool = False
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    zip_member: str | None = None

    def __post_init__(self) -> None:
        if self.no_participant_id and self.participant_column is not None:
            raise FileError("--participant-column and --no-participant-id exclude each other")
        if self.layout and (misfit := self.misfit(self.layout)):
            raise FileError(f"{misfit} does not apply to a {self.layout} table")
        if self.counts_rows and self.weight_column is not None:
            raise FileError("--weight-column and --repeats count exclude each other")
        if self.period and self.time_column is None:
            raise FileError("--period needs --time-column, to tell each row's round")
        for flag, count in (("--skip-lines", self.skip_lines), ("--header-rows", self.header_rows)):
            if count is not None and count < 0:
                raise FileError(f"{flag} cannot be negative")
        if self.header_rows is not None:
            if self.header not in (None, self.header_rows > 0):
                raise FileError("--header-rows contradicts --header or --no-header")
            object.__setattr__(self, "header", self.header_rows > 0)

    @property
    def columns(self) -> list[str]:
        """Every column that an option refers to."""
        single = (self.participant_column, self.key_column, self.weight_column, self.time_column)
        return [*filter(None, single), *self.ignore_column, *self.keep_column, *self.segment_column]

    @property
    def counts_rows(self) -> bool:
        return self.repeats == Repeats.COUNT

    @property
    def is_log(self) -> bool:
        return self.repeats in (Repeats.COUNT, Repeats.SUM)

    @property
    def roles(self) -> list[Role]:
        """Those that a long table needs a column for."""
        waived = {Role.PARTICIPANT: self.no_participant_id, Role.WEIGHT: self.counts_rows}
        return [role for role in Role if not waived.get(role)]

    def misfit(self, layout: Layout) -> str | None:
        """A flag that was given, and has no meaning in this layout."""
        if self.counts_rows and layout != Layout.LONG:
            return "--repeats count"
        fields = _MEANINGLESS.get(layout, ())
        return next((f"--{f.replace('_', '-')}" for f in fields if getattr(self, f)), None)


DETECT = ReadOptions()
