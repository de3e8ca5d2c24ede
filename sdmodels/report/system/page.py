"""Puts the report on a system together."""

from typing import Any

from sdmodels.report import drawing
from sdmodels.report.page import Page
from sdmodels.report.parts import slug
from sdmodels.report.system import charts, grids, words
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.model import SystemModel


def report_files(answers: SystemAnswers) -> dict[str, bytes]:
    """The content of each file, by its name within the results folder."""
    page, plan = Page(), answers.plan
    with drawing.style():
        system = _system(answers, plan.decomposition.model, page) if plan.decomposition else None
        replacements = [
            {
                "name": name,
                "part": plan.replacements[name],
                "life": grids.law_words(plan.replacements[name].life),
                "pictures": page.pictures(
                    [charts.cost_chart(answers, f"replacement-{slug(position, name)}", best)]
                ),
            }
            for position, (name, best) in enumerate(answers.replacements.items(), start=1)
        ]
        inspections = [
            {
                "name": name,
                "question": question,
                "laws": [grids.law_words(law) for law in (question.item.defect, question.item.delay)],
                "grid": grids.inspection_grid(answers, name),
                "pictures": page.pictures(charts.inspection_charts(answers, position, name)),
            }
            for position, (name, question) in enumerate(plan.inspections.items(), start=1)
        ]
    return page.files(
        "system.html",
        title=plan.definition.title or (plan.origin.file.name if plan.origin.file else "A system"),
        answers=answers,
        definition=plan.definition,
        verdict=words.verdict(answers),
        units=words.units_of(answers),
        system=system,
        replacements=replacements,
        inspections=inspections,
    )


def _system(answers: SystemAnswers, model: SystemModel, page: Page) -> dict[str, Any]:
    first, compared, timeless = answers.outcomes[0], bool(answers.outcomes[1:]), answers.plan.is_static
    importance = first.solution.importance if answers.cuts and answers.cuts.listed else None
    last = words.last_time(answers)
    bases = {"long run": "in the long run", "last time": f"at {last}", "average": f"on average over {last}"}
    return {
        "first": first,
        "diagram": page.pictures(charts.structure_charts(model)),
        "period": words.period(answers),
        "scenario_grid": compared and grids.scenario_grid(answers),
        "scenario_pictures": page.pictures(charts.scenario_charts(answers) if compared else ()),
        "long_run_grid": words.recurs(first)
        and not (timeless or words.comes_to_rest(answers, first))
        and grids.long_run_grid(answers, first),
        "time_grid": not timeless and grids.time_grid(answers, first),
        "time_pictures": page.pictures(() if timeless else charts.time_charts(answers)),
        "basis": importance and ("from the fixed chances" if timeless else bases[importance.basis]),
        "cut_grid": answers.cuts and grids.set_grid(answers, answers.cuts, importance),
        "cut_pictures": page.pictures(charts.cut_charts(answers, importance) if importance else ()),
        "path_grid": answers.paths and grids.set_grid(answers, answers.paths, None),
        "never_failing": len(model.perfect),
        "importance_grid": importance and grids.importance_grid(answers, importance),
        "importance_pictures": page.pictures(
            charts.importance_charts(answers, importance) if importance else ()
        ),
        "state_grid": grids.state_grid(answers),
        "scatter_grid": grids.scatter_grid(answers),
        "scatter_pictures": page.pictures(charts.scatter_charts(answers)),
        "block_grid": grids.block_grid(answers),
    }
