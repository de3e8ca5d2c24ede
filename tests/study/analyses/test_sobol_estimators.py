"""The indices and their intervals are SALib's, digit for digit."""

import numpy as np
import pytest
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

from sdmodels.study.analyses.sensitivity.sobol_estimators import bootstrap_weights, first_and_total

PROBLEM = {"num_vars": 3, "names": ["x", "y", "z"], "bounds": [[0, 1]] * 3}
MODELS = {
    "smooth": lambda x, y, z: 1e6 + np.sin(6 * x) + x * y + z**4,
    "one input": lambda x, y, z: x,
    "a rare step, which many resamples miss": lambda x, y, z: 1.0 * (x + y > 1.7),
}


@pytest.mark.filterwarnings("ignore:Constant values")
@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("samples", [16, 256])
@pytest.mark.parametrize("model", MODELS)
def test_indices_and_intervals_are_those_of_salib(model, samples, second_order):
    values = MODELS[model](*sample(PROBLEM, samples, calc_second_order=second_order, seed=3).T)
    expected = analyze(PROBLEM, values, calc_second_order=second_order, num_resamples=100, seed=3)
    if np.isnan(expected["S1_conf"]).any():
        pytest.skip("this version of SALib gives no interval where a resample has no variance")
    first, total = first_and_total(values.reshape(samples, -1), 3, bootstrap_weights(samples, 100, 3))
    np.testing.assert_allclose(first, [expected["S1"], expected["S1_conf"]], rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(total, [expected["ST"], expected["ST_conf"]], rtol=1e-9, atol=1e-12)
