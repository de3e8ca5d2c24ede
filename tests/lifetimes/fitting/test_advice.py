"""What a fit says about replacing by age, and about figures that the log leaves open."""

import math

import numpy as np
import pandas as pd
import pytest
from lifetimes.fitting.logs import AGES, fit, fit_ages, interval, says
from pytest import approx
from scipy import optimize, stats

from sdmodels.lifetimes.fitting.advice import hazard_phases
from sdmodels.lifetimes.laws import Exponential, ExponentialWeibullMixture, Lognormal

MIXTURE = "exponential-weibull-mixture"


def sample(law, size):
    return law.ppf((np.arange(size) + 0.5) / size)


def weibull(shape, scale=100, size=100):
    return sample(stats.weibull_min(shape, scale=scale), size)


def until(end, ages):
    return np.minimum(ages, end), ages < end


def test_a_lognormal_hazard_turns_at_its_peak():
    law = stats.lognorm(1, scale=100)
    peak = optimize.minimize_scalar(lambda age: -law.pdf(age) / law.sf(age), bounds=(1, 1000)).x
    rising, falling = hazard_phases(Lognormal(100.0, 1.0), 1, 1000)
    assert (rising.rises, falling.rises) == (True, False)
    assert rising.until == approx(peak, rel=0.01)


def test_a_bathtub_falls_and_rises_and_a_constant_hazard_does_neither():
    bathtub = ExponentialWeibullMixture(weight=0.2, rate=0.2, shape=4.0, scale=100.0)
    assert [phase.rises for phase in hazard_phases(bathtub, 1, 150)] == [False, True]
    assert hazard_phases(Exponential(0.1), 1, 150) == ()


@pytest.mark.parametrize(
    ("law", "ages", "words", "pays"),
    [
        ("lognormal", sample(stats.lognorm(0.3), 100), "hazard rises.", True),
        ("lognormal", sample(stats.lognorm(0.8), 300), "and then falls. Replacing by age helps only", False),
        ("lognormal", sample(stats.lognorm(1.8), 300), "would not save 1%", False),
        ("gamma", sample(stats.gamma(3), 100), "The gamma shape is", True),
        ("gamma", sample(stats.gamma(0.5), 100), "the hazard falls", False),
        ("normal", weibull(0.7), "the hazard falls", False),  # though a normal hazard always rises
        ("weibull", weibull(1.012, size=100_000), "rises with age, but slowly", False),
        (MIXTURE, np.r_[weibull(1, 5, 40), weibull(4, size=160)], "and then rises", True),
        (MIXTURE, np.r_[weibull(3, size=40), weibull(1, 5000, 160)], "would not save 1%", False),
    ],
)
def test_advice_follows_the_hazard_of_the_whole_law(law, ages, words, pays):
    answer = fit_ages(ages, True, law).answer
    assert words in answer
    assert ("wear out" in answer) == ("can pay" in answer) == pays


def test_advice_says_when_a_law_that_fits_as_well_would_reverse_it():
    answer = fit_ages(*until(13, weibull(2, size=2000)), None).answer
    assert "can pay" in answer
    assert 'Under "lognormal", which fits about as well or better, replacing by age would not pay' in answer


def test_advice_from_a_rejected_law_says_so():
    ages = np.r_[weibull(4, size=60), np.full(30, math.inf)]
    assert "A test rejects this law" in fit_ages(*until(170, ages)).answer


def test_a_share_failed_that_may_be_the_same_at_every_age_sets_no_limits():
    # 3 of 10 and 4 of 10 fit any constant share from 20% to 50% and more, which a shape near 0 gives.
    columns = {"count": [3, 7, 4, 6]}
    results = fit_ages([10, 10, 20, 20], ["left", "right"] * 2, columns=columns)
    assert interval(results, "shape")[0] == 0
    assert interval(results, "median_life") == [0, math.inf]
    assert interval(results, "b10_life")[0] == 0
    assert interval(results, "b10_life")[1] < 20
    assert "the log sets no limits to it" in results.answer


def test_the_least_shape_that_is_searched_with_a_location_is_no_limit():
    results = fit_ages(50 + weibull(1.2, size=60), True, "weibull-3")
    assert interval(results, "shape")[0] == 0
    assert math.isfinite(interval(results, "mean_life")[1])


def test_lives_before_the_first_entry_get_a_warning():
    assert says(
        fit_ages(AGES, columns={"entry": np.full(len(AGES), 400)}, distribution="exponential"), "No unit"
    )


def test_groups_whose_intervals_overlap_are_not_firmly_ranked():
    ages = np.r_[AGES, AGES * 1.05, AGES * 10]
    answer = fit_ages(ages, columns={"by": np.repeat(["a", "b", "c"], len(AGES))}).answer
    assert "16 each of 48" in answer
    assert 'Its interval overlaps with "b", so' in answer


def pumps(seed, cumulative):
    """Eight pumps that fail at a constant rate, each watched for 1,000 days."""
    random = np.random.default_rng(seed)
    rows = []
    for pump in range(8):
        ages = np.r_[np.sort(random.uniform(0, 1000, 1 + random.poisson(4))), 1000]
        ages = ages if cumulative else np.diff(ages, prepend=0)
        rows += [(f"P{pump}", age, row < len(ages) - 1) for row, age in enumerate(ages)]
    return pd.DataFrame(rows, columns=["Pump", "age", "failed"])


def fit_pumps(log, **options):
    return fit(log, event="failed", distribution="weibull", **options)


@pytest.mark.parametrize("order", [["Pump", "age"], ["age"], ["failed", "Pump"]])
def test_ages_that_run_on_give_a_rate_in_any_order_of_rows(order):
    log = pumps(0, cumulative=True).sort_values(order)
    assert f"failures of {8000 / log['failed'].sum():.1f} for each" in fit_pumps(log).answer


def test_each_group_of_repeated_failures_has_its_own_rate():
    log = pumps(0, cumulative=True)
    ahead = fit_pumps(log, by="Pump", horizon=1000).forecast.set_index("group")
    failures = log.groupby("Pump")["failed"].sum()[ahead.index]
    assert ahead["expected_with_replacements"].to_list() == approx(failures.to_list(), rel=1e-4)


def test_rising_ages_with_no_running_rows_withhold_the_advice():
    results = fit_pumps(pumps(0, cumulative=True).query("failed"))
    assert "no advice on replacing" in results.answer
    assert says(results, "with rising ages")


@pytest.mark.parametrize("seed", range(5))
def test_times_between_failures_are_separate_lives(seed):
    log = pumps(seed, cumulative=False)
    assert not says(fit_pumps(log), "repeats")
    assert not says(fit_pumps(log.sort_values(["Pump", "age"])), "rising ages")


def test_an_entry_at_each_earlier_failure_counts_no_time_twice():
    log = pumps(0, cumulative=True)
    log["entry"] = log.groupby("Pump")["age"].shift(fill_value=0)
    assert not says(fit_pumps(log, entry="entry"), "repeats")


def test_early_failures_before_a_lasting_unit_are_separate_lives():
    ages = np.c_[np.random.default_rng(0).permutation(weibull(0.7, size=32)).reshape(8, 4), np.full(8, 5000)]
    log = pd.DataFrame({"Pump": np.repeat(list("ABCDEFGH"), 5), "age": ages.ravel()})
    assert "young parts fail most" in fit_pumps(log.assign(failed=log["age"] < 5000)).answer


def test_a_mixture_is_found_though_one_search_ends_at_a_scale_of_zero():
    seen_failed_at = np.array([30, 60, 90, 210, 240, 360, 390, 750])
    columns = {"last_good": np.r_[seen_failed_at - 30, 1000], "count": [5, 2, 1, 1, 1, 1, 1, 1, 12]}
    log = np.r_[seen_failed_at, 1000], np.arange(9) < 8
    mixture, plain = (fit_ages(*log, law, columns).fits.loc[0] for law in (MIXTURE, "weibull"))
    assert mixture["log_likelihood"] >= plain["log_likelihood"]  # it includes the Weibull
