"""What a definition comes to once its defaults are filled in."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from pydantic_core import to_json

from tercet_core import ParameterError, Spec
from tercet_core.mechanisms import AUTO, mechanism_class
from tercet_core.planner.steering import STARTING_CAP
from tercet_core.specs.bands import check_room, with_smallest
from tercet_core.specs.questions import Definitions
from tercet_core.wire.key_codes import unlisted
from tercet_server.api.definitions.settings import PRIVATE, RULES, NewCollection
from tercet_server.api.definitions.warnings import on_look_alikes, on_published_keys, on_unused_cap
from tercet_server.storage.collections.keys import KeyList
from tercet_server.storage.collections.questions import checked_questions

# Stored digests were taken over the settings in this order. Later ones follow by name.
_RELEASED_ORDER = (
    "id keys weight_range mechanism epsilon epsilon_key epsilon_weight parameters max_pairs period "
    "grace_hours retention_days requires_token open segments expected_participants bands weights "
    "title key_noun unit"
)


@dataclass(frozen=True)
class Resolved:
    asked: NewCollection
    first_spec: Spec
    auto_cap: bool

    @property
    def fixed_cap(self) -> int | None:
        """A mechanism that was named and counts every pair will never take one."""
        asked = self.asked.max_pairs
        if self.asked.mechanism == AUTO and isinstance(asked, int):
            return asked
        return None if self.auto_cap else self.first_spec.mechanism.max_pairs

    @property
    def keys(self) -> tuple[str, ...]:
        spec = self.first_spec
        return unlisted(self.asked.keys or (), ()) if spec.open else spec.keys

    @cached_property
    def questions(self) -> Definitions:
        """On creating it."""
        if not (given := self.asked.model_dump(include={"questions"})["questions"]):
            return {}
        checked = checked_questions(given, KeyList(self.keys), {})
        # This refuses what does not go with the spec, before anything is stored.
        self.first_spec.revised(questions=checked)
        return checked

    @property
    def warnings(self) -> list[str]:
        """On creating it."""
        return [
            *on_look_alikes((), self.keys),
            *on_unused_cap(self.asked.max_pairs, bool(self.fixed_cap), self.first_spec),
            *on_published_keys(self.first_spec, self.questions),
        ]

    def value(self, name: str) -> object:
        return getattr(self.asked if name in PRIVATE else self.first_spec, name)

    @property
    def digest(self) -> str:
        """Of the request, which a later release may resolve to another spec."""
        given = self.asked.model_dump(mode="json", exclude_defaults=True)
        names = [*_RELEASED_ORDER.split(), *sorted(given)]
        ordered = {name: given[name] for name in names if name in given}
        return hashlib.sha256(to_json(ordered)).hexdigest()


def resolve(asked: NewCollection) -> Resolved:
    if asked.smallest_amount is not None:
        # It is only a short way to give the edges.
        edges = with_smallest(asked.bands, asked.smallest_amount, asked.weight_range)
        asked = asked.model_copy(update={"bands": edges})
    kind = None if asked.mechanism == AUTO else mechanism_class(asked.mechanism, asked.weights)
    is_open = asked.open or bool(kind and kind.open)
    # An open collection cannot do without a cap, and nothing is known yet to choose one by.
    auto_cap = asked.max_pairs == AUTO or (is_open and asked.max_pairs is None)
    if asked.expected_participants is not None and not auto_cap:
        raise ParameterError('expected_participants needs max_pairs "auto"')
    of_spec = {name for name, rule in RULES.items() if rule.home == "first spec"}
    options = asked.model_dump(exclude_unset=True, include=of_spec - {"smallest_amount"})
    if auto_cap:
        # Without a cap where that can be, so that clients that keep to the first spec lose no pair.
        needs_cap = is_open or (kind and kind.needs_cap)
        options["max_pairs"] = STARTING_CAP if needs_cap else None
    spec = Spec.create(**options)
    # An open collection's spec lists no keys, so it cannot see to this itself.
    check_room(len(asked.keys or ()), spec.bands)
    return Resolved(asked, spec, auto_cap)
