"""Notes on what the collection's own history does to its figures."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from tercet_core.arrays import Bools
from tercet_core.estimation.loss import worst_loss
from tercet_core.estimation.pooling import fixed_cap
from tercet_core.planner.widths import LEADING_FREQUENCY, Z, noise
from tercet_server.results.history import cap_shares
from tercet_server.results.scope import Scope

# The first spec is named as a cause once it makes the intervals this many times as wide.
_MUCH_WIDER = 1.25
_NAMED_AT_MOST = 4


def on_first_spec(*scopes: Scope) -> Iterator[str]:
    reports: Counter[int] = Counter()
    for scope in scopes:
        for (_, revision), count in scope.revision_reports.items():
            reports[revision] += count
    under_first = reports[1]
    later = {revision: count for revision, count in reports.items() if revision > 1}
    # Where they are the majority, leaving them out would not describe the crowd.
    if not 0 < under_first < sum(later.values()) or scopes[0].terms.reveals_key:
        return
    if _width(scopes[0], reports) >= _MUCH_WIDER * _width(scopes[0], later):
        yield (
            f"{100 * under_first / reports.total():.2g}% of the reports were made under the "
            "collection's first settings, as by devices with an old SDK, and they make every "
            "figure less certain. Leave them out (skip_first_spec, --skip-first-spec) to see the "
            "other devices alone."
        )


def _width(scope: Scope, reports: Mapping[int, int]) -> float:
    """Of a leading key's interval: its noise, and what a fixed cap could hide."""
    variance = hidden = 0.0
    for revision, count in reports.items():
        terms = scope.snapshot.terms(revision)
        asked_share = 1 - terms.pair_share
        variance += count * float(noise(terms.mechanism, LEADING_FREQUENCY, asked_share).degree)
        if fixed_cap(terms):
            hidden += count * worst_loss(terms.mechanism)
    return (2 * Z * math.sqrt(variance) + hidden) / sum(reports.values())


def on_first_band(scope: Scope, typical_is_bound: Bools | None) -> Iterator[str]:
    if scope.terms.bands and typical_is_bound is not None and typical_is_bound.any():
        low, high = scope.terms.bands.edges[:2]
        unit = scope.snapshot.collection.unit
        yield (
            f"Many amounts lie in the first band, {low:,g} to {high:,g}{f' {unit}' if unit else ''}"
            ", which cannot tell them apart. For such a typical amount only an upper limit is "
            "known. A new collection with a lower smallest_amount would tell more."
        )


def cap_changes(scope: Scope) -> list[str]:
    """The rounds whose caps differ from those before. A slow rollout is marked every so often."""
    if len(scope.revisions) == 1:
        return []
    marked, last_marked = [], None
    for name, shares in cap_shares(scope).items():
        if last_marked is None or shares.differs_from(last_marked):
            marked.append(name)
            last_marked = shares
    # The first round is only what the others are held against.
    return marked[1:]


def on_cap_changes(rounds: list[str]) -> Iterator[str]:
    if rounds:
        earlier = " and earlier" if len(rounds) > _NAMED_AT_MOST else ""
        yield (
            f"The cap changed in {', '.join(rounds[-_NAMED_AT_MOST:])}{earlier}. A higher cap lets "
            "a report cover more, so the figures can step there although people did not change."
        )


def on_late_reporters(*scopes: Scope) -> Iterator[str]:
    """Rounds that stopped taking reports at different ages are of different crowds."""
    grace_by_round = {}
    for scope in scopes:
        # These come in order, so a round's newest revision is the one that stays.
        for name, revision in scope.revision_reports:
            grace_by_round[name] = scope.snapshot.terms(revision).grace_hours or 0
    graces = sorted(set(grace_by_round.values()))
    if len(graces) > 1:
        yield (
            f"Late reports had from {graces[0]:,} to {graces[-1]:,} hours of grace. A longer wait "
            "lets in people who come less often, which can look like a change."
        )
    if len(grace_by_round) > 1 and scopes[0].snapshot.collection.closed:
        yield (
            f"The collection is closed. A {scopes[0].terms.period} that was still taking reports "
            "then holds mostly keen users, which can look like a change."
        )
