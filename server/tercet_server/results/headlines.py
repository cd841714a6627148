"""The news that comes before any key's change: that there are fewer people, or more."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from tercet_core.estimation.comparison import WINDOW, Round
from tercet_core.estimation.comparison.ages import reports_at_like_age
from tercet_core.specs.rounds import Period, round_span
from tercet_server.results.scope import Scope, period_of

# A count has clearly moved if it has by this share, and by so many times its usual wobble.
_LEAST_MOVE, _WOBBLES = 0.15, 4
# Turns the median distance from the median into a standard deviation.
_TO_DEVIATION = 1.48
_DAYS_IN_A_WEEK = 7


def headlines(scope: Scope, rounds: Sequence[Round]) -> list[str]:
    period = period_of(scope.terms)
    # The very last may be under way.
    last_reported = rounds[-2].name if len(rounds) > 1 else ""
    return [*_on_active_users(scope, period, last_reported), *_on_reports(rounds, period)]


def _on_active_users(scope: Scope, period: Period, last_reported: str) -> Iterator[str]:
    """A round that has not ended has yet to see some of its users."""
    ended = [name for name in scope.active if round_span(period, name)[1] <= scope.now]
    # Where the app has stopped checking in, its last count is no news.
    if not ended or ended[-1] < last_reported:
        return
    latest = ended[-1]
    earlier = [scope.active[name] for name in _to_go_by(ended, period)]
    if move := _move(scope.active[latest], earlier):
        yield f"Active users {move} in {latest}."


def _on_reports(rounds: Sequence[Round], period: Period) -> Iterator[str]:
    """Of the latest round that can be set against the others."""
    named = {one.name: one for one in rounds}
    for end in range(len(rounds), 1, -1):
        latest = rounds[end - 1]
        before = [named[name] for name in _to_go_by(list(named)[:end], period)]
        if counts := reports_at_like_age(latest, before):
            if move := _move(*counts):
                so_far = "" if latest.age is None else " so far"
                yield (
                    f"Reports {move}{so_far} in {latest.name}. When other people report, shares "
                    "can move although nobody's habits did."
                )
            return


def _to_go_by(names: Sequence[str], period: Period) -> Sequence[str]:
    """The rounds that show what is usual for the last. For a day, the same days of the week."""
    if period == "day" and len(names) > _DAYS_IN_A_WEEK:
        weekday = round_span(period, names[-1])[0].weekday()
        names = [name for name in names if round_span(period, name)[0].weekday() == weekday]
    return names[:-1][-WINDOW:]


def _move(count: int, earlier: Sequence[int]) -> str | None:
    if not earlier:
        return None
    usual = median(earlier)
    wobble = _TO_DEVIATION * median(abs(other - usual) for other in earlier)
    of_chance = math.sqrt(count + usual)
    if abs(count - usual) < max(_LEAST_MOVE * usual, _WOBBLES * max(wobble, of_chance)):
        return None
    return f"{'rose' if count > usual else 'fell'} from about {usual:,.0f} to {count:,}"
