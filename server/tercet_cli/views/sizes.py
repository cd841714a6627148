"""How many pairs participants hold, as a chart of text."""

from typing import Any

from tercet_cli.output import paragraphs, table
from tercet_cli.views.words import bar_cells, heading, key_noun
from tercet_server.text import counted, plural


def sizes_text(document: dict[str, Any]) -> str:
    keys = plural(key_noun(document))
    if not document["sizes"]:
        return paragraphs(
            f"Nobody has said yet how many {keys} they have. Only a collection with "
            "--max-pairs auto asks that."
        )
    lines = [heading(document), *document["notes"]]
    if document["above_cap"]:
        share, interval, _ = bar_cells(document["above_cap"])
        lines.append(f"{share} of people ({interval}) have more {keys} than the cap.")
    if lost := document["most_lost"]:
        points = 100 * min(max(lost["high"], 0), 1)
        lines.append(
            f"The cap lowers no {key_noun(document)}'s share by more than {points:.1f} points."
        )
    lines.append(
        f"Below is the share of people who have more than so many {keys}, from "
        f"{counted(document['answers'], 'answer')}. The dashes in a bar mark the interval."
    )
    rows = [[f"> {row['size']:,}", *bar_cells(row["more_than"])] for row in document["sizes"]]
    return paragraphs(*lines) + "\n" + table([[keys, "share", "interval", ""], *rows])
