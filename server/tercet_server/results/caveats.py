"""The sentences that a comparison must be read with, and what it could have seen."""

import math
from collections.abc import Iterator
from operator import itemgetter

from tercet_core.estimation.comparison import YARDSTICK, Caveats, Changes, Sensitivity
from tercet_core.planner.detection import MOST_ROUNDS
from tercet_server.results.notes import Background, caps_in
from tercet_server.results.scope import Scope
from tercet_server.results.wording import kind_of, may_be_too_low
from tercet_server.text import counted, plural

# Unequal caps and missing reports are mentioned once they could move a share this far.
_WORTH_MENTIONING = 0.005
# Rounds whose counts of reports are further apart than this may be of different crowds.
_STEADY_TURNOUT = 0.6
_TOO_FEW = "With these reports, no difference of any size would have been found."


def on_comparing(scope: Scope, caveats: Caveats, *, is_filling: bool) -> Iterator[str]:
    keys = plural(scope.key_noun)
    if caveats.missing >= _WORTH_MENTIONING:
        yield (
            "No like-for-like comparison exists for a round that is still filling, since what the "
            "others had received at the same age is not known. So nothing is flagged that those "
            "who have yet to report could explain."
        )
    elif is_filling:
        yield Background(
            "Keen users report first, so a round that is still filling is compared only with what "
            "the other rounds had received at the same age."
        )
    if caveats.unequal_caps >= _WORTH_MENTIONING:
        yield (
            f"The two sides had different fixed caps on {keys} per person. That alone could move a "
            f"share by up to {points(caveats.unequal_caps)}, so no smaller difference is flagged."
        )
    if may_be_too_low({"covers": caveats.covers, "kind": kind_of(scope.snapshot.collection)}):
        yield (
            "The fixed cap may be the cause of a difference: it cuts more from people who have "
            f"more {keys}, so their shares come out lower. An automatic cap allows for that."
        )


def on_experiment(scope: Scope) -> Iterator[str]:
    if period := scope.terms.period:
        yield Background(
            f"In an experiment, choose the number of {period}s beforehand and look once. Looking "
            f"every {period} until something shows finds false winners."
        )


def on_changes(scope: Scope, found: Changes) -> Iterator[str]:
    period = scope.terms.period
    if names := [one.name for one in found.left_out]:
        rounds = f"{names[0]} is" if len(names) == 1 else f"{names[0]} to {names[-1]} are"
        yield (
            f"{rounds} left out for now: there is no like-for-like comparison with earlier "
            f"{period}s while so little has arrived, or where their ages were not kept."
        )
    if not found.changes:
        return
    if caps_in(scope) and any(change.figure != "frequency" for change in found.changes):
        yield Background(f"Amounts are of the {plural(scope.key_noun)} that the cap keeps.")
    longest = found.looks[-1]
    counts = [one.reports for one in (*longest.before, *longest.after) if one.age is None]
    if counts and min(counts) < _STEADY_TURNOUT * max(counts):
        yield (
            f"These rounds have from {min(counts):,} to {max(counts):,} reports a {period}. A "
            "change may come from who reports, as while an app version is rolled out."
        )


def what_changes_could_show(found: Changes, period: str, release: str | None) -> str:
    known = [
        (look.after, look.sensitivity.smallest_change) for look in found.looks if look.sensitivity
    ]
    if found.looks and not known:
        return _TOO_FEW
    if not known:
        needed = f"a {period} before {release} and one from it on" if release else f"two {period}s"
        return f"There is nothing to compare yet: that takes {needed} with enough reports."

    latest_rounds, latest_change = known[0]
    best_rounds, least_change = min(known, key=itemgetter(1))
    when = f"since {latest_rounds[0].name}" if release else f"in the latest {period}"
    text = f"A share that moved by {points(latest_change)} {when} would have been found"
    if points(least_change) != points(latest_change):
        lasted = counted(len(best_rounds), period)
        text += f", or by {points(least_change)} if it has lasted {lasted}"
    if found.rounds_needed == 0:
        return f"{text}."
    if found.rounds_needed is None:
        return f"{text}. A move of {points(YARDSTICK)} may go unseen."
    wait = counted(len(latest_rounds) + found.rounds_needed, period)
    return f"{text}. A move of {points(YARDSTICK)} must last about {wait} to show."


def rounds_needed(sensitivity: Sensitivity | None, first: Scope, second: Scope) -> int | None:
    """How many more on each side until a difference of `YARDSTICK` would be found."""
    if sensitivity is None or first.terms.period is None:
        return None
    for more in range(MOST_ROUNDS + 1):
        first_reports = sensitivity.first_reports * (1 + more / len(first.rounds))
        second_reports = sensitivity.second_reports * (1 + more / len(second.rounds))
        if sensitivity.with_reports(first_reports, second_reports) <= YARDSTICK:
            return more
    return None


def what_a_comparison_could_show(
    sensitivity: Sensitivity | None, needed: int | None, period: str | None, key: str | None
) -> str:
    if sensitivity is None:
        return _TOO_FEW
    where = f" in {key}" if key else ""
    text = f"A difference of {points(sensitivity.smallest_change)}{where} would have been found."
    if needed == 0 or period is None:
        return text
    if needed is None:
        return (
            f"{text} Finding one of {points(YARDSTICK)} takes more people: more {period}s would "
            "mostly ask the same ones again."
        )
    wait = counted(needed, f"more {period}")
    return f"{text} Finding one of {points(YARDSTICK)} needs {wait} on each side."


def points(share: float) -> str:
    """Rounded up, since each of these figures is a promise."""
    places = 1 if share < 0.1 else 0
    rounded = math.ceil(round(100 * share * 10**places, 6)) / 10**places
    return f"{rounded:g} point{'' if rounded == 1 else 's'}"
