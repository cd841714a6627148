"""Generated requests, valid and not, get no 5xx and no answer outside the OpenAPI document."""

from urllib.parse import urlencode

import hypothesis
import pytest
import schemathesis
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tercet_core import SeededRandom
from tercet_server.limits import MAX_HEADER_BYTES
from tests.support.reports import perturbed

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture
def apis(serve, postgres, tmp_path):
    """Making up a request costs more than answering it, so each goes to both databases."""
    return serve(f"sqlite:///{tmp_path / 'tercet.db'}"), serve(postgres.new_database())


def fill(api):
    """Some collections with reports; their specs, by id."""
    specs = {}
    kinds = [("kvue", "day", "linear"), ("exsub", None, None), ("three_answer", "day", None)]
    for mechanism, period, bands in kinds:
        spec = specs[mechanism] = api.create(
            id=mechanism, mechanism=mechanism, period=period, max_pairs=1, bands=bands
        )
        reports = perturbed(spec, [{"a": 1}] * 80, SeededRandom(1))
        assert api.post(spec, reports, round=period and "2030-01-31").is_success
        assert api.check_in(spec, "2030-01-31").is_success == bool(period)
    return specs


def overflows_the_head(case):
    """Such a request reaches no route, and the server may hang up before its 400 is read."""
    query = urlencode(case.query or {}, doseq=True, errors="replace")
    room_for_the_rest = 2000
    return len(query) > MAX_HEADER_BYTES - room_for_the_rest


def test_the_api_keeps_to_its_document(apis):
    specs, same_specs = map(fill, apis)
    assert specs == same_specs
    schema = schemathesis.openapi.from_dict(apis[0].anonymous.get("/openapi.json").json())
    operations = [result.ok() for result in schema.get_all_operations()]
    # The routes that end a collection go last.
    operations.sort(key=lambda op: (op.method.lower() == "delete", op.path.endswith("/close")))
    succeeded = {api: set() for api in apis}

    def exercise(operation):
        modes = st.one_of(
            operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode
        )

        @hypothesis.settings(
            max_examples=15,
            derandomize=True,
            # Shrinking a failure, one request at a time, takes minutes.
            phases=[hypothesis.Phase.generate],
            database=None,
            deadline=None,
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(modes, st.sampled_from([*specs, None]))
        def run(case, real):
            # Random ids find nothing, so most cases are pointed at a real collection.
            if real and "id" in (case.path_parameters or {}):
                case.path_parameters["id"] = real
                if isinstance(case.body, dict) and "fingerprint" in case.body:
                    case.body["fingerprint"] = specs[real]["fingerprint"]
                    case.body["round"] = specs[real]["period"] and "2030-01-31"
                if operation.path.endswith(("/series", "/distribution")):
                    case.query = (case.query or {}) | {"key": "a"}
                if "key" in (case.query or {}):
                    case.query["key"] = "a"
                    case.query.pop("question", None)
                if isinstance(case.body, dict) and case.body.get("questions"):
                    case.body["questions"] = {"asked": {"keys": ["a"]}}
            if overflows_the_head(case):
                return
            for api in apis:
                token = {"Authorization": api.http.headers["Authorization"]}
                response = case.call(base_url=api.url, headers=token)
                case.validate_response(response, checks=CHECKS)
                if response.status_code < 300:
                    succeeded[api].add(operation.label)

        run()

    for operation in operations:
        exercise(operation)
    # Generated input rarely hits a real token, or the rules between these routes' fields.
    hard = {"DELETE /v1/tokens/{token_id}", "GET /v1/plan", "POST /v1/collections"}
    hard |= {"GET /v1/collections/{id}/compare", "POST /v1/collections/{id}/differences"}
    hard |= {"POST /v1/collections/{id}/check-ins"}
    for api in apis:
        assert {operation.label for operation in operations} - succeeded[api] <= hard
