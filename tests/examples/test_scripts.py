"""The example scripts, as `sdmodels new` copies them, run from another folder."""

import math
import runpy

import numpy as np
import pytest
from examples.renewal import TIMES, failures_per_step
from pytest import approx
from support import command


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter") / "my project"
    assert command("new", folder).returncode == 0
    return folder


@pytest.fixture
def run_script(starter, tmp_path, monkeypatch, capsys):
    def run(name):
        """The script's results, and what it printed."""
        monkeypatch.chdir(tmp_path)
        names = runpy.run_path(str(starter / "scenarios" / name), run_name="__main__")
        assert list(tmp_path.iterdir()) == []
        return names["results"], capsys.readouterr().out

    return run


def pump_by_the_renewal_equation(interval):
    """Cost and unavailability, with the prices and repair times of pump.mdl."""
    overhauls = range(interval, 40, interval) if interval else ()
    failures = failures_per_step(rate=0.01, shape=3, scale=20, renewing=0.4, halved_at=overhauls)
    cost = (0.6 * 1000 + 0.4 * 8000) * failures @ np.exp(-0.05 * TIMES)
    cost += sum(1000 * math.exp(-0.05 * year) for year in overhauls)
    outage = (0.6 * 0.005 + 0.4 * 0.05) * failures.sum() + 0.005 * len(overhauls)
    return cost, outage / 40


def test_the_pump_sweep_agrees_with_the_renewal_equation(run_script):
    results, printed = run_script("pump_sweep.py")
    intervals = {"run_to_failure": 0} | {f"every_{n}_years": n for n in (2, 3, 4, 5, 6, 8, 10, 15, 20)}
    costs, outages = zip(*map(pump_by_the_renewal_equation, intervals.values()), strict=True)
    assert list(results.summary.index) == list(intervals)
    assert list(results.summary["Total Cost"]) == approx(costs, rel=0.005)
    assert list(1 - results.summary["Availability"]) == approx(outages, rel=0.005)
    best = list(intervals.values())[np.argmin(costs)]
    assert printed.startswith(f'"Overhaul every {best} years" is the cheapest')
    assert "Note:" not in printed


@pytest.mark.slow
def test_the_transformer_script_changes_one_scenario_and_adds_another(run_script):
    results, printed = run_script("transformer_what_if.py")
    end = results.series.groupby("scenario").last()
    assert dict(end["Overhauls Done"]) == approx(
        {
            "run_to_failure": 0,
            "preventive": len(range(16, 40, 4)),
            "monitoring": 0,
            "monitoring_and_overhauls": len(range(16, 40, 8)),
        }
    )
    # Three monitors in year 20. A bushing in year 10, stored at 1% a year.
    monitors = 45_000 * math.exp(-0.04 * 20)
    bushing = 800 * math.exp(-0.04 * 10) + 8 * (math.exp(-0.04 * 10) - math.exp(-0.04 * 40)) / 0.04
    assert list(results.summary["Investment Cost"]) == approx([0, 0, monitors, monitors + bushing], rel=1e-4)
    assert list(results.summary.columns) == ["Total Cost", "Investment Cost", "Availability"]
    assert results.sensitivity.empty
    assert printed.startswith(results.answer)
    assert "monitoring_and_overhauls" in printed
    assert "Note:" not in printed
