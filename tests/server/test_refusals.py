"""A collection's summary says how many reports it turned away lately, and why."""

from datetime import timedelta

from tests.support.reports import tuple_reports
from tests.support.server import wait_until


def refused(api, spec):
    return {row["reason"]: row["reports"] for row in api.get(spec, "summary")["refused"]}


def test_refusals_are_counted_by_collection_shared_and_forgotten(new_database, serve, monkeypatch):
    url = new_database()
    monkeypatch.setattr("tercet_server.services.SAVE_SECONDS", 0.05)
    api, replica = serve(url, cors_origins="https://app.example"), serve(url)
    spec, other = api.create(period="day"), api.create()
    for server in (api, replica):
        server.post(spec, tuple_reports(3), round="2030-01-01")
    api.post(spec, tuple_reports(2, key=99), round="2030-01-31")
    api.post(spec, tuple_reports(5), {"Origin": "https://other.example"}, round="2030-01-31")
    api.post(spec, tuple_reports(7), round="2030-01-31").raise_for_status()

    expected = {"round-closed": 6, "invalid-report": 2, "forbidden": 1}
    for server in (api, replica):
        wait_until(lambda server=server: refused(server, spec) == expected)
    assert api.get(spec, "summary")["refused"][0] == {
        "reason": "round-closed",
        "title": "The round is over",
        "reports": 6,
        "last_day": "2030-01-31",
    }
    assert refused(api, other) == {}
    api.clock.now += timedelta(days=6)
    assert refused(api, spec) == expected
    api.clock.now += timedelta(days=1)
    assert refused(api, spec) == {}
