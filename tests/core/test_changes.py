"""What `changes` finds on the reference app, with counts drawn from the mechanisms' rates.

`benchmarks/changes.py` measures the same with more runs. Each bar on power here is at least two
standard errors below its figure there, so another seed would miss one about once in 20 files.
"""

from dataclasses import astuple, replace
from functools import partial
from math import sqrt
from statistics import median

import numpy as np
import pytest

from benchmarks.changes import (
    DRIFT,
    FEWER_MINUTES,
    FIFTEEN_POINTS,
    FIVE_POINTS,
    SPIKE,
    STEADY,
    App,
    false_alarms,
    finds,
    lasting,
    looks_after,
    power,
    told_as,
)
from benchmarks.reference_weeks import Week, draw_tally, history
from tercet_cli import reference_app
from tercet_cli.reference_app import DAY_SHARES, FEATURES, MINUTES, Effect
from tercet_core import SeededRandom, Spec
from tercet_core.estimation import estimate
from tercet_core.estimation.comparison import Cut, Round, Rounds, compare_rounds, find_changes
from tercet_core.estimation.comparison.ages import match
from tercet_core.planner import plan
from tercet_core.planner.detection import plan_change
from tercet_core.specs.terms import Part

pytestmark = pytest.mark.filterwarnings("error")
# So large and so little noise that any bias would be announced.
HUGE = App(1_000_000, 4)


def weeks_of(app, *effects, seen_on=(), terms=None):
    """One week for each list of effects."""
    random = np.random.default_rng(3)
    return [Week.drawn(terms or app.terms, app.users, one, random, seen_on) for one in effects]


def announced(found):
    return [(change.key, change.figure, change.since) for change in found.changes]


def test_drawn_counts_give_the_estimates_that_the_real_sampler_does():
    terms, count = App(40_000, 4).terms, 60_000
    pairs = reference_app.users(count, 1).pairs
    assert pairs.pairs / count == pytest.approx(3.5, abs=0.1)
    people = terms.population_from_arrays(pairs.offsets, pairs.positions, pairs.weights)
    real = estimate(terms, terms.simulate(people, SeededRandom(1)))
    drawn = estimate(terms, draw_tally(terms, (), count * DAY_SHARES, np.random.default_rng(1)))
    gap = np.abs(real.frequency.estimate - drawn.frequency.estimate)
    assert (gap < 4 * sqrt(2) * real.frequency.stderr).all()
    assert drawn.frequency.stderr == pytest.approx(real.frequency.stderr, rel=0.15)
    for found in (real, drawn):
        assert found.typical.low[0] < 5.2 < found.typical.high[0]


@pytest.mark.parametrize(
    ("app", "effect", "weeks", "days", "runs", "least"),
    [
        (App(8_000, 4), FIVE_POINTS, 4, 14, 40, 0.39),
        (App(40_000, 2, weights=False), FIVE_POINTS, 2, 14, 25, 0.72),
        (App(40_000, 2), FEWER_MINUTES, 4, 14, 10, 0.7),
        (App(40_000, 2), FIFTEEN_POINTS, 1, 3, 10, 0.9),
    ],
)
@pytest.mark.slow
def test_real_changes_are_found(app, effect, weeks, days, runs, least):
    assert power(app, effect, weeks, runs, days) >= least


@pytest.mark.slow
def test_a_five_point_rise_is_found_dated_covered_and_foretold():
    runs = list(looks_after(App(40_000, 2), lasting(FIVE_POINTS, 4), 20))
    assert np.mean([finds(found, FIVE_POINTS) for found in runs]) >= 0.7
    rises = [change for found in runs for change in found.changes if change.key == 3]
    assert median(int(change.since) for change in rises) == 8
    assert np.mean([change.low <= 0.05 <= change.high for change in rises]) >= 0.9
    # What is found about four times in five from four weeks should be called that smallest change.
    promised = median(found.looks[3].sensitivity.smallest_change for found in runs)
    assert promised == pytest.approx(0.05, abs=0.005)
    assert median(found.rounds_needed for found in runs) in (3, 4)


def test_a_plan_from_a_sample_foretells_the_smallest_change():
    sample = reference_app.users(5_000).pairs.population(MINUTES)
    plan_at = partial(plan, len(FEATURES), max_pairs="auto", sample=sample, leading_frequency=0.27)
    wait = plan_change(0.05, plan_at(epsilon=2, participants=38_500), plan_at, len(FEATURES))
    [found] = looks_after(App(40_000, 2), lasting(Effect(3), 8), 1)
    for rounds, change in map(astuple, wait.smallest_changes):
        assert change == pytest.approx(found.looks[rounds - 1].sensitivity.smallest_change, rel=0.1)
    assert wait.rounds == pytest.approx(1 + found.rounds_needed, abs=1)


def test_a_plan_without_a_sample_is_within_a_third_of_the_reference_app():
    """The benchmark's 5 points are found four times in five after about seven weeks."""
    plan_at = partial(plan, len(FEATURES), max_pairs="auto", typical_pairs=3)
    wait = plan_change(0.05, plan_at(epsilon=4, participants=8_000), plan_at, len(FEATURES))
    assert wait.rounds == pytest.approx(7, rel=1 / 3)


@pytest.mark.parametrize("weeks", [4, 12])
@pytest.mark.slow
def test_without_a_change_few_looks_announce_one_at_any_age(weeks):
    """About 3% do. Were it 4%, 8 of 80 would once in 70 seeds."""
    looks = list(false_alarms(App(8_000, 4, weights=False), weeks, 80))
    assert sum(map(bool, looks)) < 8
    assert not any(change.firm for changes in looks for change in changes)


def week_by_week(script, count, days=14):
    """What is listed of the fourth feature's share after each of the last `count` weeks."""
    app = HUGE._replace(weights=False)
    played = app.weeks(script, np.random.default_rng(3), [days])
    for end in range(len(played) - count + 1, len(played) + 1):
        found = find_changes(app.terms, history(played[:end], days), 0.999)
        [change] = [one for one in found.changes if (one.key, one.figure) == (3, "frequency")]
        yield change


@pytest.mark.parametrize("rise", [0.15, -0.1])
def test_a_spike_or_dip_is_told_once_and_then_as_over(rise):
    start, end, later = week_by_week([*STEADY, [Effect(3, rise)], (), ()], 3)
    told = [(one.since, one.new, one.back_to_usual) for one in (start, end, later)]
    assert told == [("08", True, False), ("09", True, True), ("09", False, True)]
    assert start.low < rise < start.high
    assert later.low < -rise < later.high
    assert later.after == pytest.approx(start.before, abs=0.01)


def test_before_stays_what_it_was_as_weeks_pass():
    """After two days the shares of a week are still three points too high."""
    changes = list(week_by_week(lasting(FIVE_POINTS, 12), 12, days=2))
    assert [one.new for one in changes] == [True] + [False] * 11
    assert {(one.since, one.firm, one.gradual) for one in changes} == {("08", True, False)}
    assert [one.before for one in changes] == pytest.approx([0.228] * 12, abs=0.005)
    assert np.ptp([one.before for one in changes]) < 0.001


def test_a_further_step_is_new_and_starts_from_the_level_of_the_first():
    first, second = week_by_week([*lasting(FIVE_POINTS, 3), [FIFTEEN_POINTS]], 2)
    assert (second.since, second.new, second.back_to_usual) == ("11", True, False)
    assert second.before == pytest.approx(first.after)


def test_a_drift_is_gradual_until_a_step_breaks_it():
    drift, fall = week_by_week([*DRIFT, [Effect(3, 0.06)]], 2)
    assert (drift.gradual, drift.new, drift.low > 0.06) == (True, False, True)
    assert len(drift.dates) == pytest.approx(12, abs=2)
    assert (fall.gradual, fall.new, fall.since, fall.rises) == (False, True, "20", False)


def test_a_spike_is_told_as_over_at_a_real_size_too():
    """A true 96% gives fewer than 8 of 10 once in 150 seeds, and the benchmark has more."""
    assert told_as(App(40_000, 2, weights=False), SPIKE, "back_to_usual", 10) >= 0.8


def test_a_release_that_is_dated_too_early_is_told_where_the_step_came():
    played = history(weeks_of(HUGE, *[()] * 6, *[[FIVE_POINTS]] * 3))
    assert find_changes(HUGE.terms, played, 0.999, release="06").elsewhere == []
    [step] = find_changes(HUGE.terms, played, 0.999, release="04").elsewhere
    assert (step.key, step.since) == (3, "06")


@pytest.mark.parametrize("days", [1, 3, 7])
def test_a_filling_round_is_never_told_apart_by_who_came_first(days):
    held = history(weeks_of(HUGE, (), (), (), seen_on=[days]), days)
    rounds = held.rounds

    def flagged(rounds):
        sides = held._replace(rounds=rounds[2:]), held._replace(rounds=rounds[:2])
        found = compare_rounds(HUGE.terms, *sides, 0.999)
        mirrored = compare_rounds(HUGE.terms, *sides[::-1], 0.999)
        assert mirrored.frequency.estimate == pytest.approx(-found.frequency.estimate)
        return found.frequency.significant.any(), found.caveats.missing > 0

    assert flagged([replace(one, age=None) for one in rounds]) == (True, False)
    assert flagged(rounds) == (False, False)
    unknown = [replace(one, arrivals=None) for one in rounds]
    assert flagged(unknown) == (False, True)
    found = find_changes(HUGE.terms, held._replace(rounds=unknown))
    assert found.left_out == [one for one in unknown[1:] if one.age is not None]
    assert found.changes == []


def test_growth_does_not_pass_for_a_round_that_is_full():
    before, filling = Round("1", 1000), Round("2", 1000, {7: 600, 8: 400}, 8)
    assert match([filling], [before]).missing == pytest.approx(0.25)


def test_rounds_that_were_sent_at_once_are_compared_whole():
    earlier, latest = Round("1", 1000, {14: 1000}, 13), Round("2", 900, {7: 900}, 6)
    assert match([latest], [earlier]) == ([Cut("2")], {(Cut("1"),): 1}, pytest.approx(0.1))
    live = Round("2", 900, {15: 500, 16: 300, 18: 100}, 18)
    assert match([live], [replace(earlier, age=None)]).missing == pytest.approx(0.25)


def test_an_old_change_keeps_its_date_and_a_release_is_one_look():
    played = history(weeks_of(HUGE, *[()] * 5, *[[FIVE_POINTS, FEWER_MINUTES]] * 11))
    found = find_changes(HUGE.terms, played, 0.999)
    assert {(3, "frequency", "05"), (0, "typical", "05")} <= set(announced(found))
    assert {key for key, _, _ in announced(found)} == {0, 3}
    [typical] = [change for change in found.changes if change.figure == "typical"]
    assert typical.after / typical.before == pytest.approx(0.7, abs=0.04)
    assert typical.low < typical.after - typical.before < typical.high < 0
    [look] = find_changes(HUGE.terms, played, release="05").looks
    assert (look.before[-1].name, look.after[0].name) == ("04", "05")


def test_keys_that_a_new_habit_crowds_out_of_a_low_cap_are_not_said_to_fall():
    low = HUGE.terms.revised(max_pairs=3)
    played = weeks_of(HUGE, (), (), [Effect(20, rise=0.6)], terms=low)
    assert announced(find_changes(low, history(played), 0.999)) == [(20, "frequency", "02")]


def test_a_rollout_away_from_a_fixed_cap_is_not_a_change():
    """Both weeks have both caps, in other shares."""
    old = Spec.create("c", FEATURES, weight_range=(0, 600), epsilon=4, max_pairs=2)
    new = old.revised(max_pairs=8, size_question=HUGE.terms.size_question)
    random = np.random.default_rng(4)

    def week(upgraded):
        shares = {old: 1 - upgraded, new: upgraded}
        crowd = 400_000 * DAY_SHARES
        return [(t, draw_tally(t, (), share * crowd, random)) for t, share in shares.items()]

    weeks = {"1": week(0.3), "2": week(0.3), "3": week(0.7)}
    rounds = [Round(name, 400_000) for name in weeks]
    held = Rounds(rounds, lambda cuts: [Part(*part) for cut in cuts for part in weeks[cut.round]])
    found = find_changes(new, held)
    assert found.changes == []
    assert found.looks[0].caveats.unequal_caps == pytest.approx(0.4 * 23 / 25, abs=0.01)
    steady = find_changes(new, held._replace(rounds=rounds[:2]))
    assert steady.looks[0].sensitivity.smallest_change < 0.03
