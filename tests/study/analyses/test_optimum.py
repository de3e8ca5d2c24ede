"""The optimiser, on problems whose answers are known."""

import numpy as np
import pytest
from pytest import approx
from support import write_model

import sdmodels
from sdmodels import InputError

# Weibull(3, 20) with minimal repair, over one interval, which the model's clock runs through from 0 to 1.
PERIODIC = [
    "Interval = 15",
    "Rate = 0",
    "Failures = INTEG(Rate, 0)",
    "Cost Rate = (1 + 10 * Failures) / Interval",
    "Availability = 1 - 0.1 * Failures / Interval",
]
PART = {
    "life": {"distribution": "weibull", "shape": 3, "scale": 20},
    "wear": "Interval",
    "usage": "Interval",
    "failures": {"all": {"drives": "Rate"}},
}


def periodic(folder, **more):
    return sdmodels.Study(
        write_model(folder, *PERIODIC, end=1, step=0.0625),
        {"Cost Rate": "final", "Availability": "final"},
        components={"part": PART},
        optimise={"minimise": "Cost Rate", "vary": {"Interval": {"min": 2, "max": 20}}, **more},
    ).run()


def test_the_periodic_replacement_optimum(tmp_path):
    results = periodic(tmp_path)
    assert list(results.optimum) == ["scenario", "Interval", "Cost Rate", "Availability", "feasible"]
    assert results.optimum.Interval[0] == approx(7.3681, rel=1e-3)
    assert results.optimum["Cost Rate"][0] == approx(0.203581, rel=1e-5)
    curve = results.optimum_curves
    assert list(curve["Cost Rate"]) == approx(list(1 / curve.Interval + curve.Interval**2 / 800))


def test_a_binding_limit_is_met_and_no_more(tmp_path):
    """The availability is 1 - interval²/80,000."""
    results = periodic(tmp_path, subject_to={"Availability": {"min": 1 - 25 / 80_000}})
    assert results.optimum.Interval[0] == approx(5, rel=1e-3)
    assert results.optimum.Availability[0] >= 1 - 25 / 80_000
    front = results.front
    assert (np.diff(front[["Cost Rate", "Availability"]], axis=0) > 0).all()
    assert [front.Interval.iloc[0], front.Interval.iloc[-1]] == approx([7.3681, 2], rel=0.01)


def test_an_infeasible_problem_says_how_near_it_came(tmp_path):
    results = periodic(tmp_path, subject_to={"Availability": {"min": 0.99999}})
    assert not results.optimum.feasible[0]
    assert (
        "No plan was found with Availability of at least 99.999%. The nearest has Availability of 99.995%"
        in (results.answer)
    )


def test_replacements_as_pulses_in_a_long_run(tmp_path):
    equations = [
        "Interval = 15",
        "Rate = 0",
        "Renewal = IF THEN ELSE(MODULO(Time + TIME STEP, Interval) < TIME STEP, 1 / TIME STEP, 0)",
        "Cost = INTEG((10 * Rate + Renewal) / FINAL TIME, 0)",
    ]
    part = {"life": PART["life"], "restoration": "Renewal", "failures": PART["failures"]}
    results = sdmodels.Study(
        write_model(tmp_path, *equations, end=1000, step=0.125, save=100),
        {"Cost": "final"},
        components={"part": part},
        optimise={"minimise": "Cost", "vary": {"Interval": {"min": 2, "max": 20}}},
    ).run()
    assert results.optimum.Cost[0] == approx(0.203581, rel=0.01)


def run(folder, equations, outputs, **optimise):
    model = write_model(folder, *equations)
    scenarios = optimise.pop("defined", {})
    return sdmodels.Study(
        model, dict.fromkeys(outputs, "final"), scenarios=scenarios, optimise=optimise
    ).run()


def test_continuous_whole_and_listed_choices_together(tmp_path):
    equations = ["X = 0", "N = 0", "Size = 1", "Gain = -(X - N / 4)^2 - (N - 6.7)^2 - (Size - 30)^2"]
    vary = {
        "X": {"min": -5, "max": 5},
        "N": {"min": 0, "max": 20, "integer": True},
        "Size": {"values": [10, 63, 40, 25]},
    }
    best = run(tmp_path, equations, ["Gain"], maximise="Gain", vary=vary).optimum.iloc[0]
    assert [best.N, best.Size] == [7, 25]
    assert approx(1.75, abs=1e-3) == best.X


def test_yes_or_no_choices_give_what_a_full_listing_gives(tmp_path):
    gains, weights = np.random.default_rng(3).integers(10, 100, (2, 14))
    sums = [" + ".join(f"{factor} * B{i}" for i, factor in enumerate(row)) for row in (gains, weights)]
    equations = [*(f"B{i} = 0" for i in range(14)), f"Gain = {sums[0]}", f"Weight = {sums[1]}"]
    vary = {f"B{i}": {"values": [0, 1]} for i in range(14)}
    results = run(
        tmp_path,
        equations,
        ["Gain", "Weight"],
        maximise="Gain",
        vary=vary,
        subject_to={"Weight": {"max": 300}},
    )
    every = np.arange(2**14)[:, None] >> np.arange(14) & 1
    assert results.optimum.Gain[0] == (every @ gains)[every @ weights <= 300].max()


def test_each_scenario_gets_its_own_optimum(tmp_path):
    defined = {"low": {"set": {"Aim": 1, "X": 9}}, "high": {"set": {"Aim": 3}}}
    equations = ["X = 0", "Aim = 0", "Miss = (X - Aim)^2"]
    results = run(
        tmp_path, equations, ["Miss"], minimise="Miss", vary={"X": {"min": 0, "max": 9}}, defined=defined
    )
    assert list(results.optimum.X) == approx([1, 3], abs=1e-3)


def test_a_range_of_one_value(tmp_path):
    vary = {"X": {"min": 2, "max": 2}, "Y": {"values": [3]}}
    assert run(tmp_path, ["X = 0", "Y = 0", "Z = X * Y"], "Z", minimise="Z", vary=vary).optimum.Z[0] == 6


def test_a_plan_that_fails_is_named(tmp_path):
    with pytest.raises(InputError, match=r'"Z" divides by zero.* a plan of the optimiser .* with X = 0\.'):
        run(tmp_path, ["X = 1", "Z = 1 / X"], "Z", minimise="Z", vary={"X": {"min": 0, "max": 2}})
