"""Sends batches of runs to a Dask cluster. Each worker compiles the model for its own processor."""

import logging
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.native import FailedRuns, NativeEngine
from sdmodels.engine.program import Output
from sdmodels.errors import InputError, Problem, Problems
from sdmodels.recursion import deep_recursion
from sdmodels.version import VERSION

_CHUNK = 1024  # runs
_PATIENCE = 15  # seconds, for the scheduler and then for a first worker


@lru_cache(maxsize=8)
def _engine(model: bytes) -> NativeEngine:
    return NativeEngine(pickle.loads(model), Problems())


@deep_recursion()
def _work(
    version: str, model: bytes, inputs: Sequence[str], table: FloatArray, outputs: Sequence[Output]
) -> FloatArray | tuple[Problem, list[int]]:
    """Runs on a worker. Gives the results, or else the first problem and the rows that failed, if known."""
    if version != VERSION:
        return Problem(f"a worker has sdmodels {VERSION}. Install {version} on all of them."), []
    try:
        return _engine(model).run_many(inputs, table, outputs)
    except InputError as error:
        return error.problems[0], getattr(error, "rows", [])


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._models: dict[NativeEngine, Any] = {}

    def __call__(
        self,
        engine: NativeEngine,
        inputs: Sequence[str],
        table: FloatArray,
        outputs: Sequence[Output],
        progress: Callable[[int], None],
    ) -> FloatArray:
        from distributed import KilledWorker

        submit, starts = self._client.submit, range(0, len(table), _CHUNK)
        results, failures = np.empty((len(table), len(outputs))), []
        try:
            if engine not in self._models:
                # The result of a task, not scattered data: the scheduler can make it again if a worker dies.
                self._models[engine] = submit(bytes, pickle.dumps(engine.flat), pure=False)
            given = VERSION, self._models[engine], inputs
            pending = [
                submit(_work, *given, table[start : start + _CHUNK], outputs, pure=False) for start in starts
            ]
            for start, future in zip(starts, pending, strict=True):
                if isinstance(found := future.result(), tuple):
                    failures.append((found[0], [start + row for row in found[1]]))
                else:
                    results[start : start + _CHUNK] = found
                progress(min(_CHUNK, len(table) - start))
        except (OSError, CancelledError, KilledWorker, ImportError, RuntimeError) as error:
            raise InputError(
                f"the Dask cluster could not finish the runs ({error!r:.200}). "
                "Check that it is still up, and that the scheduler and each worker have sdmodels installed."
            ) from None
        if failures:
            problem, rows = failures[0][0], [row for _, failed in failures for row in failed]
            raise FailedRuns(problem, rows) if failures[0][1] else InputError([problem])
        return results


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask. Install it with: pip install "sdmodels[dask]"') from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its faults become our errors
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'cannot reach a Dask scheduler at "{address}" ({error}). '
            'Start one with "dask scheduler", and give the address that it prints.'
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(
                f'the scheduler has no workers. Start one with "dask worker {address}".'
            ) from None
        yield Cluster(client)
