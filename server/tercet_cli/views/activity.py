"""Active devices and retention, as two tables."""

from typing import Any

from tercet_cli.output import paragraphs, table
from tercet_cli.views.words import rounds_in_words
from tercet_server.text import counted

_COUNTS = ("active", "new", "returned", "reports")
# More would not fit a terminal's width.
_AGES_SHOWN = 8


def activity_text(document: dict[str, Any]) -> str:
    notes = paragraphs(*(f"* {note}" for note in document["notes"]))
    if not document["rounds"]:
        return paragraphs("No check-ins here.") + notes
    parts = [_distinct(document) + _counts(document), _retention(document), notes]
    return "\n".join(filter(None, parts))


def _distinct(document: dict[str, Any]) -> str:
    if document["distinct"] is None:
        return ""
    rounds = rounds_in_words([row["round"] for row in document["rounds"]])
    return paragraphs(f"{counted(document['distinct'], 'different device')} in {rounds}.") + "\n"


def _counts(document: dict[str, Any]) -> str:
    rows = [
        [
            row["round"],
            row["round_start"],
            *(f"{row[name]:,}" for name in _COUNTS),
            f"{row['heard_from']:.0%}",
            "so far" if row["provisional"] else "",
        ]
        for row in document["rounds"]
    ]
    return table([["round", "starts", *_COUNTS, "heard from", ""], *rows], 2)


def _retention(document: dict[str, Any]) -> str:
    cohorts = [cohort for cohort in document["retention"] if cohort["retained"]]
    if not cohorts:
        return ""
    ages = min(_AGES_SHOWN, max(len(cohort["retained"]) for cohort in cohorts))
    rows = [["new in", "devices", *(f"+{age}" for age in range(1, ages + 1))]]
    for cohort in cohorts:
        shares = [f"{share:.1%}" for share in cohort["retained"]] + [""] * ages
        rows.append([cohort["round"], f"{cohort['new']:,}", *shares[:ages]])
    title = f"The share of new devices that were in use so many {document['period']}s later."
    if first := document["provisional_from"]:
        title += f" Counts from {first} on can still grow."
    return paragraphs(title) + "\n" + table(rows)
