"""Notes on settings that are allowed, but may not do what their author expects."""

from collections.abc import Iterator, Mapping, Sequence

from sdmodels.model.flat import Flat
from sdmodels.study.analyses.registry import registered_analyses
from sdmodels.study.scenarios import Case
from sdmodels.study.uncertainty import Uncertain


def ignored_override_notes(
    flat: Flat, cases: Sequence[Case], overrides: Mapping[str, float]
) -> Iterator[str]:
    """A note for each override that some scenario replaces with a value of its own."""
    for key in overrides:
        setters = [case.name for case in cases if key in case.held]
        if setters:
            yield f'"{flat.variables[key].name}" keeps the value that {", ".join(setters)} set(s) itself.'


def uncertain_input_notes(
    uncertain: Sequence[Uncertain], common: Mapping[str, float], are_drawn: bool
) -> Iterator[str]:
    """Notes on uncertain inputs that nothing draws, or that are among the `common` settings too."""
    if uncertain and not are_drawn:
        drawing = [f"[{analysis.name}]" for analysis in registered_analyses() if analysis.draws_inputs]
        yield f"The uncertain inputs are not used, since the study has no {' or '.join(drawing)}."
        return
    for uncertain_input in uncertain:
        if common.keys() & uncertain_input.keys:
            yield (
                f'"{uncertain_input.name}" is set, and also uncertain. Wherever inputs are drawn, it is '
                "drawn all the same."
            )
