"""A scenario with all that it inherits, and the model that it runs on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sdmodels.arrays import FloatArray
from sdmodels.engine.native import NativeEngine
from sdmodels.errors import Place, Problems, listing, suggestion
from sdmodels.files.toml import Origin
from sdmodels.model.flat import Flat
from sdmodels.model.flatten import flatten
from sdmodels.model.syntax import Equation, canonical
from sdmodels.study.components.part import Part
from sdmodels.study.coupling.couple import couple
from sdmodels.study.coupling.population.layout import CohortLayout
from sdmodels.study.schema import Scenario


@dataclass(frozen=True, eq=False)
class Variant:
    """The model with one set of data files and changes files. Most studies have a single variant."""

    flat: Flat
    data: tuple[Path, ...]

    def coupled(
        self,
        parts: Sequence[Part],
        layouts: Mapping[str, CohortLayout],
        extra: Sequence[Equation],
        problems: Problems,
        monte_carlo: bool = False,
    ) -> NativeEngine:
        """An engine for this model, with the components' equations and the `extra` ones added.

        `layouts` has each component's age cohorts, by name.
        """
        source = couple(self.flat, parts, layouts, monte_carlo)
        source = replace(source, equations=(*source.equations, *extra))
        flat = flatten(source, self.data, problems)
        return NativeEngine(flat, problems)


@dataclass(frozen=True)
class Case:
    """A checked scenario, with all that it inherits. `schema.Scenario` is the scenario as written."""

    name: str
    label: str  # its name in the report
    description: str
    strategy: bool  # whether it can be recommended; if not, it is a what-if
    place: Place
    variant: Variant
    values: Mapping[str, float]  # by key, those of [set] included
    held: frozenset[str]  # the keys that the scenario sets; uncertain inputs and registers leave them alone
    files: tuple[str, ...]  # its own data and changes

    def without_held(self, columns: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        """The varied inputs, less those that this scenario holds at a value of its own."""
        return {key: values for key, values in columns.items() if key not in self.held}


def scenario_label(name: str, scenario: Scenario) -> str:
    """What the report calls a scenario."""
    return scenario.label or name.replace("_", " ")


def lineage(
    scenarios: Mapping[str, Scenario], name: str, origin: Origin, problems: Problems
) -> list[Scenario]:
    """The scenarios on which this one is based, the farthest first, and then the scenario itself."""
    names = [name]
    parent = scenarios[name].based_on
    while parent is not None:
        place = origin.place("scenarios", names[-1], "based_on")
        if parent not in scenarios:
            problems.add(f'there is no scenario "{parent}".{suggestion(parent, scenarios)}', place)
            break
        if parent in names:
            problems.add("scenarios are based on each other in a circle.", place)
            break
        names.append(parent)
        parent = scenarios[parent].based_on
    return [scenarios[ancestor] for ancestor in reversed(names)]


def select_cases(cases: Sequence[Case], only: Sequence[str], place: Place) -> list[Case]:
    """The scenarios that `only` names, in the study's order. If it names none, all are selected."""
    if not only:
        return list(cases)
    names = [case.name for case in cases]
    problems = Problems()
    selected: set[str] = set()
    for wanted in only:
        matches = _matching_names(wanted, names)
        selected.update(matches)
        if not matches:
            hint = suggestion(wanted, names) or f" It has {listing(names)}."
            problems.add(f'the study has no scenario "{wanted}".{hint}', place)
    problems.raise_if_any()
    return [case for case in cases if case.name in selected]


def _matching_names(wanted: str, names: Sequence[str]) -> list[str]:
    """The exact name, or else those that differ only in case, spaces and underscores."""
    if wanted in names:
        return [wanted]
    return [name for name in names if canonical(name) == canonical(wanted)]
