"""Builds the Markov state space of blocks that depend on each other: its states, and their transitions.

A state says which blocks are down, which of those wait for a crew or are in a planned outage, and whether
there is a storm. The transitions are:

- The weather changes, at the rate 1/N in normal weather and 1/S in a storm, where N and S are the mean
  durations. This is the two-state weather model. Storms raise all failure rates at once, and so act as a
  common cause.
- A block fails, at its normal, storm or idle rate. If that calls a standby, the standby starts with its
  switching probability, and otherwise fails in the same instant.
- A repair ends, and its crew turns to the block that has waited longest.
- Planned work from a study starts or ends.

References
----------
Billinton and Allan, Reliability Evaluation of Power Systems, 2nd edition, Plenum, 1996: two-state weather.

Rausand and Høyland, System Reliability Theory, 2nd edition, Wiley, 2004: Markov models of standby systems.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.systems.lives import is_memoryless
from sdmodels.systems.model import IDLE_LIFE, LIFE, NEVER, REPAIR, STORM_LIFE, WORK, SystemModel
from sdmodels.systems.structure.bdd import BDD, TooLarge

# Beyond these numbers of states, the blocks are simulated.
MOST_STATES = 2048
MOST_STATES_WITH_STUDY_RATES = 256  # such a chain is solved afresh for each year
MOST_STATES_WITH_WORK = 512  # overlaps with planned outages are too rare to leave to simulation lightly
_STATES_SEEN_PER_STATE_ALLOWED = 20  # bounds the failed states that are met and merged into the absorbing one

_WEATHER = -1  # stands in a clock in place of a block
_ABSORBING = -1  # the number of the last state

# A clock names the law behind a transition: a block and an index into its clocks, or _WEATHER and whether the
# weather that ends is a storm.
Clock = tuple[int, int]


class _BlockStates(NamedTuple):
    down: int  # a bit for each block
    waiting: tuple[int, ...]  # the blocks that wait for a crew, the longest first
    storm: bool
    in_planned_work: frozenset[Clock] = frozenset()  # each block with the clock that ends its outage

    def is_down(self, block: int) -> bool:
        return bool(self.down >> block & 1)


_Outcome = tuple[float, _BlockStates]  # a state and its probability
_Transition = tuple[Clock, float, _BlockStates]


@dataclass(frozen=True, eq=False)
class StateSpace:
    """States and transitions without rates, so that it serves every scenario and every year.

    Attributes
    ----------
    blocks : the blocks that it describes.
    down : whether each block is down, with a row for each state. An absorbing state has no row.
    initial : the state probabilities at time zero.
    clocks : the laws behind the transitions.
    transitions : three rows: the state that is left, the state that is entered, and the index of the clock.
    branch_probabilities : the share of its clock's rate that each transition takes. It is below 1 where a
        standby may or may not start.
    """

    blocks: tuple[int, ...]
    down: BoolArray
    initial: FloatArray
    clocks: tuple[Clock, ...]
    transitions: IntArray
    branch_probabilities: FloatArray

    @property
    def size(self) -> int:
        return len(self.initial)

    def rate_matrix(
        self, model: SystemModel, time: float, failure_rates: Mapping[int, FloatArray] | None = None
    ) -> FloatArray:
        """The matrix of transition rates at a time.

        With `failure_rates`, which holds many rates for each of some blocks, it is a stack of matrices.
        """
        failure_rates = failure_rates or {}
        clock_rates = []
        for block, index in self.clocks:
            if index == LIFE and block in failure_rates:
                clock_rates.append(failure_rates[block])
            else:
                clock_rates.append(_law_of(model, block, index).hazard(np.array(time)))
        # The extra rows give the table its shape even if no clock uses those rates, or there is no clock.
        rate_table = np.array(np.broadcast_arrays(*clock_rates, *failure_rates.values(), 0.0))
        sources, targets, clocks = self.transitions
        transition_rates = (rate_table[clocks].T * self.branch_probabilities).T
        matrix = np.zeros((self.size, self.size, *rate_table.shape[1:]))
        np.add.at(matrix, (sources, targets), transition_rates)
        return np.moveaxis(matrix, (0, 1), (-2, -1))


def _law_of(model: SystemModel, block: int, index: int) -> Law:
    if block == _WEATHER and model.weather:
        duration = model.weather.storm_duration if index else model.weather.normal_duration
        return Exponential(1 / duration)
    return model.blocks[block].clocks[index]


def state_space_of(
    model: SystemModel, blocks: Sequence[int], absorbing: BDD | None = None
) -> StateSpace | None:
    """The state space of these blocks, or None if they are no Markov chain or too large a one.

    With `absorbing`, all states in which that BDD fails are merged into one last state, which is never left.
    """
    for number in blocks:
        block = model.blocks[number]
        if block.planned or not all(map(is_memoryless, block.laws)):
            return None
    try:
        return _StateSpaceBuilder(model, tuple(blocks), absorbing).build()
    except TooLarge:
        return None


def _most_states(model: SystemModel, blocks: Sequence[int]) -> int:
    if any(model.blocks[number].work for number in blocks):
        return MOST_STATES_WITH_WORK
    if model.period_starts:
        return MOST_STATES_WITH_STUDY_RATES
    return MOST_STATES


class _StateSpaceBuilder:
    """A breadth-first search of the states that can be reached from time zero."""

    def __init__(self, model: SystemModel, blocks: tuple[int, ...], absorbing: BDD | None) -> None:
        self._model = model
        self._blocks = {number: model.blocks[number] for number in blocks}
        self._absorbing = absorbing
        self._most_states = _most_states(model, blocks)
        self._standbys = {number: block.standby for number, block in self._blocks.items() if block.standby}
        self._repairable_mask = sum(1 << number for number, block in self._blocks.items() if block.repair)
        self._has_weather = any(map(model.depends_on_weather, self._blocks.values()))
        self._states: list[_BlockStates] = []
        self._numbers: dict[_BlockStates, int] = {}

    def build(self) -> StateSpace:
        """Raises TooLarge if there are too many states."""
        initial_by_state = self._initial_probabilities()
        clock_indices: dict[Clock, int] = {}
        transitions = []
        branch_probabilities = []
        for source, state in enumerate(self._states):  # the list grows as new states are met
            for clock, probability, target in self._transitions_from(state):
                clock_index = clock_indices.setdefault(clock, len(clock_indices))
                transitions.append((source, self._number_of(target), clock_index))
                branch_probabilities.append(probability)
        initial = np.zeros(len(self._states) + (self._absorbing is not None))
        initial[list(initial_by_state)] = list(initial_by_state.values())
        down = [[state.down >> block & 1 for block in self._blocks] for state in self._states]
        return StateSpace(
            blocks=tuple(self._blocks),
            down=np.array(down, bool),
            initial=initial,
            clocks=tuple(clock_indices),
            transitions=np.array(transitions, np.int64).reshape(-1, 3).T,
            branch_probabilities=np.array(branch_probabilities),
        )

    def _initial_probabilities(self) -> dict[int, float]:
        """The weather is normal, and only blocks with a fixed unavailability may be down."""
        unavailabilities = {
            number: block.fixed_unavailability
            for number, block in self._blocks.items()
            if block.fixed_unavailability
        }
        all_up = _BlockStates(down=0, waiting=(), storm=False)
        probabilities: dict[int, float] = defaultdict(float)
        for probability, state in self._failures_on_demand(all_up, unavailabilities):
            probabilities[self._number_of(state)] += probability
        return probabilities

    def _number_of(self, state: _BlockStates) -> int:
        if state in self._numbers:
            return self._numbers[state]
        if self._absorbing is not None and self._absorbing.fails_in(state.down):
            self._numbers[state] = _ABSORBING
        else:
            self._numbers[state] = len(self._states)
            self._states.append(state)
        most_seen = _STATES_SEEN_PER_STATE_ALLOWED * self._most_states
        if len(self._states) > self._most_states or len(self._numbers) > most_seen:
            raise TooLarge
        return self._numbers[state]

    def _transitions_from(self, state: _BlockStates) -> Iterator[_Transition]:
        if self._has_weather:
            yield (_WEATHER, state.storm), 1, state._replace(storm=not state.storm)
        yield from self._work_ends(state)
        for number in self._blocks:
            if not state.is_down(number):
                yield from self._failures(state, number)
                yield from self._work_starts(state, number)
            elif self._is_under_repair(state, number):
                repaired = state._replace(down=state.down ^ 1 << number, waiting=state.waiting[1:])
                yield (number, REPAIR), 1, repaired

    def _is_under_repair(self, state: _BlockStates, number: int) -> bool:
        """Whether the repair of a block that is down is going on."""
        if not self._blocks[number].repair or number in state.waiting:
            return False
        if state.storm and self._model.repairs_pause:
            return False
        return all(number != block for block, _ in state.in_planned_work)

    def _failures(self, state: _BlockStates, number: int) -> Iterator[_Transition]:
        block = self._blocks[number]
        if block.standby and not block.standby.when.fails_in(state.down):
            index = IDLE_LIFE
        elif state.storm and block.storm_life:
            index = STORM_LIFE
        else:
            index = LIFE
        if block.laws[index] != NEVER:
            for probability, target in self._take_down(state, [number]):
                yield (number, index), probability, target

    def _work_starts(self, state: _BlockStates, number: int) -> Iterator[_Transition]:
        block = self._blocks[number]
        if any(map(state.is_down, block.partners)):
            return
        for start_index in range(WORK, len(block.clocks), 2):
            end_clock = number, start_index + 1
            begun = state._replace(in_planned_work=state.in_planned_work | {end_clock})
            for probability, target in self._take_down(begun, [number]):
                yield (number, start_index), probability, target

    def _work_ends(self, state: _BlockStates) -> Iterator[_Transition]:
        for clock in sorted(state.in_planned_work):
            block, _ = clock
            still_in_work = state.in_planned_work - {clock}
            yield clock, 1, state._replace(down=state.down ^ 1 << block, in_planned_work=still_in_work)

    def _take_down(self, state: _BlockStates, blocks: Sequence[int]) -> Iterator[_Outcome]:
        """The states that may follow when these blocks go down. Standbys that they call may fail to start."""
        crews = self._model.crews
        needs_crew = self._repairable_mask & ~sum(1 << block for block, _ in state.in_planned_work)
        down = state.down
        waiting = state.waiting
        for block in blocks:
            if crews and needs_crew >> block & 1 and (down & needs_crew).bit_count() >= crews:
                waiting += (block,)
            down |= 1 << block
        after = state._replace(down=down, waiting=waiting)

        start_failures = {}
        for number, standby in self._standbys.items():
            if standby.switch >= 1 or after.is_down(number):
                continue
            if standby.when.fails_in(after.down) and not standby.when.fails_in(state.down):
                start_failures[number] = 1 - standby.switch
        if start_failures:
            yield from self._failures_on_demand(after, start_failures)
        else:
            yield 1.0, after

    def _failures_on_demand(
        self, state: _BlockStates, probabilities: Mapping[int, float]
    ) -> Iterator[_Outcome]:
        """The states that may follow when each of these blocks fails at once, with its own probability."""
        if 2 ** len(probabilities) > self._most_states:
            raise TooLarge
        for combination in product((False, True), repeat=len(probabilities)):
            joint = 1.0
            failing = []
            for (block, probability), fails in zip(probabilities.items(), combination, strict=True):
                if fails:
                    joint *= probability
                    failing.append(block)
                else:
                    joint *= 1 - probability
            if joint:
                for conditional, outcome in self._take_down(state, failing):
                    yield joint * conditional, outcome
