"""A population's coupling against closed forms: timing, feedback, rare classes, and the other engines."""

import numpy as np
import pysd
import pytest
from pytest import approx
from scipy import stats
from support import uniform, write_model

import sdmodels
from sdmodels import InputError

NEVER_FAILS = {"distribution": "exponential", "rate": 0}
WEAR_OUT = {"distribution": "weibull", "shape": 3, "scale": 15}
MODES = ("expected", "monte-carlo")


def population(folder, keys, equations=(), outputs=("Failures", "Planned"), sections=None, **clock):
    """A study whose failures drive "Rate". "Ages" is the sum of the units' ages, if `keys` asks for it."""
    model = write_model(
        folder,
        "Rate = 0",
        "Failures = INTEG(Rate, 0)",
        "Planned Rate = 0",
        "Planned = INTEG(Planned Rate, 0)",
        "Ages = 0",
        "Own Age((0,0),(1000,1000))",
        *equations,
        **{"end": 20, "step": 0.5, **clock},
    )
    component = {"life": WEAR_OUT, "failures": {"major": {"drives": "Rate", "renews": True}}, **keys}
    if "replace" in keys:
        component["replace"] = {"drives": "Planned Rate", **keys["replace"]}
    return sdmodels.Study(
        model, dict.fromkeys(outputs, "final"), components={"fleet": component}, **(sections or {})
    )


def register(folder, *ages):
    (folder / "ages.csv").write_text("Age\n" + "".join(f"{age}\n" for age in ages))
    return {"register": str(folder / "ages.csv"), "age": "Age"}


@pytest.mark.parametrize("mode", MODES)
def test_each_unit_is_replaced_at_the_moment_when_its_own_age_is_reached(tmp_path, mode):
    # The unit of age 9 is overdue, and is replaced at 0, 7.3 and 14.6. The others follow at 2.2 and at 7.1.
    keys = {
        "life": NEVER_FAILS,
        "units": register(tmp_path, 9, 5.1, 0.2),
        "replace": {"at_age": 7.3},
        "totals": {"Ages": "Own Age"},
    }
    study = population(tmp_path, keys, outputs=["Planned", "Ages"], sections={"mode": mode})
    summary = study.run().summary.iloc[0]
    assert summary["Planned"] == approx(3 + 3 + 2)
    assert summary["Ages"] == approx((20 - 14.6) + (20 - 16.8) + (20 - 14.4))


def test_whole_replacements_take_the_oldest_first_and_an_unused_grant_is_lost(tmp_path):
    # The grants come at 2, 6, 10, 14 and 18. Nothing is due at 2. At 6 both units are, and the older goes.
    keys = {
        "life": NEVER_FAILS,
        "units": register(tmp_path, 27, 26),
        "replace": {"at_age": 30, "limit": 0.25},
        "totals": {"Ages": "Own Age"},
    }
    outputs = ["Planned", "Ages", "fleet: backlog"]
    series = population(tmp_path, keys, outputs=outputs, sections={"mode": "monte-carlo"}).run().series
    at = series.set_index("time")
    assert at.loc[[5, 7, 11, 20], "Planned"].tolist() == approx([0, 1, 2, 2])
    assert at.loc[[2, 5, 7, 11], "fleet: backlog"].tolist() == approx([0, 2, 1, 0])
    assert at.loc[7, "Ages"] == approx(1 + 33)


@pytest.mark.parametrize(("mode", "planned"), [("expected", 6 * 0.2), ("monte-carlo", 1)])
def test_what_is_granted_earlier_in_the_step_than_any_unit_is_due_is_lost(tmp_path, mode, planned):
    # All come due 0.2 before the end. Whole grants come 1/12, 3/12 and 5/12 before it.
    keys = {"life": NEVER_FAILS, "count": 10, "replace": {"at_age": 1.8, "limit": 6}}
    study = population(tmp_path, keys, sections={"mode": mode}, end=2)
    assert study.run().summary["Planned"].iloc[0] == approx(planned)


def test_a_register_that_is_cut_into_bands_gives_the_replacements_of_each_year(tmp_path):
    # Many units share three ages, one of them overdue. With no failures, each unit's timetable is known.
    ages = np.concatenate([np.repeat([3, 7, 15], 200), np.random.default_rng(1).uniform(0, 14, 300).round(3)])
    keys = {"life": NEVER_FAILS, "units": register(tmp_path, *ages), "replace": {"at_age": 12}}
    series = population(tmp_path, keys, sections={"mode": "expected"}, end=14).run().series.set_index("time")
    first = np.maximum(12 - ages, 0)
    times = np.concatenate([first, first + 12])
    years = np.arange(15)
    assert series.loc[years, "Planned"].tolist() == approx([(times < year).sum() for year in years], abs=3)


@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_a_growing_fleet_with_a_constant_hazard_has_poisson_failures(tmp_path, method):
    # The exposure is the integral of 30 + t²/10, and additions of t/5 are held through each step.
    keys = {"life": {"distribution": "exponential", "rate": 0.2}, "count": 30, "additions": "Growth"}
    sections = {"monte_carlo": {"runs": 4000}}
    outputs = ["Failures", "fleet: units"]
    study = population(tmp_path, keys, ["Growth = (Time + 0.25) / 5"], outputs, sections, method=method)
    results = study.run()
    mean = 0.2 * (30 * 20 + 20**3 / 30)
    assert results.summary.iloc[0].tolist() == approx([mean, 30 + 40], rel=2e-4)
    failures = results.monte_carlo.iloc[0]
    assert failures["mean"] == approx(mean, abs=3 * failures["std_error"])
    assert failures["std_error"] * np.sqrt(4000) == approx(np.sqrt(mean), rel=0.04)


@pytest.mark.parametrize("mode", MODES)
def test_the_limit_may_depend_on_the_failures_of_the_same_step(tmp_path, mode):
    # Failures and planned work share 40 replacements a year, and there are always units to replace.
    keys = {"count": 200, "initial_age": 8, "replace": {"limit": "Spare Capacity"}}
    study = population(tmp_path, keys, ["Spare Capacity = MAX(0, 40 - Rate)"], sections={"mode": mode})
    summary = study.run().summary.iloc[0]
    assert summary["Failures"] > 20
    assert summary["Failures"] + summary["Planned"] == approx(40 * 20)


@pytest.mark.parametrize("renews", [False, True])
def test_a_class_that_plain_histories_would_miss_is_counted(tmp_path, renews):
    # Fires are Poisson with the mean 50 × 0.1 × 20 × 1e-8, and the cost is that of the first alone.
    failures = {
        "major": {"share": 1 - 1e-8, "drives": "Rate", "renews": True},
        "fire": {"share": 1e-8, "drives": "Fire Rate", "renews": renews},
    }
    keys = {"life": {"distribution": "exponential", "rate": 0.1}, "count": 50, "failures": failures}
    equations = ["Fire Rate = 0", "Fires = INTEG(Fire Rate, 0)", "Loss = IF THEN ELSE(Fires > 0.5, 1e9, 0)"]
    estimate = population(tmp_path, keys, equations, ["Loss"]).run().estimates.iloc[0]
    assert estimate["mode"] == "monte-carlo"
    assert estimate["value"] == approx(1e9 * stats.poisson.sf(0, 1e-6), rel=0.02)


@pytest.mark.parametrize("step_end", [7.3, 7.31])
def test_a_step_in_a_lookup_is_averaged_over_each_cohort(tmp_path, step_end):
    # Ten units a year are added, so those past the step are the additions until 20 years less its age.
    keys = {"life": NEVER_FAILS, "count": 0, "additions": 10, "totals": {"Ages": "Is Old"}}
    lookup = f"Is Old((0,0),(7.3,0),({step_end},1),(100,1))"
    results = population(tmp_path, keys, [lookup], ["Ages"], {"mode": "expected"}).run()
    assert results.summary["Ages"].iloc[0] == approx(10 * (20 - (7.3 + step_end) / 2))


def test_sobol_indices_of_a_population_are_those_of_its_closed_form(tmp_path):
    # Under minimal repair, the failures are count × usage × H(20): a product of two independent factors.
    keys = {"count": 100, "failures": {"minor": {"drives": "Rate"}}}
    sections = {
        "uncertainty": {"fleet.count": uniform(100, 300), "fleet.usage": uniform(0, 2)},
        "sensitivity": {"samples": 1024},
    }
    indices = population(tmp_path, keys, outputs=["Failures"], sections=sections).run().sensitivity
    variations = np.array([1 / 12, 1 / 3])  # each factor's variance over its squared mean
    first_order = variations / (np.prod(1 + variations) - 1)
    assert indices.set_index("parameter").loc[["fleet.count", "fleet.usage"], "S1"].tolist() == approx(
        first_order, abs=0.01
    )


def test_pysd_runs_the_coupled_and_the_exported_population_to_the_same_result(tmp_path):
    keys = {
        "units": register(tmp_path, 2, 11, 11),
        "additions": 0.5,
        "replace": {"at_age": 10, "limit": 1},
        "totals": {"Ages": "Own Age"},
    }
    outputs = ["Failures", "Planned", "Ages"]
    study = population(tmp_path, keys, outputs=outputs, sections={"mode": "expected"}, end=3)
    native = study.run().summary.iloc[0].tolist()
    assert study.run(engine="pysd").summary.iloc[0].tolist() == approx(native, rel=1e-9)
    study.export(tmp_path / "exported.mdl")
    plain = pysd.read_vensim(tmp_path / "exported.mdl").run(return_columns=outputs)
    assert plain.iloc[-1].tolist() == approx(native, rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "equation", "message"),
    [
        ({"count": "Given"}, "Given = 5 / 2 + 0 * Time", "whole number"),
        ({"replace": {"limit": "Given"}}, "Given = 2 - Time", 'from "Given"\\) must be zero or more'),
        ({"additions": "Given"}, "Given = 2 - Time", 'from "Given"\\) must be zero or more'),
        ({"replace": {"at_age": "Given"}}, "Given = 0.2", "less than the age gained in one step"),
    ],
)
def test_a_model_variable_that_the_population_cannot_follow_is_refused(tmp_path, keys, equation, message):
    with pytest.raises(InputError, match=message):
        population(tmp_path, keys, [equation]).run()


def test_a_step_that_is_far_too_long_for_the_life_is_refused(tmp_path):
    keys = {"count": 400, "life": {**WEAR_OUT, "scale": 0.1}}
    with pytest.raises(InputError, match="TIME STEP is long for the life"):
        population(tmp_path, keys).run()
