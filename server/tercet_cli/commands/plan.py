"""`tercet plan`: the error to expect, what a wanted error takes, and which cap to set."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, cast

import numpy as np
import typer

from tercet_cli.file_options import load, with_file_options
from tercet_cli.files import Dataset, ReadOptions
from tercet_cli.options import (
    Bands,
    KeysOnly,
    MaxPairs,
    Open,
    SmallestAmount,
    parse_bands,
    parse_cap,
)
from tercet_cli.output import PlainFormat, PlainFormatOption, tell, write, write_json
from tercet_cli.views.plan import caps_text, notes_text, plan_text
from tercet_core import ParameterError, planner
from tercet_core.limits import MAX_KEYS
from tercet_core.mechanisms import AUTO
from tercet_core.planner.detection import plan_change
from tercet_core.planner.questions import plan_questions
from tercet_core.sampling.population import Population
from tercet_core.specs.bands import Spacing, with_smallest
from tercet_core.specs.fields import checked_range
from tercet_core.specs.questions import DEFAULT_SHARE
from tercet_core.specs.rounds import Period


@with_file_options
def plan(
    read_options: ReadOptions,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A sample of the data, for a closer forecast."),
    ] = None,
    keys: Annotated[
        int | None, typer.Option(help="How many keys there are. Defaults to those of FILE.")
    ] = None,
    max_pairs: MaxPairs = None,
    typical_pairs: Annotated[
        int | None, typer.Option(help="Without FILE: half of the participants hold more pairs.")
    ] = None,
    pairs_each: Annotated[
        int | None, typer.Option(help="Without FILE: everyone holds exactly so many pairs.")
    ] = None,
    leading_share: Annotated[
        float | None, typer.Option(help="The share who hold the key to forecast for, such as 0.3.")
    ] = None,
    is_open: Open = False,
    keys_only: KeysOnly = False,
    bands: Bands = None,
    smallest_amount: SmallestAmount = None,
    epsilon: Annotated[float | None, typer.Option(help="What one report may spend.")] = None,
    participants: Annotated[
        int | None, typer.Option(help="How many will report in a round. Defaults to those of FILE.")
    ] = None,
    error: Annotated[
        float | None,
        typer.Option(help="The wanted standard error of a key's frequency: 0.01 is one point."),
    ] = None,
    change: Annotated[
        float | None,
        typer.Option(help="Say how long a change in a share takes to show: 0.05 is 5 points."),
    ] = None,
    questions: Annotated[
        int | None, typer.Option(help="Say how sharp the answers to so many questions are.")
    ] = None,
    question_share: Annotated[
        float, typer.Option(help="The share of devices that answer a question.")
    ] = DEFAULT_SHARE,
    every: Annotated[Period, typer.Option(help="How long a round is.")] = "week",
    weight_range: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="Of the weights."),
    ] = None,
    top: Annotated[
        int | None, typer.Option(min=1, help="Keep only the most held keys of FILE.")
    ] = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Forecast the accuracy. Give two of --epsilon, --participants and --error."""
    given = sum(flag is not None for flag in (epsilon, participants, error))
    file_gives_count = file is not None and participants is None and given == 1
    if given != 2 and not file_gives_count:
        raise ParameterError("give exactly two of --epsilon, --participants and --error")
    if error is not None:
        _check_share("--error", error)
    if change is not None:
        _check_share("--change", change)
    if keys_only and (bands or weight_range):
        raise ParameterError("--keys-only has no weights, so it takes neither --range nor --bands")
    if bands and not weight_range:
        raise ParameterError("--bands needs --range LOW HIGH")

    sample = None
    if file is None:
        if keys is None:
            raise ParameterError("give --keys, or a sample FILE")
        if top is not None or read_options != ReadOptions():
            raise ParameterError("--top and the flags for reading a file need a FILE")
        weight_range = weight_range and checked_range(weight_range)
    else:
        if weight_range is None and not keys_only:
            raise ParameterError("a FILE needs --range LOW HIGH, or --keys-only")
        if typical_pairs is not None:
            raise ParameterError(
                "a FILE shows how many pairs people hold; leave out --typical-pairs"
            )
        dataset = load(file, read_options, weight_range, needs_weights=not keys_only)
        if top is not None:
            dataset = dataset.top(top)
        if keys is None:
            keys = len(dataset.keys)
        if max(keys, len(dataset.keys)) > MAX_KEYS or keys < len(dataset.keys):
            raise ParameterError(
                f"the file has {len(dataset.keys):,} keys; --keys must cover them and be at most "
                f"{MAX_KEYS:,}, or --top must keep fewer"
            )
        if file_gives_count:
            participants = dataset.participants_per_round
        sample = _sample(dataset, weight_range)
        max_pairs = max_pairs or AUTO

    cap = parse_cap(max_pairs)
    spacing = cast(Spacing | None, parse_bands(bands))
    plan_at = partial(
        planner.plan,
        keys,
        max_pairs=cap,
        open=is_open,
        typical_pairs=typical_pairs,
        pairs_each=pairs_each,
        leading_frequency=leading_share,
        sample=sample,
        weights=not keys_only,
        bands=with_smallest(spacing, smallest_amount, weight_range or (0, 1)),
        weight_range=weight_range,
    )
    found = plan_at(epsilon=epsilon, participants=participants, frequency_error=error)
    best = found.options[0]
    advice = wait = answers = None
    if sample is not None and best.epsilon and best.participants:
        advice = planner.recommend_max_pairs(
            sample,
            keys,
            best.epsilon,
            mechanism=best.mechanism if is_open else AUTO,
            participants=best.participants,
            weight_range=weight_range or (0, 1),
            weights=not keys_only,
        )
    if change is not None:
        wait = plan_change(change, found, plan_at, keys, weights=not keys_only, period=every)
    if questions is not None:
        answers = plan_questions(
            questions,
            found,
            keys,
            share=question_share,
            difference=change,
            weights=not keys_only,
            period=every,
        )
    if output is PlainFormat.JSON:
        document = asdict(found) | {"cap": asdict(advice) if advice else None}
        if change is not None:
            document["change"] = asdict(wait) if wait else None
        if questions is not None:
            document["questions"] = asdict(answers) if answers else None
        write_json(document)
        return
    write(plan_text(found, cap, weight_range, weights=not keys_only))
    if advice:
        write(caps_text(advice))
    for forecast in (wait, answers):
        if forecast:
            write(notes_text(forecast.notes))


def _sample(dataset: Dataset, weight_range: tuple[float, float] | None) -> Population:
    if weight_range is None:
        return Population(dataset.offsets, dataset.positions, np.ones(dataset.pairs))
    return dataset.population(weight_range)


def _check_share(flag: str, share: float) -> None:
    """People think in percentage points, and the flag takes a share."""
    meant = share if 0.5 <= share <= 100 else 1
    what = "an error" if flag == "--error" else "a change"
    hint = f"for {what} of {meant:g} in percentage points, give {flag} {meant / 100:g}"
    if not 0 < share <= 1:
        raise ParameterError(f"{flag} must be above 0 and at most 1; {hint}")
    if share >= 0.5:
        tell(f"{flag} {share:g} means {100 * share:g} percentage points; {hint}.")
