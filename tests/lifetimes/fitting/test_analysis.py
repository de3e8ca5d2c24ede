"""Groups, the life table, the share that fails early, and spares."""

import math

import numpy as np
import pandas as pd
import pytest
from lifetimes.fitting.logs import AGES, ENTRY, FAILED, best, fit, fit_ages, says
from pytest import approx
from scipy import stats

from sdmodels import InputError

PARTS = pd.DataFrame(
    {
        "part": ["long"] * 16 + ["Short", "short "] * 3 + ["lone"],
        "age": [*AGES, *AGES[:6] / 10, 5],
        "failed": [*FAILED, *[True] * 7],
        "limit": [1000] * 16 + [80] * 6 + [9],
    }
)


def weibull_of(results):
    shape, scale = best(results, "shape", "scale")
    return stats.weibull_min(shape, scale=scale)


def seen(results):
    return results.life_table.set_index("age_to")["observed_reliability"]


def test_groups_are_ranked_and_a_small_one_stops_no_other():
    results = fit(PARTS, event="failed", by="PART", distribution="weibull", design_life="limit")
    groups = results.groups.set_index("group")
    assert groups["rank_by_failures"].to_dict() == {"long": 1, "Short": 2, "lone": 3}
    assert groups["rank_by_life"].dropna().to_dict() == {"long": 2, "Short": 1}
    assert "only one failure" in groups.loc["lone", "reason"]
    short = stats.weibull_min(*stats.weibull_min.fit(AGES[:6] / 10, floc=0))
    assert groups.loc["Short", "share_early"] == approx(short.cdf(80), rel=1e-4)


def test_with_no_group_to_fit_each_reason_is_given():
    with pytest.raises(InputError, match=r'(?s)"a": there is only one failure.*"b": there are no failures'):
        fit_ages([1, 2], [1, 0], columns={"by": ["a", "b"]})


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        ("weibull", lambda row: stats.weibull_min(row["shape"], scale=row["scale"])),
        ("gamma", lambda row: stats.gamma(row["shape"], scale=row["scale"])),
        ("lognormal", lambda row: stats.lognorm(row["sigma"], scale=row["median"])),
    ],
)
def test_lives_are_those_of_the_law(law, frozen):
    results = fit_ages(AGES, FAILED, law)
    theirs, ours = frozen(results.fits.loc[0]), results.intervals.query("distribution == @law")
    lives = ours.set_index("quantity")["estimate"].filter(like="_life")
    assert lives.to_list() == approx([theirs.mean(), *theirs.ppf([0.01, 0.05, 0.1, 0.5, 0.9])])


def test_the_life_table_counts_each_unit_and_follows_kaplan_meier():
    results = fit_ages(AGES, FAILED)
    table, curve = results.life_table, stats.ecdf(stats.CensoredData.right_censored(AGES, ~FAILED)).sf
    assert table["units"].to_list() == [(start < AGES).sum() for start in table["age_from"]]
    assert table[["failures", "survivors"]].sum().to_list() == [11, 5]
    assert table["observed_reliability"].to_list() == approx(curve.evaluate(table["age_to"].to_numpy()))
    assert table["reliability"].to_list() == approx(weibull_of(results).sf(table["age_to"]))


def test_kaplan_meier_with_left_truncation_agrees_with_lifelines():
    # lifelines 0.30.3: KaplanMeierFitter().fit(AGES, FAILED, entry=ENTRY).predict([1000, 2000]).
    curve = seen(fit_ages(AGES, FAILED, columns={"entry": ENTRY}))
    assert curve[2000] / curve[1000] == approx(0.15190972 / 0.57142857)


@pytest.mark.parametrize("inspected", [False, True])
def test_the_failure_of_the_only_young_unit_does_not_end_the_curve(inspected):
    ages, entry = np.r_[20, AGES], np.r_[10, np.full(16, 300)]
    results = fit_ages(ages, columns={"entry": entry} | ({"last_good": ages - 5} if inspected else {}))
    assert math.isnan(seen(results)[200])
    assert seen(results)[1000] == approx(weibull_of(results).sf(300) * 11 / 16, rel=1e-5)


def test_turnbull_shares_out_a_wide_interval_as_the_narrow_ones_say():
    # The likelihood a³·b·(a + b)⁴·c² is highest at a = 0.6, b = 0.2, c = 0.2.
    columns = {"last_good": [0, 100, 0, 200], "count": [3, 1, 4, 2]}
    curve = seen(fit_ages([100, 200, 200, 300], columns=columns))
    assert curve[[100, 200, 300]].to_list() == approx([0.4, 0.2, 0], abs=1e-6)


def test_spares_at_a_constant_rate_are_binomial_and_with_replacements_poisson():
    ages, failed = np.r_[AGES, np.full(200, 100)], np.r_[np.ones(16), np.zeros(200)]
    ahead = fit_ages(ages, failed, "exponential", horizon=1500, confidence=0.9).forecast.loc[0]
    hazard = 16 / ages.sum() * 1500
    assert ahead["expected_failures"] == approx(200 * -math.expm1(-hazard))
    assert ahead["spares"] == stats.binom.ppf(0.9, 200, -math.expm1(-hazard))
    assert ahead["expected_with_replacements"] == approx(200 * hazard, rel=1e-5)
    assert ahead["spares_with_replacements"] == stats.poisson.ppf(0.9, 200 * hazard)


def test_the_forecast_starts_from_each_running_unit_at_its_own_age():
    status = np.where(FAILED, "failed", "running")
    status[2] = "planned"  # a survivor that is no longer in service
    results = fit_ages(AGES, status, horizon=400)
    law, ages, ahead = weibull_of(results), AGES[status == "running"], results.forecast.loc[0]
    probabilities = 1 - law.sf(ages + 400) / law.sf(ages)
    assert ahead[["running", "expected_failures"]].to_list() == approx([4, probabilities.sum()])
    assert ahead["spares"] == stats.poisson_binom(probabilities).ppf(0.95)
    assert ahead["expected_low"] < probabilities.sum() < ahead["expected_high"]


def test_a_horizon_without_running_units_says_so():
    results = fit_ages(AGES, horizon=100)
    assert results.forecast.empty
    assert says(results, "no running units")


@pytest.mark.parametrize(
    ("shape", "words"),
    [(3, "wear out"), (1, "cannot tell this from failures at random"), (0.5, "young parts")],
)
def test_the_shape_is_put_in_words(shape, words):
    assert words in fit_ages(stats.weibull_min(shape).ppf((np.arange(50) + 0.5) / 50)).answer
