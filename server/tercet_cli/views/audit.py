"""An audit's verdicts, one for each revision."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tercet_cli.output import facts
from tercet_server.text import counted

if TYPE_CHECKING:
    from tercet_core.audit import Verdict

_WIDTH = 100


def audit_document(verdicts: list["Verdict"]) -> dict[str, Any]:
    """The first spec's figures, with the findings of all revisions."""
    documents = list(map(_document, verdicts))
    if len(documents) == 1:
        return documents[0]
    findings = [
        f"Revision {number}: {finding}"
        for number, verdict in enumerate(verdicts, 1)
        for finding in verdict.findings
    ]
    return documents[0] | {"broken": bool(findings), "findings": findings, "revisions": documents}


def _document(verdict: "Verdict") -> dict[str, Any]:
    claim, enumerated = verdict.claim, verdict.enumeration.epsilon
    measured = asdict(verdict.attack) | {"weak": verdict.weak}
    del measured["format_faults"]
    document: dict[str, Any] = {
        "mechanism": claim.mechanism.name,
        "keys": None if claim.mechanism.open else claim.mechanism.key_count,
        "max_pairs": claim.mechanism.max_pairs,
    }
    if claim.size_question:
        document["size_question"] = claim.size_question.to_json()
    if claim.questions:
        document["questions"] = claim.questions.to_json()
    if claim.bands:
        document["bands"] = list(claim.bands.edges)
    if not claim.mechanism.weights:
        document["weights"] = False
    return document | {
        "claimed_epsilon": claim.epsilon,
        "reveals_key": claim.answer_only,
        "enumeration": asdict(verdict.enumeration)
        | {"epsilon": enumerated if math.isfinite(enumerated) else None},
        "attack": measured,
        "broken": verdict.broken,
        "findings": verdict.findings,
    }


def verdict_text(verdict: "Verdict", number: int, count: int) -> str:
    claim, exact, attack = verdict.claim, verdict.enumeration, verdict.attack
    mechanism, question = claim.mechanism, claim.size_question
    keys = "any keys" if mechanism.open else counted(mechanism.key_count, "key")
    cap = f", max_pairs {mechanism.max_pairs:,}" if mechanism.max_pairs else ""
    keys += "" if mechanism.weights else " without weights"
    bands = f", {counted(claim.bands.count, 'band')}" if claim.bands else ""
    asked = f"; {question.share:.0%} answer the size question instead" if question else ""
    if questions := claim.questions:
        asked += (
            f"; {questions.share:.0%} answer one of {counted(len(questions.asked), 'question')}"
        )
    scope = ", for the answer only: the key is sent in the clear" if claim.answer_only else ""
    size = "exact" if exact.real_size else f"scaled down to {counted(exact.keys, 'key')}"
    # Rounded down, so that the printed figure is still a lower bound.
    bound = math.floor(attack.lower_bound * 10_000) / 10_000
    rows = {"revision": f"{number} of {count}"} if count > 1 else {}
    rows |= {
        "mechanism": f"{mechanism.name}, {keys}{cap}{bands}{asked}",
        "claimed": f"epsilon {claim.epsilon:.10g}{scope}",
        "enumerated": f"epsilon {exact.epsilon:.10g} "
        f"({size}: {exact.inputs:,} inputs, {exact.outputs:,} outputs)",
        "measured": f"epsilon at least {bound:.4f}, with {100 * attack.confidence:g}% confidence",
        "attack": f"{attack.inputs[0]} against {attack.inputs[1]}, by {attack.looks_at}: "
        f"{attack.hits[0]:,} against {attack.hits[1]:,} of {attack.samples:,} reports each",
    }
    if verdict.weak:
        rows["caution"] = (
            "The measured bound is weak: a sampler that leaks somewhat more than claimed would "
            "pass too. More --samples can raise it."
        )
    rows["verdict"] = " ".join(["BROKEN.", *verdict.findings]) if verdict.broken else "Not broken."
    text = facts(rows, _WIDTH)
    return f"{text}\n" if count > 1 else text


def overall_text(verdicts: list["Verdict"]) -> str:
    broken = [str(number) for number, verdict in enumerate(verdicts, 1) if verdict.broken]
    if broken:
        return f"BROKEN: revision {', '.join(broken)}.\n"
    return f"None of the {len(verdicts)} revisions is broken.\n"
