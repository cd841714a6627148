"""A question as the one key of a collection, so that all that serves keys serves it too."""

from collections.abc import Iterable, Iterator

import numpy as np

from tercet_core.estimation.intervals import MeanInterval, Units, critical_value, fieller
from tercet_core.estimation.inversion import Holders
from tercet_core.estimation.pooling import Pooled
from tercet_core.estimation.significance import significant_keys
from tercet_core.mechanisms.variance import Variances
from tercet_core.specs.terms import Part

SHARES = Units(0, 1)


def question_parts(parts: Iterable[Part], name: str) -> Iterator[Part]:
    """Of the revisions that ask it. Their spec is the newest revision's `of_one_question`."""
    for terms, tally in parts:
        if terms.questions and name in terms.questions.names:
            index = terms.questions.names.index(name)
            yield Part(terms.of_one_question, tally.of_question(index))


def conversion_holders(among: Pooled, own: Pooled) -> Holders:
    """Those for whom `among` holds, with the weight +1 where `own` does too, and otherwise −1.

    So the conversion is their mean, on `SHARES`. Both must be of the same reports.
    """
    of_among, of_own = among.variances.degree, own.variances.degree
    # Nobody answers both, so a sample that is rich in holders leaves fewer for the other.
    people = np.maximum(own.key_reports, 1)
    both = np.clip(own.degree, 0, people)
    between = -both * (1 - np.clip(among.degree, both, people) / people)
    variances = Variances(of_among, 4 * of_own + of_among - 4 * between, 2 * between - of_among)
    return Holders(among.degree, 2 * own.degree - among.degree, variances)


def estimate_conversion(among: Pooled, own: Pooled, confidence: float = 0.95) -> MeanInterval:
    held = significant_keys(among, confidence) & (own.seen > 0)
    return fieller(*conversion_holders(among, own), SHARES, critical_value(confidence), held)
