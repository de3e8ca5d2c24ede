"""The answer, the ranking and the table, on a study whose costs have a closed form.

Over 10 years, a plan costs 1000 Care + 10 Price / Care - 100 Care, and its availability is 1 - Outage / Care.
"""

import re

import pytest
from live_page import cells, enter, model_page, study_page
from pytest import approx
from support import write_model

import sdmodels

pytestmark = pytest.mark.browser

CARE = {"little": 1, "some": 2, "much": 4, "dream": 8}
DANGEROUS = "<img src=x onerror=alert(1)> & co"


def total_cost(care, price):
    return 900 * care + 10 * price / care


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    model = write_model(
        folder,
        "Care = 1",
        "Price = 400 ~ EUR/Year",
        "Outage = 0.001",
        "Pole = 100",
        "Fee = 0 ~ EUR",
        "Outlay = 1000 * Care ~ EUR",
        "Credit = -100 * Care ~ EUR",
        "Losses = INTEG(Price / Care, 0) ~ EUR",
        "Total Cost = Outlay + Credit + Losses + Fee + 0 * LN(Pole - Care) ~ EUR",
        "Availability = 1 - Outage / Care",
        start=2026,
        end=2036,
    )
    scenarios = {name: {"set": {"Care": care}} for name, care in CARE.items()}
    scenarios["dream"] |= {"strategy": False, "label": DANGEROUS}
    report = {
        "cost": "Total Cost",
        "cost_parts": ["Outlay", "Credit", "Losses"],
        "availability": "Availability",
        "availability_target": 0.99,
    }
    outputs = {"Total Cost": "final", "Availability": "mean"}
    return study_page(folder, sdmodels.Study(model, outputs, scenarios=scenarios, report=report))


def answer(page):
    return page.locator(".results-answer").inner_text().replace("\xa0", " ")


def ranks(page):
    rows = page.locator(".is-ranked .rank-list .rank-row").all()
    return [
        (row.locator(".rank-number").text_content(), row.locator("button").text_content()) for row in rows
    ]


@pytest.mark.main_browser
def test_the_answer_the_ranking_and_the_table_follow_a_change(open_page, study):
    page = open_page(study)
    assert "“some” is cheapest, at 3,800 EUR." in answer(page)
    cell = page.query_selector('[data-scenario="much"][data-output="Total Cost"]')

    enter(page, "Price", 1600)

    assert "“much” is now cheapest, at 7,600 EUR." in answer(page)
    assert "In the unchanged study, “some” was cheapest, at 3,800 EUR." in answer(page)
    assert "“much” is now cheapest" in page.inner_text("#verdict")
    assert ranks(page) == [("1", "much"), ("2", "some"), ("3", "little"), ("", DANGEROUS)]
    expected = {(name, "Total Cost"): total_cost(care, 1600) for name, care in CARE.items()}
    expected |= {(name, "Availability"): 1 - 0.001 / care for name, care in CARE.items()}
    assert cells(page) == approx(expected, rel=1e-12)
    assert page.locator("[data-scenario], [data-output], [data-value]").count() == len(expected)
    assert cell.inner_text().split() == ["7,600", "+3,000"]

    # The logarithm fails for a Care of 4 and of 8.
    enter(page, "Pole", 3)

    alert = page.locator("#results [role=alert]")
    assert "“much”" in alert.inner_text()
    assert "cheapest" not in answer(page) + page.inner_text("#verdict")
    assert [rank for rank, _ in ranks(page)] == [""] * 4
    assert {plan for (plan, _), value in cells(page).items() if value is None} == {"much", "dream"}
    for row in page.locator(".rank-row, .results-grid tr").filter(has_text="much").all():
        assert not re.search(r"\d", row.inner_text())
        assert row.locator(".bar > *").count() == 0
    drawn = page.locator("#curves [data-line]").evaluate_all("lines => lines.map(line => line.dataset.line)")
    assert set(drawn) == {"little", "some", "Unchanged"}


def test_a_failure_that_all_plans_share_is_said_once_and_goes_when_it_is_mended(open_page, study):
    page = open_page(study)
    enter(page, "Pole", 0)
    assert page.locator("#results [role=alert] p").count() == 1
    assert set(cells(page).values()) == {None}
    assert page.locator("#curves [data-line], .bar > *").count() == 0
    enter(page, "Pole", 50)
    assert not page.locator("#results [role=alert]").is_visible()
    assert cells(page)["some", "Total Cost"] == approx(total_cost(2, 400))


def test_a_failed_what_if_does_not_stop_the_ranking(open_page, study):
    page = open_page(study)
    enter(page, "Pole", 6)
    assert "“some” is still cheapest" in answer(page)
    assert DANGEROUS in page.inner_text("#results [role=alert]")


def test_a_what_if_cannot_win(open_page, study):
    page = open_page(study)
    enter(page, "Price", 100_000)
    assert cells(page)["dream", "Total Cost"] < cells(page)["much", "Total Cost"]
    assert "“much” is now cheapest" in answer(page)


def test_a_tie_is_not_a_win(open_page, study):
    page = open_page(study)
    enter(page, "Price", 720)  # 1800 + 5 Price = 3600 + 2.5 Price
    assert "“some” and “much” tie as cheapest, at 5,400 EUR." in answer(page)
    assert [rank for rank, _ in ranks(page)] == ["=1", "=1", "3", ""]


def test_a_narrow_win_has_the_digits_to_show_it(open_page, study):
    page = open_page(study)
    enter(page, "Price", 720.1)
    assert "“much” is now cheapest, at 5,400." in answer(page)
    assert "5,400.5" in page.inner_text('[data-scenario="some"][data-output="Total Cost"]')


def test_a_strategy_outside_a_limit_says_which_and_is_not_rounded_onto_it(open_page, study):
    page = open_page(study)
    enter(page, "Outage", 0.020004)
    assert "Only “much” keeps to the limit" in answer(page)
    assert "Availability 98.9998%, below 99%" in page.locator(".is-outside", has_text="some").inner_text()
    enter(page, "Outage", 0.05)
    assert "No strategy keeps to the limits." in answer(page)


def test_the_bars_stack_negative_parts_to_the_left_and_show_the_rest(open_page, study):
    page = open_page(study)
    key = page.locator(".bar-key")
    assert "the rest" not in key.inner_text()
    enter(page, "Fee", 500)
    assert re.search(r"the rest\)\s+500", key.inner_text())

    row = page.locator(".ranking:not(.is-ranked) .rank-row", has_text="some")
    outlay, credit, losses, rest = (
        piece.bounding_box() for piece in row.locator(".bar-now > [class^=fill]").all()
    )
    pixels_per_euro = outlay["width"] / 2000
    for box, start, size in [(credit, -200, 200), (losses, 2000, 2000), (rest, 4000, 500)]:
        assert box["x"] - outlay["x"] == approx(start * pixels_per_euro, abs=0.5)
        assert box["width"] == approx(size * pixels_per_euro, abs=0.5)
    assert row.locator(".bar-unchanged > [class^=fill]").count() == 3


def test_a_plan_is_chosen_by_mouse_or_keyboard_and_keeps_the_focus_as_ranks_change(open_page, study):
    page = open_page(study)
    page.click('[data-scenario="little"][data-output="Total Cost"]')
    assert page.evaluate("sdmodels.store.state.selectedPlan") == 0
    button = page.locator(".is-ranked").get_by_role("button", name="much")
    button.press("Enter")
    assert button.get_attribute("aria-pressed") == "true"
    assert page.locator("#curves .chart-leading").first.get_attribute("data-line") == "much"
    page.evaluate("sdmodels.store.setChanges(new Map([['price', 1600]]))")
    assert button.evaluate("button => button === document.activeElement")


def test_the_answer_is_spoken_only_after_a_pause(open_page, study):
    page = open_page(study)
    spoken_during_drag = page.evaluate(
        """() => [800, 1200, 1600].map((price) => {
            sdmodels.store.setChanges(new Map([["price", price]]));
            return document.querySelector("#results [aria-live]").textContent;
        })"""
    )
    assert spoken_during_drag == ["", "", ""]
    page.locator("#results [aria-live]", has_text="7,600").wait_for(state="attached")


def test_a_chart_is_added_read_and_removed(open_page, study):
    page = open_page(study)
    page.get_by_label("Add a chart").fill("losses")
    page.keyboard.press("Enter")
    figure = page.locator("#curves figure", has=page.get_by_role("heading", name="Losses"))
    assert "2030" in figure.locator("text").all_text_contents()
    figure.get_by_role("img").press("End")
    readings = figure.locator(".chart-readout > div").all_text_contents()
    assert readings == ["little4,000", "some2,000", "much1,000", f"{DANGEROUS}500"]
    figure.get_by_role("button", name="Remove").click()
    assert figure.count() == 0


def test_an_axis_holds_still_while_the_curves_fit(open_page, study):
    page = open_page(study)
    labels = page.locator("#curves .chart-axes").first
    enter(page, "Price", 1900)
    before = labels.text_content()
    enter(page, "Price", 1200)
    assert labels.text_content() == before


def test_a_phone_does_not_scroll_sideways(open_page, study):
    page = open_page(study, viewport={"width": 360, "height": 700})
    enter(page, "Price", 1e12)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_models_page_lists_its_stocks_and_shows_what_is_not_available(open_page, tmp_path):
    model = write_model(tmp_path, "Flow = 2", "Level = INTEG(Flow, 1) ~ m", "Missing = INTEG(0, :NA:)")
    page = open_page(model_page(tmp_path, model))
    enter(page, "Flow", 3)
    assert cells(page) == approx({("base", "Level"): 13, ("base", "Missing"): float("nan")}, nan_ok=True)
    assert page.inner_text('[data-output="Missing"]') == ":NA:"
    row = page.locator(".results-list tr", has_text="Level")
    assert row.locator("td").all_text_contents() == ["13.00", "9.00", "+4.00"]
    assert page.locator(".ranking").count() == 0
    assert "Level ends at 13.00 m." in answer(page)
    assert "In the unchanged model it was 9.00 m." in answer(page)


def test_a_model_without_stocks_says_so(open_page, tmp_path):
    page = open_page(model_page(tmp_path, write_model(tmp_path, "Slope = 2", "Line = Slope * Time")))
    assert cells(page) == {}
    assert "no stocks" in answer(page)


def test_a_tap_reads_a_chart(open_page, study):
    page = open_page(study, viewport={"width": 360, "height": 700}, has_touch=True)
    chart = page.locator("#curves .line-chart").first
    chart.tap()
    assert re.search(r"Time\s\(Year\) 203\d", chart.locator(".chart-readout").inner_text())


def test_the_start_of_the_counted_period_is_marked(open_page, tmp_path):
    model = write_model(tmp_path, "Level = INTEG(2, 0)", start=2020, end=2030)
    page = open_page(study_page(tmp_path, sdmodels.Study(model, {"Level": "growth"}, count_from=2024)))
    assert "Counted from 2024" in page.locator("#curves text").all_text_contents()
    assert "Level is" in answer(page)
