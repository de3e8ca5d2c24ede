"""MTBFs that scatter from unit to unit."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats
from support import SHARED, needs_shared
from system_cases import rate, solved, system, unit, weibull

import sdmodels
from sdmodels.systems.analytic.mtbf_variability import beta_by_moments

MTBF = {"mean": 300, "sd": 200}
LAW = stats.gamma(2.25, scale=300 / 2.25)


def test_ten_systems_give_hartmans_beta():
    alpha, beta = beta_by_moments(np.array([0.64, 0.82, 0.83, 0.43, 0.67, 0.74, 0.64, 0.57, 0.66, 0.78]))
    assert (alpha, beta) == approx((9.266, 4.401), abs=5e-4)
    assert stats.beta(alpha, beta).ppf(0.1) == approx(0.513, abs=5e-4)


def test_one_block_has_the_percentile_of_its_gamma_law_and_a_bessel_mean():
    results = system({"a": {"mtbf": MTBF}}, "a", times=[50], scatter={"share": 0.8}).run()
    spread = results.scatter.iloc[0]
    ratio = 50 / (300 / 2.25)
    assert abs(spread.reached - math.exp(-50 / LAW.ppf(0.2))) < 4 * spread.reached_std_error < 0.02
    mean = 2 * ratio ** (2.25 / 2) * special.kv(2.25, 2 * math.sqrt(ratio)) / math.gamma(2.25)
    assert spread["mean"] == approx(mean, abs=4 * spread.sd / 100)
    assert stats.beta(spread.alpha, spread.beta).cdf(spread.reached_by_beta) == approx(0.2)
    assert f"80% of systems reach a reliability of at least {spread.reached:.2f}" in results.answer


@pytest.mark.parametrize("repair", [{}, {"repair": rate(0.05)}])
def test_each_drawn_system_is_solved_with_its_standby(repair):
    blocks = {
        "a": {"mtbf": MTBF, **repair},
        "b": unit(0.02, standby={"when": "a"}),
        "c": {"life": weibull(2, 400)},
    }
    (spread,) = solved(blocks, "a and b or c", times=[80])["scatter"]
    # Reliability rises with the one MTBF, so its percentile is that of the system with the MTBF's percentile.
    (expected,) = solved(blocks | {"a": unit(1 / LAW.ppf(0.1), **repair)}, "a and b or c", times=[80])[
        "reliability"
    ]
    assert abs(spread["reached"] - expected) < 4 * spread["reached_std_error"] < 0.03


def moments(path, **keys):
    made = system({"a": {"mtbf": {"fit": path, "unit": "hour", **keys}}}, "a", time_unit="day")
    return tuple(24 * value for value in made._plan.decomposition.model.blocks[0].mtbf)


def test_a_table_of_mtbfs_is_fitted_by_moments(tmp_path):
    (tmp_path / "units.csv").write_text("MTBF;Units\n100,5;2\n400;1\n900;0\n")
    assert moments(tmp_path / "units.csv", column="MTBF", count="Units") == approx(
        (601 / 3, np.std([100.5, 100.5, 400]))
    )


@pytest.mark.parametrize(
    ("cell", "message"), [("-4", "row 3"), ("4 days", '"day" and "hour"'), ("100", "two different")]
)
def test_a_doubtful_table_of_mtbfs_is_refused(tmp_path, cell, message):
    (tmp_path / "units.csv").write_text(f"MTBF\n100\n{cell}\n")
    with pytest.raises(sdmodels.InputError, match=message):
        moments(tmp_path / "units.csv", column="MTBF")


@needs_shared
def test_hartmans_computers_have_the_reference_moments():
    mean, sd = moments(SHARED / "data" / "computer_mtbf_histogram.csv", column="mtbf_hours", count="count")
    assert (round(mean, -1), round(sd, -1), round((mean / sd) ** 2, 1)) == (1740, 1450, 1.4)
