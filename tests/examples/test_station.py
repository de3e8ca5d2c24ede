"""The example systems."""

import itertools
import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy import linalg
from support import ROOT

import sdmodels

FOLDER = ROOT / "scenarios"


@pytest.mark.parametrize("name", ["station", "cooling", "intervals"])
def test_the_examples_give_no_warnings(name):
    assert sdmodels.load_system(FOLDER / f"{name}.toml").check() == []


def lines_down():
    """The chance that both lines are down, from their eight states written out."""
    states = list(itertools.product((0, 1), repeat=3))
    rates = np.zeros((8, 8))
    for (at, source), (to, target) in itertools.product(enumerate(states), repeat=2):
        match np.flatnonzero(np.subtract(source, target)).tolist(), source[0]:
            case [0], storm:
                rates[at, to] = 1 / (0.000228 if storm else 0.0228)
            case [line], storm:
                rates[at, to] = 876 * (not storm) if source[line] else 20 if storm else 0.1
    probabilities = linalg.null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    return (probabilities[3] + probabilities[7]) / probabilities.sum()


@pytest.mark.slow
def test_the_station_agrees_with_the_study_and_a_sum_by_hand(monkeypatch):
    monkeypatch.chdir(FOLDER)
    names = ["run_to_failure", "spares"]
    content = tomllib.loads((FOLDER / "station.toml").read_text(encoding="utf-8")) | {"scenarios": names}
    by_scenario = sdmodels.System(**content).run().to_dict()["scenarios"]
    study = sdmodels.load_study("transformer.toml").with_sections(
        sensitivity=None, uncertainty=None, monte_carlo=None, optimise=None
    )
    series = study.run(only=names).series
    for name in names:
        # A transformer is down for the share of the time that the study serves repairs, and for 1% longer
        # since work pauses in storms. The two are down together for the square of that.
        forced = series[series.scenario == name]["Forced Outage Incurred"].to_numpy()[:-1] / 8760
        branch = 1.01 * (forced + 0.01 / 182.5)
        # The sum leaves out that outages lag behind their failures, by some months in 40 years.
        assert by_scenario[name]["unavailability"] == approx(lines_down() + np.mean(branch**2), rel=0.06)
        assert by_scenario[name]["energy_not_supplied"] == approx(
            18 * 8760 * by_scenario[name]["unavailability"]
        )
    assert by_scenario["spares"]["unavailability"] < by_scenario["run_to_failure"]["unavailability"] / 4
