"""The mechanisms compared, with what the figures must be read with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tercet_core import checks
from tercet_core.errors import ParameterError
from tercet_core.limits import MAX_EPSILON
from tercet_core.mechanisms import (
    AUTO,
    Mechanism,
    candidates,
    create_mechanism,
    open_mechanism,
    typical_variance,
)
from tercet_core.mechanisms.forgery import FORGED_SHARE, forgery_reach
from tercet_core.planner.audience import Audience, Tail
from tercet_core.planner.leaders import leaders_cap
from tercet_core.planner.notes import assumptions, on_bands, warnings
from tercet_core.planner.options import MAX_PARTICIPANTS, Candidate, Cap, Option
from tercet_core.sampling.population import Population
from tercet_core.specs.bands import Bands, Spacing, check_room
from tercet_core.specs.fields import checked_range

_LEAST_ERROR = 1e-9
_WHEN_OPEN = (
    "Choose an open collection if the keys change often, are too many to send to every device, or "
    "should not be public. It counts the keys that you name, and does not discover names. A "
    "short, fixed list is more accurate."
)


@dataclass(frozen=True)
class Forgery:
    share: float
    frequency_shift: float
    """The most that a key's frequency moves if `share` of the reports are forged."""


@dataclass(frozen=True)
class Plan:
    recommended: str
    """What `auto` chooses, and the first of the options."""
    options: tuple[Option, ...]
    leading_frequency: float
    """The share who hold the key that the widths are for."""
    notes: tuple[str, ...]
    open_option: Option | None
    """The same plan as an open collection; None if it is one."""
    open_advice: str
    forgery: Forgery | None
    leaders_cap: int | None = None
    """A low fixed cap that would find the leading keys, where the automatic cap would not."""


def plan(
    key_count: int,
    *,
    max_pairs: Cap = None,
    epsilon: float | None = None,
    participants: int | None = None,
    frequency_error: float | None = None,
    open: bool = False,
    typical_pairs: int | None = None,
    sample: Population | None = None,
    pairs_each: int | None = None,
    leading_frequency: float | None = None,
    weights: bool = True,
    bands: Spacing | None = None,
    weight_range: Sequence[float] | None = None,
) -> Plan:
    """From two of ε, participants and the standard error of a frequency, solve for the third.

    Participants are like the `sample`, or all hold `pairs_each`, or else half of them hold more
    than `typical_pairs`. Widths are for a key that the share `leading_frequency` of them hold.
    """
    key_count = checks.key_count(key_count)
    fixed_cap = None if max_pairs in (None, AUTO) else checks.max_pairs(max_pairs)
    if epsilon is not None:
        epsilon = checks.epsilon("epsilon", epsilon)
    if participants is not None:
        participants = checks.integer("participants", participants, 1, MAX_PARTICIPANTS)
    if frequency_error is not None:
        frequency_error = checks.number("frequency_error", frequency_error, _LEAST_ERROR, 1)
    if sample is not None and typical_pairs is not None:
        raise ParameterError("give a sample or typical_pairs, not both")
    if pairs_each is not None and (sample is not None or typical_pairs is not None):
        raise ParameterError("pairs_each takes the place of a sample and of typical_pairs")
    tail = Tail.assumed(key_count, typical_pairs)
    if sample is not None:
        audience = Audience.of(sample, key_count)
    elif pairs_each is not None:
        audience = Audience.alike(key_count, pairs_each)
    else:
        audience = Audience.assumed(key_count, tail, fixed_cap)
    if leading_frequency is not None:
        leading = checks.number("leading_frequency", leading_frequency, _LEAST_ERROR, 1)
        audience = replace(audience, leading=leading)
    spaced = _bands(bands, weight_range, key_count, checks.boolean("weights", weights))

    def solve(candidate: Candidate) -> Option:
        match epsilon, participants, frequency_error:
            case float(budget), int(count), None:
                return candidate.at(budget, count)
            case float(budget), None, float(error):
                return candidate.with_fewest_participants(budget, error)
            case None, int(count), float(error):
                return candidate.with_least_epsilon(count, error)
        raise ParameterError("give exactly two of epsilon, participants and frequency_error")

    # An open collection always has a cap.
    unlisted = Candidate(open_mechanism(AUTO), max_pairs or "auto", audience, weights, spaced)
    open_option = solve(unlisted)
    if open:
        options, max_pairs = [open_option], unlisted.max_pairs
    else:
        listed = candidates(
            key_count, 1 if max_pairs == AUTO else fixed_cap, epsilon or MAX_EPSILON, weights
        )
        listed.sort(key=lambda mechanism: typical_variance(mechanism, fixed_cap))
        options = [
            solve(Candidate(one.name, max_pairs, audience, weights, spaced)) for one in listed
        ]
        options = _best_first(options, key_count, max_pairs, weights, by_epsilon=epsilon is None)
    best = options[0]
    mechanism = best.build(key_count, weights)
    low_cap = None
    if mechanism and best.participants and max_pairs == AUTO:
        name = best.mechanism if open else AUTO
        low_cap = leaders_cap(name, mechanism, best.size_share or 0, audience, best.participants)
    from_sample = sample is not None and leading_frequency is None
    notes = (
        *assumptions(best, audience, max_pairs, tail, from_sample),
        *warnings(best, mechanism, audience, max_pairs, low_cap),
        *on_bands(best, spaced),
    )
    return Plan(
        recommended=best.mechanism,
        options=tuple(options),
        leading_frequency=audience.leading,
        notes=notes,
        open_option=None if open else open_option,
        open_advice=_WHEN_OPEN + ("" if open else _against_open(best, unlisted)),
        forgery=_forgery(mechanism, best) if mechanism else None,
        leaders_cap=low_cap,
    )


def _bands(
    spacing: Spacing | None, weight_range: Sequence[float] | None, key_count: int, weights: bool
) -> Bands | None:
    if spacing is None:
        return None
    if not weights:
        raise ParameterError("bands divide a range of weights, and keys only has none")
    if weight_range is None:
        raise ParameterError("a plan with bands needs the weight_range")
    bands = Bands.spaced(spacing, checked_range(weight_range))
    check_room(key_count, bands)
    return bands


def _best_first(
    options: list[Option], key_count: int, max_pairs: Cap, weights: bool, *, by_epsilon: bool
) -> list[Option]:
    def cost(option: Option) -> tuple[float, ...]:
        figures = [option.epsilon] if by_epsilon else []
        if max_pairs == AUTO:
            figures += [option.participants, option.frequency_width]
        return tuple(figure or math.inf for figure in figures)

    def is_automatic(option: Option) -> bool:
        if option.epsilon is None:
            return False
        cap = option.max_pairs if isinstance(max_pairs, str) else max_pairs
        chosen = create_mechanism(
            AUTO, key_count, epsilon=option.epsilon, max_pairs=cap, weights=weights
        )
        return chosen.name == option.mechanism

    options = sorted(options, key=cost)
    # `auto` weighs the error of weights too, so another may be a little better at frequencies.
    first = next(filter(is_automatic, options), options[0])
    return [first, *(option for option in options if option is not first)]


def _forgery(mechanism: Mechanism, option: Option) -> Forgery:
    return Forgery(FORGED_SHARE, forgery_reach(mechanism, FORGED_SHARE, option.size_share or 0))


def _against_open(best: Option, unlisted: Candidate) -> str:
    if best.epsilon is None or best.participants is None:
        return ""
    other = unlisted.at(best.epsilon, best.participants)
    ours, theirs = best.frequency_width, other.frequency_width
    if ours is None or theirs is None:
        ours, theirs = best.frequency_stderr, other.frequency_stderr
    return (
        f" Here an open collection's intervals would be {(theirs or 0) / (ours or 1):.2f} times as "
        f"wide, with reports of {other.report_bytes:,} bytes in place of {best.report_bytes:,}."
    )
