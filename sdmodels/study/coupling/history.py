"""What every component has in Monte Carlo mode: its random numbers, and the means to reduce their variance.

The random numbers come from a counter-based generator: each is a hash of the history, the component's name
and the number of the draw. A history therefore has common random numbers in every scenario.

Two sets of variables let `sdmodels.study.mode.estimator` find a mean from fewer histories:

- Importance sampling. A class whose failure rate is above zero but below MIN_SAMPLING_RATE is sampled at that
  rate; a single unit only until the step's first failure. With λ the true rate of a class and λ' its sampling
  rate, a history's likelihood ratio is

      L = exp(∫ Σ(λ' - λ) dt) · Π λ/λ'

  where the sum is over the classes and the product over the failures. The integral is ADDED_HAZARD, and the
  product is RATE_RATIO. MIN_SAMPLING_RATE is zero unless it is set, and L is then 1.
- Control variates. The failures of a class less its cumulative hazard, N(t) - Λ(t), are a martingale and so
  have mean zero. So have the first and second running sums of that difference, which tell early failures
  from late ones.

References
----------
Salmon, Moraes, Dror and Shaw, Parallel random numbers: as easy as 1, 2, 3, SC11, 2011 (counter-based
generators in general).
"""

import zlib
from collections.abc import Sequence

from sdmodels.model.syntax import Expression, Name, Number, call, operation
from sdmodels.study.coupling.writer import DT, ComponentWriter, if_then_else

HISTORY = "monte carlo: history"  # an input, with a value of its own for each seed and history

# Variables that each component has.
MIN_SAMPLING_RATE = "least rate"
ADDED_HAZARD = "added hazard"
RATE_RATIO = "odds"
HAZARD_RATE = "true rate"  # the failure intensity in this history, without importance sampling

CONTROLS_PER_CLASS = 3  # N(t) - Λ(t), and its two running sums

# A smaller hazard or share counts as impossible, and importance sampling does not make it more likely.
NEGLIGIBLE_HAZARD = 1e-200
_NEGLIGIBLE_SHARE = 1e-12


def control_name(failure_class: str, order: int) -> str:
    """The name, within its component, of a control variate. `order` counts the running sums."""
    return f"{failure_class} control {order}"


class HistoryWriter(ComponentWriter):
    """The base of the writers for Monte Carlo mode."""

    def _state(
        self, what: str, next_value: Expression, initial: Expression | float, units: str = "Dmnl"
    ) -> None:
        # Never a stock, since its round-off would blur the number of a draw.
        self._define(what, call("DELAY FIXED", next_value, DT, initial), units)

    def _running_sum(self, what: str, amount: Expression) -> Name:
        """Defines the sum of `amount` over all earlier steps."""
        self._state(what, self._name(what) + amount, 0)
        return self._name(what)

    def _uniform(self, draw: Expression | float) -> Expression:
        """The random number between 0 and 1 that this component has for the given draw in this history."""
        stream = call("#hash", Name(HISTORY), zlib.crc32(self._part.name.encode()))
        return call("#hash", stream, draw)

    # Variance reduction

    @property
    def _uses_importance_sampling(self) -> Expression:
        """Unless MIN_SAMPLING_RATE is an input, the compiler settles this, so plain histories pay nothing."""
        return operation(">", self._name(MIN_SAMPLING_RATE), 0)

    def _sampling_shares(self, hazard: Name) -> list[Name]:
        """For each class, the multiple of the step's hazard at which it is sampled. The sum can exceed 1."""
        min_hazard = self._define(MIN_SAMPLING_RATE, Number(0), self._rate_units) * DT
        can_fail = operation(">", hazard, NEGLIGIBLE_HAZARD)
        min_share = self._term(if_then_else(can_fail, min_hazard / hazard, 0))
        sampling_shares = []
        for share in self._shares:
            is_possible = operation(">", share, _NEGLIGIBLE_SHARE)
            raised_share = if_then_else(is_possible, call("MAX", share, min_share), share)
            sampling_shares.append(
                self._term(if_then_else(self._uses_importance_sampling, raised_share, share))
            )
        return sampling_shares

    def _write_control_variates(self, counts: Sequence[Expression], hazard: Name) -> None:
        """`hazard` is that of the whole step, summed over the parts that were in service in it."""
        self._define(HAZARD_RATE, hazard / DT, self._rate_units)
        for failure_class, share, count in zip(self._part.classes, self._shares, counts, strict=True):
            summand = count - share * hazard
            for order in range(CONTROLS_PER_CLASS):
                summand = self._running_sum(control_name(failure_class.name, order), summand)
