"""Lists the states of blocks that depend on each other, and the moves between those states."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.systems.lives import is_memoryless
from sdmodels.systems.model import IDLE_LIFE, LIFE, NEVER, REPAIR, STORM_LIFE, WORK, SystemModel
from sdmodels.systems.structure.bdd import BDD, TooLarge

MOST_STATES = 2048
MOST_FED_STATES = 256  # a chain that a study feeds is solved afresh for each year
MOST_STATES_WITH_WORK = 512  # overlaps with planned outages are too rare to leave to simulation lightly
_WEATHER = -1

Clock = tuple[int, int]  # a block and the place of one of its laws; or _WEATHER, and whether it storms


class _State(NamedTuple):
    down: int  # a bit for each block
    waiting: tuple[int, ...]  # for a crew, the longest first
    storm: bool
    worked_on: frozenset[Clock] = frozenset()  # blocks in a planned outage, each with the clock that ends it


@dataclass(frozen=True, eq=False)
class Chain:
    """Holds no rates, so it serves every scenario and every year."""

    blocks: tuple[int, ...]
    down: BoolArray  # a row for each state and a column for each block
    start: FloatArray
    clocks: tuple[Clock, ...]
    moves: IntArray  # three rows: from, to and clock
    weights: FloatArray  # the share of the clock's rate that each move takes

    def rates(
        self, model: SystemModel, time: float, lives: Mapping[int, FloatArray] | None = None
    ) -> FloatArray:
        """The matrix of rates at a time, or a stack of them for the failure rates of some blocks."""
        lives = lives or {}
        paces = [
            lives[block]
            if place == LIFE and block in lives
            else _law(model, block, place).hazard(np.array(time))
            for block, place in self.clocks
        ]
        table = np.array(np.broadcast_arrays(*paces, *lives.values(), 0.0))
        found = np.zeros((len(self.start), len(self.start), *table.shape[1:]))
        np.add.at(found, (self.moves[0], self.moves[1]), (table[self.moves[2]].T * self.weights).T)
        return np.moveaxis(found, (0, 1), (-2, -1))


def _law(model: SystemModel, block: int, place: int) -> Law:
    if block == _WEATHER and model.weather:
        return Exponential(1 / (model.weather.storm_duration if place else model.weather.normal_duration))
    return model.blocks[block].clocks[place]


def chain_of(model: SystemModel, blocks: Sequence[int], until: BDD | None = None) -> Chain | None:
    """With `until`, all states in which that is down are one last state, which is never left.

    None if the blocks are no Markov chain, or too large a one.
    """
    members = [model.blocks[number] for number in blocks]
    if any(block.planned or not all(map(is_memoryless, block.laws)) for block in members):
        return None
    try:
        return _Explorer(model, tuple(blocks), until).chain()
    except TooLarge:
        return None


class _Explorer:
    def __init__(self, model: SystemModel, blocks: tuple[int, ...], until: BDD | None) -> None:
        self._model, self._blocks, self._until = model, blocks, until
        self._most = MOST_FED_STATES if model.period_starts else MOST_STATES
        if any(model.blocks[number].work for number in blocks):
            self._most = MOST_STATES_WITH_WORK
        self._standbys = {number: one for number in blocks if (one := model.blocks[number].standby)}
        self._repaired = sum(1 << number for number in blocks if model.blocks[number].repair)
        self._stormy = any(model.feels_storms(model.blocks[number]) for number in blocks)
        self._states: list[_State] = []
        self._numbers: dict[_State, int] = {}

    def _number(self, state: _State) -> int:
        if state not in self._numbers:
            failed = self._until is not None and self._until.fails_in(state.down)
            self._numbers[state] = -1 if failed else len(self._states)
            self._states += [] if failed else [state]
            if len(self._states) > self._most or len(self._numbers) > 20 * self._most:
                raise TooLarge
        return self._numbers[state]

    def _tossed(self, state: _State, chances: Mapping[int, float]) -> Iterator[tuple[float, _State]]:
        """What may come of these blocks each failing with a chance, standbys that do not start included."""
        if 2 ** len(chances) > self._most:
            raise TooLarge
        for fails in product((False, True), repeat=len(chances)):
            weight = prod(one if hit else 1 - one for one, hit in zip(chances.values(), fails, strict=True))
            failing = [block for block, hit in zip(chances, fails, strict=True) if hit]
            if weight:
                yield from ((weight * share, end) for share, end in self._failed(state, failing))

    def _failed(self, state: _State, blocks: Sequence[int]) -> Iterator[tuple[float, _State]]:
        down, waiting, crews = state.down, state.waiting, self._model.crews
        needing_crew = self._repaired & ~sum(1 << block for block, _ in state.worked_on)
        for block in blocks:
            if crews and needing_crew >> block & 1 and (down & needing_crew).bit_count() >= crews:
                waiting += (block,)
            down |= 1 << block
        called = {
            number: 1 - one.switch
            for number, one in self._standbys.items()
            if one.switch < 1
            and not down >> number & 1
            and one.when.fails_in(down)
            and not one.when.fails_in(state.down)
        }
        after = state._replace(down=down, waiting=waiting)
        yield from self._tossed(after, called) if called else [(1.0, after)]

    def _moves(self, state: _State) -> Iterator[tuple[Clock, float, _State]]:
        if self._stormy:
            yield (_WEATHER, state.storm), 1, state._replace(storm=not state.storm)
        for clock in sorted(state.worked_on):
            yield (
                clock,
                1,
                state._replace(down=state.down ^ 1 << clock[0], worked_on=state.worked_on - {clock}),
            )
        for number in self._blocks:
            block = self._model.blocks[number]
            if not state.down >> number & 1:
                idle = block.standby and not block.standby.when.fails_in(state.down)
                place = IDLE_LIFE if idle else STORM_LIFE if state.storm and block.storm_life else LIFE
                if block.laws[place] != NEVER:
                    yield from (((number, place), *outcome) for outcome in self._failed(state, [number]))
                yield from self._work_starts(state, number)
            elif (
                block.repair
                and number not in state.waiting
                and all(number != other for other, _ in state.worked_on)
                and not (state.storm and self._model.repairs_pause)
            ):
                mended = state._replace(down=state.down ^ 1 << number, waiting=state.waiting[1:])
                yield (number, REPAIR), 1, mended

    def _work_starts(self, state: _State, number: int) -> Iterator[tuple[Clock, float, _State]]:
        block = self._model.blocks[number]
        if any(state.down >> partner & 1 for partner in block.partners):
            return
        for place in range(WORK, len(block.clocks), 2):
            begun = state._replace(worked_on=state.worked_on | {(number, place + 1)})
            yield from (((number, place), *outcome) for outcome in self._failed(begun, [number]))

    def chain(self) -> Chain:
        chances = {
            one: chance for one in self._blocks if (chance := self._model.blocks[one].fixed_unavailability)
        }
        first: dict[int, float] = defaultdict(float)
        for weight, state in self._tossed(_State(0, (), False), chances):
            first[self._number(state)] += weight
        clocks: dict[Clock, int] = {}
        moves, weights = [], []
        for source, state in enumerate(self._states):  # which grows meanwhile
            for clock, weight, target in self._moves(state):
                moves.append((source, self._number(target), clocks.setdefault(clock, len(clocks))))
                weights.append(weight)
        start = np.zeros(len(self._states) + (self._until is not None))
        start[list(first)] = list(first.values())
        down = np.array([[state.down >> block & 1 for block in self._blocks] for state in self._states], bool)
        table = np.array(moves, np.int64).reshape(-1, 3).T
        return Chain(self._blocks, down, start, tuple(clocks), table, np.array(weights))
