"""What forged reports can do. Local privacy makes any report plausible, so none can be refused."""

from tercet_core.mechanisms import Mechanism, sampling_scale

FORGED_SHARE = 0.01


def forgery_reach(mechanism: Mechanism, share: float, size_share: float = 0) -> float:
    """The most that a key's expected frequency moves if `share` of all reports are forged.

    Forgers all speak about that key, while honest reports may draw another or the size question.
    """
    if mechanism.reveals_key or not share:
        return share
    honest = (1 - share) * (1 - size_share) / sampling_scale(mechanism)
    rates = mechanism.rates
    chances = rates.holder, rates.non_holder
    # Forgers always show a sign where few would, or never where many would.
    furthest = max(1 - min(chances), max(chances)) / abs(rates.degree_signal)
    return share / (share + honest) * furthest
