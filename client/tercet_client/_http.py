"""One HTTP request, and what its answer means.

A request returns a 2xx response, read whole. Anything else raises, with a one-line message:
`UnavailableError` where a later try may work, else `RefusedError`. Nothing is retried here, no
redirect is followed and no cookie is sent.
"""

import json as jsonlib
import re
import ssl
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any, Generic, Self, TypeVar

import httpx

from tercet_client import _headers, _time
from tercet_client._address import normalise_url
from tercet_client._environment import open_client
from tercet_client._errors import RefusedError, RequestError, UnavailableError
from tercet_core import ParameterError, checks

DEFAULT_TIMEOUT = 30.0
SMALL_BODY = 1 << 16
_PROBLEM = re.compile(r"urn:tercet:problem:([a-z-]{1,64})")
_TRANSIENT = (408, 425, 429)

_Client = TypeVar("_Client", httpx.Client, httpx.AsyncClient)


class TooLargeError(UnavailableError):
    """A response outgrew the bytes allowed for it."""


class _Endpoint(Generic[_Client]):
    """All that does not depend on whether a call blocks."""

    _kind: Callable[..., _Client]
    _opened: _Client | None = None

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        transport: httpx.BaseTransport | httpx.AsyncBaseTransport | None = None,
        keep_alive: bool = True,
        unlinkable: bool = False,
        clock: _time.Clock | None = None,
    ) -> None:
        self.url = normalise_url(url)
        self._clock = clock or _time.Clock()
        self._headers = {"User-Agent": "tercet-client", "Accept-Encoding": "gzip"}
        if token is not None and token != "":
            if not isinstance(token, str) or not re.fullmatch(r"[ -~]+", token.strip()):
                raise ParameterError("a token must be one line of printable ASCII")
            self._headers["Authorization"] = f"Bearer {token.strip()}"
        self._options: dict[str, Any] = {
            "timeout": checks.number("timeout", timeout, 0.001, 86_400),
            "limits": httpx.Limits(max_keepalive_connections=4 if keep_alive else 0),
            "transport": transport,
        }
        if unlinkable:
            self._options["event_hooks"] = _headers.hooks(
                is_async=isinstance(self, AsyncApi), has_transport=transport is not None
            )

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_opened": None}

    @property
    def _client(self) -> _Client:
        """Made on first use, so that a bad setting on this machine fails only the request."""
        if self._opened is None:
            self._opened = open_client(self._kind, self.url, self._options)
        return self._opened

    def build(
        self, method: str, path: str, json: object = None, params: Mapping[str, Any] | None = None
    ) -> httpx.Request:
        """A request with none of httpx's cookies. `json` may be bytes, already encoded."""
        headers, content = dict(self._headers), None
        if json is not None:
            headers["Content-Type"] = "application/json"
            content = json if isinstance(json, bytes) else encode_json(json)
        given = {name: value for name, value in (params or {}).items() if value is not None}
        try:
            return httpx.Request(
                method, self.url + path, params=given or None, headers=headers, content=content
            )
        except (httpx.InvalidURL, UnicodeError) as error:
            raise ParameterError(f"the request does not fit in a URL: {error}") from None

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except (httpx.RequestError, httpx.InvalidURL, OSError) as error:
            code = _code_of(error)
            said = one_line(str(error)) or type(error).__name__
            cause = "timed out" if code == "timeout" else said
            raise UnavailableError(f"cannot reach {self.url}: {cause}", code=code) from error


class Api(_Endpoint[httpx.Client]):
    _kind = httpx.Client

    def request(
        self, method: str, path: str, json: object = None, params: Mapping[str, Any] | None = None
    ) -> httpx.Response:
        """Parameters that are None are left out."""
        return self.send(self.build(method, path, json, params))

    def send(self, request: httpx.Request, max_bytes: int | None = None) -> httpx.Response:
        with self._reaching(), closing(self._client.send(request, stream=True)) as response:
            return self._read(response, max_bytes)

    def stream(self, request: httpx.Request) -> Iterator[bytes]:
        """The body of a success, piece by piece."""
        with self._reaching(), closing(self._client.send(request, stream=True)) as response:
            if not response.is_success:
                self._read(response, None)  # Raises the error that the answer describes.
            yield from response.iter_bytes()

    def _read(self, response: httpx.Response, max_bytes: int | None) -> httpx.Response:
        body = _Body(response, max_bytes)
        for chunk in response.iter_bytes():
            if not body.add(chunk):
                break
        return body.finish(self._clock.now())

    def close(self) -> None:
        if self._opened is not None:
            self._opened.close()


class HoldsApi:
    """Closes its `Api`, directly or at the end of a `with` block."""

    _api: Api

    def close(self) -> None:
        self._api.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncApi(_Endpoint[httpx.AsyncClient]):
    _kind = httpx.AsyncClient

    async def send(self, request: httpx.Request, max_bytes: int | None = None) -> httpx.Response:
        with self._reaching():
            response = await self._client.send(request, stream=True)
            try:
                body = _Body(response, max_bytes)
                async for chunk in response.aiter_bytes():
                    if not body.add(chunk):
                        break
            finally:
                await response.aclose()
        return body.finish(self._clock.now())

    async def aclose(self) -> None:
        if self._opened is not None:
            await self._opened.aclose()


class _Body:
    """Gathers a response's bytes up to a limit, then turns the response into a result."""

    def __init__(self, response: httpx.Response, max_bytes: int | None) -> None:
        # Layers of compression would let one small chunk fill the memory before it is counted.
        if "," in response.headers.get("Content-Encoding", ""):
            raise httpx.DecodingError("the response is compressed more than once")
        self._response = response
        self._limit = max_bytes if response.is_success else SMALL_BODY
        self._bytes = bytearray()

    def add(self, chunk: bytes) -> bool:
        """Whether there is room for more."""
        self._bytes += chunk
        return self._fits()

    def _fits(self) -> bool:
        return self._limit is None or len(self._bytes) <= self._limit

    def finish(self, now: datetime) -> httpx.Response:
        response = self._response
        if not response.is_success:
            raise _failure(response, self._bytes if self._fits() else b"", now)
        if not self._fits():
            raise TooLargeError(
                f"the response is larger than {self._limit:,} bytes", status=response.status_code
            )
        headers = response.headers.copy()
        for name in ("Content-Encoding", "Content-Length"):
            headers.pop(name, None)
        return httpx.Response(
            response.status_code,
            headers=headers,
            content=bytes(self._bytes),
            request=response.request,
        )


def encode_json(document: object) -> bytes:
    try:
        return jsonlib.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    except ValueError:
        raise ParameterError("a number must be finite, not NaN or infinity") from None


def read_json(response: httpx.Response) -> Any:
    try:
        return jsonlib.loads(response.content)
    except (ValueError, RecursionError):
        raise not_tercet(response) from None


def not_tercet(response: httpx.Response) -> UnavailableError:
    """For a success that some other server made up, as a network's sign-in page does."""
    return UnavailableError(
        f"the answer from {response.url} is not a Tercet server's; check the URL and the network",
        status=response.status_code,
    )


def one_line(text: str) -> str:
    """A stranger's text, made safe for a terminal or a log."""
    printable = "".join(c if c.isprintable() else " " for c in text[:500])
    return " ".join(printable.split())


def is_rejection(status: int | None) -> bool:
    """Whether the status says that the same request would fail again."""
    return status is not None and 400 <= status < 500 and status not in _TRANSIENT


def server_time(response: httpx.Response) -> datetime | None:
    """A cache keeps the `Date` of the answer that it stored, and says in `Age` how long ago."""
    moment = _date(response.headers.get("Date", ""))
    age = response.headers.get("Age", "")
    if moment and re.fullmatch("[0-9]{1,9}", age):
        return moment + timedelta(seconds=int(age))
    return moment


def _code_of(error: BaseException) -> str:
    if isinstance(error, httpx.TimeoutException):
        return "timeout"
    if isinstance(error, ssl.SSLCertVerificationError):
        return "certificate"
    cause = error.__cause__ or error.__context__
    return "unreachable" if cause is None else _code_of(cause)


def _failure(response: httpx.Response, body: bytes | bytearray, now: datetime) -> RequestError:
    status = response.status_code
    try:
        document = jsonlib.loads(body)
    except (ValueError, RecursionError):
        document = None
    fields = document if isinstance(document, dict) else {}
    named = _PROBLEM.fullmatch(str(fields.get("type")))
    problem = named[1] if named else None
    if status < 400:
        target = one_line(response.headers.get("Location", "another address"))
        detail = f"{response.url} redirects to {target}, and redirects are not followed"
    elif isinstance(fields.get("detail"), str):
        detail = one_line(fields["detail"])
    else:
        detail = f"{response.url} answered {httpx.codes.get_reason_phrase(status) or 'an error'}"
    message = f"{detail} (HTTP {status})"
    if is_rejection(status):
        return RefusedError(message, status=status, problem=problem)
    return UnavailableError(
        message,
        status=status,
        problem=problem,
        # That is how most sign-in pages of networks answer, so it must not cost a report.
        code="redirect" if status < 400 else None,
        retry_after=_retry_after(response.headers.get("Retry-After", ""), now),
    )


def _retry_after(header: str, now: datetime) -> float | None:
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", header):
        seconds = float(header)
    elif moment := _date(header):
        seconds = (moment - now).total_seconds()
    else:
        return None
    return min(max(seconds, 0.0), _time.LONGEST_WAIT)


def _date(header: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(header)
        moment = moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
    # A later year would leave no room to add to it.
    return moment if moment.year < 9000 else None
