"""The quick way for blocks that do not affect each other: draw each alone, then merge their events."""

from collections.abc import Iterator

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.lifetimes.laws import Law
from sdmodels.systems.lives import draw_lives
from sdmodels.systems.model import SystemModel
from sdmodels.systems.simulation.effort import cycles_within
from sdmodels.systems.simulation.tally import Outages
from sdmodels.systems.structure.bdd import BDD

_MOST_RUNS = 2**12  # at a time, which leaves at least 39 bits of an event for its time
_EVENTS = 200_000  # at a time, so that they stay in the processor's cache


def independent_outages(
    model: SystemModel, diagram: BDD, end: float, runs: int, random: np.random.Generator
) -> Iterator[Outages]:
    kinds: dict[tuple[Law, Law | None, float | None], list[int]] = {}
    for number in sorted(diagram.blocks):
        block = model.blocks[number]
        kinds.setdefault((block.life, block.repair, block.fixed_unavailability), []).append(number)
    cycles = {kind: cycles_within(kind[0], kind[1], end) for kind in kinds}
    events = sum(2 * (1 + cycles[kind]) * len(blocks) for kind, blocks in kinds.items())
    size = int(np.clip(_EVENTS / events * (1 + len(kinds) / 10), 1, _MOST_RUNS))
    code = _Code(len(model.blocks), end)
    for done in range(0, runs, size):
        count, keys = min(size, runs - done), []
        for (life, repair, chance), blocks in kinds.items():
            slots = (np.arange(count)[:, np.newaxis] << code.run_shift | blocks).ravel()
            if chance is not None:
                down = slots[random.random(len(slots)) < chance]
                keys += [down, code.keys(down, np.full(len(down), np.inf), repaired=True)]
                continue
            for owners, failed, repaired in _spells(
                life, repair, slots, end, cycles[life, repair, chance], random
            ):
                keys += [code.keys(owners, failed), code.keys(owners, repaired, repaired=True)]
        yield _merged(np.sort(np.concatenate(keys)), code, diagram, count)


def _spells(
    life: Law, repair: Law | None, slots: IntArray, end: float, cycles: float, random: np.random.Generator
) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
    """The slot, start and end of each spell in which a block is down."""
    now = np.zeros(len(slots))
    while len(slots):
        # Many cycles at once while many are left, then ever fewer, so that few draws are wasted.
        shape = max(1, int(0.8 * cycles * (1 - now.mean() / end))), len(slots)
        up = draw_lives(life, shape, random)
        down = draw_lives(repair, shape, random) if repair else np.full(shape, np.inf)
        repaired = up + down
        repaired[0] += now
        if len(repaired) > 1:
            np.cumsum(repaired, axis=0, out=repaired)
        up[0] += now
        up[1:] += repaired[:-1]
        within = up <= end
        yield np.broadcast_to(slots, shape)[within], up[within], repaired[within]
        going = repaired[-1] < end
        slots, now = slots[going], repaired[-1][going]


class _Code:
    """An event is one integer: its run, time, kind and block. Sorting these puts them in order."""

    def __init__(self, blocks: int, end: float) -> None:
        self.block_bits = blocks.bit_length()
        self.run_shift = 63 - (_MOST_RUNS - 1).bit_length()
        # Tick 0 is the outset, and the last stands for any time after the end.
        self._last = 2 ** (self.run_shift - self.block_bits - 1) - 1
        self._pace = (self._last - 2) / end

    def keys(self, slots: IntArray, times: FloatArray, repaired: bool = False) -> IntArray:
        ticks = np.minimum(times * self._pace + 1, self._last).astype(np.int64)
        return np.asarray(ticks << self.block_bits + 1 | slots | repaired << self.block_bits)

    def times(self, keys: IntArray) -> FloatArray:
        ticks = keys >> self.block_bits + 1 & self._last
        return np.select([ticks == 0, ticks == self._last], [-1, np.inf], (ticks - 0.5) / self._pace)


def _merged(keys: IntArray, code: _Code, diagram: BDD, runs: int) -> Outages:
    """Every failure has its repair, if only after the end, so one run leaves nothing down for the next."""
    how_many = np.cumsum(1 - 2 * (keys >> code.block_bits & 1))
    doubtful = np.flatnonzero(how_many >= diagram.fewest_to_fail)
    blocks = keys & (1 << code.block_bits) - 1
    bits = np.uint64(1) << (blocks & 63).view(np.uint64)
    words = range(-(-len(diagram.order) // 64))
    masks = [
        np.bitwise_xor.accumulate(bits * (blocks >> 6 == word) if words[1:] else bits)[doubtful]
        for word in words
    ]
    packed = np.stack(masks, axis=1).astype("<u8", copy=False).view(np.uint8)
    system = np.zeros(len(keys), bool)
    system[doubtful] = diagram.fails(
        np.unpackbits(packed, axis=1, count=len(diagram.order), bitorder="little").view(bool).T
    )
    changes = keys[np.flatnonzero(np.diff(system, prepend=False))]
    times = code.times(changes)
    return Outages(runs, changes[::2] >> code.run_shift, times[::2], times[1::2])
