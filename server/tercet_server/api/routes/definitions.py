"""Collections as a file: writing one out, and comparing one with what a file says."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from tercet_core import ParameterError
from tercet_core.specs.rounds import Period
from tercet_core.specs.terms import Terms
from tercet_server.api.access import ANALYST, services_of
from tercet_server.api.analyses import AnalysisRoute, download
from tercet_server.api.body import documented, read_model
from tercet_server.api.definitions.differences import Difference, differences
from tercet_server.api.definitions.resolving import Resolved, resolve
from tercet_server.api.definitions.settings import NewCollection
from tercet_server.api.definitions.warnings import on_change, published_keys
from tercet_server.api.definitions.writing import as_toml, definition_of
from tercet_server.api.requests import StrictQuery
from tercet_server.api.responses import json_response
from tercet_server.limits import MAX_COLLECTION_BYTES
from tercet_server.results.budget import Demand
from tercet_server.services import Services
from tercet_server.storage.collections.state import find_state
from tercet_server.storage.revising import revise

router = APIRouter(prefix="/v1/collections/{id}", tags=["collections"], dependencies=[ANALYST])
_TOML = "application/toml"


class DefinitionQuery(StrictQuery):
    format: Literal["json", "toml"] = "json"


class FieldDifference(BaseModel):
    field: str
    kind: Literal["change", "kept", "refused"]
    detail: str


class Differences(BaseModel):
    """`patch` makes every change. The last three are as they would be afterwards."""

    id: str
    exists: bool
    closed: bool
    differences: list[FieldDifference]
    patch: dict[str, Any]
    warnings: list[str]
    published_keys: list[str] = Field(description="Of an open collection, by its new questions")
    effective_epsilon: float
    period: Period | None
    grace_hours: int | None


def get_definition(
    request: Request, id: str, query: Annotated[DefinitionQuery, Query()]
) -> Response:
    """The collection as it stands, as a body for creation or as a file for `tercet apply`."""
    with services_of(request).snapshot(id) as snapshot:
        if query.format == "toml":
            return download(iter([as_toml(snapshot).encode()]), f"{id}.toml", _TOML)
        return json_response(definition_of(snapshot))


router.add_api_route(
    "/definition",
    get_definition,
    response_model=NewCollection,
    responses={200: {"content": {_TOML: {}}}},
    route_class_override=AnalysisRoute,
)


@router.post(
    "/differences",
    response_model=Differences,
    openapi_extra=documented(NewCollection.model_json_schema()),
)
async def find_differences(request: Request, id: str) -> Response:
    """How the collection differs from this body for creation. Nothing is changed."""
    body = await read_model(request, NewCollection, MAX_COLLECTION_BYTES)
    if body.id != id:
        raise ParameterError("id must be the one in the path")
    services = services_of(request)
    return await run_in_threadpool(lambda: json_response(_compare(services, resolve(body))))


def _compare(services: Services, wanted: Resolved) -> dict[str, Any]:
    spec = wanted.first_spec
    with services.database.read() as connection:
        collection = find_state(connection, spec.id)
    if collection is None:
        said = {
            "warnings": wanted.warnings,
            "published_keys": published_keys(spec, wanted.questions),
        }
        return _document(spec, [], exists=False, closed=False) | said
    with services.snapshot(spec.id) as snapshot:
        found = differences(snapshot, wanted, services.clock())
        before, listed = snapshot.collection.terms, snapshot.keys
    patch, after = _patch_of(found), before
    warnings = []
    if patch and all(difference.kind != "refused" for difference in found):
        # A limit that the change would pass should show before anything is changed.
        after = revise(services.catalog, spec.id, **patch, dry_run=True).terms
        warnings = on_change(before, listed, patch, after)
    published = published_keys(before, patch.get("questions", {}))
    said = {"warnings": warnings, "published_keys": published}
    return _document(after, found, exists=True, closed=collection.closed) | said


def _patch_of(found: list[Difference]) -> dict[str, Any]:
    return {name: value for difference in found for name, value in difference.patch.items()}


def _document(terms: Terms, found: list[Difference], **state: bool) -> dict[str, Any]:
    listed = [{"field": each.field, "kind": each.kind, "detail": each.detail} for each in found]
    return Demand.of(terms)._asdict() | state | {"differences": listed, "patch": _patch_of(found)}
