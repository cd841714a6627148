"""Active users, retention, and who never reported."""

from playwright.sync_api import expect

from tests.dashboard.data import DATES, WEEKLY, send, weeks_ago
from tests.support.reports import tuple_reports
from tests.support.server import wait_until

# Weeks ago, age, away, devices. Nobody came two weeks ago.
CHECK_INS = [
    (4, 0, None, 40),
    (3, 1, 1, 10),
    (3, 0, None, 20),
    (1, 3, 2, 4),
    (1, 2, 2, 1),
    (1, 0, None, 25),
    (0, 1, 1, 3),
]


def test_users_are_counted_and_results_say_how_many_were_heard_from(visit, server):
    spec = server.create(epsilon=8, segments={"platform": ["ios"]}, **WEEKLY)
    page = visit.open(spec, "/users")
    expect(visit.heading("No check-ins lately")).to_be_visible()
    headers = {"Authorization": f"Bearer {server.admin_token}"}
    for ago, age, away, devices in CHECK_INS:
        for _ in range(devices):
            server.check_in(spec, weeks_ago(ago), age, away, headers).raise_for_status()
    send(server, spec, [{"a": 1}] * 12, round=weeks_ago(1))
    server.http.patch(f"/v1/collections/{spec['id']}", json={"grace_hours": 24}).raise_for_status()

    visit.button("Refresh").click()
    summary = visit.card("Summary")
    expect(summary.locator("dt + dd")).to_have_text(["30", "25", "85", "3"])
    for said in (DATES[1], "5 back after a break", "devices", "cleared", "can look new"):
        expect(summary).to_contain_text(said)
    assert [point["y"] for point in visit.chart("Active and new users")] == [40, 30, 0, 30]
    # The week in progress would look like a fall.
    expect(visit.card("Retention").locator("tbody tr")).to_have_text(
        ["31 Dec 20294025%0%10%", "7 Jan 2030200%5%"]
    )
    assert b"retained_1" in visit.download("Download CSV")[1]
    page.get_by_label("platform").select_option("ios")
    expect(visit.heading("No users in this segment")).to_be_visible()

    visit.go(f"collections/{spec['id']}")
    expect(visit.fact("Heard from")).to_have_text("40%")
    expect(summary.get_by_text("Only 40% of the users in the week of 21 Jan")).to_be_visible()


def test_settings_say_why_reports_were_turned_away(visit, server):
    spec = server.create(**WEEKLY)
    assert server.post(spec, tuple_reports(7), round=weeks_ago(20)).status_code == 409
    [refused] = wait_until(lambda: server.get(spec, "summary")["refused"])
    visit.open(spec, "/settings")
    expect(visit.card("Reports turned away").locator("tbody tr")).to_have_text(
        [f"{refused['title']}731 Jan 2030"]
    )
