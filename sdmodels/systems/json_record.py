"""The results of a system as the content of system.json."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sdmodels.arrays import IntArray
from sdmodels.files.schema import FORMAT
from sdmodels.systems.answers import ScenarioSolution, SystemAnswers
from sdmodels.systems.estimate import Estimate, Estimates
from sdmodels.systems.tables import OVERALL_MEASURES, STEADY_STATE_MEASURES, TABLES, block_names_of

_TOP_LEVEL_CURVES = ("reliability", "unreliability")
_OVER_TIME_CURVES = (
    "availability",
    "unavailability",
    "failure_frequency",
    "repair_frequency",
    "expected_failures",
    "expected_repairs",
)
# These tables go in as they are, with an object for each row.
_TABLES_BY_ROW = ("importance", "states", "scatter", "replacement", "inspection", "inspection_reliability")

_Index = IntArray | tuple[()]  # rows of the grid, or () for a single number
_Reader = Callable[[Estimate, _Index], Any]


def json_record(answers: SystemAnswers) -> dict[str, Any]:
    """All results as plain lists and dicts. The figures at the top level are those of the first scenario."""
    definition = answers.plan.definition
    record: dict[str, Any] = {
        "format": FORMAT,
        "time_unit": definition.time_unit,
        "times": list(definition.times),
    }
    scenarios = {outcome.name: _scenario_record(answers, outcome) for outcome in answers.outcomes}
    if scenarios:
        record |= scenarios[answers.outcomes[0].name]
    record["scenarios"] = scenarios if definition.scenarios else {}
    for kind, sets in (("cut", answers.cuts), ("path", answers.paths)):
        record[f"minimal_{kind}s"] = block_names_of(answers, sets)
        record[f"minimal_{kind}_count"] = sets.count if sets else 0
    for name in _TABLES_BY_ROW:
        record[name] = [_row_record(row) for row in TABLES[name](answers).to_dict("records")]
    record["notes"] = list(answers.notes)
    return record


def _scenario_record(answers: SystemAnswers, outcome: ScenarioSolution) -> dict[str, Any]:
    """The figures, with their methods and their standard errors under the same keys."""
    # Lists follow the times as the file gives them, which need not be rising or distinct.
    rows = np.searchsorted(answers.settings.grid, answers.plan.definition.times)
    return {
        **_by_measure(outcome, rows, _value),
        "methods": _by_measure(outcome, rows, _method),
        "std_errors": _by_measure(outcome, rows, _std_error),
        "runs": outcome.solution.runs,
    }


def _by_measure(outcome: ScenarioSolution, rows: IntArray, read: _Reader) -> dict[str, Any]:
    """What `read` takes from each measure, or None for a measure that is not known."""

    def read_all(estimates: Estimates, names: Sequence[str], index: _Index) -> dict[str, Any]:
        return {name: read(estimates[name], index) if name in estimates else None for name in names}

    solution = outcome.solution
    without_weather = None
    if outcome.without_weather:
        without_weather = read_all(outcome.without_weather, STEADY_STATE_MEASURES, ())
    return {
        **read_all(solution.over_time, _TOP_LEVEL_CURVES, rows),
        **read_all(solution.overall, OVERALL_MEASURES, ()),
        "over_time": read_all(solution.over_time, _OVER_TIME_CURVES, rows),
        "without_weather": without_weather,
    }


def _value(estimate: Estimate, index: _Index) -> Any:
    return _json_value(estimate.value[index])


def _method(estimate: Estimate, _: _Index) -> Any:
    return estimate.method


def _std_error(estimate: Estimate, index: _Index) -> Any:
    if estimate.std_error is None:
        return None
    return _json_value(estimate.std_error[index])


def _row_record(row: dict[Any, Any]) -> dict[str, Any]:
    """In a table, an infinite time is the steady state, and an infinite interval means never."""
    return {
        column: _json_value(value, infinity="long run" if column == "time" else "never")
        for column, value in row.items()
    }


def _json_value(value: Any, infinity: str | None = None) -> Any:
    """JSON has no NaN or infinity. The first becomes None, and the second becomes `infinity`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [_json_value(item) for item in value]
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return infinity if value > 0 else None
