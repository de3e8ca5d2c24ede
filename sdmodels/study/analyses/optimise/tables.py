"""The result tables of [optimise], with what the other analyses say of its best plan."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from sdmodels.study.analyses.decision.result import candidate_decision
from sdmodels.study.analyses.decision.tables import information_table
from sdmodels.study.analyses.monte_carlo.risk import Risk
from sdmodels.study.analyses.optimise.best_plan import BestPlan
from sdmodels.study.analyses.optimise.optimum import Plans
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.analyses.sensitivity.result import morris_results, sobol_results
from sdmodels.study.analyses.sensitivity.tables import morris_table, sobol_table
from sdmodels.study.answers import Answers
from sdmodels.study.result_table import frame_of, result_table
from sdmodels.study.tables import CANDIDATE_COLUMNS, candidate_row

Entry = TypeVar("Entry")
_DRAW_COLUMNS = ("mean", "chance_best", "chance_below_target", "chance_outside_limits")
_HISTORY_COLUMNS = ("risk_mean", "risk_std_error", "risk_worst_5_mean", "risk_chance_below_target")


@result_table(follows="recommendation")
def candidates(answers: Answers) -> pd.DataFrame:
    """The optimiser's best plan beside the scenarios that it competes with. Needs [optimise].

    A row is the recommended plan, or one that it is compared with. `scenario`, `optimised`, `cost`, `saving`
    and `availability` are as in `recommendation`.

    Over the draws of the uncertain inputs, or else blank:

    - `mean`: the mean of the optimised output, in its unit.
    - `chance_best`: the share of the draws in which the plan is the best by that output.
    - `chance_below_target`: the share in which its mean availability is below the target.
    - `chance_outside_limits`: the share in which it breaks a limit of `subject_to`.

    Over the histories of [monte_carlo], or else blank:

    - `risk_mean`, `risk_std_error`, `risk_worst_5_mean`: as in `monte_carlo`, for the cost, or else for the
      first output.
    - `risk_chance_below_target`: as in `risk`.
    """
    rows = []
    # Without an optimiser, `decision`, `monte_carlo` and `risk` hold the same figures.
    if optima_found(answers):
        for outcome in answers.compared:
            over_draws = _over_draws(answers, outcome.case.name)
            over_histories = _over_histories(answers, outcome.case.name)
            rows.append((*candidate_row(answers, outcome), *over_draws, *over_histories))
    return frame_of([*CANDIDATE_COLUMNS, *_DRAW_COLUMNS, *_HISTORY_COLUMNS], rows)


def _over_draws(answers: Answers, name: str) -> list[float]:
    decision = candidate_decision(answers)
    if decision is None:
        return [np.nan] * len(_DRAW_COLUMNS)
    return [
        decision.mean_cost[name],
        decision.chance_cheapest[name],
        decision.chance_below_target[name],
        decision.chance_outside_limits[name],
    ]


def _over_histories(answers: Answers, name: str) -> list[float]:
    risk = answers.result(Risk)
    if risk is None:
        return [np.nan] * len(_HISTORY_COLUMNS)
    histories = risk.scenarios[name]
    statistics = histories.statistics[answers.plan.lead_output]
    return [statistics.mean, statistics.std_error, statistics.worst_5_mean, histories.chance_below_target]


@result_table()
def optimum(answers: Answers) -> pd.DataFrame:
    """The best plan that was found for each scenario. Needs [optimise].

    A row is a `scenario` that was optimised. Then come a column for each decision variable and for each
    output, in the model's units. `feasible` says whether the plan keeps to `subject_to`. If no plan does, the
    row has the one that came nearest.
    """
    groups = [([best.case.name], best.best) for best in optima_found(answers)]
    return _plans_table(answers, ["scenario"], groups)


@result_table()
def optimum_curves(answers: Answers) -> pd.DataFrame:
    """The outputs along each decision variable, with the others held at their best. Needs [optimise].

    A row is a plan that differs from the best plan of its `scenario` only in the decision variable that
    `varied` names. The other columns are as in `optimum`.
    """
    goal = answers.plan.goal
    variables = goal.variables if goal else ()
    groups = []
    for best in optima_found(answers):
        for variable, curve in zip(variables, best.curves, strict=True):
            groups.append(([best.case.name, variable.name], curve))
    return _plans_table(answers, ["scenario", "varied"], groups)


@result_table()
def optimum_sensitivity(answers: Answers) -> pd.DataFrame:
    """The Sobol indices of the optimiser's best plan. Needs [optimise], and Sobol's method.

    The rows and columns are as in `sensitivity`. `scenario` is the one that was optimised.
    """
    return sobol_table(answers, _only_best_plan(answers, sobol_results(answers)))


@result_table()
def optimum_morris(answers: Answers) -> pd.DataFrame:
    """The elementary effects on the optimiser's best plan. Needs [optimise], and Morris's method.

    The rows and columns are as in `morris`. `scenario` is the one that was optimised.
    """
    return morris_table(answers, _only_best_plan(answers, morris_results(answers)))


@result_table()
def optimum_information(answers: Answers) -> pd.DataFrame:
    """The EVPPI and EVPI for the choice among `candidates`. Needs [optimise], and drawn inputs.

    The rows and columns are as in `value_of_information`. `value` is in the unit of the optimised output.
    """
    decision = candidate_decision(answers) if optima_found(answers) else None
    return information_table(answers, decision)


@result_table()
def front(answers: Answers) -> pd.DataFrame:
    """The Pareto front of cost against availability. Needs an availability, and [optimise] for least cost.

    A row is a plan that no other plan tried for its `scenario` beats in both. The columns are as
    in `optimum`.
    """
    groups = [([best.case.name], best.front) for best in optima_found(answers) if best.front]
    return _plans_table(answers, ["scenario"], groups)


TABLES = (
    candidates,
    optimum,
    optimum_curves,
    optimum_sensitivity,
    optimum_morris,
    optimum_information,
    front,
)


def _plans_table(
    answers: Answers, label_columns: Sequence[str], groups: Iterable[tuple[Sequence[str], Plans]]
) -> pd.DataFrame:
    """Return a row for each plan, which starts with the labels of its group."""
    goal = answers.plan.goal
    variables = [variable.name for variable in goal.variables] if goal else []
    rows = []
    for labels, plans in groups:
        for values, outputs, feasible in zip(plans.values, plans.outputs, plans.feasible, strict=True):
            rows.append((*labels, *values, *outputs, feasible))
    return frame_of([*label_columns, *variables, *answers.plan.outputs, "feasible"], rows)


def _only_best_plan(answers: Answers, by_name: Mapping[str, Entry]) -> dict[str, Entry]:
    """Return the best plan's entry, under the name of the scenario that was optimised."""
    best_plan = answers.result(BestPlan)
    if best_plan is None or not by_name:
        return {}
    return {best_plan.optimum.case.name: by_name[best_plan.outcome.case.name]}
