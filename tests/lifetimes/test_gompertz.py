"""The Gompertz law against SciPy's and closed forms. `test_every_law` takes it through the rest."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats
from study.lives import by_renewal_equation, failures, study
from system_cases import solved

import sdmodels
from sdmodels import InputError
from sdmodels.lifetimes.fitting.choice import fit_one
from sdmodels.lifetimes.fitting.goodness import judge
from sdmodels.lifetimes.laws.gompertz import Gompertz
from sdmodels.lifetimes.life_data import Lives
from sdmodels.lifetimes.replacement import ReplacementPolicy

pytestmark = pytest.mark.filterwarnings("ignore::sdmodels.ModelWarning", "error::RuntimeWarning:sdmodels")


def gompertz(shape, scale, **more):
    return {"distribution": "gompertz", "shape": shape, "scale": scale, **more}


def sample(shape, size, seed=1):
    return stats.gompertz(shape, scale=7).rvs(size, random_state=seed)


def fit(ages, failed=True, entry=0.0, distribution="gompertz", **options):
    log = pd.DataFrame({"age": ages, "failed": failed, "entry": entry})
    return sdmodels.fit(log, "age", event="failed", entry="entry", distribution=distribution, **options)


@pytest.mark.parametrize("shape", [1e-20, 1e-3, 0.4, 30, 499, 501, 1e6])
def test_the_law_agrees_with_scipy(shape):
    law = Gompertz(shape, 7.0)
    reference = stats.gompertz(shape, scale=7)
    shares = np.array([1e-9, 0.1, 0.5, 0.999])
    ages = reference.ppf(shares)
    assert law.quantile(shares) == approx(ages, rel=1e-12)
    assert law.reliability(ages) == approx(reference.sf(ages), rel=1e-12)
    assert law.density(ages) == approx(reference.pdf(ages), rel=1e-10)
    mean = integrate.quad(reference.sf, 0, reference.isf(1e-30), points=ages[1:], epsabs=0, epsrel=1e-12)[0]
    assert law.mean_life() == approx(mean, rel=1e-10)


def test_great_ages_do_not_overflow():
    law = Gompertz(0.05, 2.0)
    ages = np.array([1000.0, 1200, 1500, 1e9])
    hazards = law.cumulative_hazard(ages)
    assert np.isfinite(hazards).all()
    assert (np.diff(hazards) > 0).all()
    assert law.age_at(hazards) == approx(ages, rel=1e-12)
    assert law.reliability(np.array(1e300)) == 0


def test_a_part_may_be_a_thousand_scales_old(tmp_path):
    # The first part is that old, and fails at once. The rest are renewals from new, half a step later.
    expected = 1 + by_renewal_equation(lambda age: 0.05 * np.expm1(age / 4), 1, points=1000)
    sections = {"monte_carlo": {"runs": 2000}}
    results = study(tmp_path, gompertz(0.05, 4), 1, {"initial_age": 4000}, sections=sections).run()
    assert results.summary["Failures"].iloc[0] == approx(expected, rel=0.005)
    assert results.monte_carlo["mean"].iloc[0] == approx(expected, rel=0.02)


@pytest.mark.parametrize(("shape", "scale"), [(0.05, 9), (1e9, 1e10), (2, 300)])
def test_minimal_repair_gives_the_cumulative_hazard_to_full_precision(tmp_path, shape, scale):
    series = study(tmp_path, gompertz(shape, scale), 0, step=0.5).run().series
    expected = shape * np.expm1(series["time"].to_numpy() / scale)
    assert series["Failures"].to_numpy() == approx(expected, rel=1e-11)


def test_a_shape_below_one_is_no_infinite_hazard_for_a_part_that_does_not_age(tmp_path):
    assert failures(tmp_path, gompertz(0.05, 4), 0, {"wear": 0}) == approx(40 * 0.05 / 4, rel=1e-5)


def test_a_system_takes_a_tiny_shape_and_converts_only_the_scale():
    life = gompertz(1e-4, 8760, unit="hour")
    result = solved({"a": {"life": life}}, "a", times=[9], time_unit="year")
    assert result["reliability"] == approx([stats.gompertz(1e-4).sf(9)], rel=1e-9)


def test_discounted_minimal_repair_has_no_limit_once_the_hazard_outgrows_the_discount():
    def without_replacement(discount_rate):
        return ReplacementPolicy(Gompertz(0.05, 20.0), "periodic", 1, 10, discount_rate).cost_rate_without()

    assert without_replacement(0.0499) == math.inf
    # cf·r·∫exp(-r·t)·h(t) dt, with h = (shape/scale)·exp(t/scale).
    assert without_replacement(0.0501) == approx(10 * 0.0501 * (0.05 / 20) / (0.0501 - 1 / 20))


def test_the_estimate_is_scipys():
    ages = sample(0.05, 80)
    observed = stats.CensoredData.right_censored(np.minimum(ages, 22), ages > 22)
    shape, _, scale = stats.gompertz.fit(observed, 0.05, floc=0, scale=7)
    row = fit(np.minimum(ages, 22), ages <= 22).fits.iloc[0]
    assert [row["shape"], row["scale"]] == approx([shape, scale], rel=1e-3)


@pytest.mark.parametrize("seed", [1, 2, 3, 9, 11, 12])
def test_the_interval_of_the_scale_is_that_of_the_profile_likelihood(seed):
    """A narrow window of ages says little, and the region reaches far towards the exponential."""
    random = np.random.default_rng(seed)
    law = stats.gompertz(0.01, scale=7)
    entry = law.ppf(random.uniform(0.1, 0.4, 100))
    lives = law.isf(law.sf(entry) * random.random(100))
    failed = lives < law.ppf(0.6)
    ages = np.minimum(lives, law.ppf(0.6))

    def profile(scale):
        shape = failed.sum() / (np.expm1(ages / scale) - np.expm1(entry / scale)).sum()
        return (np.log(shape / scale) + ages[failed] / scale - 1).sum()

    row = (
        fit(ages, failed, entry).intervals.query("distribution == 'gompertz' and quantity == 'scale'").iloc[0]
    )
    threshold = profile(row.estimate) - stats.chi2(1).ppf(0.95) * (1 + 1.5 / failed.sum()) / 2

    def limit(far):
        if profile(far) > threshold:
            return math.inf
        return optimize.brentq(lambda scale: profile(scale) - threshold, row.estimate, far)

    assert [row.low, row.high] == approx([limit(0.5), limit(1e7)], rel=1e-3)


@pytest.mark.parametrize("weibull_shape", [0.4, 0.8])
def test_a_log_without_wear_out_gets_the_reason_and_no_fit(weibull_shape):
    ages = stats.weibull_min(weibull_shape, scale=50).rvs(200, random_state=1)
    with pytest.raises(InputError, match=r"no wear-out.*exponential"):
        fit(ages)


def test_it_is_fitted_only_when_named():
    assert "gompertz" not in set(fit(sample(0.05, 40), distribution=None).fits["distribution"])


def test_a_wrong_law_is_rejected():
    ages = stats.lognorm(0.5).rvs(150, random_state=1)
    verdict = judge(fit_one(Lives.of(ages), "gompertz", "mle"))
    assert verdict.ks_p < 0.01
    assert verdict.chi_square_p < 0.01


def test_the_report_has_a_forecast_advice_and_charts(tmp_path):
    lives = sample(0.05, 120)
    results = fit(np.minimum(lives, 22), lives <= 22, horizon=2, design_life=10)
    row = results.fits.iloc[0]
    fitted = stats.gompertz(row["shape"], scale=row["scale"])
    expected = (lives > 22).sum() * (1 - fitted.sf(24) / fitted.sf(22))
    assert results.forecast.loc[0, "expected_failures"] == approx(expected, rel=1e-6)
    assert "wear out" in results.answer
    results.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Probability plot on Weibull paper" in page


def test_a_study_can_fit_its_life(tmp_path):
    ages = sample(0.05, 60)
    pd.DataFrame({"age": ages}).to_csv(tmp_path / "log.csv", index=False)
    shape, _, scale = stats.gompertz.fit(ages, 0.05, floc=0, scale=7)
    life = {"fit": str(tmp_path / "log.csv"), "time": "age", "distribution": "gompertz", "unit": "year"}
    expected = by_renewal_equation(lambda age: shape * np.expm1(age / scale), 1, points=1000)
    assert failures(tmp_path, life, 1) == approx(expected, rel=0.005)
