import csv
import io

import pytest
from pydantic import TypeAdapter

from tercet_core import SeededRandom
from tercet_core.mechanisms import MECHANISMS
from tercet_server.api import figures
from tests.support.reports import perturbed, problem

KEYS = ["=cmd()", "Up", "heat", "Nobody"]
PEOPLE = [{"Up": 9, "heat": 3}] * 3000 + [{"Up": 7}] * 2000 + [{"=cmd()": 5}] * 1500 + [{}] * 1500
TRUTH = {"=cmd()": (1500, 7500), "Up": (5000, 41_000), "heat": (3000, 9000), "Nobody": (0, 0)}


@pytest.fixture(scope="module")
def films(api):
    spec = api.create(keys=KEYS, weight_range=[0, 10], mechanism="exsub", max_pairs=2, epsilon=3)
    api.post(spec, perturbed(spec, PEOPLE, SeededRandom(1)))
    return spec


def test_estimates_hold_the_truth_in_the_collections_units(api, films):
    # Nine intervals at 99.99% all hold for more than 999 seeds in 1,000.
    document = api.get(films, "estimates", confidence=0.9999)
    assert (document["reports"], document["effective_epsilon"]) == (8000, 3)
    assert "at most 2 keys" in document["notes"][0]
    rows = {row["key"]: row for row in document["estimates"]}
    for key, (degree, weight) in TRUTH.items():
        row = rows[key]
        assert row["degree"]["low"] < degree < row["degree"]["high"] < degree + 1000
        assert row["weight"]["low"] < weight < row["weight"]["high"]
        assert row["frequency"]["estimate"] == pytest.approx(row["degree"]["estimate"] / 8000)
        assert row["significant"] == row["mean"]["determined"] == (degree > 0)
    assert 7 < rows["Up"]["mean"]["low"] < 8.2 < rows["Up"]["mean"]["high"] < 9.4
    unknown = {"estimate": None, "low": 0, "high": 10, "determined": False, "informative": False}
    assert rows["Nobody"]["mean"] == unknown


def test_the_graph_adds_up_the_keys(api, films):
    graph = api.get(films, "graph", confidence=0.9999)
    edges = sum(row["degree"]["estimate"] for row in api.get(films, "estimates")["estimates"])
    assert graph["edges"]["estimate"] == pytest.approx(edges)
    assert graph["edges"]["low"] < 9500 < graph["edges"]["high"]
    assert graph["total_weight"]["low"] < 57_500 < graph["total_weight"]["high"]
    assert graph["average_key_degree"]["estimate"] == pytest.approx(edges / 4)
    assert graph["average_participant_degree"]["estimate"] == pytest.approx(edges / 8000)
    assert graph["degree_density"]["estimate"] == pytest.approx(edges / (8004 * 8003 / 2))


@pytest.mark.parametrize(
    ("query", "keys", "total"),
    [
        ({"sort": "-degree"}, ["Up", "heat", "=cmd()", "Nobody"], 4),
        ({"sort": "key"}, ["=cmd()", "heat", "Nobody", "Up"], 4),
        ({"sort": "mean"}, ["heat", "=cmd()", "Up", "Nobody"], 4),
        ({"sort": "-mean", "limit": 2, "offset": 1}, ["=cmd()", "heat"], 4),
        ({"key": ["heat", "Up"]}, ["heat", "Up"], 2),
        ({"search": "HEA"}, ["heat"], 1),
        ({"search": "nothing", "sort": "key"}, [], 0),
        ({"significant": False}, ["Nobody"], 1),
        ({"offset": 9}, [], 4),
    ],
)
def test_keys_can_be_chosen_sorted_and_paged(api, films, query, keys, total):
    document = api.get(films, "estimates", confidence=0.9999, **query)
    assert ([row["key"] for row in document["estimates"]], document["total"]) == (keys, total)


@pytest.mark.parametrize(
    "query",
    [{"confidence": 1}, {"confidence": "nan"}, {"sort": "x"}, {"rond": "x"}, {"round": "2030-01"}],
)
def test_a_bad_query_is_refused(api, films, query):
    response = api.http.get(f"/v1/collections/{films['id']}/estimates", params=query)
    assert next(iter(query)) in problem(response, 422, "invalid-request")


def test_csv_holds_the_same_figures_and_no_formula(api, films):
    response = api.http.get(f"/v1/collections/{films['id']}/estimates?format=csv")
    rows = list(csv.DictReader(io.StringIO(response.text)))
    assert [row["key"] for row in rows] == ["'=cmd()", "Up", "heat", "Nobody"]
    for row, served in zip(rows, api.get(films, "estimates")["estimates"], strict=True):
        assert float(row["weight_low"]) == served["weight"]["low"]
        assert row["mean"] == str(served["mean"]["estimate"] or "")
        assert (row["max_pairs"], row["reports"]) == ("2", "8000")


@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_next_to_no_data_gives_a_valid_answer_that_claims_nothing(api, mechanism, count):
    spec = api.create(mechanism=mechanism, max_pairs=1)
    api.post(spec, perturbed(spec, [{"a": 1}] * count, SeededRandom(2)))
    document = api.get(spec, "estimates")
    TypeAdapter(figures.Estimates).validate_python(document)
    TypeAdapter(figures.Graph).validate_python(api.get(spec, "graph"))
    assert document["reports"] == count
    assert document["reports_needed"] != 0
    assert "Too little data" in document["notes"][-1]
    if mechanism != "three_answer":
        assert not any(row["significant"] for row in document["estimates"])
    csv_text = api.http.get(f"/v1/collections/{spec['id']}/estimates?format=csv").text
    assert "nan" not in csv_text
    assert ("shares_middle" in csv_text) == (mechanism == "three_answer")


def test_the_plan_route_agrees_with_auto(api):
    query = {"keys": 100, "max_pairs": 5, "epsilon": 1}
    found = api.http.get("/v1/plan", params=query | {"participants": 10_000}).json()
    created = api.create(keys=list(map(str, range(100))), max_pairs=5, epsilon=1)
    assert found["recommended"] == created["mechanism"] == "exsub"
    assert found["options"][0]["parameters"] == created["parameters"]
    refused = api.http.get("/v1/plan", params=query | {"max_pairs": "best"})
    assert '"auto"' in problem(refused, 422, "invalid-request")
    assert "exactly two" in problem(api.http.get("/v1/plan", params=query), 422, "invalid-request")
