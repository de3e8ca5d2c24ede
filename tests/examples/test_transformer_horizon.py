"""The transformer's best plan must not depend on where the run ends."""

import numpy as np
import pandas as pd
import pytest
from examples.mdl_text import ROOT

import sdmodels

HORIZONS = [36, 38, 40, 42, 44]
INTERVALS = np.arange(1, 12, 0.02)
SCOPES = [
    f"{name} Overhaul Scope"
    for name in ("Windings", "Core", "Bushings", "Tank", "Tap Changer", "Accessories")
]
# The recommendation in docs/transformer.md.
PLAN = (
    {"Overhaul Interval": 2, "First Overhaul Year": 24, "Gas Monitor Year": 5, "Bushings Spare Year": 0}
    | dict.fromkeys([*SCOPES, "Fit Gas Monitor", "Keep Bushings Spare"], 1)
    | dict.fromkeys(["Fit Bushing Monitor", "Fit Tap Changer Monitor", "Revitalise"], 0)
    | {f"Keep {name} Spare": 0 for name in ("Windings", "Core", "Tank", "Tap Changer", "Accessories")}
)
SWITCHES = [name for name in PLAN if not name.endswith(("Interval", "Year"))]
# The work of one overhaul costs 8,600 EUR. This is its present value at the longest horizon.
OVERHAUL_AT_HORIZON = 8600 * np.exp(-0.04 * max(HORIZONS))


@pytest.fixture(scope="module")
def costs(tmp_path_factory):
    """A function that gives the total cost of variations of the plan, with the study's lives."""
    path = tmp_path_factory.mktemp("horizon") / "coupled.mdl"
    study = sdmodels.load_study(ROOT / "scenarios" / "transformer.toml").with_sections(
        sensitivity=None, monte_carlo=None, optimise=None, uncertainty=None, scenarios={"plan": {"set": PLAN}}
    )
    study.export(path, "plan")
    model = sdmodels.load_model(path)

    def costs_of(variations, horizon, residual_value=1):
        usual = PLAN | {"FINAL TIME": horizon, "Count Residual Value": residual_value}
        inputs = pd.DataFrame([usual | variation for variation in variations], dtype=float)
        return model.run_many(inputs, {"Total Cost": "final"})["Total Cost"].to_numpy()

    return costs_of


def curves(costs, residual_value):
    """The cost, with a row for each horizon and a column for each interval."""
    variations = [{"Overhaul Interval": interval} for interval in INTERVALS]
    return np.array([costs(variations, horizon, residual_value) for horizon in HORIZONS])


def largest_jumps(cost_curves):
    """Second differences take out the slope, and leave the height of a jump."""
    return np.abs(np.diff(cost_curves, n=2)).max(axis=1)


def test_without_a_residual_value_the_horizon_chooses_the_interval(costs):
    cost_curves = curves(costs, residual_value=0)
    assert largest_jumps(cost_curves).min() > OVERHAUL_AT_HORIZON
    best = INTERVALS[cost_curves.argmin(axis=1)]
    intervals_to_horizon = (np.array(HORIZONS) - PLAN["First Overhaul Year"]) / best
    assert np.abs(intervals_to_horizon - intervals_to_horizon.round()).max() < 0.05


def test_with_it_the_cost_has_no_sawtooth_and_the_best_interval_stays(costs):
    cost_curves = curves(costs, residual_value=1)
    assert largest_jumps(cost_curves).max() < 0.1 * OVERHAUL_AT_HORIZON
    best = INTERVALS[cost_curves.argmin(axis=1)]
    assert best == pytest.approx(PLAN["Overhaul Interval"], rel=0.1)


@pytest.mark.parametrize("horizon", HORIZONS)
def test_no_change_of_one_measure_or_start_year_beats_the_plan_at_any_horizon(costs, horizon):
    flips = [{name: 1 - PLAN[name]} for name in SWITCHES]
    shifts = [
        {name: PLAN[name] + years}
        for name in ("First Overhaul Year", "Gas Monitor Year")
        for years in (-3, 3)
    ]
    planned, *changed = costs([{}, *flips, *shifts], horizon)
    assert planned < min(changed)
