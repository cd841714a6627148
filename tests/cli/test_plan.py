"""`tercet plan`, from flags and from a synthetic sample file."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from tercet_core import planner

SAMPLE = "sample.csv --range 1 5"


@pytest.fixture
def plan(run, tmp_path):
    """Runs the command beside a sample of 400 people, and gives its exit code, output, messages."""
    random = np.random.default_rng(1)
    lines = [
        f"user{user},film{film},{random.integers(1, 6)}"
        for user in range(400)
        for film in random.choice(60, min(random.geometric(0.3), 60), replace=False)
    ]
    (tmp_path / "sample.csv").write_text("\n".join(["user,film,rating", *lines]))
    return lambda line: run(f"plan {line}")


@pytest.fixture
def document(plan):
    return lambda line: json.loads(plan(f"{line} --format json")[1])


def test_json_is_the_planners_answer(document):
    expected = planner.plan(100, max_pairs=5, epsilon=1, frequency_error=0.01)
    found = document("--keys 100 --max-pairs 5 --epsilon 1 --error 0.01")
    assert found == json.loads(json.dumps(asdict(expected))) | {"cap": None}


def test_the_table_lists_the_best_first_and_recommends_it(plan):
    code, out, err = plan("--keys 100 --max-pairs 5 --epsilon 1 --participants 100000")
    assert (code, err) == (0, "")
    assert out.splitlines()[1].split()[:5] == ["exsub", "5", "1", "1", "100,000"]
    assert "Recommended: exsub with --max-pairs 5." in out


def test_a_fixed_cap_shows_no_width_that_hides_its_loss(plan):
    out = plan("--keys 100 --max-pairs 5 --epsilon 1 --participants 100000")[1]
    assert out.splitlines()[1].split()[5] == "unknown"


@pytest.mark.parametrize("flags", ["", "--open"])
def test_widths_are_in_points_and_in_the_weights_units(plan, document, flags):
    line = (
        f"--keys 900 --max-pairs auto --typical-pairs 3 --epsilon 2 --participants 900000 {flags}"
    )
    best = document(line)["options"][0]
    assert (best["mechanism"] == "collision") == bool(flags)
    out = plan(f"{line} --range 0 60")[1]
    widths = [100 * best["frequency_width"], 60 * best["mean_width"]]
    assert list(map(float, out.splitlines()[1].split()[5:7])) == pytest.approx(widths, rel=0.01)
    assert "--max-pairs auto" in out


def test_without_a_cap_it_says_that_one_would_help(plan):
    out = plan("--keys 100 --epsilon 1 --participants 100000")[1]
    assert "Recommended: kvue, which needs no cap." in out
    assert "--max-pairs auto" in " ".join(out.split())


@pytest.mark.parametrize("source", ["--keys 100 --participants 100", f"{SAMPLE} --epsilon 1"])
def test_a_goal_out_of_reach_recommends_nothing(plan, source):
    code, out, _ = plan(f"{source} --error 0.00000001")
    assert code == 0
    assert "This error is out of reach" in out
    assert "Recommended" not in out
    assert "best" not in out


def test_a_file_gives_the_keys_the_participants_and_the_cap(plan, document):
    found = document(f"{SAMPLE} --epsilon 4")
    cap = found["cap"]["max_pairs"]
    assert found == document(f"{SAMPLE} --keys 60 --max-pairs auto --epsilon 4 --participants 400")
    rows = plan(f"{SAMPLE} --epsilon 4")[1].splitlines()
    assert [row.split()[0] for row in rows if row.endswith("best")] == [str(cap)]


def test_the_cap_fits_the_participants_that_were_solved_for(document):
    solved = document(f"{SAMPLE} --epsilon 2 --error 0.005")
    participants = solved["options"][0]["participants"]
    assert solved["cap"] == document(f"{SAMPLE} --epsilon 2 --participants {participants}")["cap"]
    assert solved["cap"]["cut_share"] < document(f"{SAMPLE} --epsilon 2")["cap"]["cut_share"]


def test_flags_override_the_file(document):
    found = document(f"{SAMPLE} --epsilon 2 --top 10 --keys 500 --max-pairs 9")
    expected = document("--keys 500 --max-pairs 9 --epsilon 2 --participants 400")
    assert [o["parameters"] for o in found["options"]] == [
        o["parameters"] for o in expected["options"]
    ]
    assert found["cap"]["max_pairs"] < 9


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--keys 5 --epsilon 1", "exactly two of --epsilon"),
        ("--keys 5 --epsilon 1 --participants 9 --error 0.1", "exactly two of --epsilon"),
        (f"{SAMPLE} --participants 9", "exactly two of --epsilon"),
        ("--epsilon 1 --participants 9", "give --keys"),
        ("--keys 0 --epsilon 1 --participants 9", "number of keys"),
        ("--keys 5 --epsilon 1 --error 5", "--error must be"),
        ("--keys 5 --epsilon 1 --participants 9 --change 5", "give --change 0.05"),
        ("--keys 5 --epsilon 1 --participants 9 --bands log", "needs --range"),
        ("--keys 5 --epsilon 1 --participants 9 --top 1", "need a FILE"),
        ("sample.csv --epsilon 1", "needs --range"),
        ("sample.csv --epsilon 1 --range 1 3", "sample.csv"),
        ("missing.csv --epsilon 1 --range 1 5", "missing.csv"),
        (f"{SAMPLE} --epsilon 1 --keys 5", "the file has 60 keys"),
    ],
)
def test_a_mistake_gets_one_line(plan, line, message):
    code, out, err = plan(line)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_a_plan_says_how_long_a_change_takes_and_what_would_shorten_that(plan, document, server):
    line = "--keys 25 --keys-only --epsilon 2 --participants 8000 --change 0.1"
    wait = document(line)["change"]
    query = {"keys": 25, "weights": False, "epsilon": 2, "participants": 8000, "change": 0.1}
    assert server.http.get("/v1/plan", params=query).json()["change"] == wait
    assert [one["epsilon"] for one in wait["epsilons"]] == [2, 4, 8]
    assert wait["rounds"] == wait["epsilons"][0]["rounds"] > wait["epsilons"][1]["rounds"]
    words = " ".join(plan(line)[1].split())
    assert f"takes about {wait['rounds']} weeks" in words
    assert "buys little" in words
    assert "Once a month at epsilon 4 would spend 48 a year in place of 104" in words
    assert "mean" not in words


def test_a_file_can_be_planned_for_its_keys_alone(document):
    found = document("sample.csv --keys-only --epsilon 4 --participants 100000")
    assert (found["recommended"], found["options"][0]["mean_width"]) == ("privset", None)


def test_a_plan_says_what_questions_buy_and_cost(plan, document, server):
    line = "--keys 25 --epsilon 4 --participants 8000 --leading-share 0.23 --questions"
    one, four = (document(f"{line} {count}")["questions"] for count in (1, 4))
    query = {"keys": 25, "epsilon": 4, "participants": 8000, "leading_frequency": 0.23}
    assert server.http.get("/v1/plan", params=query | {"questions": 1}).json()["questions"] == one
    # Real samplers give intervals of 1.1 and 2.7 points either way.
    widths = one["frequency_width"], four["frequency_width"]
    assert widths == pytest.approx((0.022, 0.054), rel=0.05)
    assert one["keys_factor"] == pytest.approx(2**0.5, rel=0.02)
    assert (one["experiment_rounds"], four["experiment_rounds"]) == (1, 4)
    # However long it runs, chance puts more users of the feature into one arm.
    assert "takes more people" in " ".join(plan(f"{line} 1 --change 0.02")[1].split())
    assert "questions must be" in plan(f"{line} 17")[2]
