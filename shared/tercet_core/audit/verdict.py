"""Weighs a claim against the enumeration and the attack."""

from dataclasses import dataclass

from tercet_core.audit.attack import Attack, attack
from tercet_core.audit.claim import Claim
from tercet_core.audit.enumeration import Enumeration, enumerate_epsilon
from tercet_core.sampling.randomness import RandomSource

DEFAULT_CONFIDENCE = 0.999
# The same margin for float error that a client allows a spec.
_TOLERANCE = 1e-9
_WEAK_BELOW = 0.8


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    enumeration: Enumeration
    attack: Attack

    @property
    def findings(self) -> list[str]:
        """Each way in which the claim is broken."""
        found, claimed = list(self.claim.contradictions), self.claim.epsilon
        if self.enumeration.epsilon > claimed + _TOLERANCE:
            found.append(
                f"The parameters spend epsilon {self.enumeration.epsilon:.10g}, "
                f"more than the claimed {claimed:.10g}."
            )
        if self.attack.lower_bound > claimed:
            found.append(
                f"The sampler's reports leak more than the claimed epsilon {claimed:.10g}, "
                f"with {100 * self.attack.confidence:g}% confidence."
            )
        faults = self.attack.format_faults
        return found + [f"The sampler breaks the wire format: {rule}." for rule in faults]

    @property
    def broken(self) -> bool:
        return bool(self.findings)

    @property
    def weak(self) -> bool:
        """Whether the attack fell so far short that it says little about the sampler."""
        reachable = min(self.claim.epsilon, self.enumeration.epsilon)
        return self.attack.lower_bound < _WEAK_BELOW * reachable


def audit(
    claim: Claim,
    *,
    confidence: float = DEFAULT_CONFIDENCE,
    samples: int | None = None,
    random: RandomSource | None = None,
) -> Verdict:
    """A true claim is called broken with a chance of at most 1 − `confidence`."""
    measured = attack(claim.sampler, confidence, samples, random)
    exact = enumerate_epsilon(claim.mechanism, claim.size_question, claim.bands, claim.questions)
    return Verdict(claim, exact, measured)
