"""Simulation against exact answers."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from system_cases import assert_within_errors, gamma, pick, rate, solved, stormy_pair, system, unit, weibull

COMPARED = (
    "reliability",
    "over_time.unavailability",
    "over_time.expected_failures",
    "over_time.expected_repairs",
)
STORMS = {"normal_duration": 1, "storm_duration": 0.3, "repair_in_storms": False}
SYSTEMS = {
    "independent": (
        {"a": unit(1, 2), "b": unit(0.5, 1), "c": unit(0.1), "d": {"unavailability": 0.1}},
        "a and b or c or d",
        {},
    ),
    "crews": ({"a": unit(1, 2), "b": unit(0.5, 6), "c": unit(2, 3)}, "a and b or c and b", {"crews": 1}),
    "standby": (
        {
            "a": unit(1, 2),
            "b": unit(2, 3, standby={"when": "a", "switch": 0.7, "idle_life": rate(0.3)}),
            "c": unit(2, 1, standby={"when": "a and b", "switch": 0.6}),
        },
        "a and b and c",
        {"crews": 2},
    ),
    "storms": (
        {"a": unit(0.3, 4, storm_life=rate(3)), "b": unit(0.5, 2)},
        "a and b",
        {"weather": STORMS, "crews": 1},
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_simulation_agrees_with_the_exact_answers(name):
    blocks, tree, options = SYSTEMS[name]
    exact, simulated = (solved(blocks, tree, simulate, times=[1, 4], **options) for simulate in (False, True))
    for path in COMPARED + ("unavailability", "failure_frequency", "mean_outage") * bool(options):
        assert pick(exact["methods"], path) == "exact"
        assert_within_errors(simulated, path, pick(exact, path))
    for true, estimate in zip(exact["importance"], simulated["importance"], strict=True) if options else ():
        for key in ("unavailability", "birnbaum", "fussell_vesely"):
            assert abs(estimate[key] - true[key]) <= 4 * estimate[f"{key}_std_error"] + 1e-12 < 0.05


@pytest.mark.parametrize(
    ("in_storms", "failures", "hours"), [(True, 6.529e-3, 3.265e-2), (False, 7.828e-3, 5.465e-2)]
)
def test_simulated_weather_agrees_with_the_reference_values(in_storms, failures, hours):
    result = solved(**stormy_pair(in_storms), simulate=True, times=[2])
    assert_within_errors(result, "outages_per_year", failures)
    assert_within_errors(result, "outage_hours_per_year", hours)


def test_ageing_blocks_agree_with_the_renewal_equation_in_both_simulators():
    life = {"distribution": "exponential-weibull", "rate": 0.3, "shape": 3, "scale": 1}
    block = {"life": life, "repair": {"distribution": "lognormal", "median": 0.3, "sigma": 0.5}}
    exact = solved({"a": block, "b": block}, "a and b", times=[1.2, 5])
    alone = solved({"a": block, "b": block}, "a and b", simulate=True, times=[1.2, 5])
    # Storms that change nothing must not disturb a block's age.
    same = block | {"storm_life": life}
    weather = STORMS | {"repair_in_storms": True}
    tied = solved({"a": same, "b": same}, "a and b", times=[1.2, 5], weather=weather)
    for path in COMPARED[1:]:
        assert_within_errors(alone, path, pick(exact, path))
        assert_within_errors(tied, path, pick(exact, path))
    mean_life = integrate.quad(lambda age: math.exp(-0.3 * age - age**3), 0, 10)[0]
    down = 0.3 * math.exp(0.125) / (0.3 * math.exp(0.125) + mean_life)
    assert_within_errors(tied, "unavailability", down**2)


@pytest.mark.parametrize("in_storms", [True, False])
def test_laws_with_a_memory_take_turns_with_the_weather(in_storms):
    # A Weibull law of shape 1 has a constant rate, but is simulated as any law that ages.
    weather = STORMS | {"repair_in_storms": in_storms}
    exact = solved(
        {"a": unit(2, 4, storm_life=rate(0.5)), "b": unit(0.25, 2, storm_life=rate(5))},
        "a and b",
        weather=weather,
        times=[3],
    )
    blocks = {
        "a": {"life": weibull(1, 0.5), "storm_life": rate(0.5), "repair": weibull(1, 0.25)},
        "b": unit(0.25, 2, storm_life=weibull(1, 0.2)),
    }
    simulated = solved(blocks, "a and b", weather=weather, times=[3])
    for path in (*COMPARED, "unavailability", "failure_frequency"):
        assert_within_errors(simulated, path, pick(exact, path))


def test_blocks_that_wear_out_in_step_have_drifted_apart_in_the_steady_state():
    life = {"distribution": "normal", "mean": 1, "sd": 0.01}
    block = {"life": life, "storm_life": life, "repair": gamma(100, 0.001)}
    result = solved({"a": block, "b": block}, "a and b", weather=STORMS | {"repair_in_storms": True})
    assert_within_errors(result, "unavailability", (0.1 / 1.1) ** 2)


def test_a_cold_spare_does_not_age_while_it_waits():
    spare = {"life": gamma(3, 1), "standby": {"when": "a", "switch": 0.9}}
    result = solved({"a": {"life": gamma(2, 1)}, "b": spare}, "a and b", times=[2, 6])
    assert_within_errors(
        result, "reliability", 0.9 * stats.gamma(5).sf([2, 6]) + 0.1 * stats.gamma(2).sf([2, 6])
    )
    assert_within_errors(result, "mttf", 2 + 0.9 * 3)
    assert result["unavailability"] == 1


def test_a_repair_that_pauses_for_a_storm_keeps_what_was_done():
    # Nearly every repair needs 2 of normal weather, in which 2 storms begin.
    result = solved({"a": {"life": rate(1), "repair": gamma(400, 0.005)}}, "a", weather=STORMS)
    begun_in_a_storm = 0.3 / (0.3 + 1 + 0.3 * 1 * 1)  # before an exponential life ends, from normal weather
    assert_within_errors(result, "mean_outage", 2 + 2 * 0.3 + begun_in_a_storm * 0.3)


def test_planned_outages_follow_the_calendar():
    blocks = {"a": unit(0, planned={"every": 1, "duration": 0.1}), "b": unit(2, 8)}
    result = solved(blocks, "a and b", times=[0.95, 1.05, 1.15])
    assert result["over_time"]["unavailability"] == approx([0, 0.2, 0], abs=4 * math.sqrt(0.16 / 20_000))
    assert result["reliability"][0] == 1
    assert_within_errors(result, "unavailability", 0.1 * 0.2)
    assert_within_errors(result, "failure_frequency", 0.2 + 0.1 * 0.8 * 2)


def test_planned_outages_that_follow_each_other_do_not_overlap_by_round_off():
    blocks = {
        name: unit(0, planned={"every": 0.7, "duration": 0.2, "first": first})
        for name, first in (("a", 0.1), ("b", 0.3))
    }
    assert solved(blocks, "a and b", times=[30], monte_carlo={"runs": 100})["reliability"] == [1]


def test_standard_errors_match_the_scatter_between_seeds():
    blocks, tree, options = SYSTEMS["crews"]
    results = [
        solved(blocks, tree, True, times=[3], seed=seed, monte_carlo={"runs": 300}, **options)
        for seed in range(40)
    ]
    for path in (*COMPARED, "unavailability", "failure_frequency", "mean_outage"):
        stated = np.mean([pick(result["std_errors"], path) for result in results])
        low, high = np.sqrt(stats.chi2(39).ppf([0.0005, 0.9995]) / 39)
        assert low < np.std([pick(result, path) for result in results], ddof=1) / stated < high, path


def test_the_seed_fixes_the_result():
    blocks, tree, options = SYSTEMS["storms"]
    first, again, other = (
        solved(blocks, tree, True, seed=seed, monte_carlo={"runs": 500}, **options) for seed in (0, 0, 1)
    )
    assert first == again
    assert first["reliability"] != other["reliability"]


def test_seeing_no_failure_is_not_passed_off_as_certainty():
    block = {"life": weibull(2, 1000), "repair": rate(876)}
    results = system({"a": block, "b": block}, "a and b", crews=1, monte_carlo={"runs": 200}).run()
    assert results.to_dict()["std_errors"]["reliability"][0] > 0
    assert results.answer.startswith("No outage was seen")
    assert any("too few" in note for note in results.notes)
