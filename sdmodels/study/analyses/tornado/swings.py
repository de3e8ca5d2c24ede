"""The tornado: how far each output swings while one input goes from its 5th to its 95th percentile.

A group of parameters has no such ends. Its swing runs from the 5th to the 95th percentile of the output
itself, over joint draws of the group. For one number with a monotonic effect, the two are the same.

References
----------
Howard, Management Science 34(6), 1988. Eschenbach, Interfaces 22(6), 1992.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.tornado.evaluator import PlanEvaluator, RowEstimates
from sdmodels.study.analyses.tornado.ranges import PERCENTILES, InputGroup, InputRange, VariedInput
from sdmodels.study.analyses.tornado.runs import SharedRuns
from sdmodels.study.outcomes import Outcome
from sdmodels.study.scenarios import Case

# The budgets of effort for histories: if the outputs that decide the plan are simulated, and if only others.
_DECIDING_EFFORT = 1.0
_OTHER_EFFORT = 0.25
# The budget for the joint draws of all groups, and the range of their number.
_GROUP_EFFORT = 0.5
_FEWEST_DRAWS = 128
_MOST_DRAWS = 1024


@dataclass(frozen=True, kw_only=True)
class Swing:
    """The outputs of one plan at the two ends of one input. The arrays are by end and output."""

    varied: VariedInput
    values: FloatArray  # NaN where the run failed
    std_errors: FloatArray
    is_held: bool  # whether the plan sets the whole input itself, so that it does not move


@dataclass(frozen=True, kw_only=True)
class Tornado:
    """The swings of every plan."""

    swings: Mapping[str, Sequence[Swing]]  # by plan, with the inputs in the study's order
    usual: Mapping[str, FloatArray]  # by plan, its outputs at the usual values, computed as the swings are
    simulated: Sequence[str]  # the outputs that are means over histories
    histories: int  # at each end of a range
    notes: Sequence[str]


def group_draws(evaluator: PlanEvaluator, runs: int) -> int:
    """The number of joint draws of a group, if so many runs are made at each."""
    if evaluator.simulated:
        return _FEWEST_DRAWS
    return evaluator.affordable_rows(_GROUP_EFFORT, runs, _FEWEST_DRAWS, _MOST_DRAWS)


def tornado_of(runs: SharedRuns, inputs: Sequence[VariedInput], outcomes: Sequence[Outcome]) -> Tornado:
    """Move each input in each plan."""
    choice = runs.choice
    evaluator = PlanEvaluator(runs, list(choice.plan.outputs))
    effort = _DECIDING_EFFORT if choice.simulates_decision else _OTHER_EFFORT
    # All the study's scenarios count, so that a scenario's numbers do not depend on which others are run.
    plans = len(choice.plan.cases)

    ranges = [varied for varied in inputs if isinstance(varied, InputRange)]
    ends = {varied.name: varied.columns(np.array([varied.low, varied.high])) for varied in ranges}
    histories = evaluator.affordable_histories(effort, 2 * len(ranges) * plans)

    groups = [varied for varied in inputs if isinstance(varied, InputGroup)]
    count = group_draws(evaluator, len(groups) * plans)
    draws = {group.name: group.draws(count) for group in groups}
    histories_per_draw = evaluator.affordable_histories(effort, count * len(groups) * plans)

    swings = {}
    usual = {}
    for outcome in outcomes:
        case = outcome.case
        estimates = evaluator.estimates(case, ends, histories)
        for name, over_draws in evaluator.estimates(case, draws, histories_per_draw).items():
            estimates[name] = _percentiles(over_draws)
        swings[case.name] = [_swing(case, varied, estimates[varied.name]) for varied in inputs]
        usual[case.name] = evaluator.at_usual_values(case)

    notes = [
        f'The tornado has blanks for "{name}", since a run failed. {cause}'
        for name, cause in evaluator.failures.items()
    ]
    return Tornado(
        swings=swings,
        usual=usual,
        simulated=evaluator.simulated,
        histories=histories if ranges else histories_per_draw,
        notes=notes,
    )


def _swing(case: Case, varied: VariedInput, estimates: RowEstimates) -> Swing:
    return Swing(
        varied=varied,
        values=estimates.values,
        std_errors=estimates.std_errors,
        is_held=case.held.issuperset(varied.keys),
    )


def _percentiles(over_draws: RowEstimates) -> RowEstimates:
    """The percentiles of each output, with the errors of the nearest draws. A failed draw makes them NaN."""
    values = np.quantile(over_draws.values, PERCENTILES, axis=0, method="hazen")
    nearest = np.abs(over_draws.values - values[:, np.newaxis]).argmin(axis=1)
    errors = np.take_along_axis(over_draws.errors, nearest[:, np.newaxis], axis=0)
    return RowEstimates(values=values, errors=errors)
