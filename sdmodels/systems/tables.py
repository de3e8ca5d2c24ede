"""The results of a system as tables. Times, rates and frequencies are in the system file's unit of time.

A `method` is "exact", "numerical" or "simulated". A simulated column has a companion that ends in
`_std_error`.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sdmodels.arrays import IntArray
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.estimate import Estimates
from sdmodels.systems.structure.cut_sets import SetListing

STEADY_STATE_MEASURES = (
    "unavailability",
    "failure_frequency",
    "mean_outage",
    "outages_per_year",
    "outage_hours_per_year",
    "energy_not_supplied",
)
OVERALL_MEASURES = ("mttf", *STEADY_STATE_MEASURES)


def _from_rows(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns))


def _stacked(parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """One table from several that are given by their columns."""
    if not parts:
        return pd.DataFrame()
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def _columns(estimates: Estimates, rows: IntArray | slice = slice(None)) -> dict[str, Any]:
    """A column for each estimate, and then one for each standard error."""
    columns = {name: estimate.value[rows] for name, estimate in estimates.items()}
    for name, estimate in estimates.items():
        if estimate.std_error is not None:
            columns[f"{name}_std_error"] = estimate.std_error[rows]
    return columns


def block_names_of(answers: SystemAnswers, sets: SetListing | None) -> list[list[str]]:
    """Each listed set as the names of its blocks."""
    if sets is None:
        return []
    names = list(answers.plan.definition.blocks)
    return [[names[block] for block in blocks] for blocks in sets.listed]


def measures(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each `scenario` and `measure`, with its `value`, `std_error` and `method`.

    The measures are `mttf` and those of the steady state: `unavailability` (a probability),
    `failure_frequency` (per unit time), `mean_outage` (a time), `outages_per_year`, `outage_hours_per_year`
    and `energy_not_supplied` (MWh a year). With the prefix `without_weather.`, each block has its average
    hazard all the time. A measure that is not known has no row.
    """
    rows = []
    for outcome in answers.outcomes:
        for prefix, estimates in (
            ("", outcome.solution.overall),
            ("without_weather.", outcome.without_weather),
        ):
            for name in OVERALL_MEASURES:
                estimate = estimates.get(name)
                if estimate is None or np.isnan(estimate.value):
                    continue
                std_error = math.nan if estimate.std_error is None else float(estimate.std_error)
                rows.append((outcome.name, prefix + name, float(estimate.value), std_error, estimate.method))
    return _from_rows(["scenario", "measure", "value", "std_error", "method"], rows)


def over_time(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each `scenario` and `time`.

    `reliability` and `unreliability` are the probabilities of no system failure so far, and of at least one.
    `availability` and `unavailability` are those of being up and down at that time. `failure_frequency` and
    `repair_frequency` are per unit time, and are not given if simulated. `expected_failures` and
    `expected_repairs` count from time zero.
    """
    parts = []
    for outcome in answers.outcomes:
        columns = _columns(outcome.solution.over_time, answers.settings.rows)
        parts.append({"scenario": outcome.name, "time": answers.settings.times, **columns})
    return _stacked(parts)


def importance(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each `scenario` and `block`.

    It has the block's own `unavailability`, and its `birnbaum` and `fussell_vesely` importance, which are
    probabilities. `basis` says when they hold: "long run", "last time", or "average" up to the last time.
    """
    parts = []
    for outcome in answers.outcomes:
        measured = outcome.solution.importance
        if measured:
            parts.append(
                {
                    "scenario": outcome.name,
                    "block": list(answers.plan.definition.blocks),
                    **_columns(measured.blocks),
                    "basis": measured.basis,
                    "method": measured.cuts.method,
                }
            )
    return _stacked(parts)


def cuts(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each `scenario` and minimal cut set, the smallest first.

    It has the set's `blocks` and `size`, and the probability (`chance`) that all of them are down, on the
    basis of the importance table.
    """
    cut_sets = block_names_of(answers, answers.cuts)
    if not cut_sets:
        return pd.DataFrame()
    names = [", ".join(blocks) for blocks in cut_sets]
    sizes = [len(blocks) for blocks in cut_sets]
    parts = []
    for outcome in answers.outcomes:
        columns = {"scenario": outcome.name, "blocks": names, "size": sizes}
        if outcome.solution.importance:
            columns |= _columns({"chance": outcome.solution.importance.cuts})
        parts.append(columns)
    return _stacked(parts)


def paths(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each minimal path set, the smallest first, with its `blocks` and `size`."""
    rows = [(", ".join(blocks), len(blocks)) for blocks in block_names_of(answers, answers.paths)]
    return _from_rows(["blocks", "size"], rows)


def states(answers: SystemAnswers) -> pd.DataFrame:
    """The `probability` of each `state` of a Markov model at each `time`. Infinity is the steady state."""
    markov = answers.plan.decomposition and answers.plan.decomposition.model.markov
    probabilities = answers.outcomes[0].solution.states if markov else None
    if not markov or probabilities is None:
        return pd.DataFrame()
    rows = []
    for time, at_time in zip([*answers.settings.times, math.inf], probabilities, strict=True):
        for name, probability in zip(markov.names, at_time, strict=True):
            rows.append((time, name, probability))
    return _from_rows(["time", "state", "probability"], rows)


def scatter(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each `time`, on the reliability of systems whose units' MTBFs vary.

    It has the `mean` and `sd` of the reliability, and the `alpha` and `beta` of the fitted beta law. The
    `share` of systems has at least the reliability `reached`, with the error `reached_std_error`.
    `reached_by_beta` is the same quantile of the beta law.
    """
    names = "time", "mean", "sd", "alpha", "beta", "share", "reached", "reached_std_error", "reached_by_beta"
    rows = [[getattr(spread, name) for name in names] for spread in answers.spreads]
    return _from_rows(names, rows)


def replacement(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each part's `name`, with its `policy` and optimal `interval`. Infinity means never.

    `cost_rate` is the cost per unit time at that interval, and `cost_rate_without` that of running to
    failure.
    """
    rows = []
    for name, optimal in answers.replacements.items():
        policy = answers.plan.replacements[name].policy
        rows.append((name, policy, optimal.interval, optimal.cost_rate, optimal.cost_rate_without))
    return _from_rows(["name", "policy", "interval", "cost_rate", "cost_rate_without"], rows)


def inspection(answers: SystemAnswers) -> pd.DataFrame:
    """A row for each item's `name`. What was not asked for is NaN, and an infinite interval means never.

    `cost_rate` is the cost per unit time at the `cheapest_interval`, and `cost_rate_without` that with no
    inspection. `longest_interval` keeps the `target` reliability up to the last time, and is NaN if none
    does.
    """
    rows = []
    for name, result in answers.inspections.items():
        cheapest = [math.nan] * 3
        if result.cheapest:
            cheapest = [
                result.cheapest.interval,
                result.cheapest.cost_rate,
                result.cheapest.cost_rate_without,
            ]
        rows.append((name, *cheapest, result.question.target or math.nan, result.longest or math.nan))
    columns = ["name", "cheapest_interval", "cost_rate", "cost_rate_without", "target", "longest_interval"]
    return _from_rows(columns, rows)


def inspection_reliability(answers: SystemAnswers) -> pd.DataFrame:
    """The `reliability` of each item (`name`) by `interval` and `time`. Infinity means no inspection."""
    rows = []
    for name, result in answers.inspections.items():
        for interval, reliabilities in result.reliability.items():
            for time, reliability in zip(answers.settings.times, reliabilities, strict=True):
                rows.append((name, interval, time, reliability))
    return _from_rows(["name", "interval", "time", "reliability"], rows)


# By the name of the CSV file, in the order of the workbook's sheets.
TABLES: dict[str, Callable[[SystemAnswers], pd.DataFrame]] = {
    "measures": measures,
    "over_time": over_time,
    "cuts": cuts,
    "paths": paths,
    "importance": importance,
    "states": states,
    "scatter": scatter,
    "replacement": replacement,
    "inspection": inspection,
    "inspection_reliability": inspection_reliability,
}
