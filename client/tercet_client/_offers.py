"""The specs that one call asks the server for: each once, and none after an outage."""

from contextlib import suppress

from tercet_client._errors import OptedOutError, RefusedError, SpecError, UnavailableError
from tercet_client._flow import Flow
from tercet_client._outbox import is_outage
from tercet_client._policy import Offer
from tercet_client._server import Server


class Offers:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._answers: dict[str, Offer | RefusedError | SpecError | UnavailableError] = {}
        self.failure: UnavailableError | None = None
        """Why the server was last out of reach."""

    def get(self, collection: str) -> Flow[Offer]:
        if collection not in self._answers:
            if self.failure and is_outage(self.failure):
                raise self.failure
            try:
                self._answers[collection] = yield from self._server.fetch(collection, 1)
            except UnavailableError as error:
                self._answers[collection] = self.failure = error
            except (RefusedError, SpecError) as error:
                self._answers[collection] = error
        answer = self._answers[collection]
        if isinstance(answer, Exception):
            raise answer
        return answer

    def renew(self, collection: str) -> Flow[None]:
        """Replace or drop the saved spec, once the server has answered a round's report.

        A server that took reports but withheld specs could otherwise keep a device on a
        fingerprint of its own, round after round.
        """
        if not self._server.could_tag(collection):
            return
        with suppress(OptedOutError, RefusedError, SpecError):
            try:
                yield from self.get(collection)
            except UnavailableError:
                self._server.forget(collection)
