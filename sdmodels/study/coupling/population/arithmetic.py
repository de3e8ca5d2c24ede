"""The values on which a population's recurrence works, and the operations that it needs on them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A row for each cohort, or one row that all cohorts share. Its entries are numbers, with a column for each
# run, or else expressions of the model.
Values = NDArray[Any]

# The least divisor, so that an empty cohort or a width of zero gives no 0/0.
TINY = 1e-100


@dataclass(frozen=True, kw_only=True)
class Cohorts:
    """Age cohorts, the oldest first.

    In the leading `exact_rows`, the units of a cohort share one age. `width` has rows only for the others.
    """

    units: Values
    age: Values  # the mean
    width: Values  # of an even spread that has the variance of the units' ages

    @property
    def exact_rows(self) -> int:
        return len(self.units) - len(self.width)

    def age_moved_by(self, widths: Values) -> Values:
        """The mean age of each cohort, plus so many times its width."""
        exact = self.exact_rows
        if len(widths) == len(self.age):
            widths = widths[exact:]
        return np.concatenate([self.age[:exact], self.age[exact:] + self.width * widths])


@dataclass(frozen=True, kw_only=True)
class Allowance:
    """The planned replacements that the limit allows in one step."""

    accrued: Values  # limit·dt
    units: Values  # how many may be made
    # The fraction of a unit that has accrued as the step starts. The m-th whole unit is granted when the
    # share (m - carried)/accrued of the step has passed. A value of 1/2 also suits a steady flow.
    carried: Values


class Arithmetic(ABC):
    """Operations on `Values`, row by row unless they say otherwise. The defaults are expected mode's."""

    @abstractmethod
    def constant(self, number: float) -> Values:
        """One row that holds the number."""

    @abstractmethod
    def minimum(self, left: Values, right: Values | float) -> Values: ...

    @abstractmethod
    def maximum(self, left: Values, right: Values | float) -> Values: ...

    @abstractmethod
    def sqrt(self, values: Values) -> Values: ...

    @abstractmethod
    def exceeds(self, left: Values, right: Values) -> Values:
        """1 where left > right, and else 0."""

    @abstractmethod
    def where(self, weight: Values, if_true: Values, if_false: Values) -> Values:
        """Chooses by a value that is 0 for false, and above 0 for true."""

    @abstractmethod
    def cumulative_hazard(self, age: Values) -> Values:
        """H(age)."""

    @abstractmethod
    def total(self, name: str | None, values: Values) -> Values:
        """One row with the sum over the cohorts. A name is for the reader of an exported model."""

    @abstractmethod
    def least(self, values: Values) -> Values:
        """One row with the minimum over the cohorts."""

    @abstractmethod
    def sums_before(self, values: Values) -> Values:
        """For each cohort, the sum over the cohorts before it."""

    @abstractmethod
    def is_handover(self, periods: Sequence[int]) -> Values:
        """A row for each period: 1 if this step's number is a multiple of it, and else 0."""

    def named(self, name: str, values: Values) -> Values:
        """The same values. Expressions get a variable each, so that they are written only once."""
        return values

    def term(self, values: Values) -> Values:
        """As `named`, with numbers for names."""
        return values

    def between_0_and_1(self, values: Values) -> Values:
        return self.minimum(self.maximum(values, 0), 1)

    # Where Monte Carlo mode differs

    def whole(self, units: Values) -> Values:
        """Monte Carlo mode rounds to whole units."""
        return units

    def renewals(
        self, units: Values, unit_failures: Values, renewing_share: Values, first_failures: Values
    ) -> Values:
        """The units of each cohort that a failure renews: n·r·f. `first_failures` is Σn·f."""
        return self.named("renewed", units * unit_failures * renewing_share)

    def share_of_oldest_unit(self, units: Values) -> Values:
        """The share of each cohort that its oldest unit makes up. It is 0 for a continuous spread."""
        return self.constant(0)

    def granted_by(self, allowance: Allowance, time: Values) -> Values:
        """The replacements that the allowance has granted when this share of the step has passed."""
        return np.asarray(allowance.accrued * time)
