"""The result tables of the tornado and of the break-even values."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sdmodels.study.analyses.optimise.best_plan import BestPlan
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.analyses.tornado.break_even import ChoiceByInput
from sdmodels.study.analyses.tornado.ranges import InputRange
from sdmodels.study.analyses.tornado.result import OneAtATime
from sdmodels.study.analyses.tornado.stretches import BreakEven
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome
from sdmodels.study.result_table import TableRow, frame_of, result_table

_TORNADO_COLUMNS = (
    *("scenario", "output", "parameter", "low", "high", "output_low", "output_high"),
    *("output_usual", "std_error_low", "std_error_high", "mode", "held"),
)
_BREAK_EVEN_COLUMNS = ("parameter", "value", "cheapest_below", "cheapest_above", "reason", "std_error")


@result_table()
def tornado(answers: Answers) -> pd.DataFrame:
    """Each uncertain input alone at its 5th and 95th percentile, with the others at their usual values.

    A row is one input (`parameter`) for one `output` of one `scenario`.

    - `low`, `high`: the input's percentiles, in its unit. They are blank for parameters that vary together.
    - `output_low`, `output_high`: the output at those two values. For parameters that vary together, they are
      the output's own 5th and 95th percentile over joint draws. One is blank if its run failed.
    - `output_usual`: the output with no input moved.
    - `std_error_low`, `std_error_high`: the standard errors. They are 0 in expected mode.
    - `mode`: "expected", or "monte-carlo" for a mean over simulated histories.
    - `held`: whether the scenario sets the input itself, so that it does not move.
    """
    return frame_of(_TORNADO_COLUMNS, _tornado_rows(answers, answers.scenarios))


@result_table()
def break_even(answers: Answers) -> pd.DataFrame:
    """Each value, within an uncertain input's range, at which the cheapest strategy changes.

    A row is one such value. The other inputs keep their usual values, and a strategy counts only where it
    reaches the availability target.

    - `parameter`, `value`: the input, and its value in its own unit.
    - `cheapest_below`, `cheapest_above`: the scenario on each side. It is blank if none reaches the target.
    - `reason`: "cost" if the two cost the same there, or "target" if one of them crosses the target.
    - `std_error`: the standard error of the value. It is 0 in expected mode.
    """
    result = answers.result(OneAtATime)
    changes = _changes(result.break_evens.among_scenarios if result and result.break_evens else None)
    return frame_of(_BREAK_EVEN_COLUMNS, [_break_even_row(answers, *change) for change in changes])


@result_table()
def optimum_tornado(answers: Answers) -> pd.DataFrame:
    """As `tornado`, for the optimiser's best plan. A row's `scenario` is the one that was optimised."""
    best_plan = answers.result(BestPlan)
    rows = _tornado_rows(answers, [best_plan.outcome] if best_plan else [])
    return frame_of(_TORNADO_COLUMNS, rows)


@result_table()
def optimum_break_even(answers: Answers) -> pd.DataFrame:
    """As `break_even`, for the choice among the scenarios and the optimiser's best plan.

    A row is one break-even value. The plans are ranked by the output of [optimise], and must keep to its
    limits. The best plan stays as it was found at the usual values.

    - `reason`: "limit" if a plan crosses one of those limits.
    - `optimised_below`, `optimised_above`: whether the plan on that side is the best plan for that scenario.
    """
    result = answers.result(OneAtATime) if optima_found(answers) else None
    rows = []
    for name, change in _changes(
        result.break_evens.among_candidates if result and result.break_evens else None
    ):
        sides = (change.below.cheapest, change.above.cheapest)
        are_optimised = [plan is not None and not answers.is_scenario(plan) for plan in sides]
        rows.append((*_break_even_row(answers, name, change), *are_optimised))
    return frame_of([*_BREAK_EVEN_COLUMNS, "optimised_below", "optimised_above"], rows)


TABLES = (tornado, break_even, optimum_tornado, optimum_break_even)


def _tornado_rows(answers: Answers, outcomes: Sequence[Outcome]) -> Iterator[TableRow]:
    one_at_a_time = answers.result(OneAtATime) if outcomes else None
    if one_at_a_time is None:
        return
    result = one_at_a_time.tornado
    for outcome in outcomes:
        name = outcome.case.name
        scenario, _ = answers.plan_columns(name)
        for column, output in enumerate(answers.plan.outputs):
            mode = "monte-carlo" if output in result.simulated else "expected"
            for swing in result.swings[name]:
                varied = swing.varied
                ends = (varied.low, varied.high) if isinstance(varied, InputRange) else (np.nan, np.nan)
                outputs = (*swing.values[:, column], result.usual[name][column], *swing.std_errors[:, column])
                yield (scenario, output, varied.name, *ends, *outputs, mode, swing.is_held)


def _changes(choice: ChoiceByInput | None) -> Iterator[tuple[str, BreakEven]]:
    for along in choice.along if choice else ():
        for change in along.break_evens:
            yield along.varied.name, change


def _break_even_row(answers: Answers, name: str, change: BreakEven) -> TableRow:
    sides = (change.below.cheapest, change.above.cheapest)
    scenarios = [np.nan if plan is None else answers.plan_columns(plan)[0] for plan in sides]
    reason = "cost"
    if change.limit:
        reason = "target" if change.limit.is_target else "limit"
    return (name, change.value, *scenarios, reason, change.std_error)
