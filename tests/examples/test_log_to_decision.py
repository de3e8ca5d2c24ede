"""The study that takes its life from a log, against SciPy's fit and the renewal equation."""

import numpy as np
import pandas as pd
import pytest
from examples.renewal import STEPS_A_YEAR, TIMES, failures_per_step
from lifetimes.fitting.logs import best, fit, interval
from pytest import approx
from scipy import stats
from support import ROOT

import sdmodels

LOG, HOURS_A_YEAR = ROOT / "scenarios" / "bearing_log.csv", 8000


@pytest.fixture(scope="module")
def results():
    return sdmodels.load_study(ROOT / "scenarios" / "bearing.toml").run()


@pytest.fixture(scope="module")
def costs():
    """The present cost of 40 years, for each whole number of years between new bearings."""
    log = pd.read_csv(LOG, skiprows=1)
    data = stats.CensoredData.right_censored(log["Hours"] / HOURS_A_YEAR, log["Status"] == "running")
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    from_new, cost_by_interval = failures_per_step(0, shape, scale, renewing=1), {}
    for years in range(4, 41):
        failures = np.resize(from_new[: years * STEPS_A_YEAR], len(TIMES))
        unplanned = (8000 * failures + 1000 * 0.05 / STEPS_A_YEAR) @ np.exp(-0.05 * TIMES)
        cost_by_interval[years] = unplanned + 1500 * np.exp(-0.05 * np.arange(years, 40, years)).sum()
    return cost_by_interval


def test_the_log_gives_back_the_law_that_it_was_drawn_from():
    fitted = fit(LOG, "Hours", event="Status")
    assert best(fitted, "distribution") == ["weibull"]
    for name, truth in (("shape", 3), ("scale", 20 * HOURS_A_YEAR)):
        low, high = interval(fitted, name)
        assert low < truth < high


def test_the_costs_follow_the_renewal_equation(results, costs):
    assert results.summary["Total Cost"].to_list() == approx([costs[40], costs[10], costs[5]], rel=0.01)


def test_the_decision_is_the_cheapest_interval(results, costs):
    assert results.optimum.loc[0, "Overhaul Interval"] == min(costs, key=costs.get)
    assert set(results.sensitivity["parameter"]) == {"bearing.life", "Replacement Cost"}
    assert results.notes == []
