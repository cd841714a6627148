"""What is promised about a mechanism, read without trusting that it is true."""

from dataclasses import dataclass, replace

from tercet_core import checks
from tercet_core.errors import ParameterError
from tercet_core.mechanisms import Mechanism
from tercet_core.specs.bands import Bands
from tercet_core.specs.fields import as_devices_read, checked_range, stated_mechanism
from tercet_core.specs.questions import Questions
from tercet_core.specs.sampler import Sampler
from tercet_core.specs.sizes import SizeQuestion


@dataclass(frozen=True)
class Claim:
    mechanism: Mechanism
    epsilon: float
    contradictions: tuple[str, ...] = ()
    """What the collection's documents state that cannot be true of this mechanism."""
    size_question: SizeQuestion | None = None
    bands: Bands | None = None
    questions: Questions | None = None

    def __post_init__(self) -> None:
        checks.number("the claimed epsilon", self.epsilon, 0, 1e300)

    @classmethod
    def of_spec(cls, spec: object) -> "Claim":
        """Unlike `Spec.from_json`, this takes a spec whose stated ε is wrong."""
        malformed = ParameterError("a spec must be an object with keys and parameters")
        if not isinstance(spec, dict):
            raise malformed
        spec = as_devices_read(spec)
        kind = stated_mechanism(spec)
        keys = [] if kind.open else spec.get("keys")
        if not isinstance(keys, list):
            raise malformed
        mechanism = kind(len(keys), spec.get("max_pairs"), spec.get("parameters", {}))
        question = SizeQuestion.from_json(spec.get("size_question"))
        bands = None
        if (edges := spec.get("bands")) is not None:
            bands = Bands.from_json(edges, checked_range(spec.get("weight_range")))
        questions = None
        if (asked := spec.get("questions")) is not None:
            positions = {key: at for at, key in enumerate(keys) if isinstance(key, str)}
            questions = Questions.from_json(asked, checked_range(spec.get("weight_range")), kind)
            questions = questions and questions.located(None if kind.open else positions)
        return cls(mechanism, checks.stated_epsilon(spec), (), question, bands, questions)

    @property
    def sampler(self) -> Sampler:
        return Sampler(self.mechanism, self.size_question, self.bands, self.questions)

    def with_privacy_document(self, privacy: object) -> "Claim":
        """Both documents must be true, so the smaller ε is the one to test."""
        if not isinstance(privacy, dict):
            raise ParameterError("a privacy document must be an object")
        actual = {
            "mechanism": self.mechanism.name,
            "parameters": self.mechanism.parameters,
            "max_pairs": self.mechanism.max_pairs,
            "reveals_key": self.answer_only,
        }
        found = tuple(
            f"The privacy document's {field} does not match the spec."
            for field, value in actual.items()
            if privacy.get(field) != value
        )
        epsilon = min(self.epsilon, checks.stated_epsilon(privacy))
        return replace(self, epsilon=epsilon, contradictions=self.contradictions + found)

    @property
    def answer_only(self) -> bool:
        """Whether ε compares only inputs that name the same key."""
        return self.mechanism.reveals_key
