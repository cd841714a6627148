"""One key's percentiles, and a chart of its weights as text."""

from typing import Any

from tercet_cli.output import paragraphs, table
from tercet_cli.views.words import amount_cells, bar_cells, heading, in_unit
from tercet_server.results.wording import meanings


def distribution_text(document: dict[str, Any]) -> str:
    quantiles = [
        [f"{100 * row['quantile']:g}%", *amount_cells("quantile", row, document)]
        for row in document["quantiles"]
    ]
    bands = [
        [f"{band['low']:,.10g} to {band['high']:,.10g}", *bar_cells(band["above"])]
        for band in document["bands"]
    ]
    said = meanings(document)
    sections = [
        paragraphs(heading(document), *document["notes"]),
        paragraphs(f"Percentiles for {document['key']}. {said['median']}"),
        table([["percentile", in_unit("amount", document), "interval"], *quantiles]),
    ]
    if any(band["above"]["estimate"] is not None for band in document["bands"]):
        sections.append(paragraphs(f"{said['above']} The dashes in a bar mark the interval."))
        sections.append(table([[in_unit("band", document), "above", "interval", ""], *bands]))
    return "\n".join(sections)
