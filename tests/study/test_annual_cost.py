"""The equivalent annual cost. A model that spends a level amount a year must get that amount back."""

import math

import pytest
from pytest import approx
from support import model_text

import sdmodels
from sdmodels import InputError

SPENDING = 1200  # EUR a year
CONTINUOUS = "EXP(-Rate * (Time - INITIAL TIME))"
# Euler's sum exceeds the integral by about r·dt/2, which is at most 0.1 / 64 / 2 here.
EULER_TOLERANCE = 1e-3


def study(folder, *equations, unit="Year", clock=None, reduction="final", report=None, **sections):
    """An equation replaces the default one of the same name."""
    defaults = [
        "Rate = 0.04 ~ 1/Year",
        f"Spending = {SPENDING} ~ EUR/{unit}",
        f"Factor = {CONTINUOUS} ~ Dmnl",
        "Total Cost = INTEG(Spending * Factor, 0) ~ EUR",
    ]
    by_name = {equation.partition(" =")[0]: equation for equation in (*defaults, *equations)}
    text = model_text(*by_name.values(), **{"end": 20, "step": 1 / 64} | (clock or {}))
    path = folder / "model.mdl"
    path.write_text(text.replace("~ Year ~", f"~ {unit} ~"), encoding="utf-8")
    report = {"discount_rate": "Rate"} | (report or {})
    return sdmodels.Study(path, {"Total Cost": reduction}, report=report, **sections)


def test_level_spending_is_its_own_annual_cost_at_each_scenarios_rate_and_horizon(tmp_path):
    scenarios = {
        "usual": {},
        "dear_money": {"set": {"Rate": 0.1}},
        "free_money": {"set": {"Rate": 0}},
        "negative": {"set": {"Rate": -0.01}},
        "short": {"set": {"FINAL TIME": 7.5, "SAVEPER": 2}},
        "dated": {"set": {"INITIAL TIME": 2026, "FINAL TIME": 2036}},
    }
    results = study(tmp_path, scenarios=scenarios).run()
    table = results.annual_cost
    assert list(table.annual_cost) == approx([SPENDING] * 6, rel=EULER_TOLERANCE)
    assert list(table.discount_rate) == [0.04, 0.1, 0, -0.01, 0.04, 0.04]
    assert list(table.years) == [20, 20, 20, 20, 7.5, 10]
    assert any("differ in their discount rate or horizon" in note for note in results.notes)


def test_yearly_compounding_gives_the_capital_recovery_factor_of_the_interest_tables(tmp_path):
    # (A/P, 10%, 5) is 0.26380.
    lump_sum = "Total Cost = 1000 * (1 + Rate) ^ 0 ~ EUR"
    yearly = {"compounding": "yearly"}
    results = study(tmp_path, lump_sum, "Rate = 0.1 ~ Dmnl", clock={"end": 5}, report=yearly).run()
    assert results.annual_cost.annual_cost[0] == approx(263.80, abs=0.005)
    assert "over 5 years at 10% a year, compounded yearly, is 264 EUR a year." in results.answer


@pytest.mark.parametrize(
    ("unit", "per_year", "equations", "rate"),
    [
        ("Month", 12, ["Rate = 0.04 / 12 ~ 1/Month"], "Rate"),
        ("Month", 12, ["Factor = EXP(-Rate * Time / 12) ~ Dmnl"], "Rate"),
        ("Hour", 8760, ["Rate = 0.04 / 8760 ~ 1/Hour"], 0.04),
        ("Day", 360, ["Days = 360 ~ Day/Year", "Factor = EXP(-Rate * Time / Days) ~ Dmnl"], "Rate"),
    ],
)
def test_the_cost_is_per_year_whatever_the_model_counts(tmp_path, unit, per_year, equations, rate):
    spending = f"Spending = {SPENDING / per_year} ~ EUR/{unit}"
    clock = {"end": 20 * per_year, "step": per_year / 64}
    in_unit = study(tmp_path, spending, *equations, unit=unit, clock=clock, report={"discount_rate": rate})
    row = in_unit.run().annual_cost.iloc[0]
    assert (row.discount_rate, row.years) == approx((0.04, 20))
    assert row.annual_cost == approx(SPENDING, rel=EULER_TOLERANCE)


def test_a_mean_over_histories_brings_its_standard_error(tmp_path):
    life = {"distribution": "exponential", "rate": 0.5}
    results = study(
        tmp_path,
        "Failures = 0 ~ 1/Year",
        "Spending = 1000 * Failures ~ EUR/Year",
        components={"pump": {"life": life, "failures": {"all": {"drives": "Failures"}}}},
        mode="monte-carlo",
    ).run()
    row = results.annual_cost.iloc[0]
    factor = (1 - math.exp(-0.8)) / 0.04
    assert row.annual_cost == approx(results.estimates.value[0] / factor)
    assert row.std_error == approx(results.estimates.std_error[0] / factor)
    assert row.annual_cost == approx(500, abs=4 * row.std_error + 500 * EULER_TOLERANCE)


def test_the_answer_the_report_and_the_files_give_it_for_the_best_plan_too(tmp_path):
    optimise = {"minimise": "Total Cost", "vary": {"Spending": {"values": [900, 1000]}}}
    results = study(tmp_path, "Rate = 0 ~ 1/Year", optimise=optimise).run()
    assert (
        "The equivalent annual cost of the optimiser's best plan, over 20 years without discounting, is "
        "900 EUR a year, against 1,200 EUR a year for the baseline."
    ) in results.answer
    results.write(tmp_path / "out")
    assert "Equivalent annual cost (EUR a year)" in (tmp_path / "out/report.html").read_text("utf-8")
    table = sdmodels.load_results(tmp_path / "out")["annual_cost"]
    assert list(table.optimised) == [False, True]
    assert list(table.annual_cost) == approx([SPENDING, 900])


def test_a_study_without_a_rate_has_no_annual_cost(tmp_path):
    results = study(tmp_path).with_sections(report={}).run()
    assert results.annual_cost.empty
    assert "annual" not in results.answer


def test_a_number_that_differs_from_the_models_rate_is_noted(tmp_path):
    equations = ["Discount Rate = 0.04 ~ 1/Year", "Rate = Discount Rate ~ 1/Year"]
    with_number = study(tmp_path, *equations, report={"discount_rate": 0.04})
    assert with_number.run().notes == []
    assert '"Discount Rate" is 0.06' in with_number.run({"Discount Rate": 0.06}).notes[0]


@pytest.mark.parametrize(
    ("equations", "options", "words"),
    [
        ([], {"report": {"discount_rate": 4}}, "400% a year. Write the rate as a share"),
        ([], {"scenarios": {"typo": {"set": {"Rate": 4}}}}, 'in scenario "typo", "Rate" is 4'),
        (["Rate = 2 + 2 ~ 1/Year"], {}, "400% a year"),
        (["Rate = 0.4 ~ percent/Year"], {}, "must be a share per unit of time"),
        (["Rate = 0.04 + Time / 1000 ~ 1/Year"], {}, "changes during the run"),
        ([], {"report": {"discount_rate": "Rat"}}, 'Did you mean "Rate"'),
        ([], {"report": {"discount_rate": "4%"}}, "0.04"),
        ([], {"report": {"discount_rate": None, "compounding": "yearly"}}, "compounding needs it"),
        ([], {"reduction": "mean"}, 'takes the mean of "Total Cost"'),
        (["Total Cost = Spending * Factor ~ EUR/Year"], {}, "is declared in EUR/Year"),
        (["Factor = 1 ~ Dmnl"], {}, 'does not depend on "Rate"'),
        (["Factor = (1 + Rate) ^ -Time ~ Dmnl"], {}, "State compounding"),
        (["Base = 1 + Rate ~ Dmnl", "Factor = 1 / POWER(Base, Time) ~ Dmnl"], {}, "State compounding"),
        (["Total Cost = NPV(Spending, Rate, 0, 1) ~ EUR"], {}, "State compounding"),
        ([], {"unit": "Month"}, "does not convert"),
        (["Rate = 0.04 ~ Dmnl"], {"unit": "Month"}, "must be a share per unit of time"),
        (["Rate = 0.003 ~ 1/Month"], {"unit": "Month", "report": {"compounding": "yearly"}}, "rate per year"),
        ([], {"unit": "Cycle"}, "needs the length of a year"),
    ],
)
def test_what_would_give_a_wrong_annual_cost_is_refused(tmp_path, equations, options, words):
    with pytest.raises(InputError, match=words) as refusal:
        study(tmp_path, *equations, **options).run()
    assert "discount_rate" in str(refusal.value)
