"""`Analyst` bears what a later release may send."""

import httpx

from tercet_client import Analyst
from tests.support.reports import tuple_reports


def with_news(document):
    """Every object gains a field, and figures that were always there become null."""
    if isinstance(document, list):
        return list(map(with_news, document))
    if not isinstance(document, dict):
        return document
    nulls = dict.fromkeys(document.keys() & {"degree", "smoothed", "segment", "edges"})
    return {name: with_news(value) for name, value in document.items()} | nulls | {"later": {}}


def test_unknown_fields_and_nulls_are_borne(server):
    def answer(request):
        return httpx.Response(200, json=with_news(server.http.get(request.url).json()))

    spec = server.create()
    server.post(spec, tuple_reports(5)).raise_for_status()
    analyst = Analyst(server.url, transport=httpx.MockTransport(answer))
    found = analyst.estimates(spec["id"])
    assert (found.reports, found.segment, found.estimates[0].degree) == (5, None, None)
    assert [row["key"] for row in found.rows()] == ["a", "b", "c"]
    assert analyst.graph(spec["id"]).edges is None
