"""Repairable blocks, crews, standby and Markov models, against formulas."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, stats
from system_cases import HOUR, gamma, rate, solved, stormy_pair, system, unit, weibull

import sdmodels


def markov(transitions, down, **more):
    tables = [{"from": start, "to": end, "rate": value} for start, end, value in transitions]
    return sdmodels.System(
        markov={"start": transitions[0][0], "down": down, "transitions": tables}, **more
    ).run()


def test_one_block_has_the_reference_values():
    record = solved({"a": unit(0.328, 0.488)}, "a", times=[5])
    assert record["over_time"]["unavailability"] == approx([0.395], abs=5e-4)
    assert record["unavailability"] == approx(0.402, abs=5e-4)
    assert record["over_time"]["failure_frequency"] == approx([0.198], abs=5e-4)
    assert record["failure_frequency"] == approx(0.196, abs=5e-4)


@pytest.mark.parametrize(("failure_rate", "repair_rate"), [(0.328, 0.488), (0.01, 8760)])
def test_one_block_has_the_expected_counts_of_the_closed_form(failure_rate, repair_rate):
    times = np.array([0.001, 5, 40])
    total_rate = failure_rate + repair_rate
    record = solved({"a": unit(failure_rate, repair_rate)}, "a", times=times)
    settling = -np.expm1(-total_rate * times) / total_rate
    assert record["over_time"]["expected_failures"] == approx(
        failure_rate * (repair_rate * times + failure_rate * settling) / total_rate, rel=1e-8
    )
    assert record["over_time"]["expected_repairs"] == approx(
        failure_rate * repair_rate * (times - settling) / total_rate, rel=1e-8
    )
    assert record["over_time"]["repair_frequency"] == approx(failure_rate * repair_rate * settling)
    assert record["reliability"] == approx(np.exp(-failure_rate * times))
    assert record["mean_outage"] == approx(1 / repair_rate)
    assert set(record["methods"]["over_time"].values()) == {"exact"}


def test_other_laws_come_from_the_renewal_equation_and_agree_with_a_chain_of_stages():
    times = [0.3, 2, 9]
    record = solved({"a": {"life": gamma(2, 1), "repair": gamma(2, 0.1)}}, "a", times=times)
    stages = markov(
        [("1", "2", 1), ("2", "3", 1), ("3", "4", 10), ("4", "1", 10)], ["3", "4"], times=times
    ).to_dict()
    for key, values in stages["over_time"].items():
        assert record["over_time"][key] == approx(values, rel=2e-5), key
    assert record["unavailability"] == approx(0.2 / 2.2)
    assert record["methods"]["over_time"]["unavailability"] == "numerical"


def test_a_markov_model_agrees_with_the_matrix_exponential():
    results = markov(
        [("both", "one", 0.4), ("one", "both", 5), ("one", "none", 0.2), ("none", "one", 5)],
        "none",
        times=[3],
    )
    generator = np.array([[-0.4, 0.4, 0], [5, -5.2, 0.2], [0, 5, -5]])
    record = results.to_dict()
    weights = np.array([1, 0.08, 0.08 * 0.04])
    assert list(results.states.probability) == approx(
        [*linalg.expm(3 * generator)[0], *weights / weights.sum()]
    )
    assert record["reliability"] == approx([linalg.expm(3 * generator[:2, :2])[0].sum()])
    assert record["mttf"] == approx((3 * 0.2 + 5) / (2 * 0.2**2))
    assert record["mean_outage"] == approx(1 / 5)


def test_a_markov_model_with_two_ends_splits_between_them():
    results = markov([("new", "safe", 3), ("new", "broken", 1)], "broken")
    assert results.to_dict()["unavailability"] == approx(0.25)
    assert results.measures.set_index("measure").value["mttf"] == math.inf
    assert '"safe"' in results.notes[0]


@pytest.mark.parametrize("crews", [1, 2, 4])
def test_crews_give_the_machine_repair_queue(crews):
    weights = np.cumprod([1, *((4 - down) * 0.5 / (2 * min(down + 1, crews)) for down in range(4))])
    record = solved(dict.fromkeys("abcd", unit(0.5, 2)), "at_least(3, a, b, c, d)", crews=crews)
    assert record["unavailability"] == approx(weights[3:].sum() / weights.sum())
    assert record["failure_frequency"] == approx(weights[2] * 2 * 0.5 / weights.sum())


def test_a_cold_standby_for_each_of_two_blocks_has_hartmans_reliability():
    blocks = {
        "a": unit(1 / 64.8),
        "b": unit(1 / 371),
        "c": unit(1 / 64.8, standby={"when": "a"}),
        "d": unit(1 / 371, standby={"when": "b"}),
    }
    assert solved(blocks, "a and c or b and d", times=[25, 100])["reliability"] == approx(
        [0.940, 0.527], abs=5e-4
    )


def test_one_cold_standby_for_the_whole_pair():
    called = {"standby": {"when": "a or b"}}
    blocks = {
        "a": unit(1 / 64.8),
        "b": unit(1 / 371),
        "c": unit(1 / 64.8, **called),
        "d": unit(1 / 371, **called),
    }
    record = solved(blocks, "(a or b) and (c or d)", times=[25, 100])
    expected = np.array([25, 100]) * (1 / 64.8 + 1 / 371)
    assert record["reliability"] == approx(np.exp(-expected) * (1 + expected))


@pytest.mark.parametrize(("idle", "switch"), [(0, 0.9), (0.1, 1), (0.1, 0.8)])
def test_warm_standby_with_a_switch(idle, switch):
    spare = unit(0.7, standby={"when": "a", "switch": switch, "idle_life": rate(idle)})
    record = solved({"a": unit(0.4), "b": spare}, "a and b", times=[2])
    gap = 0.4 + idle - 0.7
    taken_over = switch * 0.4 * math.exp(-0.7 * 2) * -math.expm1(-gap * 2) / gap
    assert record["reliability"] == approx([math.exp(-0.4 * 2) + taken_over])
    assert record["mttf"] == approx(1 / 0.4 + switch * 0.4 / (0.4 + idle) / 0.7)


def test_a_line_of_cold_spares_has_a_gamma_life():
    names = [f"u{number}" for number in range(20)]
    blocks = {
        name: unit(2, **({"standby": {"when": names[index - 1]}} if index else {}))
        for index, name in enumerate(names)
    }
    assert solved(blocks, " and ".join(names), times=[9])["reliability"] == approx(
        [stats.gamma(20, scale=0.5).sf(9)]
    )


def test_repairable_cold_standby():
    record = solved({"a": unit(0.5, 4), "b": unit(0.5, 4, standby={"when": "a"})}, "a and b", crews=1)
    assert record["mttf"] == approx((2 * 0.5 + 4) / 0.5**2)
    assert record["unavailability"] == approx(0.125**2 / (1 + 0.125 + 0.125**2))


@pytest.mark.parametrize(
    ("in_storms", "failures", "hours"), [(True, 6.529e-3, 3.265e-2), (False, 7.828e-3, 5.465e-2)]
)
def test_two_state_weather_has_the_reference_values(in_storms, failures, hours):
    record = solved(**stormy_pair(in_storms), load=10)
    assert record["outages_per_year"] == approx(failures, abs=5e-7)
    assert record["outage_hours_per_year"] == approx(hours, abs=5e-6)
    assert record["energy_not_supplied"] == approx(10 * hours, abs=5e-5)


def test_ignoring_the_weather_gives_the_average_rate():
    record = solved(**stormy_pair())["without_weather"]
    average = (200 * 0.2 + 2 * 40) / 202
    # The textbook's 8.06e-4 is the first term, 2·rate²·repair time. It leaves out that a unit may be down.
    assert record["failure_frequency"] * (1 + average * 10 * HOUR) ** 2 == approx(8.06e-4, abs=5e-7)
    assert record["failure_frequency"] == approx(2 * average**2 * 876 / (average + 876) ** 2)


def test_yearly_figures_do_not_depend_on_the_unit_of_time():
    in_hours = solved({"a": unit(0.2 * HOUR, 0.1)}, "a", time_unit="hours", load=3)
    assert in_hours["outages_per_year"] == approx(0.2 * 876 / 876.2)
    assert in_hours["energy_not_supplied"] == approx(3 * 8760 * 0.2 / 876.2)
    assert solved({"a": unit(0.2, 876)}, "a")["outage_hours_per_year"] is None


def test_a_block_without_repair_stays_down_in_the_steady_state_and_the_notes_say_so():
    results = system({"a": unit(1, 9), "b": {"life": weibull(2, 5)}}, "a and b").run()
    assert results.to_dict()["unavailability"] == approx(0.1)
    assert any('"b" stays down' in note for note in results.notes)
