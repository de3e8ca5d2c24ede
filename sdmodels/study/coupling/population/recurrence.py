"""One time step of a population: ageing, failure, planned replacement and growth.

The failure model of each unit, and the symbols g, k, r and x, are those of `sdmodels.study.coupling.cohorts`.
A cohort has n units, whose ages are spread evenly over a width w around the mean a. Wear and restoration act
on all units alike, so the cohorts stay in order of age. With A the replacement age, a step has these parts:

1. A cohort's share d = (a + g - A)/w + 1/2, kept between 0 and 1, is due by the end of the step. The due
   units are replaced oldest first, as far as the allowance reaches that accrues while any unit is due.
2. The share s of a cohort that will be replaced leaves service when the share t of the step has passed: when
   it reaches A, or when the allowance reaches it, whichever is later. So the cohort's hazard is

       x' = x·(1 - s·(1 - t))

3. Each unit has f = (1 - exp(-r·x'))/r expected failures, and is renewed with the probability r·f.
4. The survivors are replaced as in 1. Taking the oldest share s leaves the mean age a - s·w/2, and the width
   w·(1 - s).
5. Failed, replaced and added units enter the youngest cohort as new ones. A new unit with the hazard x0 in
   the rest of the step has (exp(r·x0) - 1)/r expected failures in it.
6. The cohorts of new units hand over to each other at fixed periods. A merger keeps the number of units,
   their mean age and the variance of their ages.

This solves the age-structured balance equation of McKendrick and von Foerster along its characteristics, as
the escalator boxcar train does. The cohorts' widths and the timing within the step are our own.

The recurrence is stated once, on arrays with a row for each cohort. An `Arithmetic` decides what the entries
are: numbers, or the expressions of a model. A value that all cohorts share has a single row.

References
----------
Barlow and Proschan, Mathematical Theory of Reliability, Wiley, 1965 (age replacement).
de Roos, Numerical methods for structured population models: the escalator boxcar train, Numerical Methods for
Partial Differential Equations 4, 1988.
"""

from dataclasses import dataclass, replace

import numpy as np

from sdmodels.study.coupling.cohorts import MAX_REPEAT_EXPONENT, MAX_STEP_HAZARD, Chain
from sdmodels.study.coupling.population.arithmetic import TINY, Allowance, Arithmetic, Cohorts, Values
from sdmodels.study.coupling.population.handover import handed_over, merged

# Ages that differ by less than this share of a step's ageing are equal, in spite of round-off.
_AGE_TOLERANCE = 1e-6
# A share of a cohort above this is all of it.
_WHOLE_COHORT = 1 - 1e-12
# Replacements are worked out before the step's failures and after them. These words start their names.
_FORESEEN = "foreseen"
_ACTUAL = "planned"


@dataclass(frozen=True, kw_only=True)
class StepInputs:
    """What drives one step. An input that the component does not have is None.

    The model may compute the limit and the additions from this step's failures, which must then not depend on
    them in turn. So the failures rest on foreseen values, which in such a model are those of the step before.
    """

    exposure: Values  # usage·dt/span, which turns an increment of H into a hazard
    span: Values  # g, but never zero
    age_gain: Values  # g
    age_retained: Values  # k
    renewing_share: Values | None  # r
    at_age: Values | None  # A
    allowance: Allowance | None
    foreseen_allowance: Allowance | None
    added: Values | None  # the units that are added in this step
    foreseen_added: Values | None

    @property
    def has_replacement(self) -> bool:
        return self.at_age is not None or self.allowance is not None


@dataclass(frozen=True, kw_only=True)
class StepResult:
    """The cohorts after a step, and the sums over them of what happened within it."""

    cohorts: Cohorts
    first_failures: Values  # Σn·f: the expected failures of the units that began the step
    renewals: Values
    failures_per_renewal: Values  # expected of the new unit, in the rest of the step
    entrant_failures: Values  # expected of the units that are added, or fitted by plan
    replaced: Values
    backlog: Values  # the units that are due by the end of the step, and are not replaced

    @property
    def later_failures(self) -> Values:
        """The expected failures of the units that entered service within the step."""
        return np.asarray(self.renewals * self.failures_per_renewal + self.entrant_failures)


@dataclass(frozen=True, kw_only=True)
class _Replacements:
    """The planned replacements in each cohort."""

    due: Values
    replaced: Values
    share: Values  # s
    total: Values  # of `replaced`


def advance(math: Arithmetic, cohorts: Cohorts, inputs: StepInputs, chain: Chain | None) -> StepResult:
    """One step of the recurrence. `chain` is None if there are no cohorts for new units."""
    return _PopulationStep(math, cohorts, inputs, chain).result()


def due_at_start(math: Arithmetic, cohorts: Cohorts, at_age: Values, span: Values) -> Values:
    """The units whose age has reached A as the run starts."""
    share = _share_older_than(math, cohorts, at_age - span * _AGE_TOLERANCE)
    return math.total("due at the start", math.whole(cohorts.units * share))


def _share_older_than(math: Arithmetic, cohorts: Cohorts, age: Values) -> Values:
    """The share of each cohort that is older than `age`."""
    exact = cohorts.exact_rows
    spread_share = (cohorts.age[exact:] - age) / math.maximum(cohorts.width, TINY) + 0.5
    return np.concatenate([math.exceeds(cohorts.age[:exact], age), math.between_0_and_1(spread_share)])


def _series(y: Values) -> Values:
    """(exp(y) - 1)/y, by three terms."""
    return (y * (1 / 6) + 0.5) * y + 1


class _PopulationStep:
    """The parts of one step, which the comments number as this module's docstring does."""

    def __init__(self, math: Arithmetic, cohorts: Cohorts, inputs: StepInputs, chain: Chain | None) -> None:
        self._math = math
        self._cohorts = cohorts
        self._inputs = inputs
        self._chain = chain
        self._zero = math.constant(0)

    def result(self) -> StepResult:
        math = self._math
        cohorts = self._cohorts
        inputs = self._inputs
        increment = math.cumulative_hazard(cohorts.age + inputs.span) - math.cumulative_hazard(cohorts.age)
        hazard = math.minimum(inputs.exposure * increment, MAX_STEP_HAZARD)
        failures_per_new_unit = self._failures_of_new_unit(math.constant(0.5))
        entrant_failures = self._zero
        if inputs.foreseen_added is not None:
            entrant_failures = inputs.foreseen_added * failures_per_new_unit

        # Parts 1 and 2.
        if inputs.has_replacement:
            due_share = self._due_share()
            foreseen = self._replacements(_FORESEEN, cohorts.units, due_share, inputs.foreseen_allowance)
            time_due = math.named("time due", self._time_due(foreseen.share))
            time_left = self._time_left(_FORESEEN, time_due, foreseen, inputs.foreseen_allowance)
            hazard = hazard * (1 - foreseen.share * time_left)
            mean_time_left = self._mean(time_left, foreseen.replaced, foreseen.total)
            entrant_failures = entrant_failures + foreseen.total * self._failures_of_new_unit(mean_time_left)

        # Part 3.
        unit_failures = self._unit_failures(math.named("hazard", hazard))
        first_failures = math.total("first failures", cohorts.units * unit_failures)
        survivors = cohorts
        renewals = self._zero
        if inputs.renewing_share is not None:
            renewed = math.renewals(cohorts.units, unit_failures, inputs.renewing_share, first_failures)
            survivors = replace(cohorts, units=math.named("survivors", cohorts.units - renewed))
            renewals = math.total("renewals", renewed)

        # Parts 4 and 5. Failures and additions are spread evenly over the step.
        entrants = renewals if inputs.added is None else math.term(renewals + inputs.added)
        new_units = Cohorts(units=entrants, age=inputs.age_gain / 2, width=inputs.age_gain)
        replaced = self._zero
        backlog = self._zero
        if inputs.has_replacement:
            actual = self._replacements(_ACTUAL, survivors.units, due_share, inputs.allowance)
            time_left = self._time_left(_ACTUAL, time_due, actual, inputs.allowance)
            replaced = actual.total
            if inputs.allowance is None:
                survivors, fitted = self._replace_without_limit(survivors, actual, time_left)
            else:
                survivors = self._without_replaced(survivors, actual)
                fitted = self._fitted(actual.replaced, replaced, time_left)
                backlog = math.maximum(math.total("due", actual.due) - replaced, 0)
            new_units = merged(math, new_units, fitted)

        # Part 6.
        aged = replace(survivors, age=survivors.age + inputs.age_gain)
        if self._chain is not None:
            aged = handed_over(math, aged, new_units, self._chain)
        return StepResult(
            cohorts=replace(aged, age=aged.age * inputs.age_retained, width=aged.width * inputs.age_retained),
            first_failures=first_failures,
            renewals=renewals,
            failures_per_renewal=failures_per_new_unit,
            entrant_failures=math.term(entrant_failures),
            replaced=replaced,
            backlog=backlog,
        )

    # Failures

    def _unit_failures(self, hazard: Values) -> Values:
        """f = (1 - exp(-r·x))/r, as x·S/(r·x·S + 1) with S = (exp(r·x) - 1)/(r·x). So r·f stays below 1."""
        renewing_share = self._inputs.renewing_share
        if renewing_share is None:
            return hazard
        growth = self._math.term(hazard * _series(renewing_share * hazard))
        return self._math.named("failures per unit", growth / (renewing_share * growth + 1))

    def _failures_of_new_unit(self, time_left: Values) -> Values:
        """(exp(r·x0) - 1)/r, for a unit that enters service with this share of the step to go."""
        math = self._math
        inputs = self._inputs
        hazard = math.term(inputs.exposure * math.cumulative_hazard(time_left * inputs.span))
        if inputs.renewing_share is None:
            return hazard
        exponent = math.term(math.minimum(inputs.renewing_share * hazard, MAX_REPEAT_EXPONENT))
        return math.term(hazard * _series(exponent))

    # Planned replacement

    def _due_share(self) -> Values | None:
        """d. It is None if there is no replacement age, so that every unit is due.

        A unit that reaches A just as the step ends belongs to the next step.
        """
        inputs = self._inputs
        if inputs.at_age is None:
            return None
        least_due_age = self._math.named("least due age", inputs.at_age - inputs.span * (1 - _AGE_TOLERANCE))
        return self._math.named("due share", _share_older_than(self._math, self._cohorts, least_due_age))

    def _replacements(
        self, kind: str, units: Values, due_share: Values | None, allowance: Allowance | None
    ) -> _Replacements:
        """Replaces the due units, oldest first."""
        math = self._math
        due = units
        if due_share is not None:
            due = math.named(f"{kind} due", math.whole(units * due_share))
        replaced = due
        if allowance is not None:
            due_before = math.sums_before(due)
            usable = allowance.units
            if due_share is not None and kind == _ACTUAL:  # the difference hardly matters to the failures
                usable = self._usable_allowance(allowance, units, due, due_before)
            allowance_left = math.maximum(usable - due_before, 0)
            replaced = math.named(f"{kind} replaced", math.minimum(due, allowance_left))
        share = math.named(f"{kind} share", replaced / math.maximum(units, TINY))
        total = math.total(f"{kind} replacements", replaced)
        return _Replacements(due=due, replaced=replaced, share=share, total=total)

    def _usable_allowance(
        self, allowance: Allowance, units: Values, due: Values, due_before: Values
    ) -> Values:
        """The allowance less what is granted while no unit is due, which is lost.

        At most the units ahead of a cohort are replaced before it starts to come due. After that, at most the
        rest of the allowance is used.
        """
        math = self._math
        start = self._time_due(math.share_of_oldest_unit(units))
        bounds = due_before + (allowance.units - math.granted_by(allowance, start))
        return math.term(math.minimum(math.least(math.where(due, bounds, allowance.units)), allowance.units))

    def _time_due(self, share: Values) -> Values:
        """The share of the step that passes before the oldest `share` of each cohort is, on average, due."""
        inputs = self._inputs
        if inputs.at_age is None:
            return self._zero
        age = self._cohorts.age_moved_by((1 - share) / 2)
        return self._math.between_0_and_1((inputs.at_age - age) / inputs.span)

    def _time_left(
        self, kind: str, time_due: Values, replacements: _Replacements, allowance: Allowance | None
    ) -> Values:
        """1 - t. The allowance accrues evenly, so on average a unit waits for half of the replacements."""
        if allowance is None:
            return 1 - time_due
        math = self._math
        wait = ((replacements.total + 1) / 2 - allowance.carried) / math.maximum(allowance.accrued, TINY)
        time_allowed = math.named(f"{kind} wait", math.between_0_and_1(wait))
        return 1 - math.maximum(time_due, time_allowed)

    def _mean(self, values: Values, weights: Values, total_weight: Values) -> Values:
        math = self._math
        if len(values) == 1:
            return math.term(values)
        return math.term(math.total(None, weights * values) / math.maximum(total_weight, TINY))

    def _without_replaced(self, survivors: Cohorts, replacements: _Replacements) -> Cohorts:
        """Takes the oldest share s out of each cohort."""
        share = replacements.share
        return Cohorts(
            units=survivors.units - replacements.replaced,
            age=survivors.age_moved_by(share * -0.5),
            width=survivors.width * (1 - share[survivors.exact_rows :]),
        )

    def _fitted(self, replaced: Values, total: Values, time_left: Values) -> Cohorts:
        """The new units that planned replacement brings, as one cohort at the end of the step."""
        mean_time_left = self._mean(time_left, replaced, total)
        width = self._math.term(self._widest_spread(mean_time_left))
        return Cohorts(units=total, age=mean_time_left * self._inputs.age_gain, width=width)

    def _widest_spread(self, time_left: Values) -> Values:
        """The width of the widest even spread of replacements that fits into the step, around a mean time."""
        return np.asarray(self._math.minimum(time_left, 1 - time_left) * 2 * self._inputs.age_gain)

    def _replace_without_limit(
        self, survivors: Cohorts, replacements: _Replacements, time_left: Values
    ) -> tuple[Cohorts, Cohorts]:
        """What stays in each cohort before it ages, and the new units that go to the youngest cohort.

        Without a limit, the order of the cohorts does not matter. A cohort of the start that is replaced all
        at once then takes the new units itself, so that later waves stay sharp.
        """
        math = self._math
        exact = survivors.exact_rows
        initial = len(survivors.units) - len(self._chain or ()) - 1
        stays = math.term(math.exceeds(replacements.share[:initial], math.constant(_WHOLE_COHORT)))

        cohorts = self._without_replaced(survivors, replacements)
        cohorts.units[:initial] = math.where(stays, survivors.units[:initial], cohorts.units[:initial])
        new_age = (time_left[:initial] - 1) * self._inputs.age_gain  # the step's whole gain is added later
        cohorts.age[:initial] = math.where(stays, new_age, cohorts.age[:initial])
        bands = initial - exact
        new_width = math.minimum(survivors.width[:bands], self._widest_spread(time_left[exact:initial]))
        cohorts.width[:bands] = math.where(stays[exact:], new_width, cohorts.width[:bands])

        # Units that share one age come due together, so only bands and the chain pass any on.
        leaving = replacements.replaced[exact:].copy()
        leaving[:bands] = math.term(leaving[:bands] * (1 - stays[exact:]))
        return cohorts, self._fitted(leaving, math.total(None, leaving), time_left[exact:])
