"""The time that histories spend with each set of blocks down, from which the importances follow."""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.analytic.shannon import IndependentGroup

MOST_BLOCKS = 56  # the other bits of a key hold the batch
_BATCHES, _BATCH_BITS = 25, 5
_MOST_KEYS = 400_000


class Dwelling:
    """Counts from `since` on. The histories fall into batches, whose spread gives standard errors."""

    def __init__(self, blocks: int, since: float) -> None:
        self._bits, self._since = 1 << _BATCH_BITS + np.arange(blocks), since
        self._spells: list[tuple[IntArray, FloatArray]] = []
        self._held, self._overflowed = 0, False
        self.open(0)

    def open(self, runs: int) -> None:
        self._keys, self._entered = np.arange(runs) % _BATCHES, np.full(runs, float(self._since))

    def enter(self, runs: IntArray, times: FloatArray, down: BoolArray) -> None:
        if self._overflowed:
            return
        times = np.maximum(times, self._since)
        self._spells.append((self._keys[runs], times - self._entered[runs]))
        self._keys[runs], self._entered[runs] = self._bits @ down | runs % _BATCHES, times
        self._held += len(runs)
        if self._held > _MOST_KEYS:
            self._gather()

    def close(self, end: float) -> None:
        self._spells.append((self._keys, end - self._entered))
        self._gather()

    def _gather(self) -> None:
        keys, lengths = map(np.concatenate, zip(*self._spells, strict=True))
        keys, owners = np.unique(keys, return_inverse=True)
        self._overflowed |= len(keys) > _MOST_KEYS
        self._spells, self._held = (
            [] if self._overflowed else [(keys, np.bincount(owners, lengths).astype(float))],
            0,
        )

    def probabilities(self) -> tuple[IndependentGroup, FloatArray] | None:
        """All blocks as one group, and its chances with a column for each batch. None if too many."""
        if self._overflowed:
            return None
        ((keys, lengths),) = self._spells
        masks, rows = np.unique(keys >> _BATCH_BITS << _BATCH_BITS, return_inverse=True)
        if len(masks) * len(self._bits) > _MOST_KEYS:
            return None
        found = np.zeros((len(masks), _BATCHES))
        found[rows, keys - masks[rows]] = lengths
        return IndependentGroup(
            tuple(range(len(self._bits))), masks[:, np.newaxis] & self._bits > 0
        ), found / found.sum(axis=0)
