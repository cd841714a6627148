"""The payload decoders and the tally, against a plain reading of the wire format."""

import base64
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tercet_core import SeededRandom
from tercet_core.errors import ReportError
from tercet_core.wire.asked import SizedEncoding
from tercet_core.wire.banded import BandedEncoding
from tercet_core.wire.cells import CellEncoding
from tercet_core.wire.encodings import TupleEncoding, TuplesEncoding, VectorEncoding
from tercet_core.wire.reports import read_reports
from tercet_core.wire.tally import Tally
from tests.core.cases import decode, every_listed_case, make_spec, repeated
from tests.core.strategies import AWKWARD, json_values, quick

ID = "0123456789abcdef" * 2
TUPLE, SIGNED = TupleEncoding(3, 3), TupleEncoding(3, 5, allows_zero=False)
VECTOR, COUNTED, TUPLES = VectorEncoding(3, 5), VectorEncoding(3, 5, 2), TuplesEncoding(3, 5, 2)
CELL, SIZED = CellEncoding(0, 0, 78), SizedEncoding(3, 5, TUPLES, (0, 4, 9))
BANDED = BandedEncoding(3, 5, TUPLES, 2)


def vector(*raw):
    return {"id": ID, "vector": base64.b64encode(bytes(raw)).decode()}


def tuples(*words):
    return {"id": ID, "tuples": base64.b64encode(struct.pack(f"<{len(words)}I", *words)).decode()}


GOOD = {
    TUPLE: {"id": ID, "key": 2, "value": 0},
    SIGNED: {"id": ID, "key": 4, "value": -1},
    VECTOR: vector(0b10_00_01_00, 1),
    COUNTED: vector(0b00_10_00_00, 1),
    TUPLES: tuples(1, 8),
    CELL: {"id": ID, "seed": "0123456789abcdef", "cell": 57},
    SIZED: {"id": ID, "size": 4, "more": True},
    BANDED: tuples(1, 8) | {"band": 1},
}
every_encoding = pytest.mark.parametrize(
    "encoding",
    GOOD,
    ids=["tuple", "signed", "vector", "counted", "tuples", "cell", "sized", "banded"],
)


def accepted(encoding, report):
    try:
        _, [payload] = read_reports(encoding, [report])
    except ReportError:
        return False
    assert [{"id": report["id"], **encoding.write(encoding.rows(payload))[0]}] == [report]
    return True


@pytest.mark.parametrize(
    ("encoding", "stored"),
    [
        (TUPLE, "08000000"),
        (SIGNED, "12000000"),
        (VECTOR, "8401"),
        (TUPLES, "0100000008000000"),
        (CELL, "efcdab896745230139000000"),
        (BANDED, "020100000008000000"),
        (SIZED, "04000000000000000000"),
    ],
)
def test_the_stored_form_is_fixed(encoding, stored):
    assert read_reports(encoding, [GOOD[encoding]]) == (
        [bytes.fromhex(ID)],
        [bytes.fromhex(stored)],
    )


def test_the_tally_layout_is_fixed():
    tally = VECTOR.tally(VECTOR.rows(bytes([0b10_10_01_01, 1])))
    assert tally.cells.tolist() == [1, 4, 2, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1]


def test_the_layout_with_size_answers_is_fixed():
    _, payloads = read_reports(SIZED, [GOOD[SIZED], GOOD[TUPLES], GOOD[SIZED] | {"more": False}])
    tally = SIZED.tally(SIZED.rows(b"".join(payloads)))
    assert tally.cells.tolist() == [3, 0, 0, 1, *(0, 0, 1, 1, 0, 0), *(0, 0, 1, 0, 0, 0, 0, 0, 0)]
    assert (tally.reports, tally.pair_reports, tally.key_count) == (3, 1, 3)


def test_the_layout_with_bands_is_fixed():
    encoding = SizedEncoding(3, 5, BANDED, (4,))
    _, payloads = read_reports(encoding, [GOOD[BANDED], tuples(0, 2), GOOD[SIZED]])
    tally = encoding.tally(encoding.rows(b"".join(payloads)))
    assert tally.head.tolist() == [3, 4, 0, 1, *(0, 1), *(0, 0, 0, 0), *(1, 0, 0, 1)]
    assert tally.by_key.tolist() == [[0, 1, 0, 0, 0, 0, 0, 0, 1], [0, 1] + [0] * 7, [0] * 9]


def test_a_band_must_exist_and_belongs_only_with_pairs():
    for band in range(-2, 4):
        assert accepted(BANDED, GOOD[BANDED] | {"band": band}) == (band in (0, 1))
    assert accepted(BANDED, GOOD[TUPLES])
    assert not accepted(TUPLES, GOOD[BANDED])
    assert not accepted(SizedEncoding(3, 5, BANDED, (4,)), GOOD[SIZED] | {"band": 0})


def test_keys_only_takes_no_minus():
    listed, dense = TuplesEncoding(3, 5, 2, False), VectorEncoding(3, 5, 2, False)
    assert [accepted(listed, tuples(word, 8)) for word in (0, 1)] == [True, False]
    assert [accepted(dense, vector(code, 1)) for code in (1, 2)] == [True, False]


def test_only_a_listed_size_or_an_existing_cell_is_accepted():
    for number in range(-1, 80):
        assert accepted(SIZED, GOOD[SIZED] | {"size": number}) == (number in (0, 4, 9))
        assert accepted(CELL, GOOD[CELL] | {"cell": number}) == (0 <= number < 78)
    assert not accepted(TUPLES, GOOD[SIZED])
    assert not accepted(SIZED, GOOD[SIZED] | GOOD[TUPLES])


@pytest.mark.parametrize("count", [0, 1, 254, 255, 600])
@every_listed_case
def test_the_tally_counts_what_the_reports_show(case, count):
    spec = make_spec(case, keys=6)
    encoding, keys = spec.mechanism.encoding, len(spec.keys)
    reports = spec.perturb(repeated(spec, [{"k5": 1, "k0": 0}], count), SeededRandom(1))
    ids, payloads = read_reports(encoding, reports)
    assert len(set(ids)) == count
    counts, per_report = np.zeros((keys, 3), int), np.zeros((count, 3), int)
    for row, report in enumerate(reports):
        for position, value in decode(report):
            if position < keys:
                counts[position, value] += 1
                per_report[row, value] += 1
    rows = encoding.rows(b"".join(payloads))
    expected = Tally.of(counts, per_report[:, 1], per_report[:, 2])
    assert encoding.tally(rows) == expected == encoding.tally(rows[9:]) + encoding.tally(rows[:9])


def test_a_column_of_signs_does_not_overflow_a_byte():
    assert VECTOR.tally(VECTOR.rows(b"\x01\x00" * 70_000)).counts[0, 1] == 70_000


@quick(100)
@given(st.lists(st.sampled_from([0, 0, 0, 0, 1, 2, 3]), min_size=8, max_size=8), st.booleans())
def test_a_vector_is_accepted_exactly_when_possible(codes, clear_padding):
    codes = codes[:5] + [0] * 3 if clear_padding else codes
    report = vector(*sum(code << 2 * j for j, code in enumerate(codes)).to_bytes(2, "little"))
    possible = 3 not in codes and not any(codes[5:])
    assert accepted(VECTOR, report) == possible
    assert accepted(COUNTED, report) == (possible and codes.count(0) == 6)


@quick(100)
@given(st.lists(st.integers(0, 11) | st.sampled_from([2**31, 2**32 - 1]), min_size=1, max_size=3))
def test_tuples_are_accepted_exactly_when_possible(words):
    possible = len(words) == 2 and words[0] // 2 < words[1] // 2 < 5
    assert accepted(TUPLES, tuples(*words)) == possible


def test_a_tuple_is_accepted_exactly_when_possible():
    for key, value in ((key, value) for key in range(-1, 7) for value in range(-3, 4)):
        report = {"id": ID, "key": key, "value": value}
        assert accepted(TUPLE, report) == (0 <= key < 3 and abs(value) <= 1)
        assert accepted(SIGNED, report) == (0 <= key < 5 and abs(value) == 1)


@every_encoding
def test_awkward_values_are_refused_in_every_field(encoding):
    for value in AWKWARD:
        assert not accepted(encoding, value)
        for field in GOOD[encoding]:
            if type(value) is not type(GOOD[encoding][field]) or isinstance(value, str):
                assert not accepted(encoding, GOOD[encoding] | {field: value})


@every_encoding
@quick(30)
@given(data=st.data())
def test_the_first_bad_report_is_named(encoding, data):
    good = GOOD[encoding]
    # Some rules are checked one report at a time and some in bulk, so both kinds are mixed.
    broken = [None, {}, good | {"weight": 7}, good | {"id": "x"}, vector(3, 0), tuples(8, 1)]
    broken += [vector(0, 4), tuples(0, 10)]
    batch = data.draw(st.lists(st.just(good) | st.sampled_from(broken), max_size=6))
    batch.append(data.draw(st.sampled_from(broken) | json_values))
    with pytest.raises(ReportError) as caught:
        read_reports(encoding, batch)
    assert caught.value.index == [report is good for report in batch].index(False)


@pytest.mark.parametrize("text", ["hAE", "hAE=\n", " hAE=", "hA E=", "-_8=", "hAEA", "hA=="])
def test_only_padded_standard_base64_of_the_right_length_is_read(text):
    assert GOOD[VECTOR]["vector"] == "hAE="
    assert not accepted(VECTOR, {"id": ID, "vector": text})


@every_encoding
def test_a_refusal_repeats_nothing_that_was_sent(encoding):
    good = GOOD[encoding]
    for report in [good | {"Secret 99": 1}, *(good | {field: "Secret 99"} for field in good)]:
        with pytest.raises(ReportError) as caught:
            read_reports(encoding, [report])
        assert "99" not in str(caught.value)
