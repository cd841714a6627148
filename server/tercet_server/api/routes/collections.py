"""Creating, listing, describing, changing, closing and deleting collections."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from tercet_core.wire.key_codes import canonical
from tercet_server.api import schemas
from tercet_server.api.access import ADMIN, ANALYST, AnyAdmin, AnyAnalyst, check_scope, services_of
from tercet_server.api.analyses import AnalysisRoute
from tercet_server.api.body import documented, read_model
from tercet_server.api.definitions import warnings
from tercet_server.api.definitions.differences import differences
from tercet_server.api.definitions.resolving import Resolved, resolve
from tercet_server.api.definitions.settings import PRIVATE, RULES, CollectionChanges, NewCollection
from tercet_server.api.requests import KeysQuery, ListQuery
from tercet_server.api.responses import json_response
from tercet_server.api.routes.specs import spec_response
from tercet_server.limits import MAX_COLLECTION_BYTES
from tercet_server.problems import Reason, Refusal
from tercet_server.results.wording import kind_of
from tercet_server.services import Services
from tercet_server.storage import tokens
from tercet_server.storage.collections import Collection
from tercet_server.storage.collections.catalog import was_deleted
from tercet_server.storage.collections.state import read_revision, read_state, read_states
from tercet_server.storage.revising import revise
from tercet_server.storage.tallies.rows import report_counts
from tercet_server.text import plural

router = APIRouter(prefix="/v1/collections", tags=["collections"])
_TOKENS_IN_A_HEADER = 50


@router.post(
    "",
    status_code=201,
    response_model=schemas.CreatedSpec,
    responses={200: {"model": schemas.CreatedSpec, "description": "It exists already, like this"}},
    openapi_extra=documented(NewCollection.model_json_schema()),
)
async def create_collection(request: Request, token: AnyAdmin) -> Response:
    body = await read_model(request, NewCollection, MAX_COLLECTION_BYTES)
    check_scope(token, body.id)

    def create() -> Response:
        services = services_of(request)
        wanted = resolve(body)
        is_new = _create(services, wanted)
        said = wanted.warnings if is_new else []
        with services.database.read() as connection:
            collection = read_state(connection, body.id)
            first = read_revision(connection, collection, 1)
            document = services.catalog.document(connection, collection, first, first=True)
            if wanted.fixed_cap and not collection.fixed_cap:
                said = [warnings.EXISTS_WITHOUT_CAP]
            if was_deleted(connection, body.id):
                earlier = tokens.limited_to(connection, body.id) if is_new else []
                said += [warnings.REUSED_ID, *warnings.on_earlier_tokens(earlier)]
        location = {"Location": f"{router.prefix}/{body.id}"}
        status = 201 if is_new else 200
        return Response(_with_warnings(document, said), status, location, "application/json")

    return await run_in_threadpool(create)


def _with_warnings(document: bytes, said: list[str]) -> bytes:
    return orjson.dumps(orjson.loads(document) | {"warnings": said}) if said else document


def _create(services: Services, wanted: Resolved) -> bool:
    body = wanted.asked
    private = {name: getattr(body, name) for name in PRIVATE}
    try:
        is_new = services.catalog.create(
            wanted.first_spec,
            wanted.digest,
            keys=body.keys or (),
            asked_mechanism=body.mechanism,
            auto_cap=wanted.auto_cap,
            asked_max_pairs=wanted.fixed_cap,
            questions=wanted.questions,
            **private,
        )
    except Refusal as refusal:
        if refusal.reason is Reason.COLLECTION_EXISTS:
            raise _conflict(services, wanted) from None
        raise
    if not is_new and _would_be_dropped(services, wanted):
        raise _conflict(services, wanted)
    return is_new


def _would_be_dropped(services: Services, wanted: Resolved) -> bool:
    """Whether the request gives something beyond the first spec that the collection lacks."""
    given = wanted.asked.model_dump(exclude_defaults=True)
    # Creation has never compared this one, which is only a hint.
    given.pop("expected_participants", None)
    with services.snapshot(wanted.asked.id) as snapshot:
        if snapshot.collection.creation_digest == wanted.digest:
            return False
        found = differences(snapshot, wanted, services.clock())
    return any(each.field in given and RULES[each.field].home != "first spec" for each in found)


def _conflict(services: Services, wanted: Resolved) -> Refusal:
    with services.snapshot(wanted.asked.id) as snapshot:
        found = differences(snapshot, wanted, services.clock())
    fields = ", ".join(dict.fromkeys(difference.field for difference in found))
    if not found:
        advice = "it has been changed to these settings already, so there is nothing to do"
    elif any(difference.kind == "refused" for difference in found):
        advice = f"it differs in {fields}. Not all of that can change, so choose a new id"
    else:
        advice = (
            f"it differs in {fields}. To change it, use `tercet apply`, "
            "`tercet collections update` or PATCH"
        )
    return Refusal(
        Reason.COLLECTION_EXISTS, f"this id is taken by a different collection: {advice}"
    )


@router.get("", response_model=schemas.CollectionPage)
def list_collections(
    request: Request, token: AnyAnalyst, query: Annotated[ListQuery, Query()]
) -> Response:
    with services_of(request).database.read() as connection:
        page, total = read_states(connection, token.collections, query.limit, query.offset)
        counts = report_counts(connection, [collection.number for collection in page])
    listed = [_summary(collection, sum(counts[collection.number].values())) for collection in page]
    return json_response({"collections": listed, "total": total, **query.model_dump()})


def _summary(collection: Collection, reports: int) -> dict[str, Any]:
    fields = collection.terms.summary()
    del fields["requires"]
    del fields["retired_segments"]
    fields |= {name: getattr(collection, name) for name in PRIVATE}
    return fields | {
        "kind": kind_of(collection),
        "key_noun_plural": collection.key_noun and plural(collection.key_noun),
        "retired_segment_values": collection.terms.retired_segments,
        "fingerprint": collection.fingerprint,
        "key_count": collection.key_count,
        "closed": collection.closed,
        "reports": reports,
        "open": collection.terms.open,
        "auto_cap": collection.auto_cap,
        "asked_max_pairs": collection.fixed_cap,
    }


@router.get("/{id}/summary", response_model=schemas.CollectionDetails, dependencies=[ANALYST])
def get_summary(request: Request, id: str) -> Response:
    with services_of(request).snapshot(id) as snapshot:
        counts = snapshot.revision_reports
        revisions = []
        for revision, terms in snapshot.revisions.items():
            fields = terms.summary() | {"reports": counts.get(revision, 0)}
            revisions.append({name: fields[name] for name in schemas.Revision.model_fields})
        details: dict[str, Any] = {"revisions": revisions, "counting": snapshot.counting}
    refused = services_of(request).refusals.lately(id, snapshot.collection.number)
    details["refused"] = refused
    return json_response(_summary(snapshot.collection, sum(counts.values())) | details)


def list_keys(request: Request, id: str, query: Annotated[KeysQuery, Query()]) -> Response:
    """In the order in which they were added. For an open collection, the analysts' list."""
    with services_of(request).snapshot(id) as snapshot:
        keys = snapshot.keys.names
    if needle := canonical(query.search).casefold():
        keys = tuple(key for key in keys if needle in canonical(key).casefold())
    return json_response({"keys": keys[query.offset :][: query.limit], "total": len(keys)})


# Searching a long list is work for the threads that analyses share.
router.add_api_route(
    "/{id}/keys",
    list_keys,
    response_model=schemas.Keys,
    dependencies=[ANALYST],
    route_class_override=AnalysisRoute,
)


@router.patch(
    "/{id}",
    response_model=schemas.ChangedSpec,
    dependencies=[ADMIN],
    openapi_extra=documented(CollectionChanges.model_json_schema()),
)
async def change_collection(request: Request, id: str) -> Response:
    """All of the changes are made, or none. Every earlier spec stays valid."""
    body = await read_model(request, CollectionChanges, MAX_COLLECTION_BYTES)

    def change() -> Response:
        services = services_of(request)
        changes = body.model_dump(exclude_unset=True)
        with services.snapshot(id) as snapshot:
            before, listed = snapshot.collection.terms, snapshot.keys
        after = revise(services.catalog, id, **changes)
        if changes.get("add_keys"):
            services.upkeep.count_added_keys(id)
        current = spec_response(request, id, None)
        if said := warnings.on_change(before, listed, changes, after.terms):
            document = _with_warnings(bytes(current.body), said)
            return Response(document, media_type=current.media_type)
        return current

    return await run_in_threadpool(change)


@router.post("/{id}/close", response_model=schemas.CollectionSummary, dependencies=[ADMIN])
def close_collection(request: Request, id: str) -> Response:
    services = services_of(request)
    services.catalog.close(id)
    services.upkeep.fold_now(id)
    with services.snapshot(id) as snapshot:
        return json_response(_summary(snapshot.collection, sum(snapshot.revision_reports.values())))


@router.delete("/{id}", status_code=204, dependencies=[ADMIN])
def delete_collection(request: Request, id: str, revoke_tokens: bool = False) -> Response:
    """A token that is limited to this id would reach a new collection with it, unless revoked."""
    services = services_of(request)
    remaining = services.catalog.delete(id, revoke_tokens=revoke_tokens)
    services.upkeep.remove_rows(id)
    named = ", ".join(token.id for token in remaining[:_TOKENS_IN_A_HEADER])
    warning = f'299 - "tokens would reach a new collection with this id, among them {named}"'
    return Response(status_code=204, headers={"Warning": warning} if remaining else None)
