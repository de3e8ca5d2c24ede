"""Models with known answers: our own small cases, and the SDXorg suite with Vensim's published output.

`cases/expected.csv` gives the flags of `sdmodels simulate` for each case, and either a value or what the
refusal must name. The suite is other people's, so its path is given with --test-models.
"""

import csv
import runpy
import shlex

import pandas as pd
import pytest
from support import ROOT
from typer.testing import CliRunner

from sdmodels.cli.commands import app

CASES = ROOT / "tests" / "cases"


def cases():
    with (CASES / "expected.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("case", cases(), ids=lambda case: case["model"])
def test_a_case_that_other_tools_get_wrong(case, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)
    out = tmp_path / "out.csv"
    arguments = ["simulate", f"{case['model']}.mdl", "--out", str(out), *shlex.split(case["flags"])]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    if case["refusal_names"]:
        assert result.exit_code == 2
        assert not out.exists()
        for name in case["refusal_names"].split("; "):
            assert name in result.output
    else:
        assert result.exit_code == 0, result.output
        value = pd.read_csv(out, index_col="time").loc[float(case["time"]), case["variable"]]
        assert value == pytest.approx(float(case["value"]), rel=1e-8)  # the answers have nine digits


@pytest.mark.filterwarnings("ignore")
def test_the_sdxorg_suite_matches_vensims_output(test_models, capsys):
    score = runpy.run_path(str(ROOT / "benchmarks" / "score_models.py"))["score"]
    passed, _ = score([str(test_models)])
    misses = [line.partition(":")[0] for line in capsys.readouterr().out.splitlines()]
    # The reference beside this model is that of test_get_time_value_simple.mdl.
    assert misses == ["get_time_value/test_get_time_value.mdl"]
    assert passed >= 145
