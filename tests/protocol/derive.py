"""Chooses the cases of docs/protocol-vectors.json. `python -m tests.protocol.derive` writes it."""

import json
import math
from datetime import UTC, datetime
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any

from tests.protocol import definitions
from tests.protocol.definitions import Json

PATH = Path(__file__).parents[2] / "docs" / "protocol-vectors.json"


def _channel(absent: Any, present: Any, sign: Any) -> Json:
    return {"keep_absent": absent, "keep_present": present, "keep_sign": sign}


def _subset(tuples: Any, odds: Any) -> Json:
    return {"tuples": tuples, "odds": odds}


def _spec(
    mechanism: str, keys: int, max_pairs: int | None, encoding: str, parameters: Json
) -> Json:
    spec = {
        "id": "example",
        "keys": [f"k{position}" for position in range(keys)],
        "weight_range": [0, 8],
        "mechanism": mechanism,
        "max_pairs": max_pairs,
        "encoding": encoding,
        "parameters": parameters,
        "period": None,
        "grace_hours": None,
        "retention_days": None,
        "requires_token": False,
        "fingerprint": "f1",
    }
    if "odds" not in parameters:
        # A channel's ε does not depend on the sizes, so a small copy is enumerated.
        stated = definitions.epsilon(spec | {"keys": ["a"], "max_pairs": max_pairs and 1})
    elif definitions.position_count(spec) <= 5:
        stated = definitions.epsilon(spec)
    else:
        stated = definitions.rounded_log(Fraction(parameters["odds"]))
    return spec | {"effective_epsilon": stated}


def _keys_only(spec: Json) -> Json:
    return spec | {"weights": False, "weight_range": [0, 1], "requires": ["weights"]}


def _privset(keys: int, max_pairs: int, encoding: str, tuples: int, odds: float) -> Json:
    return _keys_only(_spec("privset", keys, max_pairs, encoding, _subset(tuples, odds)))


SMALL = {
    "kvue": _spec("kvue", 3, None, "tuple", _channel(0.75, 0.875, 6 / 7)),
    "lpp": _spec("lpp", 3, None, "tuple", _channel(0.75, 0.75, 0.625)),
    "lpp_optimal": _spec("lpp_optimal", 3, None, "tuple", _channel(0.625, 0.625, 0.875)),
    "rr3": _spec("rr3", 3, None, "tuple", _channel(0.25, 0.9375, 0.375)),
    "three_answer": _spec("three_answer", 3, 1, "tuple", _channel(0.5, 0.875, 0.75)),
    "pckv_ue": _spec("pckv_ue", 3, 2, "vector", _channel(0.625, 0.5, 0.875)),
    "pckv_grr": _spec("pckv_grr", 3, 2, "tuple", _subset(1, 3.5)),
    "exsub as a vector": _spec("exsub", 3, 2, "vector", _subset(2, 3.5)),
    "exsub with more tuples than keys": _spec("exsub", 2, 3, "vector", _subset(4, 6.0)),
    # 13 positions are the fewest for which a list is no longer than a vector.
    "exsub as one tuple": _spec("exsub", 11, 2, "tuples", _subset(1, 6.0)),
    "exsub as tuples": _spec("exsub", 27, 2, "tuples", _subset(2, 20.0)),
    "privset as a vector": _privset(3, 2, "vector", 2, 3.5),
    "privset with as many tuples as keys": _privset(3, 3, "vector", 3, 6.0),
    "privset as one tuple": _privset(11, 2, "tuples", 1, 6.0),
    "privset as tuples": _privset(27, 2, "tuples", 2, 20.0),
    "rr3, keys only": _keys_only(_spec("rr3", 3, None, "tuple", _channel(0.875, 0.875, 0.5))),
}
# The weights of the inputs fall below, on, inside and above these bands.
BANDED = {
    f"{name} with bands": SMALL[name] | {"bands": [0, 1, 3, 8]}
    for name in ("kvue", "pckv_grr", "exsub as a vector", "exsub as one tuple")
} | {
    "pckv_ue with bands": _spec("pckv_ue", 2, 1, "vector", SMALL["pckv_ue"]["parameters"])
    | {"bands": [0, 3, 8]}
}
LARGE = {
    "kvue": _spec("kvue", 40, None, "tuple", _channel(0.6, 0.8, 0.75)),
    "lpp": _spec("lpp", 40, None, "tuple", _channel(0.75, 0.75, 0.625)),
    "lpp_optimal": _spec("lpp_optimal", 40, None, "tuple", _channel(0.625, 0.625, 0.875)),
    "rr3": _spec("rr3", 40, None, "tuple", _channel(0.25, 0.9375, 0.375)),
    "three_answer": _spec("three_answer", 40, 1, "tuple", _channel(0.5, 0.875, 0.75)),
    "pckv_ue": _spec("pckv_ue", 61, 4, "vector", _channel(0.875, 0.5, 0.875)),
    "pckv_grr": _spec("pckv_grr", 40, 4, "tuple", _subset(1, 20.0)),
    "exsub as a vector": _spec("exsub", 61, 4, "vector", _subset(9, 6.0)),
    "exsub as tuples": _spec("exsub", 200, 4, "tuples", _subset(3, 20.0)),
    "privset as a vector": _privset(61, 4, "vector", 6, 3.5),
    "privset as tuples": _privset(200, 4, "tuples", 3, 20.0),
}


def _open(cells: Any, odds: float, max_pairs: int | None = 3) -> Json:
    return SMALL["kvue"] | {
        "keys": None,
        "mechanism": "collision",
        "max_pairs": max_pairs,
        "encoding": "cell",
        "parameters": {"cells": cells, "odds": odds},
        "effective_epsilon": definitions.rounded_log(Fraction(odds)),
    }


def _asking(spec: Json, odds: float, **changes: Any) -> Json:
    question = {"share": 0.25, "sizes": [2, 0, 1, 2], "odds": odds} | changes
    spent = max(spec["effective_epsilon"], definitions.rounded_log(Fraction(odds)))
    revised = {"revision": 2, "closed": False, "segments": {}, "requires": ["size_question"]}
    return spec | revised | {"size_question": question, "effective_epsilon": spent}


OPEN = {
    "collision": _open(24, 6.0),
    "collision with one unmarked cell": _open(4, 6.0),
    "collision, keys only": _keys_only(_open(24, 6.0)),
}

FUNNEL: list[Json] = [
    {"name": "either", "keys": ["k0", "k1"], "among": None},
    {"name": "then", "keys": ["k2"], "among": 0},
    {"name": "back", "keys": ["k0"], "among": 1},
]


def _questioning(spec: Json, **changes: Any) -> Json:
    channel = _channel(0.75, 0.875, 0.875 if spec.get("weights", True) else 0.5)
    asked = {"share": 0.75, "parameters": channel, "list": FUNNEL} | changes
    spent = _spec("rr3", 1, None, "tuple", asked["parameters"])["effective_epsilon"]
    return spec | {"questions": asked, "effective_epsilon": max(spent, spec["effective_epsilon"])}


def _one_question(spec: Json, **changes: Any) -> Json:
    return _questioning(spec, list=[FUNNEL[0] | changes])


def _epsilons() -> list[Json]:
    budget = math.exp(2 - 5e-13)
    fitted = _channel(budget / (budget + 2), (budget + 1) / (budget + 2), budget / (budget + 1))
    specs = SMALL | {
        "the zero column decides": _spec("rr3", 1, None, "tuple", _channel(0.75, 0.9, 0.6)),
        "absent against held decides": _spec("rr3", 1, None, "tuple", _channel(0.9, 0.5, 0.6)),
        "pckv_ue, the key decides": _spec("pckv_ue", 1, 1, "vector", _channel(0.9, 0.5, 0.6)),
        "kvue made for 2": _spec(
            "kvue", 1, None, "tuple", {k: round(v, 15) for k, v in fitted.items()}
        ),
        "exsub made for 2": _spec("exsub", 2, 1, "vector", _subset(1, round(budget, 14))),
        "odds as a JSON integer": _spec("exsub", 2, 1, "vector", _subset(1, 6)),
        "12 positions are a vector": _spec("exsub", 10, 2, "vector", _subset(1, 6.0)),
        **OPEN,
        **BANDED,
        "collision with bands": _open(24, 6.0) | {"bands": [0, 1, 8]},
        "bands and a size question": _asking(BANDED["pckv_grr with bands"], 3.0),
        "keys only and a size question": _asking(SMALL["privset as a vector"], 6.0)
        | {"requires": ["size_question", "weights"]},
        "collision with the most cells": _open(2**31, 6.0),
        "odds of 1, which say nothing": _open(24, 1.0),
        "exsub with odds of 1": _spec("exsub", 3, 2, "vector", _subset(2, 1.0)),
        "a sign that says nothing": _spec("rr3", 1, None, "tuple", _channel(0.75, 0.75, 0.5)),
        "a channel that says nothing": _spec("rr3", 1, None, "tuple", _channel(0.5, 0.5, 0.5)),
        "privset with more tuples than keys": _privset(11, 2, "vector", 12, 6.0),
        "a size question that says nothing": _asking(SMALL["pckv_grr"], 1.0),
        "whole numbers with a point": _asking(SMALL["pckv_grr"], 3.0, sizes=[0.0, 2.0])
        | {"max_pairs": 2.0, "parameters": _subset(1.0, 3.5), "revision": 2.0},
        "cells with a point": _open(24.0, 6.0),
        "the pairs decide": _asking(SMALL["pckv_grr"], 3.0),
        "the size question decides": _asking(SMALL["pckv_grr"], 6.0),
        "the questions decide": _questioning(SMALL["pckv_grr"]),
        "the pairs decide, not the questions": _questioning(SMALL["exsub as tuples"]),
        "questions on keys only": _questioning(SMALL["privset as a vector"]),
        "questions on open keys": _one_question(OPEN["collision"], keys=["anything"]),
        "the most questions": _questioning(
            LARGE["exsub as tuples"],
            list=[FUNNEL[0] | {"keys": [f"k{n}" for n in range(64)]}] * 16,
        ),
        "questions with unknown fields, a point and a repeated key": _questioning(
            SMALL["kvue"],
            later=1,
            list=[{"name": "", "keys": ["k0", "k0"], "later": 1}, FUNNEL[1] | {"among": 0.0}],
        ),
    }
    cases = [
        {"name": name, "spec": spec, "epsilon": spec["effective_epsilon"]}
        for name, spec in specs.items()
    ]
    base = SMALL["kvue"]
    true = base["effective_epsilon"]
    tolerated: dict[str, Json] = {
        "the stated figure is a little low": {"effective_epsilon": true - 5e-10},
        "an unknown field": {"added_later": [1]},
        "segments": {"segments": {"platform": ["ios", "android"]}, "requires": []},
        "segments that creation would refuse": {
            "segments": {" a=b\n": ["x" * 65, "y", "y"], "c": [f"v{n}" for n in range(400)]}
        },
        "times with a point": {"period": "day", "grace_hours": 72.0, "retention_days": 30.0},
        "null for missing": {"requires": None, "revision": None, "segments": None},
        "no questions": {"questions": None},
        "the last revision": {"revision": 2**31 - 1},
        "rounds": {"period": "week", "grace_hours": 72, "retention_days": 30},
        "no bands, and weights": {"bands": None, "weights": True},
        "one band": {"bands": [0, 8]},
        "128 bands": {"bands": [edge / 16 for edge in range(129)]},
        "the narrowest band": {"bands": [0, 1e-9, 8]},
        "awkward keys": {"keys": ["__proto__", "a\nb", "A", "a", "\U0001f3ac" * 256]},
    }
    return cases + [
        {"name": name, "spec": base | change, "epsilon": true} for name, change in tolerated.items()
    ]


def _refusals() -> list[Json]:
    kvue, ue, exsub = SMALL["kvue"], SMALL["pckv_ue"], SMALL["exsub as a vector"]
    stated = kvue["effective_epsilon"]
    privset = SMALL["privset as a vector"]
    daily = kvue | {"period": "day", "grace_hours": 72}
    specs: dict[str, Any] = {
        "not an object": [kvue],
        "epsilon understated": kvue | {"effective_epsilon": stated - 2e-9},
        "epsilon overstated": kvue | {"effective_epsilon": stated + 2e-9},
        "epsilon as text": kvue | {"effective_epsilon": str(stated)},
        "epsilon above 20": _spec("exsub", 3, 2, "vector", _subset(2, 1e9)),
        "unknown mechanism": kvue | {"mechanism": "constructor"},
        "auto is no mechanism": kvue | {"mechanism": "auto"},
        "no parameters": kvue | {"parameters": None},
        "unknown parameter": kvue | {"parameters": kvue["parameters"] | {"boost": 2}},
        "missing parameter": kvue | {"parameters": {"keep_absent": 0.75, "keep_present": 0.875}},
        "another mechanism's parameters": exsub | {"mechanism": "pckv_ue"},
        "a chance of 1": kvue | {"parameters": _channel(0.6, 0.8, 1.0)},
        "a chance of 0": kvue | {"parameters": _channel(0.0, 0.8, 0.75)},
        "a chance above 1": kvue | {"parameters": _channel(0.6, 0.8, 1.5)},
        "a chance as text": kvue | {"parameters": _channel("0.6", 0.8, 0.75)},
        "a chance that underflows": kvue | {"parameters": _channel(0.6, 5e-324, 0.75)},
        "lpp with two keep rates": kvue | {"mechanism": "lpp"},
        "lpp_optimal with two keep rates": kvue | {"mechanism": "lpp_optimal"},
        "pckv_ue not at one half": _spec("pckv_ue", 3, 2, "vector", _channel(0.625, 0.75, 0.875)),
        "pckv_grr with two tuples": exsub | {"mechanism": "pckv_grr", "encoding": "tuple"},
        "no tuples": exsub | {"parameters": _subset(0, 3.5), "encoding": "tuples"},
        "every position a tuple": exsub | {"parameters": _subset(5, 3.5)},
        "fractional tuples": exsub | {"parameters": _subset(1.5, 3.5)},
        "odds below 1": exsub | {"parameters": _subset(2, 1 - 1e-12), "effective_epsilon": 0},
        "the longer encoding": exsub | {"encoding": "tuples"},
        "a vector on a tie": SMALL["exsub as one tuple"] | {"encoding": "vector"},
        "another mechanism's encoding": kvue | {"encoding": "vector"},
        "max_pairs on a sampled key": kvue | {"max_pairs": 2},
        "three_answer with two pairs": SMALL["three_answer"] | {"max_pairs": 2},
        "no max_pairs": ue | {"max_pairs": None},
        "max_pairs of 0": ue | {"max_pairs": 0},
        "max_pairs above 1,000": ue | {"max_pairs": 1001},
        "fractional max_pairs": ue | {"max_pairs": 1.5},
        "an id that is a path": kvue | {"id": "../films"},
        "an id that ends in a line break": kvue | {"id": "films\n"},
        "an id of 65 characters": kvue | {"id": "a" * 65},
        "no keys": kvue | {"keys": []},
        "keys as text": kvue | {"keys": "abc"},
        "a repeated key": kvue | {"keys": ["a", "b", "a"]},
        "an empty key": kvue | {"keys": ["a", ""]},
        "a key that is a number": kvue | {"keys": ["a", 1]},
        "a key of 257 characters": kvue | {"keys": ["a" * 257]},
        "a key with half of a surrogate pair": kvue | {"keys": ["a", "b\ud83c"]},
        "segments as a list": kvue | {"segments": ["platform"]},
        "five labels": kvue | {"segments": {label: ["x"] for label in "abcde"}},
        "a label without values": kvue | {"segments": {"platform": []}},
        "a label's values as text": kvue | {"segments": {"platform": "ios"}},
        "an empty label": kvue | {"segments": {"": ["ios"]}},
        "a label with a colon": kvue | {"segments": {"a:b": ["ios"]}},
        "an empty segment value": kvue | {"segments": {"platform": [""]}},
        "a segment value with a comma": kvue | {"segments": {"platform": ["a,b"]}},
        "a segment value that is a number": kvue | {"segments": {"version": [1]}},
        "an empty range": kvue | {"weight_range": [1, 1]},
        "a reversed range": kvue | {"weight_range": [8, 0]},
        "a range of three numbers": kvue | {"weight_range": [0, 4, 8]},
        "a range beyond 1e15": kvue | {"weight_range": [0, 1e16]},
        "a range of booleans": kvue | {"weight_range": [False, True]},
        "an unknown period": daily | {"period": "hour"},
        "a period without grace": daily | {"grace_hours": None},
        "grace above 2,160 hours": daily | {"grace_hours": 2161},
        "negative retention": daily | {"retention_days": -1},
        "grace without a period": kvue | {"grace_hours": 72},
        "retention without a period": kvue | {"retention_days": 30},
        "requires_token as text": kvue | {"requires_token": "true"},
        "no fingerprint": kvue | {"fingerprint": None},
        "a fingerprint with a space": kvue | {"fingerprint": "f 1"},
        "two cells": _open(2, 6.0, max_pairs=1),
        "an odd number of cells": _open(25, 6.0),
        "as many marks as cells": _open(4, 6.0, max_pairs=4),
        "more than 2^31 cells": _open(2**31 + 2, 6.0),
        "collision without max_pairs": _open(24, 6.0, max_pairs=None),
        "collision with keys": _open(24, 6.0) | {"keys": ["a"]},
        "null keys for another mechanism": kvue | {"keys": None},
        "revision 0": kvue | {"revision": 0},
        "revision 2^31": kvue | {"revision": 2**31},
        "an unknown rule": kvue | {"requires": ["a_later_rule"]},
        "the size question left out of epsilon": _asking(kvue, 20.0)
        | {"effective_epsilon": stated},
        "a share above 1": _asking(kvue, 3.0, share=1.5),
        "no sizes": _asking(kvue, 3.0, sizes=[]),
        "a negative size": _asking(kvue, 3.0, sizes=[-1]),
        "a fractional size": _asking(kvue, 3.0, sizes=[1.5]),
        "size odds below 1": _asking(kvue, 3.0)
        | {"size_question": {"share": 0.25, "sizes": [1], "odds": 0.05}},
        "an unknown field in the size question": _asking(kvue, 3.0, boost=2),
        "three_answer with a size question": _asking(SMALL["three_answer"], 3.0),
        "the questions left out of epsilon": _questioning(kvue) | {"effective_epsilon": stated},
        "questions as a list": kvue | {"questions": FUNNEL},
        "a question's share above 1": _questioning(kvue, share=1.5),
        "a question's chance of 1": kvue
        | {"questions": {"share": 0.5, "parameters": _channel(0.75, 0.875, 1), "list": FUNNEL}},
        "an unknown parameter of the questions": _questioning(
            kvue, parameters=kvue["parameters"] | {"boost": 2}
        ),
        "an empty list of questions": _questioning(kvue, list=[]),
        "17 questions": _questioning(kvue, list=FUNNEL[:1] * 17),
        "a question without a name": _one_question(kvue, name=None),
        "a question without keys": _one_question(kvue, keys=[]),
        "a question's keys as text": _one_question(kvue, keys="k0"),
        "a question with 65 keys": _one_question(OPEN["collision"], keys=list(map(str, range(65)))),
        "a question with an empty key": _one_question(OPEN["collision"], keys=[""]),
        "a question with a key that is not listed": _one_question(kvue, keys=["k9"]),
        "a question with another spelling": _one_question(
            kvue | {"keys": ["\u00e9"]}, keys=["e\u0301"]
        ),
        "a question among itself": _one_question(kvue, among=0),
        "a question among a later one": _questioning(kvue, list=FUNNEL[::-1]),
        "a question among false": _questioning(
            kvue, list=[FUNNEL[0], FUNNEL[1] | {"among": False}]
        ),
        "three_answer with questions": _questioning(SMALL["three_answer"]),
        "bands by name": kvue | {"bands": "log"},
        "bands as false": kvue | {"bands": False},
        "bands without edges": kvue | {"bands": []},
        "bands with one edge": kvue | {"bands": [0]},
        "129 bands": kvue | {"bands": [0, *(edge / 32 for edge in range(1, 129)), 8]},
        "bands that start below the range": kvue | {"bands": [-1, 4, 8]},
        "bands that start inside the range": kvue | {"bands": [1, 4, 8]},
        "bands that end inside the range": kvue | {"bands": [0, 4, 7.999999999999]},
        "bands that end above the range": kvue | {"bands": [0, 4, 9]},
        "an edge beyond the range": kvue | {"bands": [0, 1e300, 8]},
        "a repeated edge": kvue | {"bands": [0, 4, 4, 8]},
        "edges that fall": kvue | {"bands": [0, 5, 3, 8]},
        "a band narrower than 1e-9": kvue | {"bands": [0, 9e-10, 8]},
        "a band of the least width that a double has": kvue | {"bands": [0, 5e-324, 8]},
        "an edge as text": kvue | {"bands": [0, "4", 8]},
        "an edge that is a boolean": kvue | {"bands": [0, True, 8]},
        "an edge that is null": kvue | {"bands": [None, 4, 8]},
        "three_answer with bands": SMALL["three_answer"] | {"bands": [0, 4, 8]},
        "keys only with bands": privset | {"bands": [0, 0.5, 1]},
        "keys only with another range": privset | {"weight_range": [0, 8]},
        "keys only with exsub": _keys_only(exsub),
        "keys only with kvue": _keys_only(kvue),
        "keys only with three_answer": _keys_only(SMALL["three_answer"]),
        "privset with weights": privset | {"weights": True},
        "privset in the tuple encoding": SMALL["privset as one tuple"] | {"encoding": "tuple"},
        "privset with every position a tuple": privset | {"parameters": _subset(5, 3.5)},
        "weights as null": kvue | {"weights": None},
        "weights as 0": SMALL["rr3, keys only"] | {"weights": 0},
        "weights as text": SMALL["rr3, keys only"] | {"weights": "false"},
    }
    return [{"name": name, "spec": spec} for name, spec in specs.items()]


def _encodings() -> list[Json]:
    cases = [
        ("tuple", 3, [(2, -1)]),
        ("tuple", 3, [(0, 0)]),
        ("vector", 2, []),
        ("vector", 4, [(0, 1), (1, -1), (3, -1)]),
        ("vector", 5, [(1, 1), (4, -1)]),
        ("vector", 12, [(0, -1), (5, 1), (11, 1)]),
        ("vector", 13, [(at, -1 if at % 3 else 1) for at in range(13)]),
        ("tuples", 13, [(0, 1)]),
        ("tuples", 200, [(124, 1), (5, -1)]),
        ("tuples", 251_000, [(250_999, -1), (10, 1), (9, -1)]),
        ("tuples", 251_000, [(127, -1), (32_255, -1), (32_768, 1), (100, 1)]),
    ]
    return [
        {
            "encoding": encoding,
            "positions": positions,
            "entries": [list(entry) for entry in output],
            "payload": definitions.payload(encoding, positions, output),
        }
        for encoding, positions, output in cases
    ]


def _rounds() -> list[Json]:
    cases = []
    for time in (
        "2030-01-31T12:00:00Z",
        "2030-02-03T23:59:59.999Z",
        "2030-02-04T00:00:00Z",
        "2030-01-31T23:30:00-02:00",
        "2028-02-29T00:00:00Z",
        "2026-12-31T23:59:59Z",
        "2027-01-03T23:59:59Z",
        "2027-01-04T00:00:00Z",
        "2029-12-31T00:00:00Z",
        "2033-01-01T00:00:00Z",
        "2034-01-01T00:00:00Z",
        "2030-03-04T00:00:00Z",
    ):
        date = datetime.fromisoformat(time).astimezone(UTC).date()
        year, week, _ = date.isocalendar()
        day = date.isoformat()
        cases.append({"time": time, "day": day, "week": f"{year}-W{week:02}", "month": day[:7]})
    return cases


def _distributions() -> list[Json]:
    inputs: dict[str, dict[str, float]] = {
        "no pairs": {},
        "one pair": {"k1": 0},
        "fractional weights": {"k1": 7, "k0": 2.5},
        "three pairs": {"k2": 8, "k0": 1, "k1": 4},
    }
    # These have many outputs, so they take only the inputs that add something.
    chosen = {
        "pckv_ue": ("one pair", "three pairs"),
        "exsub as tuples": ("three pairs",),
        "privset as tuples": ("three pairs",),
        "pckv_grr with bands": ("no pairs", "fractional weights"),
        "exsub as a vector with bands": ("three pairs",),
        "exsub as one tuple with bands": ("fractional weights",),
        "pckv_ue with bands": ("fractional weights",),
    }
    cases = []
    for name, spec in (SMALL | BANDED).items():
        for label in chosen.get(name, inputs):
            pairs = inputs[label]
            if not set(pairs) <= set(spec["keys"]) or (name == "three_answer" and not pairs):
                continue
            outcomes = [[fields, str(p)] for fields, p in definitions.outcomes(spec, pairs)]
            cases.append(
                {"name": f"{name}, {label}", "spec": spec, "pairs": pairs, "outcomes": outcomes}
            )
    return cases


def _rates() -> list[Json]:
    inputs: dict[str, dict[str, float]] = {
        "two pairs": {"k39": 8, "k0": 1},
        "six pairs": {"k3": 8, "k0": 0, "k39": 6.5, "k20": 4, "k21": 8, "k7": 1},
    }
    cases = []
    for name, spec in LARGE.items():
        for label, pairs in inputs.items():
            held = definitions.held_of(spec, pairs)
            of = {
                key: list(map(float, definitions.rates(spec, held, spec["keys"].index(key))))
                for key in [*pairs, "k1"]
            }
            others = of.pop("k1")
            case = {"name": f"{name}, {label}", "spec": spec, "pairs": pairs}
            cases.append(case | {"held": of, "others": others})
    return cases


def _cells() -> list[Json]:
    keys = ["Up", "Heat", "Am\u00e9lie", "Ame\u0301lie", "\u691c\u7d22", "\U0001f3ac", "item-00001"]
    hashes = [(0x0123456789ABCDEF, 78), (0xFEDCBA9876543211, 78), (2**64 - 1, 2**31)]
    return [
        {
            "key": key,
            "code": f"{definitions.key_code(key):016x}",
            "seed": f"{seed:016x}",
            "cells": cells,
            "cell": definitions.plus_cell(seed, definitions.key_code(key), cells),
        }
        for key in keys
        for seed, cells in hashes
    ]


def _open_rates() -> list[Json]:
    inputs: dict[str, dict[str, float]] = {
        "no pairs": {},
        "two pairs": {"item-00001": 8, "item-00002": 1},
        "five pairs": {f"item-0000{n}": weight for n, weight in enumerate([8, 0, 6.5, 4, 8])},
    }
    cases = []
    for (name, spec), (label, pairs) in product(OPEN.items(), inputs.items()):
        weights = {key: definitions.unit_weight(spec, weight) for key, weight in pairs.items()}
        shows = {
            key: list(map(float, definitions.collision_rates(spec, weights.get(key), len(pairs))))
            for key in [*pairs, "item-00009"]
        }
        cases.append({"name": f"{name}, {label}", "spec": spec, "pairs": pairs, "shows": shows})
    return cases


def _answers() -> list[Json]:
    spec = _asking(SMALL["pckv_grr"], 3.5)
    return [
        {
            "name": f"{held} pairs",
            "spec": spec,
            "pairs": dict.fromkeys(spec["keys"][:held], 8),
            "outcomes": [[answer, str(p)] for answer, p in definitions.answers(spec, held)],
        }
        for held in range(4)
    ]


def _questions() -> list[Json]:
    listed = _questioning(SMALL["pckv_grr"])
    accented = _one_question(OPEN["collision"], keys=["Ame\u0301lie", "Am\u00e9lie", "k1"])
    cases: dict[str, tuple[Json, dict[str, float]]] = {
        "no pairs": (listed, {}),
        "weights add up": (listed, {"k0": 1, "k1": 5}),
        "the whole funnel, with a sum above the range": (listed, {"k0": 6, "k1": 7, "k2": 0}),
        "a later step alone": (listed, {"k2": 8}),
        "among another key": (listed, {"k1": 0, "k2": 8}),
        "weights are fitted before they are added": (
            listed | {"weight_range": [-8, 8]},
            {"k0": 100, "k1": -8},
        ),
        "no cap applies": (
            _questioning(_spec("exsub", 3, 1, "vector", _subset(1, 3.5))),
            {"k0": 8, "k1": 8, "k2": 8},
        ),
        "bands": (_questioning(BANDED["kvue with bands"]), {"k0": 0.5, "k1": 2, "k2": 7}),
        "keys only": (_questioning(SMALL["privset as a vector"]), {"k1": 1, "k2": 1}),
        "open keys in another spelling": (accented, {"Am\u00e9lie": 3, "k1": 3, "k7": 8}),
        "open keys that differ": (accented, {"k7": 8}),
        "open keys and bands": (accented | {"bands": [0, 1, 8]}, {"Ame\u0301lie": 2}),
        "open keys only": (_questioning(OPEN["collision, keys only"]), {"k0": 1, "k2": 1}),
        "the size question comes first": (_questioning(_asking(SMALL["pckv_grr"], 3.5)), {"k0": 8}),
    }
    return [
        {
            "name": name,
            "spec": spec,
            "pairs": pairs,
            "outcomes": [[each, str(p)] for each, p in definitions.question_answers(spec, pairs)],
        }
        for name, (spec, pairs) in cases.items()
    ]


def render() -> str:
    """The file's text, one case to a line."""
    sections = {
        "epsilons": _epsilons(),
        "refusals": _refusals(),
        "encodings": _encodings(),
        "rounds": _rounds(),
        "distributions": _distributions(),
        "rates": _rates(),
        "cells": _cells(),
        "open_rates": _open_rates(),
        "answers": _answers(),
        "questions": _questions(),
    }
    blocks = (
        f'"{name}": [\n'
        + ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases)
        + "\n]"
        for name, cases in sections.items()
    )
    return "{\n" + ",\n".join(blocks) + "\n}\n"


if __name__ == "__main__":
    PATH.write_text(render())
