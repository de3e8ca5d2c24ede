"""The chance of being cheapest, and the value of information, against closed forms."""

import math

import pytest
from pytest import approx
from scipy.stats import norm
from support import uniform, write_model

import sdmodels

CHOICE = {"wait": {}, "act": {"set": {"Act": 1}}}


def run(folder, cost, uncertainty, scenarios=CHOICE, **sections):
    model = write_model(
        folder, "A = 0", "B = 0", "C = 0", "Act = 0", f"Cost = {cost}", "Availability = 1 - A * Act"
    )
    outputs = {"Cost": "final", "Availability": "final"}
    return sdmodels.Study(
        model, outputs, scenarios=scenarios, uncertainty=uncertainty, sensitivity={"samples": 64}, **sections
    ).run()


def normal(sd):
    return {"distribution": "normal", "mean": 0, "sd": sd}


def loss(mean, sd):
    """The normal loss integral: the mean of max(0, -X) for a normal X."""
    return sd * norm.pdf(mean / sd) - mean * norm.cdf(-mean / sd)


def test_a_normal_saving_gives_the_normal_loss_integral(tmp_path):
    results = run(tmp_path, "100 + C - Act * (2 + A + B)", {"A": normal(4), "B": normal(3), "C": normal(50)})
    worth = results.value_of_information.set_index("parameter").value
    assert worth.to_dict() == approx(
        {"A": loss(2, 4), "B": loss(2, 3), "C": 0, "(all)": loss(2, 5)}, rel=0.01
    )
    assert list(results.decision.chance_cheapest) == approx([norm.cdf(-0.4), norm.cdf(0.4)], abs=0.01)
    assert 'most worth measuring is "A"' in results.answer


def test_a_saving_that_bends(tmp_path):
    """Acting saves A² - 0.25, which is negative below A = 0.5. Knowing A saves the integral of that part."""
    results = run(tmp_path, "1 - Act * (A^2 - 0.25) * 2 * B", {"A": uniform(0, 1), "B": uniform(0, 1)})
    assert list(results.value_of_information.value) == approx([1 / 12, 0, 1 / 12], rel=0.02)


def test_a_choice_that_no_input_changes_leaves_nothing_to_measure(tmp_path):
    results = run(tmp_path, "5 + A - Act", {"A": uniform(0, 1)})
    assert list(results.value_of_information.value) == [0, 0]
    assert list(results.decision.chance_cheapest) == [0, 1]
    assert "worth next to nothing" in results.answer


def test_strategies_that_tie_share_the_chance(tmp_path):
    results = run(tmp_path, "5 + A - Act", {"A": uniform(0, 1)}, CHOICE | {"same": {"based_on": "act"}})
    assert list(results.decision.chance_cheapest) == [0, 0.5, 0.5]


def test_the_report_says_when_the_cheapest_is_not_so_on_average(tmp_path):
    results = run(tmp_path, "5 + Act * (3 * A^2 - 0.5)", {"A": uniform(0, 1)})
    assert list(results.decision.mean_cost) == approx([5, 5.5], rel=1e-3)
    assert results.decision.chance_cheapest[1] == approx(math.sqrt(1 / 6), abs=0.01)
    assert 'though, "wait" costs 0.50 less' in results.answer


def test_the_chance_of_missing_the_target(tmp_path):
    results = run(tmp_path, "5 - Act", {"A": uniform(0, 0.1)}, report={"availability_target": 0.93})
    assert list(results.decision.chance_below_target) == approx([0, 0.3], abs=0.002)


@pytest.mark.parametrize(("threshold", "damage"), [(0.99, 300), (0.97, 3000), (0.99, 20_000)])
def test_a_choice_that_turns_in_the_tail_of_one_input(tmp_path, threshold, damage):
    cost = f"B + C + IF THEN ELSE(Act, 100, IF THEN ELSE(A > {threshold}, {damage}, 0))"
    spreads = {
        "A": uniform(0, 1),
        "B": uniform(0, 2),
        "C": {"distribution": "lognormal", "median": 1, "sigma": 2},
    }
    exact = min(100, (1 - threshold) * damage) - (1 - threshold) * 100
    # A tail of 1% holds 20 draws, give or take one.
    assert list(run(tmp_path, cost, spreads).value_of_information.value) == approx(
        [exact, 0, 0, exact], rel=0.05
    )
