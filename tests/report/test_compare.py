"""What `sdmodels compare` says of two results folders."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support import ROOT, contents, write_model
from typer.testing import CliRunner

import sdmodels
from sdmodels.cli.commands import app
from sdmodels.report.compare.outputs import _are_alike

RELEASED = ROOT / "tests" / "formats" / "1"
EQUATIONS = {
    "Price": "Price = 10 ~ EUR",
    "Act": "Act = 0",
    "Effect": "Effect((0,1),(1,0.5))",
    "Load": "Load",
    "Failures": "Failures = 0",
    "Cost": "Cost = INTEG(Price * Load * Effect(Act) * Failures + Act, 0)",
}
STUDY = """
model = "model.mdl"
data = "load.csv"
outputs = { Cost = "final" }
[components.pump]
life = { distribution = "exponential", rate = 0.5 }
failures.all = { drives = "Failures" }
[scenarios.wait]
[scenarios.act]
set = { Act = 1 }
"""
LOAD = "Time,Load\n0,1\n4,1\n"


@pytest.fixture(scope="module", autouse=True)
def _without_pages():
    """The pages and the workbook take most of the time of writing a folder, and are not compared."""
    with pytest.MonkeyPatch.context() as patch:
        for kind in ("study", "fit", "system"):
            patch.setattr(f"sdmodels.report.{kind}.page.report_files", lambda *_, **__: {})
        patch.setattr("sdmodels.api.results._live_page", lambda _: {})
        patch.setattr("sdmodels.api.folder.workbook_bytes", lambda _: b"")
        yield


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return results(tmp_path_factory.mktemp("compare") / "old")


def results(project, study=STUDY, load=LOAD, overrides=None, **equations):
    """Waiting costs 4 · 0.5 · Price, and acting half of that plus 4."""
    project.mkdir()
    write_model(project, *(EQUATIONS | equations).values())
    (project / "study.toml").write_text(study, encoding="utf-8")
    (project / "load.csv").write_text(load, encoding="utf-8")
    sdmodels.load_study(project / "study.toml").run(overrides).write(project / "out")
    return project / "out"


def compare(old, new, *options, status=0):
    result = CliRunner().invoke(app, ["compare", str(old), str(new), *options])
    assert result.exit_code == status, result.output
    return [" ".join(line.split()) for line in result.output.splitlines()]


def test_a_project_that_has_only_moved_has_not_changed(old, tmp_path):
    new = results(tmp_path / "there")
    before = contents(tmp_path)
    assert compare(old, new) == [
        "Nothing changed: the inputs, the versions and all the results are the same."
    ]
    assert contents(tmp_path) == before


def test_the_recommendation_leads_and_a_constant_is_named(old, tmp_path):
    lines = compare(old, results(tmp_path / "new", Price="Price = 3 ~ EUR"))
    assert lines[:2] == ['The recommendation changed from "act" to "wait".', "cost: 14 -> 6 (-8, -57%)"]
    assert "Price (model): 10 -> 3 EUR" in lines
    assert "wait Cost 20 6 -14, -70%" in lines


@pytest.mark.parametrize(
    ("change", "line"),
    [
        ({"overrides": {"price": 12}}, "Price (set): 10 (the model's) -> 12"),
        ({"Effect": "Effect((0,1),(1,0.4))"}, "Effect (model): (0,1) (1,0.5) -> (0,1) (1,0.4)"),
        ({"Act": "Act = 0 * Price"}, "Act (model): 0 -> 0 * Price"),
        ({"Price": "Price = 10 ~ USD"}, "Price (model): units EUR -> USD"),
        ({"Spare": "Spare = 2"}, "Spare (model): added, as 2"),
        ({"load": LOAD.replace("4,1", "4,2")}, "load.csv: its content changed"),
        ({"study": STUDY.replace("0.5", "0.25")}, "components.pump.life.rate: 0.5 -> 0.25"),
        ({"study": STUDY.replace("Act = 1", "ACT = 0.5")}, "scenarios.act.set.ACT: 1 -> 0.5"),
        ({"study": STUDY + '[scenarios."[bold]x[/]"]'}, 'Scenarios added: "[bold]x[/]".'),
        ({"study": STUDY.replace("Cost =", 'Load = "max", Cost =')}, 'Outputs added: "Load".'),
        ({"study": "seed = 2" + STUDY}, "seed: 1 -> 2"),
        ({"study": "# a comment" + STUDY}, "study.toml: its content changed"),
    ],
)
def test_each_kind_of_change_is_named(old, tmp_path, change, line):
    lines = compare(old, results(tmp_path / "new", **change))
    assert line in lines
    assert not any("Nothing changed" in line for line in lines)


def test_a_scenarios_own_changes_file_and_an_uncertain_range_are_named(tmp_path):
    folders = []
    for name, price in (("old", 8), ("new", 9)):
        (tmp_path / f"{name}.cin").write_text(f"Price = {price}\n", encoding="utf-8")
        uncertainty = f'[uncertainty]\nPrice = {{ distribution = "uniform", min = 1, max = {price} }}'
        folders.append(results(tmp_path / name, f'{STUDY}changes = "../{name}.cin"\n{uncertainty}'))
    lines = compare(*folders)
    assert {"Price (model, in act): 8 -> 9 EUR", "uncertainty.Price.max: 8 -> 9"} <= set(lines)


def test_a_study_without_a_live_page_keeps_its_equations_to_itself(old, tmp_path):
    private = STUDY + "[report]\nexplore = false"
    new = results(tmp_path / "new", private, Effect="Effect((0,1),(1,0.4))")
    assert "INTEG" not in (new / "run.json").read_text("utf-8")
    assert [line for line in compare(old, new) if "(model)" in line] == [
        "Effect (model): its equation changed"
    ]


def test_another_seed_moves_a_mean_within_its_error_and_another_price_beyond_it(tmp_path):
    study = 'mode = "monte-carlo"' + STUDY.replace("Cost =", "Square =")
    square = "Square = (Cost + 500) ^ 2"
    old = results(tmp_path / "old", study, Square=square)
    reseeded = results(tmp_path / "reseeded", "seed = 2\n" + study, Square=square)
    dearer = results(tmp_path / "dearer", study, overrides={"Price": 11}, Square=square)
    for new, verdict in ((reseeded, "within"), (dearer, "beyond")):
        (row,) = [line for line in compare(old, new) if line.startswith("wait Square")]
        assert row.endswith(f"{verdict} Monte Carlo error")


def test_a_fleets_plan_leads_even_if_the_choice_for_one_unit_stays(tmp_path):
    """Acting pays above a price of 4. The units cost 6 + 14 before, and 9 + 14 after."""
    folders = []
    for name, price in (("old", 3), ("new", 5)):
        register = tmp_path / f"{name}.csv"
        register.write_text(f"Unit,Price\nsmall,{price}\nlarge,10\n", encoding="utf-8")
        folders.append(results(tmp_path / name, f"{STUDY}[fleet]\nregister = '{register}'\n"))
    assert compare(*folders)[:4] == [
        "The plan for the fleet changed for 1 unit.",
        "small: wait -> act",
        "cost of the fleet: 20 -> 23 (+3, +15%)",
        'For one unit as the model has it, the recommendation is the same: "act".',
    ]


@pytest.mark.parametrize(("largest", "small", "are_alike"), [(0.9, 2e-16, True), (1e9, 1e-6, False)])
def test_round_off_about_zero_is_no_change(largest, small, are_alike):
    tables = [pd.DataFrame({"value": [largest, value]}) for value in (small, -small)]
    assert _are_alike(*tables) == are_alike


def test_a_table_that_was_edited_is_not_trusted_but_other_line_ends_are(old, tmp_path):
    new = shutil.copytree(old, tmp_path / "new")
    (new / "summary.csv").write_bytes((old / "summary.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert compare(old, new)[0].startswith("Nothing changed")
    (new / "summary.csv").write_text("scenario,Cost\nwait,1\n", encoding="utf-8")
    text = " ".join(compare(old, new))
    assert '"summary.csv" cannot be compared' in text
    assert "Nothing changed" not in text


def test_a_folder_of_the_first_release_is_compared_by_what_it_holds(tmp_path):
    old = RELEASED / "study_results"
    assert (
        compare(old, old)[0] == "Nothing changed in the results, or in the inputs that both folders record."
    )
    lines = compare(old, results(tmp_path / "new"))
    assert lines[:3] == [
        "The recommendation cannot be compared.",
        "The old folder has none that can be read.",
        'The new folder recommends "act".',
    ]
    assert {"Price (set): 20 -> 10 (the model's)", "wait Cost 54 20 -34, -63%"} <= set(lines)
    assert "is from an earlier release" in lines[-1]
    assert "Their outputs cannot be compared" in compare(old, RELEASED / "system_results")[0]


def test_other_versions_are_a_change(tmp_path):
    new = shutil.copytree(RELEASED / "system_results", tmp_path / "new")
    record = json.loads((new / "run.json").read_bytes())
    record["versions"]["scipy"] = "9.0"
    (new / "run.json").write_text(json.dumps(record), encoding="utf-8")
    assert 'scipy: "1.17.1" -> "9.0"' in compare(RELEASED / "system_results", new)


@pytest.mark.filterwarnings("ignore::sdmodels.ModelWarning")
def test_fits_and_systems_are_compared_too(tmp_path):
    """An exponential life has the mean of the ages, and a block the MTTF 1 / rate."""
    for name, factor in (("old", 1), ("new", 2)):
        log = pd.DataFrame({"age": factor * np.arange(1, 20)})
        sdmodels.fit(log, time="age", distribution="exponential").write(tmp_path / f"{name} fit")
        life = f'{{ distribution = "exponential", rate = {factor / 10} }}'
        system = f'[blocks.pump]\nlife = {life}\n[structure]\nfails_when = "pump"'
        (tmp_path / "system.toml").write_text(system, encoding="utf-8")
        sdmodels.load_system(tmp_path / "system.toml").run().write(tmp_path / f"{name} system")
    text = "\n".join(compare(tmp_path / "old fit", tmp_path / "new fit"))
    assert "mean_life 10 20 +10, +100%" in text
    assert "The inputs are the same" not in text
    lines = compare(tmp_path / "old system", tmp_path / "new system")
    assert {"blocks.pump.life.rate: 0.1 -> 0.2", "base mttf 10 5 -5, -50%"} <= set(lines)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (None, "holds no results: it has no run.json"),
        ("{", "damaged"),
        ("[]", "damaged"),
        ('{"format": 1, "versions": {"other": 1}}', "not from sdmodels"),
        ('{"format": 2}', "newer sdmodels"),
    ],
)
def test_a_folder_without_results_is_refused(tmp_path, record, cause):
    if record:
        (tmp_path / "run.json").write_text(record, encoding="utf-8")
    assert cause in compare(RELEASED / "study_results", tmp_path, status=2)[0]
