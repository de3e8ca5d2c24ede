import math

import numpy as np
from pytest import approx

from sdmodels.lifetimes.integrals import adaptive_integrals, landmarks, running_integral
from sdmodels.lifetimes.laws import Weibull


def test_landmarks_carry_an_integral_over_many_scales():
    law = Weibull(0.3, 5.0)
    total = running_integral(law.reliability, np.array([1e12]), landmarks(law))
    assert total == approx([5 * math.gamma(1 + 1 / 0.3)], rel=1e-7)


def test_the_adaptive_rule_finds_a_kink_that_nobody_marked():
    def curves(times):
        return np.array([np.abs(times - 1 / 3), np.exp(-50 * times)])

    integrals, error = adaptive_integrals(curves, np.array([1.0, 2.0]), np.zeros(0), 1e-10)
    assert integrals == approx(np.array([[5 / 18, 26 / 18], [0.02, 0.02]]), rel=1e-8)
    assert error < 1e-8
