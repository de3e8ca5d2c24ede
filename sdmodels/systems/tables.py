"""The results as tables, and as the content of system.json."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sdmodels.files.schema import FORMAT
from sdmodels.systems.answers import ScenarioSolution, SystemAnswers
from sdmodels.systems.estimate import Estimate
from sdmodels.systems.structure.cut_sets import SetListing

OVERALL = (
    "mttf",
    "unavailability",
    "failure_frequency",
    "mean_outage",
    "outages_per_year",
    "outage_hours_per_year",
    "energy_not_supplied",
)
OVER_TIME = (
    "reliability",
    "unreliability",
    "availability",
    "unavailability",
    "failure_frequency",
    "repair_frequency",
    "expected_failures",
    "expected_repairs",
)
_AT_THE_TOP = ("reliability", "unreliability")  # of system.json


def _frame(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns))


def _columns(estimates: Mapping[str, Estimate], rows: Any) -> dict[str, Any]:
    found = {name: one.value[rows] for name, one in estimates.items()}
    return found | {
        f"{name}_std_error": one.std_error[rows]
        for name, one in estimates.items()
        if one.std_error is not None
    }


def _stacked(frames: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    return pd.concat(map(pd.DataFrame, frames), ignore_index=True) if frames else pd.DataFrame()


def named(answers: SystemAnswers, sets: SetListing | None) -> list[list[str]]:
    names = list(answers.plan.definition.blocks)
    return [[names[block] for block in one] for one in sets.listed] if sets else []


def measures(answers: SystemAnswers) -> pd.DataFrame:
    rows = (
        (
            outcome.name,
            prefix + name,
            float(one.value),
            math.nan if one.std_error is None else float(one.std_error),
            one.method,
        )
        for outcome in answers.outcomes
        for prefix, found in (("", outcome.solution.overall), ("without_weather.", outcome.without_weather))
        for name in OVERALL
        if (one := found.get(name)) and not np.isnan(one.value)
    )
    return _frame(["scenario", "measure", "value", "std_error", "method"], rows)


def over_time(answers: SystemAnswers) -> pd.DataFrame:
    times, rows = answers.settings.times, answers.settings.rows
    return _stacked(
        [
            {"scenario": one.name, "time": times, **_columns(one.solution.over_time, rows)}
            for one in answers.outcomes
        ]
    )


def importance(answers: SystemAnswers) -> pd.DataFrame:
    names = list(answers.plan.definition.blocks)
    return _stacked(
        [
            {
                "scenario": one.name,
                "block": names,
                **_columns(found.blocks, slice(None)),
                "basis": found.basis,
                "method": found.cuts.method,
            }
            for one in answers.outcomes
            if (found := one.solution.importance)
        ]
    )


def cuts(answers: SystemAnswers) -> pd.DataFrame:
    listed = named(answers, answers.cuts)
    common = {"blocks": [", ".join(cut) for cut in listed], "size": list(map(len, listed))}
    chances = {one.name: one.solution.importance for one in answers.outcomes if listed}
    return _stacked(
        [
            {"scenario": name, **common, **_columns({"chance": found.cuts} if found else {}, slice(None))}
            for name, found in chances.items()
        ]
    )


def paths(answers: SystemAnswers) -> pd.DataFrame:
    return _frame(
        ["blocks", "size"], ((", ".join(path), len(path)) for path in named(answers, answers.paths))
    )


def states(answers: SystemAnswers) -> pd.DataFrame:
    markov = answers.plan.decomposition and answers.plan.decomposition.model.markov
    if not markov or (chances := answers.outcomes[0].solution.states) is None:
        return pd.DataFrame()
    times = [*answers.settings.times, math.inf]
    rows = (
        (time, *pair)
        for time, row in zip(times, chances, strict=True)
        for pair in zip(markov.names, row, strict=True)
    )
    return _frame(["time", "state", "probability"], rows)


def scatter(answers: SystemAnswers) -> pd.DataFrame:
    names = "time", "mean", "sd", "alpha", "beta", "share", "reached", "reached_std_error", "reached_by_beta"
    return _frame(names, ([getattr(spread, name) for name in names] for spread in answers.spreads))


def replacement(answers: SystemAnswers) -> pd.DataFrame:
    rows = (
        (name, answers.plan.replacements[name].policy, one.interval, one.cost_rate, one.cost_rate_without)
        for name, one in answers.replacements.items()
    )
    return _frame(["name", "policy", "interval", "cost_rate", "cost_rate_without"], rows)


def inspection(answers: SystemAnswers) -> pd.DataFrame:
    rows = (
        (
            name,
            *(
                (best.interval, best.cost_rate, best.cost_rate_without)
                if (best := one.cheapest)
                else [math.nan] * 3
            ),
            one.question.target or math.nan,
            one.longest or math.nan,
        )
        for name, one in answers.inspections.items()
    )
    return _frame(
        ["name", "cheapest_interval", "cost_rate", "cost_rate_without", "target", "longest_interval"], rows
    )


def inspection_reliability(answers: SystemAnswers) -> pd.DataFrame:
    rows = (
        (name, interval, *pair)
        for name, one in answers.inspections.items()
        for interval, values in one.reliability.items()
        for pair in zip(answers.settings.times, values, strict=True)
    )
    return _frame(["name", "interval", "time", "reliability"], rows)


_FURTHER = importance, states, scatter, replacement, inspection, inspection_reliability
TABLES: dict[str, Callable[[SystemAnswers], pd.DataFrame]] = {
    make.__name__: make for make in (measures, over_time, cuts, paths, *_FURTHER)
}


def _plain(value: Any, infinite: str | None = None) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [_plain(one) for one in value]
    return value if not isinstance(value, float) or math.isfinite(value) else infinite if value > 0 else None


def _figures(answers: SystemAnswers, outcome: ScenarioSolution) -> dict[str, Any]:
    rows, solution = np.searchsorted(answers.settings.grid, answers.plan.definition.times), outcome.solution

    def tree(read: Callable[[Estimate, Any], Any]) -> dict[str, Any]:
        def overall(found: Mapping[str, Estimate], names: Sequence[str]) -> dict[str, Any]:
            return {name: read(found[name], ()) if name in found else None for name in names}

        curves = {
            name: read(solution.over_time[name], rows) if name in solution.over_time else None
            for name in OVER_TIME
        }
        return {
            **{name: curves.pop(name) for name in _AT_THE_TOP},
            **overall(solution.overall, OVERALL),
            "over_time": curves,
            "without_weather": overall(outcome.without_weather, OVERALL[1:])
            if outcome.without_weather
            else None,
        }

    return tree(lambda one, at: _plain(one.value[at])) | {
        "methods": tree(lambda one, _: one.method),
        "std_errors": tree(lambda one, at: None if one.std_error is None else _plain(one.std_error[at])),
        "runs": solution.runs,
    }


def record(answers: SystemAnswers) -> dict[str, Any]:
    """The figures at the top are those of the first scenario."""
    definition = answers.plan.definition
    found: dict[str, Any] = {
        "format": FORMAT,
        "time_unit": definition.time_unit,
        "times": list(definition.times),
    }
    scenarios = {outcome.name: _figures(answers, outcome) for outcome in answers.outcomes}
    found |= next(iter(scenarios.values()), {})
    found["scenarios"] = scenarios if definition.scenarios else {}
    for kind, sets in (("cut", answers.cuts), ("path", answers.paths)):
        found |= {
            f"minimal_{kind}s": named(answers, sets),
            f"minimal_{kind}_count": sets.count if sets else 0,
        }
    for make in _FURTHER:
        found[make.__name__] = [
            {key: _plain(value, "long run" if key == "time" else "never") for key, value in row.items()}
            for row in make(answers).to_dict("records")
        ]
    return found | {"notes": list(answers.notes)}
