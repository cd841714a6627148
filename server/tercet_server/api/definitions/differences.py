"""How a stored collection differs from a definition, and the change that would make it match."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from math import isclose
from typing import Any, Literal

from tercet_core import ParameterError
from tercet_core.mechanisms import AUTO
from tercet_core.specs.questions import Definitions
from tercet_core.specs.segments import without_values
from tercet_core.specs.terms import Terms
from tercet_server.api.definitions.resolving import Resolved
from tercet_server.api.definitions.settings import READ_BY_IT, RULES
from tercet_server.api.definitions.writing import definition_of, same_noise, stored_value
from tercet_server.storage.collections import Collection
from tercet_server.storage.collections.keys import KeyList
from tercet_server.storage.collections.questions import checked_questions
from tercet_server.storage.retention import oldest_kept_round
from tercet_server.storage.snapshot import Snapshot
from tercet_server.text import spelt_out

_NAMED_AT_MOST = 10


@dataclasses.dataclass(frozen=True)
class Difference:
    field: str
    kind: Literal["change", "kept", "refused"]
    """A change can be made. What is kept is left out of the definition, but is never removed."""
    detail: str
    patch: dict[str, Any] = dataclasses.field(default_factory=dict)


def differences(snapshot: Snapshot, wanted: Resolved, now: datetime) -> list[Difference]:
    stored = definition_of(snapshot)
    return [
        *_in_plain_settings(snapshot.collection, wanted),
        *_in_noise(snapshot.terms(1), stored, wanted),
        *_in_keys(snapshot.keys, wanted.asked.keys or ()),
        *_in_segments(snapshot.collection.terms, wanted.first_spec),
        *_in_bands(snapshot.collection.terms, stored, wanted),
        *_in_cap(stored, wanted),
        *_in_questions(snapshot, stored.get("questions", {}), wanted),
        *_in_stored_reports(snapshot, wanted.first_spec, now),
    ]


def _in_plain_settings(collection: Collection, wanted: Resolved) -> Iterator[Difference]:
    pairs = {
        name: (stored_value(collection, name), wanted.value(name))
        for name, rule in RULES.items()
        if rule.plain
    }
    differing = {name: (old, new) for name, (old, new) in pairs.items() if old != new}
    for name, values in differing.items():
        if RULES[name].under not in differing:
            yield _refused(name, *values) if RULES[name].fixed else _changed(name, *values)


def _in_noise(first: Terms, stored: dict[str, Any], wanted: Resolved) -> Iterator[Difference]:
    spec = wanted.first_spec
    mechanism = stored.get("mechanism", AUTO)
    same_kind = spec.mechanism.name == first.mechanism.name
    if not same_kind and wanted.asked.mechanism != mechanism:
        yield _refused("mechanism", mechanism, wanted.asked.mechanism)
    elif not isclose(first.epsilon, spec.epsilon, abs_tol=1e-8):
        yield _refused("epsilon", first.epsilon, spec.epsilon)
    elif same_kind and not same_noise(first.mechanism, spec.mechanism):
        yield _refused("mechanism", first.mechanism.parameters, spec.mechanism.parameters)


def _in_keys(stored: KeyList, wanted: Sequence[str]) -> Iterator[Difference]:
    if added := stored.unlisted(wanted):
        yield Difference("keys", "change", f"add {_listing(added)}", {"add_keys": added})
    if missing := KeyList(tuple(wanted)).unlisted(stored.names):
        detail = f"the server also has {_listing(missing)}. A key is never removed, so list it too."
        yield Difference("keys", "kept", detail)


def _in_segments(stored: Terms, wanted: Terms) -> Iterator[Difference]:
    if added := without_values(wanted.segments, stored.segments):
        detail = "; ".join(f"add {_listing(values)} to {label}" for label, values in added.items())
        yield Difference("segments", "change", detail, {"add_segment_values": added})
    missing = without_values(stored.segments, wanted.segments)
    if retired := {label: missing[label] for label in missing if label in wanted.segments}:
        listed = ", ".join(f"{_listing(values)} of {label}" for label, values in retired.items())
        detail = f"retire {listed}. History stays, and new reports count as other."
        yield Difference("segments", "change", detail, {"retire_segment_values": retired})
    if labels := [label for label in missing if label not in wanted.segments]:
        detail = f"the server also has {_listing(labels)}. List it, or retire its values by hand."
        yield Difference("segments", "kept", detail)


def _in_bands(terms: Terms, stored: dict[str, Any], wanted: Resolved) -> Iterator[Difference]:
    asked = wanted.asked.bands
    if terms.bands == wanted.first_spec.bands:
        return
    if terms.bands is None:
        yield _changed("bands", None, asked)
    elif asked is None:
        detail = f"the server has {_shown(stored['bands'])}. Bands stay on, so list them too."
        yield Difference("bands", "kept", detail)
    elif asked != stored["bands"]:
        yield _refused("bands", stored["bands"], asked, READ_BY_IT)


def _in_cap(stored: dict[str, Any], wanted: Resolved) -> Iterator[Difference]:
    settings: dict[str, object] = {}
    if wanted.auto_cap:
        settings["max_pairs"] = AUTO
        settings["expected_participants"] = wanted.asked.expected_participants
    elif "mechanism" not in stored:
        settings["max_pairs"] = wanted.fixed_cap
    elif stored.get("max_pairs") != wanted.asked.max_pairs:
        # This is None where the mechanism has no use for the cap that was asked for.
        settings["max_pairs"] = wanted.first_spec.mechanism.max_pairs
    for name, value in settings.items():
        if stored.get(name) != value:
            yield _changed(name, stored.get(name), value)


def _in_questions(
    snapshot: Snapshot, stored: Definitions, wanted: Resolved
) -> Iterator[Difference]:
    """A definition that says nothing of them leaves alone those that were asked by hand."""
    given = wanted.asked.model_dump(include={"questions"})["questions"]
    share, old_share = wanted.asked.question_share, snapshot.collection.question_share
    speaks_of_share = given is not None or "question_share" in wanted.asked.model_fields_set
    if speaks_of_share and share != old_share:
        yield _changed("question_share", old_share, share)
    if given is None:
        if stored:
            detail = f"the server asks {_listing(list(stored))}. List them, or end them with {{}}."
            yield Difference("questions", "kept", detail)
        return
    listed = snapshot.keys.extended(wanted.asked.keys or ())
    try:
        asked = checked_questions(given, listed, snapshot.questions)
    except ParameterError as error:
        yield Difference("questions", "refused", f"{error}.")
        return
    steps = {
        "ask": [name for name in asked if name not in stored],
        "end": [name for name in stored if name not in asked],
    }
    if detail := "; ".join(f"{step} {_listing(names)}" for step, names in steps.items() if names):
        yield Difference("questions", "change", detail, {"questions": asked})


def _in_stored_reports(snapshot: Snapshot, wanted: Terms, now: datetime) -> Iterator[Difference]:
    """A shorter retention is taken from a definition only while it costs no stored report."""
    collection = snapshot.collection
    if wanted.period != collection.terms.period:
        return
    kept_now = max(collection.purged_before, oldest_kept_round(collection.terms, now) or "")
    kept_then = oldest_kept_round(wanted, now)
    if kept_then is None or kept_then <= kept_now:
        return
    for name in snapshot.round_names(last=1, before=kept_then):
        if name >= kept_now:
            detail = (
                f"this would delete the reports of {name} and earlier rounds, though not their "
                f"figures. To do that, run: tercet collections update {collection.id} "
                f"--grace-hours {wanted.grace_hours} --retention-days {wanted.retention_days}"
            )
            yield Difference("retention_days", "refused", detail)


def _changed(name: str, old: object, new: object) -> Difference:
    return Difference(name, "change", f"from {_shown(old)} to {_shown(new)}", {name: new})


def _refused(name: str, old: object, new: object, why: str = "") -> Difference:
    detail = (
        f"cannot change from {_shown(old)} to {_shown(new)}. {why or RULES[name].fixed}, so "
        "another needs a collection with a new id."
    )
    return Difference(name, "refused", detail)


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return "none" if value is None else spelt_out(json.dumps(value, ensure_ascii=False))


def _listing(names: Sequence[str]) -> str:
    listed = ", ".join(map(_shown, names[:_NAMED_AT_MOST]))
    others = len(names) - _NAMED_AT_MOST
    return f"{listed} and {others:,} more" if others > 0 else listed
