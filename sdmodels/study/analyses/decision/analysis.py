"""Registers the decision analysis. It has no keys: it runs whenever a study draws uncertain inputs."""

from collections.abc import Sequence

from sdmodels.study.analyses.base import Analysis, StartTime
from sdmodels.study.analyses.decision.choice import Decision, decision_of
from sdmodels.study.analyses.decision.result import DecisionResult
from sdmodels.study.analyses.decision.tables import TABLES
from sdmodels.study.analyses.registry import register_analysis
from sdmodels.study.outcomes import Outcome, eligible
from sdmodels.study.recommendation import Criterion, cost_criterion
from sdmodels.study.study_run import StudyRun
from sdmodels.study.uncertainty_sample import start_draws


@register_analysis
class DecisionAnalysis(Analysis[None, None]):
    """The probability that each strategy is best, and the EVPPI and EVPI of the uncertain inputs."""

    name = "decision"
    position = 20
    question = "How sure is the choice, and what is worth measuring?"
    starts_runs = ("after scenarios",)
    tables = TABLES

    def start_runs(self, setup: None, run: StudyRun, time: StartTime) -> None:
        if run.plan.uncertain and run.criterion and len(eligible(run.plan, run.expected_outcomes)) > 1:
            start_draws(run.runner, run.cases)

    def start_candidate_runs(self, setup: None, run: StudyRun) -> None:
        if run.plan.uncertain and run.criterion and len(eligible(run.plan, run.outcomes)) > 1:
            start_draws(run.runner, [outcome.case for outcome in run.added_candidates])

    def after_recommendation(self, setup: None, run: StudyRun) -> DecisionResult | None:
        compared = run.recommendation.compared if run.recommendation else ()
        among_candidates = _decide(run, compared, run.criterion)
        among_scenarios = _decide(run, eligible(run.plan, run.scenarios), cost_criterion(run.plan))
        if among_candidates is None and among_scenarios is None:
            return None
        return DecisionResult(among_candidates=among_candidates, among_scenarios=among_scenarios)


def _decide(run: StudyRun, rivals: Sequence[Outcome], criterion: Criterion | None) -> Decision | None:
    if criterion is None or len(rivals) < 2:
        return None
    sample = run.uncertainty_sample
    if sample is None:
        return None
    return decision_of(run.plan, rivals, criterion, sample)
