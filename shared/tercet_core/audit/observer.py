"""The inputs that an attacker tries to tell apart, and what they look at in a report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tercet_core.arrays import Bools, Bytes, Floats, Ints
from tercet_core.sampling.population import Population
from tercet_core.sampling.randomness import RandomSource
from tercet_core.specs.sampler import Sampler
from tercet_core.wire.asked import AskedEncoding
from tercet_core.wire.banded import BandedEncoding
from tercet_core.wire.cells import CellEncoding
from tercet_core.wire.codes import MINUS, PLUS, VALUES, ZERO
from tercet_core.wire.encodings import TupleEncoding, TuplesEncoding
from tercet_core.wire.key_codes import key_codes

# A batch of about this many pairs and payload bytes stays in the cache.
_BATCH_CELLS = 1 << 18
_ONE_KEY = "what is shown for one key"
_SIGNS = "the signs on those keys"


@dataclass(frozen=True, eq=False)
class Input:
    name: str
    positions: Ints
    weight: float

    def repeated(self, count: int) -> Population:
        size = self.positions.size
        weights: Floats = np.broadcast_to(float(self.weight), count * size)
        return Population(np.arange(count + 1) * size, np.tile(self.positions, count), weights)


class Observer:
    """Runs the sampler, and reduces each report to one whole number per view."""

    def __init__(self, sampler: Sampler, random: RandomSource | None) -> None:
        self._sampler, self._random = sampler, random
        mechanism, encoding = sampler.mechanism, sampler.mechanism.encoding
        cap = mechanism.max_pairs or mechanism.key_count
        if mechanism.open:
            self._keys = key_codes(f"item-{n:05}" for n in range(2 * cap)).astype(np.int64)
        else:
            self._keys = np.arange(mechanism.key_count)
        self._places = _spread(self._keys.size, cap)
        self.watched = self._keys[self._places]
        self._dummies = np.arange(mechanism.key_count, encoding.position_count)
        self._beyond = np.delete(self._keys, self._places)[: self.watched.size]
        # Without signs or dummies, only other keys make an input as unlike these as can be.
        self._rivals = self._beyond[: cap if mechanism.open and not mechanism.weights else 0]
        # The extra last entry stands for every position that should not exist.
        self._is_watched = np.isin(np.arange(encoding.position_count + 1), self.watched)
        self.format_faults: set[str] = set()
        """The rules of the wire format that some report broke."""

    def worst_inputs(self) -> list[Input]:
        """A full set of pairs at either end of the range, and sets with fewer or more."""
        watched = self.watched
        if self._sampler.mechanism.reveals_key:
            answers = {"low": -1, "middle": 0, "high": 1}
            return [Input(f"the {name} answer", watched, w) for name, w in answers.items()]
        inputs = [Input("no pairs", watched[:0], 0), self._holding(watched, 1)]
        if self._sampler.mechanism.weights:
            inputs.append(self._holding(watched, -1))
        if bands := self._sampler.bands:
            # This is above some bands and below others, which no weight at an end is.
            middle = float(bands.unit_edges[bands.count // 2 :][:2].mean())
            inputs.append(self._holding(watched, middle))
        if watched.size > 1:
            # This shows a sampler whose choice of key or of padding follows what is held.
            inputs.append(self._holding(watched[-1:], 1))
        if self._rivals.size:
            inputs.append(Input("as many other keys", self._rivals, 1))
        if self._beyond.size:
            inputs.append(self._holding(np.concatenate((watched, self._beyond)), 1))
        if questions := self._sampler.questions:
            named = np.unique(list(questions.positions.values()))
            ends = (1, -1) if self._sampler.mechanism.weights else (1,)
            inputs += [self._holding(named, end, "the questions' keys") for end in ends]
        return inputs

    def _holding(self, positions: Ints, weight: float, name: str = "") -> Input:
        name = name or ("1 key" if positions.size == 1 else f"{positions.size:,} keys")
        if self._sampler.mechanism.weights:
            place = {1.0: "the highest", -1.0: "the lowest"}.get(weight, "the middle band's")
            name += f" at {place} weight"
        return Input(name, positions, weight)

    def observe(self, given: Input, count: int) -> Iterator[dict[str, Ints]]:
        """The views of `count` fresh reports, a batch at a time."""
        encoding = self._sampler.encoding
        cap = self._sampler.mechanism.max_pairs or 0
        step = max(1, _BATCH_CELLS // (given.positions.size + encoding.width + cap))
        full = given.repeated(min(step, count))
        for start in range(0, count, step):
            population = full if start + step <= count else given.repeated(count - start)
            payloads = self._sampler.payloads(population, self._random)
            self.format_faults.update(
                rule for rows, rule in encoding.faults(payloads) if rows.any()
            )
            yield self._report_views(payloads)

    def _report_views(self, payloads: Bytes) -> dict[str, Ints]:
        """In each view, a report of another kind shows a value of its own."""
        if self._sampler.size_question is None:
            return self._unsized_views(payloads)
        asked, answers, others = AskedEncoding.split(payloads)
        own = {"the answer to the size question": answers}
        return _side_by_side(asked, own, self._unsized_views(others))

    def _unsized_views(self, payloads: Bytes) -> dict[str, Ints]:
        if self._sampler.questions is None:
            return self._pair_views(payloads)
        asked, answers, others = AskedEncoding.split(payloads)
        own = {
            "the question and its answer": answers,
            "any question's answer": answers % len(VALUES),
        }
        return _side_by_side(asked, own, self._pair_views(others))

    def _pair_views(self, payloads: Bytes) -> dict[str, Ints]:
        if self._sampler.bands is None:
            return self._views(payloads)
        bands, of_pairs = BandedEncoding.split(payloads)
        views = self._views(of_pairs)
        # A band fits in eight bits.
        together = {f"the band and {name}": views[name] << 8 | bands for name in (_SIGNS, _ONE_KEY)}
        return views | together | {"the band": bands}

    def _views(self, payloads: Bytes) -> dict[str, Ints]:
        encoding = self._sampler.mechanism.encoding
        if isinstance(encoding, CellEncoding):
            seeds, cells = encoding.entries(payloads)

            def shown(keys: Ints) -> Ints:
                apart = encoding.plus_cells(seeds[:, None], keys.astype(np.uint64)) ^ cells[:, None]
                return np.where(apart < 2, PLUS + apart, ZERO)

            codes = shown(self.watched)
            views = _sign_views(codes, shown(self._rivals)) | {_ONE_KEY: codes[:, -1]}
            first_digit, last_digit = seeds >> np.uint64(60), seeds % np.uint64(16)
            ends = (16 * first_digit + last_digit).astype(np.int64)
            return views | {"the cell": cells, "the seed's first and last digit": ends}
        if isinstance(encoding, TupleEncoding | TuplesEncoding):
            positions, codes = encoding.entries(payloads)
            watched = self._is_watched.take(positions, mode="clip")
            dummy = positions >= encoding.key_count
            views = _sign_views(codes * watched, codes * dummy)
            ascending = (positions[:, 1:] > positions[:, :-1]).all(axis=1)
            views["the order of the entries"] = 4 * ascending + 2 * watched[:, 0] + watched[:, -1]
            views["the number of zeros"] = (watched & (codes == ZERO)).sum(axis=1)
            views[_ONE_KEY] = ((positions == self.watched[-1]) * (codes + 1)).sum(axis=1)
            return views
        views = _sign_views(_codes_at(payloads, self.watched), _codes_at(payloads, self._dummies))
        views[_ONE_KEY] = _codes_at(payloads, self.watched[-1:]).ravel()
        views["the number of signs"] = np.bitwise_count(payloads).sum(axis=1, dtype=np.int64)
        return views


def _side_by_side(
    asked: Bools, of_answers: dict[str, Ints], of_others: dict[str, Ints]
) -> dict[str, Ints]:
    views = {name: _filled(~asked, shown) for name, shown in of_others.items()}
    return views | {name: _filled(asked, shown) for name, shown in of_answers.items()}


def _filled(rows: Bools, values: Ints) -> Ints:
    filled = np.full(rows.size, np.iinfo(np.int64).min)
    filled[rows] = values
    return filled


def _spread(key_count: int, most: int) -> Ints:
    """Evenly spaced keys, the first and the last among them where there is room."""
    count = min(key_count, most)
    return np.arange(count) * (key_count - 1) // max(1, count - 1)


def _codes_at(vectors: Bytes, positions: Ints) -> Ints:
    byte, slot = np.divmod(positions, 4)
    codes: Ints = (vectors[:, byte] >> (2 * slot)) & 3
    return codes


def _sign_views(watched: Ints, dummies: Ints) -> dict[str, Ints]:
    plus, minus, dummy_plus, dummy_minus = (
        (codes == code).sum(axis=1) for codes in (watched, dummies) for code in (PLUS, MINUS)
    )
    # Each count is at most the cap of 1,000, so it fits in ten bits.
    on_keys = plus << 10 | minus
    return {
        "the balance of signs on those keys": plus - minus,
        _SIGNS: on_keys,
        "the signs on those keys and the dummies": on_keys << 20 | dummy_plus << 10 | dummy_minus,
    }
