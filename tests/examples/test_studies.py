"""The shipped studies: against PySD, a finer step, the renewal equation and the surveys."""

import tomllib

import numpy as np
import pandas as pd
import pysd
import pytest
from examples.mdl_text import MODELS, ROOT, VIEW_MARK, read_variables
from examples.renewal import TIMES, failures_per_step
from pytest import approx

import sdmodels

MODEL = ROOT / "vensim" / "transformer.mdl"
STUDY = ROOT / "scenarios" / "transformer.toml"
CONTENT = tomllib.loads(STUDY.read_text(encoding="utf-8"))
YEARS = 40
# Assumed, in docs/transformer.md: the share of all failures, then its split into minor, medium and major.
SHARES = {
    "windings": (0.264, 0, 0.145, 0.855),
    "core": (0.024, 0, 0.5, 0.5),
    "bushings": (0.12, 0.148, 0.519, 0.333),
    "tank": (0.079, 0.588, 0.235, 0.177),
    "tap_changer": (0.41, 0.256, 0.524, 0.22),
    "accessories": (0.103, 0.652, 0.174, 0.174),
}


@pytest.fixture(scope="module")
def study():
    return sdmodels.load_study(STUDY).with_sections(
        sensitivity=None, monte_carlo=None, optimise=None, uncertainty=None, mode="expected"
    )


@pytest.fixture(scope="module")
def results(study):
    return study.run()


@pytest.fixture(scope="module")
def exported(study, tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "all_combined.mdl"
    study.export(path, "all_combined")
    return path


def series(results, scenario):
    return results.series.set_index(["scenario", "time"]).loc[scenario]


def failures(results, scenario):
    """A row per component, and a column per failure class."""
    return results.failures.set_index(["scenario", "component", "class"])["failures"][scenario].unstack()


def assert_agree(ours, theirs):
    pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, check_names=False, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_the_model_and_its_study_give_no_warnings(path):
    assert sdmodels.load_model(path).check() == []
    assert sdmodels.load_study(ROOT / "scenarios" / f"{path.stem}.toml").check() == []


@pytest.mark.slow
def test_pysd_and_the_native_engine_agree(study, results):
    ours = series(results, "maximum_cost")
    assert ours["Backlog"].max() > 0  # so the budget loop is compared too, beside all four measures
    theirs = study.run(only="maximum_cost", engine="pysd")
    assert_agree(results.summary.loc[["maximum_cost"]], theirs.summary)
    assert_agree(ours, series(theirs, "maximum_cost"))


def test_halving_the_time_step_moves_no_output_by_more_than_one_percent(study, results):
    finer = study.run({"TIME STEP": read_variables(MODEL)["time step"].value / 2}).summary
    assert not finer.equals(results.summary)
    np.testing.assert_allclose(finer, results.summary, rtol=0.01)
    # Availability is so near 1 that only its complement can show a change.
    np.testing.assert_allclose(1 - finer["Availability"], 1 - results.summary["Availability"], rtol=0.01)


@pytest.mark.slow
def test_the_exported_model_gives_the_same_results_in_plain_pysd(exported, results):
    names = [variable.name for variable in read_variables(MODEL).values()]
    plain = pysd.read_vensim(exported).run(return_columns=names)
    assert_agree(series(results, "all_combined")[names], plain[names])


def test_the_exported_model_keeps_the_sketch_and_the_comments(exported):
    def sketch(path):
        return path.read_text(encoding="utf-8").split(VIEW_MARK, 1)[1]

    def notes(path):
        return {v.name: (v.units, v.limits, v.comment) for v in read_variables(path).values()}

    assert sketch(exported) == sketch(MODEL)
    assert notes(MODEL).items() <= notes(exported).items()


def test_running_to_failure_gives_the_outage_rate_of_the_ieee_reliability_test_system(results):
    # The source gives 0.02 a year. The lives have two or three digits, which allows 1%.
    assert results.summary.loc["run_to_failure", "Failures"] / YEARS == approx(0.02, rel=0.01)


def test_failures_split_over_components_and_classes_as_assumed(results):
    counts = failures(results, "run_to_failure")[["minor", "medium", "major"]]
    for component, (share, *split) in SHARES.items():
        of_component = counts.loc[component]
        assert of_component.sum() / counts.sum().sum() == approx(share, abs=0.001)
        assert list(of_component / of_component.sum()) == approx(split)


def test_major_failures_of_the_first_30_years_lie_between_the_two_cigre_surveys(results):
    # WG A2.62 found about 0.3% a year, and TB 642 found 964 in 167,459 transformer-years.
    # Over all 40 years the model lies above both, as docs/transformer.md says.
    major = series(results, "run_to_failure").filter(like=": major failures so far").sum(axis="columns")
    assert 0.003 < major.loc[30.0] / 30 < 964 / 167_459


def test_without_the_budget_loop_failures_follow_the_renewal_equation(study):
    counts = failures(study.run({"Neglect Wear": 0}, only="run_to_failure"), "run_to_failure")
    # The windings are left out: their wear depends on their own failures, through the oil.
    wear = dict.fromkeys(["core", "bushings", "tank", "accessories"], 1)
    wear["tap_changer"] = 7000 / 5000 * 0.6 * np.exp(0.01 * TIMES)
    for name in wear:
        life = CONTENT["components"][name]["life"]
        expected = failures_per_step(life["rate"], life["shape"], life["scale"], SHARES[name][3], wear[name])
        assert counts.loc[name].sum() == approx(expected.sum(), rel=0.005), name


def test_the_parts_of_the_cost_add_up_with_the_credit_among_them(results):
    ends = results.series.groupby("scenario").last()
    assert list(ends[CONTENT["report"]["cost_parts"]].sum(axis="columns")) == approx(list(ends["Total Cost"]))
    assert ends.loc["spares", "Residual Value Credit"] < 0


def test_the_cost_cases_bracket_all_combined(results):
    low, middle, high = (
        results.summary.loc[name] for name in ("minimum_cost", "all_combined", "maximum_cost")
    )
    spending = [part for part in CONTENT["report"]["cost_parts"] if part != "Residual Value Credit"]
    for output in ["Total Cost", *spending, "Outage Hours"]:
        assert low[output] < middle[output] < high[output], output
    assert low["Availability"] > middle["Availability"] > high["Availability"]


def test_the_fleet_example_funds_a_plan_between_the_baseline_and_the_best():
    results = sdmodels.load_study(ROOT / "scenarios/fleet.toml").with_sections(mode="expected").run()
    totals = results.fleet.sum(numeric_only=True)
    assert totals["funded_spending"] <= 600_000 < totals["best_spending"]
    assert totals["best_cost"] < totals["funded_cost"] < totals["baseline_cost"]
