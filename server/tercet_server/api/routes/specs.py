"""What anyone may read about a collection: its specs, and what they promise."""

import re
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Path, Query, Request, Response

from tercet_core.specs.guarantee import describe_privacy
from tercet_core.specs.terms import Terms
from tercet_server.api import schemas
from tercet_server.api.access import check_role, identify, services_of
from tercet_server.api.requests import PrivacyQuery
from tercet_server.api.responses import IGNORED, json_response
from tercet_server.problems import Reason, Refusal
from tercet_server.results.notice import notice, per_year
from tercet_server.storage.collections import Collection, read_state
from tercet_server.storage.collections.state import read_revision

router = APIRouter(prefix="/v1/collections/{id}", tags=["collections"])
_UNCHANGED: dict[int | str, dict[str, Any]] = {304: {"description": "Unchanged"}}


@router.get("", response_model=schemas.Spec, responses=_UNCHANGED)
def get_spec(request: Request, id: str) -> Response:
    """The first spec, which never changes."""
    return spec_response(request, id, 1, first=True)


@router.get("/current", response_model=schemas.RevisedSpec, responses=_UNCHANGED)
def get_current_spec(request: Request, id: str) -> Response:
    return spec_response(request, id, None)


@router.get("/revisions/{revision}", response_model=schemas.RevisedSpec, responses=_UNCHANGED)
def get_revision(request: Request, id: str, revision: Annotated[int, Path(ge=1)]) -> Response:
    return spec_response(request, id, revision)


async def _is_analyst(request: Request, id: str) -> bool:
    """The route is public, so a token that is no good is not refused."""
    try:
        return check_role(await identify(request), "analyst").covers(id)
    except Refusal:
        return False


@router.get("/privacy", response_model=schemas.Privacy)
def get_privacy(
    request: Request,
    id: str,
    query: Annotated[PrivacyQuery, Query()],
    is_analyst: Annotated[bool, Depends(_is_analyst)],
) -> Response:
    """With an analyst token, `notice` is in the collection's own words.

    Programs may send a `revision` that means something of their own, so none is refused.
    """
    services = services_of(request)
    with services.database.read() as connection:
        collection = read_state(connection, id)
        revision = _revision_named(query.revision, collection.terms.revision)
        terms = read_revision(connection, collection, revision or 1)
        has_one_key = collection.key_count == 1 and not collection.terms.open
        only_key = services.catalog.keys(connection, collection).names[0] if has_one_key else None
    document = describe_privacy(terms, collection.terms) | {
        "per_year": per_year(collection.terms),
        "notice": notice(collection, only_key, in_own_words=is_analyst),
    }
    return json_response(document, headers=None if revision else IGNORED)


def _revision_named(text: str, newest: int) -> int | None:
    if text == "current":
        return newest
    if re.fullmatch("[1-9][0-9]{0,8}", text) and int(text) <= newest:
        return int(text)
    return None


def spec_response(
    request: Request, collection_id: str, revision: int | None, *, first: bool = False
) -> Response:
    """Of the newest revision, if none is named."""
    services = services_of(request)
    with services.database.read() as connection:
        collection = read_state(connection, collection_id)
        terms = _terms(connection, collection, revision)
        tag = terms.fingerprint
        if collection.closed and not first:
            tag += "-closed"
        # The first spec never changes, but its id can be deleted and used again.
        life = "public, max-age=60" if first else "no-cache"
        headers = {"ETag": f'"{tag}"', "Cache-Control": life}
        if request.method == "GET" and headers["ETag"] in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        document = services.catalog.document(connection, collection, terms, first=first)
    return Response(document, headers=headers, media_type="application/json")


def _terms(connection: sa.Connection, collection: Collection, revision: int | None) -> Terms:
    newest = collection.terms.revision
    if revision is not None and revision > newest:
        raise Refusal(Reason.NOT_FOUND, f"this collection's newest revision is {newest}")
    return read_revision(connection, collection, revision or newest)
