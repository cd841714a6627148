"""`tercet apply`: make a server's collections match a file."""

import json
import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tercet_cli.options import DEFAULT_URL, Token, Url, Yes, connect, path_of
from tercet_cli.output import tell, write
from tercet_cli.views.collections import grace_hint
from tercet_cli.views.differences import budget_text, differences_text
from tercet_core import ParameterError, TercetError

if TYPE_CHECKING:
    from tercet_cli.remote import Remote

Document = dict[str, Any]
_LONGEST = 80


def apply(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="TOML, with a table for each collection.")
    ],
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing, and fail if the server differs.")
    ] = False,
    yes: Yes = False,
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Create and change collections so that they match a file. Nothing is ever deleted."""
    definitions = _read(file)
    with connect(url, token) as remote:
        found = [_differences(remote, file, definition) for definition in definitions]
        write("".join(map(differences_text, found, definitions)) + "\n" + budget_text(found))
        for state in found:
            remote.warn(state, state["id"])
        if _has(found, "refused"):
            raise TercetError("nothing was changed, because of what is marked ! above")
        to_do = [
            (definition, state)
            for definition, state in zip(definitions, found, strict=True)
            if state["patch"] or not state["exists"]
        ]
        if check and (to_do or _has(found, "kept")):
            raise TercetError(f"the server differs from {file}")
        if not to_do:
            tell("Nothing to change.")
            return
        if not yes and not sys.stdin.isatty() and any(s.get("published_keys") for s in found):
            raise TercetError("this makes keys public for good; add --yes to go ahead")
        if not yes and sys.stdin.isatty():
            typer.confirm("Make these changes?", abort=True, err=True)
        for definition, state in to_do:
            _carry_out(remote, definition, state)


def _read(file: Path) -> list[Document]:
    """Each collection's body for creation."""
    try:
        document = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        # Indenting takes more of the stack than sending does, so what passes here can be sent.
        json.dumps(document, indent=0)
    except UnicodeDecodeError:
        raise ParameterError(f"{file} must be saved as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise ParameterError(f"{file} is not valid TOML: {error}") from None
    except (RecursionError, ValueError):
        raise ParameterError(f"{file} holds a value that is far too deep or too long") from None
    except TypeError:
        raise ParameterError(f"{file} holds a date or a time; put it in quotes") from None
    tables = document.pop("collections", None)
    if document or not tables or not isinstance(tables, dict):
        raise ParameterError(f"{file} must hold only tables such as [collections.usage]")
    for name, fields in tables.items():
        if not isinstance(fields, dict) or fields.get("id", name) != name:
            raise ParameterError(f"{file}: each collection goes in a table [collections.ITS_ID]")
    return [fields | {"id": name} for name, fields in tables.items()]


def _differences(remote: "Remote", file: Path, definition: Document) -> Document:
    from tercet_client import RefusedError

    try:
        return remote.call("POST", path_of(definition["id"], "differences"), definition)
    except (ParameterError, RefusedError) as error:
        cause = _with_field_named(str(error), definition)
        raise TercetError(f"{file}, collection {definition['id'][:_LONGEST]}: {cause}") from None


def _with_field_named(cause: str, definition: Document) -> str:
    """The server does not repeat an odd name, since that could be someone's data."""
    from tercet_server.api.definitions.settings import FIELDS

    unknown = [name for name in definition if name not in FIELDS]
    if unknown and "unknown field '" not in cause:
        return cause.replace("unknown field", f"unknown field '{unknown[0][:_LONGEST]}'")
    return cause


def _has(found: list[Document], kind: str) -> bool:
    return any(each["kind"] == kind for state in found for each in state["differences"])


def _carry_out(remote: "Remote", definition: Document, state: Document) -> None:
    """Each step is whole and repeatable, so a run that fails half-way can just be run again."""
    collection = definition["id"]
    if state["exists"]:
        remote.call("PATCH", path_of(collection), state["patch"])
        tell(f"Changed {collection}.")
        return
    created = remote.call("POST", "/v1/collections", definition)
    tell(f"Created {collection}.")
    remote.warn(created, collection)
    if state["period"] and "grace_hours" not in definition:
        tell(grace_hint(state["period"], "grace_hours = {}"))
