"""Any route of a server's API, for scripts that create and change collections."""

from collections.abc import Iterator, Mapping
from typing import Any

import httpx

from tercet_client._errors import RequestError
from tercet_client._http import Api, HoldsApi, not_tercet, read_json

# Deleting a large collection, or estimating a wide one, takes a while.
_TIMEOUT = httpx.Timeout(600, connect=30)


class Remote(HoldsApi):
    """Nothing is retried here, and no redirect is followed."""

    def __init__(
        self, url: str, *, token: str | None = None, transport: httpx.BaseTransport | None = None
    ) -> None:
        self._api = Api(url, token, transport=transport)
        self.url = self._api.url
        self._tagged: dict[str, tuple[str, dict[str, Any]]] = {}

    def call(
        self, method: str, path: str, body: object = None, query: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """The JSON object that the server answers with. A None in `query` is left out."""
        request = self._request(method, path, body, query)
        # A replay asks for the spec before each batch, and a spec can run to megabytes.
        is_plain_get = method == "GET" and not query
        if known := is_plain_get and self._tagged.get(path):
            request.headers["If-None-Match"] = known[0]
        try:
            response = self._api.send(request)
        except RequestError as error:
            if known and error.status == 304:
                return known[1]
            raise
        document = {} if response.status_code == 204 else read_json(response)
        if not isinstance(document, dict):
            raise not_tercet(response)
        if is_plain_get and "ETag" in response.headers:
            self._tagged[path] = response.headers["ETag"], document
        return document

    def stream(self, path: str, **query: object) -> Iterator[bytes]:
        """An answer too large to hold, piece by piece."""
        return self._api.stream(self._request("GET", path, None, query))

    def _request(
        self, method: str, path: str, body: object, query: Mapping[str, Any] | None
    ) -> httpx.Request:
        request = self._api.build(method, path, body, query)
        request.extensions["timeout"] = _TIMEOUT.as_dict()
        return request
