"""The planned outages that studies feed to blocks, in many histories at once."""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.lives import draw_lives
from sdmodels.systems.model import SystemModel


class Work:
    """Arrays have a row for each kind of work on each block, and a column for each history."""

    def __init__(self, model: SystemModel, runs: int, random: np.random.Generator) -> None:
        self._random = random
        self._kinds = [
            (number, [number, *block.partners], work)
            for number, block in enumerate(model.blocks)
            for work in block.work
        ]
        self._going_on = np.zeros((len(self._kinds), runs), bool)
        self.due = np.empty((len(self._kinds), runs))  # when it ends, or next tries to start
        for row, (_, _, work) in enumerate(self._kinds):
            self.due[row] = draw_lives(work.start, (runs,), random)

    def mark(self, runs: IntArray, down: BoolArray) -> None:
        """Adds the blocks that are being worked on to `down`, which has a column for each of `runs`."""
        for row, (block, _, _) in enumerate(self._kinds):
            down[block] |= self._going_on[row, runs]

    def advance(self, runs: IntArray, now: FloatArray, reached: BoolArray, down: BoolArray) -> None:
        """Ends or starts the work whose time is `reached`. It starts only if no partner is `down`."""
        for row, (_, together, work) in enumerate(self._kinds):
            columns = np.flatnonzero(reached[row])
            starts = ~down[together][:, columns].any(axis=0)  # work that goes on holds its own block down
            self._going_on[row, runs[columns]] = starts
            for law, chosen in ((work.end, columns[starts]), (work.start, columns[~starts])):
                self.due[row, runs[chosen]] = draw_lives(law, chosen.shape, self._random, now[chosen])
