"""Runs a population's recurrence in NumPy, in expected mode, on inputs that trial runs have recorded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws import LAWS
from sdmodels.model.syntax import Table
from sdmodels.study.components.part import ADDITIONS, AT_AGE, COUNT, LIMIT, Part
from sdmodels.study.coupling.cohorts import MIN_WEAR, NEVER, ComponentDrivers
from sdmodels.study.coupling.population.arithmetic import TINY, Allowance, Arithmetic, Cohorts, Values
from sdmodels.study.coupling.population.bands import register_cohorts
from sdmodels.study.coupling.population.layout import CohortLayout, chain_length
from sdmodels.study.coupling.population.recurrence import StepInputs, advance
from sdmodels.study.coupling.population.totals import sum_over_units


@dataclass(frozen=True, kw_only=True)
class PopulationProjection:
    """Each series has a row for the start and for the end of each step, and a column per run."""

    failures: FloatArray  # cumulative
    replacements: FloatArray  # cumulative
    units: FloatArray
    mean_age: FloatArray
    totals: Sequence[FloatArray]
    peak_shares: FloatArray  # for each cohort, the largest share of the units that it ever holds


class _NumberArithmetic(Arithmetic):
    """The arithmetic of one step, in several runs at once."""

    def __init__(self, runs: int, step: int, cumulative_hazard: Callable[[FloatArray], FloatArray]) -> None:
        self._runs = runs
        self._step = step
        self._cumulative_hazard = cumulative_hazard

    def constant(self, number: float) -> Values:
        return np.full((1, self._runs), float(number))

    def minimum(self, left: Values, right: Values | float) -> Values:
        return np.minimum(left, right)

    def maximum(self, left: Values, right: Values | float) -> Values:
        return np.maximum(left, right)

    def sqrt(self, values: Values) -> Values:
        return np.sqrt(values)

    def exceeds(self, left: Values, right: Values) -> Values:
        return (left > right).astype(float)

    def where(self, weight: Values, if_true: Values, if_false: Values) -> Values:
        return np.where(weight > 0, if_true, if_false)

    def cumulative_hazard(self, age: Values) -> Values:
        return self._cumulative_hazard(np.maximum(age, 0))

    def total(self, name: str | None, values: Values) -> Values:
        return np.asarray(values.sum(axis=0, keepdims=True))

    def least(self, values: Values) -> Values:
        return np.asarray(values.min(axis=0, keepdims=True))

    def sums_before(self, values: Values) -> Values:
        return np.asarray(values.cumsum(axis=0) - values)

    def is_handover(self, periods: Sequence[int]) -> Values:
        flags = [period != NEVER and self._step % period == 0 for period in periods]
        return np.array(flags, dtype=float).reshape(-1, 1)


def project_population(
    part: Part, lookups: Sequence[Table], drivers: ComponentDrivers, layout: CohortLayout
) -> PopulationProjection:
    """Projects a population with the given cohorts. `lookups` are those of its totals."""
    steps, runs = drivers.dt.shape
    chain = layout.chain if part.gets_new_units else None
    failures, replacements, units, mean_age, *totals = np.zeros((4 + len(lookups), steps + 1, runs))
    cohorts = _initial_cohorts(part, drivers, layout)
    peak_shares = np.zeros(cohorts.units.shape)
    for step in range(steps + 1):
        units[step] = cohorts.units.sum(axis=0)
        shares = cohorts.units / np.maximum(units[step], TINY)
        np.maximum(peak_shares, shares, out=peak_shares)
        mean_age[step] = (shares * cohorts.age).sum(axis=0)
        life = {key: values[min(step, steps - 1)] for key, values in drivers.life.items()}
        math = _NumberArithmetic(runs, step, LAWS[drivers.law](**life).cumulative_hazard)
        for total, lookup in zip(totals, lookups, strict=True):
            total[step] = sum_over_units(math, cohorts, lookup, _interpolated(lookup, cohorts.age))
        if step == steps:
            break
        result = advance(math, cohorts, _step_inputs(part, drivers, step), chain)
        cohorts = result.cohorts
        failures[step + 1] = result.first_failures + result.later_failures
        replacements[step + 1] = result.replaced
    return PopulationProjection(
        failures=failures.cumsum(axis=0),
        replacements=replacements.cumsum(axis=0),
        units=units,
        mean_age=mean_age,
        totals=totals,
        peak_shares=peak_shares.max(axis=1),
    )


def _interpolated(lookup: Table, ages: FloatArray) -> FloatArray:
    """Exactly on a vertical step, Vensim takes the first of its two points and NumPy the last."""
    return np.interp(np.nextafter(ages, -np.inf), lookup.x, lookup.y)


def _initial_cohorts(part: Part, drivers: ComponentDrivers, layout: CohortLayout) -> Cohorts:
    runs = drivers.dt.shape[1]
    width = np.zeros((0, runs))
    if part.register:
        listed = register_cohorts(part.register, layout.bands)
        units = np.outer(listed.units, np.ones(runs))
        age = np.outer(listed.ages, np.ones(runs))
        width = np.outer(listed.widths, np.ones(runs))
    else:
        units = drivers.population_numbers.get(COUNT, np.ones((1, runs)))[:1]
        age = drivers.initial_age[np.newaxis]
    empty = np.zeros((chain_length(part, layout), runs))
    return Cohorts(
        units=np.vstack([units, empty]), age=np.vstack([age, empty]), width=np.vstack([width, empty])
    )


def _step_inputs(part: Part, drivers: ComponentDrivers, step: int) -> StepInputs:
    row = slice(step, step + 1)
    numbers = {key: values[row] for key, values in drivers.population_numbers.items()}
    dt = drivers.dt[row]
    span = np.maximum(drivers.age_gain[row], dt * MIN_WEAR)
    allowance = None
    if LIMIT in numbers:
        accrued = numbers[LIMIT] * dt
        allowance = Allowance(accrued=accrued, units=accrued, carried=np.full(dt.shape, 0.5))
    added = numbers[ADDITIONS] * dt if ADDITIONS in numbers else None
    return StepInputs(
        exposure=drivers.usage[row] * dt / span,
        span=span,
        age_gain=drivers.age_gain[row],
        age_retained=drivers.age_retained[row],
        renewing_share=drivers.renewing_share[row] if part.renews else None,
        at_age=numbers.get(AT_AGE),
        allowance=allowance,
        foreseen_allowance=allowance,
        added=added,
        foreseen_added=added,
    )
