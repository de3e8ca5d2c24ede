"""The distributions that are given by a range, against those of scipy.stats."""

import numpy as np
import pytest
from scipy import stats

from sdmodels.study.distributions import distribution

LOW = 2.0
HIGH = 7.0
CASES = [
    ({"distribution": "uniform"}, stats.uniform(2, 5)),
    ({"distribution": "loguniform"}, stats.loguniform(2, 7)),
    *(({"distribution": "triangular", "mode": 2 + 5 * c}, stats.triang(c, 2, 5)) for c in (0.0, 0.3, 1.0)),
    *(
        ({"distribution": "pert", "mode": 2 + 5 * c}, stats.beta(1 + 4 * c, 5 - 4 * c, 2, 5))
        for c in (0.0, 0.3, 1.0)
    ),
]


@pytest.mark.parametrize(("table", "reference"), CASES, ids=[str(table) for table, _ in CASES])
def test_each_agrees_with_scipy_within_its_range_at_its_ends_and_outside(table, reference):
    ours = distribution(table | {"min": LOW, "max": HIGH}).base
    values = np.linspace(LOW - 1, HIGH + 1, 57)
    probabilities = np.linspace(0, 1, 41)
    assert ours.support() == reference.support()
    np.testing.assert_allclose(ours.cdf(values), reference.cdf(values), rtol=1e-13)
    np.testing.assert_allclose(ours.logpdf(values), reference.logpdf(values), rtol=1e-13)
    np.testing.assert_allclose(ours.ppf(probabilities), reference.ppf(probabilities), rtol=1e-13)
