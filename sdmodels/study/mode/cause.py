"""Finds the equation that makes the two modes differ, so that the report can name it.

The method is our own. If an effect Y depends linearly on a variable X, then X passes its gap on to Y. The
share of Y's gap that X explains is

    |β · gap(X) / gap(Y)|,  with β = Cov(X, Y) / Var(X) over the histories.

The search starts at the output, and moves upstream from one non-linear equation to the next for as long as
the next explains most of the gap.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sdmodels.engine.program import Output
from sdmodels.errors import Place
from sdmodels.model.syntax import Name, canonical, walk
from sdmodels.model.write import expression_text
from sdmodels.study.components.part import Part
from sdmodels.study.mode.comparison import Comparison
from sdmodels.study.mode.linearity import Linearity, non_linear_input
from sdmodels.study.mode.quantities import Quantities
from sdmodels.study.plan import Plan

# An equation further upstream is named instead if it explains at least this share of the gap.
_MIN_EXPLAINED_SHARE = 0.5
# A gap with fewer standard errors than this may be noise, and explains nothing.
_MIN_ERRORS = 2


@dataclass(frozen=True)
class Cause:
    """An equation of the user's model that causes a gap, or whose reduction over time does."""

    variable: str
    equation: str  # its right-hand side, or empty if the user did not write it
    place: Place
    component: str | None = (
        None  # the label of a component, if the variable feeds failures back into its life
    )
    reduction: str | None = None  # "min" or "max", if that is the cause
    is_whole_units: bool = False  # the variable is a population's limit or additions


def cause_of(plan: Plan, quantities: Quantities, comparison: Comparison, quantity: Output) -> Cause:
    """The cause of the gap that `comparison` shows in `quantity`."""
    linearity = quantities.linearities[comparison.case.variant]
    key, reduction = quantity
    candidates = linearity.nearest_non_linear_equations([key]) or linearity.non_linear_equations([key])
    cause_key, share = _best_explanation(quantities, comparison, quantity, candidates)
    if reduction in ("min", "max") and (cause_key is None or share < _MIN_EXPLAINED_SHARE):
        return _describe(plan, key, reduction=str(reduction))
    if cause_key is None:
        return _describe(plan, key)

    cause_key = _trace_upstream(quantities, comparison, linearity, cause_key)
    if cause_key in linearity.components:
        part = linearity.components[cause_key]
        parameter = non_linear_input(part, cause_key)
        if parameter:
            return Cause(variable=parameter.name, equation="", place=part.place, is_whole_units=True)
        return _describe_feedback(plan, linearity, part)
    return _describe(plan, cause_key)


def _trace_upstream(quantities: Quantities, comparison: Comparison, linearity: Linearity, key: str) -> str:
    """The non-linear equation furthest upstream that still explains this one's gap."""
    visited = {key}
    while (key, "mean") in quantities.watched:
        upstream = linearity.nearest_non_linear_equations(linearity.random_causes(key))
        candidates = [candidate for candidate in upstream if candidate not in visited]
        upstream_key, share = _best_explanation(quantities, comparison, (key, "mean"), candidates)
        if upstream_key is None or share < _MIN_EXPLAINED_SHARE:
            break
        # A component's equations are ours, so they are named only if none of the user's will do.
        if upstream_key in linearity.components:
            break
        key = upstream_key
        visited.add(key)
    return key


def _best_explanation(
    quantities: Quantities, comparison: Comparison, effect: Output, candidates: Iterable[str]
) -> tuple[str | None, float]:
    """The candidate that explains the largest share of the effect's gap, and that share."""
    shares = {key: _explained_share(quantities, comparison, effect, (key, "mean")) for key in candidates}
    if not shares:
        return None, 0
    best_key = max(shares, key=shares.__getitem__)
    return best_key, shares[best_key]


def _explained_share(quantities: Quantities, comparison: Comparison, effect: Output, cause: Output) -> float:
    effect_column = quantities.column(effect)
    effect_gap = comparison.gap[effect_column]
    if cause not in quantities.watched or not effect_gap:
        return 0.0
    cause_column = quantities.column(cause)
    cause_gap = comparison.gap[cause_column]
    is_significant = abs(cause_gap) > _MIN_ERRORS * comparison.std_error[cause_column]
    if not is_significant:
        return 0.0

    columns = [cause_column, effect_column]
    expected = comparison.expected_by_row[:, columns][comparison.row_of_history]
    deviations = comparison.histories.values[:, columns] - expected
    variance, covariance = np.cov(deviations[:, 0], deviations[:, 1])[0]
    if not variance:
        return 0.0
    return float(abs(covariance / variance * cause_gap / effect_gap))


def _describe_feedback(plan: Plan, linearity: Linearity, part: Part) -> Cause:
    """Names the model variable behind the first of the component's parameters that depends on failures."""
    parameter_keys = [canonical(parameter.name) for parameter in part.parameters]
    random_parameter = next(key for key in parameter_keys if linearity.is_random(key))
    expression = plan.flat.variables[random_parameter].expression
    key = next(term.name for term in walk(expression) if isinstance(term, Name))
    return _describe(plan, key, component=part.label)


def _describe(plan: Plan, key: str, component: str | None = None, reduction: str | None = None) -> Cause:
    variable = plan.flat.variables[key]
    equation = variable.equation
    text = ""
    if equation.expression is not None and not equation.internal:
        text = expression_text(equation.expression)
    name = equation.name if variable.local else variable.name
    return Cause(variable=name, equation=text, place=equation.place, component=component, reduction=reduction)
