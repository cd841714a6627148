"""A collection's privacy guarantee, in figures and in words."""

import math
from typing import Any

from tercet_core.mechanisms.forgery import FORGED_SHARE, forgery_reach
from tercet_core.specs.terms import Terms


def describe_privacy(spec: Terms, newest: Terms | None = None) -> dict[str, Any]:
    """The figures of one revision, and in words what the collection as a whole promises."""
    newest = newest or spec
    mechanism = spec.mechanism
    epsilon_key, epsilon_weight = mechanism.split or (None, None)
    nominal = spec.epsilon
    if mechanism.split:
        nominal = max(nominal, round(sum(mechanism.split), 9))
    return {
        "revision": spec.revision,
        "mechanism": mechanism.name,
        "effective_epsilon": spec.epsilon,
        "nominal_epsilon": nominal,
        "epsilon_key": epsilon_key,
        "epsilon_weight": epsilon_weight,
        "parameters": mechanism.parameters,
        **_channel(spec),
        "max_pairs": mechanism.max_pairs,
        "period": spec.period,
        "reveals_key": spec.reveals_key,
        "size_question": newest.size_question and newest.size_question.to_json(),
        "questions": newest.questions and newest.questions.to_json(),
        "segments": {label: list(values) for label, values in newest.segments.items()},
        "forgery": {"share": FORGED_SHARE, "frequency_shift": _forgery_reach(newest)},
        "summary": _summary(newest),
        "protected": _protected(spec),
        "not_protected": _not_protected(newest),
    }


def _channel(spec: Terms) -> dict[str, Any]:
    """What a report shows for one key, by what is held."""
    rates = spec.mechanism.rates
    if spec.weights:
        matrix = rates.matrix
        rows = ["middle" if spec.reveals_key else "absent", "+1", "-1"]
        columns = ["0", "+1", "-1"]
    else:
        matrix = [[1 - shown, shown] for shown in (rates.non_holder, rates.holder)]
        rows, columns = ["absent", "held"], ["not shown", "shown"]
    return {"matrix": matrix, "matrix_rows": rows, "matrix_columns": columns}


def _forgery_reach(spec: Terms) -> float:
    return forgery_reach(spec.mechanism, FORGED_SHARE, 1 - spec.pair_share)


def _summary(spec: Terms) -> str:
    # Rounded up to three figures, so that the sentence never claims more than the number.
    odds = math.exp(spec.epsilon)
    decimals = max(0, 2 - math.floor(math.log10(odds)))
    factor = f"{math.ceil(odds * 10**decimals) / 10**decimals:,.{decimals}f}"
    held = "pairs" if spec.weights else "keys"
    if spec.reveals_key:
        text = (
            "The key is sent in the clear. Only the answer is protected: a report is at most "
            f"{factor} times as likely under one answer as under another."
        )
    else:
        text = (
            f"A report is at most {factor} times as likely under one set of {held} as under any "
            "other, the empty set included."
        )
    if spec.size_question:
        text += (
            " Some participants, picked at random, say whether they hold more than a given number "
            f"of {held} and send nothing else. The same bound holds for their answer."
        )
    if spec.questions:
        text += (
            f" With a chance of {spec.questions.share:.0%}, a participant answers one question "
            f"({', '.join(spec.questions.names)}) in place of the usual report. That costs no more "
            "epsilon, but spends it on less, so the answer says more about that one thing."
        )
    if spec.bands:
        text += " A report's band is drawn at random whatever is held, so it tells nothing."
    if spec.period:
        text += (
            f" This epsilon is spent per round, once each {spec.period}: a participant who "
            "reports in r rounds has spent r times as much."
        )
    return text


def _protected(spec: Terms) -> list[str]:
    if spec.reveals_key:
        return ["The answer given for the named key."]
    of_keys = ["Which keys a participant holds.", "How many keys a participant holds."]
    return [*of_keys, "The weight of each key."] if spec.weights else of_keys


def _forged_move(reach: float) -> str:
    """Rounded up, since it is a limit."""
    if reach >= 1:
        return "anywhere from 0 to 100%"
    return f"by up to {math.ceil(1000 * reach) / 10:g} percentage points"


def _not_protected(spec: Terms) -> list[str]:
    exposed = [
        "That someone took part, and when and from which address, as the network sees it.",
        "What several reports from one person show together: their epsilons add up.",
        f"The results themselves: if {FORGED_SHARE:.0%} of the reports were forged, they could "
        f"move one share {_forged_move(_forgery_reach(spec))}.",
    ]
    if spec.questions and spec.open:
        exposed.append("The keys that questions name: they are in the spec, which anyone can read.")
    if spec.segments:
        labels = ", ".join(spec.segments)
        exposed.insert(0, f"A report's segment ({labels}): it is sent and stored as it is.")
    if spec.reveals_key:
        exposed.insert(0, "The key that a participant names: it is sent in the clear.")
    return exposed
