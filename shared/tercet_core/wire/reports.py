"""Reports as JSON objects: a payload's fields beside a random id."""

from binascii import unhexlify
from collections.abc import KeysView, Sequence
from typing import Any

from tercet_core import checks
from tercet_core.arrays import Bytes
from tercet_core.errors import ReportError
from tercet_core.wire.encodings import Encoding

ID_BYTES = 16


def write_reports(encoding: Encoding, payloads: Bytes, ids: bytes) -> list[dict[str, Any]]:
    """`ids` holds `ID_BYTES` random bytes for each payload."""
    digits, step = ids.hex(), 2 * ID_BYTES
    return [
        {"id": digits[index * step : (index + 1) * step], **fields}
        for index, fields in enumerate(encoding.write(payloads))
    ]


def read_reports(encoding: Encoding, reports: Sequence[object]) -> tuple[list[bytes], list[bytes]]:
    """The ids and payloads of untrusted reports. A ReportError names the first bad one."""
    shapes = [dict.fromkeys(("id", *fields)).keys() for fields in encoding.shapes]
    ids: list[bytes] = []
    payloads: list[bytes] = []
    errors: list[ReportError] = []
    try:
        for report in reports:
            if not isinstance(report, dict):
                raise ValueError("a report must be an object")
            if report.keys() not in shapes:
                raise ValueError(_describe_fields(report, shapes))
            ids.append(_read_id(report["id"]))
            payloads.append(encoding.read(report))
    except ValueError as error:
        errors.append(ReportError(len(payloads), str(error)))
    for broken, reason in encoding.faults(encoding.rows(b"".join(payloads))):
        if broken.any():
            errors.append(ReportError(int(broken.argmax()), reason))
    if errors:
        raise min(errors, key=lambda error: error.index)
    return ids, payloads


def _describe_fields(report: dict[str, object], shapes: Sequence[KeysView[str]]) -> str:
    nearest = max(shapes, key=lambda shape: sum(name in report for name in shape))
    return checks.describe_fields(report, nearest)


def _read_id(digits: Any) -> bytes:
    try:
        if len(digits) == 2 * ID_BYTES:
            return unhexlify(digits)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"id must be {2 * ID_BYTES} hex digits")
