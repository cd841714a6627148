"""Questions: a few conditions on the pairs, one of which is answered in place of the pairs.

A participant's questions are a small set of pairs of their own: those that hold, each with a
weight. A sampled-key mechanism reports on that set just as it would on keys.

Privacy: who is asked is drawn whatever is held, and the mechanism spends its ε whatever the
conditions are. A participant sends an answer or pairs, never both, so a report spends the larger
of the two ε, not their sum.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tercet_core import checks
from tercet_core.arrays import Bools, Ints
from tercet_core.errors import ParameterError
from tercet_core.limits import MAX_KEY_LENGTH, MAX_LABEL_LENGTH, MAX_QUESTION_KEYS, MAX_QUESTIONS
from tercet_core.mechanisms import Mechanism
from tercet_core.mechanisms.keys_only import KeysOnlyRr3
from tercet_core.mechanisms.sampled_key import Kvue, SampledKey
from tercet_core.sampling.population import Population
from tercet_core.sampling.randomness import RandomSource
from tercet_core.specs.bands import Bands
from tercet_core.wire.asked import QuestionEncoding
from tercet_core.wire.key_codes import key_codes

DEFAULT_SHARE = 0.5
MOST_SHARE = 0.9
Definitions = Mapping[str, Mapping[str, Any]]
"""As a user writes them: by name, the `keys`, and perhaps the name that it is asked `among`."""


class Question(NamedTuple):
    name: str
    keys: tuple[str, ...]
    """It holds for whoever holds any of these."""
    among: int | None
    """The index of an earlier question, which must hold too."""


def question_mechanism(weights: bool) -> type[SampledKey]:
    return Kvue if weights else KeysOnlyRr3


@dataclass(frozen=True, eq=False)
class Questions:
    share: float
    """The chance that a participant who did not get the size question answers one of these."""
    asked: tuple[Question, ...]
    mechanism: SampledKey
    """Its keys are the questions."""
    weight_range: tuple[float, float]
    positions: Mapping[str, int] = field(default_factory=dict)
    """What a `Population` calls each of the keys. Only sampling needs it; see `located`."""

    @classmethod
    def within(
        cls,
        epsilon: float,
        share: float,
        definitions: Definitions,
        weight_range: tuple[float, float],
        weights: bool,
    ) -> "Questions":
        """Those that an admin gives, with the most truthful answers that `epsilon` allows."""
        check_share(share)
        asked = _in_order(definitions)
        mechanism = question_mechanism(weights).from_epsilon(len(asked), None, epsilon)
        return cls(share, asked, mechanism, weight_range)

    @classmethod
    def from_json(
        cls, document: object, weight_range: tuple[float, float], of_pairs: type[Mechanism]
    ) -> "Questions | None":
        """Those of an untrusted spec."""
        if document is None:
            return None
        if not isinstance(document, dict) or not isinstance(document.get("list"), list):
            raise ParameterError("questions must be null, or an object with a list")
        _check_count(len(document["list"]))
        asked = tuple(_read(entry, index) for index, entry in enumerate(document["list"]))
        share = checks.number("questions.share", document.get("share"), 0, 1)
        kind = question_mechanism(of_pairs.weights)
        return cls(
            share, asked, kind(len(asked), None, document.get("parameters", {})), weight_range
        )

    def to_json(self) -> dict[str, Any]:
        listed = [one._asdict() | {"keys": list(one.keys)} for one in self.asked]
        return {"share": self.share, "parameters": dict(self.mechanism.parameters), "list": listed}

    @property
    def definitions(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for name, keys, among in self.asked:
            found[name] = {"keys": list(keys)}
            if among is not None:
                found[name]["among"] = self.asked[among].name
        return found

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.asked]

    @property
    def keys(self) -> list[str]:
        """All that some question names."""
        return list(dict.fromkeys(key for one in self.asked for key in one.keys))

    def located(self, listed: Mapping[str, int] | None) -> "Questions":
        """Ready to ask, given each key's position. An open collection has codes instead."""
        keys = self.keys
        if listed is None:
            listed = dict(zip(keys, key_codes(keys).astype(np.int64).tolist(), strict=True))
        if not all(key in listed for key in keys):
            raise ParameterError("a question may name only keys of the collection")
        return replace(self, positions={key: listed[key] for key in keys})

    def ask(
        self, population: Population, bands: Bands | None, random: RandomSource
    ) -> tuple[Bools, Ints]:
        """Who is asked, and their answers as `QuestionEncoding` numbers them."""
        asked = random.bernoulli(np.full(len(population), self.share))
        holding = self.as_pairs(population.only(asked))
        groups = np.zeros(len(holding), dtype=np.int64)
        if bands:
            drawn, holding = bands.draw(holding, random)
            groups = 1 + drawn
        indices, states = self.mechanism.encoding.entries(self.mechanism.perturb(holding, random))
        shape = QuestionEncoding.shape_of(len(self.asked), bands.count if bands else 0)
        return asked, np.ravel_multi_index((indices.ravel(), groups, states.ravel()), shape)

    def as_pairs(self, population: Population) -> Population:
        """The questions that hold for each participant, weighed by the sum over their keys."""
        low, high = self.weight_range
        people = len(population)
        amounts = low + (population.weights + 1) / 2 * (high - low)
        holds = np.zeros((people, len(self.asked)), dtype=np.bool_)
        sums = np.zeros(holds.shape)
        for index, (_, keys, among) in enumerate(self.asked):
            own = np.isin(population.positions, [self.positions[key] for key in keys])
            holds[population.owners[own], index] = True
            if among is not None:
                holds[:, index] &= holds[:, among]
            sums[:, index] = np.bincount(population.owners[own], amounts[own], people)
        offsets = np.concatenate(([0], np.cumsum(holds.sum(axis=1))))
        unit_weights = np.clip(2 * (sums[holds] - low) / (high - low) - 1, -1, 1)
        return Population(offsets, np.nonzero(holds)[1], unit_weights)


def check_share(share: float) -> None:
    if not checks.number("question_share", share, 0, MOST_SHARE):
        raise ParameterError("question_share must be above 0")


def _check_count(count: int) -> None:
    if not 1 <= count <= MAX_QUESTIONS:
        raise ParameterError(f"up to {MAX_QUESTIONS} questions are asked at a time, and at least 1")


def _read(entry: object, index: int) -> Question:
    if not isinstance(entry, Mapping) or not isinstance(entry.get("name"), str):
        raise ParameterError("each question must be an object with a name")
    keys, among = entry.get("keys"), entry.get("among")
    is_list = isinstance(keys, list | tuple) and 1 <= len(keys) <= MAX_QUESTION_KEYS
    if not keys or not is_list or not all(map(_is_key, keys)):
        raise ParameterError(f"a question's keys must be a list of 1 to {MAX_QUESTION_KEYS} keys")
    # Other languages read 1.0 as 1.
    if among is not None and (isinstance(among, bool) or among not in range(index)):
        raise ParameterError("a question's among must be the index of an earlier one")
    return Question(
        entry["name"], tuple(dict.fromkeys(keys)), None if among is None else int(among)
    )


def _is_key(key: object) -> bool:
    return isinstance(key, str) and 1 <= len(key) <= MAX_KEY_LENGTH


def _in_order(definitions: Definitions) -> tuple[Question, ...]:
    """As given, except that each comes after the one that it is asked among."""
    _check_count(len(definitions))
    for name, definition in definitions.items():
        check_definition(name, definition)
    indices: dict[str | None, int | None] = {None: None}
    asked: list[Question] = []
    waiting = dict(definitions)
    while waiting:
        ready = next((name for name in waiting if waiting[name].get("among") in indices), None)
        if ready is None:
            raise ParameterError(
                f"the question '{next(iter(waiting))}' must be among another one that is asked "
                "too, and not in a circle"
            )
        definition = waiting.pop(ready)
        entry = {**definition, "name": ready, "among": indices[definition.get("among")]}
        indices[ready] = len(asked)
        asked.append(_read(entry, len(asked)))
    return tuple(asked)


def check_definition(name: object, definition: object) -> None:
    is_text = isinstance(name, str) and name.isprintable() and name == name.strip()
    if not is_text or not 1 <= len(str(name)) <= MAX_LABEL_LENGTH:
        raise ParameterError(
            f"a question's name must be 1 to {MAX_LABEL_LENGTH} printable characters, without a "
            "space at either end"
        )
    form = f"the question '{name}' takes a list of keys, and perhaps among"
    if not isinstance(definition, Mapping):
        raise ParameterError(form)
    for stray in definition.keys() - {"keys", "among"}:
        raise ParameterError(f"{checks.unknown_field(stray)}; {form}")
    if not isinstance(definition.get("keys"), list | tuple):
        raise ParameterError(form)
    if not isinstance(definition.get("among"), str | None):
        raise ParameterError(f"among must name another question, in the question '{name}'")
