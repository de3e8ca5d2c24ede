"""A compiled program, and the calls that run it."""

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine import jit
from sdmodels.engine.clock import check_saved
from sdmodels.engine.emit import emit
from sdmodels.engine.program import Program
from sdmodels.errors import InputError
from sdmodels.files import limits

Progress = Callable[[int], None]

LANES = 16
_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_int64
_RUN = ctypes.CFUNCTYPE(
    _COUNT, _POINTER, _POINTER, _COUNT, _POINTER, _POINTER, _POINTER, _COUNT, _POINTER, _COUNT
)
_WORK_PER_CALL = 3e8  # slots times steps times runs: some hundredths of a second, so that Ctrl-C is heard


def _aligned(size: int) -> FloatArray:
    room = np.empty(size + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size]


class Kernel:
    """Results have a row per run: its fault (0 for none), then the program's results."""

    def __init__(self, program: Program, lanes: int) -> None:
        target = jit.processor()
        module = emit(program, lanes, target)
        # A single run is over sooner than careful compiling would be.
        self._loaded = jit.load(module.text, target, optimise=lanes > 1)
        self._run = _RUN(self._loaded.address)
        self._pool = np.array([*module.pool, 0.0])
        self._lanes, self._slots, self._steps = lanes, module.slots, program.steps
        self._finals, self._buffers, self._recorded = (
            len(program.finals),
            len(program.buffers),
            len(program.series),
        )
        self._ring = 64
        self._rows = 1024

    def batch(self, inputs: FloatArray, workers: int = 1, progress: Progress | None = None) -> FloatArray:
        results = np.empty((len(inputs), self._finals - 1))
        affordable = _WORK_PER_CALL / self._slots / (max(self._steps or 1000, 0) + 10)
        runs = min(
            affordable, len(inputs) / (8 * workers) if workers > 1 else len(inputs), 1e6 / self._slots + 4096
        )
        size = max(1, int(runs / self._lanes)) * self._lanes

        def chunk(start: int) -> int:
            rows = inputs[start : start + size]
            results[start : start + size] = self._call(rows, np.empty((0, 0)))[0]
            return len(rows)

        starts = range(0, len(inputs), size)
        pool = ThreadPoolExecutor(workers)
        try:
            for count in pool.map(chunk, starts) if workers > 1 else map(chunk, starts):
                if progress:
                    progress(count)
        finally:
            pool.shutdown(cancel_futures=True)
        return results

    def record(self, inputs: FloatArray, expected_rows: int) -> tuple[FloatArray, FloatArray]:
        """One run: its results, and a row of the recorded values for each saved time."""
        results, series = self.record_many(inputs[np.newaxis], expected_rows)
        return results[0], series[:, :, 0]

    def record_many(self, inputs: FloatArray, expected_rows: int) -> tuple[FloatArray, FloatArray]:
        """At most one run to a lane: their results, and the recorded values by time, variable and run."""
        rows = expected_rows or self._rows
        while True:
            series = np.empty((min(rows, limits.SAVED_VALUES // self._recorded), self._recorded, self._lanes))
            results, rows = self._call(inputs, series)
            if rows <= len(series):
                return results, series[:rows, :, : len(inputs)]
            check_saved(rows, self._recorded)
            self._rows = rows

    def _call(self, inputs: FloatArray, series: FloatArray) -> tuple[FloatArray, int]:
        lanes, blocks = self._lanes, -(-len(inputs) // self._lanes)
        # Spare lanes repeat the last run, so that they need no more steps than it does.
        padded = inputs[np.minimum(np.arange(blocks * lanes), len(inputs) - 1)]
        given = np.ascontiguousarray(
            padded.reshape(blocks, lanes, inputs.shape[1]).transpose(0, 2, 1), np.float64
        )
        finals, work = np.empty((blocks, self._finals, lanes)), _aligned(self._slots * lanes)
        ring = self._ring
        while True:
            if self._buffers * ring * lanes > limits.SAVED_VALUES:
                raise InputError("the model's delays span too many steps to hold in memory. Raise TIME STEP.")
            rings = _aligned(self._buffers * ring * lanes)
            addresses = [array.ctypes.data for array in (given, finals, work, self._pool, rings, series)]
            rows = self._run(*addresses[:2], blocks, *addresses[2:5], ring, addresses[5], len(series))
            reach = np.nan_to_num(finals[:, 0], posinf=0).max()
            if reach < ring - 1:
                return finals.transpose(0, 2, 1).reshape(-1, self._finals)[: len(inputs), 1:], rows
            # The delays were longer than their rings: again, with rings that fit.
            ring = self._ring = 2 ** int(reach + 1).bit_length()
