"""The commands' calls to a server, with errors in a command's words."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx

import tercet_client
from tercet_cli.output import tell
from tercet_client import RefusedError, RequestError, UnavailableError
from tercet_core import TercetError


class Remote(tercet_client.Remote):
    def __init__(
        self, url: str, token: str | None = None, transport: httpx.BaseTransport | None = None
    ) -> None:
        self.token = (token or "").strip()
        super().__init__(url, token=self.token, transport=transport)
        self._warned: set[str] = set()

    def get(self, path: str, **query: object) -> dict[str, Any]:
        return self.call("GET", path, query=query)

    def call(
        self, method: str, path: str, body: object = None, query: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        with self._in_a_commands_words():
            return super().call(method, path, body, query)

    def stream(self, path: str, **query: object) -> Iterator[bytes]:
        with self._in_a_commands_words():
            yield from super().stream(path, **query)

    def warn(self, answer: Mapping[str, Any], about: str = "") -> None:
        """Pass on the answer's `warnings`, each once."""
        for warning in answer.get("warnings", ()):
            text = f"Warning about {about}: {warning}" if about else f"Warning: {warning}"
            if text not in self._warned:
                self._warned.add(text)
                tell(text)

    def not_tercet(self) -> UnavailableError:
        """For an answer that lacks what a Tercet server's has."""
        return UnavailableError(
            f"the answer from {self.url} is not a Tercet server's; check the URL and the network"
        )

    @contextmanager
    def _in_a_commands_words(self) -> Iterator[None]:
        """A device waits out a redirect or a bad proxy setting, but a person should be told."""
        try:
            yield
        except RequestError as error:
            if error.status == 401 and not self.token:
                advice = "this needs a token: give --token or set TERCET_TOKEN"
                raise RefusedError(advice, status=401, problem=error.problem) from None
            if error.reason.code == "redirect":
                raise RefusedError(str(error), status=error.status) from None
            if error.reason.code == "environment":
                raise TercetError(str(error)) from None
            raise
