"""Opens the reports that a request asks about."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from fastapi import Request

from tercet_core import ParameterError
from tercet_core.specs.rounds import Period, round_at
from tercet_server.api.access import services_of
from tercet_server.api.requests import StrictQuery
from tercet_server.results.scope import Scope, period_of

_EARLIEST, _LATEST = datetime(1970, 1, 5, tzinfo=UTC), datetime(8999, 1, 1, tzinfo=UTC)


@contextmanager
def open_scope(
    request: Request,
    collection_id: str,
    query: StrictQuery,
    kind: type[Scope] = Scope,
    *,
    whole_rounds: bool = False,
) -> Iterator[Scope]:
    """A route that does not take `round` or `segment` is about all of them.

    With a `question`, that is the scope's only key, and `whole_rounds` leaves out partial ones.
    """
    services, asked = services_of(request), vars(query)
    with services.snapshot(collection_id) as snapshot:
        rounds = asked.get("round", ())
        if asked.get("start") or asked.get("end"):
            if rounds:
                raise ParameterError("give either round, or from and to")
            period = period_of(snapshot.collection.terms)
            rounds = [_overlapping(period, asked["start"] or _EARLIEST, asked["end"] or _LATEST)]
        scope = kind(
            snapshot,
            rounds,
            asked.get("segment", ()),
            now=services.clock(),
            skip_first_spec=asked.get("skip_first_spec", False),
        )
        if (question := asked.get("question")) is not None:
            if asked.get("key") not in (None, []):
                raise ParameterError("give either key or question")
            scope = scope.of_question(question, whole_rounds=whole_rounds)
        yield scope


def _overlapping(period: Period, *ends: datetime) -> str:
    start, end = (moment.replace(tzinfo=moment.tzinfo or UTC) for moment in ends)
    if start > end:
        raise ParameterError("from must not be later than to")
    first, last = (round_at(period, min(max(at, _EARLIEST), _LATEST)) for at in (start, end))
    return f"{first}..{last}"
