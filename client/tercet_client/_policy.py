"""Which specs a participant agrees to answer, and when an answer would be wasted."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import NamedTuple
from weakref import WeakSet

from tercet_client._errors import RefusedError, SpecError
from tercet_client._http import one_line
from tercet_client._schedules import is_shorter
from tercet_client._time import span_at
from tercet_core import ParameterError, Spec, checks
from tercet_core.limits import MIN_EPSILON
from tercet_core.specs.rounds import PERIODS, Period, round_at

# A report that is this early waits in the outbox. An earlier one says more about the clock.
_EARLIEST = timedelta(hours=24)
# A `Spec` does not say whether its collection is closed, and an app may hand one back to `submit`.
_closed_specs: WeakSet[Spec] = WeakSet()


class Offer(NamedTuple):
    """A spec, and what its server said with it."""

    spec: Spec
    closed: bool = False
    server_time: datetime | None = None
    is_saved: bool = False
    """Whether it is the device's own copy, since the server could not be asked."""
    linking_headers: tuple[str, ...] = ()

    def closure(self) -> RefusedError:
        closed = f"the collection {self.spec.id!r} is closed, so no report was made"
        return RefusedError(closed, status=409, problem="collection-closed")

    def obstacle(self, moment: datetime) -> RefusedError | None:
        """The refusal that a report for this moment's round would meet, if that is known."""
        spec, actual = self.spec, self.server_time
        if self.closed:
            return self.closure()
        if actual is None or spec.period is None:
            return None
        early = actual < span_at(spec.period, moment)[0] - _EARLIEST
        if not early and actual < deadline(spec, spec.period, moment):
            return None
        return RefusedError(
            f"this device's clock is wrong: the server's says {actual:%Y-%m-%d %H:%M} UTC, when "
            f"a report for {round_at(spec.period, moment)} cannot count, so none was made",
            status=409,
            problem="round-not-open" if early else "round-closed",
            code="clock-wrong",
        )


def deadline(spec: Spec, period: Period, moment: datetime) -> datetime:
    """When this moment's round stops taking reports."""
    return span_at(period, moment)[1] + spec.lateness


class Policy:
    def __init__(
        self, max_epsilon: float, shortest_period: Period | None, allow_revealed_key: bool
    ) -> None:
        try:
            self.max_epsilon = checks.number("max_epsilon", max_epsilon, MIN_EPSILON, 1e300)
        except ParameterError:
            raise ParameterError(
                f"max_epsilon must be a finite number of at least {MIN_EPSILON:g}"
            ) from None
        if shortest_period not in (None, *PERIODS):
            raise ParameterError(f"shortest_period must be one of {', '.join(PERIODS)}")
        self._shortest_period = shortest_period
        self._allow_revealed_key = allow_revealed_key

    def accept(self, offer: Offer) -> Offer:
        """The offer, if it asks for no more than the caller allows."""
        spec = offer.spec
        if spec.epsilon > self.max_epsilon:
            raise SpecError(
                f"the collection {spec.id!r} spends epsilon {spec.epsilon:.14g}, "
                f"above max_epsilon {self.max_epsilon:.14g}"
            )
        if is_shorter(spec.period, self._shortest_period):
            raise SpecError(
                f"the collection {spec.id!r} has a round each {spec.period}, "
                f"and shortest_period is {self._shortest_period!r}"
            )
        if spec.reveals_key and not self._allow_revealed_key:
            raise SpecError(
                f"the collection {spec.id!r} uses {spec.mechanism.name}, which sends a key in "
                "the clear; allow_revealed_key=True agrees to that"
            )
        return offer


def read_offer(given: object, collection: str | None = None) -> Offer:
    """From a `Spec` or its JSON."""
    spec = given if isinstance(given, Spec) else read_spec(given, collection)
    closed = given.get("closed", False) if isinstance(given, Mapping) else False
    if not isinstance(closed, bool):
        raise SpecError(f"the spec of {spec.id!r} is refused: closed must be true or false")
    if closed:
        _closed_specs.add(spec)
    return Offer(spec, spec in _closed_specs)


def read_spec(document: object, collection: str | None) -> Spec:
    """An untrusted spec, which must be that of `collection` if one was asked for."""
    subject = "the spec" if collection is None else f"the spec of {collection!r}"
    try:
        spec = Spec.from_json(dict(document) if isinstance(document, Mapping) else document)
    except ParameterError as error:
        raise SpecError(f"{subject} is refused: {one_line(str(error))}") from None
    if collection not in (None, spec.id):
        raise SpecError(f"{subject} is refused: it describes {spec.id!r}")
    return spec
