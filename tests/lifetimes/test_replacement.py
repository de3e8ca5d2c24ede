import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from sdmodels.lifetimes.laws import Exponential, ExponentialWeibullMixture, Lognormal, Weibull
from sdmodels.lifetimes.replacement import ReplacementPolicy, break_even_ratio


@pytest.mark.parametrize(
    ("policy", "interval", "cost"), [("age", 7.6491, 0.197468), ("periodic", 7.3681, 0.203581)]
)
def test_the_reference_values(policy, interval, cost):
    optimum = ReplacementPolicy(Weibull(3.0, 20.0), policy, 1, 10).best()
    assert optimum[0] == approx(interval, abs=5e-5)
    assert optimum[1] == approx(cost, abs=5e-7)


@pytest.mark.parametrize("policy", ["age", "periodic"])
@pytest.mark.parametrize("discount", [0, 0.05])
@pytest.mark.parametrize("life", [Weibull(1.0, 20.0), Weibull(0.7, 20.0), Exponential(0.05)])
def test_without_wear_out_the_answer_is_never(life, policy, discount):
    assert ReplacementPolicy(life, policy, 1, 10, discount).best()[0] == math.inf


def test_if_a_failure_costs_no_more_the_part_runs_to_failure():
    assert ReplacementPolicy(Weibull(3.0, 20.0), "age", 10, 10).best() == approx(
        (math.inf, 10 / (20 * math.gamma(4 / 3)))
    )


@pytest.mark.parametrize("policy", ["age", "periodic"])
def test_discounting_agrees_with_the_present_value_of_endless_cycles(policy):
    law = stats.weibull_min(3, scale=20)

    def present_value(interval):
        def discounted(failing):
            return integrate.quad(lambda age: math.exp(-0.08 * age) * failing(age), 0, interval)[0]

        if policy == "age":
            failed, planned = discounted(law.pdf), math.exp(-0.08 * interval) * law.sf(interval)
            return (10 * failed + planned) / (1 - failed - planned)
        planned = math.exp(-0.08 * interval)
        return (10 * discounted(lambda age: 3 * age**2 / 20**3) + planned) / (1 - planned)

    expected = optimize.minimize_scalar(present_value, bounds=(1, 30))
    assert ReplacementPolicy(Weibull(3.0, 20.0), policy, 1, 10, 0.08).best() == approx(
        (expected.x, 0.08 * expected.fun), rel=1e-5
    )


@pytest.mark.parametrize("policy", ["age", "periodic"])
@pytest.mark.parametrize("discount", [0, 0.001])
@pytest.mark.parametrize("rate", [0.0, 1e-6])
def test_a_weak_batch_is_not_replaced_though_its_shape_is_above_one(policy, discount, rate):
    # Each new part brings the same risk of being weak, and a part that is kept runs it only once.
    life = ExponentialWeibullMixture(weight=0.9, rate=rate, shape=2.0, scale=100.0)
    assert ReplacementPolicy(life, policy, 1, 1000, discount).best()[0] == math.inf


@pytest.mark.parametrize(("sigma", "pays"), [(0.3, True), (1.5, False)])
def test_a_patched_part_is_kept_if_its_hazard_fades_within_its_service(sigma, pays):
    law = stats.lognorm(sigma, scale=20)
    ages = np.geomspace(0.01, 200, 100_000)
    cheapest = ages[np.argmin((1 - 100 * law.logsf(ages)) / ages)]
    assert (cheapest < ages[-1]) == pays
    best_interval = ReplacementPolicy(Lognormal(20.0, sigma), "periodic", 1, 100).best()[0]
    assert best_interval == (approx(cheapest, rel=1e-3) if pays else math.inf)


@pytest.mark.parametrize(
    ("life", "law"),
    [
        (Weibull(1.5, 20.0), stats.weibull_min(1.5, scale=20)),
        (Lognormal(20.0, 1.0), stats.lognorm(1, scale=20)),
    ],
)
def test_at_the_break_even_ratio_the_best_age_saves_just_that_share(life, law):
    ratio = float(break_even_ratio(life, 0.05))

    def cost_rate(age):
        return (law.sf(age) + ratio * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]

    least = optimize.minimize_scalar(cost_rate, bounds=(1, 30)).fun
    assert least == approx(0.95 * ratio / law.mean(), rel=1e-4)


@pytest.mark.parametrize(
    "life", [Weibull(0.8, 20.0), Exponential(0.05), ExponentialWeibullMixture(0.1, 0.0, 3.0, 20.0)]
)
def test_no_ratio_breaks_even_without_wear_out_or_if_some_parts_never_fail(life):
    assert break_even_ratio(life, 0.01) == math.inf
