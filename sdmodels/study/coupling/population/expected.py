"""Expected mode: writes a population's age distribution as model equations, with fractions of units."""

from collections.abc import Collection, Sequence

import numpy as np

from sdmodels.lifetimes.laws import LAWS
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import Call, Expression, Name, Number, call, canonical, operation
from sdmodels.study.components.part import (
    ADDITIONS,
    AT_AGE,
    BACKLOG,
    COUNT,
    CUMULATIVE_REPLACEMENTS,
    LIMIT,
    NO_LIMIT,
    REPLACEMENT_RATE,
    UNITS,
    Part,
)
from sdmodels.study.coupling.population.arithmetic import TINY, Allowance, Arithmetic, Cohorts, Values
from sdmodels.study.coupling.population.bands import register_cohorts
from sdmodels.study.coupling.population.expressions import ExpressionArithmetic, rows_of
from sdmodels.study.coupling.population.feedback import reads_at_once
from sdmodels.study.coupling.population.layout import CohortLayout, chain_length
from sdmodels.study.coupling.population.recurrence import StepInputs, StepResult, advance, due_at_start
from sdmodels.study.coupling.population.totals import sum_over_units, table_of
from sdmodels.study.coupling.writer import (
    DT,
    ComponentWriter,
    FailureExpressions,
    require,
    require_in_domain,
)

# A count that the model computes may miss a whole number by this much.
_COUNT_TOLERANCE = 1e-6


def total_name(number: int) -> str:
    """The name, within its component, of the variable that holds one of its totals. They count from 0."""
    return f"total {number + 1}"


def cohort_keys(flat: Flat, part: Part) -> list[tuple[str, str, str]]:
    """The keys of the units, the mean age and the width of each of a population's cohorts in a model."""
    keys: list[tuple[str, str, str]] = []
    while True:
        cohort = canonical(part.variable(f"cohort {len(keys)}"))
        if f"{cohort} units" not in flat.variables:
            return keys
        keys.append((f"{cohort} units", f"{cohort} age", f"{cohort} width"))


class PopulationWriter(ComponentWriter):
    """Writes one population in expected mode. Monte Carlo mode overrides the methods at the end.

    `driven_rates` are the keys of the model variables that receive failures or replacements from any part.
    """

    def __init__(self, flat: Flat, part: Part, layout: CohortLayout, driven_rates: Collection[str]) -> None:
        super().__init__(flat, part)
        self._flat = flat
        self._layout = layout
        self._driven_rates = driven_rates
        self._math = self._arithmetic()

    def _write_failures(self, usage: Name) -> FailureExpressions:
        math = self._math
        initial = self._initial_cohorts()
        cohorts = self._cohorts_now(initial)
        inputs = self._step_inputs(usage, cohorts)
        chain = self._layout.chain if self._part.gets_new_units else None
        step = advance(math, cohorts, inputs, chain)
        self._write_cohorts(initial, step.cohorts)

        units = self._result(UNITS, math.total(None, cohorts.units)[0], "Dmnl", "The units in service.")
        self._write_totals(cohorts)
        if self._part.is_replaced:
            self._write_replacements(step, inputs, initial)

        constant_rate = None
        if LAWS[self._part.law].has_constant_hazard:
            # A constant hazard rate gives the failure rate exactly, whatever the ages are.
            mean_units = units if inputs.foreseen_added is None else units + inputs.foreseen_added[0] / 2
            constant_rate = usage * self._life["rate"] * mean_units
        mean_age = math.total(None, cohorts.units * cohorts.age)[0] / call("MAX", units, TINY)
        return FailureExpressions(class_rates=self._class_rates(step, constant_rate), mean_age=mean_age)

    # The cohorts

    def _initial_cohorts(self) -> Cohorts:
        """The units of the start, and then an empty chain."""
        register = self._part.register
        width = rows_of([])
        if register:
            listed = register_cohorts(register, self._layout.bands)
            units = rows_of(listed.units.tolist())
            age = rows_of(listed.ages.tolist())
            width = rows_of(listed.widths.tolist())
        else:
            units = rows_of([self._checked_count()])
            age = rows_of([self._numbers["initial_age"]])
        empty = rows_of([0] * chain_length(self._part, self._layout))
        return Cohorts(
            units=np.concatenate([units, empty]),
            age=np.concatenate([age, empty]),
            width=np.concatenate([width, empty]),
        )

    def _checked_count(self) -> Expression:
        if COUNT not in self._numbers:
            return Number(1)
        count = self._term(call("INITIAL", self._numbers[COUNT]))
        whole_count = self._define("whole count", call("INTEGER", count + 0.5))
        subject = self._part.numbers[COUNT].subject
        is_whole = operation("<=", call("ABS", count - whole_count), _COUNT_TOLERANCE)
        self._rate_conditions[f"{subject} must be a whole number"] = is_whole
        return whole_count

    def _cohorts_now(self, initial: Cohorts) -> Cohorts:
        rows = range(len(initial.units))
        return Cohorts(
            units=self._read_states([f"cohort {row} units" for row in rows]),
            age=self._read_states([f"cohort {row} age" for row in rows]),
            width=rows_of([self._name(f"cohort {row} width") for row in rows[initial.exact_rows :]]),
        )

    def _write_cohorts(self, initial: Cohorts, following: Cohorts) -> None:
        time_units = self._time_units
        for row in range(len(initial.units)):
            self._state(f"cohort {row} units", following.units[row], initial.units[row])
            self._state(f"cohort {row} age", following.age[row], initial.age[row], time_units)
            width_row = row - initial.exact_rows
            if width_row < 0:
                self._define(f"cohort {row} width", DT * 0, time_units)
            else:
                width = following.width[width_row]
                self._state(f"cohort {row} width", width, initial.width[width_row], time_units)

    # What drives a step

    def _step_inputs(self, usage: Name, cohorts: Cohorts) -> StepInputs:
        part = self._part
        age_gain, age_retained = self._ageing()
        span = self._age_span(age_gain, Number(0) if part.gets_new_units else cohorts.age[-1])

        renewing_share = rows_of([self._renewing_share()]) if part.renews else None
        at_age = rows_of([self._numbers[AT_AGE]]) if AT_AGE in self._numbers else None

        allowance = None
        foreseen_allowance = None
        if LIMIT in self._numbers:
            allowance, foreseen_allowance = self._allowances(*self._amounts_in_step(LIMIT, "allowance"))
        added = None
        foreseen_added = None
        if ADDITIONS in self._numbers:
            added, foreseen_added = self._additions(*self._amounts_in_step(ADDITIONS, "added"))

        return StepInputs(
            exposure=rows_of([self._define("exposure", usage * DT / span)]),
            span=rows_of([span]),
            age_gain=rows_of([age_gain]),
            age_retained=rows_of([age_retained]),
            renewing_share=renewing_share,
            at_age=at_age,
            allowance=allowance,
            foreseen_allowance=foreseen_allowance,
            added=added,
            foreseen_added=foreseen_added,
        )

    def _amounts_in_step(self, key: str, name: str) -> tuple[Name, Name]:
        """The limit or the additions times dt, and the value of that on which the failures may rest."""
        parameter = self._part.numbers[key]
        rate = require_in_domain(call("MIN", call("MAX", self._numbers[key], 0), NO_LIMIT), parameter)
        amount = self._define(name, rate * DT)
        if not reads_at_once(self._flat, parameter.variable_key, self._driven_rates):
            return amount, amount
        self._state(f"last {name}", amount, 0)
        return amount, self._read_states([f"last {name}"])[0]

    # What the model receives

    def _write_totals(self, cohorts: Cohorts) -> None:
        for number, total in enumerate(self._part.totals):
            lookup = self._flat.variables[total.lookup]
            calls = [
                Call(lookup.equation.name, (age,), subscripts=lookup.elements, quoted=True)
                for age in cohorts.age
            ]
            value = sum_over_units(self._math, cohorts, table_of(lookup), rows_of(calls))
            self._math.named(total_name(number), value)

    def _write_replacements(self, step: StepResult, inputs: StepInputs, initial: Cohorts) -> None:
        replaced = self._once_per_step(step.replaced[0], inputs.age_gain[0])
        rate = self._result(
            REPLACEMENT_RATE,
            self._held(replaced / DT),
            self._rate_units,
            "Planned replacements per unit time.",
        )
        self._result(CUMULATIVE_REPLACEMENTS, call("INTEG", rate, 0), "Dmnl", "Planned replacements.")
        if inputs.at_age is not None:
            overdue = due_at_start(self._math, initial, inputs.at_age, rows_of([DT]))
            self._state("waiting", step.backlog[0], overdue[0])
            backlog = self._read_states(["waiting"])[0]
            self._result(BACKLOG, backlog, "Dmnl", "The units that are due, and wait to be replaced.")

    def _once_per_step(self, replaced: Expression, age_gain: Expression) -> Expression:
        """A step replaces a unit at most once. Without a limit, that must be all that the policy asks."""
        at_age = self._numbers.get(AT_AGE, Number(0))
        is_possible = operation(":AND:", operation(">=", at_age, age_gain), operation(">", at_age, 0))
        if LIMIT in self._numbers:
            is_possible = operation(":OR:", is_possible, operation("<", self._numbers[LIMIT], NO_LIMIT))
        message = (
            f'"{self._part.name}.{AT_AGE}" is less than the age gained in one step, and there is no limit. '
            "Raise it, or shorten TIME STEP. To switch planned replacement off, give a very high age"
        )
        return require(replaced, is_possible, message)

    # Where Monte Carlo mode differs

    def _arithmetic(self) -> Arithmetic:
        return ExpressionArithmetic(
            define=self._define,
            term=self._term,
            cumulative_hazard=self._cumulative_hazard,
            handover_flag=self._handover_flag,
        )

    def _read_states(self, names: Sequence[str]) -> Values:
        """A stock that should be zero may be -1e-17."""
        return rows_of([self._define(f"{name} now", call("MAX", self._name(name), 0)) for name in names])

    def _allowances(self, accrued: Name, foreseen: Name) -> tuple[Allowance, Allowance]:
        """The step's allowance, and the foreseen one."""

        def steady(amount: Name) -> Allowance:
            return Allowance(accrued=rows_of([amount]), units=rows_of([amount]), carried=rows_of([0.5]))

        return steady(accrued), steady(foreseen)

    def _additions(self, added: Name, foreseen: Name) -> tuple[Values, Values]:
        """The units that are added in the step, and the foreseen ones."""
        return rows_of([added]), rows_of([foreseen])

    def _class_rates(self, step: StepResult, constant_rate: Expression | None) -> list[Expression]:
        """Each class's failures per unit time. `constant_rate` is their exact mean sum, if that is known."""
        rate = constant_rate or (step.first_failures + step.later_failures)[0] / DT
        total_rate = self._write_failure_rate(self._held(rate))
        return [self._held(share * total_rate) for share in self._shares]
