"""Each law against SciPy's."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from sdmodels.lifetimes.laws import LAWS, Law

AGES = np.array([0.01, 0.5, 3, 7, 12, 25])
RANDOM, WORN = stats.expon(scale=20), stats.weibull_min(3, scale=10)
CASES = [
    ("exponential", (0.05,), RANDOM.sf),
    ("weibull", (3, 10), WORN.sf),
    ("weibull", (0.4, 10), stats.weibull_min(0.4, scale=10).sf),
    ("weibull", (2, 10, 2), stats.weibull_min(2, 2, 10).sf),
    ("exponential-weibull", (0.05, 3, 10), lambda t: RANDOM.sf(t) * WORN.sf(t)),
    ("exponential-weibull-mixture", (0.3, 0.05, 3, 10), lambda t: 0.3 * RANDOM.sf(t) + 0.7 * WORN.sf(t)),
    ("exponential-weibull-mixture", (0, 0.05, 3, 10), WORN.sf),
    ("normal", (8, 5), stats.truncnorm(-1.6, np.inf, 8, 5).sf),
    ("lognormal", (8, 0.9), stats.lognorm(0.9, scale=8).sf),
    ("gamma", (2.5, 3), stats.gamma(2.5, scale=3).sf),
]


@pytest.mark.parametrize(("name", "parameters", "survival"), CASES)
def test_a_law_agrees_with_scipy(name, parameters, survival):
    law, small = LAWS[name](*parameters), 1e-5
    assert law.reliability(AGES) == approx(survival(AGES), rel=1e-10)
    slope = (survival(AGES - small) - survival(AGES + small)) / (2 * small)
    assert law.density(AGES) == approx(slope, rel=1e-5, abs=1e-10)
    shares = np.array([1e-6, 0.1, 0.5, 0.999])
    assert 1 - survival(law.quantile(shares)) == approx(shares, rel=1e-8)
    assert law.mean_life() == approx(integrate.quad(survival, 0, np.inf, limit=200)[0], rel=1e-7)


def test_a_gamma_life_keeps_its_hazard_when_survivors_underflow():
    # With shape 2, H = x - ln(1 + x).
    x = np.array([600.0, 700, 5000])
    assert LAWS["gamma"](2, 1).cumulative_hazard(x) == approx(x - np.log1p(x), rel=1e-10)


@pytest.mark.parametrize("sigma", [0.01, 1, 9, 10])
def test_a_lognormal_mean_holds_however_wide_the_law(sigma):
    assert LAWS["lognormal"](3, sigma).mean_life() == approx(stats.lognorm(sigma, scale=3).mean(), rel=1e-12)


class LogLogistic(Law):
    """R(t) = 1/(1 + t^shape), whose tail is a power of the age."""

    def __init__(self, shape):
        self.shape = shape

    def cumulative_hazard(self, age):
        return np.log1p(age**self.shape)

    def hazard(self, age):
        return self.shape * age ** (self.shape - 1) / (1 + age**self.shape)


@pytest.mark.parametrize("shape", [1.1, 1.2, 2, 4])
def test_the_mean_of_a_new_law_is_found_by_quadrature(shape):
    assert LogLogistic(shape).mean_life() == approx(stats.fisk(shape).mean(), rel=1e-7)


@pytest.mark.parametrize("shape", [0.5, 1, 1.05])
def test_a_tail_too_heavy_for_quadrature_is_an_error_and_not_a_short_mean(shape):
    with pytest.raises(NotImplementedError, match="too heavy"):
        LogLogistic(shape).mean_life()


def test_a_part_that_never_fails_has_no_mean_life():
    assert LAWS["exponential"](0.0).mean_life() == np.inf
