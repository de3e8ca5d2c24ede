"""A component's life from a failure log, in the model's unit of time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.source import FitSource, fit_source
from sdmodels.lifetimes.time_units import converted, length


@dataclass(frozen=True)
class Fitted:
    """A life law that was fitted to a log, ready for a component of a study.

    Attributes
    ----------
    path : the log.
    law : the name of the law.
    parameters : the estimates, in the model's unit of time.
    unit : the log's unit of time.
    is_converted : whether that unit differs from the model's.
    description : says what the law was fitted to, for the report.
    notes : the fit's warnings.
    draw : None unless the study asks for the fit's uncertainty. It takes numbers between 0 and 1, with a row
        for each draw and a column for each parameter, and returns the parameters' values by name.
    """

    path: Path
    law: str
    parameters: Mapping[str, float]
    unit: str
    is_converted: bool
    description: str
    notes: tuple[str, ...]
    draw: Callable[[FloatArray], dict[str, FloatArray]] | None


def fitted_life(component: str, source: FitSource, path: Path, time_unit: str) -> Fitted:
    """Fit the log at `path` as `source` says, and convert the parameters to the model's `time_unit`."""
    life = fit_source(source, path)
    log_unit = source.unit or life.unit or ""
    parameters = converted(life.parameters, log_unit, time_unit)

    def draw(uniforms: FloatArray) -> dict[str, FloatArray]:
        return converted(life.draw(uniforms), log_unit, time_unit)

    if source.uncertain:
        # A trial draw, so that a fit that cannot give its uncertainty is refused before anything runs.
        draw(np.full((1, len(parameters)), 0.5))

    sample = f"{life.failures:,} failures and {life.survivors:,} survivors"
    return Fitted(
        path=path,
        law=life.law,
        parameters=parameters,
        unit=log_unit,
        is_converted=length(log_unit, time_unit) != 1,
        description=f"fitted to {sample} in {path.name} (unit: {log_unit})",
        notes=tuple(f'The life of "{component}", from {path.name}: {note}' for note in life.notes),
        draw=draw if source.uncertain else None,
    )
