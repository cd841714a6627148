"""`tercet estimates`, `compare`, `sizes` and `export`, on one collection with known contents."""

import json
import re
from datetime import timedelta

import numpy as np
import pytest

from tercet_core import SeededRandom, Spec
from tercet_core.specs.rounds import round_at
from tests.support.stopped_tercet import NOW

BEFORE, LAST = (round_at("day", NOW - timedelta(days=ago)) for ago in (2, 1))


@pytest.fixture(scope="module")
def usage(server):
    """Everyone holds Search, with more weight on iOS. Half take up Radio on the last day."""
    created = server.create(
        keys=["Unused", "Radio", "Search"],
        weight_range=[0, 10],
        epsilon=4,
        mechanism="kvue",
        max_pairs="auto",
        period="day",
        grace_hours=96,
        segments={"platform": ["ios", "web"]},
    )
    random, headers = SeededRandom(1), {"Authorization": f"Bearer {server.admin_token}"}
    for day in (BEFORE, LAST):
        for platform, weight in (("ios", 8), ("web", 4)):
            spec = Spec.from_json(server.get(created, "current"))
            usual = {"Search": weight}
            people = [usual, usual | {"Radio": 1} if day == LAST else usual] * 1000
            reports = spec.perturb(spec.population(people), random)
            filed = {"round": day, "segment": {"platform": platform}}
            server.post(spec.to_json(), reports, headers, **filed).raise_for_status()
    return created["id"]


@pytest.fixture
def words(tercet):
    return lambda line: " ".join(tercet(line)[1].split())


def test_the_table_ranks_the_keys_and_data_keeps_their_order(tercet, usage):
    rows = [line.split()[:2] for line in tercet(f"estimates {usage}")[1].splitlines()[-3:]]
    assert rows == [["1", "Search"], ["2", "Radio"], ["3", "Unused"]]
    assert tercet(f"estimates {usage} --format csv")[1].splitlines()[1].startswith('"Unused"')
    assert "2 more keys" in tercet(f"estimates {usage} --limit 1")[1]


@pytest.mark.parametrize(
    ("flags", "reports", "unit"),
    [
        (f"--round {LAST}", 4000, "participants"),
        (f"--round {LAST} --segment platform:web", 2000, "participants"),
        (f"--round {BEFORE} --round {LAST} --segment platform=ios", 4000, "person-rounds"),
        (f"--round {BEFORE}..{LAST} --segment platform=ios,web", 8000, "person-rounds"),
    ],
)
def test_rounds_and_segments_are_chosen(tercet, words, usage, flags, reports, unit):
    text = words(f"estimates {usage} {flags} --sort -weight")
    assert text.startswith(f"{reports:,} reports")
    assert ("People, summed over days" in text) == (unit == "person-rounds")
    assert len(tercet(f"export {usage} {flags}")[1].splitlines()) == reports


@pytest.mark.parametrize(
    ("flags", "findings"),
    [
        ("", [f"Radio is more common in {LAST} than in {BEFORE}"]),
        (
            "--segment platform=web --versus-segment platform=ios",
            ["Search has a lower average in platform web than in platform ios"],
        ),
        (
            f"--round {LAST} --key Search --versus-key Radio",
            ["Search is more common than Radio", "Search has a higher average than Radio"],
        ),
        (f"--key Search --round {LAST}", []),
    ],
)
def test_a_comparison_says_what_differs(words, usage, flags, findings):
    text = words(f"compare {usage} {flags}")
    assert re.findall(r"\* (.*?):", text) == findings
    assert ("No difference stands out" in text) == (not findings)


def test_the_clearest_difference_comes_first(tercet, usage):
    assert tercet(f"compare {usage} --limit 1")[1].splitlines()[-2].startswith("Radio ")


def test_a_side_without_reports_is_not_called_equal(words, usage):
    text = words(f"compare {usage} --segment platform=other --versus-segment platform=ios")
    assert text.startswith("platform other (0 reports) against platform ios (4,000 reports)")
    assert "nothing to compare" in text


@pytest.mark.parametrize(
    ("flags", "hint"),
    [(f"--round {BEFORE}", "give --versus-round"), ("--versus-key Radio", "needs --key")],
)
def test_a_comparison_with_one_side_asks_for_the_other(tercet, usage, flags, hint):
    assert hint in tercet(f"compare {usage} {flags}")[2]


def test_the_chart_of_sizes_draws_the_servers_figures(tercet, words, server, usage):
    sizes = json.loads(tercet(f"sizes {usage} --format json")[1])["sizes"]
    lines = [line for line in tercet(f"sizes {usage}")[1].splitlines() if line.startswith(">")]
    assert [int(line.split()[1]) for line in lines] == [row["size"] for row in sizes]
    # Everyone holds more than no pair, and a quarter more than one.
    assert lines[0].count("#") > 35 > 15 > lines[1].count("#") > 5
    assert "--max-pairs auto" in words(f"sizes {server.create()['id']}")


def test_no_message_holds_a_regular_expression(tercet, usage):
    message = tercet(f"estimates {usage} --sort colour")[2]
    assert "degree" in message
    assert not re.search(r"[|^$]", message)


def test_the_newest_round_is_named_and_marked(tercet, words, usage):
    assert "--round latest" in tercet(f"estimates {usage}")[2]
    for command in ("estimates", "sizes"):
        assert f"in {LAST} (provisional)" in words(f"{command} {usage} --round latest")
    lines = tercet(f"table {usage} --round latest --by platform --key Radio")[1].splitlines()
    assert [line.split(",")[2:5] for line in lines[1:]] == [
        ['"true"', f'"{platform}"', '"Radio"'] for platform in ("ios", "web")
    ]


def test_a_mean_that_means_nothing_gives_way_to_words_or_the_typical_value(tercet, server):
    flags = "--key Search --range 0 600 --epsilon 2 --key-noun feature --unit minutes"
    tercet(f"collections create tail {flags}")

    def report():
        spec = Spec.from_json(server.get({"id": "tail"}, "current"))
        reports = spec.perturb(spec.population([{"Search": 2}] * 2000), SeededRandom(1))
        server.post(spec.to_json(), reports).raise_for_status()

    report()
    _, output, messages = tercet("estimates tail --sort weight")
    assert re.fullmatch(r"Search .* - +under [\d,]+ +- +under \d+", output.splitlines()[-1])
    tercet(re.search("tercet (.*)", messages)[1])
    report()
    header, row = tercet("estimates tail")[1].splitlines()[-2:]
    assert header.split() == ["Feature", "Typical", "minutes", "interval"]
    assert 1 < float(row.split()[-2]) < 4
    output = tercet("distribution tail --key Search --quantile 0.5")[1]
    low, high = re.search(r"^50% .* ([\d.]+)\.\.([\d.]+)$", output, re.MULTILINE).groups()
    assert float(low) <= 2 <= float(high) < 20


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"keys": ["a"], "weights": False}, "Key Share who say yes interval"),
        ({"weights": False, "max_pairs": 1}, "Place Key Share who chose it interval"),
        ({"keys": list("abcdefgh"), "max_pairs": 1}, "Share of people (at least) interval Average"),
    ],
)
def test_a_table_speaks_of_what_was_asked_and_has_only_possible_figures(
    tercet, words, server, settings, said
):
    created = server.create(**settings, epsilon=1)
    spec = Spec.from_json(created)
    server.post(
        created,
        spec.perturb(spec.population([{"a": 1} if spec.weights else ["a"]] * 30), SeededRandom(1)),
    )
    assert said in words(f"estimates {created['id']}")
    for sort, most in (("rank", 100), ("key", 30)):
        table = tercet(f"estimates {created['id']} --sort {sort}")[1]
        ends = np.array(re.findall(r"(-?[\d.]+?)\.\.(-?[\d.]+)", table), float)
        assert 0 <= ends.min() <= ends.max() <= most


def test_keys_only_prints_nothing_of_weights(tercet, server):
    texts = [tercet("collections create theme --key dark --key light --keys-only --epsilon 2")[1]]
    spec = Spec.from_json(server.get({"id": "theme"}, "current"))
    server.post(spec.to_json(), spec.perturb(spec.population([["dark"]] * 200), SeededRandom(1)))
    for line in ("collections summary", "estimates", "estimates --sort key", "sizes", "table"):
        texts.append(tercet(f"{line} theme")[1])
    assert all(texts)
    assert not re.search(r"weight|\bmean\b", "".join(texts), re.IGNORECASE)
