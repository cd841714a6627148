"""`tercet changes`, on a collection whose names try to be markup."""

import json
from datetime import timedelta

import pytest
from markdown_it import MarkdownIt

from tercet_cli.views.changes import changes_markdown, worded
from tercet_core import SeededRandom
from tercet_core.specs.rounds import round_at
from tests.support.reports import perturbed
from tests.support.stopped_tercet import NOW

HOSTILE = "`**[x](http://example.com)** <!here> @all |"
TITLE, NOUN, UNIT = "# Use <i>of</i> _apps_", "![mode](x)", "<s>min"
BEFORE, LAST = (round_at("day", NOW - timedelta(days=ago)) for ago in (2, 1))


@pytest.fixture(scope="module")
def usage(server):
    words = {"title": TITLE, "key_noun": NOUN, "unit": UNIT}
    spec = server.create(
        keys=[HOSTILE, "Sleep timer"], weight_range=[0, 10], epsilon=8, period="day", **words
    )
    crowds = {BEFORE: [{"Sleep timer": 9}] * 600, LAST: [{HOSTILE: 5, "Sleep timer": 1}] * 600}
    random = SeededRandom(1)
    for name, crowd in crowds.items():
        server.post(spec, perturbed(spec, crowd, random), round=name).raise_for_status()
    return spec["id"]


def test_changes_are_told_in_the_collections_own_words(tercet, usage):
    text = " ".join(tercet(f"changes {usage}")[1].split())
    assert f"2 {NOUN}s changed up to {LAST}. 2 are new." in text
    assert f"* {HOSTILE}: up by" in text
    assert f"* Sleep timer: average {UNIT} down by" in text
    assert f"since about {LAST}" in text
    assert text.count("(new, firm)") == 2
    assert "Also new: Sleep timer amounts down." in tercet(f"changes {usage} --limit 1")[1]
    document = json.loads(tercet(f"changes {usage} --release {LAST} --format json")[1])
    assert (document["release"], len(document["changes"])) == (LAST, 2)


def test_a_single_round_is_not_called_unchanged(tercet, usage):
    text = tercet(f"changes {usage} --round {LAST}")[1]
    assert ("No comparison yet" in text, "No clear change" in text) == (True, False)


def test_in_the_digest_users_text_stays_text(tercet, usage):
    digest = tercet(f"changes {usage} --format markdown")[1]
    blocks = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(digest)
    inline = [token for block in blocks for token in block.children or ()]
    assert {token.type for token in inline} == {"text", "code_inline", "em_open", "em_close"}
    unquoted = " ".join(token.content for token in inline if token.type == "text")
    assert not set(unquoted) & set("*_#[]<>@|`")
    # Slack acts on these inside code spans too, and shows a backslash as it is.
    assert [mark for mark in ("<", "@all", "\\", "``") if mark in digest] == []
    assert "- *Sleep timer*: average" in digest


def test_a_busy_week_fits_one_message_with_its_news_first(tercet, usage):
    document = json.loads(tercet(f"changes {usage} --format json")[1])
    row = document["changes"][0]
    rows = [row | {"key": f"key {n} {'x' * 90}", "new": n < 20} for n in range(40)]
    busy = document | {"changes": rows, "headlines": ["Reports fell."], "notes": ["A note."]}
    digest = changes_markdown(busy, usage)
    assert len(digest) <= 3000
    places = [digest.index(part) for part in ("Reports fell.", "- *key 0 ", "Also new", "Listed")]
    assert places == sorted(places)
    assert changes_markdown(busy, usage, limit=40).count("\n- ") == 40


def test_the_figures_of_an_older_server_are_still_told(tercet, usage):
    document = json.loads(tercet(f"changes {usage} --format json")[1])
    del document["summary"], document["headlines"], document["wording"]
    assert "Sleep timer*: mean changed by -" in changes_markdown(worded(document), usage)
