"""A collection's settings and state in a terminal."""

from typing import Any

from tercet_cli.output import facts, table
from tercet_cli.views.words import rounds_in_words
from tercet_core.specs.spec import DEFAULT_GRACE_HOURS
from tercet_server.text import counted

_GRACE_FOR_RECORD = {"day": 168, "week": 336, "month": 744}


def grace_hint(period: str, setting: str) -> str:
    """`setting` is how the user would write it, with {} for the hours."""
    return (
        f"Hint: reports may be {DEFAULT_GRACE_HOURS} hours late. An app that uses record() "
        f"reports at its next start, so it needs {setting.format(_GRACE_FOR_RECORD[period])}."
    )


def spec_text(spec: dict[str, Any], privacy: dict[str, Any]) -> str:
    """What anyone can see."""
    guarantee = {
        "mechanism": spec["mechanism"],
        "epsilon": f"{spec['effective_epsilon']:g} (nominal {privacy['nominal_epsilon']:g})",
        "meaning": privacy["summary"],
    }
    keys = "any text (an open collection)" if spec["keys"] is None else f"{len(spec['keys']):,}"
    return facts(_settings(spec, keys) | guarantee)


def summary_text(summary: dict[str, Any], rounds: list[str]) -> str:
    """What an analyst can see."""
    keys = f"{summary['key_count']:,}"
    rows = _settings(summary, f"any text, of which {keys} are counted" if summary["open"] else keys)
    rows["epsilon"] = f"{summary['effective_epsilon']:g}"
    rows["reports"] = f"{summary['reports']:,}"
    if rounds:
        rows["reports"] += f" in {rounds_in_words(rounds)}"
    if counting := summary["counting"]:
        rows["counting"] = f"{100 * counting['done'] // max(counting['total'], 1)}% done"
        if waiting := counting["keys_waiting"]:
            rows["counting"] += f"; {counted(waiting, 'key')} still to count"
    revisions = [_revision_row(revision, summary["open"]) for revision in summary["revisions"]]
    header = ["revision", "mechanism", "max pairs", "keys", "asked their size", "reports"]
    return f"{facts(rows)}\n{table([header, *revisions], 2)}"


def _revision_row(revision: dict[str, Any], is_open: bool) -> list[str]:
    question = revision["size_question"]
    return [
        str(revision["revision"]),
        revision["mechanism"],
        str(revision["max_pairs"] or "-"),
        "any" if is_open else f"{revision['key_count']:,}",
        f"{question['share']:.0%}" if question else "-",
        f"{revision['reports']:,}",
    ]


def list_text(summaries: list[dict[str, Any]]) -> str:
    header = ["id", "mechanism", "period", "state", "epsilon", "keys", "reports"]
    rows = [
        [
            summary["id"],
            summary["mechanism"],
            summary["period"] or "-",
            _state(summary),
            f"{summary['effective_epsilon']:g}",
            f"{summary['key_count']:,}",
            f"{summary['reports']:,}",
        ]
        for summary in summaries
    ]
    return table([header, *rows], 4)


def _state(document: dict[str, Any]) -> str:
    return "closed" if document["closed"] else "live"


def _settings(document: dict[str, Any], keys: str) -> dict[str, str]:
    """Of a spec or a summary."""
    cap = str(document["max_pairs"] or "no cap")
    if not document["max_pairs"] and (asked := document.get("asked_max_pairs")):
        cap = f"{asked}, but not needed yet with so few keys"
    # A spec shows it only by its size question.
    is_auto = document.get("auto_cap", document["size_question"])
    has_weights = document.get("weights", True)
    rows = {
        "id": document["id"],
        "title": document.get("title"),
        "kind": document.get("kind"),
        "state": f"{_state(document)}, revision {document['revision']}",
        "keys": keys if has_weights else f"{keys}; keys only",
        "key noun": document.get("key_noun"),
        "weights": _weights(document) if has_weights else None,
        "max pairs": f"auto; at present {cap}" if is_auto else cap,
        "period": _period(document),
        "segments": _segments(document["segments"]) or "none",
        "questions": _questions(document.get("questions")),
        "retired": _segments(document.get("retired_segment_values", {})),
    }
    return {name: text for name, text in rows.items() if text}


def _weights(document: dict[str, Any]) -> str:
    text = "{:g} to {:g}".format(*document["weight_range"])
    if unit := document.get("unit"):
        text += f" {unit}"
    if edges := document.get("bands"):
        text += f", in {counted(len(edges) - 1, 'band')}"
    return text


def _period(document: dict[str, Any]) -> str:
    if document["period"] is None:
        return "none"
    text = f"{document['period']}, with {document['grace_hours']} hours of grace"
    if document["retention_days"] is not None:
        text += f"; reports are kept for {counted(document['retention_days'], 'day')}"
    return text


def _questions(questions: dict[str, Any] | None) -> str | None:
    if questions is None:
        return None
    names = ", ".join(question["name"] for question in questions["list"])
    return f"{names}; {questions['share']:.0%} of the devices answer one"


def _segments(segments: dict[str, list[str]]) -> str:
    return "; ".join(f"{label}: {', '.join(values)}" for label, values in segments.items())
