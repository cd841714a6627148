"""Every kind of collection, with few reports and many, says only what is known, in its words."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.data import WEEKLY, send, weeks_ago
from tests.dashboard.visit import numbers

KEYS = [f"k{number}" for number in range(25)]
MINUTES = {"weight_range": [0, 600], "unit": "minutes"}
FUNNEL = {"first": {"keys": ["k0"]}, "both": {"keys": ["k1"], "among": "first"}}
KINDS = {
    "use": {"keys": KEYS, "weights": False, "max_pairs": "auto"},
    "amount": {"keys": KEYS, "bands": "log", "max_pairs": "auto", "questions": FUNNEL, **MINUTES},
    "amount, open": {"keys": KEYS, "open": True, "max_pairs": 2, **MINUTES},
    "choice": {"keys": KEYS[:4], "weights": False, "max_pairs": 1},
    "yes-no": {"keys": KEYS[:1], "weights": False},
    "number": {"keys": KEYS[:1], "bands": "log", **MINUTES},
    "survey": {"keys": KEYS[:4], "mechanism": "three_answer", **MINUTES},
}
# By how many weeks ago. This week is still filling.
REPORTS = {4: 1, 3: 30, 2: 3000, 0: 30}
JARGON = re.compile(
    r"holders?\b|\bpairs?\b|person-round|weight|for luck|older SDK|\d-W\d|NaN|null|undefined|∞",
    re.I,
)


def people(kind, count, seed):
    """Nearly everyone has the first key, so that noise often passes the limits."""
    random = np.random.default_rng(seed)
    settings = KINDS[kind]
    for minutes in np.minimum(random.lognormal(np.log(30), 1.4, count), 600).tolist():
        keys = ["k0"] if random.random() < 0.99 else settings["keys"][-1:]
        if kind.startswith(("use", "amount")) and random.random() < 0.3:
            keys.append("k1")
        if kind == "survey":
            minutes = 600
        yield dict.fromkeys(keys, minutes) if "unit" in settings else keys


def filled(server, kind):
    spec = server.create(**KINDS[kind], **WEEKLY, segments={"platform": ["ios", "web"]})
    for ago, count in REPORTS.items():
        crowd = list(people(kind, count, ago))
        for platform, half in (("ios", crowd[::2]), ("web", crowd[1::2])):
            if half:
                where = {"round": weeks_ago(ago), "segment": {"platform": platform}}
                send(server, spec, half, 2 * ago + (platform == "web"), **where)
    server.http.patch(f"/v1/collections/{spec['id']}", json={"grace_hours": 24}).raise_for_status()
    return spec


def check_text(page):
    """Folded text counts too."""
    script = """() => [...document.querySelectorAll("main, dialog")].flatMap((part) =>
        [...part.querySelectorAll("h2, h3, p, li, dt, dd, th, td")]
            .filter((one) => !one.querySelector("p, li, div"))
            .map((one) => one.textContent))"""
    texts = page.evaluate(script)
    assert [text for text in texts if JARGON.search(text)] == []
    expect(page.get_by_role("alert")).to_have_count(0)
    shares = [found for text in texts for found in re.findall(r"(−?[\d,.]+)%", text)]
    assert [text for text in shares if not 0 <= numbers(text)[0] <= 100] == []
    drawn = [reach(text) for text in page.locator(".figure").all_text_contents()]
    percentages = [one for one, text in drawn if "%" in text]
    assert all(0 <= end <= 100 for ends in percentages for end in ends)
    for chart in page.locator("figure[aria-label^=Share] .intervals").all():
        for text in chart.locator(".figure").all_text_contents():
            assert all(abs(end) <= 100 for end in reach(text)[0])
    percentiles = page.locator("dialog .percentiles .figure > span").all_text_contents()
    assert [numbers(text) for text in percentiles] == sorted(map(numbers, percentiles))


def reach(text):
    """Every value that a figure allows at its ends."""
    found = numbers(text)
    return ([found[0] - found[1], found[0] + found[1]] if "±" in text else found), text


def check_table(visit, found):
    labels = found["wording"]["labels"]
    titles = visit.page.locator("table.keys thead th").all_text_contents()
    for name, most in {"share": 100, "people": 1, "total": 600}.items():
        if labels.get(name) not in titles:
            continue
        column = visit.column(labels[name])
        for row in found["estimates"]:
            text = column[row["key"]]
            limit = most if name == "share" else most * row["reports"]
            assert all(0 <= end <= limit for end in reach(text)[0]), (name, text)
            if row["frequency"]["estimate"] is None:
                assert text == "not known"


@pytest.mark.parametrize("kind", KINDS)
def test_no_view_shows_an_impossible_figure_or_jargon(visit, server, kind):
    spec = filled(server, kind)
    page = visit.open(spec, "/changes")
    check_text(page)
    for ago in (*REPORTS, 1):
        name = weeks_ago(ago)
        found = server.get(spec, "estimates", round=name)
        assert found["kind"] == kind.split(",")[0]
        visit.go(f"collections/{spec['id']}?round={name}&open=k0")
        expect(page.get_by_role("dialog")).to_contain_text("95% margins")
        check_text(page)
        check_table(visit, found)
        others = {
            "segments?": ago in (3, 2),
            "keys?first=k0&second=k1&": ago == 3 and found["key_count"] > 1,
            "questions?question=both&": "questions" in KINDS[kind],
            "questions?question=both&look=experiment&": "questions" in KINDS[kind],
        }
        for tab in filter(others.get, others):
            visit.go(f"collections/{spec['id']}/{tab}round={name}")
            check_text(page)


def test_each_kind_leads_with_its_answer(visit, server):
    def show(settings, crowd):
        spec = server.create(**settings)
        send(server, spec, crowd)
        return visit.go(f"collections/{spec['id']}").locator("main")

    visit.sign_in()
    main = show(KINDS["yes-no"], [["k0"]] * 10 + [[]] * 4990)
    yes, no = (visit.fact(name).inner_text() for name in ("Yes", "No"))
    assert (yes.split()[0], no.split()[0]) == ("Under", "Over")
    assert 0.2 < numbers(yes)[0] < 3
    assert numbers(no)[0] == pytest.approx(100 - numbers(yes)[0], abs=0.1)
    expect(main).not_to_contain_text("more reports needed")

    main = show(KINDS["number"], list(people("number", 3000, 0)))
    expect(main.locator("dt").first).to_have_text("Typical minutes")
    expect(visit.fact("Median")).to_contain_text("minutes")

    main = show(KINDS["choice"], list(people("choice", 3000, 0)))
    expect(visit.card("Top keys")).to_contain_text("Share who chose it")
    expect(main).not_to_contain_text(re.compile(r"at least|\bcap\b"))
    visit.link("Settings").click()
    expect(visit.card("Set-up")).to_be_visible()
    expect(visit.button("Change the cap…")).to_have_count(0)


def test_too_few_reports_are_not_called_alike_and_none_say_when_they_are_due(visit, server):
    spec = server.create(**KINDS["use"], **WEEKLY, segments={"platform": ["ios", "web"]})
    page = visit.open(spec)
    expect(page.locator(".state")).to_contain_text("first reports are due from 4 Feb 2030")
    for seed, platform in enumerate(("ios", "web")):
        send(server, spec, [["k0"]] * 3, seed, round=weeks_ago(1), segment={"platform": platform})
    visit.link("Segments").click()
    expect(visit.heading("Too little data to compare")).to_be_visible()
