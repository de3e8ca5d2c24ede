"""What run.json records of a study's inputs, so that `sdmodels compare` can name what has changed."""

from sdmodels.files.description import described_keys
from sdmodels.model.description import described_model
from sdmodels.study.analyses.optimise.best_plan import BestPlan
from sdmodels.study.answers import Answers
from sdmodels.study.plan import Plan

# These keys have entries of their own in run.json, or go under other names.
_RECORDED_ELSEWHERE = ("format", "seed", "mode", "count_from", "set", "analysis_sections", "uncertainty_file")
# The equations of a larger model are not recorded, so that run.json stays small.
_MOST_EQUATIONS = 20_000


def described_study(answers: Answers) -> dict[str, object]:
    """Return the entries `definition`, `model`, `scenario_models` and `best_plan`, as far as they apply."""
    plan = answers.plan
    entries: dict[str, object] = {"definition": described_keys(_keys(plan), plan.origin, plan.files)}
    if len(plan.flat.source.equations) <= _MOST_EQUATIONS:
        entries |= _models(plan)
    best_plan = answers.result(BestPlan)
    if best_plan and plan.goal:
        optimum = best_plan.optimum
        entries["best_plan"] = {
            variable.name: float(optimum.best.values[0, position])
            for position, variable in enumerate(plan.goal.variables)
            if optimum.matters(position)
        }
    return entries


def _keys(plan: Plan) -> dict[str, object]:
    """The keys of the study, with what its .vsc file and its fits gave."""
    definition = plan.definition
    keys = {name: value for name, value in definition if name not in _RECORDED_ELSEWHERE}
    keys |= definition.analysis_sections
    if definition.uncertainty_file:
        listed = {uncertain.name: uncertain.description for uncertain in plan.all_uncertain}
        keys["uncertainty"] = {"file": definition.uncertainty_file, **listed, **definition.uncertainty}

    fits = {part.block_name: part.fitted for part in plan.parts}
    components = {}
    for name, component in definition.components.items():
        components[name] = {key: value for key, value in component if key != "fitted_life"}
        fitted = fits.get(name)
        if fitted:
            components[name]["life"] = component.fitted_life
            components[name]["fitted"] = {"distribution": fitted.law, **fitted.parameters}
    return keys | {"components": components}


def _models(plan: Plan) -> dict[str, object]:
    """The model of the first scenario, and the entries in which the changes files of the others differ."""
    # A study without a live page may not want to hand out its model.
    shows_equations = plan.definition.report.explore
    by_variant = {variant: described_model(variant.flat, shows_equations) for variant in plan.drafts}
    first = by_variant[plan.cases[0].variant]
    differences = {
        case.name: {name: text for name, text in by_variant[case.variant].items() if first.get(name) != text}
        for case in plan.cases
    }
    return {"model": first, "scenario_models": {name: own for name, own in differences.items() if own}}
