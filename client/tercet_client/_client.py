"""The two clients for participants. They differ only in how they wait."""

import asyncio
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

import httpx

from tercet_client._budget import Budget
from tercet_client._check import Checker
from tercet_client._check_ins import CheckIns
from tercet_client._consent import Consent
from tercet_client._errors import OptedOutError, RefusedError, StateError, UnavailableError
from tercet_client._flow import Flow, run, run_async
from tercet_client._flusher import Flusher
from tercet_client._http import Api, AsyncApi, HoldsApi
from tercet_client._ledger import Accountant
from tercet_client._offers import Offers
from tercet_client._outbox import Outbox
from tercet_client._pairs import Pairs
from tercet_client._policy import Offer, Policy, read_offer
from tercet_client._recorder import Recorder
from tercet_client._reporter import Reporter
from tercet_client._results import CheckResult, FlushResult, Ledger, SubmitResult
from tercet_client._server import QUICK_TRIES, Server, batch_of
from tercet_client._storage.state import open_state
from tercet_client._storage.totals import Combine
from tercet_client._storage.totals_file import TotalsFile
from tercet_client._time import Clock
from tercet_core import ParameterError, Spec
from tercet_core.specs.rounds import Period

_Transport = TypeVar("_Transport", httpx.BaseTransport, httpx.AsyncBaseTransport)


class _BaseClient(ABC, Generic[_Transport]):
    def __init__(
        self,
        url: str,
        *,
        max_epsilon: float,
        app: str | None = None,
        total_epsilon: float | None = None,
        budget_period: Period | None = None,
        fit: bool = False,
        segment: Mapping[str, str] | None = None,
        require_consent: bool = False,
        token: str | None = None,
        allow_revealed_key: bool = False,
        state_dir: str | os.PathLike[str] | None = None,
        timeout: float = 10.0,
        transport: _Transport | None = None,
        shortest_period: Period | None = None,
        clock: Callable[[], float] | None = None,
        check_in: bool = False,
    ) -> None:
        """
        Args:
            url: The aggregator's address.
            max_epsilon: The most that one report may spend.
            app: A name such as "com.example.music", which gives the app a ledger and an opt-out
                of its own. Programs without one share theirs.
            total_epsilon: The most that all reports may spend together; 10 × `max_epsilon` by
                default, and `math.inf` for no limit.
            budget_period: Makes `total_epsilon` renew each "day", "week" or "month".
            fit: Leave out unknown keys and clamp weights, where `submit` would raise.
            segment: Public labels, such as {"platform": "ios"}. They are sent unprotected, but
                only those that the collection declares.
            require_consent: Record and send nothing until `opt_in` has been called.
            token: An ingest token, where the collection asks for one.
            allow_revealed_key: Agree to `three_answer`, which sends a key in the clear.
            state_dir: One participant's folder; by default in the user's data folder.
            timeout: Seconds to wait for a connection, and for each read or write.
            transport: An httpx transport, for proxies, certificates or tests.
            shortest_period: Refuse a collection whose rounds are shorter than this.
            clock: Gives the time as `time.time` does. With it a test can reach the next round.
            check_in: Have `flush` say once a round that this device is in use, and since how many
                rounds, which gives counts of active users. It spends no ε.
        """
        _check_flags(
            fit=fit,
            require_consent=require_consent,
            allow_revealed_key=allow_revealed_key,
            check_in=check_in,
        )
        self._fit = fit
        self._policy = Policy(max_epsilon, shortest_period, allow_revealed_key)
        budget = Budget(total_epsilon, self._policy.max_epsilon, budget_period)
        labels = _checked_segment(segment)
        time = Clock(clock)
        url = self._connect(url, token, timeout, transport, time)
        state = open_state(state_dir, app, url)
        totals = TotalsFile(state)
        self._consent = consent = Consent(url, totals, require_consent)
        self._server = server = Server(url, state, time, consent, self._policy)
        self._accountant = accountant = Accountant(url, state, time, consent, budget, labels)
        self._outbox = Outbox(url, state, time, server)
        self._recorder = Recorder(url, totals, time, consent, labels)
        reporter = Reporter(url, totals, time, consent, accountant)
        check_ins = CheckIns(url, totals, time, consent, server) if check_in else None
        self._flusher = Flusher(
            url, state, time, consent, self._recorder, reporter, server, self._outbox, check_ins
        )
        self._checker = Checker(url, totals, time, server, accountant, budget, labels, bool(token))

    @abstractmethod
    def _connect(
        self,
        url: str,
        token: str | None,
        timeout: float,
        transport: _Transport | None,
        clock: Clock,
    ) -> str:
        """Set up HTTP and return the normalised URL.

        No connection is kept alive. A participant sends little, and this way a client can be
        left unclosed, forked or used from another event loop.
        """

    def _submit(self, collection: str | Spec, pairs: Pairs) -> Flow[SubmitResult]:
        try:
            if isinstance(collection, Spec):
                offer = self._policy.accept(read_offer(collection))
            else:
                offer = yield from self._server.offer(collection)
            record, report, fitted = self._accountant.answer(offer, pairs, self._fit, "pending")
            self._checker.submitted[offer.spec.id] = pairs
        except OptedOutError:
            return SubmitResult(status="opted_out", epsilon=0.0, round=None, report=None)
        result = SubmitResult(
            status="sent",
            epsilon=offer.spec.epsilon if fitted else 0.0,
            round=record.round,
            report=report,
            left_out=fitted.left_out if fitted else (),
            clamped=fitted.clamped if fitted else (),
        )
        if record.status == "sent":
            return replace(result, status="already_sent")
        try:
            yield from self._outbox.deliver(record, report, QUICK_TRIES)
        except UnavailableError as error:
            return replace(result, status="queued", reason=error.reason)
        except OptedOutError:
            return replace(result, status="opted_out")
        except RefusedError:
            yield from self._renew(offer)
            raise
        yield from self._renew(offer)
        return result

    def _renew(self, offer: Offer) -> Flow[None]:
        if offer.is_saved and offer.spec.period:
            yield from Offers(self._server).renew(offer.spec.id)

    def _prepare(self, spec: Spec | Mapping[str, Any], pairs: Pairs) -> dict[str, Any]:
        offer = self._policy.accept(read_offer(spec))
        record, report, _ = self._accountant.answer(offer, pairs, self._fit, "prepared")
        return batch_of(record, report)

    def _flush(self, background: bool) -> Flow[FlushResult]:
        _check_flags(background=background)
        return self._flusher.flush(background)

    def _check(self, collection: str) -> Flow[CheckResult]:
        return self._checker.check(collection, set(self._recorder.noted))

    def _opt_out(self, discard_pending: bool) -> None:
        self._checker.submitted.clear()
        self._consent.withdraw()
        # Only now, since no mistake may keep an opt-out from being saved.
        _check_flags(discard_pending=discard_pending)
        if discard_pending:
            self._outbox.discard()

    def _opt_in(self) -> None:
        self._consent.give()
        # The choice is saved, and the next flush tries the marks again.
        with suppress(StateError):
            self._recorder.mark_noted()


class Client(_BaseClient[httpx.BaseTransport], HoldsApi):
    """Perturbs one participant's pairs on this device, and sends only the result."""

    def _connect(
        self,
        url: str,
        token: str | None,
        timeout: float,
        transport: httpx.BaseTransport | None,
        clock: Clock,
    ) -> str:
        self._api = Api(
            url,
            token,
            timeout=timeout,
            transport=transport,
            keep_alive=False,
            unlinkable=True,
            clock=clock,
        )
        return self._api.url

    def submit(self, collection: str | Spec, pairs: Pairs) -> SubmitResult:
        """Answer a collection with {key: weight} or a list of keys, once per round.

        The report is saved before it is sent. A later call in the same round spends nothing and
        can only send that same report. Given a `Spec` in place of an id, no spec is fetched.
        """
        return run(self._submit(collection, pairs), self._api)

    def record(
        self,
        collection: str,
        key: str | int | None = None,
        weight: float = 1,
        *,
        combine: Combine = "sum",
    ) -> bool:
        """Add to a key's total for this round or, without a key, note that the device is in use.

        Nothing is sent until `flush` finds the round finished. `combine` keeps the "sum", the
        "last" weight or the greatest ("max"). Returns False if nothing was kept, because consent
        is lacking, the storage has failed, or there is no room for the key.
        """
        return self._recorder.record(collection, key, weight, combine)

    def prepare(self, spec: Spec | Mapping[str, Any], pairs: Pairs) -> dict[str, Any]:
        """As `submit`, but send nothing: return the body to post to the collection's reports."""
        return self._prepare(spec, pairs)

    def spec(self, collection: str) -> Spec:
        """The collection's newest spec, if this client would answer it. It is saved for later."""
        return run(self._server.offer(collection), self._api).spec

    def flush(self, *, background: bool = False) -> FlushResult:
        """Report each finished round of `record`, and send the reports whose wait is over.

        Today counts as a day of use for each collection that this client has recorded without a
        key, unless `background` says that nobody is using the app.
        """
        return run(self._flush(background), self._api)

    def check(self, collection: str) -> CheckResult:
        """Say what would go wrong with this collection. It makes no report and spends nothing."""
        return run(self._check(collection), self._api)

    def ledger(self) -> Ledger:
        """The ε spent so far, and on what."""
        return self._accountant.ledger()

    def opt_out(self, *, discard_pending: bool = False) -> None:
        """Erase all totals, and stop every client that shares this state until `opt_in`.

        Reports in the outbox are sent after an `opt_in`, unless `discard_pending` gives them up.
        """
        self._opt_out(discard_pending)

    def opt_in(self) -> None:
        """Note that the participant agrees."""
        self._opt_in()


class AsyncClient(_BaseClient[httpx.AsyncBaseTransport]):
    """`Client` for asyncio. Disk work and perturbing happen off the event loop."""

    def _connect(
        self,
        url: str,
        token: str | None,
        timeout: float,
        transport: httpx.AsyncBaseTransport | None,
        clock: Clock,
    ) -> str:
        self._api = AsyncApi(
            url,
            token,
            timeout=timeout,
            transport=transport,
            keep_alive=False,
            unlinkable=True,
            clock=clock,
        )
        return self._api.url

    async def submit(self, collection: str | Spec, pairs: Pairs) -> SubmitResult:
        """See `Client.submit`."""
        return await run_async(self._submit(collection, pairs), self._api)

    async def record(
        self,
        collection: str,
        key: str | int | None = None,
        weight: float = 1,
        *,
        combine: Combine = "sum",
    ) -> bool:
        """See `Client.record`."""
        return await asyncio.to_thread(self._recorder.record, collection, key, weight, combine)

    async def prepare(self, spec: Spec | Mapping[str, Any], pairs: Pairs) -> dict[str, Any]:
        """See `Client.prepare`."""
        return await asyncio.to_thread(self._prepare, spec, pairs)

    async def spec(self, collection: str) -> Spec:
        """See `Client.spec`."""
        return (await run_async(self._server.offer(collection), self._api)).spec

    async def flush(self, *, background: bool = False) -> FlushResult:
        """See `Client.flush`."""
        return await run_async(self._flush(background), self._api)

    async def check(self, collection: str) -> CheckResult:
        """See `Client.check`."""
        return await run_async(self._check(collection), self._api)

    async def ledger(self) -> Ledger:
        """See `Client.ledger`."""
        return await asyncio.to_thread(self._accountant.ledger)

    async def opt_out(self, *, discard_pending: bool = False) -> None:
        """See `Client.opt_out`."""
        await asyncio.to_thread(self._opt_out, discard_pending)

    async def opt_in(self) -> None:
        """See `Client.opt_in`."""
        await asyncio.to_thread(self._opt_in)

    async def aclose(self) -> None:
        await self._api.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def _check_flags(**flags: object) -> None:
    """Text such as "false" from a settings file must not count as true."""
    for name, value in flags.items():
        if not isinstance(value, bool):
            raise ParameterError(f"{name} must be True or False")


def _checked_segment(segment: Mapping[str, str] | None) -> dict[str, str]:
    if segment is None:
        return {}
    if isinstance(segment, Mapping):
        texts = [*segment.keys(), *segment.values()]
        if all(isinstance(text, str) for text in texts):
            return dict(segment)
    raise ParameterError('segment must map labels to values, all text, as in {"platform": "ios"}')
