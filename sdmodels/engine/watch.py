"""Watches a single run for the warnings that depend on its values.

The cautions of one equation form a group, which gives at most one warning: for the first that becomes due.
"""

from collections.abc import Sequence

from sdmodels.engine.dynamics import Dynamics
from sdmodels.model.functions.builder import Caution
from sdmodels.model.graph import Node
from sdmodels.model.lower import Lowered

# The number of the first caution that became due (from 1, or 0 for none), its figure, its step and its time.
_RESULTS_PER_GROUP = 4


def warning_results(dynamics: Dynamics, lowered: Lowered) -> list[Node]:
    """Further results of a run, for `warning_texts`. Variables that the run does not need are left out."""
    groups = lowered.grouped_cautions()
    if not groups:
        return []
    dynamics.close()
    results = []
    for group in groups:
        number, figure = _first_due(dynamics, group)
        if number.dynamic or figure.dynamic:
            step = dynamics.now.of(lowered.step)
            results += _latched(dynamics, [number, figure, step, dynamics.time])
        else:
            results += [number, figure, dynamics.graph.node(0), dynamics.start]
    return results


def _first_due(dynamics: Dynamics, group: Sequence[Caution]) -> tuple[Node, Node]:
    """The number and the figure of the first caution that is due in this step."""
    number = dynamics.graph.node(0)
    figure = dynamics.graph.node(0)
    for position, caution in reversed(list(enumerate(group, start=1))):
        if dynamics.now.uses_equation(caution.owner):
            is_due = dynamics.now.of(caution.condition)
            number = is_due.choose(position, number)
            figure = is_due.choose(dynamics.now.of(caution.figure), figure)
    return number, figure


def _latched(dynamics: Dynamics, values: Sequence[Node]) -> list[Node]:
    """The values as they were in the first step in which the first of them was not zero."""
    latches = [dynamics.carry(0) for _ in values]
    already_set = latches[0].value
    for latch, value in zip(latches, values, strict=True):
        latch.next = already_set.choose(latch.value, value)
    return [latch.next for latch in latches]


def warning_texts(lowered: Lowered, results: Sequence[float]) -> tuple[str, ...]:
    """The warnings of a run, from the values of the nodes that `warning_results` gave."""
    texts = []
    for position, group in enumerate(lowered.grouped_cautions()):
        start = position * _RESULTS_PER_GROUP
        number, figure, step, time = results[start : start + _RESULTS_PER_GROUP]
        if number:
            caution = group[int(number) - 1]
            texts.append(lowered.note(caution, figure, time if step else None))
    return tuple(texts)
