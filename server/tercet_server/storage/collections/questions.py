"""A collection's questions over all its revisions. A name never gets another meaning."""

from collections.abc import Iterable, Mapping
from typing import Any

from tercet_core import ParameterError
from tercet_core.specs.questions import Definitions
from tercet_core.specs.terms import Terms
from tercet_server.storage.collections.keys import KeyList


def ever_asked(revisions: Iterable[Terms]) -> Definitions:
    """In the order in which they were first asked, so each after the one that it is among."""
    found: dict[str, dict[str, Any]] = {}
    for terms in revisions:
        if terms.questions:
            found |= terms.questions.definitions
    return found


def checked_questions(given: Definitions, keys: KeyList, earlier: Definitions) -> Definitions:
    """With the keys spelt as they are listed, and a known question as it was first written."""
    checked = {}
    for name, definition in given.items():
        positions = [keys.position(key) for key in definition["keys"]]
        if None in positions:
            raise ParameterError(
                f"keys[{positions.index(None)}] of the question '{name}' is not one of this "
                "collection's keys; check its spelling, or add it first"
            )
        listed = [keys.names[position] for position in positions if position is not None]
        spelt = {"keys": listed, "among": definition.get("among")}
        checked[name] = earlier.get(name, spelt)
        if _meaning(checked[name]) != _meaning(spelt):
            raise ParameterError(
                f"the question '{name}' has been asked with another meaning, and keeps its "
                "results; give this one a new name"
            )
    return checked


def _meaning(definition: Mapping[str, Any]) -> tuple[set[str], str | None]:
    return set(definition["keys"]), definition.get("among")
