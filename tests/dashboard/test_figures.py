"""Rounding, and the spacing of rounds, by the dashboard's own modules."""

from datetime import UTC, datetime, timedelta

import pytest

from tercet_core.specs.rounds import PERIODS, round_at


@pytest.fixture(scope="module")
def call(browser, server):
    page = browser.new_page()
    page.goto(f"{server.url}/healthz")
    script = """async ([module, name, calls]) => {
        const exported = await import(`/dashboard/${module}.js`);
        return calls.map((given) => exported[name](...given));
    }"""
    yield lambda module, name, *calls: page.evaluate(script, [module, name, list(calls)])
    page.close()


@pytest.mark.parametrize(
    ("estimate", "margin", "text"),
    [
        (12345.678, 432.1, "12,300 ± 500"),
        (12345.678, 12.3, "12,346 ± 13"),
        (0.5678, 0.07, "0.57 ± 0.07"),
        (-3.2, 88, "0 ± 90"),
        (-1260, 300, "−1,300 ± 300"),
        (33_812_345, 2_050_000, "33.8M ± 2.1M"),
        (1.234e-9, 4e-11, "0.00000000123 ± 0.00000000004"),
        (1234567, 0, "1,234,567"),
    ],
)
def test_a_total_ends_at_its_margin(call, estimate, margin, text):
    interval = {"estimate": estimate, "low": estimate - margin, "high": estimate + margin}
    [shown] = call("format", "total", [interval])
    assert f"{shown['value']} {shown['spread']}".strip() == text


@pytest.mark.parametrize(
    ("ends", "options", "text"),
    [
        ((7.26, 6.58, 7.71), {}, "7.3 (6.5 to 7.8)"),
        ((0.042, 0.0204, 0.171), {"scale": 100, "unit": "%"}, "4% (2 to 18)"),
        ((1.24, -0.51, 2.41), {"signed": True}, "+1.2 (−0.6 to +2.5)"),
        ((0.01, -0.99, 1.01), {"signed": True}, "0.0 ± 1.0"),
    ],
)
def test_a_lopsided_interval_gives_both_ends_rounded_outwards(call, ends, options, text):
    interval = dict(zip(("estimate", "low", "high"), ends, strict=True))
    [shown] = call("format", "total", [interval, options])
    assert f"{shown['value']} {shown['spread']}" == text


@pytest.mark.parametrize(
    ("ends", "informative", "text"),
    [
        ((0, 0, 34.2), False, "under 35"),
        ((590, 4.27, 600), False, "over 4"),
        ((20, 0.64, 44.1), False, "0.6 to 45"),
        ((None, 0, 600), False, "not known"),
        ((0, 0, 0), False, "near 0"),
        ((3.1, 0.97, 9.2), True, "3 (0.9 to 10)"),
        ((8.04, 5.52, 11.27), True, "8.0 (5.5 to 11.3)"),
    ],
)
def test_an_amount_that_means_nothing_gives_way_to_words(call, ends, informative, text):
    interval = dict(zip(("estimate", "low", "high"), ends, strict=True))
    [shown] = call("format", "amount", [interval | {"informative": informative}, [0, 600]])
    assert f"{shown['value']} {shown['spread']}".strip() == text


@pytest.mark.parametrize(
    ("low", "high", "ticks"),
    [
        (0, 0.47, [0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        (-3, 16, [-5, 0, 5, 10, 15, 20]),
        (0, 60, [0, 20, 40, 60]),
        (1, 5, [1, 2, 3, 4, 5]),
        (0, 0, [0, 0.1]),
    ],
)
def test_an_axis_has_round_ticks_that_hold_its_values(call, low, high, ticks):
    assert call("charts/intervals", "ticksOver", [low, high]) == [pytest.approx(ticks)]


@pytest.mark.parametrize(
    ("ends", "most", "text"),
    [
        ((100.4, 97.1, 103.7), 100, "over 97.1"),
        ((96.6, 93.4, 99.8), 100, "97 (93 to 100)"),
        ((104, 101, 107), 100, "near 100"),
        ((40, -360, 440), 100, "not known"),
        ((90, 31, 149), 100, "over 30"),
        ((None, None, None), 100, "not known"),
        ((14_000, 10_500, 17_400), 17_500, "14,000 (10,000 to 17,500)"),
        ((3000, -9000, 17_400), 17_500, "not known"),
    ],
)
def test_a_figure_stays_within_what_is_possible(call, ends, most, text):
    interval = dict(zip(("estimate", "low", "high"), ends, strict=True))
    [shown] = call("format", "limited", [interval, [0, most]])
    assert f"{shown['value']} {shown['spread']}".strip() == text


def test_rounds_are_told_by_the_calendar(call):
    told = {
        "2026-W53": "28 Dec 2026 – 3 Jan 2027",
        "2030-W02..2030-W04": "7 – 27 Jan 2030",
        "2028-02-29": "29 Feb 2028",
        "2029-12..2030-02": "Dec 2029 – Feb 2030",
        "last:4": "last:4",
    }
    assert call("rounds", "rangeText", *([name] for name in told)) == list(told.values())
    assert call("rounds", "withDates", ["2030-W01 fell since 2029-W52."]) == [
        "The week of 31 Dec 2029 fell since the week of 24 Dec 2029."
    ]


def test_epsilon_is_never_rounded_down(call):
    shown = call("format", "epsilon", [2], [1.1], [2 + 1e-12], [1.3791], [0.00072])
    assert shown == ["2", "1.1", "2.001", "1.38", "0.001"]


@pytest.mark.parametrize("period", PERIODS)
def test_rounds_are_numbered_without_gaps_across_years(call, period):
    days = (datetime(2019, 12, 1, tzinfo=UTC) + timedelta(days=day) for day in range(8 * 365))
    names = sorted({round_at(period, day) for day in days})
    numbers = call("rounds", "roundNumber", *([period, name] for name in names))
    assert numbers == list(range(numbers[0], numbers[0] + len(names)))
    assert call("rounds", "roundName", *([period, number] for number in numbers)) == names
    assert call("rounds", "rangeBefore", [period, f"{names[4]}..{names[7]}"]) == [
        f"{names[0]}..{names[3]}"
    ]
