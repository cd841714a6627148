"""A transport that records every request and can be told to misbehave."""

import asyncio
import json
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import httpx

from tercet_client import AsyncClient, Spec

# Nothing is ever sent here: only mock transports use it.
MOCK_URL = "http://127.0.0.1:9"
KEYS = ["Up", "Heat", "Alien"]
PAIRS = {"Up": 9, "Heat": 7}


def make_spec(id="films", keys=KEYS, **options):
    return Spec.create(id, keys, **{"weight_range": [0, 10], "epsilon": 2, **options})


def problem(status, name, detail="it went wrong", **headers):
    document = {"type": f"urn:tercet:problem:{name}", "status": status, "detail": detail}
    headers = {key.replace("_", "-"): str(value) for key, value in headers.items()}
    return httpx.Response(status, json=document, headers=headers)


def collection_of(request):
    return request.url.path.partition("/v1/collections/")[2].split("/")[0]


def forward(request):
    """Pass a request to the real server that it names."""
    # Plain HTTP on loopback: loading certificates would only cost time.
    with httpx.HTTPTransport(verify=False) as transport:
        response = transport.handle_request(request)
        raw = b"".join(response.stream)
    return httpx.Response(response.status_code, headers=response.headers, content=raw)


class Wire(httpx.MockTransport):
    """`gets` and `posts` hold what the next requests meet: a response, an error or a function."""

    def __init__(self, upstream=forward):
        super().__init__(self._handle)
        self.upstream = upstream
        self.requests = []
        self.gets, self.posts = deque(), deque()
        self.offline = False

    def _handle(self, request):
        self.requests.append(request)
        if self.offline:
            raise httpx.ConnectError("no network")
        script = self.gets if request.method == "GET" else self.posts
        action = script.popleft() if script else self.upstream
        if isinstance(action, Exception):
            raise action
        return action(request) if callable(action) else action

    @property
    def batches(self):
        return [json.loads(r.content) for r in self.requests if r.method == "POST"]


class Liar:
    """A server that hands out any spec it likes, under any id, and acknowledges everything."""

    def __init__(self):
        self.options, self.overrides = {}, {}

    def __call__(self, request):
        if request.method == "POST":
            count = len(json.loads(request.content).get("reports", ["a check-in"]))
            return httpx.Response(200, json={"accepted": count, "duplicates": 0})
        spec = make_spec(collection_of(request), **self.options)
        return httpx.Response(200, content=json.dumps({**spec.to_json(), **self.overrides}))


def run_async(coroutine):
    """In a thread of its own, because after a browser test this one has Playwright's loop."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


class Awaited:
    """An `AsyncClient` behind the calls of a `Client`, so that one test covers both."""

    def __init__(self, *arguments, **options):
        self._client = AsyncClient(*arguments, **options)

    def __getattr__(self, name):
        method = getattr(self._client, name)
        return lambda *arguments, **options: run_async(method(*arguments, **options))
