"""The mechanisms and encodings as their definitions state them, in exact arithmetic.

Nothing here imports Tercet or follows a sampler's steps, so it can judge both SDKs.
"""

import base64
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, Decimal, localcontext
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import comb, prod
from typing import Any

Json = dict[str, Any]
Held = dict[int, Fraction]
"""Weights in [−1, 1] by position."""
Output = tuple[tuple[int, int], ...]
"""The (position, value) that a report lists, ascending."""
Chances = dict[Output, Fraction]


def held_of(spec: Json, pairs: Mapping[str, float]) -> Held:
    return {spec["keys"].index(key): unit_weight(spec, weight) for key, weight in pairs.items()}


def unit_weight(spec: Json, weight: float) -> Fraction:
    if not spec.get("weights", True):
        return Fraction(1)
    low, high = map(Fraction, spec["weight_range"])
    return 2 * (min(max(Fraction(weight), low), high) - low) / (high - low) - 1


def outcomes(spec: Json, pairs: Mapping[str, float]) -> Iterator[tuple[Json, Fraction]]:
    """Each report on these pairs, without its id, and its chance."""
    if edges := spec.get("bands"):
        for band, bounds in enumerate(pairwise(edges)):
            for fields, chance in outcomes(spec | {"bands": None, "weight_range": bounds}, pairs):
                yield fields | {"band": band}, chance / (len(edges) - 1)
    else:
        for output, chance in distribution(spec, held_of(spec, pairs)).items():
            yield payload(spec["encoding"], position_count(spec), output), chance


def position_count(spec: Json) -> int:
    padded = spec["mechanism"] in ("pckv_ue", "pckv_grr", "exsub", "privset")
    return len(spec["keys"]) + (int(spec["max_pairs"]) if padded else 0)


def distribution(spec: Json, held: Held) -> Chances:
    """The chance of every possible output."""
    terms = {
        "three_answer": _three_answer,
        "pckv_ue": _pckv_ue,
        "pckv_grr": _exsub,
        "exsub": _exsub,
        "privset": _privset,
    }.get(spec["mechanism"], _sampled_key)
    chances: Chances = {}
    for output, chance in terms(spec, held):
        chances[output] = chances.get(output, Fraction(0)) + chance
    assert sum(chances.values()) == 1
    return chances


def _row(spec: Json, weight: Fraction | None) -> dict[int, Fraction]:
    """The channel's output for an absent key, or for one whose weight is rounded first."""
    absent, present, sign = (
        Fraction(spec["parameters"][name]) for name in ("keep_absent", "keep_present", "keep_sign")
    )
    if weight is None:
        return {0: absent, 1: (1 - absent) / 2, -1: (1 - absent) / 2}
    plus = (1 + weight) / 2 * sign + (1 - weight) / 2 * (1 - sign)
    return {0: 1 - present, 1: present * plus, -1: present * (1 - plus)}


def _sampled_key(spec: Json, held: Held) -> Iterator[tuple[Output, Fraction]]:
    for key in range(len(spec["keys"])):
        for value, chance in _row(spec, held.get(key)).items():
            yield ((key, value),), chance / len(spec["keys"])


def _three_answer(spec: Json, held: Held) -> Iterator[tuple[Output, Fraction]]:
    for key, weight in held.items():
        outer = Fraction(1 if weight > 0 else -1)
        for answer, share in ((outer, abs(weight)), (None, 1 - abs(weight))):
            for value, chance in _row(spec, answer).items():
                yield ((key, value),), share * chance / len(held)


def _padded(spec: Json, held: Held, dummy_weight: int) -> list[Held]:
    """The equally likely inputs of exactly `max_pairs` positions."""
    size, first_dummy = spec["max_pairs"], len(spec["keys"])
    if len(held) >= size:
        return [dict(kept) for kept in combinations(held.items(), size)]
    return [held | {first_dummy + slot: Fraction(dummy_weight) for slot in range(len(held), size)}]


def _pckv_ue(spec: Json, held: Held) -> Iterator[tuple[Output, Fraction]]:
    picks = [pick for padded in _padded(spec, held, 0) for pick in padded.items()]
    for picked, weight in picks:
        rows = [_row(spec, weight if at == picked else None) for at in range(position_count(spec))]
        for values in product((0, 1, -1), repeat=len(rows)):
            chance = prod(row[value] for row, value in zip(rows, values, strict=True))
            output = tuple((at, value) for at, value in enumerate(values) if value)
            yield output, Fraction(chance, len(picks))


def _exsub(spec: Json, held: Held) -> Iterator[tuple[Output, Fraction]]:
    tuples, odds = spec["parameters"]["tuples"], Fraction(spec["parameters"]["odds"])
    outputs = [
        tuple(zip(positions, signs, strict=True))
        for positions in combinations(range(position_count(spec)), tuples)
        for signs in product((1, -1), repeat=tuples)
    ]
    inputs = _padded(spec, held, 1)
    for padded in inputs:
        for signs in product((1, -1), repeat=len(padded)):
            signed = dict(zip(padded, signs, strict=True))
            share = prod((1 + sign * padded[at]) / 2 for at, sign in signed.items())
            weights = [odds if signed.items() & set(output) else 1 for output in outputs]
            scale = Fraction(share) / sum(weights) / len(inputs)
            for output, weight in zip(outputs, weights, strict=True):
                yield output, weight * scale


def _privset(spec: Json, held: Held) -> Iterator[tuple[Output, Fraction]]:
    tuples, odds = spec["parameters"]["tuples"], Fraction(spec["parameters"]["odds"])
    outputs = list(combinations(range(position_count(spec)), tuples))
    inputs = _padded(spec, held, 1)
    for padded in inputs:
        weights = [odds if padded.keys() & output else Fraction(1) for output in outputs]
        scale = 1 / sum(weights, Fraction(0)) / len(inputs)
        for output, weight in zip(outputs, weights, strict=True):
            yield tuple((at, 1) for at in output), weight * scale


def epsilon(spec: Json) -> float:
    """The largest ratio of one output's chances under two inputs, by trying all of them."""
    extremes = (None, Fraction(1), Fraction(-1))
    if spec["mechanism"] == "three_answer":
        inputs = [{0: Fraction(weight)} for weight in (-1, 0, 1)]
    else:
        inputs = [
            {key: weight for key, weight in enumerate(weights) if weight is not None}
            for weights in product(extremes, repeat=len(spec["keys"]))
        ]
    tables = [distribution(spec, held) for held in inputs]
    columns = ([table[output] for table in tables] for output in tables[0])
    return rounded_log(max(max(column) / min(column) for column in columns))


def rounded_log(ratio: Fraction) -> float:
    with localcontext(prec=50):
        steps = ((Decimal(ratio.numerator) / ratio.denominator).ln() + Decimal("1e-13")) * 10**12
        assert 0.005 < steps % 1 < 0.995, "too near a step for every language to agree"
        return float(steps.to_integral_value(ROUND_CEILING) / 10**12)


def rates(spec: Json, held: Held, key: int) -> tuple[Fraction, Fraction]:
    """The chances that a report shows +1 and −1 for a key, on a domain of any size."""
    name = spec["mechanism"]
    if name in ("exsub", "pckv_grr"):
        return _exsub_rates(spec, held, key)
    if name == "privset":
        return _privset_rate(spec, held, key), Fraction(0)
    if name == "pckv_ue":
        picked = Fraction(key in held, max(len(held), spec["max_pairs"]))
        own, absent = _row(spec, held.get(key)), _row(spec, None)
        plus, minus = (picked * own[sign] + (1 - picked) * absent[sign] for sign in (1, -1))
        return plus, minus
    chances = Counter(distribution(spec, held))
    return Fraction(chances[((key, 1),)]), Fraction(chances[((key, -1),)])


def _exsub_rates(spec: Json, held: Held, key: int) -> tuple[Fraction, Fraction]:
    size, slots = position_count(spec), spec["max_pairs"]
    tuples, odds = spec["parameters"]["tuples"], Fraction(spec["parameters"]["odds"])

    def mass(size: int, slots: int, tuples: int) -> Fraction:
        """The weight of all outputs: a miss has the wrong sign at each slot that it covers."""
        misses = sum(
            comb(slots, j) * comb(size - slots, tuples - j) << tuples - j for j in range(tuples + 1)
        )
        return odds * ((comb(size, tuples) << tuples) - misses) + misses

    total = mass(size, slots, tuples)
    true = odds * (comb(size - 1, tuples - 1) << tuples - 1) / total
    opposite = mass(size - 1, slots - 1, tuples - 1) / total
    false = mass(size - 1, slots, tuples - 1) / total
    kept = Fraction(slots * (key in held), max(len(held), slots))
    up = (1 + held.get(key, Fraction(0))) / 2
    plus, minus = (
        kept * (own * true + (1 - own) * opposite) + (1 - kept) * false for own in (up, 1 - up)
    )
    return plus, minus


def _privset_rate(spec: Json, held: Held, key: int) -> Fraction:
    size, slots = position_count(spec), spec["max_pairs"]
    tuples, odds = spec["parameters"]["tuples"], Fraction(spec["parameters"]["odds"])

    def mass(size: int, tuples: int) -> Fraction:
        """The weight of all outputs: a miss covers no slot."""
        misses = comb(size - slots, tuples)
        return odds * (comb(size, tuples) - misses) + misses

    holder, other = odds * comb(size - 1, tuples - 1), mass(size - 1, tuples - 1)
    kept = Fraction(slots * (key in held), max(len(held), slots))
    return (kept * holder + (1 - kept) * other) / mass(size, tuples)


def key_code(key: str) -> int:
    code = 0xCBF29CE484222325
    for byte in unicodedata.normalize("NFC", key).encode():
        code = (code ^ byte) * 0x100000001B3 % 2**64
    for multiplier in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        code = (code ^ code >> 33) * multiplier % 2**64
    return (code ^ code >> 33) | 1


def plus_cell(seed: int, code: int, cells: int) -> int:
    return (seed * code % 2**64 >> 32) * cells >> 32


def collision_rates(spec: Json, weight: Fraction | None, held: int) -> tuple[Fraction, Fraction]:
    """The chances of +1 and −1 for a key with this weight, or none, among `held` pairs."""
    cells, odds = spec["parameters"]["cells"], Fraction(spec["parameters"]["odds"])
    marks = spec["max_pairs"]
    total = cells - marks + marks * odds
    # Any other cell is one of the remaining marks with the same chance.
    other = Fraction(marks - 1, cells - 1)
    true, opposite = odds / total, (other * odds + 1 - other) / total
    kept = Fraction(marks * (weight is not None), max(held, marks))
    up = (1 + (weight or Fraction(0))) / 2
    plus, minus = (
        kept * (own * true + (1 - own) * opposite) + (1 - kept) / cells for own in (up, 1 - up)
    )
    return plus, minus


def answers(spec: Json, held: int) -> Iterator[tuple[Json, Fraction]]:
    """Each answer to the size question, and its chance among all reports."""
    question = spec["size_question"]
    odds, sizes = Fraction(question["odds"]), question["sizes"]
    for size, times in sorted(Counter(sizes).items()):
        for more in (False, True):
            truthful = (odds if more == (held > size) else 1) / (odds + 1)
            chance = Fraction(question["share"]) * times / len(sizes) * truthful
            yield {"size": size, "more": more}, chance


def question_answers(spec: Json, pairs: Mapping[str, float]) -> Iterator[tuple[Json, Fraction]]:
    """Each answer to the questions, and its chance among all reports."""
    asked = spec["questions"]
    low, high = spec["weight_range"]
    held = {_nfc(key): min(max(weight, low), high) for key, weight in pairs.items()}
    holding: dict[str, float] = {}
    for index, question in enumerate(asked["list"]):
        own = held.keys() & map(_nfc, question["keys"])
        if own and (question["among"] is None or str(question["among"]) in holding):
            holding[str(index)] = sum(held[key] for key in own)
    as_keys = spec | {
        "mechanism": "kvue",
        "encoding": "tuple",
        "keys": [str(index) for index in range(len(asked["list"]))],
        "parameters": asked["parameters"],
    }
    sized = spec["size_question"]["share"] if spec.get("size_question") else 0
    share = (1 - Fraction(sized)) * Fraction(asked["share"])
    for fields, chance in outcomes(as_keys, holding):
        yield {"question": fields.pop("key"), **fields}, share * chance


def _nfc(key: str) -> str:
    return unicodedata.normalize("NFC", key)


def payload(encoding: str, positions: int, output: Sequence[tuple[int, int]]) -> Json:
    if encoding == "tuple":
        ((key, value),) = output
        return {"key": key, "value": value}
    if encoding == "vector":
        number = sum({1: 1, -1: 2}[value] * 4**at for at, value in output)
        packed = number.to_bytes(-(-positions // 4), "little")
    else:
        words = (2 * at + (value == -1) for at, value in sorted(output))
        packed = b"".join(word.to_bytes(4, "little") for word in words)
    return {encoding: base64.b64encode(packed).decode()}
