"""A comparison in plain words, and its table."""

from collections.abc import Iterator
from typing import Any

from tercet_cli.output import paragraphs, table
from tercet_cli.views.words import (
    amount_places,
    figure,
    in_unit,
    key_noun,
    percent,
    rest,
    segment_in_words,
    span,
    terms,
)
from tercet_server.text import counted, plural

_MOST_SENTENCES = 10
_AVERAGES = {"mean": "average", "typical": "typical value"}
_FIGURES = ("frequency", "conversion", *_AVERAGES)
Row = dict[str, Any]


def comparison_text(document: dict[str, Any]) -> str:
    first, second = _side_names(document["first"], document["second"])
    first_count = counted(document["first"]["reports"], "report")
    second_count = counted(document["second"]["reports"], "report")
    heading = f"{first} ({first_count}) against {second} ({second_count}); {terms(document)}."
    context = paragraphs(heading, *document["notes"])
    # An older server does not say what it could have found.
    closing = paragraphs(*filter(None, [document.get("sensitivity")]))
    return "\n".join((context, verdict_text(document) + closing, _table(document)))


def verdict_text(document: dict[str, Any]) -> str:
    return paragraphs(*_verdict(document, *_side_names(document["first"], document["second"])))


def _side_names(first: dict[str, Any], second: dict[str, Any]) -> tuple[str, str]:
    """Each side, by what sets it apart."""
    of_first, of_second = [], []
    for one, other in zip(_side_words(first), _side_words(second), strict=True):
        if one != other:
            of_first.append(one)
            of_second.append(other)
    first_name = " in ".join(filter(None, of_first))
    second_name = " in ".join(filter(None, of_second))
    return first_name or "the first side", second_name or "the second side"


def _side_words(side: dict[str, Any]) -> tuple[str, str, str]:
    rounds = (side["round"] or "").replace("..", " to ").replace(",", " and ")
    return side["key"], segment_in_words(side["segment"]), rounds


def _verdict(document: dict[str, Any], first: str, second: str) -> Iterator[str]:
    if not (document["first"]["reports"] and document["second"]["reports"]):
        yield "One side has no reports, so there is nothing to compare."
        return
    rows = document["differences"]
    differing = [row for row in rows if any(_stands_out(row, name) for name in _FIGURES)]
    # An older server counts over the whole collection, also when one key was asked for.
    found = len(differing) if len(rows) == document["total"] else document["significant_keys"]
    told = differing[:_MOST_SENTENCES]
    keys = plural(key_noun(document))
    for row in told:
        yield from _sentences(document, row, first, second)
    if found > len(told):
        yield f"In all, a difference stands out for {found:,} {keys}."
    if not found:
        yield "No difference stands out from the noise."
    elif found < document["total"]:
        yield f"For the other {keys}, no difference stands out from the noise."


def _stands_out(row: Row, name: str) -> bool:
    return bool(row.get(name) and row[name]["significant"])


def _sentences(document: dict[str, Any], row: Row, first: str, second: str) -> Iterator[str]:
    subject, sides = row["key"], f"in {first} than in {second}"
    if row.get("versus_key"):
        subject, sides = first, f"than {second}"
    for name, whose in (("frequency", "people"), ("conversion", "those it is asked among")):
        if not _stands_out(row, name):
            continue
        share = row[name]
        one, other = (percent(min(max(share[side], 0), 1)) for side in ("first", "second"))
        yield (
            f"* {subject} is {_hedge(share)}{'more' if share['estimate'] > 0 else 'less'} common "
            f"{sides}: {one} against {other} of {whose} "
            f"(difference {span(share, 1, 100, '+')} points{_mark(share)})."
        )
    for name, words in _AVERAGES.items():
        if not _stands_out(row, name):
            continue
        average = row[name]
        places = amount_places(name, average, document)
        unit = f" {document['weight_unit']}" if document.get("weight_unit") else ""
        direction = "higher" if average["estimate"] > 0 else "lower"
        yield (
            f"* {subject} {_hedge(average)}has a {direction} {words} "
            f"{sides}: {figure(average['first'], places)} against "
            f"{figure(average['second'], places)}{unit} "
            f"(difference {span(average, places, sign='+')}{_mark(average)})."
        )


def _hedge(difference: Row) -> str:
    return "" if difference.get("firm", True) else "probably "


def _mark(difference: Row) -> str:
    """An older server does not say."""
    if "firm" not in difference:
        return ""
    return "; firm" if difference["firm"] else "; borderline"


def _table(document: dict[str, Any]) -> str:
    def cells(difference: dict[str, Any], places: int, scale: float) -> list[str]:
        if difference["estimate"] is None:
            return ["-", "unknown"]
        text = figure(scale * difference["estimate"], places, "+")
        return [
            text if difference["significant"] else f"({text})",
            span(difference, places, scale, "+"),
        ]

    header = ["question" if document.get("question") else key_noun(document), "share", "interval"]
    rows = [[row["key"], *cells(row["frequency"], 1, 100)] for row in document["differences"]]
    if conversion := next((row.get("conversion") for row in document["differences"]), None):
        header += ["conversion", "interval"]
        rows[0] += cells(conversion, 1, 100)
    if document.get("weights", True):
        average = "typical" if document.get("banded") else "mean"
        header += [in_unit(average, document), "interval"]
        for line, row in zip(rows, document["differences"], strict=True):
            line += cells(row[average], amount_places(average, row[average], document), 1)
    kept = " within the cap" if document["covers"] == "kept pairs" else ""
    legend = (
        f"Differences{kept}, first minus second. Shares are in percentage points. "
        "A figure in (brackets) may be all noise."
    )
    more = rest(document["total"] - len(rows), key_noun(document))
    return paragraphs(legend) + table([header, *rows]) + more
