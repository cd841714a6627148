"""What a plan's figures must be read with, in words."""

from collections.abc import Iterator

import numpy as np

from tercet_core.estimation import KEPT_PAIRS
from tercet_core.mechanisms import AUTO, Mechanism
from tercet_core.planner.audience import LEADING_KEYS, Audience, Tail
from tercet_core.planner.options import Cap, Option
from tercet_core.planner.progress import USEFUL
from tercet_core.planner.widths import noise
from tercet_core.specs.bands import Bands

# An interval wider than this share of its scale is not shown as a figure.
_WIDEST_TYPICAL = 0.5


def assumptions(
    best: Option, audience: Audience, max_pairs: Cap, tail: Tail, from_sample: bool
) -> Iterator[str]:
    leading = f"{100 * audience.leading:.3g}% of the participants hold"
    if from_sample:
        count = min(LEADING_KEYS, audience.key_count)
        yield f"Widths are for a key that {leading}: the average of the sample's top {count}."
    else:
        yield f"Widths are for a leading key, taken to be one that {leading}."
    if audience.sizes is None and max_pairs == AUTO and best.max_pairs:
        yield (
            f"They assume that half hold more than {_pairs(tail.typical)}, and a tenth more than "
            f"{tail.factor * tail.typical:,.0f}. If they hold more, the intervals get wider."
        )


def warnings(
    best: Option,
    mechanism: Mechanism | None,
    audience: Audience,
    max_pairs: Cap,
    low_cap: int | None,
) -> Iterator[str]:
    if max_pairs is None and audience.key_count > 1:
        yield (
            "Only mechanisms without a cap on pairs are compared. With many keys, an automatic "
            "cap is often far more accurate."
        )
    nobody_is_cut = best.most_lost == 0 and audience.holder_sizes is None
    if best.covers == KEPT_PAIRS and not nobody_is_cut:
        by = "an unknown amount"
        if best.most_lost is not None:
            by = f"up to {100 * best.most_lost:.2g} percentage points on data like the sample"
        yield (
            f"A fixed cap leaves out what a participant holds beyond {_pairs(best.max_pairs or 1)}"
            f". Frequencies come out too low, by {by}, and the collection's intervals will not "
            "show it. An automatic cap measures the loss and allows for it."
        )
    if low_cap:
        yield (
            "No key is likely to stand out under the automatic cap, but a fixed cap of "
            f"{_pairs(low_cap)} would find the leading keys. Their shares would come out too low, "
            "so use it only to learn which keys lead."
        )
    elif mechanism and best.participants:
        spread = noise(mechanism, audience.leading, best.size_share or 0)
        if audience.leading**2 * best.participants < USEFUL**2 * spread.degree:
            yield (
                "Even the leading keys would be lost in the noise. Plan for more participants or "
                "a larger epsilon."
            )


def on_bands(best: Option, bands: Bands | None) -> Iterator[str]:
    width = best.typical_width
    if bands is None or width is None:
        return
    if width > _WIDEST_TYPICAL:
        yield "There would be too few reports to tell that key's typical value."
    else:
        low, middle, high = map(_rounded, bands.weight_at(np.array([-width, 0, width])))
        yield f"If that key's typical value is {middle}, its interval will be {low} to {high}."


def _rounded(weight: float) -> str:
    return f"{float(f'{weight:.3g}'):,.12g}"


def _pairs(count: int) -> str:
    return "one pair" if count == 1 else f"{count:,} pairs"
