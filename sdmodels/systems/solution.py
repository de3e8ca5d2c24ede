"""Solves one system with one set of rates: analytically where that is possible, and otherwise by simulation.

Reliability, availability and the steady state are decided apart, so a system can have an exact availability
and a simulated reliability.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.systems.analytic.availability import AvailabilitySolver
from sdmodels.systems.analytic.decomposition import Decomposition
from sdmodels.systems.analytic.importance import Importance, importance_of
from sdmodels.systems.analytic.processes import MarkovGroup, processes_of
from sdmodels.systems.analytic.reliability import ReliabilitySolver
from sdmodels.systems.estimate import Estimate, Estimates
from sdmodels.systems.model import SystemModel
from sdmodels.systems.simulation import run
from sdmodels.systems.simulation.initial_state import sure_to_fail
from sdmodels.systems.structure.cut_sets import SetListing

# With fewer simulated failures than this, the standard errors cannot be trusted, and a note says so.
_FEW_FAILURES = 30
# A numerical result whose relative error may exceed this gets a note.
_ROUGH_ERROR = 1e-3
# The points of a chart, as shares of the last time. The two early ones show the quick rise after time zero.
_CHART_POINTS = np.append(np.linspace(0, 1, 81), [0.001, 0.004])


@dataclass(frozen=True, eq=False)
class SolverSettings:
    """What to solve for, and how.

    Attributes
    ----------
    times : the times asked for, rising and each once.
    runs : the number of histories wherever they are simulated, or None for the default.
    seed : of the random numbers.
    simulate : whether to simulate even what has an analytic solution.
    """

    times: FloatArray
    runs: int | None
    seed: int
    simulate: bool

    @cached_property
    def grid(self) -> FloatArray:
        """The times, and enough between them to draw a curve."""
        return np.union1d(self.times, self.times[-1] * _CHART_POINTS)

    @cached_property
    def rows(self) -> IntArray:
        """The index of each of the times in the grid."""
        return np.searchsorted(self.grid, self.times)


@dataclass(frozen=True, eq=False)
class Solution:
    """All the figures of one system.

    Attributes
    ----------
    over_time : the measures on the grid. Expected counts may be known only at the times asked for.
    overall : the MTTF and the steady-state measures.
    importance : None for a Markov model, or if a simulated system has too many states.
    states : a Markov model's state probabilities: a row for each of the times, and then the steady state.
    runs : the number of histories, or zero if nothing was simulated.
    notes : what to know before relying on the figures.
    """

    over_time: Estimates
    overall: Estimates
    importance: Importance | None
    states: FloatArray | None
    runs: int
    notes: list[str]


class Solver:
    """Solves `model`, the decomposed system with one scenario's rates. Each part is solved on demand."""

    def __init__(self, decomposition: Decomposition, model: SystemModel, settings: SolverSettings) -> None:
        self._decomposition = decomposition
        self._bdd = decomposition.bdd
        self._model = model
        self._settings = settings
        self._end = float(settings.times[-1])
        self._notes: list[str] = []
        self._runs = 0

    def solution(self, cut_sets: SetListing | None) -> Solution:
        """Solve everything. `cut_sets` is None for a Markov model."""
        reliability, mttf = self._reliability_and_mttf()
        over_time = reliability | self._availability_over_time()
        overall = mttf | self.steady_state()
        states = self._markov_state_probabilities() if cut_sets is None else None
        importance = self._importance(cut_sets) if cut_sets else None
        return Solution(
            over_time=over_time,
            overall=overall,
            importance=importance,
            states=states,
            runs=self._runs,
            notes=self._notes,
        )

    @cached_property
    def availability(self) -> AvailabilitySolver | None:
        """The analytic solver of availability, or None if that is simulated.

        When simulation is asked for, independent blocks still get their steady state and importance from it.
        """
        if self._settings.simulate and not run.is_independent(self._model):
            return None
        processes = processes_of(self._decomposition, self._model, self._settings.times.tolist())
        if not processes:
            return None
        return AvailabilitySolver(self._bdd, processes, self._model, self._settings.times)

    @cached_property
    def reliability(self) -> ReliabilitySolver | None:
        """The analytic solver of reliability, or None if there is no such solution."""
        series = self._decomposition.series
        return ReliabilitySolver(self._decomposition, series, self._model) if series else None

    def steady_state(self) -> Estimates:
        """The unavailability, the failure frequency and the mean outage duration in the steady state.

        Rates from a study end with the study, so with those these are averages up to the last time. The
        result is empty if the steady state has to be simulated and cannot be.
        """
        has_study_rates = bool(self._model.period_starts)
        if self.availability and has_study_rates:
            return self.availability.time_averages()
        if self.availability:
            return self.availability.steady_state()
        if has_study_rates:
            return self._histories.tally.averages()
        if self._bdd.fails_in(sum(1 << block for block in sure_to_fail(self._model))):
            return {
                "unavailability": Estimate(np.array(1.0), "exact"),
                "failure_frequency": Estimate(np.array(0.0), "exact"),
            }
        if self._steady_state_histories:
            return self._steady_state_histories.tally.averages()
        return {}

    def _reliability_and_mttf(self) -> tuple[Estimates, Estimates]:
        """The reliability and the unreliability on the grid, and the MTTF if it is known."""
        model = self._model
        if self._settings.simulate or not self.reliability:
            return self._simulated_reliability_and_mttf()
        reliability, unreliability = self.reliability.at(self._settings.grid)
        over_time = {
            "reliability": Estimate(reliability, "exact"),
            "unreliability": Estimate(unreliability, "exact"),
        }
        if model.period_starts:
            return over_time, {}  # the rates after the end of the study are unknown
        return over_time, {"mttf": self.reliability.mttf()}

    def _simulated_reliability_and_mttf(self) -> tuple[Estimates, Estimates]:
        model = self._model
        tally = self._histories.tally
        blocks_return = any(block.repair or block.planned for block in model.blocks)
        if model.weather or model.period_starts or blocks_return:
            return tally.reliability(), tally.mean_time()
        # Nothing recurs, so a history has few events and can be followed beyond the last time to its end.
        to_the_end = run.until_all_failures(model, self._bdd, tally.runs, self._settings.seed)
        return tally.reliability(), to_the_end.mean_time()

    def _availability_over_time(self) -> Estimates:
        if not self.availability or self._settings.simulate:
            return self._histories.tally.availability()
        grid = self._settings.grid
        estimates = self.availability.over_time(grid)
        for name, counts in self.availability.expected_counts().items():
            on_grid = np.full(len(grid), np.nan)
            on_grid[self._settings.rows] = counts.value
            estimates[name] = Estimate(on_grid, counts.method)
        error = self.availability.relative_error
        if error > _ROUGH_ERROR:
            self._notes.append(
                f"The numerical figures over time did not converge, and may be off by {error:.1%}. "
                "Check them with --simulate."
            )
        return estimates

    def _markov_state_probabilities(self) -> FloatArray | None:
        process = self.availability.processes[0] if self.availability else None
        if not isinstance(process, MarkovGroup):
            return None
        return np.vstack([process.chain.at(self._settings.times), process.steady_state_by_state])

    def _importance(self, cut_sets: SetListing) -> Importance | None:
        """In the steady state if there is one of interest, and otherwise at or up to the last time."""
        in_steady_state = self._has_recurring_steady_state()
        if not self.availability:
            return self._simulated_importance(cut_sets, in_steady_state)
        times = None if in_steady_state else np.array([self._end])
        return importance_of(
            self._decomposition,
            cut_sets,
            groups=self.availability.groups,
            probabilities=self.availability.pattern_probabilities(times),
            basis="long run" if in_steady_state else "last time",
            method="exact" if in_steady_state else self.availability.method,
        )

    def _simulated_importance(self, cut_sets: SetListing, in_steady_state: bool) -> Importance | None:
        histories = self._steady_state_histories if in_steady_state else self._histories
        occupancy = histories and histories.occupancy and histories.occupancy.probabilities()
        if not occupancy:
            self._notes.append("Importance is not given: this simulated system has too many states.")
            return None
        all_blocks, probabilities = occupancy
        return importance_of(
            self._decomposition,
            cut_sets,
            groups=[all_blocks],
            probabilities=[probabilities],
            basis="long run" if in_steady_state else "average",
            method="simulated",
        )

    def _has_recurring_steady_state(self) -> bool:
        """Whether the rates stay the same, something is repaired, and no relevant block fails for good."""
        if self._model.period_starts:
            return False
        blocks = self._model.blocks
        if not any(blocks[number].repair for group in self._decomposition.groups for number in group):
            return False
        relevant = [blocks[number] for number in self._bdd.blocks]
        return all(block.repair or block.fixed_unavailability is not None for block in relevant)

    @cached_property
    def _histories(self) -> run.Simulated:
        """Histories from time zero to the last time."""
        settings = self._settings
        histories = run.over_time(self._model, self._bdd, settings.grid, settings.runs, settings.seed)
        self._record(histories, f"up to time {self._end:g}")
        return histories

    @cached_property
    def _steady_state_histories(self) -> run.Simulated | None:
        settings = self._settings
        histories = run.steady_state(self._model, self._bdd, self._end, settings.runs, settings.seed)
        if histories:
            self._record(histories, "of the steady state")
        else:
            self._notes.append(
                "The steady state (the long run) is not given: this system takes too many events to reach "
                "it, or has an unrepaired block that may never fail."
            )
        return histories

    def _record(self, histories: run.Simulated, description: str) -> None:
        """Keep the number of runs of the first simulation, and add a note if it saw few failures."""
        tally = histories.tally
        self._runs = self._runs or tally.runs
        if tally.failures < _FEW_FAILURES:
            noun = "failures" if tally.failures > 1 else "failure"
            self._notes.append(
                f"The {tally.runs:,} histories {description} hold {tally.failures or 'no'} system {noun}, "
                "which is too few for the simulated figures and their standard errors. Raise runs under "
                "[monte_carlo]."
            )
