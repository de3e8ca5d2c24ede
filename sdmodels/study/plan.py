"""A study that has been checked, with every name resolved. `planner` makes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from sdmodels.engine.native import NativeEngine
from sdmodels.engine.program import Output
from sdmodels.files.toml import Origin
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import canonical
from sdmodels.study.analyses.fleet.register import Register
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.analyses.registry import AnyAnalysis
from sdmodels.study.annuity import Discounting
from sdmodels.study.components.part import Part
from sdmodels.study.roles import Roles
from sdmodels.study.scenarios import Case, Variant
from sdmodels.study.schema import Definition
from sdmodels.study.uncertainty import Uncertain
from sdmodels.study.window.period import Window

Instance = TypeVar("Instance")


def instance_among(objects: Iterable[object], kind: type[Instance]) -> Instance | None:
    """Return the first of the objects that is of this class, or None."""
    for candidate in objects:
        if isinstance(candidate, kind):
            return candidate
    return None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A study that has been checked and is ready to run. A key is the canonical name of a variable."""

    definition: Definition
    origin: Origin
    parts: Sequence[Part]  # the components
    roles: Roles
    discounting: Discounting | None  # if the study asks for equivalent annual costs
    cases: Sequence[Case]  # the scenarios; the first is the baseline
    outputs: Mapping[str, Output]
    uncertain: Sequence[Uncertain]  # empty unless some analysis draws them
    setups: Mapping[AnyAnalysis, object]  # what `check` returned, for each analysis of this study, in order
    common: Mapping[str, float]  # the values that are set for every scenario, by key
    drafts: Mapping[Variant, NativeEngine]  # each variant of the model, coupled with the coarsest cohorts
    flat: Flat  # the equations of the first of those
    files: Mapping[Path, str]  # each input file, with its SHA-256
    notes: Sequence[str]
    window: Window | None = None  # the counted period, if the study has `count_from`
    counted_keys: Mapping[str, str] = field(default_factory=dict)  # see `counted`
    undrawn: Sequence[Uncertain] = ()  # the uncertain inputs of a study in which no analysis draws them

    @property
    def all_uncertain(self) -> Sequence[Uncertain]:
        """The uncertain inputs, drawn or not. Only those that are drawn bear on the mode and the cohorts."""
        return self.uncertain or self.undrawn

    @property
    def driven_keys(self) -> set[str]:
        """The keys of the model variables that receive something from a component."""
        return {key for part in self.parts for key in part.driven_keys}

    @property
    def goal(self) -> Goal | None:
        """The goal of [optimise]. The mode and the cohorts are chosen to hold over its ranges."""
        return instance_among(self.setups.values(), Goal)

    @property
    def register(self) -> Register | None:
        """The asset register of [fleet]. The mode and the cohorts are chosen to hold for its units."""
        return instance_among(self.setups.values(), Register)

    @property
    def title(self) -> str:
        """The heading of the report and of the live page."""
        return self.definition.report.title or f"Study of {self.flat.source.path.stem}"

    @property
    def lead_output(self) -> str:
        """The cost, or the first output if none is a cost."""
        return self.roles.cost or next(iter(self.outputs))

    def low_is_bad(self, output: str) -> bool:
        """Return whether this output is the availability, or is maximised."""
        if output == self.roles.availability:
            return True
        goal = self.goal
        return goal is not None and goal.output == output and goal.sign == -1

    def counted(self, name: str) -> str:
        """Return the key of the variable that holds what the study counts of this total."""
        key = canonical(name)
        return self.counted_keys.get(key, key) if self.window else key

    def column(self, output: str) -> int:
        """Return the position of this output in an array that has a column for each."""
        return list(self.outputs).index(output)
