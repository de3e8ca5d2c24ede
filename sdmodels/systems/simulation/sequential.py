"""Sequential Monte Carlo simulation, for blocks that share weather or crews, stand by, or are maintained.

This is state duration sampling, the chronological method of power system reliability. Each block has a
random time to its next failure or repair. A history moves to the earliest event, applies it, and draws new
times for the blocks that it affects. A block of age a, under a law with the cumulative hazard H, has the
remaining time

    T = H⁻¹(H(a) + E) - a,

where E is a standard exponential variate. This is conditional on the age, so a time can be discarded and
drawn again whenever the block's circumstances change.

Many histories advance together, each to its own next event. Arrays have a row for each block and a column
for each history. `runs` holds the numbers of some histories. Where a method takes `blocks` and `runs`, the
two have the same length, and each pair of entries names one block in one history.

References
----------
Billinton and Li, Reliability Assessment of Electric Power Systems Using Monte Carlo Methods, Plenum, 1994.
Zio, The Monte Carlo Simulation Method for System Reliability and Risk Analysis, Springer, 2013.
"""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.errors import InputError
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import IDLE_LIFE, LIFE, REPAIR, STORM_LIFE, SystemModel
from sdmodels.systems.simulation.effort import expected_events, expected_storms
from sdmodels.systems.simulation.event_clocks import IN_NORMAL_WEATHER, EventClocks
from sdmodels.systems.simulation.initial_state import InitialState
from sdmodels.systems.simulation.occupancy import StateOccupancy
from sdmodels.systems.simulation.planned_outages import CalendarOutages, RandomOutages, is_due
from sdmodels.systems.simulation.tally import BEFORE_START, Outages
from sdmodels.systems.simulation.weather_periods import advance_weather
from sdmodels.systems.structure.bdd import BDD

# A block's mode is the law that governs it (LIFE, IDLE_LIFE or REPAIR), or one of these two.
_PAUSED = 4  # it is down but not under repair, so it has no next event
_UNDECIDED = 5  # it needs a mode, and a new time to its next event
_MODE_COUNT = 6

# One step draws about twice the weather cycles that lie between two events, but no more than the limit.
_WEATHER_CYCLE_MARGIN = 2
_MAX_WEATHER_CYCLES = 32

# The limit on steps is far above what the laws suggest. It only stops a history that would never end.
_BASE_STEP_LIMIT = 5000
_STEP_LIMIT_PER_EVENT = 20
_STEP_LIMIT_PER_STORM_AND_BLOCK = 4


class SequentialSimulation:
    """One batch of histories. Call `run_until` once.

    Parameters
    ----------
    bdd : the structure function, which says whether the system is down, given which blocks are.
    initial : the state at time zero. It has a column for each history.
    occupancy : receives every change of state, if the importances are wanted.
    """

    def __init__(
        self,
        model: SystemModel,
        bdd: BDD,
        initial: InitialState,
        random: np.random.Generator,
        occupancy: StateOccupancy | None,
    ) -> None:
        self._model = model
        self._bdd = bdd
        self._random = random
        self._occupancy = occupancy
        shape = initial.down.shape
        self._run_count = shape[1]

        # What is fixed for each block. Blocks with equal laws are drawn together.
        blocks = model.blocks
        self._laws = list(dict.fromkeys(law for block in blocks for law in block.laws))
        law_numbers = {law: number for number, law in enumerate(self._laws)}
        self._law_numbers = np.array([[law_numbers[law] for law in block.laws] for block in blocks]).T
        self._repairable = np.array([[block.repair is not None] for block in blocks])
        self._has_storm_life = np.array([block.storm_life is not None for block in blocks])
        self._standbys = {number: block.standby for number, block in enumerate(blocks) if block.standby}

        # The state of each history.
        self._now = np.zeros(self._run_count)
        self._in_storm = np.zeros(self._run_count, bool)
        self._system_down = np.zeros(self._run_count, bool)
        self._system_changes: list[tuple[IntArray, FloatArray]] = []  # some histories, and their times

        # The state of each block in each history.
        self._failed = initial.down.copy()
        self._called = np.zeros(shape, bool)  # whether a standby is wanted in service
        self._mode = np.full(shape, _UNDECIDED, np.int8)
        self._mode_since = np.zeros(shape)
        self._time_in_mode = np.zeros((_MODE_COUNT, *shape))  # since the last failure or repair
        self._time_in_mode[[LIFE, IDLE_LIFE]] = initial.ages
        self._clocks = EventClocks(model, self._run_count)
        # A block takes a ticket as it fails, and the crews serve the lowest tickets first.
        self._ticket = np.zeros(shape, np.int64)
        self._last_ticket = 0

        self._calendar_outages = CalendarOutages(model, self._run_count, initial.schedule_age)
        self._random_outages = RandomOutages(model, self._run_count, random)

    def run_until(self, end: float) -> Outages:
        """Simulates every history from time zero to `end`, and returns the system's outages."""
        self._update_state(np.arange(self._run_count))
        # A system that is down in its initial state has an outage, but no failure to count.
        self._system_changes = [(runs, np.full(len(runs), BEFORE_START)) for runs, _ in self._system_changes]

        events = expected_events(self._model, end)
        storms = expected_storms(self._model, end)
        weather_cycles = int(np.clip(_WEATHER_CYCLE_MARGIN * storms / events, 1, _MAX_WEATHER_CYCLES))
        step_limit = (
            _BASE_STEP_LIMIT
            + _STEP_LIMIT_PER_EVENT * events
            + _STEP_LIMIT_PER_STORM_AND_BLOCK * storms * self._has_storm_life.sum()
        )
        for _ in range(int(step_limit)):
            runs = self._advance_time(end, weather_cycles)
            if len(runs):
                self._apply_events(runs)
                self._update_state(runs)
            elif self._now.min() == end:
                if self._occupancy:
                    self._occupancy.end_histories(end)
                return self._outages()
        raise InputError(
            "a history holds far more events than its laws suggest. Check them, or shorten the times."
        )

    def _advance_time(self, end: float, weather_cycles: int) -> IntArray:
        """Moves each history toward its next event, and returns the histories that have reached one."""
        # A row for each clock: the least time that any block has left on it.
        least_time_left = self._clocks.time_left.min(axis=1)
        planned_times = np.vstack([self._calendar_outages.next_change, self._random_outages.next_change])
        stop = planned_times.min(axis=0, initial=end)
        time_to_stop = stop - self._now
        calendar_wait = np.minimum(least_time_left[:IN_NORMAL_WEATHER].min(axis=0), time_to_stop)

        weather = self._model.weather
        if weather:
            limits = np.vstack([calendar_wait, least_time_left[IN_NORMAL_WEATHER:]])
            passed, self._in_storm = advance_weather(
                weather, self._in_storm, limits, weather_cycles, self._random
            )
            elapsed = passed[[0, 0, 1, 2]]  # two of the four clocks follow the calendar
        else:
            elapsed = calendar_wait[np.newaxis]
        self._clocks.time_left -= elapsed[:, np.newaxis]

        # A history that reaches its stop lands on it exactly, whatever the round-off.
        calendar_elapsed = elapsed[0]
        later = np.minimum(self._now + calendar_elapsed, stop)
        self._now = np.where(calendar_elapsed == time_to_stop, stop, later)

        clock_ran_out = (least_time_left <= elapsed).any(axis=0)
        planned_change = is_due(planned_times, self._now).any(axis=0)
        return np.flatnonzero(clock_ran_out | planned_change)

    def _apply_events(self, runs: IntArray) -> None:
        """Applies the failures, repairs and planned outages that are due."""
        events, redraws = self._clocks.take_expired(self._mode, self._in_storm)
        self._set_mode(*redraws, _UNDECIDED)
        self._fail_or_restore(*events)
        if self._calendar_outages.any_planned:
            self._calendar_outages.advance(runs, self._now[runs])
        if self._random_outages.any_planned:
            self._random_outages.advance(runs, self._now[runs], self._blocks_down(runs))

    def _fail_or_restore(self, blocks: IntArray, runs: IntArray) -> None:
        """A working block fails. A failed block ends its repair, and is as good as new."""
        self._failed[blocks, runs] ^= True
        self._last_ticket += 1
        self._ticket[blocks, runs] = self._last_ticket
        self._mode[blocks, runs] = _UNDECIDED
        self._time_in_mode[: REPAIR + 1, blocks, runs] = 0

    def _blocks_down(self, runs: IntArray) -> BoolArray:
        """Which blocks have failed or are in a planned outage, with a column for each of `runs`."""
        down = self._failed[:, runs]
        self._calendar_outages.mark_down(runs, down)
        self._random_outages.mark_down(runs, down)
        return down

    def _update_state(self, runs: IntArray) -> None:
        """Decides each block's mode, draws new times where it has changed, and records the system's state."""
        down = self._blocks_down(runs)
        idle = self._call_standbys(runs, down)
        modes = np.where(idle, np.int8(IDLE_LIFE), np.int8(LIFE))
        modes[down] = _PAUSED
        modes[self._under_repair(runs)] = REPAIR

        blocks, columns = np.nonzero(modes != self._mode[:, runs])
        self._set_mode(blocks, runs[columns], modes[blocks, columns])
        self._draw_event_times(blocks, runs[columns])

        changed_runs = runs[self._bdd.fails(down) != self._system_down[runs]]
        if len(changed_runs):
            self._system_down[changed_runs] ^= True
            self._system_changes.append((changed_runs, self._now[changed_runs]))
        if self._occupancy:
            self._occupancy.enter_states(runs, self._now[runs], down)

    def _under_repair(self, runs: IntArray) -> BoolArray:
        """The failed blocks that have a crew: first come, first served."""
        under_repair: BoolArray = self._failed[:, runs] & self._repairable
        crews = self._model.crews
        if crews:
            queueing = np.flatnonzero(under_repair.sum(axis=0) > crews)
            no_ticket = self._last_ticket + 1
            tickets = np.where(under_repair[:, queueing], self._ticket[:, runs[queueing]], no_ticket)
            without_crew = tickets.argsort(axis=0, kind="stable")[crews:]
            under_repair[without_crew, queueing] = False
        return under_repair

    def _call_standbys(self, runs: IntArray, down: BoolArray) -> BoolArray:
        """Calls the standbys that are needed, and returns those that stay idle.

        A standby that fails to start is added to `down`. That may call another, so the calls are repeated.
        """
        idle = np.zeros_like(down)
        while self._standbys:
            failed_to_start = np.zeros_like(down)
            for block, standby in self._standbys.items():
                called = standby.when.fails(down)
                if standby.switch < 1:
                    switch_fails = self._random.random(len(runs)) >= standby.switch
                    newly_called = called & ~self._called[block, runs]
                    failed_to_start[block] = newly_called & ~down[block] & switch_fails
                self._called[block, runs] = called
                idle[block] = ~called
            blocks, columns = np.nonzero(failed_to_start)
            if not len(blocks):
                break
            self._fail_or_restore(blocks, runs[columns])
            down |= failed_to_start
        return idle

    def _set_mode(self, blocks: IntArray, runs: IntArray, modes: np.ndarray | int) -> None:
        """Adds the time spent in the old mode to that mode's age, and discards the pending events."""
        now = self._now[runs]
        old_modes = self._mode[blocks, runs]
        self._time_in_mode[old_modes, blocks, runs] += now - self._mode_since[blocks, runs]
        self._mode_since[blocks, runs] = now
        self._mode[blocks, runs] = modes
        self._clocks.clear(blocks, runs)

    def _draw_event_times(self, blocks: IntArray, runs: IntArray) -> None:
        """Draws the time to the next event under the law of each block's mode, given its age in that mode.

        A running block with a storm life gets a second time, under that law and at the same age.
        """
        modes = self._mode[blocks, runs]
        active = np.flatnonzero(modes != _PAUSED)
        exposed = np.flatnonzero((modes == LIFE) & self._has_storm_life[blocks])
        # From here on, the arrays have an entry for each time to draw.
        draws = np.append(active, exposed)
        law_roles = np.append(modes[active], np.full(len(exposed), STORM_LIFE))
        blocks = blocks[draws]
        runs = runs[draws]
        ages = self._time_in_mode[modes[draws], blocks, runs]
        law_numbers = self._law_numbers[law_roles, blocks]

        time_left = np.empty(len(draws))
        for number in np.flatnonzero(np.bincount(law_numbers)):
            law = self._laws[number]
            members = np.flatnonzero(law_numbers == number)
            # Rates from a study follow the calendar, whatever has been repaired.
            age = self._now[runs[members]] if isinstance(law, PiecewiseExponential) else ages[members]
            time_left[members] = law.random_ages(age.shape, self._random, age) - age
        self._clocks.start(law_roles, blocks, runs, np.maximum(time_left, 0))

    def _outages(self) -> Outages:
        """Pairs the system's changes of state. An outage that has not ended gets an end at infinity."""
        still_down = np.flatnonzero(self._system_down)
        changes = [*self._system_changes, (still_down, np.full(len(still_down), np.inf))]
        runs = np.concatenate([changed_runs for changed_runs, _ in changes])
        times = np.concatenate([change_times for _, change_times in changes])
        # Within one history, the changes are in order of time: down, up, down, up.
        by_run = np.argsort(runs, kind="stable")
        starts = by_run[::2]
        ends = by_run[1::2]
        return Outages(run_count=self._run_count, run=runs[starts], start=times[starts], end=times[ends])
