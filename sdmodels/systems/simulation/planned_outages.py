"""Planned outages in a sequential simulation: those fixed by the calendar, and those that a study gives.

Arrays have a row for each kind of planned outage of each block, and a column for each history. `runs` holds
the numbers of some histories, and `now` and `down` have an entry or a column for each of those.
"""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.model import SystemModel

# Times within this relative distance differ only by round-off. Treating them as one keeps an outage that
# ends from overlapping with another that starts at the same moment.
_SAME_TIME_TOLERANCE = 1e-13


def is_due(planned_times: FloatArray, now: FloatArray) -> BoolArray:
    """Whether each planned time has been reached, to within round-off."""
    return planned_times <= now * (1 + _SAME_TIME_TOLERANCE)


class CalendarOutages:
    """Periodic outages. The k-th, from 0, starts at first + k·interval and lasts for a fixed duration.

    `schedule_age` says how long the schedule has been running at time zero in each history, if it has.

    Attributes
    ----------
    next_change : the time at which the outage next starts or ends.
    """

    def __init__(self, model: SystemModel, run_count: int, schedule_age: FloatArray | None) -> None:
        plans = {number: block.planned for number, block in enumerate(model.blocks) if block.planned}
        self.any_planned = bool(plans)
        self._blocks = np.array(list(plans), np.int64)
        self._interval = _column([plan.every for plan in plans.values()])
        self._duration = _column([plan.duration for plan in plans.values()])
        first_start = _column([plan.every if plan.first is None else plan.first for plan in plans.values()])
        if schedule_age is not None:
            first_start = np.mod(first_start - schedule_age, self._interval)

        shape = (len(plans), run_count)
        self._first_start = np.broadcast_to(first_start, shape).copy()
        self._change_count = np.zeros(shape, np.int64)  # starts and ends so far; odd during an outage
        self.next_change = self._first_start.copy()

    def mark_down(self, runs: IntArray, down: BoolArray) -> None:
        """Adds the blocks that are in an outage to `down`."""
        down[self._blocks] |= self._change_count[:, runs] % 2 == 1

    def advance(self, runs: IntArray, now: FloatArray) -> None:
        """Starts or ends the outages that are due. Times are counted from the first, so they do not drift."""
        change_count = self._change_count[:, runs] + is_due(self.next_change[:, runs], now)
        completed_outages = change_count // 2
        in_outage = change_count % 2
        start = self._first_start[:, runs] + completed_outages * self._interval
        self._change_count[:, runs] = change_count
        self.next_change[:, runs] = start + in_outage * self._duration


class RandomOutages:
    """Planned outages from a study, which start and end at rates that change year by year.

    An outage starts only if its block and that block's partners are in service. Otherwise it is skipped.

    Attributes
    ----------
    next_change : the time at which the outage ends, or next tries to start.
    """

    def __init__(self, model: SystemModel, run_count: int, random: np.random.Generator) -> None:
        self._random = random
        self._kinds = [(number, work) for number, block in enumerate(model.blocks) for work in block.work]
        self._required_up = [[number, *model.blocks[number].partners] for number, _ in self._kinds]
        self.any_planned = bool(self._kinds)
        self._in_progress = np.zeros((len(self._kinds), run_count), bool)
        self.next_change = np.empty((len(self._kinds), run_count))
        for row, (_, work) in enumerate(self._kinds):
            self.next_change[row] = work.start.random_ages((run_count,), random)

    def mark_down(self, runs: IntArray, down: BoolArray) -> None:
        """Adds the blocks that are in an outage to `down`."""
        for row, (block, _) in enumerate(self._kinds):
            down[block] |= self._in_progress[row, runs]

    def advance(self, runs: IntArray, now: FloatArray, down: BoolArray) -> None:
        """Starts, skips or ends the outages that are due, and draws the time of their next change."""
        due = is_due(self.next_change[:, runs], now)
        for row, (_, work) in enumerate(self._kinds):
            columns = np.flatnonzero(due[row])
            # An outage in progress holds its own block down, so it cannot start, and therefore ends.
            starts = ~down[self._required_up[row]][:, columns].any(axis=0)
            self._in_progress[row, runs[columns]] = starts
            for law, chosen in ((work.end, columns[starts]), (work.start, columns[~starts])):
                self.next_change[row, runs[chosen]] = law.random_ages(chosen.shape, self._random, now[chosen])


def _column(values: list[float]) -> FloatArray:
    return np.array(values, float).reshape(-1, 1)
