"""Which outputs differ between two runs, and whether Monte Carlo error can explain the difference."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sdmodels.report.compare.saved import SavedResults

# Two figures that differ by less than this share of their size are the same.
ROUND_OFF = 1e-9
# A zero that was computed, such as a Sobol index, is off by up to this share of its column's size, or of 1.
_ROUND_OFF_OF_ZERO = 1e-13
# A change of fewer standard errors than this may be chance.
NOISE_ERRORS = 3

# For a fit and a system: the tables with the main figures, each with its columns that name a row.
_MAIN_TABLES: dict[str, dict[str, tuple[str, ...]]] = {
    "fit": {"groups": ("group",), "forecast": ("group",)},
    "system": {"replacement": ("name", "policy")},
}
_FIT_QUANTITIES_ELSEWHERE = ("mean_life", "median_life", "b10_life")

FigureKey = tuple[str, str]  # the plan or group, and the output


@dataclass(frozen=True, kw_only=True)
class SavedFigure:
    value: float
    std_error: float = 0.0
    mode: str = ""  # "expected" or "monte-carlo", if the folder says which


@dataclass(frozen=True, kw_only=True)
class OutputChange:
    plan: str
    output: str
    old: SavedFigure
    new: SavedFigure

    @property
    def std_error(self) -> float:
        """That of the difference of two independent runs. With common random numbers it is less."""
        return math.hypot(self.old.std_error, self.new.std_error)

    @property
    def is_within_noise(self) -> bool:
        return abs(self.new.value - self.old.value) < NOISE_ERRORS * self.std_error


def are_equal(old: float, new: float) -> bool:
    return math.isclose(old, new, rel_tol=ROUND_OFF) or (math.isnan(old) and math.isnan(new))


def optimised(scenario: str) -> str:
    """What the optimiser's best plan for a scenario is called."""
    return f"{scenario} (optimised)"


def main_figures(results: SavedResults) -> dict[FigureKey, SavedFigure]:
    """Return the figures that are compared one by one."""
    if results.kind == "study":
        return _study_figures(results)
    figures = {}
    for row in results.rows("measures"):
        figures[row["scenario"], row["measure"]] = _figure(row["value"], row["std_error"])
    for table, naming in _MAIN_TABLES[results.kind].items():
        for row in results.rows(table):
            name = ", ".join(str(row[column]) for column in naming)
            figures |= {
                (name, column): _figure(value) for column, value in _numbers(row, skipped=len(naming))
            }
    for row in results.rows("intervals") if results.kind == "fit" else ():
        if row["quantity"] not in _FIT_QUANTITIES_ELSEWHERE:
            figures[row["group"], f"{row['distribution']} {row['quantity']}"] = _figure(row["estimate"])
    return figures


def _figure(value: float, std_error: float = 0.0, mode: str = "") -> SavedFigure:
    return SavedFigure(value=float(value), std_error=float(np.nan_to_num(std_error)), mode=mode)


def _numbers(row: Mapping[str, Any], skipped: int) -> Iterator[tuple[str, float]]:
    for column, value in list(row.items())[skipped:]:
        if isinstance(value, Real):
            yield column, float(value)


def _study_figures(results: SavedResults) -> dict[FigureKey, SavedFigure]:
    figures = {}
    for row in results.rows("estimates"):
        figures[row["scenario"], row["output"]] = _figure(row["value"], row["std_error"], row["mode"])
    if not figures:
        # The first release wrote no estimates, and had only expected mode.
        mode = "" if "mode" in results.record else "expected"
        for row in results.rows("summary"):
            for output, value in _numbers(row, skipped=1):
                figures[row["scenario"], output] = _figure(value, mode=mode)
    for row in results.rows("optimum"):
        for output, value in _numbers(row, skipped=1):
            # A decision variable that is an output too has a second column.
            scenario = figures.get((row["scenario"], output.removesuffix(" (2)")))
            if scenario:
                # The best plan's own error is not saved, so that of its scenario stands in.
                figure = _figure(value, scenario.std_error, scenario.mode)
                figures[optimised(row["scenario"]), output.removesuffix(" (2)")] = figure
    return figures


def risk_figures(results: SavedResults) -> dict[FigureKey, SavedFigure]:
    """Return the means over the histories of [monte_carlo]."""
    rows = results.rows("monte_carlo")
    return {(row["scenario"], row["output"]): _figure(row["mean"], row["std_error"]) for row in rows}


def output_changes(
    old: Mapping[FigureKey, SavedFigure], new: Mapping[FigureKey, SavedFigure]
) -> list[OutputChange]:
    """Return the figures of both runs that differ, output by output. Those within the noise come last."""
    changes = [
        OutputChange(plan=plan, output=output, old=old[plan, output], new=figure)
        for (plan, output), figure in new.items()
        if (plan, output) in old and not are_equal(old[plan, output].value, figure.value)
    ]
    order = {output: position for position, output in enumerate(dict.fromkeys(output for _, output in new))}
    return sorted(changes, key=lambda change: (change.is_within_noise, order[change.output]))


def differing_tables(old: SavedResults, new: SavedResults) -> list[str]:
    """Return the tables that both runs wrote, and that differ by more than round-off or cannot be read."""
    return [
        name
        for name, digest in new.digests.items()
        if old.digests.get(name, digest) != digest and not _are_alike(old.table(name), new.table(name))
    ]


def _are_alike(old: pd.DataFrame | None, new: pd.DataFrame | None) -> bool:
    if old is None or new is None or len(old) != len(new) or list(old.columns) != list(new.columns):
        return False
    for position in range(old.shape[1]):
        before = old.iloc[:, position]
        after = new.iloc[:, position]
        if before.dtype.kind in "fiu" and after.dtype.kind in "fiu":
            near_zero = _ROUND_OFF_OF_ZERO * min(np.abs(np.nan_to_num(before)).max(initial=0), 1)
            if not np.allclose(before, after, rtol=ROUND_OFF, atol=near_zero, equal_nan=True):
                return False
        elif before.tolist() != after.tolist():
            return False
    return True
