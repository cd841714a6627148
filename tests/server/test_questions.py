"""An analyst's questions: for whom, over which rounds, is it different, and did it change.

The planted differences are over ten standard errors. Figures are checked at a confidence of
0.9999, so with another seed this file would fail about once in 200 runs.
"""

import csv
import io
import json

import pytest
from pydantic import TypeAdapter

from tercet_core import SeededRandom, estimation
from tercet_server.api import figures
from tercet_server.api.routes.compare import Comparison
from tests.support.reports import perturbed, problem, tuple_reports

KEYS = ["Search", "Radio", "Podcasts", "Nobody"]
WEEKS = ["2030-W02", "2030-W03", "2030-W04"]
SURE = {"confidence": 0.9999}


def crowd(platform, week):
    """Radio is used more on iOS, and Podcasts take off in the last week."""
    radio, podcasts = (1600 if platform == "ios" else 400), (1200 if week == WEEKS[-1] else 400)
    people = [{"Search": 8}] * 1200 + [{"Radio": 2}] * radio + [{"Podcasts": 5}] * podcasts
    return people + [{}] * (4000 - len(people))


@pytest.fixture(scope="module")
def usage(api):
    spec = api.create(
        keys=KEYS,
        weight_range=[0, 10],
        epsilon=4,
        mechanism="pckv_grr",
        max_pairs=1,
        period="week",
        grace_hours=24 * 30,
        segments={"platform": ["ios", "android", "web"], "plan": ["free"]},
    )
    random = SeededRandom(1)
    for week in WEEKS:
        for platform in ("ios", "android"):
            reports = perturbed(spec, crowd(platform, week), random)
            api.post(spec, reports, round=week, segment={"platform": platform}).raise_for_status()
    api.post(spec, perturbed(spec, [{}] * 40, random), round="2030-W05").raise_for_status()
    return spec


def flagged(document):
    TypeAdapter(Comparison).validate_python(document)
    rows = document["differences"]
    return {row["key"]: row["frequency"] for row in rows if row["frequency"]["significant"]}


@pytest.mark.parametrize(
    ("query", "reports", "unit"),
    [
        ({}, 24_040, "person-rounds"),
        ({"round": "2030-W03"}, 8000, "participants"),
        ({"round": ["2030-W02", "2030-W04"]}, 16_000, "person-rounds"),
        ({"round": ["2029-W50..2030-W03", "2030-W03"]}, 16_000, "person-rounds"),
        ({"round": "latest"}, 40, "participants"),
        ({"round": "last:3", "segment": "platform:ios"}, 8000, "person-rounds"),
        ({"segment": "platform:ios"}, 12_000, "person-rounds"),
        ({"segment": ["platform:ios", "platform:other"]}, 12_040, "person-rounds"),
        ({"segment": ["platform:ios", "plan:other"], "round": "2030-W02"}, 4000, "participants"),
        ({"segment": "platform:web"}, 0, "participants"),
    ],
)
def test_every_route_picks_the_same_reports(api, usage, query, reports, unit):
    for route, shape in [("estimates", "Estimates"), ("graph", "Graph"), ("sizes", "Sizes")]:
        document = api.get(usage, route, **query)
        TypeAdapter(getattr(figures, shape)).validate_python(document)
        assert (document["reports"], document["unit"]) == (reports, unit)
        assert ("are pooled" in " ".join(document["notes"])) == (unit == "person-rounds")
    series = api.get(usage, "series", key="Radio", **query)
    TypeAdapter(figures.Series).validate_python(series)
    assert sum(point["reports"] for point in series["series"]) == reports
    path = f"/v1/collections/{usage['id']}"
    assert api.http.get(f"{path}/export", params=query).text.count("\n") == reports
    table = api.http.get(f"{path}/estimates", params=query | {"format": "csv"}).text
    rows = list(csv.DictReader(io.StringIO(table)))
    assert {row["unit"] for row in rows} == {unit}
    assert rows[0]["round"].startswith("20") == ("round" in query)


def test_a_series_agrees_with_each_rounds_estimates(api, usage):
    points = api.get(usage, "series", key="Radio", segment="platform:ios", limit=2)["series"]
    assert [point["round"] for point in points] == WEEKS[1:]
    for point in points:
        query = {"key": "Radio", "segment": "platform:ios", "round": point["round"]}
        [row] = api.get(usage, "estimates", **query)["estimates"]
        for name in ("degree", "frequency", "weight", "mean"):
            assert point[name] == pytest.approx(row[name])


def test_a_tables_rows_agree_with_the_estimates_of_their_round_and_segment(api, usage):
    query = {"round": "last:2", "by": "platform", "key": ["Radio", "Search"]}
    rows = api.get(usage, "table", **query)["rows"]
    assert [(row["round_start"], row["platform"], row["key"]) for row in rows] == [
        (start, platform, key)
        for start, platform in [
            ("2030-01-21", "android"),
            ("2030-01-21", "ios"),
            ("2030-01-28", "other"),
        ]
        for key in query["key"]
    ]
    for row in rows[:4]:
        chosen = {
            "round": row["round"],
            "segment": f"platform:{row['platform']}",
            "key": row["key"],
        }
        [found] = api.get(usage, "estimates", **chosen)["estimates"]
        assert (row["reports"], row["provisional"]) == (4000, True)
        for name in ("frequency", "degree", "weight", "mean"):
            served = [row[name], row[f"{name}_low"], row[f"{name}_high"]]
            assert served == [found[name][part] for part in ("estimate", "low", "high")]
    text = api.http.get(
        f"/v1/collections/{usage['id']}/table", params=query | {"format": "csv"}
    ).text
    assert [float(row["degree"]) for row in csv.DictReader(io.StringIO(text))] == [
        row["degree"] for row in rows
    ]


def test_a_table_keeps_users_text_as_text(api):
    spec = api.create(keys=["=1+1"], segments={"@os": ["-mac"], "key": ["x"]})
    api.post(spec, tuple_reports(2), segment={"@os": "-mac", "key": "x"}).raise_for_status()
    query = {"by": ["@os", "key"], "format": "csv"}
    text = api.http.get(f"/v1/collections/{spec['id']}/table", params=query).text
    [row] = csv.DictReader(io.StringIO(text))
    assert (row["round"], row["'@os"], row["segment_key"], row["key"]) == (
        "",
        "'-mac",
        "x",
        "'=1+1",
    )


def test_an_exported_report_names_its_segment(api, usage):
    query = {"round": WEEKS[0], "segment": "platform:ios"}
    lines = api.http.get(f"/v1/collections/{usage['id']}/export", params=query).text.splitlines()
    assert json.loads(lines[0])["segment"] == {"platform": "ios"}


def test_pooling_rounds_keeps_the_density(api, usage):
    one, two = (api.get(usage, "graph", round=r) for r in (WEEKS[0], WEEKS[:2]))
    error = 4 * one["degree_density"]["stderr"]
    assert two["degree_density"]["estimate"] == pytest.approx(
        one["degree_density"]["estimate"], abs=error
    )


def test_two_segments(api, usage):
    query = {"segment": "platform:ios", "versus_segment": "platform:android", "round": WEEKS[0]}
    document = api.get(usage, "compare", **query, **SURE)
    [(key, found)] = flagged(document).items()
    assert key == "Radio"
    assert found["low"] < 0.3 < found["high"]
    assert found["estimate"] == pytest.approx(found["first"] - found["second"])
    assert (document["second"]["rounds"], document["second"]["reports"]) == (WEEKS[:1], 4000)


def test_a_round_against_a_range_within_one_segment(api, usage):
    query = {"round": WEEKS[2], "versus_round": "2030-W02..2030-W03", "segment": "platform:ios"}
    document = api.get(usage, "compare", **query, **SURE, sort="evidence", limit=1)
    assert flagged(document)["Podcasts"]["low"] < 0.2 < flagged(document)["Podcasts"]["high"]
    assert (document["significant_keys"], document["total"]) == (1, 4)
    assert (document["first"]["reports"], document["second"]["reports"]) == (4000, 8000)


def test_a_side_without_reports_is_not_taken_for_no_difference(api, usage):
    document = api.get(usage, "compare", segment="platform:ios", versus_segment="platform:web")
    assert flagged(document) == {}
    assert "no reports on the second side" in document["notes"][-1]
    assert document["differences"][0]["frequency"]["estimate"] is None


def test_two_keys(api, usage):
    document = api.get(usage, "compare", key="Search", versus_key="Radio", **SURE)
    TypeAdapter(Comparison).validate_python(document)
    [row] = document["differences"]
    assert (row["key"], row["versus_key"], row["mean"]["significant"]) == ("Search", "Radio", True)
    assert row["mean"]["low"] < 6 < row["mean"]["high"]


@pytest.mark.parametrize(
    ("route", "query", "cause"),
    [
        ("compare", {}, "give either"),
        ("compare", {"key": "Radio", "versus_key": "Search", "versus_round": WEEKS[0]}, "either"),
        ("compare", {"versus_key": "Search"}, "exactly one other key"),
        ("compare", {"key": "Search", "versus_key": "Search"}, "exactly one other key"),
        ("compare", {"versus_round": "2029-W01"}, "must not share"),
        ("compare", {"round": "2030-W02..2030-W04", "versus_round": WEEKS[0]}, "must not share"),
        ("compare", {"segment": "platform:ios", "versus_segment": "plan:other"}, "must not share"),
        ("estimates", {"round": "2030-W04..2030-W02"}, "earlier round first"),
        ("estimates", {"round": "2030-W04.."}, "FIRST..LAST"),
        ("estimates", {"round": "last:0"}, "such as last:4"),
        ("export", {"segment": "platform:tv"}, "ios, android, web, other"),
        ("table", {"by": "country"}, "the labels are platform, plan"),
        ("graph", {"segment": "ios"}, "LABEL:VALUE"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(api, usage, route, query, cause):
    response = api.http.get(f"/v1/collections/{usage['id']}/{route}", params=query)
    assert cause in problem(response, 422, "invalid-request")


def test_keys_are_ranked(api, usage):
    query = {"round": WEEKS[0], "segment": "platform:ios", "sort": "rank"}
    rows = api.get(usage, "estimates", **query)["estimates"]
    assert [row["key"] for row in rows] == ["Radio", "Search", "Podcasts", "Nobody"]
    assert [(row["rank"]["place"], row["rank"]["settled"]) for row in rows] == [
        (place, True) for place in (1, 2, 3, 4)
    ]


def test_a_new_rounds_first_reports_are_not_suggested_and_get_a_note(api, usage):
    assert api.get(usage, "rounds")["suggested"] == WEEKS[-1]
    notes = {
        r: " ".join(api.get(usage, "estimates", round=r)["notes"]) for r in ("2030-W04", "2030-W05")
    }
    assert "40 against about 8,000. It is still taking reports" in notes["2030-W05"]
    assert "fewer reports" not in notes["2030-W04"] + " ".join(api.get(usage, "estimates")["notes"])


def test_a_round_that_ended_with_far_fewer_reports_gets_a_note(api, monkeypatch):
    spec = api.create(period="day", grace_hours=72)
    for day, count in [(29, 200), (30, 210), (31, 80)]:
        api.post(spec, tuple_reports(count), round=f"2030-01-{day}").raise_for_status()
    monkeypatch.setattr(api.clock, "now", api.clock.now.replace(month=3))
    for query in ({}, {"round": "2030-01-31"}):
        notes = " ".join(api.get(spec, "estimates", **query)["notes"])
        assert "2030-01-31 has far fewer reports than the days before it: 80 against" in notes
    assert api.get(spec, "rounds")["suggested"] == "2030-01-31"


def test_figures_are_provisional_while_a_chosen_round_takes_reports(api, monkeypatch):
    spec = api.create(period="day", grace_hours=72)
    assert api.get(spec, "estimates", round="latest")["reports"] == 0
    for day in ("2030-01-29", "2030-01-30"):
        api.post(spec, tuple_reports(5), round=day).raise_for_status()
    monkeypatch.setattr(api.clock, "now", api.clock.now.replace(month=2, day=2))
    for route in ("estimates", "graph", "sizes"):
        final, filling = (api.get(spec, route, round=name) for name in ("2030-01-29", "last:2"))
        assert (final["provisional"], filling["provisional"]) == (False, True)
        assert "Provisional" not in " ".join(final["notes"])
        assert "reports for 2030-01-30 are still arriving" in " ".join(filling["notes"])
    points = api.get(spec, "series", key="a")["series"]
    assert [point["provisional"] for point in points] == [False, True]
    assert api.get(spec, "estimates", round="2030-02-02")["provisional"]
    api.http.post(f"/v1/collections/{spec['id']}/close")
    assert not api.get(spec, "estimates")["provisional"]


def test_segments_are_listed_with_their_reports(api, usage):
    listed = api.get(usage, "segments", round="2030-W04..2030-W05")["segments"]
    counts = {
        label: {row["value"]: row["reports"] for row in rows} for label, rows in listed.items()
    }
    assert counts["platform"] == {"ios": 4000, "android": 4000, "web": 0, "other": 40}
    assert counts["plan"] == {"free": 0, "other": 8040}


def test_a_second_page_is_not_computed_again_until_a_report_arrives(api, monkeypatch):
    spec, calls, real = api.create(), [], estimation.estimate_parts
    monkeypatch.setattr(estimation, "estimate_parts", lambda *a: calls.append(1) or real(*a))
    for reports in (1, 2):
        api.post(spec, tuple_reports(1))
        for offset in (0, 1):
            rows = api.get(spec, "estimates", limit=1, offset=offset)["estimates"]
            assert (rows[0]["reports"], len(calls)) == (reports, reports)


def test_a_key_that_forgers_name_gets_a_note(api):
    spec = api.create(keys=[f"k{n}" for n in range(100)])
    api.post(spec, perturbed(spec, [{}] * 10_000, SeededRandom(1)))
    assert "chance allows" not in " ".join(api.get(spec, "estimates")["notes"])
    api.post(spec, tuple_reports(100, key=7))
    document, privacy = api.get(spec, "estimates", key="k7"), api.get(spec, "privacy")
    assert "name 'k7' far more often than chance allows" in " ".join(document["notes"])
    # About 100 honest reports name the key, which leaves a standard error of a tenth of the shift.
    moved = document["estimates"][0]["frequency"]["estimate"]
    assert moved == pytest.approx(privacy["forgery"]["frequency_shift"], rel=0.4)


def test_the_size_question_makes_intervals_cover_what_the_cap_cuts(api):
    keys = [f"k{n}" for n in range(300)]
    spec = api.create(keys=keys, max_pairs="auto", epsilon=4)
    current = api.get(spec, "current")
    people = [dict.fromkeys(keys[:64], 1)] * 2000 + [{"k0": 1}] * 6000
    api.post(current, perturbed(current, people, SeededRandom(1))).raise_for_status()
    document = api.get(spec, "estimates", key="k1", **SURE)
    degree = document["estimates"][0]["degree"]
    assert document["covers"] == "all pairs"
    assert degree["estimate"] < 1000 < 2000 < degree["high"]
    sizes = api.get(spec, "sizes", **SURE)
    TypeAdapter(figures.Sizes).validate_python(sizes)
    assert 0 < sizes["above_cap"]["low"] < 0.25 < sizes["above_cap"]["high"]
    assert api.get(spec, "graph")["covers"] == "kept pairs"


def test_a_key_added_later_says_how_many_reports_speak_about_it(api):
    spec = api.create()
    api.post(spec, tuple_reports(30))
    revised = api.http.patch(f"/v1/collections/{spec['id']}", json={"add_keys": ["d"]}).json()
    api.post(revised, tuple_reports(5, key=3))
    document = api.get(spec, "estimates")
    assert [row["reports"] for row in document["estimates"]] == [35, 35, 35, 5]
    assert "1 key was added later" in " ".join(document["notes"])
    later = api.get(spec, "estimates", skip_first_spec=True)
    assert [row["reports"] for row in later["estimates"]] == [5, 5, 5, 5]


def test_an_open_collection_without_keys_answers_every_route(api):
    spec = api.create(open=True, keys=None)
    api.post(spec, perturbed(spec, [{"x": 1}] * 60))
    document = api.get(spec, "estimates", sort="rank")
    assert (document["reports"], document["estimates"]) == (60, [])
    assert "no keys to count yet" in document["notes"][-1]
    TypeAdapter(figures.Graph).validate_python(api.get(spec, "graph"))


def test_mechanisms_describe_themselves_to_anyone(api):
    listed = api.anonymous.get("/v1/mechanisms").json()
    TypeAdapter(figures.Mechanisms).validate_python(listed)
    traits = ("open", "reveals_key")
    found = {trait: [m["name"] for m in listed["mechanisms"] if m[trait]] for trait in traits}
    assert found == {"open": ["collision"], "reveals_key": ["three_answer"]}
