"""Creating, listing and revoking tokens."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from tercet_server.api import schemas
from tercet_server.api.access import ADMIN, AnyAnalyst, services_of
from tercet_server.api.body import documented, read_model
from tercet_server.api.requests import NewToken
from tercet_server.api.responses import json_response
from tercet_server.limits import MAX_TOKEN_BYTES
from tercet_server.storage import tokens
from tercet_server.storage.collections.state import read_states

router = APIRouter(prefix="/v1", tags=["tokens"])


@router.post(
    "/tokens",
    status_code=201,
    response_model=schemas.CreatedToken,
    dependencies=[ADMIN],
    openapi_extra=documented(NewToken.model_json_schema()),
)
async def create_token(request: Request) -> Response:
    """The answer is the only place where the secret ever appears."""
    services, body = services_of(request), await read_model(request, NewToken, MAX_TOKEN_BYTES)

    def create() -> Response:
        database, limits = services.database, body.collections
        token, secret = tokens.create(database, body.name, body.role, limits, services.clock())
        with database.read() as connection:
            existing = {each.id for each in read_states(connection, limits or ())[0]}
        said = [
            f"No collection has the id {each}. The token will reach any that is created with it."
            for each in limits or ()
            if each not in existing
        ]
        warnings = {"warnings": said} if said else {}
        return json_response(vars(token) | {"token": secret} | warnings, 201)

    return await run_in_threadpool(create)


@router.get("/tokens", response_model=schemas.Tokens, dependencies=[ADMIN])
def list_tokens(request: Request) -> Response:
    return json_response({"tokens": tokens.list_all(services_of(request).database)})


@router.get("/collections/{id}/tokens", response_model=schemas.LimitedTokens, dependencies=[ADMIN])
def list_limited_tokens(request: Request, id: str) -> Response:
    """The live tokens that are limited to this id, even if no collection has it now."""
    with services_of(request).database.read() as connection:
        limited = tokens.limited_to(connection, id)
    listed = [{"id": each.id, "name": each.name, "role": each.role} for each in limited]
    return json_response({"tokens": listed})


@router.delete("/tokens/{token_id}", status_code=204, dependencies=[ADMIN])
def revoke_token(request: Request, token_id: str) -> None:
    tokens.revoke(services_of(request).database, token_id)


@router.get("/me", response_model=schemas.Caller)
async def describe_caller(token: AnyAnalyst) -> Response:
    """What the caller's token may do."""
    return json_response({"name": token.name, "role": token.role, "collections": token.collections})
