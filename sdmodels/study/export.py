"""The coupled model of one scenario, as Vensim text."""

from sdmodels.errors import InputError, Problems, listing
from sdmodels.model.changes import setting
from sdmodels.model.redefine import redefined
from sdmodels.model.write import source_text
from sdmodels.study.coupling.resolution import choose_chains
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import select_cases


def export_scenario(plan: Plan, scenario: str | None) -> tuple[str, list[str]]:
    """The text, and notes for the user."""
    if scenario is None and len(plan.cases) > 1:
        raise InputError(
            f"choose a scenario to export: {listing(case.name for case in plan.cases)}.", plan.origin.place()
        )
    case = select_cases(plan.cases, [] if scenario is None else [scenario], plan.origin.place())[0]
    chains, notes = choose_chains(plan, case.variant)
    problems = Problems()
    flat = case.variant.coupled(plan.parts, chains, (), problems).flat
    problems.raise_if_any()
    heading = (
        f"The component lives of scenario {case.name}, written by sdmodels. The cohorts suit these lives, "
        "this FINAL TIME and this TIME STEP. Export again after changing any of them."
    )
    if needed := [path.name for path in flat.files[1:]]:
        notes.append(f"The exported model still reads {listing(needed)}. Keep them where it finds them.")
    return source_text(redefined(flat, setting(flat, dict(case.values))), heading), notes
