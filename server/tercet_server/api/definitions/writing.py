"""A stored collection, written out as the definition that would create it as it stands."""

import json
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from tercet_core import ParameterError
from tercet_core.mechanisms import AUTO, Mechanism, create_mechanism
from tercet_core.specs.bands import Bands
from tercet_core.specs.questions import DEFAULT_SHARE
from tercet_core.specs.terms import Terms
from tercet_server.api.definitions.settings import FIELDS, PRIVATE, RULES
from tercet_server.storage.collections import Collection
from tercet_server.storage.revising import policy
from tercet_server.storage.snapshot import Snapshot
from tercet_server.text import spelt_out

# These follow from the number of keys and the cap, and do not bear on ε.
_SIZE_PARAMETERS = ("tuples", "cells")
# ε is stored rounded up, in its twelfth decimal.
_DECIMALS = 9
_KEYS_ON_ONE_LINE = 5


def stored_value(collection: Collection, name: str) -> object:
    return getattr(collection if name in PRIVATE else collection.terms, name)


def definition_of(snapshot: Snapshot) -> dict[str, Any]:
    """Without the settings that are at their defaults."""
    collection, terms = snapshot.collection, snapshot.collection.terms
    mechanism, share = policy(snapshot).mechanism, collection.question_share
    plain = {name: stored_value(collection, name) for name, rule in RULES.items() if rule.plain}
    values = {name: value for name, value in plain.items() if value != FIELDS[name].default} | {
        "keys": list(snapshot.keys.names),
        "weight_range": list(map(_plain, terms.weight_range)) if terms.weights else None,
        "bands": _spacing(terms),
        "mechanism": None if mechanism == AUTO else mechanism,
        **_privacy(snapshot.terms(1), mechanism),
        "max_pairs": AUTO if collection.auto_cap else collection.fixed_cap,
        "expected_participants": collection.expected_participants if collection.auto_cap else None,
        "segments": {label: list(values) for label, values in terms.segments.items()} or None,
        "questions": terms.questions and terms.questions.definitions,
        "question_share": None if share == DEFAULT_SHARE else share,
    }
    return {name: values[name] for name in FIELDS if values.get(name) is not None}


def as_toml(snapshot: Snapshot) -> str:
    definition = definition_of(snapshot)
    keys = tomlkit.array()
    keys.extend(definition["keys"])
    # A line for each key gives short differences in version control.
    keys.multiline(len(keys) > _KEYS_ON_ONE_LINE)
    table = definition | {"keys": keys}
    if asked := definition.get("questions", {}):
        table["questions"] = {name: _on_one_line(one) for name, one in asked.items()}
    lines = tomlkit.dumps({"collections": {table.pop("id"): table}}).split("\n")
    # Creation takes nothing that is retired, so that can only be a comment.
    for label, values in snapshot.collection.terms.retired_segments.items():
        lines.insert(-1, _comment(f"Retired from the segment {label}", list(values)))
    for name, ended in snapshot.questions.items():
        if name not in asked:
            lines.insert(-1, _comment(f"Ended: the question {name}", ended))
    return "\n".join(map(spelt_out, lines))


def _on_one_line(fields: dict[str, Any]) -> InlineTable:
    table = tomlkit.inline_table()
    table.update(fields)
    return table


def _comment(title: str, value: object) -> str:
    return f"# {title}, with its history kept: {json.dumps(value, ensure_ascii=False)}"


def same_noise(one: Mechanism, other: Mechanism) -> bool:
    """Whether two of one kind differ in nothing but their size."""
    return _noise(one) == _noise(other)


def _noise(mechanism: Mechanism) -> dict[str, float]:
    parameters = mechanism.parameters.items()
    return {
        name: float(f"{value:.9g}") for name, value in parameters if name not in _SIZE_PARAMETERS
    }


def _privacy(first: Terms, asked_mechanism: str) -> dict[str, Any]:
    """The simplest of the ways to give ε that leads to this mechanism."""
    built = first.mechanism
    spent = {"epsilon": _plain(round(first.epsilon, _DECIMALS))}
    if asked_mechanism == AUTO:
        return spent
    ways: list[dict[str, Any]] = [spent]
    if built.split:
        key, weight = (_plain(round(part, _DECIMALS)) for part in built.split)
        ways += [{"epsilon": key + weight}, {"epsilon_key": key, "epsilon_weight": weight}]
    size: dict[str, Any] = {"max_pairs": built.max_pairs, "weights": first.weights}
    for way in ways:
        with suppress(ParameterError):
            if same_noise(built, create_mechanism(built.name, built.key_count, **size, **way)):
                return way
    return {"parameters": dict(built.parameters)}


def _spacing(terms: Terms) -> str | list[float] | None:
    if terms.bands is None:
        return None
    for name in ("log", "linear"):
        with suppress(ParameterError):
            if Bands.spaced(name, terms.weight_range) == terms.bands:
                return name
    return list(map(_plain, terms.bands.edges))


def _plain(number: float) -> float:
    """600 rather than 600.0."""
    return int(number) if number == int(number) else number
