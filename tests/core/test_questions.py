"""Questions: what they mean, how they travel, and what they and the keys estimate."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tercet_core import ParameterError, SeededRandom, Spec
from tercet_core.errors import ReportError
from tercet_core.estimation import estimate_parts
from tercet_core.estimation.pooling import pool_keys
from tercet_core.estimation.questions import estimate_conversion, question_parts
from tercet_core.specs.sizes import SizeQuestion
from tercet_core.specs.terms import Part, Terms
from tercet_core.wire.key_codes import key_codes
from tercet_core.wire.reports import read_reports
from tests.core.crowds import covered

KEYS = ["Search", "Voice", "Buy", "Café"]
# The second comes first, since a user need not mind the order.
FUNNEL = {"bought": {"keys": ["Buy"], "among": "searched"}, "searched": {"keys": KEYS[:2]}}
KINDS = {
    "listed": {"keys": KEYS, "weight_range": [0, 10]},
    "banded": {"keys": KEYS, "weight_range": [0, 10], "bands": [0, 1, 4, 10]},
    "capped": {"keys": KEYS, "weight_range": [0, 10], "mechanism": "exsub", "max_pairs": 1},
    "keys only": {"keys": KEYS, "weights": False},
    "open": {"open": True, "weight_range": [0, 10], "max_pairs": 3, "bands": "linear"},
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def asking(kind="listed", questions=FUNNEL, epsilon=4):
    first = Spec.create("a", epsilon=epsilon, **KINDS[kind])
    sizes = SizeQuestion.within(epsilon, 0.2, [1, 2])
    return first.revised(questions=questions, size_question=sizes)


def shoppers(spec, count):
    """Of ten people, six search, and two of those buy. So does one who did not search."""
    ten = [{"Search": 2, "Voice": 3, "Buy": 1}] * 2 + [{"Voice": 8}] * 4 + [{"Buy": 1}] + [{}] * 3
    return spec.population(ten * (count // 10))


@pytest.mark.parametrize("kind", ["listed", "open"])
def test_a_question_holds_for_any_of_its_keys_and_weighs_their_sum(kind):
    spec = asking(kind)
    people = [{"Search": 2, "Voice": 3}, {"Buy": 4}, {}, {"Search": 9, "Voice": 9, "Buy": 0}]
    holding = spec.sampler.questions.as_pairs(spec.population(people))
    assert holding.sizes.tolist() == [1, 0, 0, 2]
    assert holding.positions.tolist() == [0, 0, 1]
    assert holding.weights.tolist() == pytest.approx([0, 1, -1])


@every_kind
def test_a_device_that_ignores_questions_reads_the_same_epsilon_and_counts(kind):
    spec = asking(kind)
    document = json.loads(json.dumps(spec.current_json()))
    assert document["questions"]["list"] == [
        {"name": "searched", "keys": ["Search", "Voice"], "among": None},
        {"name": "bought", "keys": ["Buy"], "among": 0},
    ]
    assert Spec.from_json(document).current_json() == document
    assert Terms.from_summary(spec.summary()).summary() == spec.summary()
    older = Spec.from_json(document | {"questions": None})
    assert (older.epsilon, "questions" in document["requires"]) == (spec.epsilon, False)
    ids, _ = read_reports(spec.encoding, older.perturb(shoppers(older, 50), SeededRandom(1)))
    assert len(ids) == 50


@every_kind
def test_reports_come_back_as_they_were_sent_and_are_tallied_as_simulated(kind):
    spec = asking(kind)
    people, codes = shoppers(spec, 300), key_codes(KEYS)
    reports = spec.perturb(people, SeededRandom(1))
    answers = [report for report in reports if "question" in report]
    fields = {"id", "question", "value"} | ({"band"} if spec.bands else set())
    assert {frozenset(answer) for answer in answers} == {frozenset(fields)}
    payloads = spec.encoding.rows(b"".join(read_reports(spec.encoding, reports)[1]))
    written = spec.encoding.write(payloads)
    assert [{"id": one["id"]} | own for one, own in zip(reports, written, strict=True)] == reports
    tally = spec.encoding.tally(payloads, codes)
    assert tally == spec.simulate(people, SeededRandom(1), codes)
    assert tally.cells.size == spec.empty_tally(len(KEYS)).cells.size
    assert (tally.reports, tally.question_counts.sum()) == (300, len(answers))


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("listed", {"question": 2, "value": 1}, "from 0 to 1"),
        ("listed", {"question": True, "value": 1}, "from 0 to 1"),
        ("listed", {"question": 0, "value": 2}, "-1, 0 or 1"),
        ("listed", {"question": 0, "value": 1, "band": 0}, "unknown field 'band'"),
        ("banded", {"question": 0, "value": 1, "band": 3}, "from 0 to 2"),
    ],
)
def test_an_answer_that_no_device_could_give_is_refused(kind, fields, cause):
    with pytest.raises(ReportError, match=cause):
        read_reports(asking(kind).encoding, [{"id": "0" * 32} | fields])


def entry(**fields):
    return {"list": [{"name": "a", "keys": ["Buy"], "among": None} | fields]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"parameters": {"keep_absent": 0.999, "keep_present": 0.999, "keep_sign": 0.5}},
            "states epsilon 4, but",
        ),
        ({"parameters": None}, "parameters"),
        ({"share": 1.5}, "share"),
        ({"list": []}, "at least 1"),
        ({"list": entry()["list"] * 17}, "up to 16"),
        (entry(keys=["Sell"]), "only keys of the collection"),
        (entry(keys="Buy"), "list of 1 to 64"),
        (entry(among=0), "earlier"),
        (entry(among=[]), "earlier"),
    ],
)
def test_a_device_refuses_unsound_questions(change, cause):
    document = asking().current_json()
    with pytest.raises(ParameterError, match=cause):
        Spec.from_json(document | {"questions": document["questions"] | change})


@pytest.mark.parametrize(
    ("questions", "cause"),
    [
        ({"a": {"keys": ["Buy"], "among": "a"}}, "'a' must be among another"),
        ({"a": {"keys": ["Buy"], "among": "b"}}, "'a' must be among another"),
        ({"a": {"key": ["Buy"]}}, "unknown field 'key'; the question 'a' takes"),
        ({"a\n": {"keys": ["Buy"]}}, "printable"),
        ({"a": {"keys": ["Sell"]}}, "only keys of the collection"),
    ],
)
def test_a_mistaken_question_is_explained(questions, cause):
    with pytest.raises(ParameterError, match=cause):
        asking(questions=questions)


def test_questions_outlast_other_revisions_and_never_raise_epsilon():
    spec = asking().revised(add_keys=["Sell"], mechanism="lpp", size_question=None)
    assert spec.questions.definitions == FUNNEL
    assert spec.epsilon == replace(spec, questions=None).epsilon < 4
    assert spec.revised(questions={}).current_json()["questions"] is None


@pytest.mark.parametrize("kind", ["banded", "capped", "keys only"])
def test_intervals_cover_questions_conversions_and_keys(kind):
    """One revision asks nothing, so the questions speak of the other two, and the keys of all."""
    spec, random, runs = asking(kind), SeededRandom(2), 200
    revisions = [spec, spec.revised(question_share=0.8), spec.revised(questions={})]
    people, view = shoppers(spec, 1000), spec.of_one_question
    hits, shares = [], []
    for _ in range(runs):
        parts = [Part(terms, terms.simulate(people, random)) for terms in revisions]
        searched, bought = (list(question_parts(parts, name)) for name in ("searched", "bought"))
        found = estimate_parts(view, searched, ranked=False)
        conversion = estimate_conversion(pool_keys(view, searched, 1), pool_keys(view, bought, 1))
        keys = estimate_parts(spec, parts, ranked=False)
        checks = [covered(found.degree, 1200), covered(conversion, 1 / 3)]
        checks.append(covered(keys.degree, 1800)[1:2])
        if spec.weights:
            checks.append(covered(found.mean, 7))
        if spec.bands:
            # Among the edges, 5 lies at 2 + 1/6 and 8 at 2 + 4/6. Their average is that of 7.
            checks.append(covered(found.typical, 7))
        hits.append(np.concatenate(checks))
        shares.append(found.frequency.estimate[0])
    # Four standard errors of a share of 95% in so many runs.
    assert np.mean(hits, axis=0).min() >= 0.95 - 4 * np.sqrt(0.95 * 0.05 / runs)
    assert abs(np.mean(shares) - 0.6) < 4 * np.std(shares) / np.sqrt(runs)
    # An interval that is merely wide would cover too.
    assert found.frequency.stderr[0] == pytest.approx(np.std(shares), rel=0.2)
