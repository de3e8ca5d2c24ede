"""The tornado and the break-even values, against closed forms and against plain runs with other settings."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from given_calibration import calibration_of, constant, run_with
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import norm, poisson
from support import uniform, write_model

import sdmodels
from sdmodels.engine.native import NativeEngine
from sdmodels.report.study.break_even_words import break_even_words, first_page_lines
from sdmodels.report.study.sections import tornado

CHOICE = {"wait": {}, "act": {"set": {"Act": 1}}}
OUTPUTS = {"Cost": "final", "Availability": "final"}
# Each plain run chooses its own age cohorts, which are right to this share.
COHORT_TOLERANCE = 0.001
UP_TO_TEN = {"A": uniform(0, 10)}


def study(folder, cost, uncertainty=UP_TO_TEN, *more, availability="1", scenarios=CHOICE, step=1, **sections):
    equations = ["A = 2", "B = 3", "Act = 0", f"Cost = {cost}", f"Availability = {availability}", *more]
    model = write_model(folder, *equations, step=step)
    return sdmodels.Study(model, OUTPUTS, scenarios=scenarios, uncertainty=uncertainty, **sections)


def swings(results, scenario, output="Cost"):
    table = results.tornado
    return table[(table.scenario == scenario) & (table.output == output)].set_index("parameter")


def ends(row):
    return [row.low, row.high, row.output_low, row.output_high]


def changes(table):
    return table[["value", "cheapest_below", "cheapest_above", "reason"]].fillna("").to_numpy().tolist()


def findings(results):
    return break_even_words(results._answers).sentences()


def test_each_input_moves_alone_without_any_other_analysis(tmp_path):
    uncertainty = {"A": uniform(0, 10), "B": {"distribution": "normal", "mean": 3, "sd": 2}}
    scenarios = {**CHOICE, "held": {"set": {"A": 7}, "strategy": False}}
    results = study(tmp_path, "100 + A * B - Act * (B - 1)", uncertainty, scenarios=scenarios).run()
    assert list(results.tornado.columns[:7]) == [
        *("scenario", "output", "parameter", "low", "high", "output_low", "output_high")
    ]
    low, high = norm(3, 2).ppf([0.05, 0.95])
    assert ends(swings(results, "wait").loc["A"]) == approx([0.5, 9.5, 101.5, 128.5])
    assert ends(swings(results, "act").loc["B"]) == approx([low, high, 101 + low, 101 + high])
    assert ends(swings(results, "held").loc["A"]) == approx([0.5, 9.5, 121, 121])
    assert list(swings(results, "held").held) == [True, False]
    assert changes(results.break_even) == [[approx(1, rel=1e-8), "wait", "act", "cost"]]
    assert findings(results) == [
        '"act" stays cheapest while B is above 1.',
        '"act" stays cheapest over the whole range of every other uncertain input, one at a time.',
    ]
    assert results.decision.empty
    assert results.notes == []


def test_subscripted_inputs_and_stocks_keep_their_usual_values_while_others_move(tmp_path):
    more = ["Site: North, South", "Fee[Site] = 1, 5", "Store = INTEG(0, 10 * A)"]
    uncertainty = {"A": uniform(0, 10), "Fee": uniform(0, 20), "Store": uniform(0, 100)}
    results = study(tmp_path, "SUM(Fee[Site!]) + Store + Act", uncertainty, *more).run()
    outputs = swings(results, "wait")[["output_low", "output_high"]].to_numpy()
    assert outputs == approx(np.array([[6 + 5, 6 + 95], [2 + 20, 38 + 20], [6 + 5, 6 + 95]]))


@pytest.mark.parametrize(
    ("extra_cost", "expected"),
    [
        ("(A - 1) * (A - 4) * (A - 9.99)", [(1, "act", "wait"), (4, "wait", "act"), (9.99, "act", "wait")]),
        # These windows are a tenth of a cell of the first grid.
        ("(A - 7.001) * (A - 7.005)", [(7.001, "wait", "act"), (7.005, "act", "wait")]),
        ("ABS(A - 7.011) - 0.002", [(7.009, "wait", "act"), (7.013, "act", "wait")]),
        ("IF THEN ELSE(A > 6.1, -1, 50)", [(6.1, "wait", "act")]),
        # A tie goes to the plan that is listed first, and a tie at one value is no change.
        ("-MAX(0, A - 5)", [(5, "wait", "act")]),
        ("-A", []),
        ("(A / 3 + 0.1) * 3 - A - 0.3", []),
    ],
)
def test_every_change_of_the_cheapest_strategy_is_found(tmp_path, extra_cost, expected):
    results = study(tmp_path, f"1 + Act * ({extra_cost})").run()
    assert changes(results.break_even) == [[approx(at, rel=1e-8), *plans, "cost"] for at, *plans in expected]


def test_an_unbounded_range_ends_at_its_outer_thousandths(tmp_path):
    """The 99.9th percentile of a standard normal law is 3.09."""
    uncertainty = {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "AB"}
    results = study(tmp_path, "1 + Act * MIN(3.08 - A, 3.1 - B)", uncertainty).run()
    assert list(results.break_even.parameter) == ["A"]


def test_leaving_the_availability_target_changes_the_choice(tmp_path):
    """Acting is cheaper from 6 on. It reaches the target up to 6.001, and waiting does up to 8."""
    availability = "0.9 + 0.01 * (IF THEN ELSE(Act, 6.001, 8) - A)"
    report = {"availability_target": 0.9}
    results = study(tmp_path, "10 + Act * (6 - A)", availability=availability, report=report).run()
    assert changes(results.break_even) == [
        [approx(6), "wait", "act", "cost"],
        [approx(6.001), "act", "wait", "target"],
        [approx(8), "wait", "", "target"],
    ]
    assert findings(results) == ['"wait" stays cheapest while A is below 6, or between 6.001 and 8.']

    results = study(tmp_path, "10 + Act * (6 - A)", availability=availability, report=report).run({"A": 9})
    assert findings(results) == ["A strategy can reach the availability target if A is below 8."]


def test_the_best_plan_and_the_limits_have_tables_of_their_own(tmp_path):
    """At the usual A = 2 the best Act is 0.2, which costs 0.04 less than waiting, and keeps to the limit."""
    optimise = {
        "scenarios": ["wait"],
        "minimise": "Cost",
        "vary": {"Act": {"values": [0, 0.2, 1]}},
        "subject_to": {"Availability": {"min": 0.95}},
    }
    results = study(
        tmp_path, "1 + (Act - A / 10) ^ 2", availability="1 - Act * A / 30", optimise=optimise
    ).run()
    assert set(results.tornado.scenario) == {"wait", "act"}
    assert changes(results.break_even) == [[approx(5), "wait", "act", "cost"]]
    table = results.optimum_break_even
    assert changes(table) == [[approx(1), "wait", "wait", "cost"], [approx(7.5), "wait", "wait", "limit"]]
    assert table[["optimised_below", "optimised_above"]].to_numpy().tolist() == [[False, True], [True, False]]
    assert ends(results.optimum_tornado.iloc[0]) == approx([0.5, 9.5, 1 + 0.15**2, 1 + 0.75**2])


def test_a_run_that_fails_at_the_end_of_a_range_is_noted(tmp_path):
    uncertainty = {"A": uniform(-1, 9), "B": uniform(0, 10)}
    results = study(tmp_path, "B + SQRT(A) + Act * (4 - A)", uncertainty).run()
    assert ends(swings(results, "wait").loc["A"]) == approx([-0.5, 8.5, np.nan, 3 + 8.5**0.5], nan_ok=True)
    assert swings(results, "wait").loc["B"].output_low == approx(0.5 + 2**0.5)
    assert changes(results.break_even) == [[approx(4), "wait", "act", "cost"]]
    assert results.notes[0].startswith(
        'The tornado has blanks for "A", since a run failed. In "wait", at time'
    )
    assert results.notes[1].startswith('The cheapest plan is unknown for "A" from -1 to -0.00')
    assert findings(results)[-1] == '"wait" stays cheapest over the whole range of "B", one at a time.'


def test_the_report_speaks_of_the_plan_and_a_table_without_rows_is_written(tmp_path):
    study(tmp_path, "A + Act").run().write(tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "break_even.csv")
    assert table.empty
    assert list(table.columns[:4]) == ["parameter", "value", "cheapest_below", "cheapest_above"]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "stays cheapest over the whole range of every uncertain input, one at a time." in page
    assert (tmp_path / "out" / "figures" / "tornado.svg").is_file()


def test_the_first_page_counts_the_inputs_that_it_leaves_out_and_says_that_they_are_one_units(tmp_path):
    """Acting saves A·B·C - 6. The choice changes at A = 1, B = 1.5 and C = 1."""
    (tmp_path / "units.csv").write_text("Unit,B\nsmall,1\nlarge,9\n", encoding="utf-8")
    uncertainty = {"A": uniform(0, 5), "B": uniform(0, 10), "C": uniform(0, 20)}
    fleet = {"register": tmp_path / "units.csv"}
    results = study(tmp_path, "20 + Act * (6 - A * B * C)", uncertainty, "C = 2", fleet=fleet).run()
    assert first_page_lines(results._answers) == [
        '"act" stays cheapest while A is above 1. "act" stays cheapest while B is above 1.5. The choice also '
        "depends on 1 more input. That is for one unit as the model has it, and not for the fleet."
    ]


def test_the_words_say_if_the_plan_holds_the_input_or_its_usual_value_is_outside_its_range(tmp_path):
    held = study(tmp_path, "10 + A", scenarios={"wait": {}, "act": {"set": {"A": 1}}}).run()
    assert findings(held) == ['"act" stays cheapest while A is above 1 in the plans that do not set it.']
    outside = study(tmp_path, "10 + Act * (11 - A)").run({"A": 15})
    assert findings(outside)[0].endswith("range of A, whose usual value of 15 lies outside that range.")


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        # A goes from 1.1 to 2.9, about its usual value of 2.
        ("10 + 100 * (A - 2) ^ 2", "from 10.0 to 91.0, counting the usual value"),
        ("1e6 + 100 * A", "from 1,000,110 to 1,000,290."),
    ],
)
def test_the_widest_swing_is_never_given_as_none(tmp_path, cost, words):
    results = study(tmp_path, cost, {"A": uniform(1, 3)}, scenarios={"wait": {}}).run()
    _, sentence = islice(tornado.blocks(results._answers), 2)
    assert words in sentence


# Lives.


def life_study(folder, cost, component, uncertainty, **sections):
    component = {"failures": {"all": {"drives": "Failures"}}, **component}
    more = ["Failures = 0", "Count = INTEG(Failures, 0)"]
    return study(folder, cost, uncertainty, *more, components={"pump": component}, **sections)


def exponential(rate):
    return {"life": {"distribution": "exponential", "rate": rate}}


def test_a_count_changes_the_choice_between_two_whole_numbers(tmp_path):
    """Each unit fails twice in the four years, so acting pays from 6.3 units on."""
    component = {**exponential(0.5), "count": 3}
    uncertainty = {"pump.count": uniform(1, 21)}
    results = life_study(tmp_path, "IF THEN ELSE(Act, 12.6, Count)", component, uncertainty).run()
    assert ends(swings(results, "wait").iloc[0]) == approx([2, 20, 4, 40])
    assert changes(results.break_even) == [[6.5, "wait", "act", "cost"]]
    assert findings(results)[0].endswith("is at most 6.")


def test_the_parameters_of_a_fitted_life_move_together(tmp_path):
    """The ends are percentiles of the cumulative hazard (4 / scale)^shape, over independent joint draws."""
    ages = 20 * np.random.default_rng(1).weibull(3, 30)
    pd.DataFrame({"age": ages}).to_csv(tmp_path / "log.csv", index=False)
    life = {"fit": str(tmp_path / "log.csv"), "time": "age", "unit": "year", "distribution": "weibull"}
    results = life_study(
        tmp_path, "IF THEN ELSE(Act, 0.01, Count)", {"life": {**life, "uncertain": True}}, {}
    ).run()

    (uncertain,) = results._answers.plan.all_uncertain
    draws = uncertain.draw(np.random.default_rng(2).random((20_000, 2)))
    hazards = (4 / draws["pump.life.scale"]) ** draws["pump.life.shape"]
    expected = [np.nan, np.nan, *np.quantile(hazards, [0.05, 0.95])]
    assert ends(swings(results, "wait").loc["pump.life"]) == approx(expected, rel=0.05, nan_ok=True)
    assert results.break_even.empty
    share = int(findings(results)[0].split("%")[0].split()[-1]) / 100
    is_cheapest = (hazards < 0.01) == (results.recommendation.scenario[0] == "wait")
    assert share == approx(is_cheapest.mean(), abs=0.02)


def test_a_fitted_life_with_one_parameter_has_a_break_even_value(tmp_path):
    pd.DataFrame({"age": np.arange(1, 20)}).to_csv(tmp_path / "log.csv", index=False)
    life = {"fit": str(tmp_path / "log.csv"), "time": "age", "unit": "year", "distribution": "exponential"}
    results = life_study(
        tmp_path, "IF THEN ELSE(Act, 0.5, Count)", {"life": {**life, "uncertain": True}}, {}
    ).run()
    row = swings(results, "wait").loc["pump.life.rate"]
    assert row.low < 0.1 < row.high
    assert [row.output_low, row.output_high] == approx([4 * row.low, 4 * row.high])
    assert changes(results.break_even) == [[approx(0.125), "wait", "act", "cost"]]


def shortage(mean, spares):
    """The mean of max(0, N - spares) for a Poisson count N."""
    return mean - spares + sum((spares - count) * poisson.pmf(count, mean) for count in range(spares))


def test_an_output_that_needs_histories_only_away_from_the_usual_values_gets_them(tmp_path):
    """Six spares all but never run out at the usual rate. Expected mode would put the break-even at 1.625."""
    cost = "IF THEN ELSE(Act, 1.5, 1 + MAX(0, Count - 6))"
    results = life_study(tmp_path, cost, exponential(0.05), {"pump.life.rate": uniform(0.05, 2.05)}).run()
    assert set(results.estimates["mode"]) == {"expected"}
    row = swings(results, "wait").iloc[0]
    assert row["mode"] == "monte-carlo"
    assert row.output_high == approx(1 + shortage(4 * 1.95, 6), abs=4 * row.std_error_high)
    (change,) = results.break_even.itertuples()
    exact = brentq(lambda rate: shortage(4 * rate, 6) - 0.5, 0.05, 2)
    assert change.value == approx(exact, abs=4 * change.std_error)
    assert 0 < change.std_error < 0.02 * exact


def test_noise_gives_no_break_even_values(tmp_path):
    """A Poisson count has E[N²] = m + m², so both plans cost the same on average, at every rate."""
    cost = "IF THEN ELSE(Act, 4 * A + 16 * A * A, Count * Count) + B"
    uncertainty = {"A": uniform(0.5, 4), "B": uniform(0, 10)}
    results = life_study(tmp_path, cost, exponential("A"), uncertainty).run()
    assert results.break_even.empty
    assert findings(results)[0].startswith("No plan clearly beats")
    usual = results.summary.Cost["wait"]
    assert ends(swings(results, "wait").loc["B"])[2:] == approx([usual - 2.5, usual + 6.5])


def test_a_wearing_life_agrees_with_root_finding_over_plain_runs(tmp_path):
    component = {
        "life": {"distribution": "weibull", "shape": 3, "scale": 5},
        "failures": {"all": {"drives": "Failures", "renews": True}},
    }
    arguments = (tmp_path, "IF THEN ELSE(Act, 0.4 + 0.1 * Count, Count)", component)
    results = life_study(*arguments, {"pump.life.scale": uniform(3, 8)}, step=0.0625).run()
    plain = life_study(*arguments, {}, step=0.0625)
    assert results.summary.equals(plain.run().summary)

    def costs(scale):
        return plain.run({"pump.life.scale": scale}).summary.Cost

    assert swings(results, "wait").output_low.item() == approx(costs(3.25)["wait"], rel=COHORT_TOLERANCE)
    root = brentq(lambda scale: costs(scale).diff()["act"], 4, 6, xtol=1e-3)
    assert changes(results.break_even) == [[approx(root, rel=COHORT_TOLERANCE), "act", "wait", "cost"]]


def test_calibrated_constants_move_together(tmp_path):
    """The sum of two uniform laws from 4 to 6 is triangular. Its 5th percentile is 8 + sqrt(0.4)."""
    calibration = calibration_of([constant("A"), constant("B")])
    results = run_with(calibration, study(tmp_path, "A + B + Act", {}, mode="expected"))
    ((_, row),) = swings(results, "wait").iterrows()
    half_width = 2 - 0.4**0.5
    assert ends(row) == approx([np.nan, np.nan, 10 - half_width, 10 + half_width], rel=0.002, nan_ok=True)


def test_the_tornado_and_the_break_even_search_make_no_run_twice(tmp_path, monkeypatch):
    ages = 20 * np.random.default_rng(1).weibull(3, 30)
    pd.DataFrame({"age": ages}).to_csv(tmp_path / "log.csv", index=False)
    life = {"fit": str(tmp_path / "log.csv"), "time": "age", "unit": "year", "distribution": "weibull"}
    components = {"life": {**life, "uncertain": True}}
    results = life_study(tmp_path, "IF THEN ELSE(Act, 0.01, Count)", components, {}).run()
    rows = []
    run_many = NativeEngine.run_many

    def recorded(engine, inputs, table, *more):
        rows.extend(map(tuple, table))
        return run_many(engine, inputs, table, *more)

    monkeypatch.setattr(NativeEngine, "run_many", recorded)
    assert results.break_even.empty
    # Each of the two plans has its joint draws, and its usual values.
    assert len(set(rows)) == len(rows) == 2 * (1024 + 1)
