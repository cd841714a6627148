"""What a device does must not depend on what it holds."""

import json
import random
from contextlib import suppress

import pytest

from tests.conformance.driver import SdkError
from tests.conformance.mock import RECEIPT, Answer, problem
from tests.conformance.specs import WEEKLY, make_spec

KEYS = [f"key-{number}" for number in range(120)]
SAME_CODE = ["8yn0iYCKYHlIj4-BwPqk", "GReLUrM4wMqfg9yzV3KQ"]
HELD = {"key-3": 9.5, "key-117": -4, "unlisted": 2, "x" * 300: 1} | dict.fromkeys(SAME_CODE, 1)
CHANNEL = {"keep_absent": 0.6, "keep_present": 0.6, "keep_sign": 0.6}
MECHANISMS = [
    {"mechanism": "kvue"},
    {"mechanism": "lpp_optimal", "bands": "linear"},
    {"mechanism": "pckv_ue", "max_pairs": 2},
    {"mechanism": "pckv_ue", "max_pairs": 2, "bands": "linear"},
    {"mechanism": "pckv_grr", "max_pairs": 2},
    {"mechanism": "exsub", "max_pairs": 1},
    {"mechanism": "privset", "max_pairs": 2, "weights": False, "weight_range": None},
    {"keys": None, "max_pairs": 30},
    {"keys": None, "max_pairs": 30, "bands": "linear"},
]


class Prober:
    """Varies the keys, the range, the mechanism and its answers, alike for every participant."""

    def __init__(self):
        self._random, self._specs = random.Random(7), 0

    def __call__(self, request):
        choice = self._random.choice
        if request.method == "POST":
            return choice([RECEIPT, RECEIPT, Answer(502), problem(409, "fingerprint-mismatch")])
        self._specs += 1
        options = {
            "keys": self._random.sample(KEYS, choice([2, 40, 120])),
            "weight_range": choice([[0, 1], [-5, 5], [9, 10], [-10, 10]]),
        }
        spec = make_spec(period="day", **options | MECHANISMS[self._specs % len(MECHANISMS)])
        # An answer to a question is short, and is told from a long report by design.
        if spec["encoding"] in ("tuple", "cell"):
            question = {"share": 0.5, "sizes": [0, 1, 100], "odds": 2}
            spec |= {"size_question": question, "requires": [*spec["requires"], "size_question"]}
            asked = [{"name": "first", "keys": (spec["keys"] or KEYS)[:2]}] * 16
            spec["questions"] = {"share": 0.5, "parameters": CHANNEL, "list": asked}
        return Answer(200, spec | {"id": request.collection, "fingerprint": "never-changes"})


@pytest.fixture
def traffic(device, mock, clock, tmp_path):
    """All that the network sees of a participant who holds these pairs, but their reports."""

    def watch(live, pairs):
        device.folder = tmp_path / f"holds-{len(pairs)}"
        clock.set("2030-01-09T12:00")
        live(pairs)
        seen = []
        for request in mock.take():
            batch = json.loads(request.body or "{}")
            filing = batch.get("round"), batch.get("segment")
            seen.append((request.method, request.path, len(request.body), *filing))
        return seen

    return watch


@pytest.mark.parametrize("way", ["submit", "record"])
@pytest.mark.slow
def test_a_probing_server_sees_the_same_requests(device, mock, clock, traffic, way):
    def live(pairs):
        mock.usual = Prober()
        for _ in range(2 * len(MECHANISMS)):
            app = device.launch(total_epsilon="Infinity")
            if way == "record":
                app.record("probe")
                app.record_many("probe", pairs)
            else:
                with suppress(SdkError):
                    app.submit("probe", pairs)
            app.flush()
            clock.wait(days=1)

    holding = traffic(live, HELD)
    assert holding == traffic(live, {})
    assert len({round for *_, round, _ in holding if round}) >= 2 * len(MECHANISMS) - 1


@pytest.mark.parametrize("check_in", [False, True])
def test_an_app_that_stays_open_reports_every_round(device, clock, traffic, check_in):
    def live(pairs):
        app = device.launch(check_in=check_in)
        app.record("usage")
        while clock.now.day < 29:
            app.record_many("usage", pairs)
            clock.wait(seconds=app.flush()["retry_in"])

    holding = traffic(live, {"Up": 1})
    assert holding == traffic(live, {})
    reported = [round for _, path, _, round, _ in holding if path.endswith("/reports")]
    assert reported == ["2030-W02", "2030-W03", "2030-W04"]


def test_a_key_alone_starts_no_round_and_changes_no_label(device, mock, clock, traffic):
    """As on a laptop that wakes in a new week, and is shut before the app's timer fires."""
    mock.serve("usage", segments={"version": ["1.0", "2.0"]}, **WEEKLY)

    def live(pairs):
        old = device.launch(segment={"version": "1.0"})
        old.record("usage")
        clock.wait(days=7)
        old.record_many("usage", pairs)
        clock.wait(days=7)
        device.launch(segment={"version": "2.0"}).record("usage")
        old.record_many("usage", pairs)
        for _ in range(3):
            retry_in = device.launch().flush().get("retry_in")
            clock.wait(days=7)
        assert retry_in is None

    holding = traffic(live, {"Up": 1})
    assert holding == traffic(live, {})
    assert [filing for _, _, _, *filing in holding if filing[0]] == [
        ["2030-W02", {"version": "1.0"}],
        ["2030-W04", {"version": "2.0"}],
    ]


def test_check_asks_the_same_whatever_is_recorded(device, traffic):
    def live(pairs):
        app = device.launch()
        app.record("usage")
        app.record_many("usage", pairs)
        app.check("usage")

    assert traffic(live, HELD) == traffic(live, {}) != []
