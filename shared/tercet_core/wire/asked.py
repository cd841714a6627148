"""Reports under a spec that asks something: each holds either pairs or an answer."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tercet_core.arrays import Bools, Bytes, Codes, Ints
from tercet_core.wire.banded import read_group
from tercet_core.wire.codes import VALUES
from tercet_core.wire.encodings import Encoding
from tercet_core.wire.tally import Tally

_TAG_BYTES = 2


@dataclass(frozen=True)
class AskedEncoding(Encoding):
    """A little-endian uint16, then the payload of the others, so all rows have one width.

    For an answer the number is 1 + that of the answer, and the rest of the row is zeros.
    Otherwise it is 0.
    """

    others: Encoding

    @abstractmethod
    def _write_answer(self, answer: int) -> dict[str, Any]: ...

    @abstractmethod
    def _read_answer(self, report: Mapping[str, Any]) -> int: ...

    @property
    def width(self) -> int:
        return _TAG_BYTES + self.others.width

    @property
    def shapes(self) -> tuple[tuple[str, ...], ...]:
        return (*self.others.shapes, self.fields)

    @staticmethod
    def join(asked: Bools, answers: Ints, of_others: Bytes) -> Bytes:
        """There is one of `answers` for each participant who was asked."""
        payloads = np.zeros((asked.size, _TAG_BYTES + of_others.shape[1]), dtype=np.uint8)
        payloads[asked, :_TAG_BYTES] = (1 + answers).astype("<u2")[:, None].view(np.uint8)
        payloads[~asked, _TAG_BYTES:] = of_others
        return payloads

    @staticmethod
    def split(payloads: Bytes) -> tuple[Bools, Ints, Bytes]:
        """The inverse of `join`."""
        tags = payloads[:, 0] + 256 * payloads[:, 1].astype(np.int64)
        asked = tags > 0
        return asked, tags[asked] - 1, np.ascontiguousarray(payloads[~asked, _TAG_BYTES:])

    def write(self, payloads: Bytes) -> list[dict[str, Any]]:
        asked, answers, of_others = self.split(payloads)
        answered = map(self._write_answer, answers.tolist())
        others = iter(self.others.write(of_others))
        return [next(answered if is_answer else others) for is_answer in asked.tolist()]

    def read(self, report: Mapping[str, Any]) -> bytes:
        if self.fields[0] not in report:
            return bytes(_TAG_BYTES) + self.others.read(report)
        return (1 + self._read_answer(report)).to_bytes(self.width, "little")

    def faults(self, payloads: Bytes) -> Iterator[tuple[Bools, str]]:
        asked, _, of_others = self.split(payloads)
        for broken, reason in self.others.faults(of_others):
            rows = np.zeros_like(asked)
            rows[~asked] = broken
            yield rows, reason


@dataclass(frozen=True)
class SizedEncoding(AskedEncoding):
    """An answer's number is 2·(the size's place among the distinct sizes) + (1 if "more")."""

    sizes: tuple[int, ...]

    name = "sized"
    fields = ("size", "more")

    def tally(self, payloads: Bytes, codes: Codes | None = None) -> Tally:
        _, answers, of_others = self.split(payloads)
        return self.others.tally(of_others, codes).with_answers(answers, len(self.sizes))

    def _write_answer(self, answer: int) -> dict[str, Any]:
        return {"size": self.sizes[answer >> 1], "more": bool(answer & 1)}

    def _read_answer(self, report: Mapping[str, Any]) -> int:
        size, more = report["size"], report["more"]
        if type(size) is not int or size not in self._places:
            raise ValueError("size must be one of the size question's sizes")
        if type(more) is not bool:
            raise ValueError("more must be true or false")
        return 2 * self._places[size] + more

    @cached_property
    def _places(self) -> dict[int, int]:
        return {size: place for place, size in enumerate(self.sizes)}


@dataclass(frozen=True)
class QuestionEncoding(AskedEncoding):
    """An answer's number is its place in `Tally.question_counts`."""

    question_count: int
    band_count: int

    name = "question"
    fields = ("question", "value")

    @staticmethod
    def shape_of(question_count: int, band_count: int) -> tuple[int, int, int]:
        """By question, by group (no band, then each band) and by state."""
        return question_count, 1 + band_count, len(VALUES)

    @property
    def shapes(self) -> tuple[tuple[str, ...], ...]:
        with_band = [(*self.fields, "band")] if self.band_count else []
        return (*super().shapes, *with_band)

    def tally(self, payloads: Bytes, codes: Codes | None = None) -> Tally:
        _, answers, of_others = self.split(payloads)
        return self.others.tally(of_others, codes).with_questions(answers, self.question_count)

    def _write_answer(self, answer: int) -> dict[str, Any]:
        place, state = divmod(answer, len(VALUES))
        question, group = divmod(place, 1 + self.band_count)
        band = {"band": group - 1} if group else {}
        return {"question": question, "value": int(VALUES[state])} | band

    def _read_answer(self, report: Mapping[str, Any]) -> int:
        question, value = report["question"], report["value"]
        if type(question) is not int or not 0 <= question < self.question_count:
            raise ValueError(f"question must be a whole number from 0 to {self.question_count - 1}")
        if type(value) is not int or not -1 <= value <= 1:
            raise ValueError("value must be -1, 0 or 1")
        place = question * (1 + self.band_count) + read_group(report, self.band_count)
        return place * len(VALUES) + value % len(VALUES)
