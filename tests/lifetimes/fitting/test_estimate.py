"""Fits against SciPy, SurPyval and likelihoods that are written out here."""

import math

import numpy as np
import pytest
from lifetimes.fitting.logs import AGES, ENTRY, FAILED, best, fit_ages, says
from pytest import approx
from scipy import optimize, stats

from sdmodels import InputError

# Our parameters' names, SciPy's law, what it holds fixed, and our parameters from its own.
SCIPY = {
    "exponential": (["rate"], stats.expon, {"floc": 0}, lambda _, scale: [1 / scale]),
    "weibull": (["shape", "scale"], stats.weibull_min, {"floc": 0}, lambda shape, _, scale: [shape, scale]),
    "normal": (["mean", "sd"], stats.norm, {}, lambda mean, sd: [mean, sd]),
    "lognormal": (["median", "sigma"], stats.lognorm, {"floc": 0}, lambda sigma, _, median: [median, sigma]),
    "gamma": (["shape", "scale"], stats.gamma, {"floc": 0}, lambda shape, _, scale: [shape, scale]),
}
# SurPyval 0.30: LAW.fit(x=AGES, c=1 - FAILED, tl=ENTRY), with no limit where the normal law's entry is 0.
SURPYVAL = {
    "exponential": ([0.00094770397], -87.576152),
    "weibull": ([1.9614388, 1457.34295], -85.944480),
    "normal": ([1222.61201, 738.268186], -86.229181),
    "lognormal": ([math.exp(7.03201128), 0.58746252], -86.220231),
    "gamma": ([3.21278036, 1 / 0.0024532538], -86.006440),
}


def closely(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-7, ftol=1e-10, maxfun=5000, maxiter=5000, disp=disp)


@pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning:scipy")
@pytest.mark.parametrize("law", SCIPY)
def test_right_left_and_interval_censoring_agree_with_scipy(law):
    names, theirs, fixed, ours = SCIPY[law]
    left, spans = [500, 800], [(600, 1100), (900, 1500), (1400, 2000)]
    data = stats.CensoredData(AGES[FAILED], left=left, right=AGES[~FAILED], interval=spans)
    results = fit_ages(
        [*AGES, *left, *(end for _, end in spans)],
        [*np.where(FAILED, "failed", "running"), "left", "left", "failed", "failed", "failed"],
        law,
        {"last_good": [*np.full(len(AGES) + 2, np.nan), *(start for start, _ in spans)]},
    )
    assert best(results, *names) == approx(ours(*theirs.fit(data, optimizer=closely, **fixed)), rel=1e-5)


@pytest.mark.parametrize("law", SURPYVAL)
def test_left_truncation_agrees_with_surpyval(law):
    results, (parameters, log_likelihood) = fit_ages(AGES, FAILED, law, {"entry": ENTRY}), SURPYVAL[law]
    assert best(results, *SCIPY[law][0]) == approx(parameters, rel=1e-4)
    assert best(results, "log_likelihood") == approx([log_likelihood], abs=1e-5)


def test_ranks_with_right_censoring_agree_with_surpyval():
    # SurPyval 0.30: Weibull.fit(x=AGES, c=1 - FAILED, how="MPP", heuristic="Benard", rr="y").
    results = fit_ages(AGES, FAILED, method="rank-regression")
    assert best(results, "shape", "scale") == approx([2.2479781, 1759.29789], rel=1e-6)


@pytest.mark.parametrize(
    ("law", "truth", "expected"),
    [
        ("exponential", stats.expon(scale=50), {"rate": 0.02}),
        ("weibull-3", stats.weibull_min(2, 30, 50), {"shape": 2, "scale": 50, "location": 30}),
        ("normal", stats.norm(100, 12), {"mean": 100, "sd": 12}),
        ("lognormal", stats.lognorm(0.4, scale=70), {"median": 70, "sigma": 0.4}),
    ],
)
def test_rank_regression_finds_the_law_whose_quantiles_it_is_given(law, truth, expected):
    results = fit_ages(truth.ppf((np.arange(1, 13) - 0.3) / 12.4), True, law, method="rank-regression")
    assert best(results, *expected, "r_squared") == approx([*expected.values(), 1], rel=1e-5)


def test_three_parameters_agree_with_scipy():
    ages = 60 + 100 * np.random.default_rng(1).weibull(2.5, 150)
    shape, location, scale = stats.weibull_min.fit(ages, 2.5, loc=50, scale=100, optimizer=closely)
    results = fit_ages(ages, True, "weibull-3")
    assert best(results, "shape", "scale", "location") == approx([shape, scale, location], rel=1e-4)


@pytest.mark.parametrize("shape", [4, 30])
def test_competing_failures_reach_the_maximum_of_their_likelihood(shape):
    random = np.random.default_rng(2)
    ages = np.minimum(random.exponential(60, 200), 100 * random.weibull(shape, 200))

    def depth(logs):
        rate, shape, scale = np.exp(logs)
        hazard = rate + shape / scale * (ages / scale) ** (shape - 1)
        return -(np.log(hazard) - rate * ages - (ages / scale) ** shape).sum()

    expected = np.exp(closely(depth, np.log([1 / 60, shape, 100])))
    results = fit_ages(ages, True, "exponential-weibull")
    assert best(results, "rate", "shape", "scale") == approx(expected, rel=1e-4)


def test_a_mixture_reaches_the_maximum_of_its_likelihood():
    random = np.random.default_rng(3)
    ages = np.r_[random.exponential(10, 60), 100 * random.weibull(5, 140)]

    def depth(logs):
        weight, rate, shape, scale = np.exp(logs)
        worn = stats.weibull_min.pdf(ages, shape, scale=scale)
        return -np.log(weight * rate * np.exp(-rate * ages) + (1 - weight) * worn).sum()

    results = fit_ages(ages, True, None)
    assert best(results, "distribution") == ["exponential-weibull-mixture"]
    expected = np.exp(closely(depth, np.log([0.3, 0.1, 5, 100])))
    assert best(results, "weight", "rate", "shape", "scale") == approx(expected, rel=1e-4)


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_a_long_log_loses_nothing_by_being_condensed(law):
    names, theirs, fixed, ours = SCIPY[law]
    random = np.random.default_rng(4)
    lives, watched = 1000 * random.weibull(1.5, 8000), random.uniform(0, 2000, 8000)
    ages, failed = np.minimum(lives, watched), lives < watched
    scipy_parameters = theirs.fit(
        stats.CensoredData.right_censored(ages, ~failed), optimizer=closely, **fixed
    )
    log_likelihood = (
        theirs.logpdf(ages[failed], *scipy_parameters).sum()
        + theirs.logsf(ages[~failed], *scipy_parameters).sum()
    )
    results = fit_ages(ages, failed, law)
    assert best(results, *names) == approx(ours(*scipy_parameters), rel=1e-6)
    assert best(results, "log_likelihood") == approx([log_likelihood], abs=1e-4)


def test_all_laws_are_ranked_by_aicc():
    fits = fit_ages(AGES, FAILED, None).fits
    sizes = fits.loc[:, "shape":"sigma"].notna().sum(axis="columns")
    expected = 2 * sizes - 2 * fits["log_likelihood"] + 2 * sizes * (sizes + 1) / (len(AGES) - sizes - 1)
    assert len(fits) == 8
    assert fits["aicc"].to_list() == approx(expected.to_list())
    assert fits["aicc"].is_monotonic_increasing


@pytest.mark.parametrize("method", ["mle", "rank-regression"])
@pytest.mark.parametrize("law", [None, "weibull", "lognormal"])
@pytest.mark.parametrize(
    ("ages", "failed", "reason"),
    [
        ([10, 20, 30], False, "no failures"),
        ([10, 20, 30], [1, 0, 0], "only one failure"),
        ([50, 50, 50], True, "at one time"),
        ([50, 50, 20, 90], [1, 1, 0, 0], "at one time"),
        ([50, 50.000001, 50], True, "at one time"),
        ([10, -20, 30], True, 'row 1, column "age": "-20" is negative'),
    ],
)
def test_what_cannot_be_fitted_gets_a_reason(ages, failed, reason, law, method):
    with pytest.raises(InputError, match=reason):
        fit_ages(ages, failed, law, method=method)


def test_one_failure_gives_a_constant_rate_if_that_is_asked_for():
    assert best(fit_ages([10, 20, 30], [1, 0, 0], "exponential"), "rate") == approx([1 / 60])


def test_rank_regression_refuses_left_truncation():
    with pytest.raises(InputError, match="Use the method mle"):
        fit_ages(AGES, FAILED, columns={"entry": ENTRY}, method="rank-regression")


def test_only_a_log_without_survivors_is_warned_of_it():
    assert says(fit_ages(AGES), "no survivors")
    assert not says(fit_ages(AGES, FAILED), "no survivors")


@pytest.mark.parametrize("law", ["exponential-weibull", "exponential-weibull-mixture"])
def test_a_mixture_that_is_one_weibull_says_so(law):
    ages = stats.weibull_min(2).ppf((np.arange(60) + 0.5) / 60)
    assert says(fit_ages(ages, True, law), "cannot tell")


def test_an_exponential_that_wins_only_for_want_of_rows_is_doubted():
    results = fit_ages([104, 126, 150, 156], True, None)
    assert best(results, "distribution") == ["exponential"]
    assert says(results, "Prefer weibull")
