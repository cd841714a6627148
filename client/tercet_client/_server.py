"""A participant's requests: reading a spec, and posting a saved report or a check-in."""

from collections.abc import Callable
from typing import Any, TypeVar

from tercet_client import _headers, _schedules, _time
from tercet_client._address import collection_path
from tercet_client._consent import Consent
from tercet_client._errors import RefusedError, RequestError, SpecError, UnavailableError
from tercet_client._flow import Exchange, Flow, Pause
from tercet_client._http import (
    SMALL_BODY,
    TooLargeError,
    encode_json,
    is_rejection,
    not_tercet,
    read_json,
    server_time,
)
from tercet_client._policy import Offer, Policy, read_offer
from tercet_client._storage.state import State
from tercet_client._storage.transaction import Record
from tercet_core import Spec, checks
from tercet_core.limits import MAX_SPEC_BYTES
from tercet_core.specs.rounds import round_at
from tercet_core.specs.segments import values_of

QUICK_TRIES = 3
_QUICK_PAUSE = 0.2
# The longest Retry-After that a call sits through; a longer one sends the report to the outbox.
_PATIENCE = 2.5
# The JSON of every report that is made of numbers fits in this many bytes.
_SHORT_REPORT = 100
_WIDEST_BAND = 999

T = TypeVar("T")


class Server:
    def __init__(
        self, url: str, state: State, clock: _time.Clock, consent: Consent, policy: Policy
    ) -> None:
        self._url, self._state, self._clock = url, state, clock
        self._consent, self._policy = consent, policy

    def offer(self, collection: str) -> Flow[Offer]:
        """The server's spec; the saved one only while the server cannot be asked."""
        saved = self._saved_document(collection)
        try:
            return (yield from self.fetch(collection, QUICK_TRIES if saved is None else 1))
        except UnavailableError:
            if saved is None:
                raise
            return self._policy.accept(read_offer(saved, collection))._replace(is_saved=True)

    def fetch(self, collection: str, tries: int) -> Flow[Offer]:
        try:
            offer = self._policy.accept((yield from self._newest(collection, tries)))
            self._save(offer)
        except (RefusedError, SpecError):
            # Otherwise the device would go on answering, offline, a collection that is gone.
            self.forget(collection)
            raise
        return offer

    def post(self, record: Record, report: dict[str, Any], tries: int) -> Flow[None]:
        """Returns only once the server has acknowledged the report."""
        body = encode_json(batch_of(record, report)) + _padding(report)
        yield from self._request(lambda: _post(record.collection, "reports", body), tries)

    def check_in(self, collection: str, check_in: dict[str, Any]) -> Flow[None]:
        yield from self._request(lambda: _post(collection, "check-ins", encode_json(check_in)), 1)

    def try_token(self, spec: Spec) -> Flow[None]:
        """Post a batch without reports, which the server checks like any other."""
        round = spec.period and round_at(spec.period, self._clock.now())
        body = encode_json({"fingerprint": spec.fingerprint, "round": round, "reports": []})

        def attempt() -> Flow[None]:
            yield Exchange("POST", collection_path(spec.id, "reports"), body, SMALL_BODY)

        yield from self._request(attempt, 1)

    def could_tag(self, collection: str) -> bool:
        """Whether a spec is saved whose fingerprint may have served more than one round."""
        with self._state.transaction() as state:
            own = [r for r in state.records if (r.url, r.collection) == (self._url, collection)]
            return len(own) > 1 and state.newest_spec(self._url, collection) is not None

    def _newest(self, collection: str, tries: int) -> Flow[Offer]:
        try:
            return (yield from self._request(lambda: _get_spec(collection, "current"), tries))
        except RequestError as error:
            # A server that knows nothing of revisions has only the first spec.
            if not is_rejection(error.status):
                raise
        return (yield from self._request(lambda: _get_spec(collection), tries))

    def _request(self, attempt: Callable[[], Flow[T]], tries: int) -> Flow[T]:
        """The only way out to the network: it heeds consent and Retry-After on every try."""
        failures = 0
        while True:
            if (wait := self._clearance()) > _PATIENCE:
                raise UnavailableError(
                    f"{self._url} has asked to be left alone for {wait:.0f} more seconds",
                    code="retry-after",
                    retry_after=wait,
                )
            if wait:
                yield Pause(wait)
                self._clearance()
            try:
                return (yield from attempt())
            except RefusedError as error:
                # A gateway does not speak for Tercet, and an early report only has to wait.
                if error.problem not in (None, "round-not-open"):
                    raise
                raise UnavailableError(
                    str(error), status=error.status, problem=error.problem
                ) from None
            except UnavailableError as error:
                failures += 1
                if asked := error.retry_after or 0:
                    with self._state.transaction(write=True) as state:
                        state.set_hold(self._url, self._clock.ms_after(_time.spread(asked)))
                if failures == tries or asked > _PATIENCE:
                    raise
            yield Pause(_time.back_off(failures, _QUICK_PAUSE))

    def _clearance(self) -> float:
        """Seconds until the server may be called; raises if it may not be called at all."""
        with self._state.transaction() as state:
            self._consent.require(state)
            return self._clock.seconds_until(state.hold(self._url))

    def _saved_document(self, collection: str) -> object:
        checks.collection_id(collection)
        with self._state.transaction() as state:
            return state.newest_spec(self._url, collection)

    def _save(self, offer: Offer) -> None:
        spec = offer.spec
        document = spec.current_json() | {"closed": offer.closed}
        with self._state.transaction(write=True) as state:
            _schedules.accept(state, self._url, spec)
            # An SDK that knows nothing of revisions reads the spec under the bare id as the first.
            state.cache_spec(self._url, f"{spec.id}/current", document)

    def forget(self, collection: str) -> None:
        with self._state.transaction(write=True) as state:
            # An earlier release kept the period nowhere else.
            _schedules.recall(state, self._url, [collection])
            state.cache_spec(self._url, f"{collection}/current", None)
            state.cache_spec(self._url, collection, None)


def _padding(report: dict[str, Any]) -> bytes:
    """Numbers vary in length. Spaces keep the size of the request from telling them apart."""
    widest = report | {"band": _WIDEST_BAND} if "band" in report else report
    size = max(_SHORT_REPORT, len(encode_json(widest)))
    return b" " * (size - len(encode_json(report)))


def batch_of(record: Record, report: dict[str, Any]) -> dict[str, Any]:
    filing = {"round": record.round, "segment": values_of(record.segment)}
    used = {name: value for name, value in filing.items() if value}
    return {"fingerprint": record.fingerprint, **used, "reports": [report]}


def _get_spec(collection: str, *below: str) -> Flow[Offer]:
    try:
        response = yield Exchange("GET", collection_path(collection, *below), None, MAX_SPEC_BYTES)
    except TooLargeError as error:
        raise SpecError(f"the spec of {collection!r} is refused: {error}") from None
    document = read_json(response)
    # A network's sign-in page may answer with JSON too. That is not a spec gone bad.
    if not isinstance(document, dict) or not document.keys() & {"mechanism", "effective_epsilon"}:
        raise not_tercet(response)
    return read_offer(document, collection)._replace(
        server_time=server_time(response), linking_headers=_headers.linking(response.request)
    )


def _post(collection: str, route: str, body: bytes) -> Flow[None]:
    response = yield Exchange("POST", collection_path(collection, route), body, SMALL_BODY)
    receipt = read_json(response)
    if response.status_code != 200 or not isinstance(receipt, dict):
        raise not_tercet(response)
    counts = [receipt.get("accepted"), receipt.get("duplicates")]
    if not all(type(count) is int for count in counts) or set(counts) != {0, 1}:
        raise not_tercet(response)
