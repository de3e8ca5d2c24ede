"""Histories a second beside RePyability, and how they and fleets grow: python benchmarks/histories.py

Needs: pip install "repyability[fast]". Six Weibull components in series are renewed when they fail, over 40
years. The runners take turns on one core, and medians count. Their failures must agree.
"""

import os
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from fresh import seconds_and_megabytes

import sdmodels

LIVES = [(3.5, 55), (3, 90), (3, 40), (3, 70), (2.5, 25), (2, 30)]  # shape, and scale in years
REPAIRS = 50  # a year
ROUNDS = 5
FLEET = Path(__file__).parents[1] / "scenarios" / "fleet.toml"
MODEL = f"""Rate = 0 ~ 1/Year ~ |
Failures = INTEG(Rate, 0) ~ Dmnl ~ |
Availability = 1 - Rate / {REPAIRS} ~ Dmnl ~ |
INITIAL TIME = 0 ~ Year ~ |
FINAL TIME = 40 ~ Year ~ |
TIME STEP = 0.0625 ~ Year ~ |
SAVEPER = 1 ~ Year ~ |
"""


def ours(runs: int) -> float:
    """Mean failures. The time includes loading and compiling, the percentiles and the fans."""
    components = {
        f"part{number}": {
            "life": {"distribution": "weibull", "shape": shape, "scale": scale},
            "failures": {"all": {"drives": "Rate", "renews": True}},
        }
        for number, (shape, scale) in enumerate(LIVES)
    }
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "six.mdl"
        model.write_text(MODEL)
        outputs = {"Failures": "final", "Availability": "mean"}
        study = sdmodels.Study(model, outputs, components=components, monte_carlo={"runs": runs})
        return float(study.run(workers=1).monte_carlo["mean"][0])


def peer(engine: str) -> Callable[[int], float]:
    import surpyval
    from repyability import RepairableRBD

    repair = surpyval.Exponential.from_params([REPAIRS])
    blocks = {
        number: {"reliability": surpyval.Weibull.from_params([scale, shape]), "repairability": repair}
        for number, (shape, scale) in enumerate(LIVES)
    }
    system = RepairableRBD(list(pairwise(["in", *blocks, "out"])), blocks)
    return lambda runs: system.availability(40, mc_samples=runs, seed=1, engine=engine).system_failures / runs


def fleet(units: int, mode: str) -> None:
    """The fleet example with a larger synthetic register, from loading to the report."""
    random = np.random.default_rng(1)
    register = pd.DataFrame(
        {
            "Unit": [f"T{number}" for number in range(units)],
            "Age": random.integers(1, 45, units),
            "Load factor": random.uniform(0.4, 0.8, units).round(4),
            "Lost Load Share": random.uniform(0.01, 0.1, units).round(4),
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "register.csv"
        register.to_csv(path, index=False)
        columns = {"Age": "Initial Age", "Load factor": "Initial Load Factor"}
        section = {
            "register": path,
            "columns": columns,
            "spending": "Investment Cost",
            "budget": 10_000 * units,
        }
        study = sdmodels.load_study(FLEET).with_sections(fleet=section, mode=mode)
        study.run(workers=1).write(Path(folder) / "out")


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    runners = {
        "sdmodels": (ours, 300_000),
        "RePyability, Python engine (its default without Numba)": (peer("python"), 50_000),
        "RePyability, Numba engine": (peer("numba"), 300_000),
    }
    expected, *_ = [runner(50_000) for runner, _ in runners.values()]  # lets Numba compile, too
    rates: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(ROUNDS):
        for name, (runner, runs) in runners.items():
            start = time.perf_counter()
            failures = runner(runs)
            rates[name].append(runs / (time.perf_counter() - start))
            np.testing.assert_allclose(failures, expected, rtol=0.02, err_msg=name)
    print("| Runner | Histories a second | sdmodels is faster by |\n|---|--:|--:|")
    for name, per_second in rates.items():
        speed_up = np.median(np.divide(rates["sdmodels"], per_second))
        print(f"| {name} | {np.median(per_second):,.0f} | {speed_up:.2f} |")
    print("\n| Work | Seconds | Peak MB |\n|---|--:|--:|")
    calls = {f"{runs:,} histories": f"ours({runs})" for runs in (10**5, 10**6)}
    for mode in ("expected", "auto"):
        calls |= {f"{units:,} units, mode {mode}": f"fleet({units}, {mode!r})" for units in (10**3, 10**4)}
    for work, call in calls.items():
        seconds, megabytes = seconds_and_megabytes(f"import histories; histories.{call}")
        print(f"| {work} | {seconds:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
