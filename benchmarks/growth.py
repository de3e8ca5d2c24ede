"""What ten times the size costs in time and memory: python benchmarks/growth.py [CASE ...]

Each size is measured in a process of its own, with an empty cache, after a tiny model has paid for the
imports. Time is the process's CPU time, the least of three tries.
Memory is how far its peak rose above that of the tiny model.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sdmodels


@dataclass(frozen=True)
class Job:
    equations: list[str]
    steps: int = 100
    runs: int = 64
    data: str = ""


def equations(size: int) -> Job:
    """Stocks in a chain, four equations to each."""
    lines = ["s0 = k"]
    for i in range(1, size // 4 + 1):
        lines += [
            f"c{i} = {1 + i / size}",
            f"a{i} = IF THEN ELSE(s{i - 1} > s{i}, s{i - 1} - s{i}, 0) / c{i}",
            f"b{i} = k * EXP(-s{i}) / (1 + a{i})",
            f"s{i} = INTEG(a{i} + b{i} - s{i}, 1)",
        ]
    return Job([*lines, f"result = s{size // 4}"])


def elements(size: int) -> Job:
    return Job(
        [
            f"unit: (u1-u{size})",
            f"cost[unit] = {', '.join(str(1 + i / size) for i in range(size))}",
            "share[unit] = age[unit] / SUM(age[unit!])",
            "age[unit] = INTEG(k * cost[unit] - share[unit] * age[unit] ^ 1.5, 1)",
            "result = VMAX(age[unit!])",
        ]
    )


def steps(size: int) -> Job:
    lines = ["a = DELAY FIXED(SIN(result), 1, 0)", "result = INTEG(k + a - result, 1)"]
    return Job(lines, steps=size)


def data_rows(size: int) -> Job:
    rows = "".join(f"{10 * i / size},{i % 7}.5\n" for i in range(size))
    return Job(["load :INTERPOLATE:", "result = INTEG(k * load, 0)"], data=f"Time,load\n{rows}")


def runs(size: int) -> Job:
    return Job(equations(40).equations, runs=size)


CASES: dict[str, tuple[Callable[[int], Job], int]] = {
    "equations": (equations, 2000),
    "elements": (elements, 1000),
    "steps": (steps, 200_000),
    "data rows": (data_rows, 50_000),
    "runs": (runs, 200_000),
}


def peak_megabytes() -> float:
    if sys.platform == "win32":
        import psutil  # comes with the test extra, by way of Dask

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def seconds(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def phases(job: Job, folder: Path) -> list[float]:
    """Seconds to load; to compile for one run and for a batch; and to do both again."""
    clock = ["INITIAL TIME = 0", "FINAL TIME = 10", f"TIME STEP = {10 / job.steps}", "SAVEPER = TIME STEP"]
    text = "".join(f"{line} ~~|\n" for line in ("k = 1", *job.equations, *clock))
    (folder / "model.mdl").write_text(text, encoding="utf-8")
    (folder / "data.csv").write_text(job.data, encoding="utf-8")
    start = time.process_time()
    model = sdmodels.load_model(folder / "model.mdl", [folder / "data.csv"] if job.data else [])
    load = time.process_time() - start

    def run(steps: int, runs: int) -> None:
        model.run({"FINAL TIME": 10 * steps / job.steps})
        model.run_many({"k": np.linspace(0.5, 1.5, runs), "FINAL TIME": 10 * steps / job.steps}, "result")

    return [load, seconds(lambda: run(1, 1)), seconds(lambda: run(job.steps, job.runs))]


def measure(case: str, size: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SDMODELS_CACHE"] = folder
        phases(data_rows(10), Path(folder))
        make_job, _ = CASES[case]
        job = make_job(size)
        before = peak_megabytes()
        return [*phases(job, Path(folder)), peak_megabytes() - before]


def main(cases: list[str]) -> None:
    print("| Case | Size | Load, s | Compile, s | Run, s | Memory, MB |\n|---|--:|--:|--:|--:|--:|")
    for case in cases:
        for size in (CASES[case][1], 10 * CASES[case][1]):
            command = [sys.executable, __file__, "--one", case, str(size)]
            tries = [json.loads(subprocess.check_output(command)) for _ in range(3)]
            load, compiling, run, memory = np.min(tries, axis=0)
            print(
                f"| {case} | {size:,} | {load:.2f} | {compiling:.2f} | {run:.3f} | {memory:.0f} |", flush=True
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(sys.argv[2], int(sys.argv[3]))))
    else:
        main(sys.argv[1:] or list(CASES))
