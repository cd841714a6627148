"""Reading and checking the fields of a spec."""

import re
from collections.abc import Mapping
from typing import Any

from tercet_core import checks, limits
from tercet_core.errors import ParameterError
from tercet_core.mechanisms import Mechanism, mechanism_class
from tercet_core.specs.bands import Bands
from tercet_core.specs.questions import Questions
from tercet_core.specs.rounds import PERIODS
from tercet_core.specs.segments import read_segments
from tercet_core.specs.sizes import SizeQuestion

KEYS_ONLY_RANGE = (0.0, 1.0)
_KNOWN_RULES = ("size_question", "weights")


def read_fields(document: Mapping[str, Any], key_count: int) -> dict[str, Any]:
    """The fields of `Terms`, from an untrusted spec.

    This refuses what docs/protocol.md tells every device to refuse, and no more. Creating and
    revising are stricter.
    """
    rules = document.get("requires", [])
    if not isinstance(rules, list) or any(rule not in _KNOWN_RULES for rule in rules):
        raise ParameterError("the spec requires a rule that this version of Tercet does not know")
    fields = checked_fields(document)
    weight_range = fields["weight_range"]
    kind = stated_mechanism(document)
    if not kind.weights and weight_range != KEYS_ONLY_RANGE:
        raise ParameterError("weight_range must be [0, 1] where weights is false")
    edges = document.get("bands")
    questions = Questions.from_json(document.get("questions"), weight_range, kind)
    if questions:
        questions.mechanism.check_epsilon()
    return fields | {
        "mechanism": _read_mechanism(kind, document, key_count),
        "fingerprint": _read_fingerprint(document.get("fingerprint")),
        "revision": checks.integer("revision", document.get("revision", 1), 1, 2**31 - 1),
        "size_question": SizeQuestion.from_json(document.get("size_question")),
        "segments": read_segments(document.get("segments")),
        "bands": None if edges is None else Bands.from_json(edges, weight_range),
        "questions": questions,
    }


def _read_mechanism(
    kind: type[Mechanism], document: Mapping[str, Any], key_count: int
) -> Mechanism:
    max_pairs = document.get("max_pairs")
    if max_pairs is not None:
        checks.max_pairs(max_pairs)
    built = kind(key_count, max_pairs, document["parameters"]).check_epsilon()
    if built.max_pairs != max_pairs:
        raise ParameterError(f"max_pairs does not fit {built.name}")
    if built.encoding.name != document.get("encoding"):
        raise ParameterError(f"encoding must be {built.encoding.name} for these parameters")
    return built


def _read_fingerprint(fingerprint: object) -> str:
    if not isinstance(fingerprint, str) or not re.fullmatch(r"[!-~]{1,128}", fingerprint):
        raise ParameterError("fingerprint must be 1 to 128 printable ASCII characters")
    return fingerprint


def as_devices_read(document: Mapping[str, Any]) -> dict[str, Any]:
    """Other languages read every number as a double, so 2.0 is 2, and take null for missing."""

    def whole(value: object) -> object:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def with_whole(fields: Mapping[str, Any], *names: str) -> dict[str, Any]:
        return {name: whole(value) if name in names else value for name, value in fields.items()}

    read = with_whole(document, "max_pairs", "grace_hours", "retention_days", "revision")
    if isinstance(parameters := read.get("parameters"), Mapping):
        read["parameters"] = with_whole(parameters, "tuples", "cells")
    question = read.get("size_question")
    if isinstance(question, dict) and isinstance(question.get("sizes"), list):
        read["size_question"] = question | {"sizes": list(map(whole, question["sizes"]))}
    for name in ("requires", "revision"):
        if read.get(name) is None:
            read.pop(name, None)
    return read


def stated_mechanism(document: Mapping[str, Any]) -> type[Mechanism]:
    weights = checks.boolean("weights", document.get("weights", True))
    return mechanism_class(document.get("mechanism"), weights)


def checked_fields(document: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that do not depend on the mechanism."""
    name = document.get("id")
    if not isinstance(name, str) or not re.fullmatch(limits.ID_PATTERN, name):
        raise ParameterError(
            "id must be 1 to 64 letters, digits, '.', '_' or '-', starting with a letter or digit"
        )
    period, grace, retention = map(document.get, ("period", "grace_hours", "retention_days"))
    if period is None:
        if grace is not None or retention is not None:
            raise ParameterError("grace_hours and retention_days need a period")
    elif period not in PERIODS:
        raise ParameterError(f"period must be one of {', '.join(PERIODS)}")
    else:
        grace = checks.integer("grace_hours", grace, 0, limits.MAX_GRACE_HOURS)
        if retention is not None:
            retention = checks.integer("retention_days", retention, 0, limits.MAX_RETENTION_DAYS)
    requires_token = checks.boolean("requires_token", document.get("requires_token", False))
    return {
        "id": name,
        "weight_range": checked_range(document.get("weight_range")),
        "period": period,
        "grace_hours": grace,
        "retention_days": retention,
        "requires_token": requires_token,
    }


def checked_range(bounds: object) -> tuple[float, float]:
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        raise ParameterError("weight_range must be [low, high]")
    low, high = (
        checks.number("each end of weight_range", end, -limits.MAX_WEIGHT, limits.MAX_WEIGHT)
        for end in bounds
    )
    if high - low < limits.MIN_RANGE_WIDTH:
        raise ParameterError("weight_range must be [low, high] with low below high")
    # Adding 0 turns −0.0 into 0.0, which would otherwise give one range two fingerprints.
    return low + 0.0, high + 0.0


def checked_keys(keys: object, name: str = "keys") -> tuple[str, ...]:
    if not isinstance(keys, list | tuple) or not 1 <= len(keys) <= limits.MAX_KEYS:
        raise ParameterError(f"{name} must be a list of 1 to {limits.MAX_KEYS:,} names")
    seen: dict[str, int] = {}
    for index, key in enumerate(keys):
        if not isinstance(key, str) or not 1 <= len(key) <= limits.MAX_KEY_LENGTH:
            raise ParameterError(
                f"{name}[{index}] must be text of 1 to {limits.MAX_KEY_LENGTH} characters"
            )
        if seen.setdefault(key, index) != index:
            raise ParameterError(f"{name}[{index}] is a duplicate of {name}[{seen[key]}]")
    return tuple(keys)
