"""The analyst's client."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import httpx

from tercet_client._address import collection_path
from tercet_client._http import Api, HoldsApi, not_tercet, read_json
from tercet_client._loading import load
from tercet_client._policy import read_spec
from tercet_client.analysis import (
    Activity,
    Changes,
    Collection,
    Comparison,
    Distribution,
    Estimates,
    Graph,
    Privacy,
    Questions,
    Rounds,
    Segments,
    Series,
    Sizes,
    Summary,
    Table,
)
from tercet_core import ParameterError, Spec, checks
from tercet_core.specs.segments import OTHER

_PAGE_SIZE = 1000
_Names = str | Iterable[str] | None
_Segment = Mapping[str, str | Iterable[str]] | _Names
_Revision = int | Literal["current"] | None


@dataclass(frozen=True)
class _Page:
    collections: list[Collection]
    total: int


class Analyst(HoldsApi):
    """Reads a server's results, with an analyst or admin token. It keeps no state.

    `round` is a name, a range such as "2030-W01..2030-W04", "latest", "last:4" or a list of
    those; with none, all rounds are pooled. `segment` is like {"platform": "ios"}, or
    {"platform": ["ios", "web"]}.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        timeout: float = 60.0,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        # A notebook seldom closes its client, and an idle connection would go stale in it.
        self._api = Api(url, token, timeout=timeout, transport=transport, keep_alive=False)

    def collections(self) -> list[Collection]:
        """All that the token may see, by id. `pandas.DataFrame` takes the list as it is."""
        found: dict[str, Collection] = {}
        offset = 0
        while True:
            params = {"limit": _PAGE_SIZE, "offset": offset}
            page = load(_Page, self._api.request("GET", "/v1/collections", params=params))
            # A collection created meanwhile pushes another onto two pages.
            found |= {collection.id: collection for collection in page.collections}
            offset += len(page.collections)
            if not page.collections or offset >= page.total:
                return list(found.values())

    def summary(self, collection: str) -> Summary:
        """A collection as it stands, with its revisions."""
        return load(Summary, self._get(collection, "summary"))

    def spec(self, collection: str, *, revision: _Revision = None) -> Spec:
        """The first spec or a later one, with its ε computed here and not taken on trust."""
        below: tuple[str, ...] = ()
        if revision == "current":
            below = ("current",)
        elif revision is not None:
            below = ("revisions", str(checks.integer("revision", revision, 1, 2**31 - 1)))
        return read_spec(read_json(self._get(collection, *below)), collection)

    def estimates(
        self,
        collection: str,
        *,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
        keys: Iterable[str] | None = None,
        search: str | None = None,
        significant: bool | None = None,
        sort: str | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> Estimates:
        """Figures for each key, in the collection's order.

        `sort` is rank, key or a figure such as degree or typical, with a leading - to reverse it.
        """
        response = self._get(
            collection,
            "estimates",
            **_scope(round, segment),
            **_figures(confidence, skip_first_spec),
            key=_listed("keys", keys),
            search=search,
            significant=significant,
            sort=sort,
            limit=limit,
            offset=offset,
        )
        return load(Estimates, response)

    def questions(
        self,
        collection: str,
        *,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
    ) -> Questions:
        """The answers to each question, with its conversion."""
        query = _scope(round, segment) | _figures(confidence, skip_first_spec)
        return load(Questions, self._get(collection, "questions", **query))

    def compare(
        self,
        collection: str,
        *,
        round: _Names = None,
        segment: _Segment = None,
        key: str | None = None,
        question: str | None = None,
        versus_round: _Names = None,
        versus_segment: _Segment = None,
        versus_key: str | None = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
        search: str | None = None,
        significant: bool | None = None,
        sort: str | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> Comparison:
        """The first side minus the second, which is the same but for the `versus_` arguments.

        `sort` is evidence (the clearest first), key or a figure; a leading - reverses it.
        """
        response = self._get(
            collection,
            "compare",
            **_scope(round, segment),
            **_scope(versus_round, versus_segment, "versus_"),
            key=key,
            question=question,
            versus_key=versus_key,
            **_figures(confidence, skip_first_spec),
            search=search,
            significant=significant,
            sort=sort,
            limit=limit,
            offset=offset,
        )
        return load(Comparison, response)

    def changes(
        self,
        collection: str,
        *,
        release: str | None = None,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
    ) -> Changes:
        """What changed over the latest rounds, or from the round `release` on."""
        query = _scope(round, segment) | _figures(confidence, skip_first_spec)
        return load(Changes, self._get(collection, "changes", **query, release=release))

    def activity(
        self, collection: str, *, round: _Names = None, segment: _Segment = None
    ) -> Activity:
        """Active, new and returned devices, and retention. The app must turn on `check_in`."""
        return load(Activity, self._get(collection, "activity", **_scope(round, segment)))

    def graph(
        self,
        collection: str,
        *,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
    ) -> Graph:
        """Totals and averages over all keys."""
        query = _scope(round, segment) | _figures(confidence, skip_first_spec)
        return load(Graph, self._get(collection, "graph", **query))

    def sizes(
        self,
        collection: str,
        *,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
    ) -> Sizes:
        """How many pairs participants hold, where the collection asks them."""
        query = _scope(round, segment) | _figures(confidence, skip_first_spec)
        return load(Sizes, self._get(collection, "sizes", **query))

    def privacy(self, collection: str, *, revision: _Revision = None) -> Privacy:
        """The guarantee, as the server states it, with the first or a later spec's mechanism."""
        return load(Privacy, self._get(collection, "privacy", revision=revision))

    def rounds(self, collection: str, *, segment: _Segment = None) -> Rounds:
        return load(Rounds, self._get(collection, "rounds", **_scope(None, segment)))

    def segments(self, collection: str, *, round: _Names = None) -> Segments:
        """How many reports each label's values have."""
        return load(Segments, self._get(collection, "segments", **_scope(round, None)))

    def series(
        self,
        collection: str,
        key: str | None = None,
        *,
        question: str | None = None,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
        limit: int = 1000,
    ) -> Series:
        """One key's or question's figures in each of the latest `limit` rounds."""
        query: dict[str, object] = {"key": key, "question": question, "limit": limit}
        query |= _figures(confidence, skip_first_spec)
        return load(Series, self._get(collection, "series", **query, **_scope(round, segment)))

    def distribution(
        self,
        collection: str,
        key: str | None = None,
        *,
        question: str | None = None,
        quantiles: Iterable[float] | None = None,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
    ) -> Distribution:
        """One key's quantiles, and its holders band by band. The collection needs bands."""
        response = self._get(
            collection,
            "distribution",
            **_scope(round, segment),
            **_figures(confidence, skip_first_spec),
            key=key,
            question=question,
            quantile=None if quantiles is None else list(quantiles),
        )
        return load(Distribution, response)

    def table(
        self,
        collection: str,
        *,
        by: _Names = None,
        keys: _Names = None,
        question: str | None = None,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
    ) -> Table:
        """Figures for each round and key, and for each value of the labels in `by`."""
        response = self._get(
            collection,
            "table",
            **_scope(round, segment),
            **_figures(confidence, skip_first_spec),
            by=_listed("by", by),
            question=question,
            key=_listed("keys", keys),
        )
        return load(Table, response, entries="rows")

    def export_csv(
        self,
        collection: str,
        path: str | os.PathLike[str],
        *,
        round: _Names = None,
        segment: _Segment = None,
        confidence: float = 0.95,
        skip_first_spec: bool = False,
    ) -> None:
        """Write every key's estimates to a file that is safe to open in a spreadsheet."""
        response = self._get(
            collection,
            "estimates",
            **_scope(round, segment),
            **_figures(confidence, skip_first_spec),
            format="csv",
        )
        if not response.headers.get("Content-Type", "").startswith("text/csv"):
            raise not_tercet(response)
        Path(path).write_bytes(response.content)

    def _get(self, collection: str, *below: str, **params: Any) -> httpx.Response:
        return self._api.request("GET", collection_path(collection, *below), params=params)


def _scope(round: _Names, segment: _Segment, prefix: str = "") -> dict[str, list[str] | None]:
    if isinstance(segment, Mapping):
        segment = [
            f"{label}:{value}"
            for label, values in segment.items()
            for value in _listed("segment", values) or [OTHER]
        ] or None
    return {
        f"{prefix}round": _listed("round", round),
        f"{prefix}segment": _listed("segment", segment),
    }


def _figures(confidence: float, skip_first_spec: bool) -> dict[str, object]:
    # An older server would refuse the second, so it is sent only when it is needed.
    return {"confidence": confidence, "skip_first_spec": skip_first_spec or None}


def _listed(name: str, given: _Names) -> list[str] | None:
    if given is None:
        return None
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    # The server would take an empty list to mean all of them.
    if not names:
        raise ParameterError(f"{name} must not be an empty list; None means all")
    return names
