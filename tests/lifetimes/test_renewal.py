import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sdmodels.lifetimes.laws import Exponential, ExponentialWeibull, Gamma, Lognormal, Weibull
from sdmodels.lifetimes.renewal import Renewal


@pytest.mark.parametrize("mending", [0.488, 50, 8760])
def test_constant_rates_give_the_closed_form_however_short_the_repair(mending):
    times, both = np.array([0.001, 0.1, 5, 40]), 0.328 + mending
    down = 0.328 / both * -np.expm1(-both * times)
    curves = Renewal(Exponential(0.328), Exponential(mending), times).at(times)
    assert curves == approx(np.array([1 - down, down, 0.328 * (1 - down), mending * down]), rel=2e-5)


@pytest.mark.parametrize(("life", "repair"), [(0.5, 0.3), (3, 0.2), (40, 2)])
def test_gamma_laws_of_one_scale_give_their_series(life, repair):
    times, cycles = np.array([1, 2.5, 8]) * life, np.arange(200)[:, np.newaxis]
    failure, mended = (
        stats.gamma(cycles * (life + repair) + life),
        stats.gamma((cycles + 1) * (life + repair)),
    )
    expected = [
        (failure.cdf(times) - mended.cdf(times)).sum(axis=0),
        failure.pdf(times).sum(axis=0),
        mended.pdf(times).sum(axis=0),
    ]
    curves = Renewal(Gamma(life, 1.0), Gamma(repair, 1.0), times).at(times)
    assert curves[1:] == approx(np.array(expected), rel=1e-4)


def test_the_steady_state_is_the_ratio_of_the_means():
    times, up, down = np.array([300.0]), 10 * math.gamma(1.5), 0.02 * math.exp(0.5)
    curves = Renewal(Weibull(2.0, 10.0), Lognormal(0.02, 1.0), times).at(times)
    assert curves[:, 0] == approx(np.array([up, down, 1, 1]) / (up + down), rel=2e-5)


def test_instant_repair_gives_the_reference_number_of_failures():
    grid = np.linspace(0, 40, 4001)
    frequency = Renewal(ExponentialWeibull(0.01, 3.0, 20.0), Exponential(1e9), grid[-1:]).at(grid)[2]
    assert (frequency[1:] + frequency[:-1]).sum() * 0.005 == approx(2.06536, abs=1e-5)
