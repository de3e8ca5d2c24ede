"""Monte Carlo mode: writes one history of a population, in which units fail whole and independently.

The cohorts hold whole numbers of units. In each step:

- The renewals of a cohort are binomial, with n trials and the probability r·f of `recurrence`. They are then
  shared out among the classes that renew, by a binomial draw for each class.
- Minimal repairs form a Poisson process, so each class that does not renew has a Poisson count with the mean
  share·Σn·f. The failures of the units that entered service within the step are Poisson too.
- The limit grants whole replacements: as many so far as its integral, rounded to the nearest unit. A grant
  is lost if no unit is due when it comes.
- Additions accrue likewise, but from a random fraction, so that their mean at any time is expected mode's.

The work of a step therefore depends on the cohorts, and hardly on the number of units.

Each uniform number is a hash of the history, the component's name, the step and the cohort, so that all
scenarios have common random numbers. Importance sampling and the control variates are those of
`sdmodels.study.coupling.history`. The likelihood ratio takes the binomial renewals to be Poisson, which
they are in the limit of the rare failures for which it matters.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from sdmodels.model.syntax import Expression, Name, Number, call, operation
from sdmodels.study.coupling.history import ADDED_HAZARD, RATE_RATIO, HistoryWriter
from sdmodels.study.coupling.population.arithmetic import TINY, Allowance, Arithmetic, Values
from sdmodels.study.coupling.population.expected import PopulationWriter
from sdmodels.study.coupling.population.expressions import ExpressionArithmetic, each_row, rows_of
from sdmodels.study.coupling.population.recurrence import StepResult
from sdmodels.study.coupling.writer import DT, if_then_else, sum_of

# A unit that is complete just as a step ends, to within this, belongs to the next step.
_UNIT_TOLERANCE = 1e-7
# The allowance starts with half a unit, so that on average it neither leads nor lags the limit's integral.
_FIRST_FRACTION = 0.5
# A Poisson count is drawn as a binomial one with this many trials.
_POISSON_TRIALS = 2.0**70
# The draw that gives the additions their first fraction. The draws from 0 on are those of the steps.
_ADDITIONS_DRAW = -1


class _WholeUnitArithmetic(ExpressionArithmetic):
    """`draw_renewals` does the work of `renewals`. The other arguments are those of the base class."""

    def __init__(
        self, *, draw_renewals: Callable[[Values, Values, Expression], Values], **means: Any
    ) -> None:
        super().__init__(**means)
        self._draw_renewals = draw_renewals

    def whole(self, units: Values) -> Values:
        return each_row(lambda value: call("INTEGER", value + 0.5), units)

    def renewals(
        self, units: Values, unit_failures: Values, renewing_share: Values, first_failures: Values
    ) -> Values:
        return self.named("renewed", self._draw_renewals(units, unit_failures, first_failures[0]))

    def share_of_oldest_unit(self, units: Values) -> Values:
        return np.asarray(self.constant(1) / self.maximum(units, 1))

    def granted_by(self, allowance: Allowance, time: Values) -> Values:
        return each_row(_whole_part, allowance.carried + allowance.accrued * time)


def _whole_part(amount: Expression) -> Expression:
    return call("INTEGER", amount - _UNIT_TOLERANCE)


class PopulationHistoryWriter(HistoryWriter, PopulationWriter):
    """Writes one population in Monte Carlo mode."""

    def _arithmetic(self) -> Arithmetic:
        self._draws_in_step = count()
        self._raised_shares: list[Name] = []
        return _WholeUnitArithmetic(
            draw_renewals=self._draw_renewals,
            define=self._define,
            term=self._term,
            cumulative_hazard=self._cumulative_hazard,
            handover_flag=self._handover_flag,
        )

    def _read_states(self, names: Sequence[str]) -> Values:
        return rows_of([self._name(name) for name in names])

    # Whole units from a rate

    def _allowances(self, accrued: Name, foreseen: Name) -> tuple[Allowance, Allowance]:
        carried = self._name("allowance carried")

        def granted(amount: Name) -> Allowance:
            units = self._term(_whole_part(carried + amount))
            return Allowance(accrued=rows_of([amount]), units=rows_of([units]), carried=rows_of([carried]))

        allowance = granted(accrued)
        self._state("allowance carried", carried + accrued - allowance.units[0], _FIRST_FRACTION)
        return allowance, granted(foreseen)

    def _additions(self, added: Name, foreseen: Name) -> tuple[Values, Values]:
        carried = self._name("additions carried")
        units = self._term(_whole_part(carried + added))
        first_fraction = call("MAX", self._uniform(_ADDITIONS_DRAW), 2 * _UNIT_TOLERANCE)
        self._state("additions carried", carried + added - units, first_fraction)
        return rows_of([units]), rows_of([self._term(_whole_part(carried + foreseen))])

    # Failures

    def _binomial(self, trials: Expression | float, probability: Expression) -> Expression:
        uniform = call("#hash", self._name("step seed"), next(self._draws_in_step))
        return call("#binomial", uniform, trials, probability)

    def _poisson(self, mean: Expression) -> Expression:
        return self._binomial(_POISSON_TRIALS, mean / _POISSON_TRIALS)

    def _shares_to_sample(self, first_failures: Expression) -> list[Name]:
        """The multiple of Σn·f at which each class is sampled: its share, unless that is raised."""
        if not self._raised_shares:
            self._raised_shares = self._sampling_shares(self._term(first_failures))
        return self._raised_shares

    def _draw_renewals(self, units: Values, unit_failures: Values, first_failures: Expression) -> Values:
        shares = zip(self._shares_to_sample(first_failures), self._part.classes, strict=True)
        renewing_share = self._term(sum_of([share for share, kind in shares if kind.renews]))
        return each_row(self._binomial, units, unit_failures * rows_of([renewing_share]))

    def _class_rates(self, step: StepResult, constant_rate: Expression | None) -> list[Expression]:
        self._running_sum("steps taken", Number(1))
        self._define("step seed", self._uniform(self._name("steps taken")))
        first_failures = step.first_failures[0]
        later_failures = self._later_failures(step, constant_rate)
        first_counts = self._first_counts(step)
        self._write_likelihood_ratio(first_counts, first_failures)

        counts = [
            self._term(first_count + self._poisson(share * later_failures))
            for first_count, share in zip(first_counts, self._shares, strict=True)
        ]
        self._write_control_variates(counts, self._term(first_failures + later_failures))
        self._write_failure_rate(self._held(sum_of(counts) / DT))
        return [self._held(self._checked(class_count / DT)) for class_count in counts]

    def _later_failures(self, step: StepResult, constant_rate: Expression | None) -> Name:
        """The mean failures of the units that entered service within the step, given the renewals."""
        failures = step.later_failures[0]
        if constant_rate is None:
            return self._term(failures)
        # They are scaled so that the step's mean is exact.
        mean_renewals = (
            self._name("renewing share") * step.first_failures[0] if self._part.renews else Number(0)
        )
        mean = mean_renewals * step.failures_per_renewal[0] + step.entrant_failures[0]
        exact_mean = call("MAX", constant_rate * DT - step.first_failures[0], 0)
        return self._term(failures / call("MAX", mean, TINY) * exact_mean)

    def _first_counts(self, step: StepResult) -> list[Name]:
        """For each class, the failures of the units that began the step."""
        first_failures = step.first_failures[0]
        shares = self._shares_to_sample(first_failures)
        renewing_shares = [
            share for share, kind in zip(shares, self._part.classes, strict=True) if kind.renews
        ]
        renewals_left = step.renewals[0]
        counts = []
        for share, failure_class in zip(shares, self._part.classes, strict=True):
            if not failure_class.renews:
                counts.append(self._term(self._poisson(share * first_failures)))
                continue
            class_count = renewals_left
            if len(renewing_shares) > 1:
                probability = share / call("MAX", sum_of(renewing_shares), TINY)
                class_count = self._binomial(renewals_left, probability)
            counts.append(self._term(class_count))
            renewals_left = renewals_left - counts[-1]
            renewing_shares.pop(0)
        return counts

    def _write_likelihood_ratio(self, counts: Sequence[Name], first_failures: Expression) -> None:
        """Defines the two factors of L = exp(Σ(s' - s)·Σn·f) · Π (s/s')^count, for the raised shares s'."""
        raised_shares = self._shares_to_sample(first_failures)
        self._running_sum(ADDED_HAZARD, (sum_of(raised_shares) - sum_of(self._shares)) * first_failures)
        ratio: Expression = self._name(RATE_RATIO)
        for class_count, share, raised_share in zip(counts, self._shares, raised_shares, strict=True):
            is_raised = operation(">", raised_share, share)
            ratio = ratio * if_then_else(is_raised, share / raised_share, 1) ** class_count
        self._state(RATE_RATIO, ratio, 1)
