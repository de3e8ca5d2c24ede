"""How likely a system is to be down, and how often it goes down, without simulation."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import adaptive_integrals
from sdmodels.systems.analytic.breakpoints import marks_of
from sdmodels.systems.analytic.decomposition import Blocks
from sdmodels.systems.analytic.processes import Process, Repaired, Standing, Unrepaired
from sdmodels.systems.analytic.shannon import IndependentGroup, Weighing
from sdmodels.systems.estimate import Estimate, Estimates, Method
from sdmodels.systems.model import SystemModel
from sdmodels.systems.structure.bdd import BDD

EXACT = 1e-8  # an integral that may be further off than this is called numerical


class Availability:
    def __init__(
        self, diagram: BDD, processes: Mapping[Blocks, Process], model: SystemModel, times: FloatArray
    ) -> None:
        self._times = times  # rising
        self.groups = [IndependentGroup(blocks, process.patterns) for blocks, process in processes.items()]
        self.processes, self._model = list(processes.values()), model
        self._weighing = Weighing(diagram, self.groups)
        self._renewed = {one for one in self.processes if isinstance(one, Repaired) and not one.constant}
        self.method: Method = "numerical" if self._renewed else "exact"
        self._integral_error = 0.0

    @property
    def error(self) -> float:
        """An estimate of the worst relative error in what has been asked for over time."""
        return max([self._integral_error, *(one.renewal.error for one in self._renewed)])

    def _each(self, ask: Callable[[Process], Standing]) -> list[Standing]:
        found = {process: ask(process) for process in set(self.processes)}
        return [found[process] for process in self.processes]

    def _standings(self, times: FloatArray | None) -> list[Standing]:
        return self._each(lambda process: process.in_the_end() if times is None else process.at(times))

    def chances(self, times: FloatArray | None) -> list[FloatArray]:
        """Of each group's patterns. None stands for the long run."""
        return [chances for chances, _ in self._standings(times)]

    def _rows(self, times: FloatArray | None) -> FloatArray:
        """Availability, unavailability, failure frequency and repair frequency."""
        with np.errstate(invalid="ignore"):  # a density may be infinite at time zero
            rows = self._weighing(*zip(*self._standings(times), strict=True))
        return np.clip(rows.T * [1, 1, 1, -1], 0, [1, 1, np.inf, np.inf]).T + 0.0

    def over_time(self, times: FloatArray) -> Estimates:
        names = "availability", "unavailability", "failure_frequency", "repair_frequency"
        return {name: Estimate(row, self.method) for name, row in zip(names, self._rows(times), strict=True)}

    @cached_property
    def _integrals(self) -> tuple[FloatArray, Method]:
        """Of the repair frequency and the unavailability, up to each of the times."""
        marks, tolerance = marks_of(self._model, self._times[-1]), 1e-6 if self._renewed else EXACT / 10
        found, self._integral_error = adaptive_integrals(
            lambda nodes: self._rows(nodes)[[3, 1]], self._times, marks, tolerance
        )
        return found, self.method if self._integral_error < EXACT else "numerical"

    def counts(self) -> Estimates:
        """Up to each of the times. Every failure has either been repaired, or left the system down."""
        repairs, method = np.zeros(len(self._times)), self.method
        if not all(isinstance(process, Unrepaired) for process in self.processes):
            (repairs, _), method = self._integrals
        down = self._rows(np.append(0, self._times))[1]
        return {
            "expected_failures": Estimate(repairs + down[1:] - down[0], method),
            "expected_repairs": Estimate(repairs, method),
        }

    def long_run(self) -> Estimates:
        _, down, failures, _ = self._rows(None)[:, 0]
        return _outages(down, failures, "exact")

    def on_average(self) -> Estimates:
        ((_, downtime), method), end = self._integrals, self._times[-1]
        return _outages(downtime[-1] / end, self.counts()["expected_failures"].value[-1] / end, method)


def _outages(down: float, failures: float, method: Method) -> Estimates:
    values = {
        "unavailability": down,
        "failure_frequency": failures,
        "mean_outage": down / failures if failures else np.nan,
    }
    return {name: Estimate(np.array(value), method) for name, value in values.items()}
