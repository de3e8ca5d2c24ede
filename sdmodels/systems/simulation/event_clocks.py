"""The time to each block's next event in a sequential simulation, with the weather taken into account.

A history can hold thousands of storms and few failures, so the simulation does not stop for each change of
weather. Instead, the time to an event runs down on one of four clocks:

| Clock | Runs | Holds the time to |
|---|---|---|
| `CALENDAR` | always | any event that is not listed below |
| `CALENDAR_FOR_STORMS` | always | failure under a storm life that ages |
| `IN_NORMAL_WEATHER` | between storms | failure at a constant normal rate; the end of a repair that pauses |
| `IN_STORMS` | in storms | failure at a constant storm rate |

A hazard that depends on age or on the date goes by the calendar, so its event is drawn as if it held in all
weathers, and is rejected if it falls in the wrong one. That is thinning. A rejected event is drawn again only
when the weather turns, since until then an old block's storm hazard could bring any number of them. This
arrangement of clocks is our own.

References
----------
Lewis and Shedler, Simulation of nonhomogeneous Poisson processes by thinning, Naval Research Logistics
Quarterly 26(3), 1979.
"""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.lifetimes.laws import Exponential
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import LIFE, REPAIR, STORM_LIFE, BlockModel, SystemModel

CALENDAR, CALENDAR_FOR_STORMS, IN_NORMAL_WEATHER, IN_STORMS = range(4)
_CLOCK_COUNT = 4
# On the clock of the weather that is to come, this time runs out just as that weather begins.
_AN_INSTANT = 1e-300

BlocksInRuns = tuple[IntArray, IntArray]  # each pair of entries names one block in one history


def _clock_of_each_law(model: SystemModel, block: BlockModel) -> list[int]:
    clocks = [CALENDAR] * len(block.laws)
    if block.storm_life:
        clocks[STORM_LIFE] = IN_STORMS if isinstance(block.storm_life, Exponential) else CALENDAR_FOR_STORMS
        if isinstance(block.life, Exponential):
            clocks[LIFE] = IN_NORMAL_WEATHER
    if model.repairs_pause and not isinstance(block.repair, PiecewiseExponential):
        clocks[REPAIR] = IN_NORMAL_WEATHER
    return clocks


def _laws_suspended_in_storms(model: SystemModel, block: BlockModel) -> list[bool]:
    suspended = [False] * len(block.laws)
    suspended[LIFE] = block.storm_life is not None
    suspended[REPAIR] = model.repairs_pause
    return suspended


class EventClocks:
    """The pending events of all blocks in a batch of histories.

    Attributes
    ----------
    time_left : by clock, block and history. It is infinite where no event is pending. A system without
        weather has only the first clock.
    """

    def __init__(self, model: SystemModel, run_count: int) -> None:
        # Both tables have a row for each of a block's laws, and a column for each block.
        self._clock_of = np.array([_clock_of_each_law(model, block) for block in model.blocks]).T
        self._suspended = np.array([_laws_suspended_in_storms(model, block) for block in model.blocks]).T
        clock_count = _CLOCK_COUNT if model.weather else 1
        self.time_left = np.full((clock_count, len(model.blocks), run_count), np.inf)

    def start(self, law_roles: IntArray, blocks: IntArray, runs: IntArray, times: FloatArray) -> None:
        """Puts each time on the clock of the law that it was drawn from, such as LIFE or REPAIR."""
        self.time_left[self._clock_of[law_roles, blocks], blocks, runs] = times

    def clear(self, blocks: IntArray, runs: IntArray) -> None:
        self.time_left[:, blocks, runs] = np.inf

    def take_expired(self, block_modes: np.ndarray, in_storm: BoolArray) -> tuple[BlocksInRuns, BlocksInRuns]:
        """Sorts the clocks that have run out into real events, and blocks whose times must be drawn again.

        An event in the wrong weather is neither. It is replaced by a reminder, which runs out when the
        weather turns, and which then asks for the new draw.
        """
        _, block_count, run_count = self.time_left.shape
        clocks, cells = np.divmod(np.flatnonzero(self.time_left <= 0), block_count * run_count)
        blocks, runs = np.divmod(cells, run_count)
        modes = block_modes[blocks, runs]
        stormy = in_storm[runs]

        needs_normal_weather = self._suspended[modes, blocks] & (clocks == CALENDAR)
        needs_storm = clocks == CALENDAR_FOR_STORMS
        rejected = np.where(stormy, needs_normal_weather, needs_storm)
        coming_weather = np.where(stormy[rejected], IN_NORMAL_WEATHER, IN_STORMS)
        self.time_left[clocks[rejected], blocks[rejected], runs[rejected]] = np.inf
        self.time_left[coming_weather, blocks[rejected], runs[rejected]] = _AN_INSTANT

        # A reminder is known by its clock, which none of the block's present laws uses.
        reminder = (clocks != self._clock_of[modes, blocks]) & (clocks != self._clock_of[STORM_LIFE, blocks])
        real = ~rejected & ~reminder
        return (blocks[real], runs[real]), (blocks[reminder], runs[reminder])
