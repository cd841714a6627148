"""`tercet apply`, against a real server."""

import secrets

import pytest

FILE = """
[collections.{id}]
title = "Feature \\u001b[31muse"
keys = {keys}
weight_range = [0, 600]
bands = "log"
epsilon = {epsilon}
max_pairs = "auto"
period = "week"
grace_hours = 336

[collections.{id}-theme]
keys = {keys}
weights = false
epsilon = 2
period = "month"
"""


@pytest.fixture
def id():
    return f"c{secrets.token_hex(4)}"


@pytest.fixture
def apply(tercet, tmp_path, id):
    def apply(flags="", keys=("Search", "Radio"), epsilon=4):
        (tmp_path / "c.toml").write_text(FILE.format(id=id, keys=list(keys), epsilon=epsilon))
        return tercet(f"apply c.toml {flags}")

    return apply


def test_a_file_is_checked_applied_and_exported(apply, tercet, server, id, tmp_path):
    analyst = f"--token {server.token('analyst')['token']}"
    status, output, _ = apply(f"--check {analyst}")
    assert (status, server.http.get(f"/v1/collections/{id}").status_code) == (1, 404)
    assert f"{id}: new, with 2 keys and epsilon 4 each week" in output
    # Seven weekly reports at 4, and one monthly report at 2.
    assert 'max_epsilon=4, total_epsilon=30, budget_period="month"' in output
    assert (apply()[0], apply(f"--check {analyst}")[0]) == (0, 0)

    more = ("Search", "Radio", "Lyrics")
    assert apply("--check", more)[0] == 1
    assert '~ keys: add "Lyrics"' in apply("", more)[1]
    current = server.get({"id": id}, "current")
    assert "Nothing to change" in apply("", more)[2]
    assert (server.get({"id": id}, "current"), current["keys"]) == (current, list(more))

    (tmp_path / "out.toml").write_text(tercet(f"collections export {id}")[1])
    assert tercet("apply out.toml --check")[0] == 0
    summary = tercet(f"collections summary {id}")[1]
    assert ("Feature \\x1b[31muse" in summary, "\x1b" in summary) == (True, False)


def test_nothing_is_deleted_and_one_refusal_stops_every_change(apply, server, id):
    apply()
    status, output, _ = apply("", ["Search", "Lyrics"], epsilon=3)
    assert (status, "! epsilon: cannot change from 4 to 3" in output) == (1, True)
    assert server.get({"id": f"{id}-theme"}, "keys")["keys"] == ["Search", "Radio"]

    status, output, _ = apply("", ["Search", "Lyrics"])
    assert (status, 'the server also has "Radio"' in output) == (0, True)
    assert server.get({"id": id}, "keys")["keys"] == ["Search", "Radio", "Lyrics"]
    assert apply("--check", ["Search", "Lyrics"])[0] == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[collections.b", "not valid TOML"),
        ("[collection.b]", "only tables such as"),
        ("[collections.b]\nkeys = [2030-01-31]", "put it in quotes"),
        ("[collections.b]\nid = 'c'", "[collections.ITS_ID]"),
        ("[collections.'a/b']", "letters, digits"),
        ("[collections.b]\nkeys = ['a']\nepsilom = 1", "collection b: unknown field 'epsilom'"),
        ("[collections.b]\nMax-Pairs = 1", "b: unknown field 'Max-Pairs'; did you mean max_pairs?"),
        ("[collections.b.questions]\nq = {key = ['a']}", "unknown field 'key'; the question 'q'"),
        pytest.param("[collections.b]\nkeys = " + "[" * 5000, "too deep", id="deep"),
        pytest.param("[collections.b]\nkeys" + ".a" * 2000 + " = 1", "too deep", id="dotted"),
        pytest.param("[collections.b]\nepsilon = " + "9" * 5000, "too long", id="long"),
        pytest.param("[collections.b]\nepsilon = 0x" + "f" * 5000, "too long", id="hex"),
        ("[collections.b]\nkeys = ['a']\nepsilon = nan", "finite"),
    ],
)
def test_a_mistake_anywhere_in_the_file_creates_nothing(tercet, server, tmp_path, id, text, cause):
    (tmp_path / "c.toml").write_text(f"[collections.{id}]\nkeys = ['a']\nepsilon = 1\n{text}\n")
    status, output, messages = tercet("apply c.toml")
    assert (status, output, messages.count("\n")) == (1, "", 1)
    assert cause in messages
    assert server.http.get(f"/v1/collections/{id}").status_code == 404


def test_deleting_names_the_tokens_that_would_outlive_the_collection(apply, tercet, server, id):
    assert (
        f"No collection has the id {id}"
        in tercet(f"tokens create --role admin --collection {id}")[2]
    )
    [token] = server.get({"id": id}, "tokens")["tokens"]
    apply()
    assert token["id"] in tercet(f"collections delete {id} --yes")[2]
    assert token["id"] in apply()[2]
    tercet(f"collections delete {id} --yes --revoke-tokens")
    assert server.get({"id": id}, "tokens")["tokens"] == []
