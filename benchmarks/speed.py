"""Runs a second beside PySD, Simlin and SDEverywhere: python benchmarks/speed.py [MODEL.mdl]

The runners take turns, and each is set against sdmodels in the same round, since a shared machine's speed
drifts. Their results must agree. Needs the extra "test", npm and a C compiler.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from fresh import seconds_and_megabytes

import sdmodels

MODEL = Path(__file__).with_name("speed_model.mdl")
OUTPUT = "Total Cost"
# Between them they reach every power and exponential in the model.
INPUTS = [
    "Discount Rate",
    "Load Growth",
    "Visit Interval",
    "Budget",
    "Detection",
    "Winding Shape",
    "Winding Scale",
    "Tap Changer Scale",
]
ROUNDS = 21
COLD_ROUNDS = 5
AGREEMENT = 1e-9  # the relative difference that is allowed between runners


def sample(model: Path, runs: int) -> pd.DataFrame:
    """Each input within 20% of its value in the model."""
    base = sdmodels.load_model(model).run().iloc[0][INPUTS].to_numpy()
    factors = np.random.default_rng(1).uniform(0.8, 1.2, (runs, len(INPUTS)))
    return pd.DataFrame(factors * base, columns=INPUTS)


def compare(model: Path, scratch: Path) -> None:
    table = sample(model, 20_000)
    saved = len(sdmodels.load_model(model).run())
    runners = {
        "sdmodels, one core": (peers.ours(model, OUTPUT, 1), len(table)),
        "sdmodels, two cores": (peers.ours(model, OUTPUT, 2), len(table)),
        "SDEverywhere, C": (peers.in_sdeverywhere(model, OUTPUT, INPUTS, saved, scratch), 3000),
        "Simlin": (peers.in_simlin(model, OUTPUT), 300),
        "PySD": (peers.in_pysd(model, OUTPUT, scratch), 2),
    }
    expected = runners["sdmodels, one core"][0](table)
    seconds: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(ROUNDS):
        for name, (runner, runs) in runners.items():
            start = time.perf_counter()
            results = runner(table[:runs])
            seconds[name].append((time.perf_counter() - start) / runs)
            np.testing.assert_allclose(results, expected[:runs], rtol=AGREEMENT, err_msg=name)
    print("| Runner | µs a run | Speed-up | Its lowest and highest |\n|---|--:|--:|--:|")
    for name, per_run in seconds.items():
        ratios = np.divide(per_run, seconds["sdmodels, one core"])  # our gain on one core over a peer
        if name.startswith("sdmodels"):
            ratios = 1 / ratios  # our gain from more cores
        low, middle, high = np.percentile(ratios, [0, 50, 100])
        print(f"| {name} | {np.median(per_run) * 1e6:,.1f} | {middle:,.2f} | {low:,.2f} to {high:,.2f} |")


def from_cold(model: Path, scratch: Path) -> None:
    path = str(shutil.copy(model, scratch / "cold.mdl"))
    jobs = {
        "One run in sdmodels": f"import sdmodels; sdmodels.load_model({path!r}).run()",
        "One run in PySD": (
            f"import pysd, warnings; warnings.simplefilter('ignore'); pysd.read_vensim({path!r}).run()"
        ),
    }
    rounds = [[seconds_and_megabytes(code) for code in jobs.values()] for _ in range(COLD_ROUNDS)]
    medians = dict(zip(jobs, np.median(rounds, axis=0), strict=True))
    medians["A million runs in sdmodels, two cores"] = seconds_and_megabytes(
        f"import peers, speed; peers.ours({path!r}, speed.OUTPUT, 2)(speed.sample({path!r}, 10**6))"
    )
    print("\n| From a new process, with an empty cache | Seconds | Peak MB |\n|---|--:|--:|")
    for name, (seconds, megabytes) in medians.items():
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for benchmark in (compare, from_cold):
            benchmark(Path(sys.argv[1]) if sys.argv[1:] else MODEL, Path(folder))
