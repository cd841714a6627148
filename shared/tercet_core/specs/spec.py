"""A collection's spec: all that a client needs in order to report."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tercet_core import checks
from tercet_core.errors import PairError, ParameterError
from tercet_core.mechanisms import AUTO, create_mechanism, mechanism_class, open_mechanism
from tercet_core.sampling.population import Population
from tercet_core.specs.bands import Bands, Spacing, check_room
from tercet_core.specs.fields import (
    KEYS_ONLY_RANGE,
    checked_fields,
    checked_keys,
    checked_range,
    stated_mechanism,
)
from tercet_core.specs.fingerprints import first_fingerprint
from tercet_core.specs.rounds import Period
from tercet_core.specs.sampler import Sampler
from tercet_core.specs.segments import checked_segments
from tercet_core.specs.terms import Terms, read_terms
from tercet_core.wire.key_codes import canonical, key_codes, unlisted

DEFAULT_GRACE_HOURS = 72
_DEFAULT_RANGE = (-1, 1)
_SURROGATE = re.compile("[\ud800-\udfff]")
# What a spec means by leaving a field out.
_UNSTATED: dict[str, object] = {
    "revision": 1,
    "size_question": None,
    "segments": {},
    "requires": [],
    "bands": None,
    "weights": True,
    "questions": None,
}

Pairs = Mapping[str, float] | Collection[str]
"""One participant's {key: weight} or, for keys only, their keys."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spec(Terms):
    """Made by `Spec.create` or `Spec.from_json`, which check every field."""

    keys: tuple[str, ...]
    """Empty for an open collection."""

    @classmethod
    def create(
        cls,
        id: str,
        keys: Sequence[str] | None = None,
        *,
        weight_range: Sequence[float] = _DEFAULT_RANGE,
        mechanism: str = AUTO,
        epsilon: float | None = None,
        epsilon_key: float | None = None,
        epsilon_weight: float | None = None,
        parameters: Mapping[str, float] | None = None,
        max_pairs: int | None = None,
        period: Period | None = None,
        grace_hours: int | None = None,
        retention_days: int | None = None,
        requires_token: bool = False,
        open: bool = False,
        segments: Mapping[str, Sequence[str]] | None = None,
        bands: Spacing | None = None,
        weights: bool = True,
    ) -> "Spec":
        """An open collection's `keys` are its analysts' concern, and are left out of the spec.

        `bands` is "log", "linear" or a list of edges. `weights=False` collects keys only.
        """
        if not checks.boolean("weights", weights):
            is_given = weight_range is not _DEFAULT_RANGE
            if is_given and checked_range(weight_range) != KEYS_ONLY_RANGE:
                raise ParameterError("keys only has no weight_range")
            weight_range = KEYS_ONLY_RANGE
        if period is not None and grace_hours is None:
            grace_hours = DEFAULT_GRACE_HOURS
        fixed = checked_fields(
            {
                "id": id,
                "weight_range": weight_range,
                "period": period,
                "grace_hours": grace_hours,
                "retention_days": retention_days,
                "requires_token": requires_token,
            }
        )
        if open:
            mechanism = open_mechanism(mechanism, weights)
        is_open = mechanism != AUTO and mechanism_class(mechanism, weights).open
        listed = () if is_open else checked_keys(keys)
        built = create_mechanism(
            mechanism,
            len(listed),
            epsilon=epsilon,
            epsilon_key=epsilon_key,
            epsilon_weight=epsilon_weight,
            parameters=parameters,
            max_pairs=max_pairs,
            weights=weights,
        )
        spaced = None if bands is None else Bands.spaced(bands, fixed["weight_range"])
        check_room(len(listed), spaced)
        declared = checked_segments(segments)
        spec = cls(
            **fixed, keys=listed, mechanism=built, fingerprint="", segments=declared, bands=spaced
        )
        # The summary's ε takes a sampler, which refuses bands that do not go with the mechanism.
        return replace(spec, fingerprint=first_fingerprint(spec.summary(), listed))

    @classmethod
    def from_json(cls, document: object) -> "Spec":
        """Read an untrusted spec. Its ε is computed here; the stated one must only agree."""
        if not isinstance(document, dict) or not isinstance(document.get("parameters"), dict):
            raise ParameterError("a spec must be an object with parameters")
        if not stated_mechanism(document).open:
            keys = checked_keys(document.get("keys"))
            _check_whole_characters(keys)
        elif document.get("keys") is None:
            keys = ()
        else:
            raise ParameterError("keys must be null in the spec of an open collection")
        spec = cls.of(read_terms(document, len(keys)), keys)
        if questions := spec.sampler.questions:
            _check_whole_characters(questions.keys)
        return spec

    @classmethod
    def of(cls, terms: Terms, keys: Sequence[str]) -> "Spec":
        """The spec with as many of the collection's `keys` as this revision has."""
        values = {field.name: getattr(terms, field.name) for field in fields(Terms)}
        return cls(**values, keys=tuple(keys[: terms.key_count]))

    def to_json(self) -> dict[str, Any]:
        """Without the fields of `current_json` that say nothing about a plain first spec."""
        current = self.current_json()
        unused = [name for name, value in _UNSTATED.items() if current[name] == value]
        return {name: value for name, value in current.items() if name not in unused}

    def current_json(self) -> dict[str, Any]:
        keys = None if self.open else list(self.keys)
        return {"id": self.id, "keys": keys} | self._fields() | self._revised_fields()

    def _with_keys(self, keys: Sequence[str]) -> tuple[Self, tuple[str, ...]]:
        if keys and self.open:
            raise ParameterError("the spec of an open collection lists no keys")
        given = checked_keys(keys, "add_keys") if keys else ()
        added = unlisted(given, set(map(canonical, self.keys)) if given else ())
        return replace(self, keys=self.keys + added), added

    @cached_property
    def positions(self) -> Mapping[str, int]:
        return {key: position for position, key in enumerate(self.keys)}

    @cached_property
    def sampler(self) -> Sampler:
        questions = self.questions and self.questions.located(None if self.open else self.positions)
        return Sampler(self.mechanism, self.size_question, self.bands, questions)

    def population(self, participants: Iterable[Pairs]) -> Population:
        """Check each participant's {key: weight}. A PairError says what does not fit."""
        low, high = self.weight_range
        offsets, positions, weights = [0], [], []
        met: dict[str, int] = {}
        # Built before any pair is seen, since how long it takes must not tell if one is held.
        listed = self.positions
        for pairs in participants:
            for key, weight in self._entries(pairs):
                if self.open and isinstance(key, str):
                    positions.append(met.setdefault(key, len(met)))
                elif isinstance(key, str) and key in listed:
                    positions.append(listed[key])
                else:
                    raise PairError(self._why_unknown(key), key)
                if not low <= as_weight(weight) <= high:
                    raise PairError(f"a weight is not a number from {low:g} to {high:g}", key)
                weights.append(float(weight))
            offsets.append(len(positions))
        return self.population_from_arrays(offsets, positions, weights, keys=list(met))

    def _entries(self, pairs: object) -> Iterable[tuple[object, Any]]:
        if self.weights:
            if not isinstance(pairs, Mapping):
                raise PairError("pairs must be a mapping from key to weight")
            return pairs.items()
        if isinstance(pairs, str | bytes) or not isinstance(pairs, Collection):
            raise PairError("a participant's keys must be a list")
        return ((key, 1) for key in pairs)

    def _why_unknown(self, key: object) -> str:
        if not isinstance(key, str):
            listed = "; as text it is a key of the collection" if str(key) in self.positions else ""
            return f"keys must be text, and one has the type {type(key).__name__}{listed}"
        problem = f"one of the keys is not a key of the collection {self.id!r}"
        if canonical(key) in map(canonical, self.keys):
            return f"{problem}, which spells it in another Unicode form (such as NFC or NFD)"
        return problem

    def population_from_arrays(
        self,
        offsets: ArrayLike,
        positions: ArrayLike,
        weights: ArrayLike,
        *,
        keys: Sequence[str] = (),
    ) -> Population:
        """The same for many participants, laid out as `Population` is, in the user's units.

        Positions point into the spec's keys or, for an open collection, into `keys`. For keys
        only, the values of `weights` are ignored.
        """
        key_count = len(keys if self.open else self.keys)
        low, high = self.weight_range
        given = Population(
            _flat("offsets", offsets, whole=True).astype(np.int64),
            _flat("positions", positions, whole=True).astype(np.int64),
            _flat("weights", weights, whole=False).astype(np.float64, copy=False),
        )
        count = given.positions.size
        ends = given.offsets[:1].tolist() + given.offsets[-1:].tolist()
        if ends != [0, count] or given.weights.size != count or (given.sizes < 0).any():
            raise PairError("offsets must rise from 0 to the number of positions and weights")
        if not ((given.positions >= 0) & (given.positions < key_count)).all():
            raise PairError(f"positions must lie from 0 to {key_count - 1}")
        if not self.weights:
            given = replace(given, weights=np.full(count, high))
        if not ((given.weights >= low) & (given.weights <= high)).all():
            raise PairError(f"weights must be numbers from {low:g} to {high:g}")
        held = places = given.positions
        if self.open:
            # Two names may share a code and still be two keys, so names are what is compared.
            first_place: dict[str, int] = {}
            place_of = [first_place.setdefault(canonical(key), at) for at, key in enumerate(keys)]
            places = np.array(place_of, dtype=np.int64)[given.positions]
            held = key_codes(keys)[given.positions].astype(np.int64)
        pair_numbers = np.sort(given.owners * key_count + places)
        if (np.diff(pair_numbers) == 0).any():
            spelt = ", perhaps in two Unicode forms" if self.open else ""
            raise PairError(f"a participant holds the same key twice{spelt}")
        if self.reveals_key and not given.sizes.all():
            raise PairError(f"{self.mechanism.name} names a key, so a participant needs a pair")
        unit_weights = 2 * ((given.weights - low) / (high - low)) - 1
        return Population(given.offsets, held, unit_weights)


def _check_whole_characters(keys: Sequence[str]) -> None:
    if _SURROGATE.search("".join(keys)):
        raise ParameterError("a key holds half of a surrogate pair")


def _flat(name: str, values: ArrayLike, *, whole: bool) -> NDArray[Any]:
    """Refuse what a cast would change silently, such as the position 1.7 or the weight "3"."""
    with suppress(ValueError):
        array = np.asarray(values)
        if array.ndim == 1 and (array.dtype.kind in ("iu" if whole else "iuf") or not array.size):
            return array
    raise PairError(f"{name} must be a flat array of {'whole ' if whole else ''}numbers")


def as_weight(weight: object) -> float:
    """A weight as a float; NaN, which no range holds, for anything that is not a number."""
    try:
        if isinstance(weight, Real | Decimal) and not isinstance(weight, bool):
            return float(weight)
    except (OverflowError, ValueError):
        pass
    return float("nan")
