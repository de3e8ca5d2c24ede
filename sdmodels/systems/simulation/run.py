"""Simulates a system over the times asked for, until nothing more can fail, or in the steady state.

The random numbers depend only on the seed and on which of these three is simulated. Scenarios with one seed
therefore start from common random numbers, though their draws stay in step only while their histories agree.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.systems.model import SystemModel
from sdmodels.systems.simulation import effort
from sdmodels.systems.simulation.independent import independent_outages
from sdmodels.systems.simulation.initial_state import InitialState, all_new, long_in_service, warm_up_time
from sdmodels.systems.simulation.occupancy import MAX_BLOCKS, StateOccupancy
from sdmodels.systems.simulation.sequential import SequentialSimulation
from sdmodels.systems.simulation.tally import OutageTally
from sdmodels.systems.structure.bdd import BDD

# Each kind of simulation has its own stream of random numbers.
_OVER_TIME_STREAM, _ALL_FAILURES_STREAM, _STEADY_STATE_STREAM = range(3)
# Blocks times histories in one sequential simulation, so that its arrays stay in the processor's cache.
_CELLS_AT_ONCE = 60_000
# What a history holds besides its blocks takes about as much room as this many of them.
_CELLS_PER_HISTORY = 4
# Later than any failure, and yet finite, so that differences of times are numbers.
_END_OF_TIME = 1e100
# The steady state is left out if one history would need more events than this.
_MAX_STEADY_STATE_EVENTS = effort.MAX_EVENTS / 10
# The averaging window lasts at least this many warm-up times, so that most of the work counts.
_WARM_UPS_PER_WINDOW = 2


@dataclass(frozen=True)
class Simulated:
    """What a simulation has recorded."""

    tally: OutageTally
    occupancy: StateOccupancy | None  # None for independent blocks, and for too many blocks


def is_independent(model: SystemModel) -> bool:
    """Whether each block can be simulated on its own, as an alternating renewal process."""
    has_calendar_outages = any(block.planned for block in model.blocks)
    return not (any(model.dependent_sets()) or model.period_starts or has_calendar_outages)


def over_time(model: SystemModel, bdd: BDD, times: FloatArray, runs: int | None, seed: int) -> Simulated:
    """Histories that start with all blocks new, tallied at the rising `times`.

    If `runs` is None, the number of histories is chosen from the work that each takes.
    """
    end = float(times[-1])
    random = np.random.default_rng([seed, _OVER_TIME_STREAM])
    independent = is_independent(model)
    run_count = effort.choose_run_count(model, end, runs, independent)
    if not independent:
        return _sequential(model, bdd, all_new, times, since=0, run_count=run_count, random=random)
    tally = OutageTally(times)
    for outages in independent_outages(model, bdd, end, run_count, random):
        tally.add(outages)
    return Simulated(tally=tally, occupancy=None)


def until_all_failures(model: SystemModel, bdd: BDD, runs: int, seed: int) -> OutageTally:
    """Histories with no end time, for the mean time to failure of a system in which no event recurs."""
    random = np.random.default_rng([seed, _ALL_FAILURES_STREAM])
    times = np.array([_END_OF_TIME])
    return _sequential(model, bdd, all_new, times, since=0, run_count=runs, random=random).tally


def steady_state(model: SystemModel, bdd: BDD, end: float, runs: int | None, seed: int) -> Simulated | None:
    """Averages over a window that follows a warm-up. None if the histories would be too long.

    This is the method of replication and deletion. If `runs` is given, the windows together hold at least
    about as much time as that many histories up to `end`.

    References
    ----------
    Law, Simulation Modeling and Analysis, 5th edition, McGraw-Hill, 2015.
    """
    warm_up = warm_up_time(model)
    if not np.isfinite(warm_up):
        return None
    planned_intervals = [block.planned.every for block in model.blocks if block.planned]
    window = max(end, _WARM_UPS_PER_WINDOW * warm_up, *planned_intervals)
    window_end = warm_up + window
    if effort.expected_events(model, window_end) > _MAX_STEADY_STATE_EVENTS:
        return None

    run_count = effort.choose_run_count(model, window_end, requested=None, independent=False)
    if runs is not None:
        run_count = max(min(run_count, runs), int(runs * end / window))
    random = np.random.default_rng([seed, _STEADY_STATE_STREAM])
    times = np.array([window_end])
    return _sequential(model, bdd, long_in_service, times, since=warm_up, run_count=run_count, random=random)


def _sequential(
    model: SystemModel,
    bdd: BDD,
    draw_initial_state: Callable[[SystemModel, int, np.random.Generator], InitialState],
    times: FloatArray,
    since: float,
    run_count: int,
    random: np.random.Generator,
) -> Simulated:
    """Simulates up to the last of the `times`, some histories at once. Averages start at `since`."""
    block_count = len(model.blocks)
    tally = OutageTally(times, since)
    occupancy = StateOccupancy(block_count, since) if block_count <= MAX_BLOCKS else None
    runs_that_fit = _CELLS_AT_ONCE // (block_count + _CELLS_PER_HISTORY)
    runs_at_once = max(effort.MIN_RUNS, runs_that_fit - runs_that_fit % effort.RUN_MULTIPLE)

    for runs_done in range(0, run_count, runs_at_once):
        count = min(runs_at_once, run_count - runs_done)
        if occupancy:
            occupancy.begin_histories(count)
        initial = draw_initial_state(model, count, random)
        simulation = SequentialSimulation(model, bdd, initial, random, occupancy)
        tally.add(simulation.run_until(float(times[-1])))
    return Simulated(tally=tally, occupancy=occupancy)
