"""`tercet inspect`: how a file is read, and its exact figures."""

import csv
import io
import sys
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from tercet_cli.file_options import list_columns, load, with_file_options
from tercet_cli.files import Dataset, ReadOptions
from tercet_cli.files.messages import quote_all
from tercet_cli.output import Bom, Format, FormatOption, facts, start_csv, table, write, write_json
from tercet_server.text import spreadsheet_safe

_CAP_ADVICE = (
    "create the collection with --max-pairs auto, and the server picks how many pairs a report "
    "keeps; tercet plan forecasts the result for this file"
)


class _Figures(NamedTuple):
    key: str
    degree: int
    weight: float
    mean: float


@with_file_options
def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Participants, keys and weights: CSV, xlsx, JSON Lines or Parquet."
        ),
    ],
    read_options: ReadOptions,
    output: FormatOption = Format.TABLE,
    weight_range: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="Stop at a weight outside this range."),
    ] = None,
    only_columns: Annotated[
        bool, typer.Option("--list-columns", help="Only list the columns, with a few values.")
    ] = False,
    bom: Bom = False,
) -> None:
    """Show how a file is read, and its exact figures. Nothing leaves this machine."""
    if only_columns:
        write(table([("column", "name", "first values"), *list_columns(file, read_options)], 3))
        return
    start_csv(bom, output)
    dataset = load(file, read_options, weight_range)
    figures = [
        _Figures(key, degree, weight, weight / degree)
        for key, degree, weight in zip(
            dataset.keys, dataset.degrees().tolist(), dataset.weight_sums().tolist(), strict=True
        )
    ]
    if output is Format.TABLE:
        write(f"{_summary(dataset)}\n{_table(sorted(figures, key=lambda row: -row.degree))}")
        return
    print(_summary(dataset), end="", file=sys.stderr)
    if output is Format.JSON:
        keys = [row._asdict() for row in figures]
        totals = {"participants": dataset.participants, "pairs": dataset.pairs}
        rounds = {"unit": "person-rounds", "rounds": dataset.rounds} if dataset.period else {}
        write_json({**totals, **rounds, "keys": keys})
    else:
        write(_csv(figures))


def _summary(dataset: Dataset) -> str:
    held = np.diff(dataset.offsets)
    median, ninth_decile = np.quantile(held, (0.5, 0.9), method="inverted_cdf")
    figures = {
        "rounds": _rounds(dataset),
        "person-rounds" if dataset.period else "participants": f"{dataset.participants:,}",
        "segments": "; ".join(f"{k}: {quote_all(v)}" for k, v in dataset.segments.items()),
        "keys": f"{len(dataset.keys):,}",
        "pairs": f"{dataset.pairs:,}",
        "pairs each": f"median {median:,}, 90% at most {ninth_decile:,}, most {held.max():,}",
        "weights": f"{dataset.weights.min():.15g} to {dataset.weights.max():.15g}",
        "cap": _CAP_ADVICE if held.max() > 1 else "",
    }
    return facts(dataset.description | {label: text for label, text in figures.items() if text})


def _rounds(dataset: Dataset) -> str:
    names = dataset.rounds
    return f"{len(names):,}, from {names[0]} to {names[-1]}" if names else ""


def _table(figures: list[_Figures]) -> str:
    rows = [
        (key, f"{degree:,}", f"{weight:,.10g}", f"{mean:,.4f}")
        for key, degree, weight, mean in figures
    ]
    return table([_Figures._fields, *rows])


def _csv(figures: list[_Figures]) -> str:
    out = io.StringIO()
    out.write(",".join(_Figures._fields) + "\n")
    # Quoting every key keeps "a;=1" whole in a spreadsheet that splits at semicolons.
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(row._replace(key=spreadsheet_safe(row.key)) for row in figures)
    return out.getvalue()
