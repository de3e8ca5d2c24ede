"""Expected mode: writes the equations for a component's expected failures and mean age.

Under minimal repair the age is not random. Failures then form a non-homogeneous Poisson process, and the
expected failures of a step equal its hazard x. With renewal, the equations are the renewal recurrence over
age cohorts. `cohorts` gives that recurrence, its symbols and its sources, and the two files must agree.
"""

from dataclasses import dataclass

from sdmodels.lifetimes.laws import LAWS
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import Expression, Name, Number, call
from sdmodels.study.components.part import Part
from sdmodels.study.coupling.cohorts import (
    MAX_REPEAT_EXPONENT,
    MAX_STEP_HAZARD,
    MIN_PROBABILITY,
    NEVER,
    Chain,
)
from sdmodels.study.coupling.writer import DT, ComponentWriter, FailureExpressions, if_then_else, sum_of


@dataclass(frozen=True)
class _Cohort:
    probability: Expression
    age: Expression


class ExpectedModeWriter(ComponentWriter):
    """Writes one component in expected mode. `chain` matters only if some of its failures renew it."""

    def __init__(self, flat: Flat, part: Part, chain: Chain) -> None:
        super().__init__(flat, part)
        self._chain = chain

    def _write_failures(self, usage: Name) -> FailureExpressions:
        rate: Expression
        age: Expression
        if self._part.has_model_age:
            rate = self._hazard_at_model_age(usage) / DT
            age = self._numbers["age"]
        elif self._part.renews:
            rate, age = self._with_renewal(usage)
        else:
            rate, age = self._with_minimal_repair(usage)
        if LAWS[self._part.law].has_constant_hazard:
            # A constant hazard rate gives the failure rate exactly, whatever the ages are.
            rate = usage * self._life["rate"]
        total_rate = self._write_failure_rate(rate)
        return FailureExpressions(class_rates=[share * total_rate for share in self._shares], mean_age=age)

    def _with_minimal_repair(self, usage: Name) -> tuple[Expression, Expression]:
        """The failure rate x/dt, and the virtual age."""
        age_gain, age_retained = self._ageing()
        age = self._name("age")
        self._state("age", (age + age_gain) * age_retained, self._numbers["initial_age"], self._time_units)
        span = self._age_span(age_gain, age)
        return usage * self._hazard_increment(age, span) / span, age

    def _with_renewal(self, usage: Name) -> tuple[Expression, Expression]:
        """The failure rate exp(r·x0)·Σf/dt, and the mean age Σp·a."""
        age_gain, age_retained = self._ageing()
        span = self._age_span(age_gain, Number(0))
        exposure = self._define("exposure", usage * DT / span)
        renewing_share = self._renewing_share()

        cohorts = [self._cohort(number) for number in range(len(self._chain) + 2)]
        cohort_failures = []
        survivors = []
        for number, cohort in enumerate(cohorts):
            hazard = exposure * self._hazard_increment(cohort.age, span)
            failures, surviving = self._cohort_failures(number, hazard, renewing_share)
            cohort_failures.append(failures)
            survivors.append(_Cohort(probability=surviving, age=(cohort.age + age_gain) * age_retained))
        first_failures = self._define("failures before renewal", sum_of(cohort_failures))

        # Failed parts are replaced by new ones. They fail in mid-step on average, so the new ones gain g/2.
        new_parts = _Cohort(probability=renewing_share * first_failures, age=age_gain / 2 * age_retained)
        self._write_cohort(0, survivors[0], initial_probability=1, initial_age=self._numbers["initial_age"])
        self._write_chain(new_parts, survivors[1:])

        # A part that is fitted in mid-step can fail again before the step ends.
        repeat_exponent = renewing_share * exposure * self._cumulative_hazard(span / 2)
        y = self._define("repeat exponent", call("MIN", repeat_exponent, MAX_REPEAT_EXPONENT))
        repeat_factor = ((y * (1 / 6) + 0.5) * y + 1) * y + 1
        mean_age = sum_of([cohort.probability * cohort.age for cohort in cohorts])
        return first_failures * repeat_factor / DT, mean_age

    def _cohort(self, number: int) -> _Cohort:
        """The cohort at the start of the step."""
        return _Cohort(
            probability=self._name(f"cohort {number} chance"), age=self._name(f"cohort {number} age")
        )

    def _write_cohort(
        self,
        number: int,
        next_cohort: _Cohort,
        initial_probability: float = 0,
        initial_age: Expression | float = 0,
    ) -> None:
        self._state(f"cohort {number} chance", next_cohort.probability, initial_probability)
        self._state(f"cohort {number} age", next_cohort.age, initial_age, self._time_units)

    def _cohort_failures(
        self, number: int, hazard: Expression, renewing_share: Name
    ) -> tuple[Name, Expression]:
        """Defines f = p·(1 - exp(-r·x)) / r, by the same series s as in `cohorts`. Also returns p - r·f.

        That is p·exp(-r·x) = p / (r·x·s + 1).
        """
        probability = self._cohort(number).probability
        hazard = self._define(f"cohort {number} hazard", call("MIN", hazard, MAX_STEP_HAZARD))
        # s = (exp(r·x) - 1) / (r·x). All cohorts share its coefficients.
        series = (renewing_share * renewing_share / 6 * hazard + renewing_share / 2) * hazard + 1
        failures_per_survivor = hazard * series
        surviving = probability / (renewing_share * failures_per_survivor + 1)
        return self._define(f"failures of cohort {number}", surviving * failures_per_survivor), surviving

    def _write_chain(self, new_parts: _Cohort, survivors: list[_Cohort]) -> None:
        """Defines cohort 1 and those after it. `survivors` holds each of them before any handover."""
        is_due = {period: self._handover_flag(period) for period in self._chain}
        arrivals = [new_parts, *survivors[:-1]]
        arrival_periods = (1, *self._chain)
        departure_periods = (*self._chain, NEVER)
        links = zip(arrivals, survivors, arrival_periods, departure_periods, strict=True)
        for number, (arriving, staying, arrival_period, departure_period) in enumerate(links, start=1):
            if arrival_period == departure_period:
                # The old content leaves just as the new arrives, so nothing is merged.
                probability = if_then_else(is_due[arrival_period], arriving.probability, staying.probability)
                age = if_then_else(is_due[arrival_period], arriving.age, staying.age)
            else:
                inflow = arriving.probability
                if arrival_period > 1:
                    inflow = inflow * is_due[arrival_period]
                remaining = staying.probability
                if departure_period != NEVER:
                    remaining = if_then_else(is_due[departure_period], 0, remaining)
                probability = self._define(f"cohort {number} next chance", inflow + remaining)
                # The merged age is the mean of the two ages, weighted by their probabilities.
                divisor = call("MAX", probability, MIN_PROBABILITY)
                age = staying.age + (arriving.age - staying.age) * inflow / divisor
            self._write_cohort(number, _Cohort(probability=probability, age=age))
