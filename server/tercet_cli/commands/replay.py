"""`tercet replay`."""

import secrets
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from tercet_cli.asking import Among, Ask, QuestionShare, parse_questions
from tercet_cli.file_options import load, with_file_options
from tercet_cli.files import ReadOptions
from tercet_cli.options import (
    Bands,
    KeysOnly,
    Limit,
    MaxPairs,
    Open,
    Seed,
    Token,
    parse_bands,
    parse_cap,
)
from tercet_cli.output import Bom, Format, FormatOption, start_csv, tell, write
from tercet_cli.views.estimates import print_beside_truth
from tercet_cli.views.questions import answers_text
from tercet_core import ParameterError, TercetError, checks
from tercet_core.mechanisms import AUTO


@with_file_options
def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Participants, keys and weights.")],
    read_options: ReadOptions,
    weight_range: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="Of the weights."),
    ] = None,
    epsilon: Annotated[float | None, typer.Option(help="What one report may spend.")] = None,
    mechanism: Annotated[str, typer.Option(help="auto picks the most accurate.")] = AUTO,
    max_pairs: MaxPairs = None,
    is_open: Open = False,
    bands: Bands = None,
    keys_only: KeysOnly = False,
    ask: Ask = None,
    among: Among = None,
    question_share: QuestionShare = None,
    top: Annotated[int | None, typer.Option(min=1, help="Keep only the most held keys.")] = None,
    seed: Seed = None,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Then serve the results until Ctrl-C.")
    ] = False,
    url: Annotated[str | None, typer.Option(help="A server; a temporary one if left out.")] = None,
    token: Token = None,
    collection: Annotated[
        str | None,
        typer.Option("--id", help="The collection to make or fill; made up if left out."),
    ] = None,
    publish_keys: Annotated[
        bool, typer.Option("--publish-keys", help="With --url, also keys that may be people.")
    ] = False,
    limit: Limit = None,
    output: FormatOption = Format.TABLE,
    bom: Bom = False,
) -> None:
    """Play a file's participants to a server, and print the estimates beside the truth.

    A new collection needs --epsilon, and --range or --keys-only. One that exists brings its own.
    """
    from tercet_cli.simulation import target
    from tercet_cli.simulation.playback import play
    from tercet_cli.simulation.stage import open_stage

    start_csv(bom, output)
    if url is not None and dashboard:
        raise ParameterError("--dashboard is for the temporary server; yours has its own")
    made_up = "replay" if url is None else f"replay-{secrets.token_hex(4)}"
    asked: dict[str, Any] = {
        "id": checks.collection_id(collection or made_up),
        "weight_range": weight_range,
        "mechanism": mechanism,
        "epsilon": epsilon,
        "max_pairs": parse_cap(max_pairs or AUTO),
        "open": is_open,
    }
    # Left out unless asked for, since older servers refuse these fields.
    if bands is not None:
        asked["bands"] = parse_bands(bands)
    if keys_only:
        if weight_range is not None:
            raise ParameterError("--keys-only has no weights, so leave --range out")
        asked |= {"weights": False, "weight_range": (0, 1)}
    given = {"questions": parse_questions(ask, among) or None, "question_share": question_share}
    asking = {name: value for name, value in given.items() if value is not None}
    if ask and is_open and url is not None and not publish_keys:
        raise TercetError("a question makes its keys public; give --publish-keys if they may be")
    with open_stage(url, token) as stage:
        spec = stage.find(asked["id"], epsilon)
        if spec is None:
            # Mistakes in the flags should not wait for a long file to be read.
            target.check_new(asked)
        elif asking:
            raise TercetError(f"{spec.id} exists, and brings its own questions; leave --ask out")
        else:
            target.check_adoption(spec, asked, read_options)
            keys_only = not spec.weights
            weight_range = None if keys_only else spec.weight_range
            if read_options.time_column:
                read_options = replace(read_options, period=spec.period)
        dataset = load(file, read_options, weight_range, needs_weights=not keys_only)
        dataset = dataset if top is None else dataset.top(top)
        if spec is None:
            if problem := dataset.long_key_problem:
                raise TercetError(f"nothing was sent: {file}: {problem}")
            if url is not None and dataset.exposure and not publish_keys:
                raise TercetError(
                    "nothing was sent, as anyone could read these keys on your server; "
                    "check them with tercet inspect, and give --publish-keys if they may be public"
                )
            spec = stage.create(target.new_collection(stage, asked, dataset) | asking)
        else:
            dataset = target.adopt(stage, spec, dataset)
        if spec.reveals_key:
            if spec.mechanism.name != mechanism:
                raise TercetError(
                    f"{spec.id} sends each participant's key in the clear; "
                    f"to agree, add --mechanism {spec.mechanism.name}"
                )
            tell(f"{mechanism} sends each participant's key in the clear.")
        if isinstance(asked["max_pairs"], int) and spec.mechanism.max_pairs is None:
            tell(f"{spec.mechanism.name} needs no cap, so --max-pairs does not apply.")
        if url is not None and seed is not None:
            tell("With --seed, whoever guesses the seed can undo the noise in these reports.")
        document = play(stage, spec, dataset, seed)
        if url is not None:
            tell(f"The reports are in the collection {spec.id}.")
        print_beside_truth(document, output, limit)
        if "questions" in document and output is Format.TABLE:
            write("\n" + answers_text(document))
        if dashboard:
            stage.keep_serving()
