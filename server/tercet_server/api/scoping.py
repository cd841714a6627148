"""Opens the reports that a request asks about."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import Request

from tercet_server.api.access import services_of
from tercet_server.api.requests import StrictQuery
from tercet_server.results.scope import Scope


@contextmanager
def open_scope(
    request: Request, collection_id: str, query: StrictQuery, kind: type[Scope] = Scope
) -> Iterator[Scope]:
    """A route that does not take `round` or `segment` is about all of them."""
    services, asked = services_of(request), vars(query)
    with services.snapshot(collection_id) as snapshot:
        yield kind(
            snapshot,
            asked.get("round", ()),
            asked.get("segment", ()),
            now=services.clock(),
            skip_first_spec=asked.get("skip_first_spec", False),
        )
