"""JSON into dataclasses, by their annotations. What a newer server adds is borne.

An unknown field is ignored, and a null is None wherever it stands.
"""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from types import NoneType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import httpx

from tercet_client._http import not_tercet, read_json

T = TypeVar("T")


def load(kind: type[T], response: httpx.Response, **renamed: str) -> T:
    """`renamed` gives the API's name for each field that has another."""
    try:
        document = read_json(response)
        document |= {name: document[served] for name, served in renamed.items()}
        loaded: T = _loader(kind)(document)  # type: ignore[arg-type]
    except (AttributeError, KeyError, TypeError):
        raise not_tercet(response) from None
    return loaded


@cache
def _loader(kind: Any) -> Callable[[Any], Any]:
    read = _reader(kind)
    return lambda found: None if found is None else read(found)


def _reader(kind: Any) -> Callable[[Any], Any]:
    if is_dataclass(kind) and isinstance(kind, type):
        parts = {name: _loader(hint) for name, hint in get_type_hints(kind).items()}
        return lambda found: kind(**{n: parts[n](v) for n, v in found.items() if n in parts})
    if get_origin(kind) is list:
        item = _loader(get_args(kind)[0])
        return lambda found: list(map(item, found))
    if NoneType in get_args(kind):
        return _loader(get_args(kind)[0])
    return lambda found: found
