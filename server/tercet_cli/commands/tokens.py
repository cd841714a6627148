"""`tercet tokens`."""

from enum import StrEnum
from typing import Annotated
from urllib.parse import quote

import typer

from tercet_cli.options import DEFAULT_URL, Token, Url, connect
from tercet_cli.output import PlainFormat, PlainFormatOption, table, tell, write, write_json
from tercet_core import checks

app = typer.Typer(no_args_is_help=True, help="Create, list and revoke access tokens.")


class Role(StrEnum):
    ADMIN = "admin"
    ANALYST = "analyst"
    INGEST = "ingest"


@app.command()
def create(
    role: Annotated[Role, typer.Option(help="What the token may do.")],
    name: Annotated[str, typer.Option(help="Who or what it is for.")] = "",
    collection: Annotated[
        list[str] | None, typer.Option(help="Limit it to this collection. Can be repeated.")
    ] = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    output: PlainFormatOption = PlainFormat.TABLE,
) -> None:
    """Create a token and print its secret, which cannot be shown again."""
    body = {
        "role": role,
        "name": name,
        "collections": [*map(checks.collection_id, collection or ())] or None,
    }
    with connect(url, token) as remote:
        created = remote.call("POST", "/v1/tokens", body)
        remote.warn(created)
    if output is PlainFormat.JSON:
        write_json(created)
    else:
        tell(f"Created the {role} token {created['id']}. Its secret is shown only this once:")
        write(created["token"] + "\n")


@app.command("list")
def list_tokens(
    url: Url = DEFAULT_URL, token: Token = None, output: PlainFormatOption = PlainFormat.TABLE
) -> None:
    """List the tokens, without their secrets."""
    with connect(url, token) as remote:
        listed = remote.get("/v1/tokens")
    if output is PlainFormat.JSON:
        write_json(listed)
        return
    rows = [
        [
            each["id"],
            each["role"],
            "revoked" if each["revoked"] else "live",
            each["created_at"],
            each["name"],
            ", ".join(each["collections"] or ["all"]),
        ]
        for each in listed["tokens"]
    ]
    write(table([("id", "role", "state", "created", "name", "collections"), *rows], 6))


@app.command()
def revoke(
    token_id: Annotated[str, typer.Argument(metavar="ID", help="As `tokens list` shows it.")],
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Revoke a token, at once on every replica."""
    with connect(url, token) as remote:
        remote.call("DELETE", f"/v1/tokens/{quote(token_id, safe='')}")
    tell(f"Revoked {token_id}.")
