"""A table estimates many blocks at once, and each must come out as it would alone."""

import codecs

import pytest

from tercet_core import SeededRandom
from tests.server.conftest import serving
from tests.server.stored import change
from tests.support.reports import perturbed, problem

WEEKS = ["2030-W03", "2030-W04", "2030-W05"]
LABELS = {"key": ["x", "y"], "segment_key": ["p"]}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """A week without a cap, one with a fixed cap and a new key, and one with both."""
    random, keys = SeededRandom(1), list("abcdefghijklmnopqrst")
    with serving(f"sqlite:///{tmp_path_factory.mktemp('table') / 'tercet.db'}") as api:
        options = {"period": "week", "grace_hours": 336, "bands": "linear", "epsilon": 5}
        first = api.create(keys=keys, segments=LABELS, **options)
        second = change(api, first, add_keys=["late"], max_pairs=2)
        for week, spec in [*zip(WEEKS, (first, second, second), strict=True), (WEEKS[2], first)]:
            for value in LABELS["key"]:
                reports = perturbed(spec, [{"a": 0.5, "c": -0.5}] * 500, random)
                segment = {"key": value, "segment_key": "p"}
                api.post(spec, reports, round=week, segment=segment).raise_for_status()
        api.check_in(first, WEEKS[0])
        yield api, first


@pytest.mark.parametrize("keys", [[], ["a"], ["late", "a", "d"]], ids=str)
def test_each_row_is_what_its_round_and_segment_give_alone(table, keys, monkeypatch):
    monkeypatch.setattr("tercet_server.results.tidy._ROWS_AT_ONCE", 12)
    api, spec = table
    rows = iter(api.get(spec, "table", by="key", key=keys)["rows"])
    covered = set()
    for week in WEEKS:
        for value in LABELS["key"]:
            alone = api.get(spec, "estimates", round=week, segment=f"key:{value}", key=keys)
            covered.add(alone["covers"])
            for found, row in zip(alone["estimates"], rows, strict=False):
                assert (row["round"], row["segment_key"], row["key"]) == (week, value, found["key"])
                assert (row["reports"], row["covers"]) == (found["reports"], alone["covers"])
                assert row["degree_high"] == pytest.approx(found["degree"]["high"])
                # With fewer keys at hand, it takes more to stand out.
                assert row["significant"] <= found["significant"]
                if found["key"] == "a" or not keys:
                    assert row["significant"] == found["significant"]
                    assert row["median_low"] == pytest.approx(found["median"]["low"])
    assert (next(rows, None), len(covered)) == (None, 2)


def test_labels_that_are_named_like_columns_each_keep_their_own(table):
    api, spec = table
    row = api.get(spec, "table", by=["key", "segment_key"], key="a")["rows"][0]
    assert (row["key"], row["segment_segment_key"], row["segment_key"]) == ("a", "x", "p")


@pytest.mark.parametrize(
    ("dates", "weeks"),
    [
        ({"from": "2030-01-27", "to": "2030-01-27T23:59:59.999Z"}, WEEKS[1:2]),
        ({"from": 1895184000000}, WEEKS[1:]),
        ({"from": "0001-01-01", "to": "2030-01-21T00:30:00+01:00"}, WEEKS[:1]),
        ({"from": "2031-01-01"}, []),
    ],
)
def test_dates_choose_the_rounds_that_they_overlap(table, dates, weeks):
    api, spec = table
    assert [row["round"] for row in api.get(spec, "table", key="a", **dates)["rows"]] == weeks
    assert len(api.get(spec, "activity", **dates)["rounds"]) == (WEEKS[0] in weeks)


@pytest.mark.parametrize(
    "query", ["from=now-7d", "from=2030-02-01&to=2030-01-01", "to=2030-01-01&round=latest"]
)
def test_wrong_dates_are_explained(table, query):
    api, spec = table
    response = api.http.get(f"/v1/collections/{spec['id']}/table?{query}")
    assert "from" in problem(response, 422, "invalid-request")


@pytest.mark.parametrize("route", ["estimates", "table", "activity"])
def test_a_csv_starts_with_excels_mark_on_request(table, route):
    api, spec = table
    path = f"/v1/collections/{spec['id']}/{route}?format=csv"
    assert api.http.get(f"{path}&bom=true").content == codecs.BOM_UTF8 + api.http.get(path).content
