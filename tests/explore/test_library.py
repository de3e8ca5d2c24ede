"""The live page's mathematical functions, against SciPy, decimal arithmetic and the C library."""

import ctypes
import math
from decimal import Decimal, localcontext
from itertools import product

import numpy as np
import pytest
from engine.test_vector_math import worst_ulps
from explore.kernels import engine_of, engine_page, run_kernel
from scipy import special
from support import write_model

from sdmodels.engine import symbols
from sdmodels.engine.portable import PAGE_FUNCTIONS, portable_kernel

pytestmark = pytest.mark.browser

TOLERANCE = 1e-13
COUNT = 1000


@pytest.fixture(scope="module")
def page(browser):
    page = engine_page(browser)
    yield page
    page.close()


@pytest.fixture(scope="module")
def library(page):
    def call(name, *arguments):
        rows = np.column_stack(np.broadcast_arrays(*arguments)).astype(float).tolist()
        script = "([name, rows]) => rows.map((row) => modules['engine/library.js'].LIBRARY[name](...row))"
        return np.array(page.evaluate(script, [name, rows]), dtype=float)

    return call


@pytest.fixture(scope="module", params=[False, True], ids=["batch", "recording"])
def compute(page, tmp_path_factory, request):
    """Evaluates one of the functions that the compiled code has itself. A run that fails gives NaN."""
    equations = "x = 1", "y = 1", "pow = x ^ y", "exp = EXP(x)", "log = LN(x)"
    engine = engine_of(write_model(tmp_path_factory.mktemp("math"), *equations, end=0))

    def call(name, x, y=1.0):
        keys = [name] if request.param else []
        kernel = portable_kernel(engine, {"x": 1, "y": 1}, ["x", "y"], keys, [(name, "final")])
        runs = [{"x": float(first), "y": float(second)} for first, second in np.broadcast(x, y)]
        return [float(result["outputs"][0]) for result in run_kernel(page, kernel, runs)]

    return call


@pytest.fixture
def random():
    return np.random.default_rng(1)


def log_uniform(random, low, high):
    return np.exp(random.uniform(math.log(low), math.log(high), COUNT))


def probabilities(random, least):
    tails = log_uniform(random, least, 1), 1 - log_uniform(random, 1e-15, 1)
    return np.choose(random.integers(0, 3, COUNT), [random.random(COUNT), *tails])


def assert_close(ours, expected, tolerance=TOLERANCE):
    """A tiny value is e^x for a large -x, whose round-off it has. So the tolerance grows below e^-50."""
    depth = -np.log(np.maximum(np.abs(expected), 1e-300))
    errors = np.abs(ours - expected) / np.maximum(np.abs(expected), 1e-300) / np.maximum(depth / 50, 1)
    assert errors.max() < tolerance


def test_the_script_supplies_the_functions_that_python_expects(page):
    assert set(page.evaluate("Object.keys(modules['engine/library.js'].LIBRARY)")) == PAGE_FUNCTIONS


def test_exp_log_and_power_are_within_one_unit_in_the_last_place(compute, random):
    x = np.concatenate([random.uniform(-745, 709, COUNT), random.uniform(-1, 1, COUNT), [0, 1e-300]])
    assert worst_ulps(compute("exp", x), Decimal.exp, x) < 1
    x = np.concatenate([np.exp(x), 1 + random.uniform(-1e-9, 1e-9, 200), [5e-324, 1.79e308]])
    assert worst_ulps(compute("log", x), Decimal.ln, x) < 1
    x = np.concatenate([np.exp(random.uniform(-12, 12, COUNT)), random.uniform(0.5, 2, COUNT)])
    y = random.uniform(-55, 55, len(x))
    assert worst_ulps(compute("pow", x, y), pow, x, y) < 1


def test_a_power_that_is_a_double_comes_out_exact(compute):
    pairs = [(base, n) for base in range(2, 1000) for n in range(54) if float(base**n) == base**n]
    assert compute("pow", *np.array(pairs, dtype=float).T) == [base**n for base, n in pairs]
    assert compute("pow", np.arange(1000.0) ** 2, 0.5) == list(range(1000))


@pytest.mark.parametrize("name", sorted(PAGE_FUNCTIONS - symbols.SCIPY_FUNCTIONS))
def test_odd_arguments_give_what_the_c_library_gives(library, name):
    odd = [0, 1, -1, 2, -2, 0.5, -0.5, 3, 5e-324, -1e-305, 1e305, -1.7e308, 720, -720, 1e22]
    odd += [math.inf, -math.inf, math.nan]
    arity = 2 if name == "pow" else 1
    in_c = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * arity)(symbols.address(name))
    rows = list(product(odd, repeat=arity))
    np.testing.assert_allclose(library(name, *np.array(rows).T), [in_c(*row) for row in rows], rtol=1e-15)


def test_the_logarithm_of_the_gamma_function(library, random):
    x = np.concatenate([log_uniform(random, 1e-300, 1e300), random.uniform(-30, 30, COUNT)])
    np.testing.assert_allclose(library("lgamma", x), special.gammaln(x), rtol=1e-14, atol=1e-14)
    # Beside its zeros, ln Γ(1 + z) = -γ·z and ln Γ(2 + z) = (1 - γ)·z.
    z = 2.0**-50
    slopes = library("lgamma", [1 + z, 2 + z]) / z
    np.testing.assert_allclose(slopes, [-np.euler_gamma, 1 - np.euler_gamma], rtol=1e-14)


def test_the_normal_distribution(library, random):
    z = np.concatenate([random.uniform(-37, 9, COUNT), random.uniform(-3, 3, COUNT)])
    assert_close(library("ndtr", z), special.ndtr(z))
    p = np.concatenate([probabilities(random, 1e-300), 0.5 + log_uniform(random, 1e-15, 0.1)])
    np.testing.assert_allclose(library("ndtri", p), special.ndtri(p), rtol=TOLERANCE)


def test_the_gamma_distribution(library, random):
    a = log_uniform(random, 1, 30)
    p = probabilities(random, 1e-290)
    lower = special.gammaincinv(a, p)
    upper = special.gammainccinv(a, p)
    assert_close(library("gammaincinv", a, p), lower)
    assert_close(library("gammainc", a, lower), special.gammainc(a, lower))
    assert_close(library("gammaincc", a, upper), special.gammaincc(a, upper))


@pytest.mark.parametrize("shape", [50, 200, 201, 3000, 30_000])
def test_a_large_gamma_shape_gives_the_sum_of_poisson_terms(library, shape):
    """SciPy loses digits here, so the reference is Q(a, x) = Σ e^(-x)·x^k / k! for k < a, in decimals."""
    for deviations in (-6, -1, 0, 0.1, 2, 7, 25):
        x = shape + deviations * math.sqrt(shape)
        with localcontext(prec=60):
            term = total = (-Decimal(x)).exp()
            for k in range(1, shape):
                term *= Decimal(x) / k
                total += term
        assert_close(library("gammaincc", shape, x), float(total))
        assert_close(library("gammainc", shape, x), float(1 - total))
        if deviations < 3:
            assert_close(library("gammaincinv", shape, float(1 - total)), x)


@pytest.mark.parametrize(
    ("a_range", "b_range"),
    [((0.1, 30), (0.1, 30)), ((30, 1000), (30, 1000)), ((0.5, 100), (1e3, 1e9))],
    ids=["small", "large", "lopsided"],
)
def test_the_beta_distribution(library, random, a_range, b_range):
    a = log_uniform(random, *a_range)
    b = log_uniform(random, *b_range)
    p = probabilities(random, 1e-15)
    x = special.betaincinv(a, b, p)
    # Each side has an error of up to about TOLERANCE, and more at large shapes.
    assert_close(library("betainc", a, b, x), special.betainc(a, b, x), 5 * TOLERANCE)
    assert_close(library("betaincinv", a, b, p), x, 5 * TOLERANCE)


def test_the_far_tail_of_the_beta_distribution_follows_its_closed_form(library, random):
    """I_x(a, 2) = x^a·(1 + a·(1 - x))."""
    a = log_uniform(random, 1, 1e4)
    x = log_uniform(random, 1e-290, 1e-3) ** (1 / a)
    p = x**a * (1 + a * (1 - x))
    assert_close(library("betainc", a, 2, x), p)
    assert_close(library("betaincinv", a, 2, p), x)


@pytest.mark.parametrize("name", sorted(symbols.SCIPY_FUNCTIONS))
def test_the_ends_of_a_domain_and_what_lies_outside_it_give_what_scipy_gives(library, name):
    reference = getattr(special, name)
    shapes = [[1, 2.5, 1000, -1, math.nan]] * (reference.nin - 1)
    points = [0, 1, 0.5, -1, 2, 1e308, math.inf, -math.inf, math.nan]
    arguments = np.array(list(product(*shapes, points))).T
    np.testing.assert_allclose(library(name, *arguments), reference(*arguments), rtol=1e-12, atol=1e-290)
