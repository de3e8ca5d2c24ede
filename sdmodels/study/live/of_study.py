"""The content of a study's live page."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sdmodels.engine.clock import saves_every_step
from sdmodels.engine.portable import PortableKernel, portable_kernel
from sdmodels.model.syntax import canonical
from sdmodels.study.analyses.calibrate.result import Calibration
from sdmodels.study.annuity import RATE_LIMIT
from sdmodels.study.answers import Answers
from sdmodels.study.components.part import COUNT
from sdmodels.study.labels import input_label
from sdmodels.study.live.content import (
    LiveCalibration,
    LiveContent,
    LiveDiscountRate,
    LiveLimit,
    LiveMatch,
    LivePlan,
    LiveQuantity,
    LiveRanking,
    LiveVariable,
    PlanLook,
)
from sdmodels.study.live.layout import KernelArguments, LiveLayout
from sdmodels.study.live.sampling import sampling_data
from sdmodels.study.live.study_inputs import study_inputs
from sdmodels.study.live.variables import inspectable_keys, live_variable, recorded_keys
from sdmodels.study.outcomes import Outcome
from sdmodels.study.plan import Plan
from sdmodels.study.recommendation import ROUND_OFF
from sdmodels.study.scenarios import scenario_label

# The page opens with the curves of at most this many outputs, besides those that [report] asks for.
_PLOTTED_OUTPUTS = 2


def study_content(
    answers: Answers, looks: Mapping[str, PlanLook], is_availability_a_share: bool
) -> LiveContent:
    """Return the content for the plans that were run. `looks` has an entry for each, by its name.

    Raises an InputError if the page cannot run the study exactly.
    """
    plan = answers.plan
    layout = LiveLayout(answers)
    plotted = _plotted_keys(plan)
    counts = [canonical(part.numbers[COUNT].name) for part in plan.parts if COUNT in part.numbers]
    discount_rate = _discount_rate(plan)
    calibration = _calibration(answers)
    needed = [*plotted, *counts]
    if discount_rate:
        needed.append(discount_rate.key)
    if calibration:
        needed += [series.key for series in calibration.matched]
    distinct, kernel_of_plan = layout.distinct_kernels(monte_carlo=False)
    kernels, kernel_notes = _recording_kernels(layout, distinct, needed)
    plans = [
        _live_plan(answers, layout, outcome, looks[outcome.case.name], kernel)
        for outcome, kernel in zip(layout.outcomes, kernel_of_plan, strict=True)
    ]
    return LiveContent(
        kind="study",
        title=plan.title,
        model_name=plan.flat.source.path.name,
        time_unit=plan.flat.time_units,
        inputs=study_inputs(answers, layout),
        variables=list(_variables(plan)),
        quantities=list(_quantities(answers, layout, is_availability_a_share)),
        plans=plans,
        scenario_names=list(_scenario_names(plan)),
        kernels=kernels,
        ranking=_ranking(answers, layout),
        plotted=plotted,
        saves_every_step=_saves_every_step(plan),
        count_from=plan.window.start if plan.window else None,
        counts=counts,
        discount_rate=discount_rate,
        calibration=calibration,
        sampling=sampling_data(answers, layout, kernels),
        notes=[*_limits_of_page(answers), *dict.fromkeys(kernel_notes)],
    )


def _scenario_names(plan: Plan) -> Iterator[str]:
    """The names and labels of the study's scenarios, including those that this run left out."""
    for name, scenario in plan.definition.scenarios.items():
        yield name
        yield scenario_label(name, scenario)


def _recording_kernels(
    layout: LiveLayout, distinct: Sequence[KernelArguments], needed: Sequence[str]
) -> tuple[list[PortableKernel], list[str]]:
    """Return the kernels that give the quantities and the curves, and notes on curves that are left out."""
    outputs = list(layout.quantities.values())
    kernels = []
    notes = []
    for arguments in distinct:
        engine = arguments.engine
        keys, left_out = recorded_keys(
            engine.flat, arguments.values, set(arguments.inputs), needed, len(layout.outcomes)
        )
        kernels.append(portable_kernel(engine, arguments.values, arguments.inputs, keys, outputs))
        notes += left_out
    return kernels, notes


def _live_plan(
    answers: Answers, layout: LiveLayout, outcome: Outcome, look: PlanLook, kernel: int
) -> LivePlan:
    case = outcome.case
    choice = answers.run.mode_choice
    values = []
    errors = []
    for name, quantity in layout.quantities.items():
        is_output = name in outcome.outputs
        values.append(outcome.outputs[name] if is_output else outcome.cost_parts[layout.cost_parts[name]])
        error = 0.0
        if quantity in choice.simulated:
            error = float(choice.estimate(case).std_errors[choice.quantities.column(quantity)])
        errors.append(error)
    return LivePlan(
        name=case.name,
        label=case.label,
        description=case.description,
        colour=look.colour,
        marker=look.marker,
        is_strategy=case.strategy,
        is_recommended=answers.recommendation is not None and answers.recommendation.outcome is outcome,
        based_on=answers.source_scenarios.get(case.name),
        kernel=kernel,
        values=list(case.values.items()),
        held=sorted(case.held),
        study_values=values,
        study_errors=errors,
    )


def _quantities(
    answers: Answers, layout: LiveLayout, is_availability_a_share: bool
) -> Iterator[LiveQuantity]:
    plan = answers.plan
    for name, quantity in layout.quantities.items():
        key, _ = quantity
        is_output = name in plan.outputs
        yield LiveQuantity(
            name=name,
            label=input_label(plan, name) if is_output else layout.cost_parts[name],
            key=key,
            unit=plan.flat.shown_units(plan.flat.variables[key]),
            is_share=is_availability_a_share and name == plan.roles.availability,
            is_output=is_output,
            is_cost_part=name in layout.cost_parts,
            is_simulated=quantity in answers.run.mode_choice.simulated,
        )


def _variables(plan: Plan) -> Iterator[LiveVariable]:
    model_keys = plan.cases[0].variant.flat.variables
    for key in inspectable_keys(plan.flat):
        variable = live_variable(plan.flat, key)
        drivers = list(dict.fromkeys(part.label for part in plan.parts if key in part.driven_keys))
        if drivers:
            variable = replace(variable, equation="", driven_by=drivers)
        if key not in model_keys:
            variable = replace(variable, equation="", label=input_label(plan, variable.name))
        yield variable


def _ranking(answers: Answers, layout: LiveLayout) -> LiveRanking | None:
    criterion = answers.run.criterion
    if criterion is None:
        return None
    roles = answers.plan.roles
    position = {name: number for number, name in enumerate(layout.quantities)}
    limits = [
        LiveLimit(quantity=position[name], low=low, high=high, tolerance=ROUND_OFF)
        for name, (low, high) in criterion.limits.items()
    ]
    if roles.availability and roles.target is not None:
        availability = position[roles.availability]
        limits.append(
            LiveLimit(quantity=availability, low=roles.min_availability, high=math.inf, tolerance=0)
        )
    return LiveRanking(
        quantity=position[criterion.output],
        cost=position[roles.cost] if roles.cost else None,
        availability=position[roles.availability] if roles.availability else None,
        sign=criterion.sign,
        limits=limits,
    )


def _discount_rate(plan: Plan) -> LiveDiscountRate | None:
    discounting = plan.discounting
    if discounting is None or not isinstance(discounting.rate, str):
        return None
    return LiveDiscountRate(
        key=plan.flat.key(discounting.rate), periods_per_year=discounting.periods_per_year, limit=RATE_LIMIT
    )


def _calibration(answers: Answers) -> LiveCalibration | None:
    calibration = answers.result(Calibration)
    if calibration is None:
        return None
    names = [outcome.case.name for outcome in answers.outcomes]
    matched = [
        LiveMatch(key=records.key, last_time=float(records.times[-1]), over=records.over or 0)
        for records in (fit.observations for fit in calibration.fits)
    ]
    position = names.index(calibration.scenario) if calibration.scenario in names else None
    return LiveCalibration(plan=position, matched=matched)


def _saves_every_step(plan: Plan) -> bool:
    return all(saves_every_step(plan.drafts[case.variant].flat, case.values) for case in plan.cases)


def _plotted_keys(plan: Plan) -> list[str]:
    """An availability dips for single steps, so it is shown unasked only if its curve has all of them."""
    names = [plan.lead_output]
    if plan.roles.availability and _saves_every_step(plan):
        names.append(plan.roles.availability)
    names += [name for name in plan.outputs if name not in (*names, plan.roles.availability)]
    keys = [plan.outputs[name][0] for name in names[:_PLOTTED_OUTPUTS]]
    keys += map(plan.flat.key, plan.definition.report.plots)
    return [key for key in dict.fromkeys(keys) if plan.flat.variables[key].shown]


def _limits_of_page(answers: Answers) -> Iterator[str]:
    """What `--set` would do again, and the page does not."""
    if answers.result(Calibration):
        yield "The calibrated constants keep their estimates. A change here does not calibrate them again."
    if answers.plan.register:
        yield "This page runs the scenarios with the study's own values, and not each unit of the fleet."
