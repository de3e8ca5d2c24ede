"""Small synthetic logs that are easily misread. Fits are checked against SciPy's, from lives typed here."""

import math
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

from sdmodels.cli.commands import app

FOLDER = Path(__file__).with_name("logs")
DATED = "--installed Installed --removed Removed"


@pytest.fixture
def fit(tmp_path, monkeypatch):
    """Gives the exit status, and the output on one line."""
    monkeypatch.chdir(FOLDER)

    def run(command):
        arguments = ["fit", *shlex.split(command), "--out", str(tmp_path / "out")]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        return result.exit_code, " ".join(result.output.split())

    return run


@pytest.fixture
def table(tmp_path):
    return lambda name: pd.read_csv(tmp_path / "out" / f"{name}.csv")


def weibull(fits):
    return fits.set_index("distribution").loc["weibull", ["shape", "scale"]].to_list()


def scipy_weibull(**lives):
    start = np.mean(lives["right"])
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(**lives), 1, floc=0, scale=start)
    return approx([shape, scale], rel=1e-4)


@pytest.mark.parametrize("form", ["xlsx", "csv"])
def test_error_cells_are_refused_and_named(fit, tmp_path, form):
    log = FOLDER / "error_cells.xlsx"
    rows = list(openpyxl.load_workbook(log, data_only=True).active.values)
    if form == "csv":
        pd.DataFrame(rows).to_csv(log := tmp_path / "log.csv", header=False, index=False)
    status, output = fit(f"'{log}' {DATED} --as-of 2024-01-01")
    wrong = [number for number, row in enumerate(rows, 1) if "#REF!" in row]
    assert status == 2
    assert len(wrong) == 10
    for number in wrong:
        assert f'row {number}, column "Removed": "#REF!" is a spreadsheet\'s error' in output


@pytest.mark.parametrize("failed", ["", "--failed Left --failed Interval"])
def test_a_left_censored_row_may_repeat_its_age_as_the_last_good_one(fit, table, failed):
    options = "--time Upper --last-good Lower --event Event --count Count --distribution weibull"
    assert fit(f"left_with_last_good.csv {options} {failed}")[0] == 0
    intervals = np.repeat([[6, 12], [12, 18], [18, 24]], [12, 7, 5], axis=0)
    assert weibull(table("fits")) == scipy_weibull(left=[6] * 30, interval=intervals, right=[24] * 46)


def test_repeated_failures_get_a_warning_and_their_rate_in_place_of_a_life(fit, table):
    status, output = fit("repeated_failures.csv --time Days --event Status --horizon 365")
    log = pd.read_csv(FOLDER / "repeated_failures.csv")
    yearly = (log["Status"] == "failed").sum() / log.groupby("Pump")["Days"].max().sum() * 12 * 365
    assert status == 0
    assert re.search('Warning: Column "Pump" repeats [^.]* with rising ages', output)
    assert "wear out" not in output
    assert f"expect {yearly:.1f} failures" in output
    ahead = table("forecast").loc[0]
    assert ahead["expected_with_replacements"] == approx(yearly, rel=1e-4)
    assert ahead["spares_with_replacements"] == stats.poisson.ppf(0.95, yearly)


def test_a_weak_batch_is_not_to_be_replaced_and_its_median_has_no_upper_limit(fit, table):
    status, output = fit("weak_batch.csv --time Hours --event Status --count Count --horizon 500")
    assert status == 0
    assert "and then falls. Replacing by age would not save" in output
    assert "can pay" not in output
    limits = table("intervals").query("distribution == 'exponential-weibull-mixture'").set_index("quantity")
    assert limits.loc["rate", ["estimate", "low"]].to_list() == [0, 0]
    assert (limits.loc[["median_life", "mean_life", "b10_life", "b90_life"], "high"] == math.inf).all()
    assert table("forecast").loc[0, "expected_low"] == 0
    # The twentieth of the 400 units failed, so the log does bound the B5 life.
    assert limits.loc["b5_life", "high"] < 210


@pytest.mark.filterwarnings("ignore::sdmodels.errors.ModelWarning")
@pytest.mark.parametrize("policy", ["age", "periodic"])
def test_a_system_never_replaces_a_weak_batch_early(tmp_path, policy):
    life = 'time = "Hours", event = "Status", count = "Count", unit = "hour"'
    (path := tmp_path / "system.toml").write_text(
        f'time_unit = "hour"\n[replacement.seal]\npolicy = "{policy}"\n'
        "planned_cost = 1\nfailure_cost = 1000\n"
        f"life = {{ fit = '{FOLDER / 'weak_batch.csv'}', {life} }}\n",
        encoding="utf-8",
    )
    result = CliRunner().invoke(app, ["system", str(path), "--out", str(tmp_path / "out")])
    assert 'Never replace "seal" early' in result.output


def test_rows_with_a_count_of_zero_are_named(fit):
    status, output = fit("count_zero.csv --time Days --event Event --count Count")
    assert status == 0
    assert 'Left out rows 3, 5, 6 and 8: "Count" is 0' in output


def test_dates_given_as_ages_get_one_error_with_the_options_that_read_them(fit):
    status, output = fit("work_orders.csv --time Date --event Type --failed breakdown")
    assert status == 2
    assert output.count("Error") == 1
    assert "these are dates" in output
    assert "--installed and --removed" in output


def test_an_open_upper_end_is_right_censored(fit, table):
    assert fit("open_upper_end.csv --time U --last-good L")[0] == 0
    intervals = [[10, 20], [20, 30], [5, 15], [25, 35]]
    assert weibull(table("fits")) == scipy_weibull(interval=intervals, right=[15, 30])


def test_bare_years_are_dates(fit, table):
    assert fit(f"years_as_dates.csv {DATED} --as-of 2024")[0] == 0
    assert weibull(table("fits")) == scipy_weibull(uncensored=[40, 47, 38, 40], right=[52, 39])
    assert table("groups").loc[0, "unit"] == "year"


def test_a_doubled_tab_is_read_as_one_and_named(fit, table):
    status, output = fit("doubled_tab.txt --time Hours --event Event --count Count")
    assert status == 0
    assert "doubled tab" in output
    left = np.repeat([1000, 2000, 3000], [4, 9, 14])
    right = np.repeat([400, 1000, 2000, 3000], [30, 40, 25, 12])
    assert weibull(table("fits")) == scipy_weibull(left=left, right=right)
