"""Public names can never be taken back, so a change here must be deliberate."""

import inspect

import tercet_client
from tercet_client import AsyncClient, Client, TercetError

ERRORS = {
    *("TercetError", "ParameterError", "PairError", "SpecError", "CollectionChangedError"),
    *("BudgetError", "StateError", "OptedOutError"),
    *("RequestError", "RefusedError", "UnavailableError"),
}


def public(kind):
    return {name for name in dir(kind) if not name.startswith("_")}


def test_the_public_names():
    assert set(tercet_client.__all__) == ERRORS | {
        *("Client", "AsyncClient", "Analyst", "Remote", "Spec"),
        *("SubmitResult", "FlushResult", "Ledger", "LedgerEntry", "Reason", "RecordedRound"),
        "CheckResult",
    }
    assert set(tercet_client.__all__) <= public(tercet_client)


def test_the_errors_form_one_tree():
    assert all(issubclass(getattr(tercet_client, name), TercetError) for name in ERRORS)


def test_both_clients_have_the_same_methods_and_options():
    methods = {"submit", "record", "flush", "check", "prepare", "spec", "ledger"}
    methods |= {"opt_out", "opt_in"}
    assert (public(Client), public(AsyncClient)) == (methods | {"close"}, methods | {"aclose"})
    for name in methods:
        blocking, awaited = getattr(Client, name), getattr(AsyncClient, name)
        assert inspect.signature(blocking) == inspect.signature(awaited)
        assert inspect.iscoroutinefunction(awaited)
    assert list(inspect.signature(Client).parameters) == [
        *("url", "max_epsilon", "app", "total_epsilon", "budget_period", "fit", "segment"),
        *("require_consent", "token", "allow_revealed_key", "state_dir", "timeout", "transport"),
        *("shortest_period", "clock", "check_in"),
    ]
