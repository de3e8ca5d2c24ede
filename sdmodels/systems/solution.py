"""Solves one system with one set of rates, exactly where it can, and otherwise by simulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.systems.analytic.availability import Availability
from sdmodels.systems.analytic.decomposition import Layout
from sdmodels.systems.analytic.importance import Importance, importance_of
from sdmodels.systems.analytic.processes import Chained, processes_of
from sdmodels.systems.analytic.reliability import Reliability
from sdmodels.systems.estimate import Estimate, Estimates
from sdmodels.systems.model import SystemModel
from sdmodels.systems.simulation import run
from sdmodels.systems.simulation.initial_state import sure_to_fail
from sdmodels.systems.structure.cut_sets import SetListing

_FEW_FAILURES = 30
_ROUGH = 1e-3


@dataclass(frozen=True, eq=False)
class SolverSettings:
    times: FloatArray  # rising, each once
    runs: int | None
    seed: int
    simulate: bool  # even where that is not needed

    @cached_property
    def grid(self) -> FloatArray:
        """The times, and enough between them to draw a curve."""
        return np.union1d(self.times, self.times[-1] * np.append(np.linspace(0, 1, 81), [0.001, 0.004]))

    @cached_property
    def rows(self) -> IntArray:
        """Where the times lie in the grid."""
        return np.searchsorted(self.grid, self.times)


@dataclass(frozen=True, eq=False)
class Solution:
    over_time: Estimates  # on the grid; counts may be known only at the times
    overall: Estimates  # the mean time to failure, and the long run
    importance: Importance | None
    states: FloatArray | None  # of a Markov model: a row for each of the times, then the long run
    runs: int  # zero if nothing was simulated
    notes: list[str]


class Solver:
    """Each part is computed when it is first needed."""

    def __init__(self, layout: Layout, model: SystemModel, settings: SolverSettings) -> None:
        self._layout, self._model, self._settings = layout, model, settings
        self._end, self.notes = float(settings.times[-1]), list[str]()
        processes = processes_of(layout, model, settings.times.tolist())
        if settings.simulate and not run.is_independent(model):
            processes = None
        self.exact = Availability(layout.bdd, processes, model, settings.times) if processes else None
        self._repaired = bool(model.markov) or any(
            model.blocks[one].repair for group in layout.groups for one in group
        )
        self._runs = 0

    @cached_property
    def reliability(self) -> Reliability | None:
        series = self._layout.series
        return Reliability(self._layout, series, self._model) if series else None

    def _noted(self, simulated: run.Simulated, what: str) -> run.Simulated:
        tally = simulated.tally
        self._runs = self._runs or tally.runs
        if tally.failures < _FEW_FAILURES:
            self.notes.append(
                f"The {tally.runs:,} histories {what} hold {tally.failures or 'no'} system "
                f"failure{'s' * (tally.failures > 1)}, which is too few for the simulated figures and their "
                "standard errors. Raise runs under [monte_carlo]."
            )
        return simulated

    @cached_property
    def _histories(self) -> run.Simulated:
        settings = self._settings
        found = run.over_time(self._model, self._layout.bdd, settings.grid, settings.runs, settings.seed)
        return self._noted(found, f"up to time {self._end:g}")

    @cached_property
    def _ends_down(self) -> bool:
        return self._layout.bdd.fails_in(sum(1 << block for block in sure_to_fail(self._model)))

    @cached_property
    def _settled(self) -> run.Simulated | None:
        if self._model.period_starts:
            return self._histories
        settings = self._settings
        if found := run.steady_state(self._model, self._layout.bdd, self._end, settings.runs, settings.seed):
            return self._noted(found, "of the long run")
        self.notes.append(
            "The long run is not given: this system takes too many events to settle, or has an unrepaired "
            "block that may never fail."
        )
        return None

    def long_run(self) -> Estimates:
        """Rates from a study end with the study, so there it is the average up to the last time."""
        if self.exact:
            return self.exact.on_average() if self._model.period_starts else self.exact.long_run()
        if self._ends_down and not self._model.period_starts:
            return {
                "unavailability": Estimate(np.array(1.0), "exact"),
                "failure_frequency": Estimate(np.array(0.0), "exact"),
            }
        return self._settled.tally.averages() if self._settled else {}

    def _availability(self) -> Estimates:
        if not self.exact or self._settings.simulate:
            return self._histories.tally.availability()
        grid = self._settings.grid
        found = self.exact.over_time(grid)
        for name, count in self.exact.counts().items():
            found[name] = Estimate(np.full(len(grid), np.nan), count.method)
            found[name].value[self._settings.rows] = count.value
        if self.exact.error > _ROUGH:
            self.notes.append(
                f"The numerical figures over time did not settle, and may be off by {self.exact.error:.1%}. "
                "Check them with --simulate."
            )
        return found

    def _lasting(self) -> tuple[Estimates, Estimates]:
        """The reliability over time, and the mean time to failure if it is known."""
        model, settings = self._model, self._settings
        if not settings.simulate and self.reliability:
            lasting, failed = self.reliability.at(settings.grid)
            found = {"reliability": Estimate(lasting, "exact"), "unreliability": Estimate(failed, "exact")}
            return found, {} if model.period_starts else {"mttf": self.reliability.mean_time()}
        tally = whole = self._histories.tally
        if not (
            model.weather
            or model.period_starts
            or any(block.repair or block.planned for block in model.blocks)
        ):
            whole = run.until_all_failures(model, self._layout.bdd, tally.runs, settings.seed)
        return tally.reliability(), whole.mean_time()

    def _importance(self, cuts: SetListing) -> Importance | None:
        steady = (
            self._repaired
            and not self._model.period_starts
            and all(
                block.repair or block.fixed_unavailability is not None
                for block in (self._model.blocks[one] for one in self._layout.bdd.blocks)
            )
        )
        if exact := self.exact:
            chances = exact.chances(None if steady else np.array([self._end]))
            basis = "long run" if steady else "last time"
            return importance_of(
                self._layout, cuts, exact.groups, chances, basis, "exact" if steady else exact.method
            )
        simulated = self._settled if steady else self._histories
        if dwelt := simulated and simulated.occupancy and simulated.occupancy.probabilities():
            return importance_of(
                self._layout, cuts, [dwelt[0]], [dwelt[1]], "long run" if steady else "average", "simulated"
            )
        self.notes.append("Importance is not given: this simulated system has too many states.")
        return None

    def solution(self, cuts: SetListing | None) -> Solution:
        """`cuts` is None for a Markov model."""
        lasting, mean_time = self._lasting()
        over_time, overall, states = lasting | self._availability(), mean_time | self.long_run(), None
        if cuts is None and self.exact and isinstance(chain := self.exact.processes[0], Chained):
            states = np.vstack([chain.course.at(self._settings.times), chain.last_states])
        importance = self._importance(cuts) if cuts else None
        return Solution(over_time, overall, importance, states, self._runs, self.notes)
