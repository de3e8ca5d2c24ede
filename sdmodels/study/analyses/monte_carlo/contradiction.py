"""Checks the recommendation against the histories of [monte_carlo]."""

from sdmodels.study.analyses.monte_carlo.risk import Risk
from sdmodels.study.mode.choice import RANKING_ERRORS
from sdmodels.study.outcomes import Outcome
from sdmodels.study.plan import Plan
from sdmodels.study.recommendation import ROUND_OFF, Recommendation


def contradiction(plan: Plan, recommendation: Recommendation, risk: Risk) -> Outcome | None:
    """Return the candidate that beats the recommended plan by most in the histories, if any does.

    In this paired test, the candidate's mean lead must exceed `RANKING_ERRORS` of its standard errors.
    """
    criterion = recommendation.criterion
    # Only the leading output is stored history by history, and rare failures make standard errors unreliable.
    if criterion.output != plan.lead_output or risk.rare_failures:
        return None
    strongest_rival = None
    largest_lead = 0.0
    for rival in recommendation.rivals:
        difference, std_error = risk.difference(recommendation.outcome.case.name, rival.case.name)
        lead = criterion.sign * difference
        threshold = RANKING_ERRORS * std_error + ROUND_OFF * abs(criterion.score(rival))
        if lead > threshold and lead > largest_lead:
            strongest_rival = rival
            largest_lead = lead
    return strongest_rival
