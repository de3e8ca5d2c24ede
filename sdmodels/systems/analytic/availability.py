"""Availability, and the frequency and duration of system outages, without simulation.

The Shannon decomposition gives the unavailability U(t), the failure frequency w(t) and the repair frequency
v(t). From these follow:

    expected repairs up to t   = ∫ v
    expected failures up to t  = ∫ v + U(t) - U(0)
    mean outage duration       = U / w, in the steady state

References
----------
Billinton and Allan, Reliability Evaluation of Engineering Systems, 2nd edition, Plenum, 1992: frequency and
duration techniques.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import adaptive_integrals
from sdmodels.systems.analytic.breakpoints import breakpoints_of
from sdmodels.systems.analytic.decomposition import Blocks
from sdmodels.systems.analytic.processes import (
    GroupProcess,
    NonRepairableBlock,
    PatternProbabilities,
    RepairableBlock,
)
from sdmodels.systems.analytic.shannon import BDDEvaluator, IndependentGroup
from sdmodels.systems.estimate import Estimate, Estimates, Method
from sdmodels.systems.model import SystemModel
from sdmodels.systems.structure.bdd import BDD

# An integral whose relative error may exceed this is called numerical, not exact.
EXACT_TOLERANCE = 1e-8
QUADRATURE_TOLERANCE = EXACT_TOLERANCE / 10
# The renewal equation is solved to about 1e-5, so the integrals of its solution need be no better than this.
_RENEWAL_QUADRATURE_TOLERANCE = 1e-6


class _SystemCurves(NamedTuple):
    availability: FloatArray
    unavailability: FloatArray
    failure_frequency: FloatArray
    repair_frequency: FloatArray


class _SystemTotals(NamedTuple):
    """Expected values from time zero to each of the times asked for."""

    repairs: FloatArray
    downtime: FloatArray
    method: Method


class AvailabilitySolver:
    """Solves a system all of whose groups have an analytic process.

    `times` are the rising times up to which failures and repairs are counted.
    """

    def __init__(
        self, bdd: BDD, processes: Mapping[Blocks, GroupProcess], model: SystemModel, times: FloatArray
    ) -> None:
        self.groups = [
            IndependentGroup(blocks=blocks, patterns=process.patterns)
            for blocks, process in processes.items()
        ]
        self.processes = list(processes.values())
        self._model = model
        self._times = times
        self._evaluator = BDDEvaluator(bdd, self.groups)
        self._renewal_blocks = {
            process
            for process in self.processes
            if isinstance(process, RepairableBlock) and not process.has_constant_rates
        }
        self.method: Method = "numerical" if self._renewal_blocks else "exact"
        self._quadrature_error = 0.0

    @property
    def relative_error(self) -> float:
        """An estimate of the worst relative error in the results over time that have been computed."""
        return max([self._quadrature_error, *(block.renewal.error for block in self._renewal_blocks)])

    def _solve_groups(self, times: FloatArray | None) -> list[PatternProbabilities]:
        """Each group at these times, or in the steady state for None. Equal blocks are solved once."""
        distinct = set(self.processes)
        if times is None:
            solved = {process: process.steady_state() for process in distinct}
        else:
            solved = {process: process.at(times) for process in distinct}
        return [solved[process] for process in self.processes]

    def pattern_probabilities(self, times: FloatArray | None) -> list[FloatArray]:
        """The probabilities of each group's patterns at these times, or in the steady state for None."""
        return [group.probabilities for group in self._solve_groups(times)]

    def _curves(self, times: FloatArray | None) -> _SystemCurves:
        with np.errstate(invalid="ignore"):  # a density may be infinite at time zero
            probabilities, flows = zip(*self._solve_groups(times), strict=True)
            rows = self._evaluator.evaluate(probabilities, flows)
        # Repairs lower the unavailability, so their frequency is minus their row.
        signed = rows.T * [1, 1, 1, -1]
        # Clipping removes round-off, and adding zero turns -0.0 into 0.0.
        clipped = np.clip(signed, 0, [1, 1, np.inf, np.inf]).T + 0.0
        return _SystemCurves(*clipped)

    def over_time(self, times: FloatArray) -> Estimates:
        """The availability, the unavailability, and the failure and repair frequencies at these times."""
        curves = self._curves(times)._asdict()
        return {name: Estimate(values, self.method) for name, values in curves.items()}

    @cached_property
    def _totals(self) -> _SystemTotals:
        def integrands(times: FloatArray) -> FloatArray:
            curves = self._curves(times)
            return np.array([curves.repair_frequency, curves.unavailability])

        breakpoints = breakpoints_of(self._model, self._times[-1])
        tolerance = _RENEWAL_QUADRATURE_TOLERANCE if self._renewal_blocks else QUADRATURE_TOLERANCE
        integrals, self._quadrature_error = adaptive_integrals(
            integrands, self._times, breakpoints, tolerance
        )
        method = self.method if self._quadrature_error < EXACT_TOLERANCE else "numerical"
        return _SystemTotals(repairs=integrals[0], downtime=integrals[1], method=method)

    def expected_counts(self) -> Estimates:
        """The expected numbers of system failures and repairs, up to each of the times.

        Every failure has either been repaired, or has left the system down.
        """
        if all(isinstance(process, NonRepairableBlock) for process in self.processes):
            repairs: FloatArray = np.zeros(len(self._times))
            method = self.method
        else:
            repairs = self._totals.repairs
            method = self._totals.method
        unavailability = self._curves(np.append(0, self._times)).unavailability
        failures = repairs + unavailability[1:] - unavailability[0]
        return {
            "expected_failures": Estimate(failures, method),
            "expected_repairs": Estimate(repairs, method),
        }

    def steady_state(self) -> Estimates:
        """The unavailability, the failure frequency and the mean outage duration in the steady state."""
        curves = self._curves(None)
        return _frequency_and_duration(curves.unavailability[0], curves.failure_frequency[0], "exact")

    def time_averages(self) -> Estimates:
        """The same three measures, as averages from time zero to the last of the times."""
        end = self._times[-1]
        downtime = self._totals.downtime[-1]
        failures = self.expected_counts()["expected_failures"].value[-1]
        return _frequency_and_duration(downtime / end, failures / end, self._totals.method)


def _frequency_and_duration(unavailability: float, frequency: float, method: Method) -> Estimates:
    values = {
        "unavailability": unavailability,
        "failure_frequency": frequency,
        "mean_outage": unavailability / frequency if frequency else np.nan,
    }
    return {name: Estimate(np.array(value), method) for name, value in values.items()}
