"""Ageing, weather, crews, standby and planned outages at once, against a plain simulator."""

import math
import random

import numpy as np
import pytest
from plain_histories import outages
from system_cases import assert_within_errors, pick, rate, solved, unit, weibull

SYSTEMS = {
    "an old block meets a storm": (
        {
            "a": {"life": weibull(5, 15), "storm_life": weibull(5, 0.4), "repair": weibull(3, 0.3)},
            "b": {"life": weibull(0.7, 1), "storm_life": rate(0.2), "repair": weibull(3, 0.6)},
            "c": unit(0.3, 3, storm_life=weibull(0.7, 0.5)),
        },
        "a and b or c",
        {"weather": {"normal_duration": 2, "storm_duration": 0.5, "repair_in_storms": False}, "crews": 2},
    ),
    "a spare covers planned outages": (
        {
            "a": {"life": weibull(3, 2), "repair": rate(2), "planned": {"every": 0.9, "duration": 0.2}},
            "b": {
                "life": weibull(2, 1),
                "repair": weibull(1.5, 0.5),
                "standby": {"when": "a", "switch": 0.8, "idle_life": weibull(3, 4)},
            },
            "c": unit(0.3, 4),
        },
        "a and b or c",
        {"crews": 1},
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_simulation_agrees_with_histories_followed_one_at_a_time(name):
    blocks, tree, more = SYSTEMS[name]
    record = solved(blocks, tree, times=[3], monte_carlo={"runs": 3000}, **more)
    generator = random.Random(1)
    short = [outages(blocks, tree, 3, generator, **more) for _ in range(3000)]
    long = [outages(blocks, tree, 400, generator, **more) for _ in range(30)]
    plain = {
        "unreliability": [bool(history) for history in short],
        "over_time.expected_failures": [len(history) for history in short],
        "unavailability": [
            sum(max(end, 50) - max(start, 50) for start, end in history) / 350 for history in long
        ],
        "failure_frequency": [sum(start > 50 for start, _ in history) / 350 for history in long],
    }
    for path, values in plain.items():
        error = np.hypot(pick(record["std_errors"], path), np.std(values) / math.sqrt(len(values)))
        assert abs(pick(record, path) - np.mean(values)) < 4 * error < 0.3 * np.mean(values), path


def test_a_spare_that_ages_while_idle_is_old_in_the_steady_state():
    # It is idle for all but one part in 10,000 of the time, so its idle life alone sets how often it is down.
    spare = {"life": rate(0), "repair": rate(0.5), "standby": {"when": "a", "idle_life": weibull(4, 100)}}
    record = solved({"a": unit(0.2, 2000), "b": spare}, "a and b", monte_carlo={"runs": 500})
    assert_within_errors(record, "failure_frequency", 0.2 * 2 / (2 + 100 * math.gamma(1.25)))


def test_no_steady_state_is_given_while_an_unrepaired_spare_has_yet_to_fail():
    spare = {"life": rate(0), "standby": {"when": "a", "switch": 0.999}}
    main = {"life": weibull(2, 1), "repair": rate(10)}
    assert solved({"a": main, "b": spare}, "a and b", monte_carlo={"runs": 200})["unavailability"] is None
