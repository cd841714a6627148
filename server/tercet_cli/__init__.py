"""The `tercet` command.

Commands import the server's packages when they run, so that `--help` and `inspect` start fast.
"""

import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from tercet_cli import usage
from tercet_cli.commands import collections, database, tokens
from tercet_cli.commands.activity import activity
from tercet_cli.commands.analysis import distribution, estimates, export, questions, sizes, table
from tercet_cli.commands.apply import apply
from tercet_cli.commands.audit import audit
from tercet_cli.commands.changes import changes, compare
from tercet_cli.commands.demo import demo
from tercet_cli.commands.plan import plan
from tercet_cli.commands.replay import replay
from tercet_cli.inspect import inspect
from tercet_cli.output import tell
from tercet_core import TercetError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": usage.HELP_FLAGS},
)
for command in (demo, inspect, replay, plan, audit):
    app.command(rich_help_panel="Try and check")(command)
for query in (estimates, questions, changes, activity, compare, distribution, table, sizes, export):
    app.command(rich_help_panel="Use a server")(query)
app.command(rich_help_panel="Use a server")(apply)
app.add_typer(collections.app, name="collections", rich_help_panel="Use a server")
app.add_typer(tokens.app, name="tokens", rich_help_panel="Use a server")
for task in (database.serve, database.migrate, database.verify, database.backup):
    app.command(rich_help_panel="Run a server")(task)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("tercet"))
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Collect (key, weight) data under local differential privacy."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A character that the output's encoding lacks must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        usage.check_range(sys.argv[1:])
        command = typer.main.get_command(app)
        usage.name_values(command)
        sys.exit(command.main(prog_name="tercet", standalone_mode=False))
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; keep the last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (TercetError, OSError) as error:
        file = getattr(error, "filename", None)
        tell(f"tercet: {file}: {os.strerror(error.args[0])}" if file else f"tercet: {error}")
        sys.exit(1)
    except typer.Abort:
        sys.exit(130)
    except typer.TyperException as error:
        if message := error.format_message():
            tell(f"tercet: {' '.join(message.split())}")
        sys.exit(error.exit_code)
