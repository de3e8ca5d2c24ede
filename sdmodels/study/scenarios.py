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
from sdmodels.study.components import Part
from sdmodels.study.coupling.cohorts import Chain
from sdmodels.study.coupling.couple import couple
from sdmodels.study.schema import Scenario


@dataclass(frozen=True, eq=False)
class Variant:
    """The model with one set of data and changes files. Most studies have a single one."""

    flat: Flat
    data: tuple[Path, ...]

    def coupled(
        self,
        parts: Sequence[Part],
        chains: Mapping[str, Chain] | None,
        extra: Sequence[Equation],
        problems: Problems,
    ) -> NativeEngine:
        source = couple(self.flat, parts, chains)
        flat = flatten(replace(source, equations=(*source.equations, *extra)), self.data, problems)
        return NativeEngine(flat, problems)


@dataclass(frozen=True)
class Case:
    """A scenario, with all that it inherits."""

    name: str
    label: str
    description: str
    strategy: bool
    place: Place
    variant: Variant
    values: Mapping[str, float]  # by key, those of [set] included
    held: frozenset[str]  # the keys that the scenario itself sets
    files: tuple[str, ...]  # its own data and changes

    def without_held(self, columns: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        """Those that the scenario does not hold at a value of its own."""
        return {key: values for key, values in columns.items() if key not in self.held}


def lineage(
    scenarios: Mapping[str, Scenario], name: str, origin: Origin, problems: Problems
) -> list[Scenario]:
    """Those on which a scenario is based, the farthest first, and then itself."""
    names = [name]
    while (parent := scenarios[names[-1]].based_on) is not None:
        if parent not in scenarios or parent in names:
            missing = f'there is no scenario "{parent}".{suggestion(parent, scenarios)}'
            text = "scenarios are based on each other in a circle." if parent in scenarios else missing
            problems.add(text, origin.place("scenarios", names[-1], "based_on"))
            break
        names.append(parent)
    return [scenarios[one] for one in reversed(names)]


def select_cases(cases: Sequence[Case], only: Sequence[str], place: Place) -> list[Case]:
    """Those that are named, or else all."""
    names = [case.name for case in cases]
    problems, chosen = Problems(), set()
    for name in only:
        matches = [name] if name in names else [one for one in names if canonical(one) == canonical(name)]
        chosen.update(matches)
        if not matches:
            hint = suggestion(name, names) or f" It has {listing(names)}."
            problems.add(f'the study has no scenario "{name}".{hint}', place)
    problems.raise_if_any()
    return [case for case in cases if case.name in chosen or not only]
