"""Questions from the command line, in a replay and through `Analyst`."""

import json
import secrets

import pytest

from tercet_client import Analyst

FUNNEL = """--ask 'searched=Search,"Voice, new"' --ask bought=Buy --among bought=searched"""
SURE = {"confidence": 0.9999}


@pytest.fixture
def id():
    return f"c{secrets.token_hex(4)}"


def test_a_replay_answers_questions_beside_the_truth(tercet, server, tmp_path, id):
    # Of ten people, six search, and two of those buy. So does one who did not search.
    held = {"Search,2": (0, 1), '"Voice, new",3': range(6), "Buy,1": (0, 1, 6), "Idle,1": range(10)}
    rows = [f"{n},{pair}\n" for n in range(4000) for pair in held if n % 10 in held[pair]]
    (tmp_path / "use.csv").write_text("user,key,weight\n" + "".join(rows))
    flags = f"--range 0 10 --bands linear --epsilon 4 --seed 1 --url {server.url} --id {id}"
    status, output, messages = tercet(f"replay use.csv {flags} {FUNNEL}")
    assert status == 0, messages
    [bought] = [line.split() for line in output.splitlines() if line.startswith("bought ")]
    assert (bought[3], bought[6]) == ("20.0%", "33.3%")
    assert "* searched: Search or Voice, new\n* bought: Buy, among searched" in output

    analyst = Analyst(server.url, token=server.admin_token)
    searched, bought = analyst.questions(id, **SURE).rows()
    assert searched["frequency_low"] < 0.6 < searched["frequency_high"]
    assert bought["conversion_low"] < 1 / 3 < bought["conversion_high"]
    assert f"{bought['conversion']:.1%}" in tercet(f"questions {id}")[1]
    [row] = analyst.table(id, question="bought").rows()
    assert (row["key"], row["degree"]) == ("bought", bought["degree"])
    assert analyst.distribution(id, question="searched").question == "searched"
    for command in ("estimates", "distribution", "table"):
        assert "searched" in tercet(f"{command} {id} --question searched")[1]


def test_update_adds_and_ends_questions_and_asks_before_it_publishes_keys(tercet, id):
    def asked(flags):
        status, output, messages = tercet(f"collections update {id} {flags} --format json")
        assert status == 0, messages
        questions = json.loads(output)["questions"]
        return questions["share"], [question["name"] for question in questions["list"]]

    tercet(f"collections create {id} --open --key Search --key Buy --epsilon 4")
    assert "No question has been asked" in tercet(f"questions {id}")[1]
    status, _, messages = tercet(f"collections update {id} --ask a=Search")
    assert (status, "public for good: Search" in messages) == (1, True)
    assert asked("--ask a=Search --question-share 0.3 --yes") == (0.3, ["a"])
    assert asked("--ask b=Buy --among b=a --yes") == (0.3, ["a", "b"])
    assert "that is asked too" in tercet(f"collections update {id} --end-question a")[2]
    assert asked("--end-question b") == (0.3, ["a"])
    assert "b (ended)" in tercet(f"questions {id}")[1]
    assert "NAME=KEY" in tercet(f"collections update {id} --ask Search")[2]


def test_apply_asks_before_it_publishes_keys(tercet, tmp_path, id):
    file = f"[collections.{id}]\nopen = true\nkeys = ['Buy']\nepsilon = 4\n"
    (tmp_path / "c.toml").write_text(file + "questions.bought = { keys = ['Buy'] }\n")
    status, _, messages = tercet("apply c.toml")
    assert (status, 'public for good: "Buy"' in messages) == (1, True)
    assert (tercet("apply c.toml --yes")[0], tercet("apply c.toml --check")[0]) == (0, 0)
