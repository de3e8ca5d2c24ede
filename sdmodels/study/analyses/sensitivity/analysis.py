"""Registers [sensitivity]."""

from collections.abc import Iterable

from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.study.analyses.base import Analysis, PlanDraft, StartTime
from sdmodels.study.analyses.registry import register_analysis
from sdmodels.study.analyses.sensitivity.footnotes import sampling_notes
from sdmodels.study.analyses.sensitivity.keys import Sensitivity
from sdmodels.study.analyses.sensitivity.morris import morris_analysis
from sdmodels.study.analyses.sensitivity.result import SensitivityResult
from sdmodels.study.analyses.sensitivity.sobol import (
    offer_sobol_kernel,
    sobol_analysis,
    start_fixed_sample,
    start_sobol_runs,
)
from sdmodels.study.analyses.sensitivity.tables import TABLES
from sdmodels.study.answers import Answers
from sdmodels.study.study_run import StudyRun
from sdmodels.study.uncertainty import InputDemand


@register_analysis
class SensitivityAnalysis(Analysis[Sensitivity, Sensitivity]):
    """Sobol indices or Morris's screening, for every scenario and added candidate."""

    name = "sensitivity"
    position = 10
    question = "Which uncertain inputs matter?"
    keys = Sensitivity
    draws_inputs = True
    starts_runs = ("after scenarios", "after mode choice")
    tables = TABLES

    def input_demand(self, keys: Sensitivity) -> InputDemand:
        if keys.second_order:
            return InputDemand(needs_some=True, most=limits.PAIRED_INPUTS, limited_by="second_order")
        return InputDemand(needs_some=True)

    def check(self, keys: Sensitivity, draft: PlanDraft) -> Sensitivity:
        if keys.second_order and keys.method != "sobol":
            raise InputError('second_order needs method = "sobol".')
        return keys

    def offer_kernels(self, setup: Sensitivity, run: StudyRun) -> None:
        if setup.method == "sobol":
            offer_sobol_kernel(run.runner, run.expected_outcomes)

    def start_runs(self, setup: Sensitivity, run: StudyRun, time: StartTime) -> None:
        if setup.method != "sobol":
            return
        if time == "after mode choice":
            start_sobol_runs(run.mode_choice, run.expected_outcomes, setup)
        elif setup.samples:
            start_fixed_sample(run.runner, run.expected_outcomes, setup, setup.samples)

    def start_candidate_runs(self, setup: Sensitivity, run: StudyRun) -> None:
        if setup.method == "sobol":
            start_sobol_runs(run.mode_choice, run.added_candidates, setup)

    def before_recommendation(self, setup: Sensitivity, run: StudyRun) -> SensitivityResult:
        if setup.method == "sobol":
            return SensitivityResult(sobol=sobol_analysis(run.mode_choice, run.outcomes, setup))
        return SensitivityResult(morris=morris_analysis(run.mode_choice, run.outcomes, setup))

    def footnotes(self, answers: Answers) -> Iterable[str]:
        return sampling_notes(answers)
