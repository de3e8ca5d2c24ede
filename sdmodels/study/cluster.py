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

# Enough runs to outweigh the cost of scheduling a task, and few enough to spread a batch over many workers.
_RUNS_PER_TASK = 1024
# How long to wait for the scheduler, and then for a first worker.
_TIMEOUT_SECONDS = 15
# A worker keeps this many compiled models. A study needs one for each mode and each set of data files.
_CACHED_ENGINES = 8

# A failed task returns the first problem, and the rows of the runs that failed, if it is known which.
_TaskFailure = tuple[Problem, list[int]]


@lru_cache(maxsize=_CACHED_ENGINES)
def _worker_engine(pickled_model: bytes) -> NativeEngine:
    return NativeEngine(pickle.loads(pickled_model), Problems())


@deep_recursion()
def _work(
    client_version: str,
    pickled_model: bytes,
    inputs: Sequence[str],
    table: FloatArray,
    outputs: Sequence[Output],
) -> FloatArray | _TaskFailure:
    """Do the runs of one task, on a worker.

    A worker finds this function by name in its own copy of sdmodels. So that a worker with another version
    can say so, the name, the arguments and the form of a failure must stay the same in all versions.
    """
    if client_version != VERSION:
        problem = Problem(f"a worker has sdmodels {VERSION}. Install {client_version} on all of them.")
        return problem, []
    try:
        return _worker_engine(pickled_model).run_many(inputs, table, outputs)
    except FailedRuns as error:
        return error.problems[0], error.rows
    except InputError as error:
        return error.problems[0], []


class Cluster:
    """Does the work of `NativeEngine.run_many` on the workers of a Dask client."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._model_futures: dict[NativeEngine, Any] = {}

    def __call__(
        self,
        engine: NativeEngine,
        inputs: Sequence[str],
        table: FloatArray,
        outputs: Sequence[Output],
        progress: Callable[[int], None],
    ) -> FloatArray:
        """A row of outputs for each row of `table`, which has a column for each of the `inputs`."""
        from distributed import KilledWorker

        results = np.empty((len(table), len(outputs)))
        failures = []
        failed_rows = []
        try:
            futures = self._submit(engine, inputs, table, outputs)
            for start, future in futures.items():
                task_result = future.result()
                if isinstance(task_result, tuple):
                    _, task_rows = task_result
                    failures.append(task_result)
                    failed_rows += [start + row for row in task_rows]
                else:
                    results[start : start + _RUNS_PER_TASK] = task_result
                progress(min(_RUNS_PER_TASK, len(table) - start))
        except (OSError, CancelledError, KilledWorker, ImportError, RuntimeError) as error:
            raise InputError(
                f"the Dask cluster could not finish the runs ({error!r:.200}). "
                "Check that it is still up, and that the scheduler and each worker have sdmodels installed."
            ) from None
        if not failures:
            return results
        first_problem, first_rows = failures[0]
        if first_rows:
            raise FailedRuns(first_problem, failed_rows)
        raise InputError([first_problem])

    def _submit(
        self, engine: NativeEngine, inputs: Sequence[str], table: FloatArray, outputs: Sequence[Output]
    ) -> dict[int, Any]:
        """Split the runs into tasks, and return each task's future by its first row."""
        submit = self._client.submit
        if engine not in self._model_futures:
            # The model is sent as the result of a task, since the scheduler can make that again if a worker
            # dies. Scattered data would be lost.
            self._model_futures[engine] = submit(bytes, pickle.dumps(engine.flat), pure=False)
        model = self._model_futures[engine]
        futures = {}
        for start in range(0, len(table), _RUNS_PER_TASK):
            task_table = table[start : start + _RUNS_PER_TASK]
            futures[start] = submit(_work, VERSION, model, inputs, task_table, outputs, pure=False)
        return futures


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Connect to the scheduler at this address, wait for a worker, and disconnect after the `with` block."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask. Install it with: pip install "sdmodels[dask]"') from None
    # The client's faults are reported as InputErrors, so its log would only repeat them.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'cannot reach a Dask scheduler at "{address}" ({error}). '
            'Start one with "dask scheduler", and give the address that it prints.'
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_TIMEOUT_SECONDS)
        except TimeoutError:
            raise InputError(
                f'the scheduler has no workers. Start one with "dask worker {address}".'
            ) from None
        yield Cluster(client)
