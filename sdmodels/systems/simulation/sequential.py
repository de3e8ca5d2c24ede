"""Histories event by event, for blocks that share weather or crews, stand by, or have planned outages.

Many histories advance together, each to its own next event. Arrays have a row for each block and a column
for each history.
"""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.laws import Exponential
from sdmodels.systems.lives import PiecewiseExponential, draw_lives
from sdmodels.systems.model import IDLE_LIFE, LIFE, REPAIR, STORM_LIFE, BlockModel, SystemModel
from sdmodels.systems.simulation.effort import events_within, storms_within
from sdmodels.systems.simulation.initial_state import Outset
from sdmodels.systems.simulation.occupancy import Dwelling
from sdmodels.systems.simulation.planned_outages import Work
from sdmodels.systems.simulation.tally import Outages
from sdmodels.systems.simulation.weather_periods import through_spells
from sdmodels.systems.structure.bdd import BDD

_PAUSED, _STALE = 4, 5  # a block's mode is the place of the law that it is under, or one of these
# The time to a block's next event runs down on one of four clocks. A constant rate that holds in one kind of
# weather is on that weather's clock. Any other life ages by the calendar, so an event is drawn for all
# weathers. If it falls in the wrong one, the next is drawn when the weather turns: until then, an old block's
# storm hazard could bring any number of them.
_CALENDAR, _CALENDAR_FOR_STORMS, _IN_NORMAL, _IN_STORMS = range(4)
_AT_ONCE = 1e-300  # on a weather's clock, this runs out as that weather begins
_MOST_CYCLES = 32  # of the weather, in one step
_TOGETHER = 1 + 1e-13  # planned outages that differ by round-off are at one time


def _clocks(model: SystemModel, block: BlockModel) -> tuple[list[int], list[int]]:
    """For each of its laws: the clock, and whether an event that falls in a storm is passed over."""
    clocks, not_in_storms = [_CALENDAR] * 4, [0] * 4
    if block.storm_life:
        clocks[STORM_LIFE] = _IN_STORMS if isinstance(block.storm_life, Exponential) else _CALENDAR_FOR_STORMS
        clocks[LIFE], not_in_storms[LIFE] = (
            _IN_NORMAL if isinstance(block.life, Exponential) else _CALENDAR,
            1,
        )
    if model.repairs_pause:
        clocks[REPAIR], not_in_storms[REPAIR] = (
            _CALENDAR if isinstance(block.repair, PiecewiseExponential) else _IN_NORMAL,
            1,
        )
    return clocks, not_in_storms


class SequentialSimulation:
    def __init__(
        self,
        model: SystemModel,
        diagram: BDD,
        outset: Outset,
        random: np.random.Generator,
        dwelling: Dwelling | None,
    ) -> None:
        self._model, self._diagram, self._random, self._dwelling = model, diagram, random, dwelling
        shape, blocks = outset.down.shape, model.blocks
        self._runs = shape[1]
        self._laws = list(dict.fromkeys(law for block in blocks for law in block.laws))
        numbers = {law: number for number, law in enumerate(self._laws)}
        self._law_of = np.array([[numbers[law] for law in block.laws] for block in blocks]).T
        self._clock_of, self._not_in_storms = np.array([_clocks(model, block) for block in blocks]).transpose(
            1, 2, 0
        )
        self._repairable = np.array([[block.repair is not None] for block in blocks])
        self._exposed = np.array([block.storm_life is not None for block in blocks])
        self._standbys = {number: block.standby for number, block in enumerate(blocks) if block.standby}

        self._now, self._storm = np.zeros(self._runs), np.zeros(self._runs, bool)
        self._failed, self._called = outset.down.copy(), np.zeros(shape, bool)
        self._ticket, self._tickets = np.zeros(shape, np.int64), 0  # the order of failing
        self._mode, self._since = np.full(shape, _STALE, np.int8), np.zeros(shape)
        self._left = np.full((4 if model.weather else 1, *shape), np.inf)
        self._ages = np.zeros((_STALE + 1, *shape))  # the time spent in each mode since new
        self._ages[[LIFE, IDLE_LIFE]] = outset.ages
        self._planned = np.array([number for number, block in enumerate(blocks) if block.planned], np.int64)
        plans = [
            (one.every, one.duration, one.every if one.first is None else one.first)
            for block in blocks
            if (one := block.planned)
        ]
        self._every, self._duration, first = np.array(plans).reshape(-1, 3).T[..., np.newaxis]
        first = first if outset.calendar is None else np.mod(first - outset.calendar, self._every)
        self._switchings = np.zeros((len(plans), self._runs), np.int64)
        self._first = first + self._switchings
        self._plan_due = self._first.copy()
        self._work = Work(model, self._runs, random)
        self._system = np.zeros(self._runs, bool)
        self._changes: list[tuple[IntArray, FloatArray]] = []

    def until(self, end: float) -> Outages:
        self._reconsider(np.arange(self._runs))
        self._changes = [(runs, np.full(len(runs), -1.0)) for runs, _ in self._changes]
        events, storms = events_within(self._model, end), storms_within(self._model, end)
        cycles = int(np.clip(2 * storms / events, 1, _MOST_CYCLES))
        for _ in range(int(5000 + 20 * events + 4 * storms * self._exposed.sum())):
            soonest = self._left.min(axis=1)
            due = np.vstack([self._plan_due, self._work.due])
            stop = due.min(axis=0, initial=end)
            wait = np.minimum(soonest[:_IN_NORMAL].min(axis=0), stop - self._now)
            passed = wait[np.newaxis]
            if weather := self._model.weather:
                passed, self._storm = through_spells(
                    weather, self._storm, np.vstack([wait, soonest[_IN_NORMAL:]]), cycles, self._random
                )
                passed = passed[[0, 0, 1, 2]]
            self._now = np.where(passed[0] == stop - self._now, stop, np.minimum(self._now + passed[0], stop))
            self._left -= passed[:, np.newaxis]
            planned = (due <= self._now * _TOGETHER).any(axis=0)
            if len(runs := np.flatnonzero((soonest <= passed).any(axis=0) | planned)):
                self._happen(runs)
                self._reconsider(runs)
            elif self._now.min() == end:
                return self._outages(end)
        raise InputError(
            "a history holds far more events than its laws suggest. Check them, or shorten the times."
        )

    def _happen(self, runs: IntArray) -> None:
        clocks, slots = np.divmod(np.flatnonzero(self._left <= 0), self._mode.size)
        blocks, owners = np.divmod(slots, self._runs)
        modes, storm = self._mode[blocks, owners], self._storm[owners]
        spared = self._not_in_storms[modes, blocks] == 1
        amiss = np.where(storm, spared & (clocks == _CALENDAR), clocks == _CALENDAR_FOR_STORMS)
        woken = (clocks != self._clock_of[modes, blocks]) & (clocks != self._clock_of[STORM_LIFE, blocks])
        self._left[clocks[amiss], blocks[amiss], owners[amiss]] = np.inf
        self._left[np.where(storm[amiss], _IN_NORMAL, _IN_STORMS), blocks[amiss], owners[amiss]] = _AT_ONCE
        self._enter(blocks[woken], owners[woken], _STALE)
        self._flip(blocks[~amiss & ~woken], owners[~amiss & ~woken])
        if len(self._planned):
            counts = self._switchings[:, runs] + (self._plan_due[:, runs] <= self._now[runs] * _TOGETHER)
            self._switchings[:, runs] = counts
            self._plan_due[:, runs] = (
                self._first[:, runs] + counts // 2 * self._every + counts % 2 * self._duration
            )
        if len(self._work.due):
            now = self._now[runs]
            self._work.advance(runs, now, self._work.due[:, runs] <= now * _TOGETHER, self._down(runs))

    def _flip(self, blocks: IntArray, runs: IntArray) -> None:
        """These fail, or are repaired and are new."""
        self._tickets += 1
        self._failed[blocks, runs] ^= True
        self._ticket[blocks, runs], self._mode[blocks, runs] = self._tickets, _STALE
        self._ages[: REPAIR + 1, blocks, runs] = 0

    def _down(self, runs: IntArray) -> BoolArray:
        down = self._failed[:, runs]
        down[self._planned] |= self._switchings[:, runs] % 2 == 1
        self._work.mark(runs, down)
        return down

    def _reconsider(self, runs: IntArray) -> None:
        down = self._down(runs)
        modes = np.where(self._call_standbys(runs, down), np.int8(IDLE_LIFE), np.int8(LIFE))
        mending = self._failed[:, runs] & self._repairable
        if crews := self._model.crews:
            crowded = np.flatnonzero(mending.sum(axis=0) > crews)
            tickets = np.where(mending[:, crowded], self._ticket[:, runs[crowded]], self._tickets + 1)
            mending[tickets.argsort(axis=0, kind="stable")[crews:], crowded] = False
        modes[down] = _PAUSED
        modes[mending] = REPAIR
        blocks, columns = np.nonzero(modes != self._mode[:, runs])
        self._enter(blocks, runs[columns], modes[blocks, columns])
        self._draw(blocks, runs[columns])
        if len(changed := runs[self._diagram.fails(down) != self._system[runs]]):
            self._system[changed] ^= True
            self._changes.append((changed, self._now[changed]))
        if self._dwelling:
            self._dwelling.enter(runs, self._now[runs], down)

    def _call_standbys(self, runs: IntArray, down: BoolArray) -> BoolArray:
        """Adds to `down` those that do not start, which may call others. Gives those that are idle."""
        idle = np.zeros_like(down)
        while self._standbys:
            stuck = np.zeros_like(down)
            for number, standby in self._standbys.items():
                called = standby.when.fails(down)
                if standby.switch < 1:
                    unlucky = self._random.random(len(runs)) >= standby.switch
                    stuck[number] = called & ~self._called[number, runs] & ~down[number] & unlucky
                self._called[number, runs], idle[number] = called, ~called
            blocks, columns = np.nonzero(stuck)
            if not len(blocks):
                break
            self._flip(blocks, runs[columns])
            down |= stuck
        return idle

    def _enter(self, blocks: IntArray, runs: IntArray, modes: np.ndarray | int) -> None:
        now = self._now[runs]
        self._ages[self._mode[blocks, runs], blocks, runs] += now - self._since[blocks, runs]
        self._since[blocks, runs], self._mode[blocks, runs], self._left[:, blocks, runs] = now, modes, np.inf

    def _draw(self, blocks: IntArray, runs: IntArray) -> None:
        """The time to the next event of these, given their ages."""
        modes = self._mode[blocks, runs]
        active, exposed = (
            np.flatnonzero(modes != _PAUSED),
            np.flatnonzero((modes == LIFE) & self._exposed[blocks]),
        )
        places, both = np.append(modes[active], np.full(len(exposed), STORM_LIFE)), np.append(active, exposed)
        blocks, runs = blocks[both], runs[both]
        ages, laws = self._ages[modes[both], blocks, runs], self._law_of[places, blocks]
        left = np.empty(len(laws))
        for number in np.flatnonzero(np.bincount(laws)):
            law, some = self._laws[number], np.flatnonzero(laws == number)
            age = self._now[runs[some]] if isinstance(law, PiecewiseExponential) else ages[some]
            left[some] = draw_lives(law, age.shape, self._random, age) - age
        self._left[self._clock_of[places, blocks], blocks, runs] = np.maximum(left, 0)

    def _outages(self, end: float) -> Outages:
        if self._dwelling:
            self._dwelling.close(end)
        still = np.flatnonzero(self._system)
        runs, times = map(
            np.concatenate, zip(*self._changes, (still, np.full(len(still), np.inf)), strict=True)
        )
        order = np.argsort(runs, kind="stable")
        return Outages(self._runs, runs[order][::2], times[order][::2], times[order][1::2])
