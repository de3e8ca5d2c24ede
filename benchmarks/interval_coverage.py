"""How often the 95% intervals of a fit hold the true parameters: python benchmarks/interval_coverage.py

Each synthetic log is drawn from a known law with SciPy, and fitted with `sdmodels.fit`. A unit is
right-censored at an age that is uniform from 40 to 200, unless it fails first. Each case has its own seed,
so a row does not depend on the others. The output is the table in docs/fitting.md.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import sdmodels

CONFIDENCE = 0.95
CENSORING_AGES = (40, 200)


@dataclass(frozen=True)
class CoverageCase:
    """One row of the table."""

    law: str
    truth: dict[str, float]
    units: int  # in each log
    logs: int
    seed: int


CASES = (
    CoverageCase("weibull", {"shape": 2, "scale": 100}, units=6, logs=1500, seed=1),
    CoverageCase("weibull", {"shape": 2, "scale": 100}, units=30, logs=1500, seed=2),
    CoverageCase("normal", {"mean": 100, "sd": 20}, units=20, logs=600, seed=3),
    CoverageCase("gamma", {"shape": 4, "scale": 25}, units=20, logs=400, seed=4),
    CoverageCase("weibull-3", {"shape": 2, "scale": 70, "location": 30}, units=100, logs=800, seed=5),
    CoverageCase(
        "exponential-weibull", {"rate": 0.005, "shape": 5, "scale": 120}, units=200, logs=80, seed=6
    ),
    CoverageCase(
        "exponential-weibull-mixture",
        {"weight": 0.3, "rate": 0.05, "shape": 4, "scale": 120},
        units=200,
        logs=60,
        seed=7,
    ),
    CoverageCase("gompertz", {"shape": 0.05, "scale": 35}, units=50, logs=200, seed=8),
)


def draw_lives(case: CoverageCase, random: np.random.Generator) -> np.ndarray:
    """A life for each unit, drawn without sdmodels' own laws."""
    truth = case.truth

    def draw(distribution: Callable[..., object], *shape: float, **keywords: float) -> np.ndarray:
        return distribution(*shape, **keywords).rvs(case.units, random_state=random)

    if case.law == "normal":
        return draw(stats.norm, loc=truth["mean"], scale=truth["sd"])
    if case.law in ("gamma", "gompertz"):
        return draw(getattr(stats, case.law), truth["shape"], scale=truth["scale"])
    wear_out = draw(stats.weibull_min, truth["shape"], loc=truth.get("location", 0), scale=truth["scale"])
    if case.law in ("weibull", "weibull-3"):
        return wear_out
    at_random = draw(stats.expon, scale=1 / truth["rate"])
    if case.law == "exponential-weibull":
        return np.minimum(at_random, wear_out)
    return np.where(random.uniform(size=case.units) < truth["weight"], at_random, wear_out)


def censored_log(case: CoverageCase, random: np.random.Generator) -> pd.DataFrame:
    lives = draw_lives(case, random)
    censored_at = random.uniform(*CENSORING_AGES, case.units)
    return pd.DataFrame({"age": np.minimum(lives, censored_at), "failed": (lives < censored_at).astype(int)})


def covers(case: CoverageCase, log: pd.DataFrame) -> list[bool] | None:
    """Whether each parameter's interval holds its true value. None if the log gives no intervals."""
    try:
        results = sdmodels.fit(log, "age", event="failed", distribution=case.law, confidence=CONFIDENCE)
    except sdmodels.InputError:  # too few failures, or no wear-out for a Gompertz law
        return None
    intervals = results.intervals[results.intervals["distribution"] == case.law].set_index("quantity")
    intervals = intervals.loc[list(case.truth)]
    if intervals["low"].isna().any():  # the log cannot tell the law from one Weibull
        return None
    truth = pd.Series(case.truth)
    return ((intervals["low"] <= truth) & (truth <= intervals["high"])).to_list()


def table_row(case: CoverageCase) -> str:
    """Simulate and fit the logs of one case."""
    random = np.random.default_rng(case.seed)
    outcomes = [covers(case, censored_log(case, random)) for _ in range(case.logs)]
    with_intervals = [outcome for outcome in outcomes if outcome is not None]
    coverage = np.mean(with_intervals, axis=0)
    standard_error = math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / len(with_intervals))
    cells = (
        f"`{case.law}`",
        ", ".join(f"{name} {value:g}" for name, value in case.truth.items()),
        f"{case.units}",
        f"{case.logs:,}",
        f"{len(with_intervals):,}",
        ", ".join(f"{share:.1%}" for share in coverage),
        f"{standard_error:.1%}",
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", sdmodels.ModelWarning)
    print("| Law | True parameters | Units | Logs | With intervals | Coverage of each | Standard error |")
    print("|---|---|--:|--:|--:|---|--:|")
    for case in CASES:
        print(table_row(case), flush=True)
