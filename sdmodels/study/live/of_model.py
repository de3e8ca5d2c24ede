"""The content of the live page of a model on its own."""

from collections.abc import Mapping

from sdmodels.engine.clock import saves_every_step
from sdmodels.engine.native import NativeEngine
from sdmodels.engine.portable import portable_kernel
from sdmodels.engine.program import Output
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import CONTROLS
from sdmodels.study.live.changeable import DECIDES_STRUCTURE, UNCHANGEABLE, typed_numbers
from sdmodels.study.live.content import InputGroup, LiveContent, LiveInput, LivePlan, LiveQuantity, PlanLook
from sdmodels.study.live.sliders import model_slider
from sdmodels.study.live.variables import inspectable_keys, live_input, live_variable, recorded_keys

# The page opens with the curves of this many stocks.
_PLOTTED_AT_FIRST = 4


def model_content(engine: NativeEngine, overrides: Mapping[str, float], look: PlanLook) -> LiveContent:
    """Return the content for the one plan "base", whose outputs are the final values of the stocks.

    The page starts from the `overrides`, which are by key. Raises an InputError if the model's own run fails,
    or if the page cannot run it exactly.
    """
    flat = engine.flat
    numbers = typed_numbers(flat) | dict(overrides)
    structural = engine.lowered.structural | engine.lowered_for(overrides).structural
    inputs = [_input(flat, key, value, key in structural) for key, value in numbers.items()]
    values = {entry.key: entry.value for entry in inputs if not entry.locked_because} | dict(overrides)
    input_keys = [key for key in values if key not in engine.lowered.structural]
    stocks = [key for key, variable in flat.variables.items() if variable.is_stock]
    outputs: list[Output] = [(key, "final") for key in stocks]
    varying = [key for key, variable in flat.variables.items() if variable.shown and key not in numbers]
    plotted = (stocks or [key for key in varying if key not in CONTROLS])[:_PLOTTED_AT_FIRST]
    keys, notes = recorded_keys(flat, values, set(input_keys), plotted, plans=1)

    run = engine.run(overrides, keys, outputs)
    plan = LivePlan(
        name="base",
        label="Base run",
        colour=look.colour,
        marker=look.marker,
        kernel=0,
        values=list(overrides.items()),
        study_values=run.outputs.tolist(),
        study_errors=[0] * len(outputs),
    )
    return LiveContent(
        kind="model",
        title=flat.source.path.stem,
        model_name=flat.source.path.name,
        time_unit=flat.time_units,
        inputs=inputs,
        variables=[live_variable(flat, key) for key in inspectable_keys(flat)],
        quantities=[_final_value(flat, key) for key in stocks],
        plans=[plan],
        kernels=[portable_kernel(engine, values, input_keys, keys, outputs)],
        plotted=plotted,
        saves_every_step=saves_every_step(flat, values),
        notes=notes,
    )


def _input(flat: Flat, key: str, value: float, is_structural: bool) -> LiveInput:
    locked_because = DECIDES_STRUCTURE if is_structural else ""
    if flat.variables[key].equation.kind == "unchangeable":
        locked_because = UNCHANGEABLE
    slider = model_slider(flat, key, value)
    group: InputGroup = "ranged" if slider.has_range and key not in CONTROLS else "constant"
    return live_input(flat, key, value, group, slider, locked_because)


def _final_value(flat: Flat, key: str) -> LiveQuantity:
    variable = flat.variables[key]
    return LiveQuantity(name=variable.name, label=variable.name, key=key, unit=flat.shown_units(variable))
