import csv
import io
import json
from datetime import datetime, timedelta

import httpx
import numpy as np
import pytest

from tercet_core.specs.rounds import round_at
from tests.support.stopped_tercet import NOW

PEOPLE = 4000
FLAGS = "--range 0 10 --epsilon 3 --seed 1"
NOISY_KEY = "\x1b[31m[bold]=Heat"


@pytest.fixture(scope="module")
def ratings(tmp_path_factory):
    """Synthetic: everyone rates Up 8.25, every second person another film, every fourth a third."""
    rows = [
        f"{person},{film},{rating}\n"
        for person in range(PEOPLE)
        for film, rating, every in (("Up", 8.25, 1), (NOISY_KEY, 2, 2), ("Rare", 5, 4))
        if person % every == 0
    ]
    path = tmp_path_factory.mktemp("data") / "ratings.csv"
    path.write_text("user,film,rating\n" + "".join(rows))
    return path


@pytest.fixture
def events(tmp_path):
    """Writes a synthetic log, with 300 people on each of the days."""

    def write(*days):
        rows = [
            f"{person},a,1,{day:%Y-%m-%d},{'ios' if person % 3 else 'web'}\n"
            for day in days
            for person in range(300)
        ]
        (tmp_path / "events.csv").write_text("user,key,weight,when,platform\n" + "".join(rows))
        return "events.csv --time-column when --segment-column platform"

    return write


@pytest.fixture
def replayed(run):
    def replayed(line):
        status, output, messages = run(f"replay {line} --format json")
        assert status == 0, messages
        return json.loads(output)

    return replayed


def days_ago(count):
    return NOW - timedelta(days=count)


@pytest.mark.parametrize(
    "flags", ["", "--mechanism lpp", "--mechanism pckv_ue --max-pairs 3", "--open --max-pairs 3"]
)
def test_replay_recovers_the_truth(replayed, ratings, flags):
    document = replayed(f"{ratings} {FLAGS} {flags}")
    assert (document["reports"], document["cut_share"]) == (PEOPLE, 0)
    rows = {row["key"]: row for row in document["estimates"]}
    assert rows["Up"]["truth"] == {"degree": PEOPLE, "weight": 8.25 * PEOPLE, "mean": 8.25}
    # With another seed, 24 figures at 4.5 standard errors fail 2 times in 10,000.
    for row in rows.values():
        for figure in ("degree", "weight"):
            assert abs(row[figure]["estimate"] - row["truth"][figure]) < 4.5 * row[figure]["stderr"]
        assert row["degree"]["stderr"] < PEOPLE / 20


@pytest.mark.slow
def test_bands_set_typical_values_beside_the_truth(run, replayed, tmp_path):
    rows = "".join(f"{person},Map,{(1, 100)[person % 2]}\n" for person in range(PEOPLE))
    (tmp_path / "minutes.csv").write_text("user,key,weight\n" + rows)
    line = "minutes.csv --range 1 100 --bands 1,10,100 --epsilon 3 --seed 1"
    [row] = replayed(line)["estimates"]
    # Half stand on the first edge and half on the last, so the middle edge is typical.
    assert (row["truth"]["typical"], row["truth"]["mean"]) == (10, 50.5)
    assert row["typical"]["low"] < 10 < row["typical"]["high"] < 25
    assert "Typical amount interval true" in " ".join(run(f"replay {line}")[1].split())


def test_keys_only_needs_no_weights(replayed, tmp_path):
    rows = "".join(f"{person},{'dark' if person % 4 else 'light'}\n" for person in range(PEOPLE))
    (tmp_path / "themes.csv").write_text("user,theme\n" + rows)
    dark, light = replayed("themes.csv --keys-only --epsilon 3 --seed 1")["estimates"]
    for row, degree in ((dark, 3000), (light, 1000)):
        assert row["truth"] == {"degree": degree, "weight": None, "mean": None}
        assert abs(row["degree"]["estimate"] - degree) < 4.5 * row["degree"]["stderr"] < 500


@pytest.mark.slow
def test_a_seed_repeats_the_run(replayed, ratings):
    first, again, other = (replayed(f"{ratings} {FLAGS} --seed {seed}") for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.slow
def test_auto_covers_long_tailed_data_where_a_cap_of_one_misses(replayed, tmp_path):
    generator, pull = np.random.default_rng(0), 1 / np.arange(3, 303)
    rows = [
        f"{person},film{film},5\n"
        for person in range(12_000)
        for film in {*generator.choice(300, generator.geometric(0.15), p=pull / pull.sum())}
    ]
    (tmp_path / "tail.csv").write_text("user,film,rating\n" + "".join(rows))
    steered, fixed = (replayed(f"tail.csv {FLAGS} {cap}") for cap in ("", "--max-pairs 1"))
    assert (steered["covers"], fixed["covers"]) == ("all pairs", "kept pairs")
    # At 95% each, 5 or more of 20 intervals miss 3 times in 1,000.
    assert steered["coverage"]["top_covered"] >= 16
    assert fixed["coverage"]["top_covered"] <= 4


def test_the_table_states_the_cut_and_keeps_keys_inert(run, ratings):
    output = run(f"replay {ratings} {FLAGS} --mechanism exsub --max-pairs 1")[1]
    words = " ".join(output.split())
    # Of 7,000 pairs one per participant stays.
    assert words.index("cut off 42.9% of the pairs") < words.index("People (at least)")
    assert "true number of people for 0 of all 3 keys" in words
    assert output.index("\nUp ") < output.index("\\x1b[31m[bold]=Heat") < output.index("\nRare ")
    assert "\x1b" not in output


def test_three_answer_replays_with_a_warning(run, ratings):
    _, output, messages = run(
        f"replay {ratings} {FLAGS} --mechanism three_answer --top 1 --format csv"
    )
    [row] = csv.DictReader(io.StringIO(output))
    assert (row["key"], float(row["degree"]), row["truth_degree"]) == ("Up", PEOPLE, str(PEOPLE))
    assert "in the clear" in messages


def test_replay_to_a_server_never_adds_to_a_used_collection(run, ratings, server):
    line = f"replay {ratings} {FLAGS} --url {server.url} --id replayed"
    assert "needs a token" in run(line)[2]
    line += f" --token {server.admin_token}"
    assert run(line)[0] == 0
    assert "has reports already" in run(line)[2]
    assert server.count({"id": "replayed"}) == PEOPLE


def test_keys_that_look_like_people_are_published_only_on_request(tercet, server, tmp_path):
    (tmp_path / "mail.csv").write_text("user,email,rating\nx,a@example.org,4\n")
    line = f"replay mail.csv {FLAGS} --url {server.url} --id addresses"
    status, _, messages = tercet(line)
    assert (status, "--publish-keys" in messages) == (1, True)
    assert server.anonymous.get("/v1/collections/addresses").status_code == 404
    assert tercet(f"{line} --publish-keys")[0] == 0
    assert server.anonymous.get("/v1/collections/addresses").json()["keys"] == ["a@example.org"]


def test_an_existing_collection_brings_its_settings(tercet, ratings, server):
    spec = server.create(keys=["Unseen", "Rare", "Up"], weight_range=[0, 20], period="day")
    _, output, messages = tercet(
        f"replay {ratings} --url {server.url} --id {spec['id']} --seed 1 --format json"
    )
    assert "Left out 1 key" in messages
    rows = json.loads(output)["estimates"]
    for row, degree in zip(rows, (0, PEOPLE / 4, PEOPLE), strict=True):
        assert row["truth"]["degree"] == degree
        assert abs(row["degree"]["estimate"] - degree) < 4.5 * row["degree"]["stderr"] < 500


@pytest.mark.parametrize(
    ("settings", "flags", "cause"),
    [
        ({}, "--range 0 20", "--range does not fit"),
        ({}, "--epsilon 1", "spends epsilon 2, more than 1"),
        ({}, "--open", "--open does not fit"),
        ({"keys": ["x"]}, "", "none of the file's keys"),
        ({"mechanism": "three_answer"}, "", "add --mechanism three_answer"),
    ],
)
def test_a_collection_that_does_not_fit_gets_no_report(
    tercet, ratings, server, settings, flags, cause
):
    spec = server.create(**{"keys": ["Up"], "weight_range": [0, 10]} | settings)
    status, _, messages = tercet(f"replay {ratings} --url {server.url} --id {spec['id']} {flags}")
    assert (status, cause in messages, server.count(spec)) == (1, True, 0)


def test_the_temporary_server_takes_rounds_of_any_year(replayed, events):
    document = replayed(f"{events(datetime(1998, 3, 2), datetime(2013, 1, 1))} {FLAGS}")
    assert document["rounds"] == ["1998-W10", "2013-W01"]
    assert (document["reports"], document["unit"]) == (600, "person-rounds")


def test_a_live_server_gets_every_round_and_segment_or_nothing(tercet, events, server):
    spec = server.create(period="day", grace_hours=96, segments={"platform": ["ios"]})
    target = f"--url {server.url} --id {spec['id']}"
    status, _, messages = tercet(f"replay {events(days_ago(9), days_ago(1))} {target}")
    assert (status, "Leave out --url" in messages, server.count(spec)) == (1, True, 0)

    days = days_ago(2), days_ago(1)
    assert "1 value of platform" in tercet(f"replay {events(*days)} {target}")[2]
    for day in days:
        assert server.count(spec, round=round_at("day", day), segment="platform:ios") == 200
    later = tercet(f"replay {events(days_ago(0))} {target} --format json")[1]
    assert (json.loads(later)["reports"], server.count(spec)) == (300, 900)


def test_the_truth_never_goes_to_the_server(replayed, ratings, monkeypatch):
    bodies, send = [], httpx.Client.send

    def capture(client, request, **options):
        bodies.append(request.content)
        return send(client, request, **options)

    monkeypatch.setattr(httpx.Client, "send", capture)
    replayed(f"{ratings} {FLAGS} --mechanism kvue --max-pairs none")
    created, *batches = map(json.loads, filter(None, bodies))
    assert {name for name, value in created.items() if value} == {
        *("id", "keys", "weight_range", "mechanism", "epsilon")
    }
    assert all(batch.keys() == {"fingerprint", "reports"} for batch in batches)
    reports = [report for batch in batches for report in batch["reports"]]
    assert len(reports) == PEOPLE
    assert all(r.keys() == {"id", "key", "value"} and r["value"] in (-1, 0, 1) for r in reports)
