"""The answers as tables, as the CSV files have them. One that the study does not ask for is empty."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, fields
from typing import TypeVar

import numpy as np
import pandas as pd

from sdmodels.study.analyses.decision.choice import Decision
from sdmodels.study.analyses.monte_carlo.risk import FAN, ScenarioHistories, Statistics
from sdmodels.study.analyses.optimise.optimum import Plans
from sdmodels.study.analyses.sensitivity.morris import Effects
from sdmodels.study.analyses.sensitivity.sobol import Indices, Sobol
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome, eligible

Result = TypeVar("Result")
Table = Callable[[Answers], pd.DataFrame]
TABLES: dict[str, Table] = {}
_INDICES = ["parameter", "S1", "S1_conf", "ST", "ST_conf"]
_CANDIDATE = ["scenario", "optimised", "cost", "saving", "availability"]


def _table(make: Table) -> Table:
    TABLES[make.__name__] = lambda answers: _told_apart(make(answers))
    return make


def _told_apart(frame: pd.DataFrame) -> pd.DataFrame:
    """A variable may be called "scenario", or be both a choice and an output. The second gets a number."""
    return frame.set_axis(
        frame.columns.where(~frame.columns.duplicated(), frame.columns + " (2)"), axis="columns"
    )


def _frame(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns))


def _stacked(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    if not frames:
        return _frame(["scenario", "time"], ())
    return pd.concat(frames, names=["scenario"]).reset_index(allow_duplicates=True)


def _of_scenarios(answers: Answers, found: Mapping[str, Result]) -> dict[str, Result]:
    return {name: one for name, one in found.items() if answers.is_scenario(name)}


def _of_best_plan(answers: Answers, found: Mapping[str, Result]) -> dict[str, Result]:
    """Under the name of the scenario that was optimised."""
    best = answers.best_plan
    return {best.optimum.case.name: found[best.outcome.case.name]} if best and found else {}


def _by_input(answers: Answers, *columns: Iterable[float]) -> list[tuple[object, ...]]:
    return list(zip((one.name for one in answers.plan.uncertain), *columns, strict=True))


def _indices(answers: Answers, found: Indices) -> list[tuple[object, ...]]:
    return _by_input(answers, found.first, found.first_conf, found.total, found.total_conf)


@_table
def summary(answers: Answers) -> pd.DataFrame:
    rows = ((outcome.case.name, *outcome.outputs.values()) for outcome in answers.scenarios)
    return _frame(["scenario", *answers.plan.outputs], rows)


@_table
def estimates(answers: Answers) -> pd.DataFrame:
    modes = {
        name: "monte-carlo" if name in answers.modes.simulated else "expected"
        for name in answers.plan.outputs
    }
    rows = (
        (outcome.case.name, name, value, outcome.std_errors[name], modes[name])
        for outcome in answers.scenarios
        for name, value in outcome.outputs.items()
    )
    return _frame(["scenario", "output", "value", "std_error", "mode"], rows)


def _candidate(answers: Answers, outcome: Outcome) -> tuple[object, ...]:
    roles, first = answers.plan.roles, answers.outcomes[0]
    is_optimised = not answers.is_scenario(outcome.case.name)
    case = answers.best_plan.optimum.case if answers.best_plan and is_optimised else outcome.case
    cost = outcome.outputs[roles.cost] if roles.cost else np.nan
    has_baseline = first.case is answers.plan.cases[0]
    saving = first.outputs[roles.cost] - cost if roles.cost and has_baseline else np.nan
    availability = outcome.outputs[roles.availability] if roles.availability else np.nan
    return case.name, is_optimised, cost, saving, availability


@_table
def recommendation(answers: Answers) -> pd.DataFrame:
    """Its row is blank if no plan can be recommended."""
    found = answers.recommendation
    row = _candidate(answers, found.outcome) if found else (np.nan, False, np.nan, np.nan, np.nan)
    return _frame(_CANDIDATE, [row])


@_table
def candidates(answers: Answers) -> pd.DataFrame:
    """Only a study with [optimise] needs it: otherwise `decision`, `monte_carlo` and `risk` hold the same."""
    decision, risk, rows = answers.decision, answers.risk, []
    for outcome in answers.compared if answers.optima else ():
        name, drawn, simulated = outcome.case.name, [np.nan] * 4, [np.nan] * 4
        if decision:
            drawn = [
                decision.mean_cost[name],
                decision.chance_cheapest[name],
                decision.chance_below_target[name],
                decision.chance_outside_limits[name],
            ]
        if risk:
            histories = risk.scenarios[name]
            lead = histories.statistics[answers.plan.lead_output]
            simulated = [lead.mean, lead.std_error, lead.worst_5_mean, histories.chance_below_target]
        rows.append((*_candidate(answers, outcome), *drawn, *simulated))
    over_draws = ["mean", "chance_best", "chance_below_target", "chance_outside_limits"]
    over_histories = ["risk_mean", "risk_std_error", "risk_worst_5_mean", "risk_chance_below_target"]
    return _frame([*_CANDIDATE, *over_draws, *over_histories], rows)


@_table
def series(answers: Answers) -> pd.DataFrame:
    return _stacked({outcome.case.name: outcome.series for outcome in answers.scenarios})


@_table
def failures(answers: Answers) -> pd.DataFrame:
    rows = ((one.case.name, *key, count) for one in answers.scenarios for key, count in one.failures.items())
    return _frame(["scenario", "component", "class", "failures"], rows)


def _sobol(answers: Answers, scenarios: Mapping[str, Sobol]) -> pd.DataFrame:
    rows = (
        (scenario, output, *row)
        for scenario, found in scenarios.items()
        for output, indices in found.outputs.items()
        for row in _indices(answers, indices)
    )
    return _frame(["scenario", "output", *_INDICES], rows)


@_table
def sensitivity(answers: Answers) -> pd.DataFrame:
    return _sobol(answers, _of_scenarios(answers, answers.sobol))


@_table
def interactions(answers: Answers) -> pd.DataFrame:
    names = [one.name for one in answers.plan.uncertain]
    rows = (
        (scenario, output, names[i], names[j], *index)
        for scenario, found in _of_scenarios(answers, answers.sobol).items()
        for output, indices in found.outputs.items()
        for (i, j), index in indices.pairs.items()
    )
    return _frame(["scenario", "output", "parameter", "other_parameter", "S2", "S2_conf"], rows)


@_table
def saving_sensitivity(answers: Answers) -> pd.DataFrame:
    rows = (
        (scenario, *row)
        for scenario, found in _of_scenarios(answers, answers.sobol).items()
        if found.saving
        for row in _indices(answers, found.saving)
    )
    return _frame(["scenario", *_INDICES], rows)


@_table
def sensitivity_over_time(answers: Answers) -> pd.DataFrame:
    rows = (
        (scenario, answers.plan.lead_output, time, *row)
        for scenario, found in _of_scenarios(answers, answers.sobol).items()
        for time, indices in found.over_time.items()
        for row in _by_input(answers, indices.first, indices.total)
    )
    return _frame(["scenario", "output", "time", "parameter", "S1", "ST"], rows)


def _morris(answers: Answers, scenarios: Mapping[str, Mapping[str, Effects]]) -> pd.DataFrame:
    rows = (
        (scenario, output, *row)
        for scenario, found in scenarios.items()
        for output, one in found.items()
        for row in _by_input(answers, one.mean, one.size, one.size_conf, one.spread)
    )
    return _frame(["scenario", "output", "parameter", "mu", "mu_star", "mu_star_conf", "sigma"], rows)


@_table
def morris(answers: Answers) -> pd.DataFrame:
    return _morris(answers, _of_scenarios(answers, answers.morris))


@_table
def decision(answers: Answers) -> pd.DataFrame:
    found = answers.scenario_decision
    rows = (
        [
            (name, cost, found.chance_cheapest[name], found.chance_below_target[name])
            for name, cost in found.mean_cost.items()
        ]
        if found
        else []
    )
    return _frame(["scenario", "mean_cost", "chance_cheapest", "chance_below_target"], rows)


def _information(answers: Answers, found: Decision | None) -> pd.DataFrame:
    return _frame(
        ["parameter", "value"],
        [*_by_input(answers, found.worth), ("(all)", found.evpi)] if found else (),
    )


@_table
def value_of_information(answers: Answers) -> pd.DataFrame:
    return _information(answers, answers.scenario_decision)


def _histories(answers: Answers) -> dict[str, ScenarioHistories]:
    return _of_scenarios(answers, answers.risk.scenarios) if answers.risk else {}


@_table
def monte_carlo(answers: Answers) -> pd.DataFrame:
    rows = (
        (scenario, output, *astuple(one))
        for scenario, found in _histories(answers).items()
        for output, one in found.statistics.items()
    )
    return _frame(["scenario", "output", *(field.name for field in fields(Statistics))], rows)


@_table
def risk(answers: Answers) -> pd.DataFrame:
    rivals = eligible(answers.plan, answers.scenarios) if answers.plan.roles.cost else []
    cheapest = answers.risk.chance_cheapest(rivals) if answers.risk else {}
    rows = (
        (name, cheapest.get(name, np.nan), one.chance_below_target, *(one.saving or [np.nan] * 3))
        for name, one in _histories(answers).items()
    )
    savings = ["saving", "saving_std_error", "chance_of_saving"]
    return _frame(["scenario", "chance_cheapest", "chance_below_target", *savings], rows)


@_table
def fans(answers: Answers) -> pd.DataFrame:
    rows = (
        (scenario, answers.plan.flat.variables[key].name, *row)
        for scenario, found in _histories(answers).items()
        for key, fan in found.fans.items()
        for row in fan.itertuples()
    )
    return _frame(["scenario", "variable", "time", *(f"p{share:02}" for share in FAN)], rows)


@_table
def history(answers: Answers) -> pd.DataFrame:
    return _stacked({name: found.sample for name, found in _histories(answers).items()})


def _plans(
    answers: Answers, leading: Sequence[str], groups: Iterable[tuple[Sequence[str], Plans]]
) -> pd.DataFrame:
    choices = [one.name for one in answers.plan.goal.choices] if answers.plan.goal else []
    rows = (
        (*labels, *values, *outputs, feasible)
        for labels, plans in groups
        for values, outputs, feasible in zip(plans.values, plans.outputs, plans.feasible, strict=True)
    )
    return _frame([*leading, *choices, *answers.plan.outputs, "feasible"], rows)


@_table
def optimum(answers: Answers) -> pd.DataFrame:
    return _plans(answers, ["scenario"], (([one.case.name], one.best) for one in answers.optima))


@_table
def optimum_curves(answers: Answers) -> pd.DataFrame:
    choices = answers.plan.goal.choices if answers.plan.goal else ()
    groups = (
        ([one.case.name, choice.name], curve)
        for one in answers.optima
        for choice, curve in zip(choices, one.curves, strict=True)
    )
    return _plans(answers, ["scenario", "varied"], groups)


@_table
def optimum_sensitivity(answers: Answers) -> pd.DataFrame:
    return _sobol(answers, _of_best_plan(answers, answers.sobol))


@_table
def optimum_morris(answers: Answers) -> pd.DataFrame:
    return _morris(answers, _of_best_plan(answers, answers.morris))


@_table
def optimum_information(answers: Answers) -> pd.DataFrame:
    return _information(answers, answers.decision if answers.optima else None)


@_table
def front(answers: Answers) -> pd.DataFrame:
    return _plans(
        answers, ["scenario"], (([one.case.name], one.front) for one in answers.optima if one.front)
    )


@_table
def fleet(answers: Answers) -> pd.DataFrame:
    found = answers.fleet
    if not found:
        return _frame(["rank", "unit", "risk"], ())
    cost, names = (
        found.outputs[answers.plan.lead_output],
        np.array([case.name for case in found.cases], dtype=object),
    )
    frame = pd.DataFrame({"unit": found.register.units, "risk": found.outputs[found.register.risk][:, 0]})
    for plan, picks in found.plans.items():
        frame[f"{plan}_strategy"], frame[f"{plan}_cost"] = names[picks], found.picked(cost, picks)
        if found.register.spending:
            frame[f"{plan}_spending"] = found.picked(found.spending, picks)
    if answers.plan.roles.target is not None:
        frame["reaches_target"] = found.reaches_target > 0
    frame = frame.iloc[found.ranking].reset_index(drop=True)
    frame.insert(0, "rank", range(1, len(frame) + 1))
    return frame


@_table
def fleet_strategies(answers: Answers) -> pd.DataFrame:
    found = answers.fleet
    rows = (
        [
            (name, case.name, *(table[unit, column] for table in found.outputs.values()))
            for unit, name in enumerate(found.register.units)
            for column, case in enumerate(found.cases)
        ]
        if found
        else []
    )
    return _frame(["unit", "scenario", *answers.plan.outputs], rows)


@_table
def fleet_spending(answers: Answers) -> pd.DataFrame:
    found = answers.fleet
    rows = (
        [
            (plan, output, *row)
            for plan, outputs in found.yearly.items()
            for output, amounts in outputs.items()
            for row in zip(found.periods, found.periods[1:], amounts, strict=False)
        ]
        if found
        else []
    )
    return _frame(["plan", "output", "from", "to", "amount"], rows)
