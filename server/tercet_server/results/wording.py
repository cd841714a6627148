"""The kind of question that a collection asks, and what its figures are called.

The dashboard and the command line both speak by these, so that they say the same.
"""

import math
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Literal

from tercet_core.estimation import KEPT_PAIRS
from tercet_core.specs.rounds import round_span
from tercet_server.storage.collections import Collection
from tercet_server.text import plural

Kind = Literal["use", "amount", "choice", "yes-no", "number", "survey"]
_SHARES: dict[Kind, str] = {
    "use": "Share of people",
    "amount": "Share of people",
    "choice": "Share who chose it",
    "yes-no": "Share who say yes",
    "number": "Share who gave a number",
    "survey": "Share who named it",
}
ONE_OF_MANY = ("choice", "survey")
_LONGEST_SHORT_LIST = 100


def kind_of(collection: Collection) -> Kind:
    """From the settings alone, so that a collection made in any way has one."""
    terms = collection.terms
    if terms.reveals_key:
        return "survey"
    if collection.key_count == 1 and not terms.open:
        return "number" if terms.weights else "yes-no"
    if terms.weights:
        return "amount"
    return "choice" if collection.fixed_cap == 1 else "use"


def may_be_too_low(document: Mapping[str, Any]) -> bool:
    """Whether a fixed cap may have cut something. Some questions have one answer to keep."""
    return document["covers"] == KEPT_PAIRS and document.get("kind") not in ONE_OF_MANY


def ranks_smoothed(document: Mapping[str, Any]) -> bool:
    """In a short list luck counts for little, and a key is better known by one share than two."""
    return bool(document.get("key_count", math.inf) > _LONGEST_SHORT_LIST)


def labels(document: Mapping[str, Any]) -> dict[str, str]:
    """For the figures under a heading. An older server's heading lacks some of the fields."""
    keys = plural(document.get("key_noun") or "key")
    amount = document.get("weight_unit") or "amount"
    summed = f", summed over {document.get('period') or 'round'}s"
    people = "People" + (summed if document["unit"] == "person-rounds" else "")
    at_least = " (at least)" if may_be_too_low(document) else ""
    found = {
        "share": _SHARES[document.get("kind", "use")] + at_least,
        "people": people + at_least,
        "keys": f"{capitalised(keys)} per person{at_least}",
    }
    if not document["weight_range"]:
        return found
    # What a cap cuts from amounts of both signs can move their sum either way.
    has_both_signs = document["weight_range"][0] < 0
    of_total = " (within the cap)" if at_least and has_both_signs else at_least
    return found | {
        "total": f"Total {amount}{of_total}",
        "mean": f"Average {amount}",
        "typical": f"Typical {amount}",
        "median": f"Median {amount}",
    }


def meanings(document: Mapping[str, Any]) -> dict[str, str]:
    """What the labels of the same names mean, as sentences."""
    key = document.get("key_noun") or "key"
    found = {"place": "A place such as 2-4 is not settled: it could be any of those."}
    if ranks_smoothed(document):
        found["smoothed"] = (
            f"Among so many {plural(key)} the highest estimates are usually lucky, so this "
            "ranking lowers them to allow for that."
        )
    if not document["weight_range"]:
        return found
    among = "" if document.get("kind") == "number" else f" It leaves out people without the {key}."
    return found | {
        "typical": f"Typical is a usual amount, which a few large ones do not pull up.{among}",
        "median": "Half of the people are at or below the median, and 9 in 10 at or below the "
        "90th percentile.",
        "mean": f"The average is the total shared equally among the people.{among}",
        "above": "The share of people above each amount. Those within a band count in part.",
    }


def dated(round_name: str) -> str:
    """A week's name with its days, as in "2030-W05 (28 Jan to 3 Feb)". Other names are dates."""
    if "W" not in round_name:
        return round_name
    start, end = round_span("week", round_name)
    last = end - timedelta(days=1)
    return f"{round_name} ({start.day} {start:%b} to {last.day} {last:%b})"


def capitalised(text: str) -> str:
    """A word with capitals of its own, such as iOS, keeps them."""
    first_word = text.split(maxsplit=1)[0]
    return text[0].upper() + text[1:] if first_word.islower() else text
