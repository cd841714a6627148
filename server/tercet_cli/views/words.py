"""The phrases and figures that several views share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from tercet_cli.output import paragraphs
from tercet_server.results.wording import dated
from tercet_server.text import counted, plural

_BAR = 40


def figure(value: float | None, places: int = 0, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}z,.{places}f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:z.1%}"


def span(interval: Mapping[str, Any], places: int = 0, scale: float = 1, sign: str = "") -> str:
    """Both ends, since an interval that allows for a cap reaches further up than down."""
    if interval["low"] is None or interval["high"] is None:
        return "unknown"
    return "..".join(figure(scale * interval[end], places, sign) for end in ("low", "high"))


def possible(interval: Mapping[str, Any], least: float, most: float) -> dict[str, Any]:
    """Noise can take an estimate beyond what is possible. An unknown one stays unknown."""
    if interval["estimate"] is None:
        return dict(interval)
    return {part: min(max(interval[part], least), most) for part in ("estimate", "low", "high")}


def weight_places(document: Mapping[str, Any]) -> int:
    """Decimals for three or four figures of the range's width."""
    low, high = document["weight_range"]
    return max(0, 3 - math.ceil(math.log10(high - low)))


def amount_places(name: str, amount: Mapping[str, Any], document: Mapping[str, Any]) -> int:
    """Decimals for a mean, or for a figure from bands, which tell small weights apart finely."""
    if name == "mean" or amount["estimate"] is None:
        return weight_places(document)
    # Two figures of the interval's width.
    width = amount["high"] - amount["low"]
    return max(0, 1 - math.floor(math.log10(width))) if width > 0 else 2


def amount_cells(
    name: str, amount: Mapping[str, Any], document: Mapping[str, Any]
) -> tuple[str, str]:
    """A mean or a typical value, and its interval. One that means nothing gives way to words."""
    if amount["estimate"] is None:
        return "-", "unknown"
    places = amount_places(name, amount, document)
    if amount.get("informative", True):
        return figure(amount["estimate"], places), span(amount, places)
    low, high = document["weight_range"]
    return "-", bounds_in_words(amount, low, high, places)


def bounds_in_words(interval: Mapping[str, Any], least: float, most: float, places: int) -> str:
    """Only the ends that say more than the range does."""
    has_low, has_high = interval["low"] > least, interval["high"] < most
    if has_low and has_high:
        return span(interval, places)
    # Rounded outwards, so that "under 0.3" never becomes "under 0".
    step = 10.0**-places
    if has_high:
        return f"under {figure(math.ceil(interval['high'] / step) * step, places)}"
    if has_low:
        return f"over {figure(math.floor(interval['low'] / step) * step, places)}"
    return "unknown"


def bar_cells(interval: Mapping[str, Any]) -> tuple[str, str, str]:
    """A share, its interval and its bar."""
    if interval["estimate"] is None:
        return "-", "unknown", ""
    share = possible(interval, 0, 1)
    bar = ("#" * round(_BAR * share["low"])).ljust(round(_BAR * share["high"]), "-")
    return percent(share["estimate"]), span(share, 1, 100) + "%", bar.ljust(_BAR)


def key_noun(document: Mapping[str, Any]) -> str:
    return str(document.get("key_noun") or "key")


def in_unit(label: str, document: Mapping[str, Any]) -> str:
    unit = document.get("weight_unit")
    return f"{label} ({unit})" if unit else label


def rounds_in_words(rounds: Sequence[str]) -> str:
    if len(rounds) <= 2:
        return " and ".join(map(dated, rounds))
    return f"{len(rounds):,} rounds from {dated(rounds[0])} to {dated(rounds[-1])}"


def segment_in_words(segment: Sequence[str]) -> str:
    return ", ".join(text.replace(":", " ") for text in segment)


def heading(document: Mapping[str, Any]) -> str:
    """Which reports the figures come from."""
    scope = ""
    if document["rounds"]:
        scope += f" in {rounds_in_words(document['rounds'])}"
    if document["segment"]:
        scope += f" of {segment_in_words(document['segment'])}"
    if document.get("provisional"):
        scope += " (provisional)"
    title = f"{document['title']}: " if document.get("title") else ""
    return f"{title}{counted(document['reports'], 'report')}{scope}; {terms(document)}."


def terms(document: Mapping[str, Any]) -> str:
    confidence = 100 * document["confidence"]
    return f"epsilon {document['effective_epsilon']:g}, {confidence:g}% intervals"


def rest(keys: int, noun: str = "key") -> str:
    """The line below a table that was cut short."""
    if keys <= 0:
        return ""
    return paragraphs(
        f"... and {keys:,} more {noun if keys == 1 else plural(noun)}; --limit shows more."
    )
