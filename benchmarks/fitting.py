"""A censored Weibull fit beside SurPyval's, and its growth with the rows: python benchmarks/fitting.py

It needs `pip install surpyval`. The data are synthetic. Times are the process's CPU time on one thread; the
runners take turns, each one's best round counts, and their results must agree.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import surpyval

import sdmodels

SIZES = (100_000, 1_000_000)
ROUNDS = 5
AGREEMENT = 1e-4  # relative; two optimisers stop at slightly different points
PEER = "SurPyval, from arrays"


def censored_log(rows: int) -> pd.DataFrame:
    """Weibull lives of shape 2.5 and scale 1000, right-censored at random. About half are survivors."""
    random = np.random.default_rng(1)
    lives = 1000 * random.weibull(2.5, rows)
    censored_at = random.uniform(0, 1800, rows)
    return pd.DataFrame({"age": np.minimum(lives, censored_at), "failed": (lives <= censored_at).astype(int)})


def runners(log: pd.DataFrame, path: Path) -> dict[str, Callable[[], object]]:
    """Each gives the shape and the scale. Ours also computes intervals and tests."""
    log.to_csv(path, index=False)
    ages = log["age"].to_numpy()
    censored = 1 - log["failed"].to_numpy()

    def ours(source: pd.DataFrame | Path) -> object:
        fits = sdmodels.fit(source, "age", event="failed", distribution="weibull").fits
        return fits.loc[0, ["shape", "scale"]].to_list()

    return {
        "sdmodels, from a DataFrame": lambda: ours(log),
        PEER: lambda: surpyval.Weibull.fit(x=ages, c=censored).params[::-1],
        "sdmodels, reading a CSV file too": lambda: ours(path),
    }


def measure(rows: int, scratch: Path) -> dict[str, float]:
    """Each runner's best time in seconds, on a log of this many rows."""
    timed = runners(censored_log(rows), scratch / "log.csv")
    best = dict.fromkeys(timed, np.inf)
    estimates = {}
    for _ in range(ROUNDS):
        for name, runner in timed.items():
            start = time.process_time()
            estimates[name] = runner()
            best[name] = min(best[name], time.process_time() - start)
    for name, parameters in estimates.items():
        np.testing.assert_allclose(parameters, estimates[PEER], rtol=AGREEMENT, err_msg=name)
    return best


if __name__ == "__main__":
    warnings.simplefilter("ignore", sdmodels.ModelWarning)
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measure(rows, Path(folder)) for rows in SIZES)
    print(f"| Fit | {SIZES[0]:,} rows, s | Time against SurPyval | {SIZES[1]:,} rows, s | Growth |")
    print("|---|--:|--:|--:|--:|")
    for name, seconds in small.items():
        print(
            f"| {name} | {seconds:.3f} | {seconds / small[PEER]:.2f} "
            f"| {large[name]:.2f} | {large[name] / seconds:.1f} |"
        )
