"""The inputs of a study's live page, with the ranges in which the study has checked its own accuracy."""

from collections.abc import Iterator
from dataclasses import replace

from sdmodels.model.reachable import causes_of
from sdmodels.model.syntax import canonical
from sdmodels.study.answers import Answers
from sdmodels.study.coupling.resolution import extreme_tables, needs_trial_runs
from sdmodels.study.labels import input_label, input_unit
from sdmodels.study.live.content import InputGroup, LiveInput, Slider
from sdmodels.study.live.layout import LiveLayout
from sdmodels.study.live.sliders import choice_slider, model_slider, uncertain_sliders
from sdmodels.study.live.variables import live_input
from sdmodels.study.plan import Plan


def study_inputs(answers: Answers, layout: LiveLayout) -> list[LiveInput]:
    """Return the uncertain inputs, the choices, and then all other constants."""
    plan = answers.plan
    sliders: dict[str, tuple[InputGroup, Slider]] = {}
    for key, group, slider in _sliders(plan, layout):
        if key in layout.values:
            sliders.setdefault(key, (group, slider))
    approximated = _keys_behind_approximations(answers)
    explored_values = _explored_values(answers)
    model_keys = plan.cases[0].variant.flat.variables

    inputs = []
    for key, (group, slider) in sliders.items():
        value = layout.values[key]
        entry = live_input(plan.flat, key, value, group, slider, layout.locks.get(key, ""))
        if key not in model_keys:
            label = input_label(plan, entry.name)
            entry = replace(entry, label=label, unit=input_unit(plan, entry.name), is_in_model=False)
        if key in approximated:
            checked = [value, *explored_values.get(key, ())]
            if group == "uncertain" and plan.uncertain:
                checked += [slider.low, slider.high]
            entry = replace(entry, checked_range=(min(checked), max(checked)))
        inputs.append(entry)
    return inputs


def _sliders(plan: Plan, layout: LiveLayout) -> Iterator[tuple[str, InputGroup, Slider]]:
    """A key may come several times, and its first slider counts."""
    for uncertain in plan.all_uncertain:
        for key, slider in uncertain_sliders(uncertain):
            yield key, "uncertain", slider
    for variable in plan.goal.variables if plan.goal else ():
        for key in variable.keys:
            yield key, "choice", choice_slider(variable)

    # What the strategies differ in is a choice too. A what-if may set many prices, so it is left out.
    set_by_strategies = {key for case in plan.cases if case.strategy for key in case.held}
    for key, value in layout.values.items():
        group: InputGroup = "choice" if key in set_by_strategies else "constant"
        yield key, group, model_slider(plan.flat, key, value)


def _keys_behind_approximations(answers: Answers) -> set[str]:
    """The inputs of what the study checks by trial: its age cohorts, its TIME STEP and its choice of mode."""
    plan = answers.plan
    choice = answers.run.mode_choice
    effects = [
        canonical(part.variable("failure rate")) for part in plan.parts if needs_trial_runs(plan, part)
    ]
    if plan.definition.mode == "auto":
        shown = [*choice.quantities.outputs, *choice.quantities.cost_parts.values()]
        kept_in_expected_mode = set(choice.quantities.non_linear).intersection(shown) - choice.simulated
        effects += [key for key, _ in kept_in_expected_mode]
    if not effects:
        return set()
    return {*causes_of(plan.flat, *effects), "final time"}


def _explored_values(answers: Answers) -> dict[str, list[float]]:
    """By key, the values in the scenarios and at the extremes of the study's ranges."""
    values: dict[str, list[float]] = {}
    for case in answers.plan.cases:
        for key, value in case.values.items():
            values.setdefault(key, []).append(value)
        for table in extreme_tables(answers.plan, case):
            for key, column in table.items():
                values.setdefault(key, []).extend(column.tolist())
    return values
