"""Bad systems get a message that names the cause."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from system_cases import rate, solved, system, unit, weibull

import sdmodels

PAIR = {"pump": unit(1), "fan": unit(2)}
PARALLEL = [("in", "pump"), ("in", "fan"), ("pump", "out"), ("fan", "out")]
TRANSITION = {"from": "up", "to": "down", "rate": 1}


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ([("in", "pumb"), ("pumb", "out")], r'\[structure\]: there is no block "pumb". Did you mean "pump"'),
        ("pump and fun", 'no block "fun"'),
        ([("in", "pump"), ("fan", "out")], 'no path of links leads from "in" to "out".*only "pump"'),
        ([*PARALLEL, ("out", "fan")], "points backwards"),
        ([*PARALLEL, ("in", "out")], "cannot fail"),
        ([("in", "pump", "out")], "a link joins two names"),
        ([], "give one of the two"),
        ("pump and not fan", 'there is "not"'),
        ("pump && fan", 'there is "&"'),
        ("at_least(3, pump, fan)", "lists 2"),
        ("at_least(2, pump, pump)", "twice"),
        ("(" * 5000 + "pump" + ")" * 5000, "more than 100 deep"),
        ("__import__('os').getcwd()", 'there is "\\("'),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_structure(structure, message):
    with pytest.raises(sdmodels.InputError, match=message):
        system(PAIR, structure)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (unit(-0.2), r"\[blocks.pump\] life: rate must be zero or more, not -0.2"),
        (unit(1, -3), r"\[blocks.pump\] repair: rate must be zero or more, not -3"),
        (unit(1, repair=rate(0)), "never ends"),
        (unit("0,2"), "decimal point"),
        (unit(True), "must be a number"),
        (unit(float("nan")), "rate must be"),
        (unit(float("inf")), "rate must lie between"),
        (unit(10**400), "rate must lie between"),
        ({"life": 0.2}, "this must be a law"),
        ({"life": {"distribution": "exponential", "mean": 5}}, "1 over the mean"),
        ({"life": {"distribution": "weibul", "shape": 2, "scale": 5}}, 'Did you mean "weibull"'),
        (
            {"life": {"fit": "log.csv", "time": "Age", "evnt": "Status"}},
            r'\[blocks.pump\] life: unknown key "evnt"',
        ),
        ({"repair": rate(1)}, '"life" is missing'),
        (unit(1, repiar=rate(1)), 'Did you mean "repair"'),
        ({"unavailability": 10}, "from 0 to 1"),
        ({"unavailability": 0.1, "repair": rate(1)}, "cannot stand beside"),
        (unit(1, storm_life=rate(40)), r"needs \[weather\]"),
        (unit(1, planned={"every": 1, "duration": 8}), "must end before"),
        (unit(1, standby={"when": "pump"}), "for itself"),
        (unit(1, standby={"when": "fan", "swich": 1}), 'Did you mean "switch"'),
        ({"mtbf": {"mean": 3}}, 'give "mean" and "sd"'),
        ({"mtbf": {"mean": 3, "sd": 1}, "repair": weibull(2, 1)}, "reliability is exact"),
    ],
)
def test_a_bad_block(block, message):
    with pytest.raises(sdmodels.InputError, match=message):
        system(PAIR | {"pump": block}, PARALLEL)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"times": [-1]}, "zero or more"),
        ({"times": [0]}, "above zero"),
        ({"times": list(range(1001))}, "limit is 1,000"),
        ({"load": 5}, "time_unit"),
        ({"crews": 0}, "crews"),
        ({"format": 2}, "newer sdmodels"),
        ({"monte_carlo": {"runs": 10**8}}, "10000000"),
        ({"scenarios": ["a"]}, "no block follows"),
        ({"weather": {"normal_duration": 1, "storm_duration": 0}}, "storm_duration: this must be above zero"),
        (
            {"inspection": {"x": {"defect": rate(1), "delay": rate(1), "failure_cost": 1}}},
            '"inspection_cost"',
        ),
        (
            {"inspection": {"x": {"defect": rate(1), "delay": rate(1), "intervals": 1e-5}}},
            "5,000 inspections",
        ),
    ],
)
def test_a_bad_setting(more, message):
    with pytest.raises(sdmodels.InputError, match=message):
        system(PAIR, PARALLEL, **more)


@pytest.mark.parametrize(
    ("transitions", "message"),
    [
        ([TRANSITION | {"rate": -1}], "rate: this must be zero or more, not -1"),
        ([TRANSITION, TRANSITION], "twice"),
        ([TRANSITION, {"from": "down", "to": "Up", "rate": 1}], "two states"),
        ([TRANSITION, {"from": "dwon", "to": "up", "rate": 1}], 'no transition leads to "dwon"'),
        ([TRANSITION | {"to": "dawn"}], 'no state "down"'),
        ([TRANSITION, *({"from": "up", "to": state, "rate": 1} for state in range(2047))], "limit is 2,048"),
    ],
)
def test_a_bad_markov_model(transitions, message):
    with pytest.raises(sdmodels.InputError, match=message):
        sdmodels.System(markov={"start": "up", "down": "down", "transitions": transitions})


def test_a_standby_that_would_be_idle_when_it_is_needed_is_refused():
    with pytest.raises(sdmodels.InputError, match='With "fan" down, the system depends on it'):
        system(PAIR | {"spare": unit(1, standby={"when": "pump"})}, "(pump or fan) and spare")
    with pytest.raises(sdmodels.InputError, match="stand by for each other"):
        system({"a": unit(1, standby={"when": "b"}), "b": unit(1, standby={"when": "a"})}, "a and b")


def test_a_link_that_points_the_wrong_way_gets_a_warning():
    (warning,) = system(PAIR, [*PARALLEL[:3], ("pump", "fan")]).check()
    assert '"fan"' in warning


def test_too_many_blocks_are_refused():
    with pytest.raises(sdmodels.InputError, match="limit is 2,000"):
        system({f"b{number}": unit(1) for number in range(2001)}, "b0")


def test_a_structure_whose_bdd_is_too_large_is_refused():
    names = [f"b{number}" for number in range(200)]
    random = np.random.default_rng(1)
    tree = " or ".join(" and ".join(random.choice(names, 3, replace=False)) for _ in range(400))
    with pytest.raises(sdmodels.InputError, match="too tangled"):
        system(dict.fromkeys(names, unit(1)), tree)


@pytest.mark.parametrize(
    ("times", "runs", "message"), [([1e6], None, "limit is 200,000"), ([1e4], 10**7, "or fewer")]
)
def test_too_long_a_simulation_is_refused_before_it_begins(times, runs, message):
    block = {"life": weibull(2, 1), "repair": rate(50)}
    with pytest.raises(sdmodels.InputError, match=message):
        solved({"a": block, "b": block}, "a and b", times=times, monte_carlo={"runs": runs})


WORDS = [
    "pump",
    "fan",
    "'pump'",
    " and ",
    " OR ",
    "at_least(",
    "(",
    ")",
    ",",
    "1",
    "2",
    "²",
    "'",
    '"',
    " ",
    "\0",
    "İ",
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(WORDS), max_size=14).map("".join) | st.text(max_size=30))
def test_any_fault_tree_gives_a_system_or_our_own_error(text):
    with suppress(sdmodels.InputError):
        system(PAIR, text)
