"""Tercet's Python SDK. The public names are those below and those of `tercet_client.analysis`."""

from tercet_client._analyst import Analyst
from tercet_client._client import AsyncClient, Client
from tercet_client._errors import (
    BudgetError,
    CollectionChangedError,
    OptedOutError,
    RefusedError,
    RequestError,
    SpecError,
    StateError,
    UnavailableError,
)
from tercet_client._remote import Remote
from tercet_client._results import (
    CheckResult,
    FlushResult,
    Ledger,
    LedgerEntry,
    Reason,
    RecordedRound,
    SubmitResult,
)
from tercet_core import PairError, ParameterError, Spec, TercetError

__all__ = [
    "Analyst",
    "AsyncClient",
    "BudgetError",
    "CheckResult",
    "Client",
    "CollectionChangedError",
    "FlushResult",
    "Ledger",
    "LedgerEntry",
    "OptedOutError",
    "PairError",
    "ParameterError",
    "Reason",
    "RecordedRound",
    "RefusedError",
    "Remote",
    "RequestError",
    "Spec",
    "SpecError",
    "StateError",
    "SubmitResult",
    "TercetError",
    "UnavailableError",
]
