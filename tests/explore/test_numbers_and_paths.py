"""How the live page rounds numbers, places ticks and thins curves."""

import math
import re

import pytest

from sdmodels.report.explore.bundle import bundled

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def script(browser):
    page = browser.new_page()
    page.add_script_tag(content=bundled("numbers.js", "results/axis.js", "results/paths.js"))
    page.evaluate("void Object.assign(window, ...Object.values(modules))")
    yield page.evaluate
    page.close()


@pytest.mark.parametrize(
    ("values", "options", "texts"),
    [
        ([197_228], {"unit": "EUR"}, ["197,000\xa0EUR"]),
        ([197_228, 197_390, 550_000], {}, ["197,200", "197,400", "550,000"]),
        ([197_228, 197_390, 550_000], {"stdError": 500}, ["197,000", "197,000", "550,000"]),
        ([1000.001, 1000.003], {}, ["1,000.0010", "1,000.0030"]),
        ([0.99623, 0.9988], {"isShare": True}, ["99.62%", "99.88%"]),
        ([0.999_999_2], {"isShare": True}, ["99.999920%"]),
        ([-1e-15, 500], {}, ["−1e-15", "500"]),
        ([3812, 2.5e9], {}, ["3,800", "2,500,000,000"]),
        ([-2.5e-9, math.nan], {}, ["−2.50e-9", ":NA:"]),
    ],
)
def test_values_are_rounded_together_but_stay_apart(script, values, options, texts):
    assert (
        script("([values, options]) => values.map(formatFor(values, options).full)", [values, options])
        == texts
    )


def test_a_difference_agrees_with_the_rounded_values_and_is_never_zero(script):
    assert script("formatFor([550000]).difference(154400, 201600)") == "48,000"
    assert script("formatFor([550000]).difference(154400, 154420)") == "20"


def test_a_year_has_no_separator(script):
    assert script("[2026, 2026.25, 12000, 0.1 + 0.2].map(exact)") == ["2026", "2026.25", "12,000", "0.3"]


@pytest.mark.parametrize(
    ("low", "high"),
    [(0, 0), (5, 5), (-3, 7), (0.9961, 0.9988), (1e-30, 3e-30), (-1e300, 1e300), (1e9, 1e9 + 3)],
)
def test_an_axis_holds_its_values_and_has_distinct_ticks(script, low, high):
    axis = script("(extent) => rangeFor(extent, 4, null)", {"low": low, "high": high})
    labels = [tick["label"] for tick in script("(range) => ticksFor(range, 4)", axis)]
    assert axis["low"] <= low and high <= axis["high"]
    assert 3 <= len(set(labels)) == len(labels) <= 8


def test_thinning_keeps_a_peak_and_a_trough_of_one_step(script):
    path = script(
        """() => {
            const times = Float64Array.from({ length: 100000 }, (_, row) => row);
            const values = times.map((time) => (time === 41234 ? 90 : time === 41240 ? -70 : 0));
            return linePath(times, values, (time) => time / 1000, (value) => value);
        }"""
    )
    heights = [float(point.split()[1]) for point in re.split("[ML]", path)[1:]]
    assert (min(heights), max(heights)) == (-70, 90)
    assert len(heights) <= 4 * 100


def test_a_missing_value_leaves_a_gap(script):
    path = script("linePath([0, 1, 2, 3, 4, 5], [1, 1, NaN, 1, NaN, 1], (time) => time, (value) => value)")
    assert [stretch.count("L") for stretch in path.split("M")[1:]] == [1, 0, 0]


def test_a_column_shows_round_off_as_zero(script):
    assert script("formatFor([-1e-15, 500]).bare(-1e-15)") == "0"
