"""Registers [fleet]."""

from collections.abc import Collection

from sdmodels.files.toml import Origin
from sdmodels.study.analyses.base import Analysis, PlanDraft
from sdmodels.study.analyses.fleet.keys import Fleet
from sdmodels.study.analyses.fleet.register import Register, column_names, resolve_register
from sdmodels.study.analyses.fleet.strategies import FleetResult, fleet_of
from sdmodels.study.analyses.fleet.tables import TABLES
from sdmodels.study.analyses.registry import register_analysis
from sdmodels.study.study_run import StudyRun


@register_analysis
class FleetAnalysis(Analysis[Fleet, Register]):
    """Runs every strategy for every unit of an asset register, and chooses within a budget."""

    name = "fleet"
    position = 50
    question = "What is best for each unit of a fleet?"
    keys = Fleet
    tables = TABLES

    def names_in_files(self, keys: Fleet, origin: Origin) -> Collection[str]:
        return column_names(keys, origin)

    def check(self, keys: Fleet, draft: PlanDraft) -> Register:
        register = resolve_register(
            keys, draft.outputs, draft.roles, draft.cases, draft.inputs, draft.origin, draft.problems
        )
        draft.files.append(register.path)
        return register

    def after_recommendation(self, setup: Register, run: StudyRun) -> FleetResult:
        return fleet_of(run.mode_choice, run.scenarios, setup)
