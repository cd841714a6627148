import dataclasses
import math
from datetime import timedelta

import httpx
import pandas as pd
import pytest

from tercet_client import (
    Analyst,
    ParameterError,
    RefusedError,
    UnavailableError,
    _analyst,
    analysis,
)
from tercet_core import SeededRandom, Spec
from tercet_core.specs.rounds import round_at
from tests.client.wire import KEYS, MOCK_URL, PAIRS, forward


@pytest.fixture
def analyst(server, wire):
    with Analyst(server.url, token=server.admin_token, transport=wire) as analyst:
        yield analyst


@pytest.fixture
def filled(server):
    def filled(pairs=PAIRS, **body):
        document = server.create(**{"keys": KEYS, "weight_range": [0, 10], **body})
        spec = Spec.from_json(document)
        reports = spec.perturb(spec.population([pairs] * 1000), SeededRandom(1))
        in_round = {"round": server.get(document, "rounds")["current"]} if spec.period else {}
        server.post(document, reports, **in_round).raise_for_status()
        return spec.id

    return filled


def test_results_hold_exactly_what_the_server_says(analyst, server, filled):
    id = filled(mechanism="three_answer", period="month")
    current = analyst.rounds(id).current
    chosen = {"round": current, "confidence": 0.9}
    keys = {"key": "Up", "versus_key": "Heat"}
    for route, params, result in [
        ("estimates", chosen, analyst.estimates(id, **chosen)),
        ("graph", chosen, analyst.graph(id, **chosen)),
        ("compare", chosen | keys, analyst.compare(id, **chosen, **keys)),
        ("changes", chosen, analyst.changes(id, **chosen)),
        ("sizes", chosen, analyst.sizes(id, **chosen)),
        ("segments", {}, analyst.segments(id)),
        ("privacy", {}, analyst.privacy(id)),
        ("rounds", {}, analyst.rounds(id)),
        ("series", {"key": "Up"}, analyst.series(id, "Up")),
    ]:
        served = server.http.get(f"/v1/collections/{id}/{route}", params=params).json()
        assert dataclasses.asdict(result) == served
    assert analyst.spec(id).to_json() == server.http.get(f"/v1/collections/{id}").json()


@pytest.mark.parametrize("mechanism", ["lpp", "three_answer"])
def test_rows_make_the_same_frame_as_the_csv(analyst, filled, tmp_path, mechanism):
    id = filled({"007": 9}, mechanism=mechanism, keys=["007", "NA", "Amélie"])
    frame = pd.DataFrame(analyst.estimates(id).rows())
    analyst.export_csv(id, tmp_path / "out.csv")
    exported = pd.read_csv(
        tmp_path / "out.csv", dtype={"key": str}, keep_default_na=False, na_values=[""]
    )
    assert list(frame["key"]) == ["007", "NA", "Amélie"]
    assert set(exported.columns) - set(frame.columns) == {
        *("round", "segment", "confidence", "effective_epsilon", "max_pairs", "covers", "unit"),
        "provisional",
    }
    shared = frame.drop(columns="rank_settled")
    pd.testing.assert_frame_equal(shared, exported[shared.columns])


def test_every_result_goes_into_a_frame(analyst, filled):
    id = filled(period="day")
    (round,) = analyst.rounds(id).rows()
    assert round["reports"] == 1000
    series = pd.DataFrame(analyst.series(id, "Up").rows()).set_index("round")
    assert (
        series.loc[round["round"], "degree"] == analyst.estimates(id).estimates[0].degree.estimate
    )
    graph = pd.DataFrame(analyst.graph(id).rows()).set_index("figure")
    assert graph.shape == (9, 4)
    assert graph.loc["edges", "high"] == analyst.graph(id).edges.high
    assert pd.DataFrame(analyst.privacy(id).rows())["effective_epsilon"].item() == 2
    assert pd.DataFrame(analyst.collections()).set_index("id").loc[id, "reports"] == 1000


def test_bands_and_tables_are_read(analyst, server, filled):
    id = filled(bands=[0, 5, 10], period="day", unit="stars")
    found = analyst.distribution(id, "Up", quantiles=[0.5], round="latest")
    assert dataclasses.asdict(found) == server.get(
        {"id": id}, "distribution", key="Up", quantile=0.5, round="latest"
    )
    assert [row["high"] for row in found.rows()] == [5, 10]
    [row] = analyst.table(id, keys="Up").rows()
    [same] = analyst.estimates(id, keys="Up").rows()
    assert (row["typical"], row["weight_unit"]) == (same["typical"], "stars")


def test_segments_and_revisions_are_chosen_and_compared(analyst, server):
    created = server.create(epsilon=4, max_pairs="auto", segments={"os": ["mac", "bsd", "dos"]})
    spec, random = analyst.spec(created["id"], revision="current"), SeededRandom(1)
    for system, pairs in {"mac": {"a": 1}, "bsd": {}, "dos": {}}.items():
        reports = spec.perturb(spec.population([pairs] * 300), random)
        server.post(spec.to_json(), reports, segment={"os": system}).raise_for_status()

    found = analyst.compare(
        spec.id, segment={"os": "mac"}, versus_segment={"os": ["bsd", "dos"]}, significant=True
    )
    assert (found.first.reports, found.second.reports) == (300, 600)
    [row] = found.rows()
    assert (row["key"], row["frequency_low"] > 0.5) == ("a", True)
    assert analyst.estimates(spec.id, segment="os:bsd").reports == 300
    assert analyst.segments(spec.id).rows()[0] == {"label": "os", "value": "mac", "reports": 300}
    sizes = analyst.sizes(spec.id, segment={"os": "mac"}).rows()
    assert (sizes[0]["size"], sizes[0]["more_than_low"] > 0.5) == (0, True)

    summary = analyst.summary(spec.id)
    assert (summary.auto_cap, [row["reports"] for row in summary.rows()]) == (True, [0, 900])
    assert analyst.spec(spec.id).revision == analyst.privacy(spec.id).revision == 1
    assert analyst.spec(spec.id, revision=2).fingerprint == spec.fingerprint
    for nothing in ({"round": []}, {"segment": {"os": []}}):
        with pytest.raises(ParameterError, match="empty"):
            analyst.estimates(spec.id, **nothing)


def test_a_change_is_read(analyst, server):
    document = server.create(epsilon=4, period="day")
    spec, today, random = Spec.from_json(document), server.clock.now, SeededRandom(1)
    days = [round_at("day", today - timedelta(days=ago)) for ago in (2, 1)]
    for day, pairs in zip(days, ({}, {"a": 1}), strict=True):
        reports = spec.perturb(spec.population([pairs] * 300), random)
        server.post(document, reports, round=day).raise_for_status()
    server.http.post(f"/v1/collections/{spec.id}/close")
    [row] = analyst.changes(spec.id, release=days[1]).rows()
    assert (row["key"], row["figure"], row["since"], row["low"] > 0.5) == (
        "a",
        "frequency",
        days[1],
        True,
    )


def test_the_public_names():
    """Public names can never be taken back, so a change here must be deliberate."""
    assert {name for name in dir(Analyst) if not name.startswith("_")} == {
        "activity",
        *("collections", "summary", "spec", "privacy", "rounds", "segments", "close"),
        *("estimates", "questions", "compare", "graph", "sizes", "series", "export_csv"),
        *("distribution", "table", "changes"),
    }
    assert {getattr(analysis, name).__name__ for name in analysis.__all__} == {
        *("Collection", "Summary", "Revision", "Counting", "Privacy", "Graph", "Segments"),
        *("Questions", "QuestionChange", "QuestionEstimate"),
        *("Estimates", "KeyEstimate", "Interval", "Mean", "Smoothed", "Shares", "Rank"),
        *("Rounds", "Round", "Series", "RoundEstimate", "Sizes", "Size"),
        *("Comparison", "Side", "KeyDifference", "Difference"),
        *("Distribution", "Band", "Quantile", "Table", "Changes", "Change"),
        *("Activity", "ActiveRound", "Cohort"),
    }


def test_unknown_figures_keep_their_columns_numeric(analyst, films):
    result = analyst.estimates(films)
    assert result.estimates[0].mean.estimate is None
    assert math.isnan(result.rows()[0]["mean"])
    assert pd.DataFrame(result.rows())["mean"].dtype == float


def test_keys_can_be_chosen(analyst, filled):
    id = filled(mechanism="pckv_ue", max_pairs=2)

    def keys(**query):
        return [row.key for row in analyst.estimates(id, **query).estimates]

    assert keys() == KEYS
    assert keys(keys=iter(["Alien", "Up"])) == ["Alien", "Up"]
    assert keys(keys="Heat") == keys(search="EA") == keys(sort="-key", offset=1, limit=1)
    assert keys(significant=False) == ["Alien"]
    for unusable in ([], ["k" * 200] * 1000):
        with pytest.raises(ParameterError):
            keys(keys=unusable)
    with pytest.raises(RefusedError, match="sort"):
        keys(sort="colour")


def test_collections_come_from_all_pages(analyst, server, wire, create, monkeypatch):
    for _ in range(3):
        create()
    served = server.http.get("/v1/collections", params={"limit": 1000}).json()["collections"]
    monkeypatch.setattr(_analyst, "_PAGE_SIZE", len(served) // 3)
    assert [found.id for found in analyst.collections()] == [entry["id"] for entry in served]
    assert len(wire.requests) >= 3


def test_fields_from_a_newer_server_are_ignored(analyst, wire, films):
    wire.gets.append(lambda request: httpx.Response(200, json=forward(request).json() | {"new": 1}))
    assert analyst.graph(films) == analyst.graph(films)


def test_only_public_routes_work_without_a_token(server, films):
    analyst = Analyst(server.url)
    assert analyst.privacy(films).effective_epsilon == 2
    with pytest.raises(RefusedError) as caught:
        analyst.estimates(films)
    assert caught.value.problem == "unauthenticated"


@pytest.mark.parametrize("body", [b"<html>", b"[]", b"{}"])
def test_another_servers_answer_is_an_error_and_overwrites_nothing(mock, tmp_path, body):
    mock.upstream = lambda _: httpx.Response(200, content=body)
    analyst, file = Analyst(MOCK_URL, transport=mock), tmp_path / "out.csv"
    for call in (analyst.collections, lambda: analyst.export_csv("films", file)):
        with pytest.raises(UnavailableError, match="not a Tercet server"):
            call()
    assert not file.exists()
