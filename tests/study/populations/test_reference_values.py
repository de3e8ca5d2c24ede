"""The populations of the project's design, whose values come from 8,000 to 20,000 simulated histories."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from study.populations.twins import Twin, plain_outputs, study_of
from support import SHARED, needs_shared

EXPECTED_MODE_TOLERANCE = 0.01
STANDARD_ERRORS = 3
HISTORIES = 2000
REFERENCE_HISTORIES = 8000
NO_LIMIT = 1e15
NEVER = 1000  # years

FLEET = Twin(
    life={"shape": 3.5, "scale": 70},
    register=np.repeat([5, 15, 25, 35, 45, 55], [40, 50, 70, 110, 90, 40]),
    end=30,
)
LOOKUPS = {"Value": [(0, 1), (50, 0), (NEVER, 0)]}
POLICIES = {
    "none": {},
    "at_age": {"at_age": 52},
    "limit": {"limit": 6},
    "both": {"at_age": 52, "limit": 6},
}
REFERENCE = {
    "none": {"Failures": 182.4, "Planned": 0, "Value": 147.4},
    "at_age": {"Failures": 74.5, "Planned": 253.1, "Value": 230.5},
    "limit": {"Failures": 104.7, "Planned": 180, "Value": 210.8},
    "both": {"Failures": 107.5, "Planned": 174.4, "Value": 210.0},
}
policies = pytest.mark.parametrize("policy", POLICIES)


def within_sampling_error(reference, std, histories, rounding=0.05):
    """The reference is a rounded mean of histories too, so both samples count."""
    std_error = std * np.sqrt(1 / histories + 1 / REFERENCE_HISTORIES)
    return approx(reference, abs=STANDARD_ERRORS * std_error + rounding)


def spread_within_sampling_error(std, histories):
    """The standard deviation s of n nearly normal values has the standard error s / sqrt(2n)."""
    return within_sampling_error(std, std / np.sqrt(2), histories)


def statistics(results, scenario):
    return results.monte_carlo.set_index(["scenario", "output"]).loc[scenario]


def check_both_modes(results, scenario, reference, histories, rounding=0.05):
    simulated = statistics(results, scenario)
    for output, value in reference.items():
        assert results.summary.loc[scenario, output] == approx(value, rel=EXPECTED_MODE_TOLERANCE), output
        std = simulated.loc[output, "std"]
        assert simulated.loc[output, "mean"] == within_sampling_error(value, std, histories, rounding), output


@pytest.fixture(scope="module")
def fleet_results(tmp_path_factory):
    """One study serves all four policies, so a policy without a key gets a value that has no effect."""
    twins = {}
    for policy, keys in POLICIES.items():
        no_effect = {"at_age": 0 if keys else NEVER, "limit": NO_LIMIT}
        twins[policy] = replace(FLEET, **(no_effect | keys))
    folder = tmp_path_factory.mktemp("fleet")
    return study_of(folder, twins, LOOKUPS, step=0.125, monte_carlo={"runs": HISTORIES}).run()


@policies
def test_the_plain_simulation_gives_the_reference_values(policy):
    histories = 500
    plain = plain_outputs(replace(FLEET, **POLICIES[policy]).plain(), histories, LOOKUPS)
    for output, value in REFERENCE[policy].items():
        assert plain[output].mean() == within_sampling_error(value, plain[output].std(), histories), output


@policies
def test_400_units_of_mixed_ages_give_the_reference_values(fleet_results, policy):
    check_both_modes(fleet_results, policy, REFERENCE[policy], HISTORIES)


def test_the_failures_of_400_units_have_the_reference_spread(fleet_results):
    std = statistics(fleet_results, "none").loc["Failures", "std"]
    assert std == spread_within_sampling_error(9.1, HISTORIES)


def test_a_single_unit_is_replaced_by_its_own_age(tmp_path):
    histories = 20_000
    unit = Twin(life={"shape": 3, "scale": 15}, end=55, at_age=12)
    results = study_of(tmp_path, {"base": unit}, lookups={}, monte_carlo={"runs": histories}).run()
    check_both_modes(results, "base", {"Failures": 1.947, "Planned": 2.701}, histories, rounding=0.0005)


@needs_shared
def test_the_survivors_of_a_real_log_give_the_reference_failures_and_spread(tmp_path):
    histories = 2000
    log = pd.read_csv(SHARED / "data" / "relife_power_transformer.csv")
    survivors = Twin(life={"shape": 3.466, "scale": 81.44}, register=log["time"][log["event"] == 0], end=30)
    results = study_of(tmp_path, {"base": survivors}, lookups={}, monte_carlo={"runs": histories}).run()
    check_both_modes(results, "base", {"Failures": 580.8}, histories)
    assert statistics(results, "base").loc["Failures", "std"] == spread_within_sampling_error(15.9, histories)
