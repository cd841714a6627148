"""What the server says of a collection in words: its privacy notice, and what retention costs."""

import pytest

from tests.support.reports import problem, tuple_reports
from tests.support.server import ON_SQLITE

pytestmark = ON_SQLITE
WEEKLY = {"period": "week", "grace_hours": 336}
NOTED = {
    "which features you use.": {"weights": False},
    "which features you use, and the minutes for each.": {"unit": "minutes"},
    "which feature you have chosen.": {"weights": False, "max_pairs": 1},
    "whether “Dark mode” applies to you.": {"weights": False, "keys": ["Dark mode"]},
    "one number, “Start-up”, in ms.": {"keys": ["Start-up"], "unit": "ms"},
    "The feature that you name is sent as it is.": {"mechanism": "three_answer"},
}


@pytest.mark.parametrize(("said", "settings"), NOTED.items())
def test_the_notice_speaks_of_what_is_asked(api, said, settings):
    privacy = api.get(api.create(key_noun="feature", **settings), "privacy")
    text = " ".join(privacy["notice"])
    assert said in text
    assert ("with no time limit" in text, "year" in text) == (True, False)
    assert privacy["per_year"] is None


def test_the_notice_follows_the_settings_and_keeps_a_teams_words_from_devices(api):
    spec = api.create(epsilon=4, key_noun="diagnosis", retention_days=3, **WEEKLY)
    change = {"add_segment_values": {"platform": ["ios"]}}
    api.http.patch(f"/v1/collections/{spec['id']}", json=change).raise_for_status()
    privacy = api.get(spec, "privacy")
    assert privacy["per_year"] == {"reports": 52, "epsilon": 208}
    text = " ".join(privacy["notice"])
    for said in (
        "diagnosis",
        "ε = 208",
        "steady habits",
        "for 14 days",
        "Your platform",
        "opt out",
        "check-in",
        "(counted up to 13)",
        "together with a report",
    ):
        assert said in text

    tokens = ["unknown", api.token("ingest")["token"], api.token("analyst", ["other"])["token"]]
    for headers in ({}, *({"Authorization": f"Bearer {token}"} for token in tokens)):
        public = api.anonymous.get(f"/v1/collections/{spec['id']}/privacy", headers=headers)
        assert "which items you use" in public.json()["notice"][0]


def test_a_shorter_retention_is_counted_before_anything_goes(api):
    spec = api.create(period="day", grace_hours=96)
    for name, count in {"2030-01-27": 5, "2030-01-29": 20, "2030-01-31": 100}.items():
        api.post(spec, tuple_reports(count), round=name).raise_for_status()
    assert api.get(spec, "retention") == {"days": None, "reports_to_delete": 0}
    for days, grace, expected in ((0, 96, (4, 0)), (3, 0, (3, 5)), (0, 24, (1, 25))):
        found = api.get(spec, "retention", retention_days=days, grace_hours=grace)
        assert (found["days"], found["reports_to_delete"]) == expected
    assert api.get(spec, "summary")["revision"] == 1
    refused = api.http.get(f"/v1/collections/{spec['id']}/retention?retention_days=-1")
    assert "retention_days" in problem(refused, 422, "invalid-request")


def test_an_answer_to_the_size_question_is_not_blamed_on_an_old_sdk(api):
    spec = api.create(keys=[f"k{n}" for n in range(25)], bands="linear", max_pairs="auto")
    current = api.get(spec, "current")
    answer = {"id": "0" * 32, "size": current["size_question"]["sizes"][0], "more": True}
    api.post(current, [answer]).raise_for_status()
    assert "older SDK" not in " ".join(api.get(spec, "estimates")["notes"])
