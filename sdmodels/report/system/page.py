"""Puts the report on a system together, as the content of the template system.html."""

from typing import Any

from sdmodels.report import drawing
from sdmodels.report.page import Page
from sdmodels.report.parts import slug
from sdmodels.report.system import charts, formats, grids, words
from sdmodels.systems.analytic.importance import Importance
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.model import SystemModel

# What the template shows in one section. A section that does not apply is None.
SectionContent = dict[str, Any]


def report_files(answers: SystemAnswers) -> dict[str, bytes]:
    """The content of each file, by its name within the results folder."""
    page = Page()
    plan = answers.plan
    with drawing.style():
        system = None
        if plan.decomposition:
            system = _system_sections(answers, plan.decomposition.model, page)
        replacements = [
            _replacement_section(answers, position, name, page)
            for position, name in enumerate(answers.replacements, start=1)
        ]
        inspections = [
            _inspection_section(answers, position, name, page)
            for position, name in enumerate(plan.inspections, start=1)
        ]
    default_title = plan.origin.file.name if plan.origin.file else "A system"
    return page.files(
        "system.html",
        title=plan.definition.title or default_title,
        answers=answers,
        definition=plan.definition,
        verdict=words.verdict(answers),
        units=formats.time_units(answers),
        system=system,
        replacements=replacements,
        inspections=inspections,
    )


def _system_sections(answers: SystemAnswers, model: SystemModel, page: Page) -> SectionContent:
    """The sections on the system itself. Where there is room for one scenario, they show the first."""
    first_outcome = answers.outcomes[0]
    # A system without a cut set never fails, so no block has any importance.
    importance = first_outcome.solution.importance if answers.cuts and answers.cuts.listed else None
    return {
        "first_outcome": first_outcome,
        "has_perfect_blocks": bool(model.perfect),
        "diagram": page.pictures(charts.structure_charts(model)),
        "scenarios": _scenarios_section(answers, page),
        "steady_state": _steady_state_section(answers),
        "over_time": _over_time_section(answers, page),
        "state_grid": grids.state_grid(answers, model),
        "minimal_sets": _minimal_sets_section(answers, importance, page),
        "importance": _importance_section(answers, importance, page),
        "scatter": _scatter_section(answers, page),
        "block_grid": grids.block_grid(answers, model),
    }


def _scenarios_section(answers: SystemAnswers, page: Page) -> SectionContent | None:
    if len(answers.outcomes) < 2:
        return None
    return {"grid": grids.scenario_grid(answers), "pictures": page.pictures([charts.scenario_chart(answers)])}


def _steady_state_section(answers: SystemAnswers) -> SectionContent | None:
    outcome = answers.outcomes[0]
    if answers.plan.is_static or words.is_absorbed(answers, outcome):
        return None
    if not words.may_work_in_steady_state(outcome):
        return None
    heading = "Steady state (the long run)"
    if answers.plan.rate_sources:
        heading = formats.averaging_period(answers)
    return {"heading": heading, "grid": grids.steady_state_grid(answers, outcome)}


def _over_time_section(answers: SystemAnswers, page: Page) -> SectionContent | None:
    if answers.plan.is_static:
        return None
    return {
        "grid": grids.time_grid(answers, answers.outcomes[0]),
        "pictures": page.pictures(charts.time_charts(answers)),
    }


def _minimal_sets_section(
    answers: SystemAnswers, importance: Importance | None, page: Page
) -> SectionContent | None:
    if not answers.cuts or not answers.paths:
        return None
    return {
        "cut_grid": grids.minimal_set_grid(answers, answers.cuts, importance),
        "path_grid": grids.minimal_set_grid(answers, answers.paths, importance=None),
        "pictures": page.pictures(charts.cut_set_charts(answers, importance)) if importance else [],
    }


def _importance_section(
    answers: SystemAnswers, importance: Importance | None, page: Page
) -> SectionContent | None:
    if not importance:
        return None
    return {
        "basis": _importance_basis(answers, importance),
        "method": importance.cuts.method,
        "is_at_last_time": importance.basis == "last time",
        "grid": grids.importance_grid(answers, importance),
        "pictures": page.pictures(charts.importance_charts(answers, importance)),
    }


def _importance_basis(answers: SystemAnswers, importance: Importance) -> str:
    """The words that follow "These figures are taken"."""
    if answers.plan.is_static:
        return "from the fixed unavailabilities"
    phrases = {
        "long run": "in the steady state (the long run)",
        "last time": f"at {formats.horizon(answers)}",
        "average": f"on average over {formats.horizon(answers)}",
    }
    return phrases[importance.basis]


def _scatter_section(answers: SystemAnswers, page: Page) -> SectionContent | None:
    if not answers.spreads:
        return None
    return {"grid": grids.scatter_grid(answers), "pictures": page.pictures(charts.scatter_charts(answers))}


def _replacement_section(answers: SystemAnswers, position: int, name: str, page: Page) -> SectionContent:
    part = answers.plan.replacements[name]
    chart = charts.cost_chart(answers, f"replacement-{slug(position, name)}", answers.replacements[name])
    return {"name": name, "part": part, "life": grids.law_text(part.life), "pictures": page.pictures([chart])}


def _inspection_section(answers: SystemAnswers, position: int, name: str, page: Page) -> SectionContent:
    question = answers.plan.inspections[name]
    return {
        "name": name,
        "defect_law": grids.law_text(question.item.defect),
        "delay_law": grids.law_text(question.item.delay),
        "detection": question.item.detection,
        "costs": question.costs,
        "grid": grids.inspection_grid(answers, name),
        "pictures": page.pictures(charts.inspection_charts(answers, position, name)),
    }
