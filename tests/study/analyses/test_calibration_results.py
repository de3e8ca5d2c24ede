"""The tables and files of a calibration, and how much it narrowed the answer. The estimates are given."""

import json
import math

import numpy as np
import pytest
from given_calibration import calibration_of, constant, run_with, series
from pytest import approx
from support import uniform, write_model

import sdmodels
from sdmodels.errors import Problems
from sdmodels.model.load import load_flat
from sdmodels.study.analyses.calibrate import tables
from sdmodels.study.analyses.calibrate.files import changes_files, run_record
from sdmodels.study.analyses.calibrate.narrowing import Narrowing
from sdmodels.study.analyses.calibrate.quality import (
    fit_statistics,
    holdout_cautions,
    probability_of_pattern,
    qualities,
)
from sdmodels.study.analyses.calibrate.result import Convergence

# Repairing costs 10 · Rate, and replacing 60 + Extra, so they break even at a Rate of 6.
CHOICE = ("Rate = 1", "Replace = 0", "Extra = 0", "Cost = IF THEN ELSE(Replace = 1, 60 + Extra, 10 * Rate)")
STRATEGIES = {"replace": {"set": {"Replace": 1}}, "repair": {}}


def study_of(folder, *equations, **sections):
    model = write_model(folder, *(equations or CHOICE))
    return sdmodels.Study(model, {"Cost": "final"}, report={"cost": "Cost"}, **sections)


def rows(table, results):
    return table.build(results._answers).to_dict("records")


def theil(statistics):
    return statistics.theil_bias, statistics.theil_variance, statistics.theil_covariance


# The sizes of the errors


def test_theils_statistics_follow_their_definitions():
    observed, simulated = np.random.default_rng(1).normal([[5], [6]], [[1], [2]], size=(2, 30))
    mse = np.mean((simulated - observed) ** 2)
    correlation = np.corrcoef(observed, simulated)[0, 1]
    statistics = fit_statistics(observed, simulated)
    assert statistics.rmse == approx(math.sqrt(mse))
    assert statistics.r_squared == approx(1 - mse / observed.var())
    assert statistics.theil_bias == approx((simulated.mean() - observed.mean()) ** 2 / mse)
    assert statistics.theil_variance == approx((simulated.std() - observed.std()) ** 2 / mse)
    assert statistics.theil_covariance == approx(
        2 * (1 - correlation) * simulated.std() * observed.std() / mse
    )


@pytest.mark.parametrize("size", [1, 1e-200, 1e200])
@pytest.mark.parametrize(
    ("observed", "simulated", "shares", "r_squared"),
    [
        ([1, 2, 3], [3, 4, 5], (1, 0, 0), -5),  # shifted
        ([1, 2, 3], [0, 2, 4], (0, 1, 0), 0),  # stretched
        ([1, 2, 3], [3, 2, 1], (0, 0, 1), -3),  # out of phase
        ([1, 2, 3], [1, 2, 3], (0, 0, 1), 1),  # perfect
        ([1, 2, 3], [2, 2, 2], (0, 1, 0), 0),  # a flat model
        ([0.1, 0.1, 0.1], [0, 0.1, 0.2], (0, 1, 0), math.nan),  # a flat history
        ([0, 0], [0, 0], (0, 0, 1), math.nan),
        ([2], [3], (1, 0, 0), math.nan),
    ],
)
def test_each_kind_of_error_falls_to_its_own_share(observed, simulated, shares, r_squared, size):
    statistics = fit_statistics(size * np.array(observed), size * np.array(simulated))
    assert theil(statistics) == approx(shares, abs=1e-12)
    assert statistics.r_squared == approx(r_squared, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize("count", [5, 10, 40])
def test_independent_errors_show_a_pattern_as_seldom_as_stated(count):
    samples = np.random.default_rng(count).normal(size=(2000, count))
    share = np.mean([probability_of_pattern(errors) < 0.05 for errors in samples])
    assert share == approx(0.05, abs=0.015)  # three standard errors


def test_a_trend_that_the_model_lacks_is_a_pattern_but_years_without_a_rare_failure_are_not():
    trend = series(np.arange(10), np.full(10, 4.5), half_width=6)
    rare = series(np.zeros(10), np.full(10, 0.1), half_width=1, noise="poisson")
    results = qualities(calibration_of(fits=[trend, rare]), held_out=False)
    assert [quality.has_pattern for quality in results] == [True, False]


@pytest.mark.parametrize(
    ("held_out", "is_cautioned"),
    [
        ([0, 0, 1.5], False),  # one miss or more in three has a probability of 14%
        ([0, 1.5, -1.5], True),  # two or more, 0.7%
        ([1.5], False),
        ([3.5], True),  # beyond the limit by more than the width of the band
    ],
)
def test_held_out_figures_get_a_caution_only_if_chance_cannot_explain_them(held_out, is_cautioned):
    observed = [0, 0, *held_out]
    fit = series(observed, np.zeros(len(observed)), half_width=1, held_out=len(held_out))
    assert bool(list(holdout_cautions(calibration_of(fits=[fit])))) == is_cautioned


def test_one_miss_in_each_of_many_series_gets_a_caution():
    fits = [series([0, 1.5], [0, 0], half_width=1, held_out=1, variable=name) for name in "ABC"]
    (caution,) = holdout_cautions(calibration_of(fits=fits))
    assert '"A", "B" and "C": 3 of 3 lie outside' in caution


# The tables and files


def test_the_quality_covers_the_fitted_figures_and_the_holdout_the_rest(tmp_path):
    fit = series([1, 2, 3, 10, 10], [2, 3, 4, 11, 7], half_width=2, held_out=2)
    results = run_with(calibration_of([constant("Rate")], [fit]), study_of(tmp_path))
    assert rows(tables.calibration, results) == [
        approx({"parameter": "Rate", "estimate": 5, "low": 4.05, "high": 5.95})
    ]
    assert rows(tables.calibration_fit, results)[-1] == {
        "variable": "Cost",
        "time": 4,
        "observed": 10,
        "fitted": 7,
        "low": 5,
        "high": 9,
        "held_out": True,
    }
    shares = {"theil_bias": 1, "theil_variance": 0, "theil_covariance": 0}
    assert rows(tables.calibration_quality, results) == [
        approx(dict(variable="Cost", points=3, rmse=1, r_squared=-0.5, **shares))
    ]
    assert rows(tables.calibration_holdout, results) == [
        approx({"variable": "Cost", "points": 2, "rmse": math.sqrt(5), "bias": -1, "share_within": 0.5})
    ]


def test_the_changes_file_gives_the_estimates_back_exactly(tmp_path):
    model = write_model(
        tmp_path,
        'Site: North, "S-2, east"',
        "Load[Site] = 1, 2",
        '"Rate (a=b) {x} \\"q\\"" = 1',
        "Größe = 1",
        '":Odd" = 1',
    )
    flat = load_flat(model, (), (), Problems())
    estimates = {"Load": 1 / 3, 'Rate (a=b) {x} \\"q\\"': -1e-7 / 3, "größe": 1e22 / 7, ":Odd": 4.0}
    constants = [constant(name, keys=flat.keys(name), estimate=value) for name, value in estimates.items()]
    constants.append(constant("pump.life.scale", is_of_model=False))
    content = changes_files(calibration_of(constants), flat)["calibration.cin"]
    assert content.startswith(b'Load[North] = 0.3333333333333333\r\nLoad["S-2, east"] = ')
    (tmp_path / "calibration.cin").write_bytes(content)
    changed = load_flat(model, (), (tmp_path / "calibration.cin",), Problems())
    for name, value in estimates.items():
        assert {changed.variables[key].constant for key in flat.keys(name)} == {value}
    assert changes_files(calibration_of(constants[-1:]), flat) == {}


def test_the_record_is_strict_json_and_has_a_payoff_only_if_there_is_one():
    stuck = Convergence(has_converged=np.False_, r_hat=math.inf, effective_draws=math.nan)
    record = run_record(calibration_of([constant("Rate")], convergence=stuck))
    assert list(json.loads(json.dumps(record, allow_nan=False))) == ["calibration"]
    assert run_record(calibration_of(payoff=0.0))["payoff"] == 0


# The narrowing


def test_the_narrowing_has_the_ranges_and_chances_of_the_prior_and_of_the_posterior(tmp_path):
    calibration = calibration_of([constant("Rate", prior=(0, 20), posterior=(3, 7))])
    results = run_with(calibration, study_of(tmp_path, scenarios=STRATEGIES))
    cost, saving = tables.calibration_narrowing.build(results._answers).to_numpy().tolist()
    assert cost == approx(["repair", False, "Cost", 5, 195, 31, 69], abs=0.2)
    assert saving == approx(["repair", False, "(saving)", 60 - 195, 60 - 5, 60 - 69, 60 - 31], abs=0.2)
    choice = tables.calibration_choice.build(results._answers)
    assert choice["chance_best_before"].tolist() == approx([0.7, 0.3], abs=0.001)
    assert choice["chance_best_after"].tolist() == approx([0.25, 0.75], abs=0.001)
    assert choice["chance_best_after"].tolist() == results.decision["chance_cheapest"].tolist()


def test_the_other_inputs_are_drawn_alike_and_apart_from_the_priors(tmp_path):
    equations = ("Rate = 1", "Idle = 1", "Extra = 0", "Cost = Extra + Rate")
    study = study_of(tmp_path, *equations, uncertainty={"Extra": uniform(0, 10)})
    idle = run_with(calibration_of([constant("Idle")]), study)._answers.result(Narrowing)
    assert idle.before == idle.after
    narrowing = run_with(calibration_of([constant("Rate")]), study)._answers.result(Narrowing)
    tail = 10 * math.sqrt(2 * 0.025)  # the sum of two uniform variables is triangular
    assert narrowing.before.output == approx((tail, 20 - tail), abs=0.15)
    assert narrowing.before.saving is None
    assert not narrowing.before.chance_best


def test_a_scenario_that_sets_an_unknown_keeps_its_value_before_too(tmp_path):
    study = study_of(tmp_path, scenarios={"base": {}, "better": {"set": {"Rate": 2}}})
    narrowing = run_with(calibration_of([constant("Rate")]), study)._answers.result(Narrowing)
    assert narrowing.before.output == narrowing.after.output == (20, 20)


def test_draws_from_the_prior_that_fail_are_left_out_and_counted(tmp_path):
    study = study_of(tmp_path, "Rate = 5", "Cost = SQRT(Rate)^2")
    some = run_with(calibration_of([constant("Rate", prior=(-2, 8))]), study)._answers.result(Narrowing)
    assert some.failed_share == approx(0.2, abs=0.001)
    assert some.before.output == approx((0.2, 7.8), abs=0.01)

    results = run_with(calibration_of([constant("Rate", prior=(-32, 8))]), study)
    assert "fails in 80% of the draws" in results._answers.result(Narrowing).obstacle
    (row,) = rows(tables.calibration_narrowing, results)
    assert math.isnan(row["before_low"])
    assert row["after_low"] == approx(4.05, abs=0.01)


def test_a_cost_that_needs_histories_gets_them_before_too(tmp_path):
    # The failures N in 4 years are Poisson with the mean m = 4 / scale, so E[N²] = m + m², and not m².
    study = study_of(
        tmp_path,
        "Failures = 0 ~ 1/Year",
        "Count = INTEG(Failures, 0)",
        "Cost = Count * Count",
        components={
            "pump": {
                "life": {"distribution": "weibull", "shape": 1, "scale": 2},
                "failures": {"all": {"drives": "Failures"}},
            }
        },
    )
    scale = constant("pump.life.scale", prior=(1, 4), posterior=(1.9, 2.1), is_of_model=False)
    narrowing = run_with(calibration_of([scale]), study)._answers.result(Narrowing)
    means = 4 / np.array([3.925, 1.075])
    exact = means + means**2
    assert narrowing.before.output == approx(tuple(exact), abs=0.03 * np.ptp(exact))


def test_a_calibration_writes_its_files_and_a_later_study_without_one_removes_them(tmp_path, monkeypatch):
    monkeypatch.setattr("sdmodels.report.study.page.report_files", lambda answers, **_: {})
    (tmp_path / "history.csv").write_text("Time,Cost\n0,9\n1,11\n2,10\n3,10\n4,50\n", encoding="utf-8")
    section = {
        "data": tmp_path / "history.csv",
        "vary": {"Rate": {"min": 0, "max": 20}},
        "match": {"Cost": {"sd": 1}},
        "holdout": 1,
    }
    study = study_of(tmp_path, "Rate = 1", "Cost = Rate", calibrate=section)
    folder = tmp_path / "out"
    study.run().write(folder)
    assert sdmodels.load_results(folder)["calibration_fit"]["held_out"].tolist() == [False] * 4 + [True]
    assert float((folder / "calibration.cin").read_text().removeprefix("Rate = ")) == approx(10)
    record = json.loads((folder / "run.json").read_text())
    assert record["calibration"]["converged"]
    assert 'fails to predict the held-out history of "Cost"' in record["notes"][0]

    study.with_sections(calibrate=None).run().write(folder)
    assert not list(folder.glob("calibration*"))
