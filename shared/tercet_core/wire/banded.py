"""Reports on pairs under a spec with bands. A device that knows nothing of bands names none."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tercet_core.arrays import Bools, Bytes, Codes, Ints
from tercet_core.wire.encodings import Encoding
from tercet_core.wire.tally import Tally

NO_BAND = -1


def read_group(report: Mapping[str, Any], band_count: int) -> int:
    """0 for a report without a band, and else 1 + its band."""
    if "band" not in report:
        return 0
    band = report["band"]
    if type(band) is not int or not 0 <= band < band_count:
        raise ValueError(f"band must be a whole number from 0 to {band_count - 1}")
    return 1 + band


@dataclass(frozen=True)
class BandedEncoding(Encoding):
    """One byte, which is 0 without a band and else 1 + the band, then the mechanism's payload."""

    pairs: Encoding
    band_count: int

    name = "banded"
    fields = ("band",)

    @property
    def width(self) -> int:
        return 1 + self.pairs.width

    @property
    def shapes(self) -> tuple[tuple[str, ...], ...]:
        return (self.pairs.fields, (*self.pairs.fields, *self.fields))

    @staticmethod
    def join(bands: Ints, of_pairs: Bytes) -> Bytes:
        return np.column_stack(((1 + bands).astype(np.uint8), of_pairs))

    @staticmethod
    def split(payloads: Bytes) -> tuple[Ints, Bytes]:
        """The inverse of `join`."""
        return payloads[:, 0].astype(np.int64) - 1, np.ascontiguousarray(payloads[:, 1:])

    def write(self, payloads: Bytes) -> list[dict[str, Any]]:
        bands, of_pairs = self.split(payloads)
        reports = self.pairs.write(of_pairs)
        for report, band in zip(reports, bands.tolist(), strict=True):
            if band != NO_BAND:
                report["band"] = band
        return reports

    def read(self, report: Mapping[str, Any]) -> bytes:
        return read_group(report, self.band_count).to_bytes() + self.pairs.read(report)

    def faults(self, payloads: Bytes) -> Iterator[tuple[Bools, str]]:
        _, of_pairs = self.split(payloads)
        return self.pairs.faults(of_pairs)

    def tally(self, payloads: Bytes, codes: Codes | None = None) -> Tally:
        bands, of_pairs = self.split(payloads)
        return self.pairs.tally_groups(of_pairs, 1 + bands, 1 + self.band_count, codes)
