"""Each runner as a function from a table of constants to the final value of one output per row."""

import ctypes
import json
import shutil
import subprocess
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import sdmodels

Runner = Callable[[pd.DataFrame], NDArray[np.float64]]

# The loop over runs is in C too, so that the peer pays nothing for Python.
_LOOP = """
#include "sde.h"
void run_all(double* table, long rows, long columns, double* series, long last, double* results) {
  for (long row = 0; row < rows; row++) {
    runModel(table + row * columns, series);
    results[row] = series[last];
  }
}
"""


def ours(model: Path, output: str, workers: int) -> Runner:
    loaded = sdmodels.load_model(model)
    return lambda table: loaded.run_many(table, [output], workers)[output].to_numpy()


def in_pysd(model: Path, output: str, scratch: Path) -> Runner:
    import pysd

    loaded = pysd.read_vensim(shutil.copy(model, scratch))  # it writes a file beside the model
    end = loaded["FINAL TIME"]

    def run_row(row: dict[str, float]) -> float:
        with warnings.catch_warnings(action="ignore"):  # it warns of each lookup beyond its ends
            return float(loaded.run(row, return_columns=[output], return_timestamps=[end]).iloc[-1, 0])

    return lambda table: np.array([run_row(row) for row in table.to_dict("records")])


def in_simlin(model: Path, output: str) -> Runner:
    import simlin

    simulation = simlin.load(model).simulate()

    def simlin_name(name: str) -> str:
        return name.lower().replace(" ", "_")

    def run_row(row: dict[str, float]) -> float:
        simulation.reset()
        for name, value in row.items():
            simulation.set_value(name, value)
        simulation.run_to_end()
        return float(simulation.get_value(simlin_name(output)))

    return lambda table: np.array(
        [run_row(row) for row in table.rename(columns=simlin_name).to_dict("records")]
    )


def in_sdeverywhere(model: Path, output: str, inputs: list[str], saved: int, scratch: Path) -> Runner:
    """Needs npm and a C compiler. `saved` is the number of times that a run saves."""

    def shell(*command: str | Path) -> None:
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)

    shutil.copy(model, scratch / "peer.mdl")
    (scratch / "package.json").write_text("{}")
    (scratch / "spec.json").write_text(json.dumps({"inputVarNames": inputs, "outputVarNames": [output]}))
    (scratch / "loop.c").write_text(_LOOP)
    shell("npm", "install", "--silent", "@sdeverywhere/cli@0.7.41")
    shell("npx", "sde", "generate", "--outformat", "c", "--spec", "spec.json", "peer.mdl")
    runtime = scratch / "node_modules" / "@sdeverywhere" / "cli" / "src" / "c"
    sources = ["build/peer.c", "loop.c", *(runtime / name for name in ("model.c", "vensim.c", "macros.c"))]
    # Binding its own symbols makes the library as fast as a program would be.
    linking = ["-shared", "-fPIC", "-fno-semantic-interposition", "-Wl,-Bsymbolic", "-flto"]
    shell("cc", "-O3", "-march=native", *linking, "-I", runtime, *sources, "-lm", "-o", "peer.so")
    run_all = ctypes.CDLL(str(scratch / "peer.so")).run_all
    array = np.ctypeslib.ndpointer(np.float64, flags="C")
    count = ctypes.c_long
    run_all.argtypes = [array, count, count, array, count, array]

    def run(table: pd.DataFrame) -> NDArray[np.float64]:
        rows = np.ascontiguousarray(table[inputs])
        results = np.empty(len(table))
        run_all(rows, *rows.shape, np.empty(saved), saved - 1, results)
        return results

    return run
