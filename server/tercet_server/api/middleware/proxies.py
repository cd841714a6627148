"""Finds a client's address behind the operator's proxies."""

import ipaddress
import re
from functools import lru_cache

from starlette.types import ASGIApp, Receive, Scope, Send

_WITH_PORT = re.compile(r"(\[.*\]|[^:]*):\d+")
_MOST_HOPS = 16


class ForwardedAddress:
    """Each proxy appends the address that it saw, so X-Forwarded-For is read from its end.

    `*` trusts whoever connects, and no hop before it. Trusting every hop would believe the start
    of the header, which the client writes.
    """

    def __init__(self, app: ASGIApp, trusted: list[str]) -> None:
        self._app = app
        self._any_peer = "*" in trusted
        self._networks = [ipaddress.ip_network(item) for item in trusted if item != "*"]
        self._is_proxy = lru_cache(maxsize=4096)(self._in_networks)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        peer = scope.get("client")
        if peer and (self._any_peer or self._is_proxy(peer[0])):
            values = [value for name, value in scope["headers"] if name == b"x-forwarded-for"]
            last_first = b",".join(values).split(b",")[::-1][:_MOST_HOPS]
            if hops := [_host(hop) for hop in last_first if hop]:
                outsiders = (hop for hop in hops if not self._is_proxy(hop))
                scope["client"] = next(outsiders, hops[0]), 0
        await self._app(scope, receive, send)

    def _in_networks(self, host: str) -> bool:
        try:
            address = ipaddress.ip_address(host)
        except ValueError:
            return False
        # On "::", a peer at 127.0.0.1 shows as ::ffff:127.0.0.1.
        spellings = address, getattr(address, "ipv4_mapped", None) or address
        return any(spelling in network for spelling in spellings for network in self._networks)


def _host(hop: bytes) -> str:
    text = hop.strip()[:64].decode("latin-1")
    with_port = _WITH_PORT.fullmatch(text)
    return (with_port[1] if with_port else text).strip("[]")
