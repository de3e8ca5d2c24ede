"""Registers the projection of populations. It has no section in the study file."""

from collections.abc import Iterator
from functools import partial

from sdmodels.study.analyses.base import Analysis, Deferred
from sdmodels.study.analyses.population.projection import project
from sdmodels.study.analyses.population.result import Projection
from sdmodels.study.analyses.population.subjects import subjects_of
from sdmodels.study.analyses.population.tables import TABLES
from sdmodels.study.analyses.registry import register_analysis
from sdmodels.study.answers import Answers
from sdmodels.study.study_run import StudyRun


@register_analysis
class PopulationAnalysis(Analysis[None, None]):
    """Projects every scenario and added candidate year by year, if the study has a population."""

    name = "population"
    position = 70
    question = "How many will fail each year, and what will that cost?"
    tables = TABLES

    def after_recommendation(self, setup: None, run: StudyRun) -> Deferred | None:
        if subjects_of(run.plan) is None:
            return None
        return Deferred(Projection, partial(project, run.mode_choice, run.outcomes))

    def cautions(self, answers: Answers) -> Iterator[str]:
        if answers.plan.roles.spending.items and subjects_of(answers.plan) is None:
            yield ("spending under [report] is not used, since no component is many units or has replace.")

    def footnotes(self, answers: Answers) -> Iterator[str]:
        projection = answers.result(Projection)
        if projection and projection.obstacle:
            yield f"The yearly figures have no ranges, as histories could not be run: {projection.obstacle}"
