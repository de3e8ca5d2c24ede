"""The coupled model of one scenario, as Vensim text."""

from sdmodels.errors import InputError, Problems, listing
from sdmodels.model.changes import setting
from sdmodels.model.reachable import causes_of
from sdmodels.model.redefine import redefined
from sdmodels.model.syntax import Equation, canonical
from sdmodels.model.write import source_text
from sdmodels.study.answers import prepared_runner
from sdmodels.study.coupling.resolution import choose_layouts
from sdmodels.study.plan import Plan
from sdmodels.study.runner import Workers
from sdmodels.study.scenarios import Case, select_cases


def export_scenario(plan: Plan, scenario: str | None, workers: Workers) -> tuple[str, list[str]]:
    """The text of a .mdl file that runs the scenario in expected mode, and notes for the user.

    `scenario` may be None if the study has only one.
    """
    _case_to_export(plan, scenario)  # so that a wrong name is refused before any work is done
    checked_notes = plan.notes
    plan = prepared_runner(plan, workers).plan
    case = _case_to_export(plan, scenario)
    layouts, notes = choose_layouts(plan, case.variant)
    notes += [note for note in plan.notes if note not in checked_notes]
    problems = Problems()
    flat = case.variant.coupled(plan.parts, layouts, _counting_equations(plan), problems).flat
    problems.raise_if_any()

    data_files = [path.name for path in flat.files[1:]]  # the first file is the model itself
    if data_files:
        notes.append(f"The exported model still reads {listing(data_files)}. Keep them where it finds them.")
    heading = (
        f"The component lives of scenario {case.name}, written by sdmodels. The cohorts suit these lives, "
        "this FINAL TIME and this TIME STEP. Export again after changing any of them."
    )
    if any(part.totals for part in plan.parts):
        heading += " That holds for the lookups of the totals too."
    if plan.window:
        notes.append(
            f'In the exported model, the variables whose names end in ": counted" count from '
            f"{plan.window.words}, as the study does. All others cover the whole run."
        )
    source = redefined(flat, setting(flat, dict(case.values)))
    return source_text(source, heading), notes


def _counting_equations(plan: Plan) -> list[Equation]:
    """The equations of the counted totals that results show, and those that they need."""
    added = {canonical(equation.name): equation for equation in plan.roles.equations}
    shown = [key for key in plan.counted_keys.values() if plan.flat.variables[key].shown]
    needed = set(causes_of(plan.flat, *shown))
    return [equation for key, equation in added.items() if key in needed]


def _case_to_export(plan: Plan, scenario: str | None) -> Case:
    place = plan.origin.place()
    if scenario is not None:
        return select_cases(plan.cases, [scenario], place)[0]
    if len(plan.cases) > 1:
        raise InputError(f"choose a scenario to export: {listing(case.name for case in plan.cases)}.", place)
    return plan.cases[0]
