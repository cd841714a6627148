"""Every setting of a collection, declared once. docs/architecture.md says how to add one."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model
from pydantic_core import PydanticCustomError

from tercet_core import ParameterError, limits
from tercet_core.mechanisms import AUTO, KEYS_ONLY, MECHANISMS
from tercet_core.specs.questions import DEFAULT_SHARE, MOST_SHARE, check_definition
from tercet_core.specs.rounds import Period
from tercet_server.api import requests
from tercet_server.api.requests import Epsilon, Keys, Segments


@dataclass(frozen=True)
class Rule:
    home: Literal["first spec", "revision", "column"] = "first spec"
    """Devices see a spec and its revisions, and never a column of `collections`."""
    fixed: str = ""
    """Why PATCH cannot set it, if it cannot."""
    plain: bool = True
    """Whether it is stored as given. Otherwise `writing` and `differences` have code for it."""
    under: str = ""
    """Another setting, without which this one means nothing."""


_CHOSEN = "It is chosen at creation"
_PROMISED = "Devices were promised that this stays as it is"
READ_BY_IT = "The stored reports can be read only with the old one"
_IN_STEPS = Rule(fixed="It changes by what is added or retired", plain=False)
_NOISE = Rule(fixed=_PROMISED, plain=False)
_PRIVATE = Rule("column")
# Any text that a database can hold.
_Words = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]
_GraceHours = Annotated[int, Field(ge=0, le=limits.MAX_GRACE_HOURS)]
_RetentionDays = Annotated[int, Field(ge=0, le=limits.MAX_RETENTION_DAYS)]


class NewQuestion(requests.Body):
    """It holds for whoever holds any of `keys`, if the question named in `among` holds too."""

    keys: list[requests.Key] = Field(min_length=1, max_length=limits.MAX_QUESTION_KEYS)
    among: str | None = None


def _in_the_cores_words(questions: object) -> object:
    """Pydantic's complaint would not say which question is at fault."""
    try:
        for name, definition in questions.items() if isinstance(questions, dict) else ():
            check_definition(name, definition)
    except ParameterError as error:
        raise PydanticCustomError("question", "{cause}", {"cause": str(error)}) from None
    return questions


_Questions = Annotated[dict[str, NewQuestion], BeforeValidator(_in_the_cores_words)]


class NewCollection(requests.Body):
    """Give one of: `epsilon`; `epsilon_key` with `epsilon_weight`; `parameters`."""

    id: Annotated[requests.CollectionId, Rule(fixed=_CHOSEN)]
    title: Annotated[_Words | None, _PRIVATE] = None
    key_noun: Annotated[_Words | None, _PRIVATE] = Field(None, description="Such as `feature`")
    unit: Annotated[_Words | None, _PRIVATE] = Field(None, description="Such as `minutes`")
    open: Annotated[bool, Rule(fixed=READ_BY_IT)] = False
    keys: Annotated[Keys | None, _IN_STEPS] = Field(
        None, description="Optional, and not public, if `open`"
    )
    weights: Annotated[bool, Rule(fixed=READ_BY_IT)] = Field(True, description="False: keys only")
    weight_range: Annotated[list[float], Rule(fixed=READ_BY_IT, under="weights")] = Field(
        [-1, 1], min_length=2, max_length=2, fail_fast=True
    )
    bands: Annotated[requests.Spacing, Rule(plain=False)] = None
    smallest_amount: Annotated[float | None, Rule(fixed=_CHOSEN, plain=False)] = Field(
        None, description="With log bands from 0: the smallest amount worth telling apart"
    )
    mechanism: Annotated[str, Rule(fixed=_CHOSEN, plain=False)] = Field(
        AUTO, json_schema_extra={"enum": [AUTO, *(MECHANISMS | KEYS_ONLY)]}
    )
    epsilon: Annotated[Epsilon | None, _NOISE] = None
    epsilon_key: Annotated[Epsilon | None, _NOISE] = None
    epsilon_weight: Annotated[Epsilon | None, _NOISE] = None
    parameters: Annotated[dict[str, int | float] | None, _NOISE] = Field(None, max_length=8)
    max_pairs: Annotated[requests.Cap, Rule(plain=False)] = None
    expected_participants: Annotated[requests.Participants | None, Rule("column", plain=False)] = (
        Field(None, description="In each round")
    )
    period: Annotated[Period | None, Rule(fixed=_PROMISED)] = None
    grace_hours: Annotated[_GraceHours | None, Rule(under="period")] = None
    retention_days: Annotated[_RetentionDays | None, Rule(under="period")] = None
    requires_token: Annotated[bool, Rule(fixed=_CHOSEN)] = False
    segments: Annotated[Segments | None, _IN_STEPS] = None
    questions: Annotated[_Questions | None, Rule("revision", plain=False)] = Field(
        None, description="All that are asked; `{}` ends them"
    )
    question_share: Annotated[float, Rule("column", plain=False)] = Field(
        DEFAULT_SHARE, gt=0, le=MOST_SHARE, description="Of the devices, which answer a question"
    )


FIELDS = NewCollection.model_fields
RULES = {
    name: next(rule for rule in field.metadata if isinstance(rule, Rule))
    for name, field in FIELDS.items()
}
PRIVATE = [name for name, rule in RULES.items() if rule.home == "column"]
_SETTABLE: dict[str, Any] = {
    name: (field.annotation, field) for name, field in FIELDS.items() if not RULES[name].fixed
}
CollectionChanges = create_model(
    "CollectionChanges",
    __base__=requests.Body,
    __doc__="What is left out stays as it is. Keys and values that are there are passed over.",
    add_keys=(Keys, []),
    add_segment_values=(Segments, {}),
    retire_segment_values=(Segments, {}),
    **_SETTABLE,
)
