"""The plans, quantities and inputs of a study's live page, on which all its kernels must agree."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sdmodels.engine.native import NativeEngine
from sdmodels.engine.program import Output
from sdmodels.errors import InputError
from sdmodels.model.syntax import CONTROLS, canonical
from sdmodels.study.answers import Answers
from sdmodels.study.inputs import Inputs
from sdmodels.study.live.changeable import DECIDES_STRUCTURE, HAS_EQUATION, UNCHANGEABLE, typed_numbers
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case

_COHORTS_FOLLOW_CLOCK = "The age cohorts of the components were chosen for this clock."


@dataclass(frozen=True, kw_only=True)
class KernelArguments:
    """What `portable_kernel` needs for one plan. Plans with the same `identity` can share a kernel."""

    engine: NativeEngine
    values: Mapping[str, float]  # a default for each input, and the structural constants
    inputs: tuple[str, ...]

    @property
    def identity(self) -> tuple[object, ...]:
        clock = tuple(self.values.get(key) for key in CONTROLS)
        return self.engine.lowered_for(self.values), self.inputs, clock


class LiveLayout:
    """Decides what the page shows and what its reader may change.

    A kernel's defaults are the model's own numbers. A run of a plan replaces them with its `case.values`.
    Only the time settings are the plan's own, since they decide how many steps and rows the kernel allows.

    Attributes
    ----------
    outcomes : the plans, in the page's order.
    quantities : by name, the study's outputs and then those parts of the cost that are not among them.
    cost_parts : the label of each part of the cost, by its name among the quantities.
    values : by key, the value of each input wherever no scenario sets it.
    locks : by key, why the reader cannot change an input.
    """

    def __init__(self, answers: Answers) -> None:
        self._plan = answers.plan
        self._runner = answers.run.runner
        self._has_histories = bool(answers.run.mode_choice.simulated)
        self.outcomes = answers.outcomes
        self.quantities: dict[str, Output] = dict(self._plan.outputs)
        self.cost_parts: dict[str, str] = {}
        for label, part in answers.run.mode_choice.quantities.cost_parts.items():
            self._add_cost_part(label, part)

        explored = set(explored_keys(self._plan))
        self._numbers = {
            outcome.case.variant: typed_numbers(self._plan.drafts[outcome.case.variant].flat, explored)
            for outcome in self.outcomes
        }
        self.values: dict[str, float] = {}
        self.locks: dict[str, str] = {}
        self._inputs = Inputs(self._plan.flat, self._plan.parts)
        self._structural = {key for engine in self._engines() for key in engine.lowered.structural}
        candidates = explored.union(self._plan.common, *self._numbers.values())
        for key in self._plan.flat.variables:
            if key in candidates:
                self._add_input(key)

    def kernel_arguments(self, case: Case, monte_carlo: bool) -> KernelArguments:
        """Return the arguments for a kernel that takes every changeable input, and all that the plan sets."""
        engine = self._runner.engine(case, monte_carlo)
        numbers = self._numbers[case.variant]
        changeable = self.values.keys() - self.locks.keys()
        values = {**case.values, **{key: numbers[key] for key in changeable if key in numbers}}
        values.update({key: case.values[key] for key in CONTROLS if key in case.values})
        if monte_carlo:
            values.pop("noise seed", None)  # each history has its own
        inputs = tuple(sorted(values.keys() - engine.lowered.structural))
        return KernelArguments(engine=engine, values=values, inputs=inputs)

    def distinct_kernels(self, monte_carlo: bool) -> tuple[list[KernelArguments], list[int]]:
        """Return the arguments of each kernel that the plans need, and each plan's position among them."""
        distinct: dict[object, KernelArguments] = {}
        positions = []
        for outcome in self.outcomes:
            arguments = self.kernel_arguments(outcome.case, monte_carlo)
            identity = arguments.identity
            distinct.setdefault(identity, arguments)
            positions.append(list(distinct).index(identity))
        return list(distinct.values()), positions

    def _add_cost_part(self, label: str, part: Output) -> None:
        name = next((name for name, output in self.quantities.items() if output == part), None)
        if name is None:
            name = label
            while name in self.quantities:
                name += " (part)"
            self.quantities[name] = part
        self.cost_parts[name] = label

    def _engines(self) -> Iterator[NativeEngine]:
        for outcome in self.outcomes:
            yield self._runner.engine(outcome.case)
            if self._has_histories:
                yield self._runner.engine(outcome.case, monte_carlo=True)

    def _add_input(self, key: str) -> None:
        cases = [outcome.case for outcome in self.outcomes]
        free_cases = [case for case in cases if key not in case.held]
        values = [case.values.get(key, self._numbers[case.variant].get(key)) for case in free_cases]
        if not values:
            values = [self._plan.common.get(key, self._numbers[cases[0].variant].get(key))]
        value = values[0]
        if value is None or None in values:
            self.values[key] = float(self.outcomes[0].series[self._plan.flat.variables[key].name].iloc[0])
            self.locks[key] = HAS_EQUATION
            return
        self.values[key] = value
        reason = self._reason_for_lock(key)
        if reason:
            self.locks[key] = reason

    def _reason_for_lock(self, key: str) -> str:
        variable = self._plan.flat.variables[key]
        if variable.equation.kind == "unchangeable":
            return UNCHANGEABLE
        try:
            self._inputs.settable_keys(variable.name)
        except InputError as error:
            text = error.problems[0].text
            return text[0].upper() + text[1:]
        if key in self._structural:
            return DECIDES_STRUCTURE
        if key in _fixed_clock_keys(self._plan):
            return _COHORTS_FOLLOW_CLOCK
        return ""


def _fixed_clock_keys(plan: Plan) -> list[str]:
    """A population has cohorts for the whole length of the run, so its end is fixed too."""
    if not plan.parts:
        return []
    keys = [canonical(name) for name in ("INITIAL TIME", "TIME STEP")]
    if any(part.population for part in plan.parts):
        keys.append(canonical("FINAL TIME"))
    return keys


def explored_keys(plan: Plan) -> Iterator[str]:
    """Yield the keys that the study's scenarios set, that it optimises, or that are uncertain."""
    for case in plan.cases:
        yield from case.values
    for uncertain_input in plan.all_uncertain:
        yield from uncertain_input.keys
    if plan.goal:
        for variable in plan.goal.variables:
            yield from variable.keys
