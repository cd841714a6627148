"""What `submit` and `record` post: noise as the spec says, over the pairs that were given."""

from collections import Counter

import pytest

from tercet_core import Spec
from tests.conformance.expect import Like, is_likely
from tests.conformance.specs import DAILY, TRUTHFUL, make_spec, payload_of, shown

DAYS = 40
KEYS_ONLY = {"weights": False}
NOISY = [
    ("submit", {"mechanism": "kvue"}),
    ("record", {"mechanism": "kvue"}),
    ("record", {"mechanism": "lpp"}),
    ("submit", {"mechanism": "pckv_ue", "max_pairs": 1}),
    ("record", {"mechanism": "exsub", "max_pairs": 1}),
    ("submit", {"mechanism": "privset", "max_pairs": 1, **KEYS_ONLY}),
    ("record", {"keys": None, "max_pairs": 1}),
]


@pytest.fixture
def post_daily(device, mock, clock):
    """The payloads of a participant who holds these pairs on so many days."""

    def post(way, pairs, days):
        app = device.launch(max_epsilon=20, total_epsilon="Infinity")
        for _ in range(days):
            if way == "submit":
                app.submit("daily", pairs)
            else:
                app.record("daily")
                app.record_many("daily", pairs)
            clock.wait(days=1)
        app.flush()
        batches = mock.take_batches()
        assert len({batch["reports"][0]["id"] for batch in batches}) == days
        return [payload_of(batch) for batch in batches]

    return post


@pytest.mark.parametrize(("way", "options"), NOISY, ids=str)
@pytest.mark.slow
def test_reports_are_as_noisy_as_the_spec_says(mock, post_daily, way, options):
    """At this ε at most 57% show the truth, so 40 that all do are beyond chance."""
    spec = mock.serve("daily", **{"keys": ["Up"], "epsilon": 0.25} | DAILY | options)
    rates = Spec.from_json(spec).mechanism.rates
    signs = Counter(shown(spec, payload, "Up") for payload in post_daily(way, {"Up": 10}, DAYS))
    assert is_likely(signs[1], DAYS, rates.true_sign)
    assert is_likely(signs[-1], DAYS, rates.opposite_sign)


@pytest.mark.parametrize("way", ["submit", "record"])
@pytest.mark.parametrize(
    ("pairs", "sign"), [({"Up": 10}, 1), ({"Up": -3}, -1), ({"Jaws": 10}, 0)], ids=str
)
def test_reports_are_about_the_pairs_given(mock, post_daily, way, pairs, sign):
    spec = mock.serve("daily", **TRUTHFUL | DAILY)
    assert [shown(spec, payload, "Up") for payload in post_daily(way, pairs, 3)] == [sign] * 3


@pytest.mark.parametrize("way", ["submit", "record"])
@pytest.mark.slow
def test_a_banded_report_says_on_which_side_of_its_band_the_weight_lies(mock, post_daily, way):
    """With 31 reports, a band is missing by chance once in 1e9."""
    spec = mock.serve("daily", bands=[0, 1, 10], **TRUTHFUL | DAILY)
    payloads = post_daily(way, {"Up": 1}, 31)
    assert {(p["band"], shown(spec, p, "Up")) for p in payloads} == {(0, 1), (1, -1)}


@pytest.mark.parametrize(
    ("way", "pairs"), [("submit", ["Up", "Up"]), ("submit", {"Up": -7}), ("record", {"Up": 0})]
)
def test_keys_only_ignores_weights(mock, post_daily, way, pairs):
    spec = mock.serve("daily", mechanism="privset", max_pairs=1, **TRUTHFUL | DAILY | KEYS_ONLY)
    assert [shown(spec, payload, "Up") for payload in post_daily(way, pairs, 3)] == [1] * 3


@pytest.mark.parametrize("way", ["submit", "record"])
@pytest.mark.parametrize("keys", [["Up", "Heat"], None], ids=["listed", "open"])
def test_a_question_is_answered_in_place_of_the_pairs(device, mock, post_daily, way, keys):
    options = TRUTHFUL | DAILY | {"keys": keys, "max_pairs": None if keys else 1}
    asked = [{"name": "either", "keys": ["Up", "Heat"], "among": None}]
    questions = {"share": 1, "parameters": make_spec(**TRUTHFUL)["parameters"], "list": asked}
    mock.serve("daily", changes={"questions": questions}, **options)
    assert post_daily(way, {"Up": 5, "Heat": 5}, 2) == [{"question": 0, "value": 1}] * 2
    assert device.launch().ledger()["lifetime_spent"] == pytest.approx(40)


def test_a_list_of_keys_has_the_weight_one(device, mock):
    mock.serve("tight", weight_range=(2, 3))
    mock.serve("keys", mechanism="privset", max_pairs=1, **KEYS_ONLY)
    app = device.launch()
    assert app.submit("films", ["Up", "Jaws"]) == Like(left_out=["Jaws"], clamped=[])
    assert app.submit("tight", ["Up"]) == Like(clamped=["Up"])
    assert app.submit("keys", {"Up": 99}) == Like(status="sent", clamped=[])
