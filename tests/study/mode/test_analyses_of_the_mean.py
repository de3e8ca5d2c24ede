"""Every analysis of an output that expected mode gets wrong. The failures N are Poisson, with known means."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson
from support import ROOT, uniform, write_model

import sdmodels
from sdmodels.engine.native import NativeEngine
from sdmodels.study.mode.simulator import Simulator

SIMULATED = 0.03  # the relative tolerance on a mean over histories
COUNTS = np.arange(80)


def study(folder, cost, *more, mean=2.0, outputs=None, **sections):
    """N has the mean Usage, over the four years of the run."""
    equations = [
        "Failure Rate = 0",
        "N = INTEG(Failure Rate, 0)",
        f"Usage = {mean}",
        "Stock = 0",
        "Price = 1",
    ]
    part = {
        "life": {"distribution": "exponential", "rate": 0.25},
        "usage": "Usage",
        "failures": {"all": {"drives": "Failure Rate"}},
    }
    model = write_model(folder, *equations, f"Total Cost = {cost}", *more, step=0.25)
    outputs = {"Total Cost": "final"} | (outputs or {})
    return sdmodels.Study(model, outputs, **{"components": {"part": part}} | sections)


def shortage(mean, stock):
    """E[max(0, N - stock)]."""
    return poisson.pmf(COUNTS, np.asarray(mean)[..., np.newaxis]) @ np.maximum(COUNTS - stock, 0)


def stocks(*levels):
    return {f"stock_{level}": {"set": {"Stock": level}} for level in levels}


NEWSVENDOR = "Stock + 6 * Price * MAX(0, N - Stock)"


def test_the_parts_of_a_simulated_cost_add_up_and_a_linear_output_stays_exact(tmp_path):
    parts = ["Holding = Stock + N", "Waiting = 6 * MAX(0, N - Stock)"]
    outputs = dict.fromkeys(["Holding", "Waiting", "N"], "final")
    report = {"cost_parts": ["Holding", "Waiting"]}
    results = study(
        tmp_path, "Holding + Waiting", *parts, outputs=outputs, scenarios=stocks(2), report=report
    ).run()
    total, holding, waiting, count = results.summary.iloc[0]
    assert [holding, count] == approx([4, 2], rel=1e-9)
    assert waiting == approx(6 * shortage(2, 2), rel=SIMULATED)
    assert total == approx(holding + waiting, rel=1e-9)
    assert list(results.estimates["mode"]) == ["monte-carlo", "expected", "monte-carlo", "expected"]
    assert not results.notes


def test_a_max_that_never_binds_leaves_expected_mode_standing(tmp_path):
    results = study(tmp_path, "N + MAX(0, N - 50)").run()
    assert list(results.estimates.value) == approx([2], rel=1e-9)
    assert list(results.estimates["mode"]) == ["expected"]


def test_a_maximum_over_time_is_not_linear(tmp_path):
    """A step's failure rate is 4 for each failure that falls in it."""
    results = study(tmp_path, "N", mean=0.05, outputs={"Failure Rate": "max"}).run()
    steps = 17  # with the one at the final time
    exceeded = 1 - poisson.cdf(COUNTS, 0.05 / 16) ** steps
    assert results.summary["Failure Rate"].iloc[0] == approx(4 * exceeded.sum(), rel=SIMULATED)
    assert 'maximum over time of "Failure Rate"' in results.answer


def test_a_rare_and_costly_failure_gets_its_weight(tmp_path):
    """Expected mode never sees half a failure, and plain histories would seldom see one."""
    results = study(tmp_path, "1 + IF THEN ELSE(N > 0.5, 1e5, 0)", mean=1e-5).run()
    assert results.summary["Total Cost"].iloc[0] == approx(1 + 1e5 * -math.expm1(-1e-5), rel=SIMULATED)


def test_monte_carlo_mode_simulates_even_a_linear_study(tmp_path):
    results = study(tmp_path, "N", mode="monte-carlo").run()
    assert list(results.estimates["mode"]) == ["monte-carlo"]
    assert list(results.estimates.value) == approx([2], rel=SIMULATED)


def test_the_models_own_noise_is_pointed_out_and_can_be_averaged(tmp_path):
    noisy = study(tmp_path, "N * RANDOM UNIFORM(0, 6, 1)")
    assert "one draw of that noise" in noisy.run().notes[0]
    averaged = noisy.with_sections(mode="monte-carlo").run()
    assert list(averaged.estimates.value) == approx([6], rel=SIMULATED)
    assert not averaged.notes


def test_histories_that_cannot_be_run_leave_the_answer_marked_as_unchecked(tmp_path):
    dividing = study(tmp_path, "1 / (N + IF THEN ELSE(Time < 1, 1, 0))")
    results = dividing.run()
    assert results.answer.startswith("In expected mode, unchecked")
    assert "divides by zero" in results.notes[0]
    with pytest.raises(sdmodels.InputError, match="divides by zero"):
        dividing.with_sections(mode="monte-carlo").run()


def test_a_rare_failure_that_explains_a_gap_is_named(tmp_path):
    results = study(tmp_path, "1 + 1e6 * N", mean=1e-5, monte_carlo={"runs": 200}).run()
    assert list(results.summary["Total Cost"]) == approx([11])
    assert 'too few of the failures "part, all"' in results.notes[0]


def test_the_signed_mean_effect_of_a_group_of_inputs_is_left_empty():
    sections = {"sensitivity": {"method": "morris", "samples": 8}, "monte_carlo": None, "optimise": None}
    morris = sdmodels.load_study(ROOT / "scenarios/bearing.toml").with_sections(**sections).run().morris
    is_group = morris.parameter == "bearing.life"
    assert morris.mu[is_group].isna().all()
    assert (morris.mu_star[is_group] > 0).all()
    assert morris.mu[~is_group].notna().all()


def test_monte_carlo_mode_needs_no_component(tmp_path):
    results = study(tmp_path, "3 + N", mode="monte-carlo", components={}).run()
    assert list(results.estimates.value) == approx([3])


def test_a_gap_that_only_the_optimiser_would_meet_is_found(tmp_path):
    """With a stock of 20 the modes agree. Expected mode would choose 2, where 3 is best."""
    optimise = {"minimise": "Total Cost", "vary": {"Stock": {"min": 0, "max": 20, "integer": True}}}
    results = study(tmp_path, NEWSVENDOR, scenarios=stocks(20), optimise=optimise).run()
    costs = [stock + 6 * shortage(2, stock) for stock in range(21)]
    assert list(results.optimum.Stock) == [np.argmin(costs)] == [3]
    (row,) = results.recommendation.itertuples()
    assert (row.scenario, row.optimised) == ("stock_20", True)
    assert [row.cost, row.saving] == approx([min(costs), 20 - min(costs)], rel=SIMULATED)
    assert row.cost == approx(results.optimum["Total Cost"][0], rel=1e-9)
    assert "- Stock = 3" in results.answer


def test_a_limit_holds_in_the_histories(tmp_path):
    """The probability that the stock suffices must be 95%. In expected mode, 2 always does."""
    optimise = {
        "minimise": "Total Cost",
        "vary": {"Stock": {"min": 0, "max": 9, "integer": True}},
        "subject_to": {"Covered": {"min": 0.95}},
    }
    covered = "Covered = IF THEN ELSE(N <= Stock + 0.01, 1, 0)"
    results = study(tmp_path, "Stock", covered, outputs={"Covered": "final"}, optimise=optimise).run()
    assert list(results.optimum.Stock) == [poisson.ppf(0.95, 2)]
    assert list(results.recommendation.optimised) == [True]


def test_a_gap_that_only_the_uncertain_inputs_reach_is_found(tmp_path):
    """At the usual 0.2 failures, a stock of 4 or 6 never runs out."""
    sections = {"uncertainty": {"Usage": uniform(0.1, 6)}, "sensitivity": {"samples": 64}}
    results = study(tmp_path, NEWSVENDOR, mean=0.2, scenarios=stocks(4, 6), **sections).run()
    usage = np.linspace(0.1, 6, 4001)
    costs = np.array([stock + 6 * shortage(usage, stock) for stock in (4, 6)])
    assert list(results.decision.mean_cost) == approx(list(costs.mean(axis=1)), rel=SIMULATED)
    assert results.decision.chance_cheapest[0] == approx((costs[0] < costs[1]).mean(), abs=0.03)
    evpi = costs.mean(axis=1).min() - costs.min(axis=0).mean()
    assert list(results.value_of_information.value) == approx([evpi, evpi], rel=0.05)


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_the_indices_are_those_of_the_mean(tmp_path, method):
    """E[N² - Usage²] = Usage, though expected mode gives 0. So the mean cost is Usage + Price."""
    uncertainty = {"Usage": uniform(1, 3), "Price": uniform(0, 1)}
    sections = {"uncertainty": uncertainty, "sensitivity": {"method": method}}
    results = study(tmp_path, "N * N - Usage * Usage + Price", **sections).run()
    if method == "sobol":
        assert list(results.sensitivity.ST) == approx([0.8, 0.2], abs=0.04)
        assert list(results.sensitivity.S1) == approx([0.8, 0.2], abs=0.04)
    else:
        assert list(results.morris.mu_star) == approx([2, 1], rel=SIMULATED)


def test_each_unit_of_a_fleet_gets_the_stock_that_suits_it(tmp_path):
    usages = [0.5, 2, 5]
    levels = (1, 3, 7)
    (tmp_path / "units.csv").write_text("Unit,Usage\n" + "".join(f"U{usage},{usage}\n" for usage in usages))
    fleet = {"register": tmp_path / "units.csv"}
    results = study(tmp_path, NEWSVENDOR, scenarios=stocks(*levels), fleet=fleet).run()
    costs = np.array([[stock + 6 * shortage(usage, stock) for stock in levels] for usage in usages])
    assert list(results.fleet_strategies["Total Cost"]) == approx(list(costs.ravel()), rel=SIMULATED)
    assert list(results.fleet.best_strategy) == ["stock_7", "stock_3", "stock_1"]
    best = results.fleet_spending.query("plan == 'best'").amount.sum()
    assert best == approx(results.fleet.best_cost.sum(), rel=1e-9)
    assert 'with "stock 1", and' in results.answer
    assert 'with its best strategy, "stock 7"' in results.answer


@pytest.mark.slow
def test_each_of_many_units_with_very_different_prices_is_precise(tmp_path):
    """Failures are rare, so a unit's own histories alone would leave its cost some 10% off."""
    random = np.random.default_rng(1)
    usages = random.uniform(0.05, 0.2, 3000)
    prices = 10 ** random.uniform(0, 2, 3000)
    rows = [
        f"U{number},{usage},{price}" for number, (usage, price) in enumerate(zip(usages, prices, strict=True))
    ]
    (tmp_path / "units.csv").write_text("\n".join(["Unit,Usage,Price", *rows]))
    cost = "Price * (N + 0.05 * N * N)"
    results = study(tmp_path, cost, mean=0.1, fleet={"register": tmp_path / "units.csv"}).run()
    errors = results.fleet_strategies["Total Cost"] / (prices * (usages + 0.05 * (usages + usages**2))) - 1
    assert errors.abs().max() < SIMULATED
    assert abs(errors.mean()) < 0.001


def test_leaders_that_the_histories_cannot_rank_are_called_too_close(tmp_path):
    """At this price, stocks of 2 and 3 have the same mean cost."""
    price = 1 / (6 * (shortage(2, 2) - shortage(2, 3)))
    results = study(tmp_path, NEWSVENDOR, scenarios=stocks(2, 3), set={"Price": price}).run()
    assert "too close to" in results.answer.split(". ")[0]


def test_a_system_gets_the_mean_failures_of_an_age_rule(tmp_path):
    """Replacing at age 12 leaves (8,542 - 2,700) / 3,000 failures in 55 years; expected mode has 3.67."""
    block = {
        "study": {
            "file": ROOT / "tests/faults/studies/age_rule.toml",
            "scenario": "at_12",
            "failure_rate": "Failure Rate",
        }
    }
    results = sdmodels.System(
        blocks={"part": block}, structure={"fails_when": "part"}, time_unit="year", times=[55]
    ).run()
    assert -math.log(results.over_time.reliability.iloc[-1]) == approx(5842 / 3000, rel=SIMULATED)
    assert any("simulated histories" in note for note in results.notes)


@pytest.mark.parametrize(
    ("shortfall", "runs_saved"),
    [("MAX(0, N - 2)", True), ("MAX(0, N - DELAY FIXED(Price, 1, 0))", False)],
    ids=["the price is not read", "it is read through a delay"],
)
def test_rows_that_differ_in_an_unread_input_share_their_histories_and_nothing_changes(
    tmp_path, monkeypatch, shortfall, runs_saved
):
    counts = []
    histories = Simulator.histories

    def counting(simulator, case, varied, stream, numbers, *others):
        counts[-1] += len(numbers)
        return histories(simulator, case, varied, stream, numbers, *others)

    def tables():
        counts.append(0)
        results = study(
            tmp_path,
            "Price * N",
            f"Shortfall = {shortfall}",
            outputs={"Shortfall": "final"},
            uncertainty={"Usage": uniform(1, 3), "Price": uniform(1, 3)},
            sensitivity={"samples": 64},
        ).run(workers=1)
        assert list(results.estimates["mode"]) == ["expected", "monte-carlo"]
        return results.sensitivity.to_csv(), results.tornado.to_csv()

    monkeypatch.setattr(Simulator, "histories", counting)
    shared = tables()
    monkeypatch.setattr(NativeEngine, "inputs_behind", lambda _, inputs, outputs: set(inputs))
    assert tables() == shared
    assert (counts[0] < counts[1]) == runs_saved
