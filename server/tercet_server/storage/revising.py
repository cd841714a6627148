"""Changing a live collection: by an admin's request, or to steer its cap.

A change is worked out from a snapshot, and stored only if the collection is still as that showed
it. Otherwise it is worked out again. So replicas agree, and intake never waits for one.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from tercet_core import ParameterError, Spec
from tercet_core.mechanisms import AUTO, create_mechanism
from tercet_core.planner.steering import RECENT_ROUNDS, Advice, Evidence, Policy, advise
from tercet_core.specs.questions import Definitions
from tercet_core.specs.terms import KEEP, Keep, Terms
from tercet_server.problems import Reason, Refusal
from tercet_server.storage.collections import Catalog, Collection, update_state
from tercet_server.storage.collections.keys import add_keys, check_size
from tercet_server.storage.collections.questions import checked_questions
from tercet_server.storage.collections.state import add_revision
from tercet_server.storage.schema import collections
from tercet_server.storage.slices import Selection
from tercet_server.storage.snapshot import Snapshot

# A report stores its revision in two bytes.
MAX_REVISIONS = 32_767
# These follow from the rest of a spec, and alone they are not worth a revision.
_DERIVED = ("revision", "fingerprint", "encoding", "parameters", "effective_epsilon")


@dataclass(frozen=True)
class _Change:
    after: Collection
    added_keys: tuple[str, ...] = ()


def revise(
    catalog: Catalog,
    collection_id: str,
    *,
    add_keys: Sequence[str] = (),
    max_pairs: int | Literal["auto"] | Keep | None = KEEP,
    questions: Definitions | None = None,
    dry_run: bool = False,
    **changes: Any,
) -> Collection:
    """The collection as it is afterwards or, in a dry run, as it would be.

    Each of the `changes` is a column of `collections`, or else an argument of `Terms.revised`.
    A request that changes nothing in the spec makes no revision, so it can be repeated.
    """
    columns = {name: value for name, value in changes.items() if name in collections.c}
    in_spec = {name: value for name, value in changes.items() if name not in columns}
    if max_pairs is not KEEP:
        columns["auto_cap"] = max_pairs == AUTO
        columns["asked_max_pairs"] = max_pairs if isinstance(max_pairs, int) else None

    def work_out(snapshot: Snapshot) -> _Change:
        after = replace(snapshot.collection, **columns)
        terms = after.terms
        if terms.bands and in_spec.get("bands", KEEP) is None:
            raise ParameterError("bands cannot be switched off")
        if columns.get("expected_participants") and not after.auto_cap:
            raise ParameterError('expected_participants needs max_pairs "auto"')
        added = snapshot.keys.unlisted(add_keys) if add_keys else ()
        advice = None
        if after.auto_cap and columns.keys() & {"auto_cap", "expected_participants"}:
            wanted = Policy(policy(snapshot).mechanism, after.expected_participants)
            advice = advise(wanted, terms, _evidence(snapshot))
        elif max_pairs is None or isinstance(max_pairs, int):
            advice = Advice(policy(snapshot).mechanism, max_pairs, None)
        elif added and after.asked_max_pairs and not terms.mechanism.max_pairs:
            # With more keys, a mechanism that takes the cap may have become the better one.
            advice = Advice(policy(snapshot).mechanism, after.asked_max_pairs, None)
        asked = questions and checked_questions(
            questions, snapshot.keys.extended(added), snapshot.questions
        )
        revised = Spec.of(terms, snapshot.keys.names).revised(
            add_keys=() if terms.open else added,
            questions=asked,
            question_share=after.question_share,
            **in_spec,
            **(advice._asdict() if advice else {}),
        )
        if _content(revised) != _content(terms):
            terms = revised
        check_size(terms, snapshot.keys.names + added)
        if terms.revision > MAX_REVISIONS:
            detail = f"a collection may have {MAX_REVISIONS:,} revisions at most"
            raise Refusal(Reason.INVALID_REQUEST, detail)
        return _Change(replace(after, terms=terms, key_count=after.key_count + len(added)), added)

    return _apply(catalog, collection_id, work_out, dry_run=dry_run)


def steer(catalog: Catalog, collection_id: str, round_name: str) -> int:
    """Revise the cap if the reports call for that; how many of them this round has."""
    reports = 0

    def work_out(snapshot: Snapshot) -> _Change:
        nonlocal reports
        collection = snapshot.collection
        if not collection.auto_cap or collection.terms.revision >= MAX_REVISIONS:
            return _Change(collection)
        evidence = _evidence(snapshot)
        reports = sum(item.reports for item in evidence if item.round == round_name)
        if advice := advise(policy(snapshot), collection.terms, evidence):
            terms = collection.terms.revised(**advice._asdict())
            return _Change(replace(collection, terms=terms))
        return _Change(collection)

    _apply(catalog, collection_id, work_out)
    return reports


def _apply(
    catalog: Catalog,
    collection_id: str,
    work_out: Callable[[Snapshot], _Change],
    *,
    dry_run: bool = False,
) -> Collection:
    while True:
        with catalog.database.read() as connection:
            snapshot = Snapshot(catalog, connection, collection_id)
            change = work_out(snapshot)
        before = snapshot.collection
        if dry_run or change.after == before or _store(catalog, before, change):
            return change.after


def _store(catalog: Catalog, before: Collection, change: _Change) -> bool:
    terms = change.after.terms
    unchanged = [collections.c[name] == value for name, value in _columns(before).items()]
    with catalog.database.write() as connection:
        if not update_state(connection, before.number, *unchanged, **_columns(change.after)):
            return False
        add_keys(connection, before.number, before.key_count, change.added_keys)
        if terms.revision != before.terms.revision:
            add_revision(connection, before.number, terms)
    return True


def _columns(collection: Collection) -> dict[str, object]:
    """Without the row's own names, and without `folds`, which changes all the time."""
    columns = vars(collection) | {"revision": collection.terms.revision}
    return {name: columns[name] for name in columns.keys() - {"terms", "number", "id", "folds"}}


def _content(terms: Terms) -> dict[str, object]:
    return {name: value for name, value in terms.summary().items() if name not in _DERIVED}


def policy(snapshot: Snapshot) -> Policy:
    collection = snapshot.collection
    asked = collection.asked_mechanism
    if asked is None:
        # Where creation's request was not recorded, it is taken as "auto" if that explains it.
        first = snapshot.terms(1).mechanism
        asked = first.name
        with suppress(ParameterError):
            auto = create_mechanism(
                AUTO, first.key_count, epsilon=first.epsilon, max_pairs=first.max_pairs
            )
            if auto.name == first.name:
                asked = AUTO
    return Policy(asked, collection.expected_participants)


def _evidence(snapshot: Snapshot) -> list[Evidence]:
    """One item for each recent round and revision, over all segments."""
    names = snapshot.round_names(last=RECENT_ROUNDS)
    if not names:
        return []
    recent = Selection(rounds=((names[0], names[-1]),))
    return [
        Evidence(round_name, terms, tally.reports, tally.answers)
        for round_name, (terms, tally) in snapshot.round_parts(recent, range(0))
    ]
