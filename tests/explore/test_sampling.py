"""The live page's workers, on a small study. Its failures N are Poisson, with the mean Usage."""

import numpy as np
import pytest
from live_page import study_page, wait_for_workers
from live_sampling import (
    assert_same_curves,
    assert_same_draws,
    assert_same_estimates,
    change,
    current_results,
    final_results,
    notes,
    plot,
    withhold_study_means,
)
from pytest import approx
from scipy.stats import poisson
from support import uniform, write_model

import sdmodels
from sdmodels.errors import InputError
from sdmodels.report.study.appearance import appearances
from sdmodels.study.live import sampling_draws, sampling_histories
from sdmodels.study.live.of_study import study_content

# Each of the 2,048 slices of an input's probabilities holds one draw, so a quantile is off by two at most.
QUANTILE_ERROR = 2 / 2048
DRAWN = {"sensitivity": {"method": "morris", "samples": 4}}  # an analysis that keeps the inputs uncertain
STOCKS = {"low": {"set": {"Stock": 2}}, "high": {"set": {"Stock": 3}}}
SHORTAGE = "6 * Price * MAX(0, N - Stock)"


@pytest.fixture(autouse=True)
def _few_histories(monkeypatch):
    """Every study gets 1,024 histories, and 32 for each draw, whatever its inputs are."""
    monkeypatch.setattr("sdmodels.study.mode.choice.ModeChoice._affordable", lambda *_: 1024)
    monkeypatch.setattr("sdmodels.study.uncertainty_sample._MAX_HISTORIES", 32)


def study(folder, cost, *more, outputs=None, **sections):
    equations = ["Failure Rate = 0", "N = INTEG(Failure Rate, 0)", "Usage = 2", "Stock = 2", "Price = 1"]
    model = write_model(folder, *equations, f"Total Cost = {cost}", *more, step=0.25)
    part = {
        "life": {"distribution": "exponential", "rate": 0.25},
        "usage": "Usage",
        "failures": {"all": {"drives": "Failure Rate"}},
    }
    outputs = {"Total Cost": "final"} | (outputs or {})
    return sdmodels.Study(model, outputs, **{"components": {"part": part}, "scenarios": STOCKS} | sections)


def newsvendor(folder, **sections):
    """A simulated cost, of which one part stays in expected mode."""
    parts = ["Holding = Stock + N", f"Waiting = {SHORTAGE}"]
    report = {"cost_parts": ["Holding", "Waiting"]}
    return study(folder, "Holding + Waiting", *parts, report=report, **sections)


def linear(folder, **sections):
    """The cost of "low" is Price·N + 2, that of "fixed" is 4.5, and that of the what-if "dear" is 9·N + 2."""
    scenarios = {
        "low": {},
        "fixed": {"set": {"Price": 0, "Stock": 4.5}},
        "dear": {"set": {"Price": 9}, "strategy": False},
    }
    uncertainty = {"Price": uniform(1, 2)}
    return study(
        folder, "Price * N + Stock", **{"scenarios": scenarios, "uncertainty": uncertainty} | DRAWN | sections
    )


def data_of(results):
    answers = results._answers
    return study_content(answers, appearances(answers), is_availability_a_share=True).sampling


# Means over histories


@pytest.mark.browser
@pytest.mark.main_browser
def test_a_changed_input_gives_the_means_and_the_curves_of_set(tmp_path, open_page):
    simulated = newsvendor(tmp_path)
    results = simulated.run()
    changed = simulated.run({"Usage": 2.2})
    assert changed._answers.modes.simulated == ["Total Cost"]

    page = open_page(study_page(tmp_path, results))
    plot(page, ["total cost", "waiting"])  # the page holds the study's own curve of the first
    change(page, {"Usage": 2.2})
    on_page = final_results(page)
    assert_same_estimates(on_page, changed)
    assert_same_curves(on_page, changed)
    assert_same_curves(on_page, results, "unchanged_curves")


@pytest.mark.browser
def test_the_parts_of_a_simulated_cost_add_up_and_agree_with_the_closed_form(
    tmp_path, open_page, monkeypatch
):
    withhold_study_means(monkeypatch)
    results = newsvendor(tmp_path).run()
    page = open_page(study_page(tmp_path, results))
    assert_same_estimates(final_results(page), results)

    change(page, {"Usage": 3})
    total, holding, waiting = final_results(page)["low"]["estimates"].values()
    counts = np.arange(80)
    shortage = poisson.pmf(counts, 3) @ np.maximum(counts - 2, 0)
    assert holding == {"value": approx(5), "stdError": 0, "isFinal": True}
    assert waiting["value"] == approx(6 * shortage, abs=4 * waiting["stdError"])
    assert total["value"] == approx(holding["value"] + waiting["value"], rel=1e-12)


@pytest.mark.browser
@pytest.mark.parametrize(
    ("cost", "sections", "changes"),
    [
        ("N * RANDOM UNIFORM(0, 6, 1)", {}, {"Usage": 3}),
        ("1 + IF THEN ELSE(N > 0.5, 1e5, 0)", {"set": {"Usage": 1e-5}}, {"FINAL TIME": 6.1}),
        ("Stock + Price * RANDOM UNIFORM(0, 6, 1)", {"components": {}}, {"Price": 2}),
        (f"INTEG({SHORTAGE}, 0)", {"count_from": 2}, {"Usage": 2.1}),
    ],
    ids=["noise", "rare failure", "no component", "counted period"],
)
def test_monte_carlo_mode_follows_set(tmp_path, open_page, cost, sections, changes):
    simulated = study(tmp_path, cost, mode="monte-carlo", **sections)
    page = open_page(study_page(tmp_path, simulated))
    change(page, changes)
    assert_same_estimates(final_results(page), simulated.run(changes))


@pytest.mark.browser
def test_a_change_that_the_histories_do_not_read_needs_no_worker(tmp_path, open_page):
    results = study(tmp_path, "Price * N", "Short = MAX(0, N - Stock)", outputs={"Short": "final"}).run()
    page = open_page(study_page(tmp_path, results))
    change(page, {"Price": 5})
    assert page.evaluate("window.sdmodels.store.state.activity") == ""
    assert current_results(page)["low"]["estimates"]["Short"]["value"] == results.summary.Short["low"]
    assert not page.workers


@pytest.mark.browser
def test_a_history_that_fails_fails_its_plan(tmp_path, open_page):
    """Expected mode never sees more than 2 failures. One history in 19 has 5 or more."""
    failing = study(tmp_path, f"{SHORTAGE} + SQRT(Room + Stock * Stock - N)", "Room = 100")
    page = open_page(study_page(tmp_path, failing))
    change(page, {"Room": 0.5})
    low = final_results(page)["low"]
    assert "A simulated history fails" in low["failure"]
    assert '"Total Cost"' in low["failure"]
    assert not any(low["estimates"].values())

    change(page, {})
    assert final_results(page)["low"]["failure"] is None


@pytest.mark.browser
def test_no_estimate_for_an_earlier_change_gets_through(tmp_path, open_page):
    """The cost is 1,000 times Usage, plus a mean shortage of less than 100."""
    page = open_page(study_page(tmp_path, study(tmp_path, f"1000 * Usage + {SHORTAGE}", mode="monte-carlo")))
    seen = page.evaluate(
        """async () => {
          const { store } = window.sdmodels;
          const seen = [];
          store.subscribe(({ changes, results }) => {
            seen.push([changes.get("usage") ?? 2, results[0].estimates[0]]);
          });
          for (const [usage, wait] of [[3, 20], [4, 230], [5, 260], [6, 300], [7, 0]]) {
            store.setChanges(new Map([["usage", usage]]));
            await new Promise((resolve) => setTimeout(resolve, wait));
          }
          await new Promise((resolve) => store.subscribe(({ activity }) => activity || resolve()));
          return seen;
        }"""
    )
    assert all(estimate["value"] == approx(1000 * usage, abs=100) for usage, estimate in seen if estimate)
    assert [7, None] in seen
    assert seen[-1][0] == 7
    assert seen[-1][1]["isFinal"]


@pytest.mark.browser
def test_a_drag_begins_no_work_and_a_new_change_cancels_the_old(tmp_path, open_page):
    page = open_page(study_page(tmp_path, newsvendor(tmp_path)))
    orders = page.evaluate(
        """async () => {
          const { store } = window.sdmodels;
          const orders = [];
          const post = Worker.prototype.postMessage;
          const begun = new Promise((resolve) => {
            Worker.prototype.postMessage = function (order) {
              if (order.jobs) {
                orders.push(order.jobs.map((job) => job.changes.get("usage")));
                resolve();
              }
              post.call(this, order);
            };
          });
          [3, 4, 5].forEach((usage) => store.setChanges(new Map([["usage", usage]])));
          await begun;
          const before = orders.splice(0);
          store.setChanges(new Map([["usage", 6]]));
          return { before, after: orders };
        }"""
    )
    assert {usage for order in orders["before"] for usage in order} == {5}
    assert orders["after"] == [[]] * len(orders["before"])


@pytest.mark.browser
@pytest.mark.parametrize(
    "worker",
    [
        "class { constructor() { throw new Error('Workers are turned off.'); } }",
        "class extends Worker { constructor() { super(URL.createObjectURL(new Blob(["
        "'throw new Error(`Workers are turned off.`)']))); } }",
    ],
    ids=["forbidden", "broken"],
)
def test_a_browser_without_working_workers_is_said(tmp_path, open_page, worker):
    page = open_page(study_page(tmp_path, newsvendor(tmp_path)))
    page.evaluate(f"() => {{ window.Worker = {worker}; }}")
    change(page, {"Usage": 3})
    estimates = final_results(page)["low"]["estimates"]
    assert estimates["Total Cost"] is None
    assert estimates["Holding"]["value"] == approx(5)
    assert "could not do the page's background work" in notes(page)
    assert "Workers are turned off." in notes(page)


# Draws of the uncertain inputs


@pytest.mark.browser
@pytest.mark.main_browser
def test_bands_ranges_and_chances_agree_with_the_closed_form(tmp_path, open_page):
    """Price is uniform on [1, 2], and N is t / 2. "low" is cheaper than "fixed" while Price < 1.25."""
    page = open_page(study_page(tmp_path, linear(tmp_path)))
    page.evaluate("window.sdmodels.store.selectPlan(0)")
    on_page = final_results(page)
    band = on_page["low"]["bands"]["total cost"]
    failures = np.array(band["times"]) / 2
    assert (np.array(band["low"][1:]) - 2) / failures[1:] == approx(1.05, abs=QUANTILE_ERROR)
    assert (np.array(band["high"][1:]) - 2) / failures[1:] == approx(1.95, abs=QUANTILE_ERROR)
    spread = on_page["low"]["spreads"]["Total Cost"]
    assert spread == approx({"mean": 5, "low": 4.1, "high": 5.9}, abs=2 * QUANTILE_ERROR)
    assert on_page["dear"]["spreads"]["Total Cost"] is None  # it holds the only uncertain input
    assert [plan["chance"] for plan in on_page.values()] == [approx(0.25), approx(0.75), None]

    change(page, {"Usage": 1.6})  # "low" is now cheaper while Price < 2.5 / 1.6
    assert final_results(page)["low"]["chance"] == approx(0.5625)


@pytest.mark.browser
def test_a_changed_uncertain_input_is_held_at_the_readers_value(tmp_path, open_page):
    uncertainty = {"Price": uniform(1, 2), "Usage": uniform(1, 3)}
    page = open_page(study_page(tmp_path, linear(tmp_path, uncertainty=uncertainty)))
    change(page, {"Price": 10})
    spread = final_results(page)["low"]["spreads"]["Total Cost"]
    assert spread == approx({"mean": 22, "low": 13, "high": 31}, abs=20 * QUANTILE_ERROR)
    assert 'hold "Price" at your value' in notes(page)

    change(page, {"Price": 10, "Usage": 2})
    low = final_results(page)["low"]
    assert [low["spreads"]["Total Cost"], low["chance"], low["bands"]["total cost"]] == [None] * 3
    assert "You have set every uncertain input" in notes(page)


@pytest.mark.browser
def test_a_strategy_that_misses_the_target_or_wins_by_breaking_a_limit_does_not_compete(tmp_path, open_page):
    costs = {"breaks_and_wins": 1, "misses": 2, "fair": 3, "also_fair": 3.5, "breaks_and_loses": 4}
    scenarios = {name: {"set": {"Stock": cost}} for name, cost in costs.items()}
    scenarios["misses"]["set"]["Availability"] = 0.5
    scenarios["also_fair"]["set"]["Price"] = 0.9
    scenarios["breaks_and_wins"]["set"]["Risk"] = 2
    scenarios["breaks_and_loses"]["set"] |= {"Risk": 2, "Price": 0.6}
    optimise = {
        "scenarios": ["fair"],
        "minimise": "Total Cost",
        "vary": {"Stock": {"values": [3, 5]}},
        "subject_to": {"Risk": {"max": 1}},
    }
    results = study(
        tmp_path,
        "Price * N + Stock",
        "Availability = 1",
        "Risk = 0",
        outputs={"Availability": "mean", "Risk": "final"},
        report={"availability": "Availability", "availability_target": 0.9},
        scenarios=scenarios,
        optimise=optimise,
        uncertainty={"Price": uniform(0.5, 1.5)},
        **DRAWN,
    ).run()
    on_page = final_results(open_page(study_page(tmp_path, results)))
    assert_same_draws(on_page, results)
    assert on_page["misses"]["chance"] is None
    assert on_page["breaks_and_wins"]["chance"] is None
    assert on_page["breaks_and_loses"]["chance"] == approx(0.4, abs=QUANTILE_ERROR)


@pytest.mark.browser
def test_a_simulated_cost_gets_histories_at_each_draw_and_no_band(tmp_path, open_page):
    results = newsvendor(
        tmp_path, uncertainty={"Price": uniform(0.2, 1), "Usage": uniform(1, 3)}, **DRAWN
    ).run()
    page = open_page(study_page(tmp_path, results))
    assert_same_draws(final_results(page), results)

    change(page, {"Usage": 3})
    on_page = final_results(page)
    counts = np.arange(80)
    waiting = 6 * poisson.pmf(counts, 3) @ np.maximum(counts - 2, 0)  # at a Price of 1
    expected = {"mean": 5 + 0.6 * waiting, "low": 5 + 0.24 * waiting, "high": 5 + 0.96 * waiting}
    assert on_page["low"]["spreads"]["Total Cost"] == approx(expected, rel=0.01)
    assert all(plan["bands"]["total cost"] is None for plan in on_page.values())
    assert 'No band is drawn for "Total Cost"' in notes(page)


@pytest.mark.browser
def test_a_simulated_output_that_decides_nothing_has_no_range(tmp_path, open_page):
    mixed = study(
        tmp_path,
        "Price * N + Stock",
        "Short = MAX(0, N - Stock)",
        "Square = N * N",
        outputs={"Short": "final"},
        uncertainty={"Usage": uniform(1, 3)},
        **DRAWN,
    )
    page = open_page(study_page(tmp_path, mixed))
    plot(page, ["short", "n", "square"])
    low = final_results(page)["low"]
    assert [low["spreads"]["Short"], low["bands"]["short"]] == [None, None]
    assert low["bands"]["n"]["high"][-1] == approx(2.9, abs=2 * QUANTILE_ERROR)
    assert 'No range is given for "Short"' in notes(page)
    assert 'For "Square", the curve and its band are from expected mode' in notes(page)


@pytest.mark.browser
def test_draws_that_fail_are_said_and_not_dropped(tmp_path, open_page):
    rooted = study(
        tmp_path, "Stock + SQRT(Price - Floor)", "Floor = 0", uncertainty={"Price": uniform(0.5, 2)}, **DRAWN
    )
    page = open_page(study_page(tmp_path, rooted))
    change(page, {"Floor": 0.502})  # only 3 of the draws are below it
    low = final_results(page)["low"]
    assert low["failure"] is None
    assert [low["spreads"]["Total Cost"], low["chance"], low["bands"]["total cost"]] == [None] * 3
    assert "Some draws of the uncertain inputs cannot be run" in notes(page)
    assert "Price = 0.50" in notes(page)


@pytest.mark.browser
def test_draws_that_end_at_different_times_have_ranges_but_no_band(tmp_path, open_page):
    uncertain_end = study(
        tmp_path, "Stock + Time", components={}, uncertainty={"FINAL TIME": uniform(2, 6)}, **DRAWN
    )
    results = uncertain_end.run()
    page = open_page(study_page(tmp_path, results))
    wait_for_workers(page)
    assert_same_draws(current_results(page), results)
    assert current_results(page)["low"]["bands"]["total cost"] is None
    assert "no times in common" in notes(page)


# What is written into the page


def test_a_study_in_expected_mode_without_uncertain_inputs_needs_no_worker(tmp_path):
    assert data_of(study(tmp_path, "Stock + N", mode="expected").run()) is None


def test_an_uncertain_input_that_the_page_cannot_vary_is_named(tmp_path):
    order = {"Stock": uniform(1, 2)}
    delayed = study(
        tmp_path, "SMOOTH N(Time, 2, 0, Stock)", components={}, scenarios={}, uncertainty=order, **DRAWN
    )
    data = data_of(delayed.run())
    assert data.draws is None
    assert 'cannot vary "Stock"' in data.notes[0]


def test_a_large_sample_is_cut_to_its_first_draws(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling_draws, "_MAX_BYTES", 512 * 8)
    data = data_of(linear(tmp_path, components={}).run())
    prices = np.frombuffer(data.draws.inputs[0].columns[0].values)
    assert list(np.sort(np.floor((prices - 1) * 512))) == list(range(512))  # still one in each slice
    assert "only the first 512 of the study's 2,048 draws" in data.notes[0]


def test_histories_that_the_page_cannot_run_are_refused_by_name(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise InputError("a run is too long.")

    monkeypatch.setattr(sampling_histories, "portable_kernel", refuse)
    with pytest.raises(InputError, match='histories for "Total Cost" cannot be run, since a run is too long'):
        data_of(study(tmp_path, "Stock", components={}, mode="monte-carlo").run())
