"""What a repeated creation is recognised by. Each value was printed by the release beside it."""

import pytest

from tercet_server.api.definitions.resolving import resolve
from tercet_server.api.definitions.settings import NewCollection

PLAIN = {"keys": ["Up", "Amélie"], "epsilon": 2}
RR3 = {
    "keys": ["Up"],
    "weight_range": [0, 10],
    "mechanism": "rr3",
    "parameters": {"keep_absent": 0.6, "keep_present": 0.7, "keep_sign": 0.8},
}
ROUNDS = {"period": "week", "grace_hours": 5, "retention_days": 30, "requires_token": True}
OPEN = {"open": True, "mechanism": "collision", "parameters": {"cells": 40, "odds": 7}}
PRIVSET = {"weights": False, "mechanism": "privset", "parameters": {"tuples": 1, "odds": 7}}
SEGMENTS = {"segments": {"os": ["mac"]}}


def resolved(body):
    return resolve(NewCollection.model_validate({"id": "a"} | body))


@pytest.mark.parametrize(
    ("body", "fingerprint", "digest"),
    [
        pytest.param(
            {"keys": ["Up", "Amélie"], "epsilon": 2}, "3ba38141dfc9", "0af735a8", id="0.1"
        ),
        pytest.param(RR3 | ROUNDS, "3d479973a663", "d202c45c", id="0.1"),
        pytest.param(OPEN | SEGMENTS | {"max_pairs": 4}, "7465a48469cd", "45c2f0ee", id="0.2"),
        pytest.param(
            RR3 | SEGMENTS | {"bands": [0, 1, 10], "title": "é", "unit": "s"},
            "d9aff75ffd95",
            "112b78b3",
            id="0.3",
        ),
        pytest.param(
            PRIVSET | {"keys": ["Up"], "max_pairs": 1, "key_noun": "film"},
            "a9d75dfac43b",
            "61b7de58",
            id="0.3",
        ),
    ],
)
def test_a_request_keeps_its_released_fingerprint_and_digest(body, fingerprint, digest):
    found = resolved(body)
    assert (found.first_spec.fingerprint[:12], found.digest[:8]) == (fingerprint, digest)


def test_a_revision_keeps_the_fingerprint_that_0_3_gave_it():
    revised = resolved(RR3 | ROUNDS).first_spec.revised(add_segment_values={"os": ["web"]})
    assert revised.fingerprint == "2f92a118a9304fc033b18c5ea05d6d59"
