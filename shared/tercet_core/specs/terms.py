"""One revision of a collection's spec, without the names of its keys.

That is all that it takes to check, store and count a report. The names can run to megabytes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, Self

from tercet_core import checks
from tercet_core.arrays import Bytes, Codes
from tercet_core.errors import ParameterError
from tercet_core.mechanisms import AUTO, Mechanism, create_mechanism, mechanism_class
from tercet_core.sampling.population import Population
from tercet_core.sampling.randomness import RandomSource, SecureRandom
from tercet_core.specs.bands import Bands, Spacing, check_room
from tercet_core.specs.fields import as_devices_read, checked_fields, read_fields
from tercet_core.specs.fingerprints import next_fingerprint
from tercet_core.specs.questions import DEFAULT_SHARE, Definitions, Questions, question_mechanism
from tercet_core.specs.rounds import Period, lateness_allowed
from tercet_core.specs.sampler import Sampler
from tercet_core.specs.segments import (
    Segments,
    checked_segments,
    name_of,
    with_values,
    without_values,
)
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.wire.encodings import Encoding
from tercet_core.wire.reports import ID_BYTES, write_reports
from tercet_core.wire.tally import Tally

# Two implementations may round a logarithm differently, by far less than this.
_EPSILON_TOLERANCE = 1e-9


class Keep(Enum):
    """Stands for "no change" where None is a value."""

    KEEP = "keep"


KEEP = Keep.KEEP


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    id: str
    weight_range: tuple[float, float]
    mechanism: Mechanism
    period: Period | None
    grace_hours: int | None
    retention_days: int | None
    requires_token: bool
    fingerprint: str
    revision: int = 1
    size_question: SizeQuestion | None = None
    segments: Segments = field(default_factory=dict)
    retired_segments: Segments = field(default_factory=dict)
    """Values that only older reports have. No device is told of them."""
    bands: Bands | None = None
    questions: Questions | None = None

    @staticmethod
    def from_summary(document: Mapping[str, Any]) -> "Terms":
        retired = document.get("retired_segments", {})
        return replace(
            read_terms(document, document["key_count"]),
            retired_segments={label: tuple(values) for label, values in retired.items()},
        )

    def summary(self) -> dict[str, Any]:
        own = {"key_count": self.key_count, "retired_segments": _listed(self.retired_segments)}
        return self._fields() | self._revised_fields() | own

    def _fields(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "weight_range": list(self.weight_range),
            "mechanism": self.mechanism.name,
            "max_pairs": self.mechanism.max_pairs,
            "encoding": self.mechanism.encoding.name,
            "parameters": dict(self.mechanism.parameters),
            "effective_epsilon": self.epsilon,
            "period": self.period,
            "grace_hours": self.grace_hours,
            "retention_days": self.retention_days,
            "requires_token": self.requires_token,
            "fingerprint": self.fingerprint,
        }

    def _revised_fields(self) -> dict[str, Any]:
        question = self.size_question
        rules = {"size_question": question is not None, "weights": not self.weights}
        return {
            "revision": self.revision,
            "size_question": question.to_json() if question else None,
            "segments": _listed(self.segments),
            "requires": [rule for rule, needed in rules.items() if needed],
            "bands": list(self.bands.edges) if self.bands else None,
            "weights": self.weights,
            "questions": self.questions.to_json() if self.questions else None,
        }

    @property
    def epsilon(self) -> float:
        """ε′: what one report really spends, at worst, whichever kind it is."""
        return self.sampler.epsilon

    @property
    def reveals_key(self) -> bool:
        return self.mechanism.reveals_key

    @property
    def open(self) -> bool:
        """Whether any text is a key. Such a spec lists none."""
        return self.mechanism.open

    @property
    def weights(self) -> bool:
        """False for keys only."""
        return self.mechanism.weights

    @property
    def known_segments(self) -> Segments:
        """Every value that a report of the collection may have, retired or not."""
        return with_values(self.retired_segments, self.segments)

    @property
    def key_count(self) -> int:
        return self.mechanism.key_count

    @property
    def lateness(self) -> timedelta:
        """How long after its end a round takes reports."""
        return lateness_allowed(self.grace_hours or 0)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.mechanism, self.size_question, self.bands, self.questions)

    @property
    def pair_share(self) -> float:
        """The chance that a report carries pairs, and not an answer."""
        branches = self.size_question, self.questions
        return math.prod(1 - branch.share for branch in branches if branch)

    @cached_property
    def of_one_question(self) -> "Terms":
        """The terms of a collection whose only key is one of this collection's questions."""
        kind = question_mechanism(self.weights)
        if self.questions:
            mechanism = kind(1, None, self.questions.mechanism.parameters)
        else:
            mechanism = kind.from_epsilon(1, None, self.epsilon)
        own = Terms(**{each.name: getattr(self, each.name) for each in fields(Terms)})
        return replace(own, mechanism=mechanism, size_question=None, questions=None)

    @property
    def encoding(self) -> Encoding:
        """Of every kind of report that this revision takes."""
        return self.sampler.encoding

    def empty_tally(self, key_count: int | None = None) -> Tally:
        size_count = len(self.size_question.distinct) if self.size_question else 0
        band_count = self.bands.count if self.bands else 0
        question_count = len(self.questions.asked) if self.questions else 0
        key_count = self.key_count if key_count is None else key_count
        return Tally.empty(key_count, size_count, band_count, question_count)

    def segment_name(self, given: Mapping[str, object] | None) -> str:
        return name_of(self.segments, given)

    def payloads(self, population: Population, random: RandomSource | None = None) -> Bytes:
        """One row of `encoding` per participant."""
        return self.sampler.payloads(population, random)

    def perturb(
        self, population: Population, random: RandomSource | None = None
    ) -> list[dict[str, Any]]:
        """One report per participant, ready to send. Each call spends ε′ again."""
        payloads = self.payloads(population, random)
        ids = (random or SecureRandom()).bytes(ID_BYTES * len(payloads))
        return write_reports(self.encoding, payloads, ids)

    def simulate(
        self, population: Population, random: RandomSource | None = None, codes: Codes | None = None
    ) -> Tally:
        """The tally of everyone's reports. An open collection counts the keys with `codes`."""
        return self.sampler.simulate(population, random, codes)

    def revised(
        self,
        *,
        add_keys: Sequence[str] = (),
        add_segment_values: object = None,
        retire_segment_values: object = None,
        mechanism: str | None = None,
        max_pairs: int | Keep | None = KEEP,
        size_question: SizeQuestion | Keep | None = KEEP,
        bands: Spacing | None = None,
        grace_hours: int | Keep = KEEP,
        retention_days: int | Keep | None = KEEP,
        questions: Definitions | None = None,
        question_share: float | None = None,
    ) -> Self:
        """The next revision. It never spends more than this one.

        Keys are appended, so every key keeps its position. One that is there is passed over.
        Adding a retired segment value brings it back. Bands, once on, never change. `questions`
        replaces those that are asked.
        """
        extended, added_keys = self._with_keys(add_keys)
        key_count = self.key_count + len(added_keys)
        segments, retired = self._revised_segments(add_segment_values, retire_segment_values)
        times = {"grace_hours": grace_hours, "retention_days": retention_days}
        changed = {name: value for name, value in times.items() if value is not KEEP}
        revised = replace(
            extended,
            **checked_fields(self._fields() | changed),
            mechanism=self._revised_mechanism(mechanism, key_count, max_pairs),
            revision=self.revision + 1,
            size_question=self.size_question if size_question is KEEP else size_question,
            segments=segments,
            retired_segments=retired,
            bands=self._revised_bands(bands),
            questions=None,
        )
        # Within what the rest spends, so that a device that ignores them computes the same ε.
        asked = self._revised_questions(questions, question_share, revised.epsilon)
        revised = replace(revised, questions=asked)
        check_room(key_count, revised.bands)
        if revised.size_question and revised.size_question.odds == 1:
            raise ParameterError("size_question.odds must be above 1")
        if revised.epsilon > self.epsilon:
            raise ParameterError("a revision may not spend more than the collection's epsilon")
        return replace(revised, fingerprint=next_fingerprint(revised.summary(), added_keys))

    def _with_keys(self, keys: Sequence[str]) -> tuple[Self, tuple[str, ...]]:
        """With these names listed too, and those of them that are new."""
        if keys:
            raise ParameterError("keys can only be added to a spec, which knows the others")
        return self, ()

    def _revised_segments(self, add: object, retire: object) -> tuple[Segments, Segments]:
        """The values in use, and the retired ones."""
        adding, retiring = checked_segments(add), checked_segments(retire)
        if unknown := without_values(retiring, self.known_segments):
            label, values = next(iter(unknown.items()))
            raise ParameterError(f"{label} has no value {values[0]} to retire")
        in_use = checked_segments(with_values(without_values(self.segments, retiring), adding))
        return in_use, without_values(self.known_segments, in_use)

    def _revised_bands(self, spacing: Spacing | None) -> Bands | None:
        if spacing is None:
            return self.bands
        bands = Bands.spaced(spacing, self.weight_range)
        if self.bands not in (None, bands):
            raise ParameterError("the collection has other bands, and their edges never change")
        return bands

    def _revised_questions(
        self, definitions: Definitions | None, share: float | None, epsilon: float
    ) -> Questions | None:
        if definitions is None:
            definitions = self.questions.definitions if self.questions else {}
        if share is None:
            share = self.questions.share if self.questions else DEFAULT_SHARE
        if not isinstance(definitions, Mapping):
            raise ParameterError("questions must give each question's keys under its name")
        if not definitions:
            return None
        return Questions.within(epsilon, share, definitions, self.weight_range, self.weights)

    def _revised_mechanism(
        self, name: str | None, key_count: int, max_pairs: int | Keep | None
    ) -> Mechanism:
        current = self.mechanism
        cap = current.max_pairs if max_pairs is KEEP else max_pairs
        kind = type(current) if name in (None, AUTO) else mechanism_class(name, self.weights)
        if kind.open != self.open or kind.reveals_key != self.reveals_key:
            raise ParameterError(f"a collection cannot change from {current.name} to {name}")
        if name is None or name == current.name or self.open or self.reveals_key:
            built = current.resized(key_count, cap)
        else:
            built = create_mechanism(
                name, key_count, epsilon=self.epsilon, max_pairs=cap, weights=self.weights
            )
        if name != AUTO and max_pairs not in (KEEP, None, built.max_pairs):
            raise ParameterError(f"{built.name} counts every pair, so it takes no max_pairs")
        return built


class Part(NamedTuple):
    """Reports made under one revision. They speak about the first `tally.key_count` keys."""

    terms: Terms
    tally: Tally


def _listed(segments: Segments) -> dict[str, list[str]]:
    return {label: list(values) for label, values in segments.items()}


def read_terms(document: Mapping[str, Any], key_count: int) -> Terms:
    """Read an untrusted spec. Its ε is computed here; the stated one must only agree."""
    terms = Terms(**read_fields(as_devices_read(document), key_count))
    stated = checks.stated_epsilon(document)
    if abs(stated - terms.epsilon) > _EPSILON_TOLERANCE:
        raise ParameterError(
            f"the spec states epsilon {stated:.10g}, but its parameters spend {terms.epsilon:.10g}"
        )
    return terms
