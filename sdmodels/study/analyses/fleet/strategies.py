"""Every strategy for every unit of a register, and the choice among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray, IndexArray, IntArray
from sdmodels.engine.program import Output
from sdmodels.lifetimes.time_units import length
from sdmodels.study.analyses.fleet.budget import Allocation, allocate
from sdmodels.study.analyses.fleet.register import Register
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.means import Sampling, means_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case

_MOST_PERIODS = 100
_EFFORT, _FEWEST_HISTORIES = 3, 16
_DECIDING_EFFORT, _FEWEST_DECIDING, _MOST_HISTORIES = 80, 64, 16_384
_APART = 2  # standard errors, here of costs taken as independent, which common random numbers make cautious


@dataclass(frozen=True)
class FleetResult:
    register: Register
    cases: Sequence[Case]  # the first stands for things as they are
    outputs: Mapping[str, FloatArray]  # a row per unit, and a column per case
    spending: FloatArray
    best: IndexArray
    reaches_target: FloatArray  # with its best strategy, as 1 or 0
    funded: Allocation | None
    ranking: list[int]  # the units, the one most at risk first
    periods: FloatArray  # the times at which they start, and at which the last ends
    yearly: Mapping[str, Mapping[str, FloatArray]]  # by plan and output: what the fleet adds in each period
    histories: int  # for each unit and strategy; none in expected mode
    cost_errors: FloatArray  # the standard error of each unit's cost with each case
    too_close: int  # the units whose two cheapest strategies the histories cannot rank

    def picked(self, table: FloatArray, picks: IndexArray) -> FloatArray:
        return table[np.arange(len(table)), picks]

    @property
    def plans(self) -> dict[str, IndexArray]:
        return _plans(self.best, self.funded)


def _plans(best: IndexArray, funded: Allocation | None) -> dict[str, IndexArray]:
    return {"baseline": np.zeros_like(best), "best": best} | ({"funded": funded.picks} if funded else {})


def _periods(plan: Plan, spans: FloatArray) -> FloatArray:
    """Years, or whole numbers of them if there are too many. In an unknown unit of time, that unit."""
    start, end = spans.min(), spans.max()
    year = length("year", plan.flat.time_units) or 1
    period = year * max(1, math.ceil((end - start) / year / _MOST_PERIODS))
    return np.append(np.arange(start, end - 1e-9 * period, period), end)


def _kinds(choice: ModeChoice, register: Register) -> tuple[IntArray, IntArray]:
    """The units to run, and for each unit its place among them. Equal units are simulated only once."""
    if not choice.simulates_outputs:
        return np.arange(len(register.units)), np.arange(len(register.units))
    table = np.column_stack(list(register.columns.values()))
    _, first, places = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return first, places.ravel()


def _sampling(choice: ModeChoice, kinds: int) -> Sampling:
    """Each kind of unit has histories of its own, so that their errors cancel in the fleet's totals."""
    histories = 0
    if choice.simulates_decision:
        histories = choice.histories_for(kinds, _DECIDING_EFFORT, _FEWEST_DECIDING, _MOST_HISTORIES)
    elif choice.simulates_outputs:
        histories = choice.histories_for(kinds, _EFFORT, _FEWEST_HISTORIES, _MOST_HISTORIES)
    return Sampling(Stream.FLEET, histories, np.arange(kinds), are_units=True)


def _too_close(cost: FloatArray, errors: FloatArray) -> int:
    """`cost` is infinite for a strategy that is ruled out."""
    if cost.shape[1] < 2:
        return 0
    leaders = np.argsort(cost, axis=1)[:, :2]
    lead = np.diff(np.take_along_axis(cost, leaders, axis=1))[:, 0]
    error = np.hypot(*np.take_along_axis(errors, leaders, axis=1).T)
    return int(((lead > 0) & (lead < _APART * error)).sum())


def fleet_of(choice: ModeChoice, outcomes: Sequence[Outcome], register: Register) -> FleetResult:
    plan, roles, units = choice.plan, choice.plan.roles, len(register.units)
    chosen = [outcome for outcome in outcomes if outcome.case.strategy or outcome is outcomes[0]]
    cases, spans = [one.case for one in chosen], np.array([one.series.index[[0, -1]] for one in chosen])
    periods = _periods(plan, spans)
    # Only what adds up over the run can be split by year.
    summed = [
        name
        for name in dict.fromkeys((plan.lead_output, *register.spending))
        if plan.outputs[name][1] == "final"
    ]
    asked: list[Output] = [*plan.outputs.values()]
    asked += [(plan.outputs[name][0], float(time)) for name in summed for time in periods[1:]]
    run, places = _kinds(choice, register)
    found, task = np.empty((units, len(cases), len(asked))), ("Fleet", len(run) * len(cases))
    sampling, errors = _sampling(choice, len(run)), np.empty((units, len(cases)))
    for position, case in enumerate(cases):
        means = means_at(
            choice,
            case,
            {key: values[run] for key, values in case.without_held(register.columns).items()},
            asked,
            sampling,
            task,
            lambda row: f'the unit "{register.units[run[row]]}"',
        )
        found[:, position] = means.values[places]
        errors[:, position] = means.std_errors[places, plan.column(plan.lead_output)]
    for name in summed if len(periods) > 1 else ():
        # The last period ends with the run, so the periods add up to the output itself.
        if choice.is_simulated(plan.outputs[name]):
            last = asked.index((plan.outputs[name][0], float(periods[-1])))
            found[:, :, last] = found[:, :, plan.column(name)]
    outputs = {name: found[:, :, column] for column, name in enumerate(plan.outputs)}
    allowed = np.tile([case.strategy or len(cases) == 1 for case in cases], (units, 1))
    reaches = np.ones(units)
    if roles.availability and roles.target is not None:
        availability = np.where(allowed, outputs[roles.availability], -np.inf)
        reaches = (availability.max(axis=1) >= roles.min_availability).astype(float)
        allowed = availability >= np.minimum(availability.max(axis=1, keepdims=True), roles.min_availability)
    cost = np.where(allowed, outputs[plan.lead_output], np.inf)
    spending = sum((outputs[name] for name in register.spending), np.zeros(cost.shape))
    best = cost.argmin(axis=1)
    funded = None if register.budget is None else allocate(cost, spending, register.budget)
    yearly = {}
    for name, picks in _plans(best, funded).items():
        so_far = (
            found[np.arange(units), picks, len(outputs) :].sum(axis=0).reshape(len(summed), len(periods) - 1)
        )
        yearly[name] = dict(zip(summed, np.diff(so_far, prepend=0), strict=True))
    risk = outputs[register.risk][:, 0]
    ranking = np.argsort(risk if register.risk == roles.availability else -risk, kind="stable").tolist()
    return FleetResult(
        register=register,
        cases=cases,
        outputs=outputs,
        spending=spending,
        best=best,
        reaches_target=reaches,
        funded=funded,
        ranking=ranking,
        periods=periods,
        yearly=yearly,
        histories=sampling.histories,
        cost_errors=errors,
        too_close=_too_close(cost, errors),
    )
