"""Notes on settings that are allowed, but may not do what their author expects."""

from collections.abc import Iterator, Mapping, Sequence

from sdmodels.model.flat import Flat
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


def uncertain_input_notes(uncertain: Sequence[Uncertain], common: Mapping[str, float]) -> Iterator[str]:
    """Notes on inputs that are drawn, and are among the `common` settings too."""
    for uncertain_input in uncertain:
        if common.keys() & uncertain_input.keys:
            yield (
                f'"{uncertain_input.name}" is set, and also uncertain. Wherever inputs are drawn, it is '
                "drawn all the same."
            )
