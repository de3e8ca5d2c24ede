"""What the report and the terminal say of a calibration. The estimates are given."""

import re
from html import unescape

import numpy as np
import pytest
from given_calibration import calibration_of, constant, run_with, series
from report.study_blocks import unfolded
from support import write_model

import sdmodels
from sdmodels.cli.terminal import show_summary
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study.calibration_plots import stretches
from sdmodels.report.study.page import report_files
from sdmodels.report.study.sections import calibrate, inputs
from sdmodels.study.analyses.calibrate.result import Convergence

TREND = np.arange(10.0)
SCATTER = np.array([1, -1] * 5) / 2
RATE = constant("Rate", prior=(0, 20), posterior=(3, 7))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    model = write_model(
        tmp_path_factory.mktemp("model"),
        "Rate = 1 ~ 1/Year",
        '"[b]<i>Idle</i> $x$" = 2',
        "Replace = 0",
        "Cost = IF THEN ELSE(Replace = 1, 60, 10 * Rate) ~ EUR",
    )
    scenarios = {"replace": {"set": {"Replace": 1}}, "repair": {"set": {"Replace": 0}}}
    return sdmodels.Study(model, {"Cost": "final"}, report={"cost": "Cost"}, scenarios=scenarios)


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (series(TREND + SCATTER, TREND, 1), 'reproduces the history of "Cost" from Year 0 to 9 within its'),
        (series(TREND + SCATTER, TREND, 1, over=1, held_out=2), "from Year 8 to 9, 2 of 2 figures lie"),
        (series(TREND + SCATTER, TREND, 0.4), "does not reproduce"),
        (series(TREND, np.full(10, 4.5), 6), "only in part"),  # wide limits hide no missing trend
        (series(TREND + 1e-7, TREND, 1e-9), "all but exactly"),
        (series(TREND + SCATTER, TREND), "without prediction limits by which to judge the fit. R² is 0.97"),
        (series([*TREND, 20], [*TREND, 10], 1, held_out=1), "fails to predict"),
        (series([3], [2], 2), "at Year 0 within its scatter: 1 of 1 figure lies"),
    ],
)
def test_the_answer_says_whether_the_model_reproduces_history(study, fit, words):
    answer = run_with(calibration_of([RATE], [fit]), study).answer
    assert words in answer
    is_missed = words in ("does not reproduce", "fails to predict")
    assert ("in a model that misses its history." in answer.split("\n")[0]) == is_missed


def test_an_estimate_is_shown_as_such_and_not_as_a_choice(study):
    results = run_with(calibration_of([RATE], [series(TREND + SCATTER, TREND, 1)]), study)
    assert "What to do:\n- Replace = 0\n\n" in results.answer
    assert 'Every scenario starts from the estimate of "Rate".' in results.answer
    *_, constants = unfolded(inputs.blocks(results._answers))
    assert constants.rows[0] == ["Rate", "5", "1/Year", "Estimated from history."]


def test_errors_that_do_not_suit_their_noise_are_no_clean_verdict(study):
    calibration = calibration_of([RATE], [series(TREND + SCATTER, TREND, 1)], is_noise_in_doubt=True)
    assert "only in part: its errors are larger" in run_with(calibration, study).answer


def test_a_policy_that_keeps_the_baseline_still_changes_its_constants(study):
    calibration = calibration_of([constant("Rate", estimate=9.0)], has_posterior=False, payoff=1.0)
    assert "It is the baseline, with the constants" in run_with(calibration, study).answer


def test_a_policy_payoff_claims_no_history(study):
    results = run_with(calibration_of([RATE], has_posterior=False, payoff=-12.5), study)
    assert 'the best value of "Rate", taken as certain.' in results.answer
    blocks = list(calibrate.blocks(results._answers))
    (grid,) = (block for block in blocks if isinstance(block, Grid))
    assert grid.head == ["Constant", "Best value", "Range given", "Units"]
    assert "-12.5" in blocks[-1]


def test_the_page_and_the_terminal_name_each_finding_and_keep_names_as_text(study, capsys):
    odd = "[b]<i>Idle</i> $x$"
    fixed = constant("Replace", prior=(0, 0), posterior=(0, 0))
    calibration = calibration_of(
        [constant("Rate", bound="max", is_pinned_down=False), constant(odd), fixed],
        [series(TREND + SCATTER, TREND, 1, variable=odd, held_out=1, uncalibrated=TREND + 1e9)],
        confounded=[("Rate", odd)],
        convergence=Convergence(has_converged=False, r_hat=1.3, effective_draws=40),
    )
    results = run_with(calibration, study)
    files = report_files(results._answers)
    page = files["report.html"].decode()
    assert "<i>" not in page
    text = unescape(re.sub("<[^>]*>", "", page))
    for words in ('At an end of its range: "Rate"', f'Confounded: "Rate" and "{odd}"', "did not converge"):
        assert words in text
    assert '"Before" depends on the ranges that were given' in text
    assert "fixed by its range" in text
    for chart in ("history-1", "estimates-1", "confounded-1", "narrowing"):
        assert f"figures/calibration-{chart}.png" in files

    show_summary(results)
    terminal = capsys.readouterr().out
    assert "Estimate: Rate = 5.00 1/Year (95% interval 4.05 to 5.95); at its max" in terminal
    assert f"Estimate: {odd} = 5.00" in terminal


def test_of_too_many_series_those_that_are_missed_are_drawn(study, monkeypatch):
    monkeypatch.setattr(calibrate, "_MOST_SERIES", 1)
    fits = [
        series(TREND + SCATTER, TREND, width, variable=name, key="Replace")
        for name, width in [("A", 1), ("B", 0.1)]
    ]
    answers = run_with(calibration_of([RATE], fits), study)._answers
    chart = next(block for block in calibrate.blocks(answers) if isinstance(block, Chart))
    assert [axes.get_title("left") for axes in chart.figure.axes] == ["B"]


@pytest.mark.parametrize(
    ("times", "over", "lengths"),
    [
        ([1, 2, 3, 5, 7, 8], None, [3, 1, 2]),
        ([1, 3, 5], 1, [1, 1, 1]),
        ([0, 31, 59, 90, 151], None, [4, 1]),  # the first days of months, without May
        ([0, 0.3, 1.5, 2, 4, 40], None, [5, 1]),
        ([7], None, [1]),
    ],
)
def test_curves_break_at_gaps_in_the_history(times, over, lengths):
    history = series(times, times, times=times, over=over).observations
    assert [len(stretch) for stretch in stretches(history)] == lengths
