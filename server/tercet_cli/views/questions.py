"""The answers to a collection's questions, with each conversion."""

from typing import Any

from tercet_cli.output import paragraphs, table
from tercet_cli.views.words import amount_cells, bar_cells, heading, percent
from tercet_server.results.wording import labels

Row = dict[str, Any]


def questions_text(document: dict[str, Any], collection: str) -> str:
    if not document["questions"]:
        return paragraphs(
            "No question has been asked. To ask one: "
            f"tercet collections update {collection} --ask NAME=KEY"
        )
    return paragraphs(heading(document), *document["notes"]) + "\n" + answers_text(document)


def answers_text(document: dict[str, Any]) -> str:
    """Rows that have a `truth`, as in a replay, show it."""
    rows = document["questions"]
    has_funnel = any(row["among"] for row in rows)
    amount = ("typical" if document["banded"] else "mean") if document["weights"] else None

    def shares(name: str, row: Row) -> list[str]:
        cells = list(bar_cells(row[name])[:2]) if row[name] else ["", ""]
        if "truth" in row:
            cells.append(percent(row["truth"][name]) if row[name] else "")
        return cells

    def cells(row: Row) -> list[str]:
        marks = ["ended"] * (not row["asked"]) + ["partial"] * row["partial"]
        found = [f"{row['name']} ({', '.join(marks)})" if marks else row["name"]]
        found += shares("frequency", row)
        found += shares("conversion", row) if has_funnel else []
        found += amount_cells(amount, row[amount], document) if amount else ()
        return [*found, f"{row['answers']:,}"]

    beside = ["interval", "true"] if "truth" in rows[0] else ["interval"]
    header = ["Question", "Share of people", *beside]
    header += ["Conversion", *beside] if has_funnel else []
    header += [labels(document)[amount], "interval"] if amount else []
    legend = [f"* {_meaning(row)}" for row in rows]
    if has_funnel:
        legend.append(
            "A conversion is the share of those that a question is asked among. It says that both "
            "happened, not in which order."
        )
    return table([[*header, "answers"], *map(cells, rows)]) + "\n" + paragraphs(*legend)


def _meaning(row: Row) -> str:
    among = f", among {row['among']}" if row["among"] else ""
    return f"{row['name']}: {' or '.join(row['keys'])}{among}"
