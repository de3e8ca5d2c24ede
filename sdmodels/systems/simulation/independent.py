"""The quick simulation, for blocks that do not affect each other.

Each block is an alternating renewal process: a life, a repair, a life, and so on. Its whole history is drawn
on its own. The events of all blocks are then sorted by time, and the structure function is evaluated after
each. The histories have the same distribution as in a sequential simulation.

References
----------
Billinton and Li, Reliability Assessment of Electric Power Systems Using Monte Carlo Methods, Plenum, 1994,
on state duration sampling.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.lifetimes.laws import Law
from sdmodels.systems.model import SystemModel
from sdmodels.systems.simulation.effort import expected_cycles
from sdmodels.systems.simulation.tally import BEFORE_START, Outages
from sdmodels.systems.structure.bdd import BDD

# An event's key has 63 bits. With this many for its history, at least 39 are left for its time.
_KEY_BITS = 63
_RUN_BITS = 12
# About this many events are drawn at once, so that they stay in the processor's cache. Each kind of block
# has an overhead, so that number grows by as much again for every ten kinds.
_EVENTS_AT_ONCE = 200_000
_KINDS_TO_DOUBLE_EVENTS = 10
# Each round draws this share of the cycles that are expected to remain, so that few draws are wasted.
_SHARE_OF_REMAINING_CYCLES = 0.8
# The blocks that are down are tracked as the bits of words of 2^6 = 64 bits.
_WORD_SHIFT = 6
_WORD_BITS = 2**_WORD_SHIFT


@dataclass(frozen=True)
class _BlockKind:
    """Blocks with equal laws, which are drawn together."""

    life: Law
    repair: Law | None
    fixed_unavailability: float | None


class _EventKeys:
    """Packs an event into one integer, so that sorting the integers orders the events by history and time.

    From the highest bit down, a key holds the history, the time in ticks, a bit that is set for a repair,
    and the block. Tick 0 is the initial state, and the last tick stands for any time after the end. An
    "owner" is a key that holds only the history and the block.
    """

    def __init__(self, block_count: int, end: float) -> None:
        self._repair_shift = block_count.bit_length()
        self._tick_shift = self._repair_shift + 1
        self._run_shift = _KEY_BITS - _RUN_BITS
        self._last_tick = 2 ** (self._run_shift - self._tick_shift) - 1
        self._ticks_per_unit_time = (self._last_tick - 2) / end

    def owners(self, run_count: int, blocks: list[int]) -> IntArray:
        """One for each of the blocks in each history."""
        runs = np.arange(run_count)[:, np.newaxis]
        return np.asarray((runs << self._run_shift) | blocks).ravel()

    def failures(self, owners: IntArray, times: FloatArray) -> IntArray:
        ticks = np.minimum(times * self._ticks_per_unit_time + 1, self._last_tick).astype(np.int64)
        return np.asarray((ticks << self._tick_shift) | owners)

    def repairs(self, owners: IntArray, times: FloatArray) -> IntArray:
        return self.failures(owners, times) | (1 << self._repair_shift)

    def runs(self, keys: IntArray) -> IntArray:
        return keys >> self._run_shift

    def times(self, keys: IntArray) -> FloatArray:
        """The middle of each key's tick."""
        ticks = (keys >> self._tick_shift) & self._last_tick
        times = (ticks - 0.5) / self._ticks_per_unit_time
        return np.select([ticks == 0, ticks == self._last_tick], [BEFORE_START, np.inf], times)

    def repair_bits(self, keys: IntArray) -> IntArray:
        return (keys >> self._repair_shift) & 1

    def blocks(self, keys: IntArray) -> IntArray:
        return keys & ((1 << self._repair_shift) - 1)


def independent_outages(
    model: SystemModel, bdd: BDD, end: float, run_count: int, random: np.random.Generator
) -> Iterator[Outages]:
    """The system's outages up to `end` in `run_count` histories, some histories at a time."""
    blocks_by_kind: dict[_BlockKind, list[int]] = {}
    for number in sorted(bdd.blocks):
        block = model.blocks[number]
        kind = _BlockKind(
            life=block.life, repair=block.repair, fixed_unavailability=block.fixed_unavailability
        )
        blocks_by_kind.setdefault(kind, []).append(number)
    cycles = {kind: expected_cycles(kind.life, kind.repair, end) for kind in blocks_by_kind}
    events_per_run = sum(2 * (1 + cycles[kind]) * len(blocks) for kind, blocks in blocks_by_kind.items())
    runs_that_fit = _EVENTS_AT_ONCE / events_per_run * (1 + len(blocks_by_kind) / _KINDS_TO_DOUBLE_EVENTS)
    runs_at_once = int(np.clip(runs_that_fit, 1, 2**_RUN_BITS))

    packing = _EventKeys(len(model.blocks), end)
    for runs_done in range(0, run_count, runs_at_once):
        count = min(runs_at_once, run_count - runs_done)
        keys = []
        for kind, blocks in blocks_by_kind.items():
            owners = packing.owners(count, blocks)
            if kind.fixed_unavailability is None:
                for failed, starts, ends in _block_outages(kind, owners, end, cycles[kind], random):
                    keys.append(packing.failures(failed, starts))
                    keys.append(packing.repairs(failed, ends))
            else:
                # Such a block is down throughout, or not at all. As a key, an owner is a failure at tick 0.
                failed = owners[random.random(len(owners)) < kind.fixed_unavailability]
                keys.append(failed)
                keys.append(packing.repairs(failed, np.full(len(failed), np.inf)))
        yield _system_outages(np.sort(np.concatenate(keys)), packing, bdd, count)


def _block_outages(
    kind: _BlockKind, owners: IntArray, end: float, cycles: float, random: np.random.Generator
) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
    """The owner, the start and the end of each outage of a block that starts by `end`, in several rounds."""
    now = np.zeros(len(owners))
    while len(owners):
        share_of_time_left = 1 - now.mean() / end
        cycles_in_round = max(1, int(_SHARE_OF_REMAINING_CYCLES * cycles * share_of_time_left))
        shape = (cycles_in_round, len(owners))
        lives = kind.life.random_ages(shape, random)
        repair_times = kind.repair.random_ages(shape, random) if kind.repair else np.full(shape, np.inf)

        # A cycle ends a life and a repair after the one before. The sums are made in place, for speed.
        ends = lives + repair_times
        ends[0] += now
        if cycles_in_round > 1:
            np.cumsum(ends, axis=0, out=ends)
        starts = lives
        starts[0] += now
        starts[1:] += ends[:-1]

        in_time = starts <= end
        yield np.broadcast_to(owners, shape)[in_time], starts[in_time], ends[in_time]
        unfinished = ends[-1] < end
        owners = owners[unfinished]
        now = ends[-1][unfinished]


def _system_outages(keys: IntArray, packing: _EventKeys, bdd: BDD, run_count: int) -> Outages:
    """The system's outages, from the sorted events of its blocks.

    Every failure has its repair, if only after the end. So one history leaves nothing down for the next,
    and all can be treated as one sequence.
    """
    down_count = np.cumsum(1 - 2 * packing.repair_bits(keys))
    # With fewer blocks down than the smallest minimal cut set has, the system is up.
    candidates = np.flatnonzero(down_count >= bdd.fewest_to_fail)
    system_down = np.zeros(len(keys), bool)
    system_down[candidates] = bdd.fails(_blocks_down_after(candidates, packing.blocks(keys), len(bdd.order)))

    changes = keys[np.flatnonzero(np.diff(system_down, prepend=False))]
    times = packing.times(changes)
    return Outages(run_count=run_count, run=packing.runs(changes[::2]), start=times[::2], end=times[1::2])


def _blocks_down_after(events: IntArray, block_of_event: IntArray, block_count: int) -> BoolArray:
    """Which blocks are down after some of the events, with a row per block and a column per event.

    Each event flips its block's bit, so the state is the running exclusive-or of those bits.
    """
    bits = np.uint64(1) << (block_of_event & (_WORD_BITS - 1)).view(np.uint64)
    word_count = math.ceil(block_count / _WORD_BITS)
    words = []
    for word in range(word_count):
        flips = bits if word_count == 1 else bits * ((block_of_event >> _WORD_SHIFT) == word)
        words.append(np.bitwise_xor.accumulate(flips)[events])
    state_bytes = np.stack(words, axis=1).astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(state_bytes, axis=1, count=block_count, bitorder="little").view(bool).T
