"""Bands and keys only, as the routes serve them. The estimators have their own tests.

Figures are checked at a confidence of 0.9999, so another seed fails about once in 1,000 runs.
"""

import csv
import io

import pytest
from pydantic import TypeAdapter

from tercet_core import SeededRandom
from tercet_server.api import figures
from tercet_server.api.routes.distribution import Distribution
from tests.support.reports import perturbed, problem
from tests.support.server import ON_SQLITE

pytestmark = ON_SQLITE
SURE = {"confidence": 0.9999}
TODAY = "2030-01-31"


def header_of(api, spec, route):
    text = api.http.get(f"/v1/collections/{spec['id']}/{route}?format=csv").text
    return next(csv.reader(io.StringIO(text)))


@pytest.fixture(scope="module")
def minutes(api):
    """A full batch with bands. Three in four spend 5 minutes on Search, and the others 100."""
    body = {"keys": ["Search", "Unused"], "weight_range": [0, 600], "epsilon": 4, "period": "day"}
    spec = api.create(**body, bands="log", unit="minutes")
    people = [{"Search": 5}] * 7500 + [{"Search": 100}] * 2500
    api.post(spec, perturbed(spec, people, SeededRandom(1)), round=TODAY).raise_for_status()
    return spec


def test_bands_give_typical_values_and_quantiles(api, minutes):
    document = api.get(minutes, "estimates", sort="-typical", **SURE)
    TypeAdapter(figures.Estimates).validate_python(document)
    search, unused = document["estimates"]
    geometric_mean = 5**0.75 * 100**0.25
    assert 8 < search["typical"]["low"] < geometric_mean < search["typical"]["high"] < 14
    assert (unused["typical"]["estimate"], unused["median"]["estimate"]) == (None, None)

    found = api.get(minutes, "distribution", key="Search", quantile=[0.5, 0.9], **SURE)
    TypeAdapter(Distribution).validate_python(found)
    median, upper = found["quantiles"]
    assert median["low"] <= 5 <= median["high"] < 20 < upper["low"] <= 100 <= upper["high"]
    assert [band["low"] for band in found["bands"]] == minutes["bands"][:-1]
    [between] = [band["above"] for band in found["bands"] if band["low"] <= 20 < band["high"]]
    assert 0 < between["low"] < 0.25 < between["high"] < 0.5

    [point] = api.get(minutes, "series", key="Search", **SURE)["series"]
    [row] = api.get(minutes, "table", key="Search", **SURE)["rows"]
    assert point["typical"] == pytest.approx(search["typical"])
    assert (row["typical"], row["weight_unit"]) == (point["typical"]["estimate"], "minutes")
    assert {"typical", "median_low", "weight_unit"} <= set(header_of(api, minutes, "estimates"))


def test_bands_can_be_switched_on_and_older_reports_still_count(api):
    spec = api.create(weight_range=[0, 10])
    path, random = f"/v1/collections/{spec['id']}", SeededRandom(1)
    assert api.get(spec, "estimates")["estimates"][0]["typical"] is None
    assert "bands" in problem(api.http.get(f"{path}/distribution?key=a"), 422, "invalid-request")
    banded = api.http.patch(path, json={"bands": [0, 2, 10]}).json()
    for document, count in ((spec, 30), (banded, 10)):
        api.post(document, perturbed(document, [{"a": 1}] * count, random)).raise_for_status()
    found = api.get(spec, "estimates")
    assert (found["reports"], found["estimates"][0]["banded_reports"]) == (40, 10)
    assert "rest on the 10 reports that name a band" in " ".join(found["notes"])
    for bands, cause in (("log", "never change"), (None, "cannot be switched off")):
        assert cause in problem(api.http.patch(path, json={"bands": bands}), 422, "invalid-request")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"bands": "cubic"}, 'must be "log", "linear" or a list'),
        ({"bands": [0, 1]}, "start at -1"),
        ({"weights": False, "weight_range": [0, 5]}, "no weight_range"),
        ({"weights": False, "bands": "linear"}, "bands"),
        ({"mechanism": "privset", "max_pairs": 1}, "weights"),
        (
            {"open": True, "bands": "linear", "keys": list(map(str, range(30_000)))},
            "keys times bands",
        ),
    ],
)
def test_options_that_do_not_fit_are_refused(api, body, cause):
    whole = {"id": "unfit", "keys": ["a"], "epsilon": 1} | body
    for path in ("/v1/collections", "/v1/collections/unfit/differences"):
        assert cause in problem(api.http.post(path, json=whole), 422, "invalid-request")


def test_keys_only_says_nothing_of_weights(api):
    keys = [f"k{number}" for number in range(10)]
    spec = api.create(keys=keys, weights=False, max_pairs=1, period="day")
    assert (spec["mechanism"], spec["requires"]) == ("privset", ["weights"])
    people = [["k0"]] * 600 + [["k1"]] * 400
    api.post(spec, perturbed(spec, people, SeededRandom(1)), round=TODAY).raise_for_status()
    document, graph = api.get(spec, "estimates", **SURE), api.get(spec, "graph")
    TypeAdapter(figures.Estimates).validate_python(document)
    TypeAdapter(figures.Graph).validate_python(graph)
    row = document["estimates"][0]
    assert 0.4 < row["frequency"]["low"] < 0.6 < row["frequency"]["high"]
    [point] = api.get(spec, "series", key="k0")["series"]
    for found in (document, graph, row, row["smoothed"], point, api.get(spec, "table")["rows"][0]):
        about_weights = [name for name in found if "weight" in name or "mean" in name]
        assert about_weights
        assert not any(found[name] for name in about_weights)
    words = [*document["notes"], *header_of(api, spec, "estimates"), *header_of(api, spec, "table")]
    assert not [text for text in words if "weight" in text or "mean" in text.lower()]
    refused = api.http.get(f"/v1/collections/{spec['id']}/estimates?sort=mean")
    assert "has no mean" in problem(refused, 422, "invalid-request")
