"""What changed: for a terminal, or as Markdown for chat and mail. The server has worded it."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from tercet_cli.output import paragraphs
from tercet_cli.views.words import heading, segment_in_words
from tercet_server.text import counted, terminal_safe

Document = dict[str, Any]
Quote = Callable[[str], str]

_MOST_NEW = 8
# Changes that were listed before are told in full only to fill so many lines.
_LEAST_LINES = 4
_NAMED_AT_MOST = 6
# What Slack takes in one block.
_MOST_CHARACTERS = 3000
_BORDERLINE = "A borderline change may be chance. A firm one hardly ever is."
# Words with single spaces or hyphens between them, which no dialect of Markdown acts on.
_PLAIN_NAME = re.compile(r"[^\W_]+(?:[ -][^\W_]+)*")
_PLAIN_WORD = re.compile(r"\(?(?:-?[\d.,]+%?|[^\W_]+(?:['-][^\W_]+)*)\)?[.,;:]?")
# Slack makes a mention of <!here> or @here even inside a code span, which any backtick ends.
_DISARMED = str.maketrans({"<": "\u2039", ">": "\u203a", "`": "\u02cb", "@": "@\u200b"})


def worded(document: Document) -> Document:
    """A server before 0.4.0 sends only the figures."""
    if "summary" in document:
        return document
    rows = []
    for row in document["changes"]:
        text = "{figure} changed by {low:+.2g} to {high:+.2g} since about {since}.".format(**row)
        rows.append(row | {"text": text, "marks": ["unrated"], "new": True, "firm": True})
    summary = f"{counted(len(rows), 'clear change')}."
    empty: Document = {"headlines": [], "question_changes": [], "wording": {"background": []}}
    return document | empty | {"changes": rows, "summary": summary}


def changes_text(document: Document, limit: int | None = None) -> str:
    context = paragraphs(heading(document), *document["notes"])
    closing = paragraphs(*_on_marks(document), document["sensitivity"])
    return "\n".join((findings_text(document, limit), closing, context))


def findings_text(document: Document, limit: int | None = None) -> str:
    rows = _rows(document)
    count = _told_in_full(rows) if limit is None else limit
    items = [f"* {_name(row, str)}: {row['text']} {_marks(row)}" for row in rows[:count]]
    return paragraphs(*_opening(document), *items, *_the_rest(rows[count:], str))


def changes_markdown(document: Document, collection: str, limit: int | None = None) -> str:
    """Without a `limit` it fits one message: first the notes give way, then the changes."""
    notes = document["notes"]
    if limit is not None:
        return _markdown(document, collection, limit, notes)
    background = document["wording"]["background"]
    notes = [note for note in notes if note not in background]
    count = _told_in_full(_rows(document))
    while len(text := _markdown(document, collection, count, notes)) > _MOST_CHARACTERS:
        if notes and count <= _LEAST_LINES:
            notes = notes[:-1]
        elif count:
            count -= 1
        else:
            return text[: _MOST_CHARACTERS - 1].rpartition("\n")[0] + "\n"
    return text


def _markdown(document: Document, collection: str, count: int, notes: Sequence[str]) -> str:
    """Slack has no headings, and its bold is one asterisk, which elsewhere is italic."""
    title = f"What changed in {_inert(document['title'] or collection)}"
    if document["segment"]:
        title += f", for {_inert(segment_in_words(document['segment']))}"
    rows = _rows(document)
    items = [
        f"- *{_name(row, _inert)}*: {_inert_words(row['text'])} {_marks(row)}"
        for row in rows[:count]
    ]
    source = heading(document | {"segment": [], "title": None})
    remarks = *_on_marks(document), document["sensitivity"], *notes, source
    blocks = (
        f"*{title}*",
        *map(_inert_words, _opening(document)),
        "\n".join(items),
        *_the_rest(rows[count:], _inert),
        *map(_inert_words, remarks),
    )
    return "\n\n".join(filter(None, blocks)) + "\n"


def _opening(document: Document) -> list[str]:
    return [*document["headlines"], document["summary"]]


def _rows(document: Document) -> list[Document]:
    """What is new first. Somebody asked the questions, so they come before the keys."""
    rows = [*document["question_changes"], *document["changes"]]
    return sorted(rows, key=lambda row: not row["new"])


def _told_in_full(rows: Sequence[Document]) -> int:
    new = sum(row["new"] for row in rows)
    return min(max(new, _LEAST_LINES), _MOST_NEW)


def _name(row: Document, quote: Quote) -> str:
    return f"Question {quote(row['key'])}" if "question" in row else quote(row["key"])


def _marks(row: Document) -> str:
    """The heading says once that the figures are provisional."""
    return f"({', '.join(mark for mark in row['marks'] if mark != 'provisional')})"


def _on_marks(document: Document) -> list[str]:
    return [] if all(row["firm"] for row in _rows(document)) else [_BORDERLINE]


def _the_rest(rows: Sequence[Document], quote: Quote) -> list[str]:
    sentences = []
    for label, is_new in (("Also new", True), ("Listed before", False)):
        alike = [row for row in rows if row["new"] == is_new]
        named = [_in_brief(row, quote) for row in alike[:_NAMED_AT_MOST]]
        if more := len(alike) - len(named):
            named.append(f"and {more:,} more, which --limit shows")
        if named:
            sentences.append(f"{label}: {', '.join(named)}.")
    return sentences


def _in_brief(row: Document, quote: Quote) -> str:
    amounts = "" if row["figure"] == "frequency" else " amounts"
    direction = "up" if row["low"] + row["high"] > 0 else "down"
    doubts = [mark for mark in row["marks"] if mark in ("borderline", "may be over")]
    brief = (
        f"{_name(row, quote)}{amounts} {'back to usual' if row.get('back_to_usual') else direction}"
    )
    return f"{brief} ({', '.join(doubts)})" if doubts else brief


def _inert(name: str) -> str:
    """Users' text. Inside a code span nothing is markup or a link."""
    name = terminal_safe(name)
    return name if _PLAIN_NAME.fullmatch(name) else f"`{name.translate(_DISARMED)}`"


def _inert_words(sentence: str) -> str:
    """The server's text, with users' words in it. Slack would show a backslash as it is."""
    words = terminal_safe(sentence).split()
    return " ".join(word if _PLAIN_WORD.fullmatch(word) else _inert(word) for word in words)
