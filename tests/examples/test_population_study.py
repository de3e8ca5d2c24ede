"""The population study, against a simulation of the same utility unit by unit.

The optimiser's search takes too long for a test. Its answer and the four plans next to it run as scenarios.
"""

import tomllib

import numpy as np
import pandas as pd
import pytest
from examples.mdl_text import ROOT
from examples.population_simulation import simulate
from pytest import approx
from scipy import optimize

import sdmodels

STUDY = ROOT / "scenarios" / "population.toml"
CONTENT = tomllib.loads(STUDY.read_text(encoding="utf-8"))
DECADES = [f"Failures in Decade {number}" for number in (1, 2, 3, 4)]
FLAT_RISK = 45  # failures in a decade

# Each plan is (million EUR a year, spares).
TODAY = (8, 3)
BEST = (12, 7)
PLANS = (TODAY, BEST, (11, 7), (13, 7), (12, 6), (12, 8))

HISTORIES = 1000
STANDARD_ERRORS = 4
# The share of a value that steps of a quarter of a year may add to the sampling error.
STEP_ERROR = 0.005


def name_of(plan):
    return "{} million, {} spares".format(*plan)


def scenario_of(plan):
    budget, spares = plan
    return {"set": {"Yearly Budget": budget * 1e6, "Spares to Keep": spares}}


@pytest.fixture(scope="module")
def ages():
    return pd.read_csv(ROOT / "scenarios" / "population_register.csv", skiprows=1)["Age"].to_numpy()


@pytest.fixture(scope="module")
def life():
    """The Weibull shape and scale, from the likelihood with right censoring and left truncation."""
    log = pd.read_csv(ROOT / "scenarios" / "population_log.csv", skiprows=1)
    failure_ages = log.loc[log["Status"] == "failed", "Age"]

    def minus_log_likelihood(parameters):
        shape, scale = parameters
        exposure = (log["Age"] / scale) ** shape - (log["Entry Age"] / scale) ** shape
        return exposure.sum() - np.log(shape / scale * (failure_ages / scale) ** (shape - 1)).sum()

    return optimize.minimize(minus_log_likelihood, [3, 60], method="Nelder-Mead").x


@pytest.fixture(scope="module")
def plain(ages, life):
    """The plain simulation's histories, by the budget in millions."""
    return {
        budget: simulate(ages, *life, budget=budget * 1e6, replacement_age=50, histories=HISTORIES)
        for budget in {budget for budget, _ in PLANS}
    }


@pytest.fixture(scope="module")
def study():
    scenarios = {name_of(plan): scenario_of(plan) for plan in PLANS}
    outputs = dict.fromkeys(["Total Cost", *DECADES], "final")
    return sdmodels.load_study(STUDY).with_sections(
        scenarios=scenarios, outputs=outputs, report={"cost": "Total Cost"}, optimise=None, monte_carlo=None
    )


@pytest.fixture(scope="module")
def results(study):
    return study.run()


def cheapest_with_flat_risk(means):
    """The label of that plan, in a table with a row for each plan."""
    return means.loc[(means[DECADES] <= FLAT_RISK).all(axis="columns"), "Total Cost"].idxmin()


def test_the_limit_on_failures_is_the_rate_of_today(ages, life):
    shape, scale = life
    rate = (shape / scale * (ages / scale) ** (shape - 1)).sum()
    assert round(10 * rate) == FLAT_RISK
    assert CONTENT["optimise"]["subject_to"] == {decade: {"max": FLAT_RISK} for decade in DECADES}


@pytest.mark.parametrize("plan", PLANS, ids=name_of)
def test_the_means_are_those_of_the_plain_simulation(results, plain, plan):
    budget, spares = plan
    theirs = pd.DataFrame(plain[budget].outputs(spares))
    errors = results.estimates.set_index(["scenario", "output"])["std_error"][name_of(plan)].fillna(0)
    for output, ours in results.summary.loc[name_of(plan)].items():
        sampling_error = np.hypot(errors[output], theirs[output].sem())
        tolerance = STANDARD_ERRORS * sampling_error + STEP_ERROR * ours
        assert ours == approx(theirs[output].mean(), abs=tolerance), output


def test_both_choose_the_same_budget_and_spares(results, plain):
    means = {
        name_of((budget, spares)): pd.DataFrame(histories.outputs(spares)).mean()
        for budget, histories in plain.items()
        for spares in range(3, 11)
    }
    assert cheapest_with_flat_risk(pd.DataFrame(means).T) == name_of(BEST)
    assert cheapest_with_flat_risk(results.summary) == name_of(BEST)


def test_the_study_gives_no_warning(results):
    assert results.notes == []


@pytest.mark.slow
def test_a_quarter_of_the_time_step_moves_no_output_by_more_than_one_percent(study):
    scenarios = {name_of(plan): scenario_of(plan) for plan in (TODAY, BEST)}
    expected = study.with_sections(mode="expected", scenarios=scenarios)
    finer = expected.run({"TIME STEP": 0.0625}).summary
    np.testing.assert_allclose(expected.run().summary, finer, rtol=0.01)
