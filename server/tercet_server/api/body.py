"""Reading a JSON body. Routes do this themselves, so that a token is checked first.

Parsed, a tiny value such as `{}` takes many times its bytes in memory and time. So a body's values
are counted from its punctuation, and one with more than any valid request has is never parsed.
"""

import re
from difflib import get_close_matches
from typing import Any, TypeVar

import orjson
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from tercet_core.limits import MAX_KEYS
from tercet_server.api.responses import invalid_field
from tercet_server.limits import MAX_BATCH_REPORTS
from tercet_server.problems import Reason, Refusal

Model = TypeVar("Model", bound=BaseModel)
# A report is an object of four fields at most, which makes five values. The rest is for the batch.
_BATCH_VALUES = 6 * MAX_BATCH_REPORTS
# The largest of the other bodies are a list of keys and a few small fields.
_MODEL_VALUES = MAX_KEYS + 10_000
_MODEL_FIELDS_AND_LISTS = 1000
# The closing quote is optional, or an unclosed string would be searched again from each quote.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_COMPRESSIONS = re.compile(r"\b(gzip|deflate|br|zstd|compress)\b", re.IGNORECASE)
_GZIP_START = b"\x1f\x8b"
_OBJECT_START = re.compile(rb"\s*\{")
_FIELD_BEFORE_NUMBER = re.compile(r'"([a-z_]{1,32})"\s*:[-\s\[\d.,]*$')
_NOT_FINITE = re.compile(r"-?(NaN|Infinity|[\d.]+[eE]\+?\d{3})")


async def read_body(request: Request, limit: int, body: bytearray | None = None) -> bytearray:
    """The body, whatever its Content-Type, refused as soon as it passes `limit`.

    It is read into `body` for a caller that wants to know how much came before a refusal.
    """
    declared = request.headers.get("content-length", "").lstrip("0")[:20]
    size = int(declared) if declared.isdecimal() else 0
    if body is None:
        body = bytearray()
    more = True
    while more and max(size, len(body)) <= limit:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise Refusal(Reason.BODY_TIMEOUT, "the client left before its body had arrived")
        body += message.get("body", b"")
        more = message.get("more_body", False)
    if max(size, len(body)) > limit:
        raise Refusal(Reason.BODY_TOO_LARGE, f"the body may be {limit:,} bytes at most")
    if _is_compressed(body, request.headers.get("content-encoding", "")):
        raise Refusal(Reason.COMPRESSED_BODY, "send the JSON as it is, without compression")
    return body


def _is_compressed(body: bytearray, encoding: str) -> bool:
    """A gateway may unpack a body and leave the header as it was."""
    if _COMPRESSIONS.search(encoding):
        return not _OBJECT_START.match(body)
    return body.startswith(_GZIP_START)


def check_batch_size(body: bytearray) -> None:
    """The strings of a batch hold next to no punctuation, so all of it is counted."""
    if len(body) > _BATCH_VALUES and _count(body, b",[{") > _BATCH_VALUES:
        _check_start(body)
        detail = f"a batch may hold {MAX_BATCH_REPORTS:,} reports at most, and nothing else"
        raise Refusal(Reason.BATCH_TOO_LARGE, detail)


def _check_model_size(body: bytearray) -> None:
    def excess(text: bytes | bytearray) -> str | None:
        if _count(text, b":[{") > _MODEL_FIELDS_AND_LISTS:
            return "the body has far more fields or lists than this route takes"
        if text.count(b",") > _MODEL_VALUES:
            return f"the body has too many values; a list of keys may have {MAX_KEYS:,} at most"
        return None

    # Keys may hold any punctuation, so before a refusal it is counted again without the strings.
    if excess(body) and (detail := excess(_STRING.sub(b"", body, _MODEL_VALUES))):
        _check_start(body)
        raise Refusal(Reason.INVALID_REQUEST, detail)


def _count(text: bytes | bytearray, marks: bytes) -> int:
    return sum(map(text.count, marks))


def _check_start(body: bytearray) -> None:
    """A body that is not JSON at all, such as a CSV file, should be told that."""
    start = body[:4096].decode(errors="ignore")
    try:
        orjson.loads(start)
    except orjson.JSONDecodeError as error:
        # An error at the very end comes from the cut.
        if error.pos < len(start) - 16:
            raise Refusal(Reason.MALFORMED_JSON, _describe(error)) from None


def parse_object(body: bytearray) -> dict[str, Any]:
    try:
        document = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise Refusal(Reason.MALFORMED_JSON, _describe(error)) from None
    if not isinstance(document, dict):
        raise Refusal(Reason.INVALID_REQUEST, "the body must be a JSON object")
    return document


def _describe(error: orjson.JSONDecodeError) -> str:
    """Name the field where a number is at fault: NaN and Infinity are easy to send by mistake."""
    detail = f"the body is not valid JSON: {error.msg} at character {error.pos}"
    field = _FIELD_BEFORE_NUMBER.search(error.doc[max(0, error.pos - 80) : error.pos])
    if field and _NOT_FINITE.match(error.doc, error.pos):
        detail += f"; {field[1]} must be finite, as JSON has no NaN or Infinity"
    return detail


async def read_model(request: Request, model: type[Model], limit: int) -> Model:
    return await run_in_threadpool(_parse_model, await read_body(request, limit), model)


def _parse_model(body: bytearray, model: type[Model]) -> Model:
    _check_model_size(body)
    try:
        return model.model_validate(parse_object(body))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        refusal = invalid_field(first, first["loc"])
        if first["type"] == "extra_forbidden" and (likely := _likely_field(model, first["loc"])):
            refusal = Refusal(refusal.reason, f"{refusal}; did you mean {likely}?")
        raise refusal from None


def _likely_field(model: type[BaseModel], location: tuple[int | str, ...]) -> str | None:
    likely = get_close_matches(str(location[0])[:100].lower(), model.model_fields)
    return likely[0] if likely and len(location) == 1 else None


def documented(schema: dict[str, Any]) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its own body."""
    schema = _inlined(schema, schema.get("$defs", {}))
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _inlined(part: Any, definitions: dict[str, Any]) -> Any:
    """Inside the OpenAPI document, a reference to a schema's own `$defs` would lead nowhere."""
    if isinstance(part, list):
        return [_inlined(each, definitions) for each in part]
    if not isinstance(part, dict):
        return part
    if "$ref" in part:
        return _inlined(definitions[part["$ref"].removeprefix("#/$defs/")], definitions)
    return {name: _inlined(each, definitions) for name, each in part.items() if name != "$defs"}
