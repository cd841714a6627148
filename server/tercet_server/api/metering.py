"""Reading a batch within its sender's rate limit."""

from types import TracebackType
from typing import Self

from starlette.requests import Request

from tercet_core import TercetError
from tercet_server.api.access import services_of
from tercet_server.api.body import check_batch_size, read_body
from tercet_server.problems import Reason, Refusal
from tercet_server.rate_limit import RateLimit
from tercet_server.storage.database import DatabaseUnavailable

_UNLIMITED = RateLimit(0)
# At this price the largest body costs about as much as the largest batch.
_BLOCK_BYTES, _REPORTS_PER_BLOCK = 4096, 10


class Meter:
    """Charges a batch by its reports or, if it is refused inside the block, by its bytes."""

    def __init__(self, request: Request, *, exempt: bool) -> None:
        self._request = request
        self._limit = _UNLIMITED if exempt else services_of(request).rate_limit
        self._address = request.client.host if request.client else ""
        self._body = bytearray()
        self._reports = self._paid = 0

    def __enter__(self) -> Self:
        self._limit.check(self._address, 1)
        return self

    async def read(self, limit: int) -> bytearray:
        check_batch_size(await read_body(self._request, limit, self._body))
        return self._body

    def take(self, reports: int) -> None:
        self._reports = max(1, reports)
        self._request.scope["reports"] = reports  # For the count of refusals.
        self._limit.take(self._address, self._reports)
        self._paid = self._reports

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        reason = error.reason if isinstance(error, Refusal) else None
        our_fault = isinstance(error, DatabaseUnavailable) or reason is Reason.OVERLOADED
        if our_fault or not isinstance(error, TercetError):
            return
        price = len(self._body) // _BLOCK_BYTES * _REPORTS_PER_BLOCK
        # Junk is never free, but a small batch that the limit itself turns away is.
        least = 0 if self._reports else 1
        self._limit.charge(self._address, max(price - self._paid, least))
        if reason is Reason.RATE_LIMITED:
            self._limit.check(self._address, self._reports)  # With the longer Retry-After.
