"""Runs batches on a spare thread before they are asked for, so that no core idles while Python works.

This changes no result. A batch is handed over only if the very same runs are asked for. One that failed is
forgotten, and fails again in its turn, so notes and errors come in the order that they would have anyway.
"""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.forks import Forks
from sdmodels.engine.native import NativeEngine
from sdmodels.engine.program import Output
from sdmodels.errors import InputError

# The inputs and results of all batches that wait to be asked for are at most so many numbers.
_MAX_WAITING_VALUES = 20_000_000
# A wait is cut into pieces this long, since on Windows it does not hear Ctrl-C.
_WAIT_SECONDS = 0.05
# The other threads idle at least so long before they take over the spare thread's batch.
_IDLE_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class RunBatch:
    """The arguments of `NativeEngine.run_many`."""

    engine: NativeEngine
    inputs: Sequence[str]
    table: FloatArray
    outputs: Sequence[Output]
    forks: Forks | None = None

    @property
    def size(self) -> int:
        """The numbers in its inputs and results."""
        return len(self.table) * (len(self.inputs) + len(self.outputs))

    def equals(self, other: "RunBatch") -> bool:
        return (
            self.engine is other.engine
            and list(self.inputs) == list(other.inputs)
            and list(self.outputs) == list(other.outputs)
            and np.array_equal(self.table, other.table)
        )

    def run(self, threads: int, progress: Callable[[int], None] | None) -> FloatArray:
        return self.engine.run_many(self.inputs, self.table, self.outputs, threads, progress, self.forks)

    def results(self, threads: int, progress: Callable[[int], None] | None = None) -> FloatArray | None:
        """Make the runs. Return None if any fails."""
        try:
            return self.run(threads, progress)
        except InputError:
            return None


class _ProgressRelay:
    """Reports each run of a batch once, although the batch may be started twice."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self._advance = advance
        self._reported = 0
        self._repeated = 0

    def reach(self, runs_ended: int) -> None:
        """So many runs have ended in all."""
        if runs_ended > self._reported:
            self._advance(runs_ended - self._reported)
            self._reported = runs_ended

    def repeat(self, runs_ended: int) -> None:
        """So many more runs have ended since the second start."""
        self._repeated += runs_ended
        self.reach(self._repeated)


class RunsAhead:
    """A queue of batches, and one thread that works through it. Only the study's own thread may call it.

    Parameters
    ----------
    threads : how many the study may use in all, the spare one among them.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._futures: dict[RunBatch, Future[FloatArray | None]] = {}
        # The spare thread works on a batch only as long as it is listed here.
        self._runs_ended: dict[RunBatch, int] = {}
        self._spare_thread: ThreadPoolExecutor | None = None
        self._lock = threading.Lock()

    @property
    def free_threads(self) -> int:
        """How many threads other work may use now."""
        is_busy = not all(future.done() for future in self._futures.values())
        return self._threads - is_busy

    def has_room_for(self, values: int) -> bool:
        """Whether a batch with so many numbers may be added. With one thread, none may."""
        waiting = sum(batch.size for batch in self._futures)
        return self._threads > 1 and waiting + values <= _MAX_WAITING_VALUES

    def add(self, batch: RunBatch) -> None:
        """Put a batch at the end of the queue, unless the same runs are waiting already."""
        if any(map(batch.equals, self._futures)):
            return
        if self._spare_thread is None:
            self._spare_thread = ThreadPoolExecutor(1, thread_name_prefix="runs ahead")
        self._runs_ended[batch] = 0
        self._futures[batch] = self._spare_thread.submit(batch.results, 1, partial(self._count, batch))

    def take(self, wanted: RunBatch, advance: Callable[[int], None]) -> FloatArray | None:
        """Return the results of these runs, or None if the caller has to make them.

        `advance` is called with the number of runs that have ended since its last call.
        """
        batch = next(filter(wanted.equals, self._futures), None)
        if batch is None:
            return None
        relay = _ProgressRelay(advance)
        results = None if self._futures[batch].cancel() else self._finish(batch, relay)
        del self._futures[batch]
        self._drop(batch)
        if results is not None:
            relay.reach(len(results))
        return results

    def stop(self) -> None:
        """Drop all batches, and wait for the spare thread to end. That takes one call of a kernel."""
        if self._spare_thread:
            with self._lock:
                self._runs_ended.clear()
            self._spare_thread.shutdown(cancel_futures=True)
        self._spare_thread = None
        self._futures.clear()

    def _finish(self, batch: RunBatch, relay: _ProgressRelay) -> FloatArray | None:
        """Wait for a batch that has started, or start it again if all the threads would end it sooner."""
        future = self._futures[batch]
        idle_since = time.monotonic()

        def report(_: int = 0) -> None:
            relay.reach(self._runs_ended[batch])

        while not future.done():
            report()
            if self._run_next(report):
                idle_since = time.monotonic()
                continue
            runs_left = len(batch.table) - self._runs_ended[batch]
            has_idled = time.monotonic() - idle_since >= _IDLE_SECONDS
            if has_idled and runs_left > len(batch.table) / self._threads:
                self._drop(batch)
                return batch.results(self._threads, relay.repeat)
            wait([future], timeout=_WAIT_SECONDS)
        return future.result()

    def _run_next(self, progress: Callable[[int], None]) -> bool:
        """Run the first batch that has not started, in the caller's thread. Return whether there was one."""
        for batch, future in self._futures.items():
            if future.cancel():
                finished: Future[FloatArray | None] = Future()
                finished.set_result(batch.results(self._threads - 1, progress))
                self._futures[batch] = finished
                return True
        return False

    def _drop(self, batch: RunBatch) -> None:
        with self._lock:
            self._runs_ended.pop(batch, None)

    def _count(self, batch: RunBatch, runs_ended: int) -> None:
        """Note the spare thread's progress, or end its work on a batch that has been dropped."""
        with self._lock:
            if batch not in self._runs_ended:
                raise CancelledError
            self._runs_ended[batch] += runs_ended
