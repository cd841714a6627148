"""The demo's own parts of its printout, short enough for all of it to fit one screen."""

from typing import Any

from tercet_cli.output import paragraphs, table
from tercet_cli.views.words import amount_cells, amount_places, bar_cells, figure, key_noun, percent
from tercet_server.results.wording import capitalised, labels
from tercet_server.text import plural

Document = dict[str, Any]
_KEYS_SHOWN = 4


def leading_keys_text(document: Document) -> str:
    amount = "typical" if document["banded"] else "mean"
    header = [capitalised(key_noun(document)), labels(document)["share"], "interval", "true"]
    if document["weights"]:
        header += [labels(document)[amount], "interval", "true"]
    lines = [header]
    rows = sorted(document["estimates"], key=lambda row: -row["truth"]["degree"])
    for row in rows[:_KEYS_SHOWN]:
        share, interval, _ = bar_cells(row["frequency"])
        line = [row["key"], share, interval, percent(row["truth"]["degree"] / document["reports"])]
        if document["weights"]:
            truth = figure(row["truth"][amount], amount_places(amount, row[amount], document))
            line += [*amount_cells(amount, row[amount], document), truth]
        lines.append(line)
    coverage = document["coverage"]
    verdict = (
        f"The interval holds the true share for {coverage['covered']:,} of all "
        f"{coverage['keys']:,} {plural(key_noun(document))}."
    )
    if document["reports_needed"] != 0:
        verdict += " This is too little data to tell the figures from noise."
    return table(lines) + paragraphs(verdict)


def extras_text(questions: Document, activity: Document) -> str:
    """The latest round's conversion, and its check-ins."""
    sentences = []
    for row in questions["questions"]:
        if row["conversion"] and row["conversion"]["informative"]:
            share, interval, _ = bar_cells(row["conversion"])
            sentences.append(
                f"Questions: of those who {row['among']}, {share} {row['name']} too ({interval})."
            )
    latest = activity["rounds"][-1]
    sentences.append(
        f"Check-ins: {latest['active']:,} were active in {latest['round']}, {latest['new']:,} of "
        "them new."
    )
    return paragraphs(*sentences)
