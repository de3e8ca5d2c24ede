"""The binomial draw of a population's failures, against SciPy's distribution."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import write_model

from sdmodels.engine.native import NativeEngine
from sdmodels.errors import Place, Problems
from sdmodels.model.flatten import flatten
from sdmodels.model.load import load_flat
from sdmodels.model.syntax import Equation, Name, call

UNIFORM = (np.arange(100_000) + 0.5) / 100_000
EXTREMES = np.array([2.0**-53, 1e-9, 1 - 1e-9, 1 - 2.0**-53])


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    path = write_model(tmp_path_factory.mktemp("binomial"), "u = 0.5", "n = 1", "p = 0.5", end=0)
    source = load_flat(path, (), (), Problems()).source
    draw = Equation("k", call("#binomial", Name("u"), Name("n"), Name("p")), Place(path))
    return NativeEngine(
        flatten(replace(source, equations=(*source.equations, draw)), (), Problems()), Problems()
    )


def draws(engine, u, n, p):
    table = np.column_stack(np.broadcast_arrays(u, n, p)).astype(float)
    return engine.run_many(["u", "n", "p"], table, [("k", "final")])[:, 0]


@pytest.mark.parametrize(
    ("n", "p"), [(0, 0.3), (1, 0.3), (7, 0), (7, 1), (7, 0.8), (63, 0.5), (400, 1e-4), (10**6, 3.1e-5)]
)
def test_a_small_mean_gives_the_exact_quantile(engine, n, p):
    assert np.array_equal(draws(engine, UNIFORM, n, p), stats.binom.ppf(UNIFORM, n, p))


@pytest.mark.parametrize(("n", "p"), [(64, 0.5), (110, 0.3), (330, 0.9), (10**6, 3.3e-5), (10**9, 0.02)])
def test_a_large_mean_keeps_the_distribution_function(engine, n, p):
    counts = draws(engine, UNIFORM, n, p)
    values = np.unique(counts)
    observed = np.searchsorted(counts, values, side="right") / len(counts)
    assert np.all(np.diff(counts) >= 0)
    assert np.abs(observed - stats.binom.cdf(values, n, p)).max() < 1e-4
    assert counts.mean() == pytest.approx(n * p, rel=1e-5)
    assert counts.var() == pytest.approx(n * p * (1 - p), rel=1e-3)


@pytest.mark.parametrize("mean", [0.01, 3, 31])
def test_countless_trials_give_poisson_counts(engine, mean):
    assert np.array_equal(draws(engine, UNIFORM, 2.0**70, mean / 2**70), stats.poisson.ppf(UNIFORM, mean))


@pytest.mark.parametrize(("n", "p"), [(3, 0.5), (64, 0.5), (1000, 0.031), (1000, 0.033), (1000, 0.999)])
def test_the_far_tails_give_whole_counts_within_the_trials(engine, n, p):
    counts = draws(engine, EXTREMES, n, p)
    assert np.all((counts >= 0) & (counts <= n) & (counts == np.round(counts)))
    assert counts[1:3] == pytest.approx(stats.binom.ppf(EXTREMES[1:3], n, p), abs=1)


def test_a_draw_does_not_depend_on_its_neighbours(engine):
    random = np.random.default_rng(1)
    u, p = random.random((2, 48))
    n = np.floor(10 ** random.uniform(0, 4, 48))
    alone = [engine.run({"u": u[row], "n": n[row], "p": p[row]}, ["k"]).series[0, 0] for row in range(48)]
    assert draws(engine, u, n, p).tolist() == alone
