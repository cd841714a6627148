"""What share of a round's users the reports come from. Check-ins tell how many users there were."""

from collections.abc import Iterable, Iterator

from tercet_server.results.scope import Scope

# With more than a quarter missing, a share of those who reported can be far from everyone's.
_LOW = 0.75
# Among fewer users, chance alone often leaves that many out.
_LEAST_USERS = 20


def heard_from(scope: Scope) -> float | None:
    """A round that has only just begun, and so has no reports, is not part of pooled figures."""
    due = [name for name in scope.active if name in scope.rounds or not scope.takes_reports(name)]
    return heard_from_in(scope, due or scope.active)


def heard_from_in(scope: Scope, rounds: Iterable[str]) -> float | None:
    """Reports over check-ins. Devices that report and do not check in can only bring it to 1."""
    counted = [name for name in rounds if name in scope.active]
    if not counted:
        return None
    reports = sum(min(scope.rounds[name], scope.active[name]) for name in counted)
    return reports / sum(scope.active[name] for name in counted)


def on_missing_users(scope: Scope) -> Iterator[str]:
    finished = [name for name in scope.active if not scope.takes_reports(name)]
    low = [
        name
        for name in finished
        if scope.active[name] >= _LEAST_USERS and scope.rounds[name] < _LOW * scope.active[name]
    ]
    if not low:
        return
    where = low[0]
    if len(low) > 1:
        where = f"{len(low):,} of these {scope.terms.period}s, the last being {low[-1]},"
    yield (
        f"Only {heard_from_in(scope, low):.0%} of the users in {where} sent a report. Estimates "
        "describe those users, not everyone: people who do not come back in time are missing."
    )
