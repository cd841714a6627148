"""`tercet demo`."""

import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tercet_cli import reference_app
from tercet_cli.options import Seed, Token, path_of
from tercet_cli.output import Format, FormatOption, paragraphs, tell, write
from tercet_cli.views.changes import findings_text
from tercet_cli.views.comparison import verdict_text
from tercet_cli.views.demo import extras_text, leading_keys_text
from tercet_cli.views.estimates import print_beside_truth
from tercet_core import ParameterError, TercetError

if TYPE_CHECKING:
    from tercet_cli.remote import Remote
    from tercet_cli.simulation.story import Story

_ROUNDS = 8
_MOST_CHANGES = 5
_COLLECTION = {
    "id": "synthetic-minutes",
    "title": "Feature use in a made-up music app",
    "keys": reference_app.FEATURES,
    "key_noun": "feature",
    "weight_range": reference_app.MINUTES,
    "unit": "minutes",
    "bands": "log",
    "epsilon": 4,
    "max_pairs": "auto",
    "period": "week",
    "grace_hours": 336,
    "segments": {"platform": ["ios", "android"]},
    "questions": {
        "searched": {"keys": ["Search"]},
        "browsed": {"keys": ["Albums", "Artists"], "among": "searched"},
    },
    "question_share": 0.25,
}


def demo(
    participants: Annotated[
        int, typer.Option(min=1, max=10_000_000, help="How many to make up, over all rounds.")
    ] = 200_000,
    then_exit: Annotated[
        bool, typer.Option("--exit", help="End after printing, without the dashboard.")
    ] = False,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="For the dashboard; a free one if left out."),
    ] = None,
    seed: Seed = None,
    url: Annotated[
        str | None, typer.Option(help="A server of yours, in place of a temporary one.")
    ] = None,
    token: Token = None,
    collection: Annotated[
        str | None,
        typer.Option("--id", help="With --url: a trial collection of yours to fill, for good."),
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Collect from a made-up crowd for a few weeks, and print the estimates beside the truth."""
    from tercet_cli.simulation.playback import play
    from tercet_cli.simulation.stage import open_stage
    from tercet_cli.simulation.story import Story

    if (url is None) != (collection is None) or (url is not None and port is not None):
        raise ParameterError("give --url with --id, to fill your collection, or else only --port")
    with open_stage(url, token, port or 0) as stage:
        if collection is None:
            expected = max(1, participants // _ROUNDS)
            spec = stage.create(_COLLECTION | {"expected_participants": expected})
        elif found := stage.find(collection):
            spec = found
        else:
            raise TercetError(f"there is no collection {collection}; see tercet collections create")
        story = Story.fitting(stage, spec, _ROUNDS, participants)
        introduction = story.introduction(is_music_app=collection is None)
        if output is Format.TABLE:
            write(paragraphs(introduction) + "\n")
        else:
            tell(introduction)
        dataset, ages = story.crowd(seed or 0)
        document = play(stage, spec, dataset, seed)
        stage.check_in(spec, ages)
        if output is Format.TABLE:
            write(leading_keys_text(document))
            _ask(partial(_read, stage.remote, spec.id), story, is_music_app=collection is None)
        else:
            print_beside_truth(document, output, None)
        if url is None and not then_exit and sys.stdin.isatty() and sys.stdout.isatty():
            stage.keep_serving()


def _read(remote: "Remote", collection: str, route: str, **query: Any) -> dict[str, Any]:
    return remote.get(path_of(collection, route), **query)


def _ask(read: Callable[..., dict[str, Any]], story: "Story", *, is_music_app: bool) -> None:
    if truth := story.changes_in_words():
        write(
            "\n"
            + paragraphs(truth)
            + findings_text(read("changes", round=story.rounds), _MOST_CHANGES)
        )
    if asked := story.segment_question():
        truth, sides = asked
        write("\n" + paragraphs(truth) + verdict_text(read("compare", **sides)))
    if is_music_app:
        write("\n" + extras_text(read("questions", round="latest"), read("activity")))
