"""Synthetic files in the shapes of analytics exports, with their idle columns and many parts."""

import gzip
import json

import pytest

from tests.files.advice import advice, inspect, outcome, ways
from tests.files.samples import zipped

COUNT = ["--repeats", "count"]


def test_a_constant_column_gives_way_to_one_that_varies(save):
    rows = "".join(f"7,p{n % 3},{('map', 'mail')[n % 2]},web,1\n" for n in range(6))
    path = save(f"account,id,feature,app,seconds\n{rows},p0,map,,1\n")
    assert outcome(path, []) == (3, {"mail": 3, "map": 3})


def test_a_sorted_file_is_not_taken_for_a_constant_one(save):
    rows = "".join(f"p{n},{'Up' if n < 250 else 'Heat'},t{n % 5},1\n" for n in range(300))
    assert outcome(save(f"user,film,tag,rating\n{rows}"), []) == (300, {"Heat": 50, "Up": 250})


@pytest.mark.parametrize("other", ["comment", "screen"])
def test_a_file_about_one_key_is_read_with_a_note(save, other):
    path = save(f"user,film,rating,{other}\nann,Up,3,good\nbob,Up,4,fine\n")
    assert outcome(path, []) == (2, {"Up": 7})
    assert "Column 'film' is the same in every row" in advice(path, [])


def test_a_log_may_have_an_empty_id_and_rows_without_an_event(save):
    path = save("visit_id,page,event,distinct_id\nv1,/a,,\nv1,/a,zoom,\nv2,/b,zoom,\nv3,/a,,\n")
    assert outcome(path, COUNT) == (3, {"zoom": 2})
    assert "2 rows with no key gave no pair, the first on line 2" in advice(path, COUNT)


def test_the_likeliest_of_many_columns_is_offered_first_and_all_can_be_listed(save):
    idle = [f"field{letter}" for letter in "abcdefghi"]
    rows = (f"{n},{'x,' * len(idle)}{name},p{n % 2}" for n, name in enumerate(["go", "go", "stop"]))
    path = save("\n".join([",".join(["row_id", *idle, "action", "distinct_id"]), *rows]))
    question = outcome(path, COUNT)
    assert ways(question)[0][1] == ["--key-column", "action"]
    assert "--list-columns" in question
    listing = inspect(path, ["--list-columns"]).stdout.splitlines()
    assert (len(listing), listing[11].split()) == (13, ["11", "action", "'go',", "'stop'"])


def test_a_key_that_no_collection_takes_is_named_with_its_line(save):
    path = save(f"user,event\np1,{'x' * 256}\np2,{'y' * 257}\n")
    note = advice(path, COUNT)
    assert f"{path}: line 3: " in note
    assert "257 characters, and a collection's keys may have 256 at most" in note


def test_hourly_parts_are_one_log_in_order_of_time(save):
    def hour(*ratings):
        records = ({"user": user, "film": "Up", "rating": rating} for user, rating in ratings)
        return gzip.compress("\n".join(map(json.dumps, records)).encode())

    hours = {10: hour(("ann", 1)), 2: hour(("ann", 5), ("bob", 3)), 3: hour()}
    parts = {f"42/42_2030-01-14_{at}#7.json.gz": content for at, content in hours.items()}
    assert outcome(save(zipped(parts)), []) == (2, {"Up": 4})


def test_parts_of_text_are_joined_on_request_and_only_under_one_header(save):
    parts = {"week1.csv": "user,film,rating\nann,Up,1", "week2.csv": "user,film,rating\nbob,Up,2\n"}
    _, every = ways(outcome(save(zipped(parts)), []))[0]
    assert outcome(save(zipped(parts)), every) == (2, {"Up": 3})
    parts["week3.csv"] = "film,user,rating\nUp,cy,2\n"
    assert "'week3.csv' does not start as" in outcome(save(zipped(parts)), every)
