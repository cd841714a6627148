"""The shapes of request bodies and query strings. Unknown fields are refused."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import PydanticCustomError

from tercet_core import limits
from tercet_core.planner import MAX_PARTICIPANTS
from tercet_server.limits import MAX_BATCH_REPORTS
from tercet_server.storage.tokens import Role

CollectionId = Annotated[str, Field(pattern=f"^{limits.ID_PATTERN}$")]
Epsilon = Annotated[float, Field(ge=limits.MIN_EPSILON, le=limits.MAX_EPSILON)]
MaxPairs = Annotated[int, Field(ge=1, le=limits.MAX_PAIRS)]
Offset = Annotated[int, Field(ge=0, le=10**9)]
Key = Annotated[str, Field(min_length=1, max_length=limits.MAX_KEY_LENGTH)]
Keys = Annotated[list[Key], Field(max_length=limits.MAX_KEYS, fail_fast=True)]
Segments = dict[str, Annotated[list[str], Field(fail_fast=True)]]
Participants = Annotated[int, Field(ge=1, le=MAX_PARTICIPANTS)]


def _one_of(expected: str) -> WrapValidator:
    """Pydantic would complain about each alternative by itself."""

    def validate(value: object, check: ValidatorFunctionWrapHandler) -> object:
        try:
            return check(value)
        except ValidationError:
            raise PydanticCustomError("one_of", "must be {what}", {"what": expected}) from None

    return WrapValidator(validate)


Cap = Annotated[
    MaxPairs | Literal["auto"] | None,
    _one_of(f'a whole number from 1 to {limits.MAX_PAIRS:,}, "auto" or null'),
]
Edges = Annotated[list[float], Field(max_length=limits.MAX_BANDS + 1, fail_fast=True)]
Spacing = Annotated[
    Literal["log", "linear"] | Edges | None,
    _one_of(f'"log", "linear" or a list of up to {limits.MAX_BANDS + 1} edges'),
]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class NewToken(Body):
    role: Role
    name: str = Field("", max_length=100, pattern=r"^[^\x00-\x1f]*$")
    collections: list[CollectionId] | None = Field(None, min_length=1, max_length=1000)


def _hex(digits: int) -> dict[str, Any]:
    return {"type": "string", "pattern": f"^[0-9a-fA-F]{{{digits}}}$"}


def _report(**fields: dict[str, Any]) -> dict[str, Any]:
    required = {"id": _hex(32), **fields}
    # An answer to the size question has no band.
    optional = {} if "size" in fields else {"band": _WHOLE}
    return {
        "type": "object",
        "properties": required | optional,
        "required": list(required),
        "additionalProperties": False,
    }


_WHOLE = {"type": "integer", "minimum": 0}
_BASE64 = {"type": "string", "contentEncoding": "base64"}
# Batches are checked by the core, which knows each collection's own bounds.
BATCH_SCHEMA = {
    "type": "object",
    "properties": {
        "fingerprint": {"type": "string"},
        "round": {"type": ["string", "null"], "description": "For a collection with a period"},
        "segment": {
            "type": ["object", "null"],
            "additionalProperties": {"type": ["string", "null"]},
            "description": "A value for each label; a missing or undeclared one counts as `other`",
        },
        "reports": {
            "type": "array",
            "maxItems": MAX_BATCH_REPORTS,
            "items": {
                "oneOf": [
                    _report(key=_WHOLE, value={"enum": [-1, 0, 1]}),
                    _report(vector=_BASE64),
                    _report(tuples=_BASE64),
                    _report(seed=_hex(16), cell=_WHOLE),
                    _report(question=_WHOLE, value={"enum": [-1, 0, 1]}),
                    _report(size=_WHOLE, more={"type": "boolean"}),
                ]
            },
        },
    },
    "required": ["fingerprint", "reports"],
    "additionalProperties": False,
}


class StrictQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class ListQuery(StrictQuery):
    limit: int = Field(100, ge=1, le=1000)
    offset: Offset = 0


class KeysQuery(StrictQuery):
    search: str = Field("", description="Only keys that contain this, in any case")
    limit: Offset | None = None
    offset: Offset = 0


class PrivacyQuery(StrictQuery):
    revision: str = Field("1", description="A revision's number, or `current`")
