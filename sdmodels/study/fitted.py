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
    path: Path
    law: str
    parameters: Mapping[str, float]
    unit: str  # of the log. The parameters are in the model's
    is_converted: bool
    description: str
    notes: tuple[str, ...]
    draw: Callable[[FloatArray], dict[str, FloatArray]] | None  # if the fit's uncertainty is wanted


def fitted_life(component: str, source: FitSource, path: Path, time_unit: str) -> Fitted:
    life = fit_source(source, path)
    unit = source.unit or life.unit

    def draw(chances: FloatArray) -> dict[str, FloatArray]:
        return converted(life.draw(chances), unit, time_unit)

    parameters = converted(life.parameters, unit, time_unit)
    if source.uncertain:
        draw(np.full((1, len(parameters)), 0.5))  # a fit that has no uncertainty to give says so now
    description = (
        f"fitted to {life.failures:,} failures and {life.survivors:,} survivors in {path.name} (unit: {unit})"
    )
    notes = tuple(f'The life of "{component}", from {path.name}: {note}' for note in life.notes)
    return Fitted(
        path=path,
        law=life.law,
        parameters=parameters,
        unit=unit or "",
        is_converted=length(unit or "", time_unit) != 1,
        description=description,
        notes=notes,
        draw=draw if source.uncertain else None,
    )
