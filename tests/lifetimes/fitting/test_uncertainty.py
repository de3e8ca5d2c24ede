"""Intervals, tests of fit and draws. The bounds on simulated shares are three standard errors wide."""

import math

import numpy as np
import pytest
from lifetimes.fitting.logs import AGES, FAILED, best, fit_ages, interval, says
from pytest import approx
from scipy import optimize, stats

from sdmodels.lifetimes.fitting.choice import fit_one
from sdmodels.lifetimes.fitting.draws import sampler
from sdmodels.lifetimes.fitting.figures import figures_of
from sdmodels.lifetimes.fitting.goodness import judge
from sdmodels.lifetimes.life_data import Lives

TRUTHS = {
    "exponential": (stats.expon(scale=100), {"rate": 0.01}),
    "weibull": (stats.weibull_min(2, scale=100), {"shape": 2, "scale": 100}),
    "lognormal": (stats.lognorm(0.5, scale=80), {"median": 80, "sigma": 0.5}),
}


def share_of(trials, expected):
    return approx(expected, abs=3 * math.sqrt(expected * (1 - expected) / trials))


def simulated(truth, size, random, censored=True, late=False):
    lives, entry = truth.rvs(4 * size, random_state=random), late * random.uniform(0, 60, 4 * size)
    lives, entry = lives[lives > entry][:size], entry[lives > entry][:size]
    ends = entry + random.uniform(40, 200, size) if censored else np.inf
    return Lives.of(np.minimum(lives, ends), lives < ends, entry)


@pytest.mark.parametrize(
    ("law", "size", "late"),
    [("weibull", 15, False), ("weibull", 60, True), ("exponential", 30, False), ("lognormal", 20, False)],
)
def test_intervals_cover_the_truth_95_times_in_100(law, size, late):
    (truth, parameters), random, trials = TRUTHS[law], np.random.default_rng(1), 400
    true = parameters | {"mean_life": truth.mean(), "b10_life": truth.ppf(0.1), "median_life": truth.median()}
    fits = (fit_one(simulated(truth, size, random, late=late), law, "mle") for _ in range(trials))
    all_estimates = [figures_of(fitted, 0.95).estimates for fitted in fits]
    for name, value in true.items():
        assert np.mean(
            [estimates[name].low < value < estimates[name].high for estimates in all_estimates]
        ) == share_of(trials, 0.95), name


def test_the_interval_of_a_normal_mean_is_its_likelihood_ratio_interval():
    # Twice the drop is n·ln(1 + (shift/sd)²), and Bartlett's factor is 1 + 1.5/n.
    size = len(AGES)
    shift = AGES.std() * math.sqrt(math.expm1(stats.chi2.ppf(0.95, 1) * (1 + 1.5 / size) / size))
    assert interval(fit_ages(AGES, True, "normal"), "mean") == approx(
        AGES.mean() + np.r_[-shift, shift], 1e-4
    )


def test_a_steep_wear_out_has_the_interval_of_its_profile_likelihood():
    ages = np.r_[stats.expon(scale=55).ppf((np.arange(25) + 0.5) / 31), 88, 93, 95, 98, 100, 101]

    def profile_log_likelihood(shape):
        def negative_log_likelihood(logs):
            rate, scale = np.exp(logs)
            hazard = rate + shape / scale * (ages / scale) ** (shape - 1)
            return -(np.log(hazard) - rate * ages - (ages / scale) ** shape).sum()

        return -optimize.minimize(
            negative_log_likelihood, np.log([0.02, 97]), method="Nelder-Mead", tol=1e-8
        ).fun

    results = fit_ages(ages, True, "exponential-weibull")
    # Half the chi-square quantile, times Bartlett's factor as docs/fitting.md gives it.
    floor = best(results, "log_likelihood")[0] - stats.chi2.ppf(0.95, 1) / 2 * (1 + 2.5 / len(ages))
    low, high = interval(results, "shape")
    assert profile_log_likelihood(low) == approx(floor, abs=0.01)
    assert profile_log_likelihood(40) > floor  # the steepest that is searched
    assert high == math.inf
    assert says(results, "may be a chance cluster")


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_kolmogorov_smirnov_agrees_with_scipy(law):
    theirs = stats.weibull_min if law == "weibull" else stats.lognorm
    results = fit_ages(AGES, True, law)
    assert best(results, "ks") == approx([stats.kstest(AGES, theirs(*theirs.fit(AGES, floc=0)).cdf)[0]], 1e-3)


@pytest.mark.parametrize(("test", "censored"), [("ks_p", False), ("chi_square_p", True)])
def test_the_tests_reject_a_true_law_one_time_in_ten_at_that_level(test, censored):
    random, trials = np.random.default_rng(2), 500
    samples = (simulated(TRUTHS["weibull"][0], 120, random, censored, censored) for _ in range(trials))
    p_values = np.array([getattr(judge(fit_one(sample, "weibull", "mle")), test) for sample in samples])
    assert np.mean(p_values < 0.1) == share_of(trials, 0.1)


def test_a_wrong_law_is_rejected():
    results = fit_ages(stats.weibull_min(4).ppf((np.arange(80) + 0.5) / 80), True, "exponential")
    assert max(best(results, "ks_p", "chi_square_p")) < 0.001
    assert says(results, "rejects exponential")


def test_no_test_is_given_where_it_is_not_valid():
    assert np.isnan(best(fit_ages(AGES, FAILED), "ks_p", "chi_square_p")).all()


def test_draws_have_the_covariance_of_the_weibull_information():
    # Large-sample values for complete data: 0.608 shape²/n, 1.109 (scale/shape)²/n, and correlation 0.313.
    size = 1000
    fit = fit_one(Lives.of(TRUTHS["weibull"][0].ppf((np.arange(size) + 0.5) / size)), "weibull", "mle")
    drawn = sampler(fit)(stats.qmc.Sobol(2, seed=1).random(4096))
    assert drawn["shape"].std() == approx(2 * math.sqrt(0.608 / size), rel=0.02)
    assert drawn["scale"].std() == approx(50 * math.sqrt(1.109 / size), rel=0.02)
    assert np.corrcoef(drawn["shape"], drawn["scale"])[0, 1] == approx(0.313, abs=0.02)


def test_draws_of_three_parameters_agree_with_the_intervals():
    ages = stats.weibull_min(2.5, 60, 100).ppf((np.arange(400) + 0.5) / 400)
    fit = fit_one(Lives.of(ages), "weibull-3", "mle")
    drawn, estimates = sampler(fit)(stats.qmc.Sobol(3, seed=1).random(4096)), figures_of(fit, 0.9).estimates
    for name, values in drawn.items():
        assert np.mean((values > estimates[name].low) & (values < estimates[name].high)) == share_of(
            4096, 0.9
        )
