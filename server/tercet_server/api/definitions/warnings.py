"""What is done as asked, but may not be what the admin meant."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tercet_core.specs.questions import Definitions
from tercet_core.specs.terms import Terms
from tercet_core.wire.key_codes import canonical
from tercet_server.storage.collections.keys import KeyList
from tercet_server.storage.tokens import Token
from tercet_server.text import counted, spelt_out

_NAMED_AT_MOST = 5
# White space, controls, and what Unicode calls default ignorable, such as a zero-width space.
_UNSEEN = re.compile(
    r"[\s\x00-\x1f\x7f-\x9f\xad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f"
    r"\u202a-\u202e\u2060-\u206f\u3164\ufe00-\ufe0f\ufeff\uffa0\U000e0000-\U000e0fff]"
)
EXISTS_WITHOUT_CAP = "This collection exists already, with no cap. To set one, change max_pairs."
REUSED_ID = (
    "A collection with this id was deleted. Devices remember by id what they have answered, so "
    "those that answered it will not answer this one (with a period: not in the same round). "
    "To hear from all of them, choose a new id."
)


def on_look_alikes(listed: Sequence[str], added: Sequence[str]) -> Iterator[str]:
    if not added:
        return
    alike: dict[str, list[str]] = defaultdict(list)
    for key in (*listed, *added):
        alike[canonical(_UNSEEN.sub("", key).casefold())].append(key)
    new = set(added)
    groups = [keys for keys in alike.values() if len(keys) > 1 and keys[-1] in new]
    for first, *_, last in groups[:_NAMED_AT_MOST]:
        # Two spellings of one letter show only when every character is spelt out.
        shown = ascii if canonical(first) == canonical(last) else _quoted
        yield (
            f"The keys {shown(first)} and {shown(last)} differ only in case, spacing or characters "
            "that cannot be seen. They are counted apart, and a key is never removed."
        )
    if len(groups) > _NAMED_AT_MOST:
        yield f"The same holds for {counted(len(groups) - _NAMED_AT_MOST, 'more key')}."


def on_unused_cap(max_pairs: object, is_kept: bool, terms: Terms) -> Iterator[str]:
    if not isinstance(max_pairs, int) or terms.mechanism.max_pairs is not None:
        return
    if is_kept:
        yield (
            f"The cap of {max_pairs:,} is not needed yet: with {counted(terms.key_count, 'key')}, "
            "counting every pair is more accurate. It starts once added keys make it worthwhile."
        )
    else:
        yield f"{terms.mechanism.name} counts every pair, so max_pairs has no effect."


def published_keys(before: Terms, questions: Definitions) -> list[str]:
    """Those that these questions add to an open collection's spec, which had kept them private."""
    public = before.questions.keys if before.questions else []
    named = dict.fromkeys(key for one in questions.values() for key in one["keys"])
    return [key for key in named if key not in public] if before.open else []


def on_published_keys(before: Terms, questions: Definitions) -> Iterator[str]:
    if keys := published_keys(before, questions):
        yield (
            "Devices must know what a question names, so these keys of the open collection become "
            f"public for good: {', '.join(map(_quoted, keys))}."
        )


def on_change(
    before: Terms, listed: KeyList, changes: Mapping[str, Any], after: Terms
) -> list[str]:
    """`listed` are the keys before the change."""
    added = listed.unlisted(changes["add_keys"]) if changes.get("add_keys") else ()
    return [
        *on_look_alikes(listed.names, added),
        *on_unused_cap(changes.get("max_pairs"), True, after),
        *on_published_keys(before, changes.get("questions") or {}),
    ]


def on_earlier_tokens(tokens: Sequence[Token]) -> Iterator[str]:
    if tokens:
        named = ", ".join(f"{each.id} ({each.role} {_quoted(each.name)})" for each in tokens)
        yield (
            f"These tokens are limited to this id, and so they reach the new collection: {named}. "
            "To end that, run: tercet tokens revoke ID"
        )


def _quoted(text: str) -> str:
    return f'"{spelt_out(text)}"'
