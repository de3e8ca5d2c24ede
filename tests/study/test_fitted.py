"""Lives from a log. With no renewal, a component's failures are its cumulative hazard."""

import numpy as np
import pandas as pd
import pytest
from lifetimes.fitting.logs import fit
from pytest import approx
from scipy import stats
from support import write_model

import sdmodels

pytestmark = pytest.mark.filterwarnings("ignore::sdmodels.ModelWarning")

YEARS = 4
SIZE = 400
HOURS = 8760 * stats.weibull_min(2, scale=3).ppf((np.arange(SIZE) + 0.5) / SIZE)
SHAPE, _, SCALE = stats.weibull_min.fit(HOURS / 8760, floc=0)
HAZARD = (YEARS / SCALE) ** SHAPE
# The large-sample variance of ln H at an age, for a Weibull fit to complete data.
VARIANCE = (1 + 6 / np.pi**2 * (np.log(HAZARD) - 1 + np.euler_gamma) ** 2) / SIZE
LIFE = 'fit = "log.csv", time = "tso", where = { Part = "seal" }, distribution = "weibull"'
UNCERTAIN = f'{LIFE}, unit = "hour", uncertain = true'


def study(folder, life, more="", hours=HOURS):
    log = pd.DataFrame({"Part": ["seal"] * len(hours) + ["fan"] * 3, "TSO": [*hours, 1, 2, 3]})
    log.to_csv(folder / "log.csv", index=False)
    equations = "Failures = 0 ~ 1/Year", "Count = INTEG(Failures, 0)", "Price = 1", "Cost = Count * Price"
    write_model(folder, *equations, end=YEARS, step=0.25)
    (folder / "study.toml").write_text(
        f'model = "model.mdl"\n[outputs]\nCost = "final"\n[components.seal]\nlife = {{ {life} }}\n'
        f'failures.all.drives = "Failures"\n{more}'
    )
    return sdmodels.load_study(folder / "study.toml")


@pytest.mark.parametrize(("unit", "years"), [("hour", 1), ("4380 hours per year", 2)])
def test_the_filtered_rows_are_fitted_and_converted_to_the_unit_of_the_model(tmp_path, unit, years):
    results = study(tmp_path, f'{LIFE}, unit = "{unit}"').run()
    assert results.summary.loc["base", "Cost"] == approx(HAZARD / years**SHAPE, rel=1e-4)
    assert any("no survivors" in note for note in results.notes)


def test_a_unit_that_is_written_beside_the_ages_counts_as_stated(tmp_path):
    results = study(tmp_path, LIFE, hours=[f"{age} h" for age in HOURS]).run()
    assert results.summary.loc["base", "Cost"] == approx(HAZARD, rel=1e-4)


@pytest.mark.parametrize(
    "law",
    ["exponential", "weibull-3", "lognormal", "gamma", "exponential-weibull", "exponential-weibull-mixture"],
)
def test_each_law_in_a_study_has_the_reliability_of_its_fit(tmp_path, law):
    hours = np.r_[HOURS[::4] + 900, np.linspace(200, 6000, 40)]
    results = study(tmp_path, LIFE.replace("weibull", law) + ', unit = "5000 per year"', hours=hours).run()
    table = fit(pd.DataFrame({"age": hours}), distribution=law).life_table.set_index("age_to")
    assert results.summary.loc["base", "Cost"] == approx(-np.log(table.loc[20_000, "reliability"]), rel=1e-6)


def test_a_fitted_normal_law_is_cut_off_at_age_zero(tmp_path):
    law = stats.norm(HOURS.mean() / 8760, HOURS.std() / 8760)
    results = study(tmp_path, LIFE.replace("weibull", "normal") + ', unit = "hour"').run()
    assert results.summary.loc["base", "Cost"] == approx(law.logsf(0) - law.logsf(YEARS), rel=1e-5)
    assert any("cuts it off at 0" in note for note in results.notes)


@pytest.mark.parametrize(
    ("life", "more", "cause"),
    [
        (LIFE, "", r"components\.seal.*state the unit"),
        (f'{LIFE}, unit = "cycle"', "", 'cannot convert from "cycle"'),
        (UNCERTAIN.replace("seal", "sael"), "", 'Did you mean "seal"'),
        (UNCERTAIN.replace("log.csv", "lag.csv"), "", 'Did you mean "log.csv"'),
        (f'{UNCERTAIN}, evnet = "e"', "", 'Did you mean "event"'),
        (f'{UNCERTAIN}, method = "rank-regression"', "", 'Use method = "mle"'),
        (
            UNCERTAIN,
            '[uncertainty]\n"seal.life.shape" = { distribution = "uniform", min = 1, max = 3 }',
            "uncertain already",
        ),
    ],
)
def test_a_life_that_cannot_be_used_is_refused(tmp_path, life, more, cause):
    with pytest.raises(sdmodels.InputError, match=cause):
        study(tmp_path, life, more).run()


def test_the_fit_alone_is_one_sobol_input_with_all_of_the_variance(tmp_path):
    table = study(tmp_path, UNCERTAIN, "[sensitivity]\nsamples = 1024").run().sensitivity
    assert table["parameter"].to_list() == ["seal.life"]
    assert table.loc[0, ["S1", "ST"]].to_list() == approx([1, 1], abs=0.02)


def test_the_fit_shares_the_variance_with_another_input_as_theory_says(tmp_path):
    price = '[uncertainty]\nPrice = { distribution = "normal", mean = 1, sd = 0.05 }\n'
    table = study(tmp_path, UNCERTAIN, f"{price}[sensitivity]\nsamples = 2048").run().sensitivity
    share = VARIANCE / (VARIANCE + 0.05**2)
    assert dict(zip(table["parameter"], table["ST"], strict=True)) == approx(
        {"seal.life": share, "Price": 1 - share}, abs=0.02
    )


@pytest.mark.parametrize("uncertain", [False, True])
def test_monte_carlo_draws_the_fit_only_on_request(tmp_path, uncertain):
    # From ten failures. Counts are Poisson at a known hazard, and any variance beyond that is the hazard's.
    life = LIFE.replace("weibull", "exponential") + f', unit = "hour", uncertain = {str(uncertain).lower()}'
    runs = 20_000
    hazard = 8
    hours = 8760 * YEARS / hazard * np.linspace(0.1, 1.9, 10)
    row = study(tmp_path, life, f"[monte_carlo]\nruns = {runs}", hours).run().monte_carlo.loc[0]
    extra = row["std_error"] ** 2 * runs - row["mean"]
    # The rate's likelihood is a gamma law of shape 10, whose variance is a tenth of its squared mean.
    assert extra == approx(hazard**2 / 10 * uncertain, abs=0.6)


def test_ages_from_dates_are_in_days(tmp_path):
    (tmp_path / "dates.csv").write_text("In,Out\n2021-01-01,2022-01-01\n2021-01-01,\n")
    life = 'fit = "dates.csv", installed = "in", removed = "out", as_of = 2023-01-01'
    results = study(tmp_path, f'{life}, distribution = "exponential"').run()
    assert results.summary.loc["base", "Cost"] == approx(YEARS / 3)  # one failure in three years
