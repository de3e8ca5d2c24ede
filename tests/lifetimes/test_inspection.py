import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from sdmodels.lifetimes.inspection import Costs, DelayTimeModel
from sdmodels.lifetimes.laws import Exponential, Weibull

ITEM = DelayTimeModel(Weibull(2.41, 9.41), Exponential(1 / 3.027))
COSTS = Costs(inspection=1, repair=5, failure=100)
REFERENCE = {
    math.inf: {5: 0.929575, 10: 0.577500, 15: 0.206290, 20: 0.048154},
    5: {10: 0.669979, 12: 0.620679, 20: 0.337669, 30: 0.172617},
    2: {5: 0.962351, 10: 0.811608},
}


@pytest.mark.parametrize("interval", REFERENCE)
def test_the_reference_values(interval):
    assert {time: ITEM.reliability(time, interval) for time in REFERENCE[interval]} == approx(
        REFERENCE[interval], abs=5e-7
    )


def test_imperfect_inspection_agrees_with_drawn_cycles():
    random, shape, interval = np.random.default_rng(1), (12, 100_000), 1.5
    defect = 9.41 * random.weibull(2.41, shape)
    failure = defect + 3 * random.weibull(1.7, shape)
    finding = np.floor(defect / interval) + random.geometric(0.6, shape)  # the number of that inspection
    failed = failure < finding * interval
    lengths = np.minimum(failure, finding * interval)
    costs = np.where(failed, np.floor(failure / interval) + 100, finding + 5)
    item = DelayTimeModel(Weibull(2.41, 9.41), Weibull(1.7, 3.0), 0.6)
    surviving = ~(failed & (lengths.cumsum(axis=0) < 20)).any(axis=0)
    assert item.reliability(20, interval) == approx(surviving.mean(), abs=4 * surviving.std() / 100_000**0.5)
    rate = costs.sum() / lengths.sum()
    error = (costs - rate * lengths).std() / lengths.mean() / lengths.size**0.5
    assert item.cost_rate(interval, COSTS) == approx(rate, abs=4 * error)


def test_the_cheapest_interval_for_constant_rates():
    def cost_rate(interval):
        clean, present = (
            math.exp(-0.1 * interval),
            0.1 / 0.4 * (math.exp(-0.1 * interval) - math.exp(-0.5 * interval)),
        )
        failed = 1 - clean - present
        return (clean + present + 5 * present + 100 * failed) / ((1 - clean) / 0.1 + failed / 0.5)

    expected = optimize.minimize_scalar(cost_rate, bounds=(0.1, 10))
    assert DelayTimeModel(Exponential(0.1), Exponential(0.5)).cheapest_interval(COSTS) == approx(
        (expected.x, expected.fun), rel=1e-5
    )


def test_inspections_that_cost_too_much_never_pay():
    mean = 9.41 * math.gamma(1 + 1 / 2.41) + 3.027
    assert ITEM.cheapest_interval(Costs(90, 5, 100)) == approx((math.inf, 100 / mean))


def test_the_longest_interval_that_meets_a_target():
    # An interval of 2 just meets this target. So does a longer one, whose last inspection comes later.
    interval = ITEM.longest_interval(10, 0.811608)
    assert interval > 2.1
    assert ITEM.reliability(10, interval) == approx(0.811608)
    assert max(ITEM.reliability(10, longer) for longer in np.linspace(interval + 1e-4, 10, 200)) < 0.811608
    assert ITEM.longest_interval(10, 0.5) == math.inf
    assert ITEM.longest_interval(10, 1 - 1e-9) is None
