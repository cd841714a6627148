"""Every route against every kind of token."""

import httpx
import pytest

from tercet_server.api.app import ROUTERS, create_app
from tercet_server.settings import Settings
from tercet_server.storage.schema import tokens
from tests.support.reports import problem, tuple_reports
from tests.support.server import ON_SQLITE

ROLES = ("admin", "analyst", "ingest")
# A role reaches every collection, "own" only the one in the path, "other" only another.
CALLERS = {"nobody", "unknown", "revoked"} | {
    f"{role}{scope}" for role in ROLES for scope in ("", " own", " other")
}
ADMINS, ANALYSTS = {"admin", "admin own"}, {"admin", "admin own", "analyst", "analyst own"}
ANY_ANALYST = ANALYSTS | {"admin other", "analyst other"}
RULES = {
    "GET /": CALLERS,
    "GET /dashboard/{name:path}": CALLERS,
    "GET /tercet-client.js": CALLERS,
    "GET /openapi.json": CALLERS,
    "GET /healthz": CALLERS,
    "GET /readyz": CALLERS,
    "GET /metrics": {"admin", "analyst"},
    "GET /v1/me": ANY_ANALYST,
    "GET /v1/mechanisms": CALLERS,
    "GET /v1/budget": ANY_ANALYST,
    "GET /v1/plan": ANY_ANALYST,
    "GET /v1/tokens": {"admin"},
    "POST /v1/tokens": {"admin"},
    "DELETE /v1/tokens/{token_id}": {"admin"},
    "GET /v1/collections": ANY_ANALYST,
    "POST /v1/collections": ADMINS,
    "GET /v1/collections/{id}": CALLERS,
    "GET /v1/collections/{id}/current": CALLERS,
    "GET /v1/collections/{id}/revisions/{revision}": CALLERS,
    "GET /v1/collections/{id}/privacy": CALLERS,
    "POST /v1/collections/{id}/reports": ADMINS | {"ingest", "ingest own"},
    "GET /v1/collections/{id}/estimates": ANALYSTS,
    "GET /v1/collections/{id}/summary": ANALYSTS,
    "GET /v1/collections/{id}/keys": ANALYSTS,
    "GET /v1/collections/{id}/compare": ANALYSTS,
    "GET /v1/collections/{id}/definition": ANALYSTS,
    "POST /v1/collections/{id}/differences": ANALYSTS,
    "GET /v1/collections/{id}/distribution": ANALYSTS,
    "GET /v1/collections/{id}/changes": ANALYSTS,
    "GET /v1/collections/{id}/table": ANALYSTS,
    "GET /v1/collections/{id}/sizes": ANALYSTS,
    "GET /v1/collections/{id}/segments": ANALYSTS,
    "GET /v1/collections/{id}/graph": ANALYSTS,
    "GET /v1/collections/{id}/rounds": ANALYSTS,
    "GET /v1/collections/{id}/series": ANALYSTS,
    "GET /v1/collections/{id}/export": ANALYSTS,
    "GET /v1/collections/{id}/activity": ANALYSTS,
    "GET /v1/collections/{id}/retention": ANALYSTS,
    "POST /v1/collections/{id}/check-ins": ADMINS | {"ingest", "ingest own"},
    "GET /v1/collections/{id}/tokens": ADMINS,
    "GET /v1/collections/{id}/questions": ANALYSTS,
    "PATCH /v1/collections/{id}": ADMINS,
    "POST /v1/collections/{id}/close": ADMINS,
    "DELETE /v1/collections/{id}": ADMINS,
}
OWN = {"id": "own", "keys": ["a"], "epsilon": 1, "period": "day", "requires_token": True}
OWN |= {"bands": [-1, 0, 1]}
CHECK_IN = {"id": "0" * 32, "round": "2030-01-31", "age": 0, "away": None}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture(scope="module")
def headers(api):
    revoked = api.token("admin")
    api.http.delete(f"/v1/tokens/{revoked['id']}")
    found = {"nobody": {}, "unknown": bearer("guess"), "revoked": bearer(revoked["token"])}
    for role in ROLES:
        found[role] = bearer(api.token(role)["token"])
        for scope in ("own", "other"):
            found[f"{role} {scope}"] = bearer(api.token(role, [scope])["token"])
    return found


def test_every_route_has_a_rule(tmp_path):
    app = create_app(Settings(database_url=f"sqlite:///{tmp_path / 'unused.db'}"))
    direct = [route for route in app.routes if hasattr(route, "path")]
    assert len(app.routes) - len(direct) in (0, len(ROUTERS))
    routes = direct + [route for router in ROUTERS for route in router.routes]
    served = {f"{method} {route.path}" for route in routes for method in route.methods - {"HEAD"}}
    assert served == set(RULES)


@ON_SQLITE
@pytest.mark.parametrize("route", RULES)
def test_a_route_admits_exactly_its_callers(api, headers, route):
    method, template = route.split()
    for caller in sorted(CALLERS):
        spec = api.http.post("/v1/collections", json=OWN).json()
        path = template.replace("{id}", "own").replace("{name:path}", "index.html")
        path = path.replace("{revision}", "1")
        if "{token_id}" in path:
            path = path.format(token_id=api.token("ingest")["id"])
        batch = {"fingerprint": spec["fingerprint"], "round": "2030-01-31", "reports": []}
        details = {
            "POST /v1/collections": {"json": OWN},
            "POST /v1/collections/{id}/differences": {"json": OWN},
            "GET /v1/collections/{id}/distribution": {"params": {"key": "a"}},
            "POST /v1/tokens": {"json": {"role": "ingest"}},
            "POST /v1/collections/{id}/reports": {"json": batch},
            "POST /v1/collections/{id}/check-ins": {"json": CHECK_IN},
            "GET /v1/collections/{id}/series": {"params": {"key": "a"}},
            "GET /v1/collections/{id}/compare": {
                "params": {"round": "2030-01-31", "versus_round": "2030-01-30"}
            },
            "PATCH /v1/collections/{id}": {"json": {"add_keys": ["b"]}},
            "GET /v1/plan": {"params": {"keys": 5, "epsilon": 1, "participants": 100}},
        }.get(route, {})
        response = api.anonymous.request(method, path, headers=headers[caller], **details)
        if caller in RULES[route]:
            assert response.is_success, (caller, response.text)
        elif caller in ("nobody", "unknown", "revoked"):
            problem(response, 401, "unauthenticated")
            assert response.headers["www-authenticate"] == 'Bearer realm="tercet"'
        else:
            problem(response, 403, "forbidden")
    api.http.delete("/v1/collections/own")


def test_a_limited_token_lists_only_its_collections(api):
    seen, _ = api.create(), api.create()
    limited = bearer(api.token("analyst", [seen["id"]])["token"])
    page = api.anonymous.get("/v1/collections", headers=limited).json()
    assert ([c["id"] for c in page["collections"]], page["total"]) == ([seen["id"]], 1)


def test_a_secret_is_shown_once_and_stored_nowhere(api):
    created = api.token("analyst")
    listed = api.http.get("/v1/tokens")
    assert created["id"] in [token["id"] for token in listed.json()["tokens"]]
    with api.database.read() as connection:
        stored = str(connection.execute(tokens.select()).all())
    assert created["id"] in stored
    assert created["token"] not in stored + listed.text


def test_a_revocation_holds_at_once_on_another_replica(api, serve):
    other, spec, token = (
        serve(api.database_url),
        api.create(requires_token=True),
        api.token("ingest"),
    )
    assert other.post(spec, tuple_reports(1), bearer(token["token"])).is_success
    api.http.delete(f"/v1/tokens/{token['id']}")
    problem(other.post(spec, tuple_reports(1), bearer(token["token"])), 401, "unauthenticated")


def test_browsers_reach_the_participants_routes_and_no_others(api):
    base, origin = f"/v1/collections/{api.create()['id']}", {"Origin": "https://app.example"}

    def allowed(path, method):
        asked = {"Access-Control-Request-Method": method}
        asked["Access-Control-Request-Headers"] = "authorization,content-type"
        response = api.anonymous.options(path, headers=origin | asked)
        return response.is_success and response.headers["access-control-allow-origin"] == "*"

    assert all(allowed(base + path, "GET") for path in ("", "/current", "/revisions/1"))
    assert allowed(f"{base}/reports", "POST")
    assert not allowed(base, "DELETE")
    assert not allowed(f"{base}/estimates", "GET")
    refusal = api.anonymous.post(f"{base}/reports", content=b"{", headers=origin)
    assert refusal.headers["access-control-allow-origin"] == "*"
    assert refusal.headers["access-control-expose-headers"] == "Date, ETag, Retry-After"


def test_the_first_start_shows_one_admin_token_once(new_database, launch):
    variables = {"TERCET_DATABASE_URL": new_database(), "TERCET_ADMIN_TOKEN": ""}
    replicas = [launch(wait=False, **variables) for _ in range(3)]
    output = "".join(replica.wait_until_ready().log.read_text() for replica in replicas)
    [secret] = [line.split()[-1] for line in output.splitlines() if "Admin token" in line]
    for replica in replicas:
        caller = httpx.get(f"{replica.url}/v1/me", headers=bearer(secret), trust_env=False)
        assert caller.json()["role"] == "admin"
        problem(
            replica.anonymous.get("/v1/me", headers={"Authorization": "Bearer"}),
            401,
            "unauthenticated",
        )


@ON_SQLITE
def test_only_the_listed_origins_may_submit(new_database, serve):
    api = serve(new_database(), cors_origins="https://app.example")
    spec = api.create()
    # A plain-text post, which a browser sends without asking first.
    other = {"Origin": "https://other.example", "Content-Type": "text/plain"}
    problem(api.post(spec, tuple_reports(1), other), 403, "forbidden")
    problem(api.post(spec, tuple_reports(1), {"Origin": "null"}), 403, "forbidden")
    for headers in (
        {},
        {"Origin": "https://app.example"},
        {"Origin": api.url},
        {"Origin": "https://tercet.example", "Sec-Fetch-Site": "same-origin"},
    ):
        assert api.post(spec, tuple_reports(1), headers).is_success
    assert api.count(spec) == 4
