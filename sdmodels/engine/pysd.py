"""The same calls as the native engine, answered by PySD as a cross-check."""

from collections.abc import Mapping, Sequence

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.clock import check_saved, expected_rows
from sdmodels.engine.native import NativeEngine, Run, with_gaps
from sdmodels.engine.program import Output, Reduction
from sdmodels.errors import InputError, Problems
from sdmodels.model.flat import Flat
from sdmodels.model.pysd_adapter.runtime import run_in_pysd


def run_pysd(
    flat: Flat, values: Mapping[str, float], keys: Sequence[str], outputs: Sequence[Output] = ()
) -> Run:
    every = [*keys, *(key for key, _ in outputs), "time step", "saveper"]
    # PySD never ends on a clock that does not, so a doubtful one is first run natively, on its own.
    count = expected_rows(flat, values, every_step=True)
    check_saved(
        count or len(NativeEngine(flat, Problems()).run(values, (), every_step=True).times), len(every)
    )
    table = run_in_pysd(flat, values, every)
    if len(faults := np.argwhere(~np.isfinite(table))):
        row, column = faults[0]
        variable = flat.variables[every[column - 1]]
        raise InputError(
            f'at time {table[row, 0]:.10g}, "{variable.name}" is not finite in PySD. '
            "The native engine names the cause.",
            variable.equation.place,
        )
    table = with_gaps(table)
    times, steps, periods = table[:, 0], table[:, -2], table[:, -1]
    reduced = [_reduced(times, table[:, 1 + len(keys) + i], how) for i, (_, how) in enumerate(outputs)]
    rows, due = [], times[0]
    for row, time in enumerate(times):
        if time + steps[row] / 2 > due or row == len(times) - 1:
            rows.append(row)
            due += periods[row]
    return Run(times[rows], table[rows, 1 : 1 + len(keys)], np.array(reduced))


def _reduced(times: FloatArray, values: FloatArray, reduction: Reduction | float) -> float:
    if not isinstance(reduction, str):
        return float(values[np.abs(times - reduction).argmin()])
    if reduction == "final" or len(times) == 1:
        return float(values[-1])
    if reduction == "mean":
        return float(values[:-1] @ np.diff(times) / (times[-1] - times[0]))
    return float(values.min() if reduction == "min" else values.max())
