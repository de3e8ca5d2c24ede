"""Registers [monte_carlo]."""

from collections.abc import Iterator

from sdmodels.errors import listing
from sdmodels.study.analyses.base import Analysis, StartTime
from sdmodels.study.analyses.monte_carlo.keys import MonteCarlo
from sdmodels.study.analyses.monte_carlo.risk import Risk, monte_carlo, start_histories
from sdmodels.study.analyses.monte_carlo.tables import TABLES
from sdmodels.study.analyses.registry import register_analysis
from sdmodels.study.answers import Answers
from sdmodels.study.cautions import MOST_NAMED
from sdmodels.study.study_run import StudyRun


@register_analysis
class MonteCarloAnalysis(Analysis[MonteCarlo, MonteCarlo]):
    """Sequential Monte Carlo simulation of every scenario and added candidate."""

    name = "monte_carlo"
    position = 30
    question = "How bad can it get?"
    keys = MonteCarlo
    draws_inputs = True
    starts_runs = ("before scenarios",)
    tables = TABLES

    def start_runs(self, setup: MonteCarlo, run: StudyRun, time: StartTime) -> None:
        start_histories(run.runner, run.cases, setup.runs)

    def start_candidate_runs(self, setup: MonteCarlo, run: StudyRun) -> None:
        start_histories(run.runner, [outcome.case for outcome in run.added_candidates], setup.runs)

    def after_recommendation(self, setup: MonteCarlo, run: StudyRun) -> Risk:
        return monte_carlo(run.mode_choice, run.outcomes, setup.runs, run.uncertainty_sample)

    def cautions(self, answers: Answers) -> Iterator[str]:
        risk = answers.result(Risk)
        if risk and risk.rare_failures:
            rare_failures = listing(risk.rare_failures, most=MOST_NAMED)
            yield (
                f"{risk.runs:,} histories hold too few of the failures {rare_failures}. The means and "
                "standard errors of [monte_carlo] may be far off: go by the scenario table, or use many more "
                "runs."
            )
