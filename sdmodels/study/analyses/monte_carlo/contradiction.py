"""Checks the recommendation against the simulated histories."""

from sdmodels.study.analyses.monte_carlo.risk import Risk
from sdmodels.study.mode.choice import APART
from sdmodels.study.outcomes import Outcome
from sdmodels.study.plan import Plan
from sdmodels.study.recommendation import ROUND_OFF, Recommendation


def contradiction(plan: Plan, recommendation: Recommendation, risk: Risk) -> Outcome | None:
    """The candidate that beats the recommendation in the histories of [monte_carlo], beyond their noise."""
    if recommendation.criterion.output != plan.lead_output or risk.rare_failures:
        return None
    leads = {}
    for position, rival in enumerate(recommendation.rivals):
        lead, error = risk.difference(recommendation.outcome.case.name, rival.case.name)
        size = abs(recommendation.criterion.score(rival))
        if recommendation.criterion.sign * lead > APART * error + ROUND_OFF * size:
            leads[position] = abs(lead)
    return recommendation.rivals[max(leads, key=leads.__getitem__)] if leads else None
