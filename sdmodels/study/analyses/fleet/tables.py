"""The result tables of [fleet]."""

import numpy as np
import pandas as pd

from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.answers import Answers
from sdmodels.study.result_table import frame_of, result_table


@result_table()
def fleet(answers: Answers) -> pd.DataFrame:
    """The strategy for each unit of the asset register. Needs [fleet].

    A row is a `unit`, the one most at risk first.

    - `rank`: its place in that order, from 1.
    - `risk`: the output that the key `risk` names, by default the cost, in the baseline and in its own unit.
    - `PLAN_strategy`, `PLAN_cost`, `PLAN_spending`: the unit's scenario in a plan for the fleet, its cost,
      and the sum of its `spending` outputs if there are any, in the model's units. PLAN is `baseline`, `best`
      (with no budget), or `funded` (within the budget, if there is one).
    - `reaches_target`: whether its best strategy reaches the availability target, if there is one.
    """
    result = answers.result(FleetResult)
    if result is None:
        return frame_of(["rank", "unit", "risk"], ())
    register = result.register
    costs = result.outputs[answers.plan.lead_output]
    strategy_names = np.array([case.name for case in result.cases], dtype=object)
    baseline_risk = result.outputs[register.risk][:, 0]
    frame = pd.DataFrame({"unit": register.units, "risk": baseline_risk})
    for plan, strategies in result.plans.items():
        frame[f"{plan}_strategy"] = strategy_names[strategies]
        frame[f"{plan}_cost"] = result.picked(costs, strategies)
        if register.spending:
            frame[f"{plan}_spending"] = result.picked(result.spending, strategies)
    if answers.plan.roles.target is not None:
        frame["reaches_target"] = result.reaches_target
    frame = frame.iloc[result.ranking].reset_index(drop=True)
    frame.insert(0, "rank", range(1, len(frame) + 1))
    return frame


@result_table()
def fleet_strategies(answers: Answers) -> pd.DataFrame:
    """Every strategy for every unit of the asset register. Needs [fleet].

    A row is one `scenario` for one `unit`. Then comes a column for each output, in the model's unit.
    """
    result = answers.result(FleetResult)
    rows = []
    if result:
        for row, unit in enumerate(result.register.units):
            for column, case in enumerate(result.cases):
                outputs = [values[row, column] for values in result.outputs.values()]
                rows.append((unit, case.name, *outputs))
    return frame_of(["unit", "scenario", *answers.plan.outputs], rows)


@result_table()
def fleet_spending(answers: Answers) -> pd.DataFrame:
    """The whole fleet's cost and spending, year by year. Needs [fleet].

    A row is one period of one `output` under one `plan`, which is "baseline", "best" or "funded".

    - `from`, `to`: the period's start and end, in the model's unit of time. A run of over 100 years has
      periods of several years.
    - `amount`: how much the output grows in that period, summed over the units, in the output's unit.
    """
    result = answers.result(FleetResult)
    rows = []
    if result:
        starts = result.periods[:-1]
        ends = result.periods[1:]
        for plan, by_output in result.yearly.items():
            for output, amounts in by_output.items():
                for start, end, amount in zip(starts, ends, amounts, strict=True):
                    rows.append((plan, output, start, end, amount))
    return frame_of(["plan", "output", "from", "to", "amount"], rows)


TABLES = (fleet, fleet_strategies, fleet_spending)
