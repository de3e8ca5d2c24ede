"""What the panels show of the workers' findings. A stand-in for the store holds each passing state still."""

import pytest
from live_page import cells

from sdmodels.report.explore.bundle import bundled

pytestmark = pytest.mark.browser

MOUNT = """({ content, results, unchanged, activity }) => {
    const completed = (result, position) => ({
        plan: content.plans[position], failure: null, warnings: [], spreads: [null], chanceFirst: null,
        curve: () => ({ times: [0, 1], values: [1, 2], isMean: result.isMean ?? false }),
        band: () => result.bandOfCost ?? null,
        ...result,
    });
    const state = {
        changes: new Map([["price", 2]]), results: results.map(completed),
        unchanged: unchanged.map(completed),
        selectedPlan: 0, plotted: ["cost"], activity, samplingNotes: [],
    };
    const store = { content, state, subscribe: (listener) => listener(state) };
    modules["results/panel.js"].mountResults(document.getElementById("results"), store);
    modules["results/curves.js"].mountCurves(document.getElementById("curves"), store);
}"""


def result(value, std_error=1, is_final=True, **others):
    estimate = None if value is None else {"value": value, "stdError": std_error, "isFinal": is_final}
    return {"estimates": [estimate], **others}


@pytest.fixture
def show(browser):
    page = browser.new_page()

    def mounted(results, unchanged=None, activity="", sign=1, recommended="A", optimised=None):
        plans = [
            {
                "name": name,
                "label": name,
                "colour": "#000",
                "marker": "o",
                "isStrategy": True,
                "isRecommended": name == recommended,
                "basedOn": "A" if name == optimised else None,
            }
            for name in "AB"
        ]
        cost = {"name": "Cost", "label": "Cost", "key": "cost", "unit": "$"}
        content = {
            "kind": "study",
            "plans": plans,
            "quantities": [cost | {"isOutput": True, "isSimulated": True}],
            "ranking": {"quantity": 0, "cost": 0, "sign": sign, "limits": []},
            "sampling": {"simulatedSeries": ["cost"]},
            "inputs": [],
            "variables": [],
            "kernels": [],
        }
        page.set_content('<div id="results"></div><div id="curves"></div>')
        page.add_script_tag(content=bundled("results/panel.js", "results/curves.js"))
        unchanged = unchanged or [result(100), result(200)]
        page.evaluate(
            MOUNT, {"content": content, "results": results, "unchanged": unchanged, "activity": activity}
        )
        return page

    yield mounted
    page.close()


def answer(page):
    return page.inner_text(".results-answer")


def test_a_provisional_figure_has_its_error_but_no_value_and_names_no_winner(show):
    page = show([result(120, std_error=8, is_final=False), result(None)], activity="Simulating.")
    assert cells(page) == {("A", "Cost"): None, ("B", "Cost"): None}
    assert page.locator("[data-scenario][aria-busy=true]").all_text_contents() == ["120±\u20098", "…"]
    assert "cheapest" not in answer(page)


@pytest.mark.parametrize(
    ("second", "words"), [(114.9, "too close to call"), (115.1, "“A” is still cheapest")]
)
def test_a_win_needs_three_standard_errors_of_the_difference(show, second, words):
    """Errors of 3 and 4 give a difference with an error of 5."""
    assert words in answer(show([result(100, std_error=3), result(second, std_error=4)]))


def test_a_change_within_the_sampling_error_is_not_given_as_a_figure(show):
    page = show([result(102), result(250)])
    assert page.locator("[data-scenario] .results-change").all_text_contents() == ["≈", "+50"]


def test_more_can_be_better(show):
    assert "“B” is still best, with Cost at 300" in answer(show([result(100), result(300)], sign=-1))


def test_a_recommendation_that_rests_on_the_mean_is_told_from_the_ranking(show):
    page = show([result(100), result(200)], recommended="B")
    assert "“A” is still cheapest" in answer(page)
    assert "The report recommends “B”" in answer(page)


def test_the_optimisers_plan_is_said_to_be_held(show):
    page = show([result(100), result(200)], optimised="B")
    assert "“B” is held as the optimiser found it" in page.inner_text("#results")


def test_spreads_and_chances_are_shown_and_a_chance_is_never_rounded_to_certainty(show):
    first = result(100, spreads=[{"low": 50, "mean": 260, "high": 900}], chanceFirst=0.999)
    second = result(200, spreads=[{"low": 190, "mean": 200, "high": 210}], chanceFirst=0.001)
    page = show([first, second])
    for text in ["50 to 900", ">99%", "190 to 210", "<1%"]:
        assert text in page.inner_text(".rank-list")
    assert "uncertain inputs, “B” is cheapest" in answer(page)


def test_a_warning_names_its_plans_unless_all_share_it(show):
    page = show([result(100, warnings=["Shared.", "Own."]), result(200, warnings=["Shared."])])
    assert page.locator(".notice p").all_text_contents() == ["Warning: Shared.", "Warning for “A”: Own."]


def test_a_curve_in_expected_mode_is_labelled_and_is_not_set_beside_a_mean(show):
    page = show([result(100), result(200)], unchanged=[result(100, isMean=True), result(200, isMean=True)])
    assert "Expected mode" in page.inner_text("#curves")
    assert page.locator(".chart-unchanged").count() == 0


def test_a_mean_over_histories_and_its_band_are_labelled(show):
    band = {"times": [0, 1], "low": [0, 1], "high": [2, 9]}
    means = [result(100, isMean=True, bandOfCost=band), result(200, isMean=True)]
    page = show(means, unchanged=means)
    assert "Mean over simulated histories." in page.inner_text("#curves")
    assert "5th to 95th percentile" in page.inner_text("#curves")
    assert page.get_attribute(".chart-band", "d")
    assert page.locator(".chart-unchanged").count() == 1
