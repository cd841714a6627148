"""The sentences that figures must be read with."""

from collections.abc import Iterator

from tercet_core.estimation import KEPT_PAIRS, Covers, Estimates
from tercet_core.estimation.loss import worst_loss
from tercet_server.results.scope import Scope
from tercet_server.results.turnout import EARLIER_ROUNDS, fallen_rounds
from tercet_server.results.wording import ONE_OF_MANY, kind_of
from tercet_server.text import plural

_NAMED_AT_MOST = 3


class Background(str):
    """A note on how figures are made. Unlike a warning, it need not be read first."""


def caps_in(*scopes: Scope) -> list[int]:
    """Those that can have cut pairs from these reports, in order."""
    mechanisms = (terms.mechanism for scope in scopes for terms in scope.revisions)
    return sorted({m.max_pairs for m in mechanisms if m.max_pairs and worst_loss(m)})


def _the_cap(caps: list[int], noun: str) -> str:
    limit = f"{caps[0]} to {caps[-1]}" if len(caps) > 1 else str(caps[0])
    keys = noun if caps == [1] else plural(noun)
    return f"A report covers at most {limit} {keys}, picked at random if the person has more."


def on_the_cap(covers: Covers, *scopes: Scope) -> Iterator[str]:
    if not (caps := caps_in(*scopes)):
        return
    noun = scopes[0].key_noun
    if caps == [1] and kind_of(scopes[0].snapshot.collection) in ONE_OF_MANY:
        yield Background(
            f"Each person counts for one {noun}. If an app gives several, one is picked at random."
        )
    elif covers == KEPT_PAIRS:
        yield f"{_the_cap(caps, noun)} If some do, the true figures are higher than those shown."
    else:
        on_amounts = " Averages and typical amounts are of those picked."
        yield Background(
            f"{_the_cap(caps, noun)} The margins allow for the rest, so they can reach further "
            f"up than down.{on_amounts if scopes[0].terms.weights else ''}"
        )


def on_kept_weights(scope: Scope) -> Iterator[str]:
    if caps := caps_in(scope):
        yield Background(f"{_the_cap(caps, scope.key_noun)} These figures are of those picked.")


def on_bands(scope: Scope, banded_reports: int) -> Iterator[str]:
    if not scope.terms.bands or scope.snapshot.counting or banded_reports >= scope.reports / 2:
        return
    # Nothing is amiss with a report that answers something else, and so has no band to give.
    if banded_reports < sum(tally.pair_reports for _, tally in scope.parts(range(0))) / 2:
        yield (
            f"Typical amounts and percentiles rest on the {banded_reports:,} reports that name a "
            "band. The others were made before bands were on, or by an older SDK."
        )


def on_pooling(*scopes: Scope) -> Iterator[str]:
    if (count := max(len(scope.rounds) for scope in scopes)) > 1:
        period = scopes[0].terms.period
        yield Background(
            f"{count:,} {period}s are pooled, so a share is that of an average {period}. In "
            f"counts and totals, a person counts once for each {period} that they reported."
        )


def on_filling(*scopes: Scope) -> Iterator[str]:
    names = sorted({name for scope in scopes for name in scope.filling_rounds})
    if not names:
        return
    yield (
        f"Provisional: reports for {names[0]}{' and later' if len(names) > 1 else ''} are still "
        "arriving. Keen users tend to report first, so shares can be too high for now."
    )


def on_turnout(*scopes: Scope) -> Iterator[str]:
    """A round that is still filling is thin for a plain reason, and matters little in a pool."""
    for scope in scopes:
        fallen = fallen_rounds({**scope.reports_before(EARLIER_ROUNDS), **scope.rounds})
        names = [name for name in scope.rounds if name in fallen]
        if len(scope.rounds) > 1:
            names = [name for name in names if not scope.takes_reports(name)]
        if not names:
            continue
        name = names[-1]
        note = (
            f"{name} has far fewer reports than the {scope.terms.period}s before it: "
            f"{scope.rounds[name]:,} against about {fallen[name]:,.0f}."
        )
        if scope.takes_reports(name):
            note += " It is still taking reports."
        yield (
            f"{note} Those who are missing may differ from those who reported, for example if "
            "long-standing devices have used up their privacy budget."
        )


def on_counting(scope: Scope) -> Iterator[str]:
    if progress := scope.snapshot.counting:
        done = 100 * progress["done"] // max(progress["total"], 1)
        yield (
            f"The stored reports are still being counted for the {plural(scope.key_noun)} ({done}% "
            "done). Until then, some figures rest on only a part of the reports, or on none."
        )


def on_keys(scope: Scope, estimates: Estimates) -> Iterator[str]:
    key = scope.key_noun
    keys = plural(key)
    if not scope.key_count:
        yield f"This collection has no {keys} to count yet. Add some to count them in every report."
    elif estimates.banded_reports is not None:
        yield from on_bands(scope, int(estimates.banded_reports.max()))
    late = int((estimates.key_reports < estimates.reports).sum())
    if late and not scope.snapshot.counting:
        added = f"1 {key} was" if late == 1 else f"{late:,} {keys} were"
        yield (
            f"{added} added later. The figures for such {keys} cover only the reports that could "
            "speak about them."
        )
    if estimates.overnamed.size:
        names = [f"'{scope.snapshot.keys.names[i]}'" for i in estimates.overnamed[:_NAMED_AT_MOST]]
        others = estimates.overnamed.size - len(names)
        listed = ", ".join(names) + (f" and {others:,} more" if others else "")
        yield (
            f"Reports name {listed} far more often than chance allows. Some may be forged, or come "
            "from a faulty app, so do not rely on those figures."
        )


def on_shortage(needed: int | None) -> Iterator[str]:
    if needed != 0:
        more = f": about {needed:,} more reports needed" if needed else ""
        yield Background(f"Too little data to tell these figures from noise{more}.")
