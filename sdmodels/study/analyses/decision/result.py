"""The result of the decision analysis."""

from dataclasses import dataclass

from sdmodels.study.analyses.decision.choice import Decision
from sdmodels.study.answers import Answers


@dataclass(frozen=True, kw_only=True)
class DecisionResult:
    """Two views of the choice. One that has fewer than two strategies to choose from is None."""

    among_candidates: Decision | None  # those compared with the recommendation, by its criterion
    among_scenarios: Decision | None  # without the optimiser's best plan, and by cost


def candidate_decision(answers: Answers) -> Decision | None:
    """Return the choice between the recommended plan and those that it is compared with."""
    result = answers.result(DecisionResult)
    return result.among_candidates if result else None


def scenario_decision(answers: Answers) -> Decision | None:
    """Return the choice by cost among the scenarios alone."""
    result = answers.result(DecisionResult)
    return result.among_scenarios if result else None
