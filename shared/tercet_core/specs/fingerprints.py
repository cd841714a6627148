"""The released recipes of a spec's fingerprint. They must never change.

A repeated creation compares the first fingerprint with the stored one. So a new field of the first
spec may join it only where that field is in use, as segments and bands do.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

_AFTER_KEYS = ("weight_range", "period", "grace_hours", "retention_days", "requires_token")
_LATER = ("questions",)


def first_fingerprint(summary: Mapping[str, Any], keys: Sequence[str]) -> str:
    settings = {"id": summary["id"], "keys": keys} | {name: summary[name] for name in _AFTER_KEYS}
    content = [settings, summary["mechanism"], summary["max_pairs"], summary["parameters"]]
    if summary["segments"]:
        content.append(summary["segments"])
    if summary["bands"] or not summary["weights"]:
        content.append([summary["bands"], summary["weights"]])
    return _hashed(content)


def next_fingerprint(summary: Mapping[str, Any], added_keys: Sequence[str]) -> str:
    """The summary still holds the previous fingerprint, which stands for all earlier keys."""
    in_use = {name: value for name, value in summary.items() if value or name not in _LATER}
    return _hashed([in_use, added_keys])


def _hashed(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]
