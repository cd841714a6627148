"""An estimates document in a terminal: as a ranking, as asked for, or beside the truth."""

from collections.abc import Callable
from typing import Any

from tercet_cli.output import Format, paragraphs, row_limit, table, tell, write, write_json
from tercet_cli.views.words import (
    amount_cells,
    amount_places,
    bar_cells,
    bounds_in_words,
    figure,
    heading,
    key_noun,
    percent,
    possible,
    rest,
    span,
    weight_places,
)
from tercet_server.results.table import estimates_csv
from tercet_server.results.wording import capitalised, labels, meanings, ranks_smoothed

_TRUTH = ("truth_degree", "truth_weight", "truth_mean")
_TRUTH_FROM_BANDS = ("truth_typical", "truth_median")
Row = dict[str, Any]
Column = tuple[str, Callable[[Row], str]]
_AMOUNTS = ("typical", "median", "mean")


def print_estimates(document: dict[str, Any], output: Format, sort: str | None) -> None:
    if output is not Format.TABLE:
        _print_data(document, output)
    elif sort == "rank":
        write(_ranking(document))
    else:
        write(_figures(document, sorted_by=(sort or "").removeprefix("-")))


def lacks_bands(document: dict[str, Any]) -> bool:
    """Whether a key that is clearly held has a mean too near 0 to tell, as under a long tail."""
    if document.get("banded") is not False or not document["weights"] or document["reveals_key"]:
        return False
    low, high = document["weight_range"]
    means = [row["mean"] for row in document["estimates"] if row["significant"]]
    return low >= 0 and any(not mean["informative"] and mean["high"] < high / 4 for mean in means)


def print_beside_truth(document: dict[str, Any], output: Format, limit: int | None) -> None:
    rows, limit = document["estimates"], row_limit(limit, output)
    if output is Format.TABLE or limit is not None:
        rows = sorted(rows, key=lambda row: -row["truth"]["degree"])[:limit]
    shown = document | {"estimates": rows}
    verdict = _coverage(**document["coverage"])
    if output is Format.TABLE:
        write(_figures(shown, with_truth=True) + "\n" + paragraphs(verdict))
    else:
        tell(verdict)
        from_bands = _TRUTH_FROM_BANDS if document.get("banded") else ()
        _print_data(shown, output, _TRUTH + from_bands)


def _print_data(document: dict[str, Any], output: Format, extra: tuple[str, ...] = ()) -> None:
    for note in document["notes"]:
        tell(note)
    if output is Format.JSON:
        write_json(document)
    else:
        write("".join(estimates_csv(document, [document["estimates"]], extra)))


def _coverage(keys: int, covered: int, top_keys: int, top_covered: int) -> str:
    top = f"{top_covered} of the {top_keys} most held keys, and for " if top_keys < keys else ""
    return (
        f"The interval holds the true number of people for {top}{covered:,} of all {keys:,} keys."
    )


def _ranking(document: dict[str, Any]) -> str:
    def place(row: Row) -> str:
        rank = row["rank"]
        return str(rank["place"]) if rank["settled"] else f"{rank['best']:,}-{rank['worst']:,}"

    def share(row: Row) -> dict[str, Any]:
        if not ranks_smoothed(document) or row["frequency"]["estimate"] is None:
            return possible(row["frequency"], 0, 1)
        return {**row["rank"], "estimate": row["smoothed"]["degree"] / row["reports"]}

    kind = document.get("kind")
    is_list = kind not in ("yes-no", "number")
    columns: list[Column] = [("Place", place)] if is_list else []
    columns.append(_key_column(document))
    text_columns = len(columns)
    if kind != "number":
        columns += [
            (labels(document)["share"], lambda r: _bracketed(r, percent(share(r)["estimate"]))),
            ("interval", lambda row: bar_cells(share(row))[1]),
        ]
    amounts = _amounts(document)
    for name in amounts:
        columns += _amount_columns(document, name)
    explained = [*amounts, "place", "smoothed"] if is_list else amounts
    return _report(document, columns, explained, text_columns)


def _figures(document: dict[str, Any], with_truth: bool = False, sorted_by: str = "") -> str:
    def people(row: Row) -> dict[str, Any]:
        return possible(row["degree"], 0, row["reports"])

    columns: list[Column] = [
        _key_column(document),
        (labels(document)["people"], lambda row: _bracketed(row, figure(people(row)["estimate"]))),
        ("interval", lambda row: span(people(row))),
    ]
    if with_truth:
        columns.append(("true", lambda row: figure(row["truth"]["degree"])))
    if sorted_by == "weight":
        columns += _weight_columns(document)
    amounts = _amounts(document, sorted_by)
    for name in amounts:
        columns += _amount_columns(document, name)
        if with_truth and all(name in row["truth"] for row in document["estimates"]):
            columns.append(_truth_column(document, name))
    return _report(document, columns, amounts)


def _key_column(document: dict[str, Any]) -> Column:
    return capitalised(key_noun(document)), lambda row: row["key"]


def _amounts(document: dict[str, Any], sorted_by: str = "") -> list[str]:
    """The one figure that says most about the weights, and the one that the rows are sorted by."""
    if document.get("weights") is False:
        return []
    best = "typical" if document.get("banded") else "mean"
    return [name for name in _AMOUNTS if name in (best, sorted_by)]


def _bracketed(row: Row, text: str) -> str:
    return text if row["significant"] or text == "-" else f"({text})"


def _truth_column(document: dict[str, Any], name: str) -> Column:
    return "true", lambda row: figure(row["truth"][name], amount_places(name, row[name], document))


def _amount_columns(document: dict[str, Any], name: str) -> list[Column]:
    def cells(row: Row) -> tuple[str, str]:
        return amount_cells(name, row[name], document)

    return [
        (labels(document)[name], lambda row: cells(row)[0]),
        ("interval", lambda row: cells(row)[1]),
    ]


def _weight_columns(document: dict[str, Any]) -> list[Column]:
    places = max(0, weight_places(document) - 3)
    low, high = document["weight_range"]

    def cells(row: Row) -> tuple[str, str]:
        least, most = row["reports"] * min(low, 0), row["reports"] * max(high, 0)
        total = possible(row["weight"], least, most)
        if total["estimate"] is None or row.get("weight_informative", True):
            return figure(total["estimate"], places), span(total, places)
        return "-", bounds_in_words(total, least, most, places)

    return [
        (labels(document)["total"], lambda row: cells(row)[0]),
        ("interval", lambda row: cells(row)[1]),
    ]


def _share_column(answer: str) -> Column:
    def cell(row: Row) -> str:
        share = possible(row["shares"][answer], 0, 1)
        return "-" if share["estimate"] is None else span(share, 0, 100) + "%"

    return answer, cell


def _report(
    document: dict[str, Any], columns: list[Column], explained: list[str], text_columns: int = 1
) -> str:
    legend = [text for name, text in meanings(document).items() if name in explained]
    rows = document["estimates"]
    if rows:
        columns += map(_share_column, rows[0].get("shares", ()))
    # A key that was added later is known from fewer reports.
    if any(row["reports"] != document["reports"] for row in rows):
        columns.append(("reports", lambda row: figure(row["reports"])))
    if not all(row["significant"] for row in rows):
        legend.append("A figure in (brackets) does not stand out from 0: it may be all noise.")
    header = [name for name, _ in columns]
    cells = [[cell(row) for _, cell in columns] for row in rows]
    # The notes come before the figures, which may run to thousands of lines.
    text = paragraphs(heading(document), *document["notes"], " ".join(legend)) + "\n"
    text += table([header, *cells], text_columns)
    return text + rest(document["total"] - len(rows), key_noun(document))
