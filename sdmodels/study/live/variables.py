"""Describes a model's variables and inputs for the page, and chooses those whose curves it records."""

from collections.abc import Collection, Mapping, Sequence

from sdmodels.engine.clock import expected_rows
from sdmodels.model.changes import written_name
from sdmodels.model.flat import Flat, Variable, names_in
from sdmodels.model.reachable import reachable
from sdmodels.model.write import expression_text
from sdmodels.study.live.content import InputGroup, LiveInput, LiveVariable, Slider, VariableKind

# The values that the page records of all plans together. With the unchanged ones, they take 320 MB.
_RECORDED_VALUES = 20_000_000
# A longer right-hand side, such as a large table, is cut short.
_LONGEST_EQUATION = 2000


def live_input(
    flat: Flat, key: str, value: float, group: InputGroup, slider: Slider, locked_because: str
) -> LiveInput:
    """Describe a constant of the Vensim model. The slider is widened to reach its value."""
    variable = flat.variables[key]
    return LiveInput(
        key=key,
        name=variable.name,
        label=f"{variable.name} (initial value)" if variable.is_stock else variable.name,
        unit=flat.shown_units(variable),
        comment=_comment(flat, variable),
        value=value,
        group=group,
        low=min(slider.low, value),
        high=max(slider.high, value),
        has_range=slider.has_range,
        step=slider.step,
        is_switch=slider.is_yes_or_no and value in (0, 1),
        options=slider.options,
        is_in_model=not variable.is_stock,
        vensim_name=written_name(flat, variable),
        locked_because=locked_because,
    )


def live_variable(flat: Flat, key: str) -> LiveVariable:
    """Describe a variable of the Vensim model."""
    variable = flat.variables[key]
    return LiveVariable(
        key=key,
        name=variable.name,
        label=variable.name,
        unit=flat.shown_units(variable),
        comment=_comment(flat, variable),
        equation=_equation(variable),
        kind=_kind(variable),
        causes=_visible_causes(flat, key),
        driven_by=(),
    )


def inspectable_keys(flat: Flat) -> list[str]:
    """Return the keys of the variables that appear in results, and of the lookups."""
    return [key for key, variable in flat.variables.items() if _is_visible(variable)]


def recorded_keys(
    flat: Flat, values: Mapping[str, float], inputs: Collection[str], needed: Sequence[str], plans: int
) -> tuple[list[str], list[str]]:
    """Return the keys whose curves a kernel records, and a note if memory leaves no room for some.

    An input has no curve to record, unless it is the initial value of a stock. The `needed` keys are always
    recorded, and stocks come next.
    """
    varying = [
        key
        for key, variable in flat.variables.items()
        if variable.shown and (variable.is_stock or key not in inputs)
    ]
    stocks = [key for key in varying if flat.variables[key].is_stock]
    keys = list(dict.fromkeys([*needed, *stocks, *varying]))
    rows = max(expected_rows(flat, values, every_step=False), 1)
    room = max(_RECORDED_VALUES // (rows * plans), len(needed))
    if len(keys) <= room:
        return keys, []
    note = f"Only {room:,} of the {len(keys):,} variables have curves here. Raise SAVEPER to get all."
    return keys[:room], [note]


def _is_visible(variable: Variable) -> bool:
    return not (variable.local or variable.equation.internal)


def _visible_causes(flat: Flat, key: str) -> list[str]:
    """The variables that it reads, directly or through the working variables of macros and components."""

    def causes(effect: str) -> list[str]:
        variable = flat.variables[effect]
        if effect != key and _is_visible(variable):
            return []
        return [name for name in names_in(variable.expression) if name in flat.variables]

    return [
        cause for cause in reachable([key], causes) if cause != key and _is_visible(flat.variables[cause])
    ]


def _comment(flat: Flat, variable: Variable) -> str:
    return " ".join(flat.annotated_equation(variable).comment.split())


def _equation(variable: Variable) -> str:
    expression = variable.equation.expression
    text = "" if expression is None else " ".join(expression_text(expression).split())
    if len(text) > _LONGEST_EQUATION:
        return f"{text[:_LONGEST_EQUATION]}…"
    return text


def _kind(variable: Variable) -> VariableKind:
    if variable.kind != "number":
        return variable.kind
    if variable.is_stock:
        return "stock"
    return "auxiliary" if variable.constant is None else "constant"
