"""Checks a whole study against its model, and resolves every name in it. Nothing is run."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sdmodels.engine.native import NativeEngine
from sdmodels.engine.program import Output
from sdmodels.errors import InputError, Place, Problems
from sdmodels.files import limits
from sdmodels.files.text import read_bytes
from sdmodels.files.toml import Origin
from sdmodels.model.changes import new_expressions, read_changes
from sdmodels.model.flat import Flat
from sdmodels.model.load import load_flat
from sdmodels.model.syntax import Equation, canonical
from sdmodels.study.analyses.fleet.register import Register, resolve_register
from sdmodels.study.analyses.optimise.goal import Goal, resolve_goal
from sdmodels.study.components import Part, check_shares, resolve_parts
from sdmodels.study.inputs import Inputs
from sdmodels.study.roles import Roles, find_roles
from sdmodels.study.scenarios import Case, Variant, lineage
from sdmodels.study.schema import Definition, Scenario
from sdmodels.study.uncertainty import Uncertain, resolve_uncertain


@dataclass(frozen=True)
class Plan:
    definition: Definition
    origin: Origin
    parts: Sequence[Part]
    roles: Roles
    cases: Sequence[Case]
    outputs: Mapping[str, Output]
    uncertain: Sequence[Uncertain]  # none unless some section draws from them
    goal: Goal | None
    register: Register | None
    common: Mapping[str, float]  # what is set for every scenario, by key
    drafts: Mapping[Variant, NativeEngine]  # coupled with the coarsest cohorts
    flat: Flat  # the first of those
    files: Mapping[Path, str]  # each input, with its SHA-256
    notes: Sequence[str]

    @property
    def lead_output(self) -> str:
        return self.roles.cost or next(iter(self.outputs))

    def low_is_bad(self, output: str) -> bool:
        return output == self.roles.availability or bool(
            self.goal and (self.goal.output, self.goal.sign) == (output, -1)
        )

    def column(self, output: str) -> int:
        return list(self.outputs).index(output)


def make_plan(
    definition: Definition, origin: Origin, overrides: Mapping[str, float], problems: Problems
) -> Plan:
    """`overrides` are added to [set]. Raises all that is wrong, with what `problems` holds already."""
    with problems.at(origin.place("model")):
        _refuse_too_large(definition, origin)
        plan = _Planner(definition, origin, overrides, problems).plan()
    problems.raise_if_any()
    return plan


def _refuse_too_large(definition: Definition, origin: Origin) -> None:
    for key, entries, most in (
        ("scenarios", definition.scenarios, limits.SCENARIOS),
        ("components", definition.components, limits.COMPONENTS),
        ("outputs", definition.outputs, limits.OUTPUTS),
        ("optimise", definition.optimise.vary if definition.optimise else (), limits.CHOICES),
    ):
        if len(entries) > most:
            raise InputError(f"this has more than {most:,} entries. Split the study.", origin.place(key))


class _Planner:
    def __init__(
        self, definition: Definition, origin: Origin, overrides: Mapping[str, float], problems: Problems
    ) -> None:
        self._definition, self._origin, self._overrides, self._problems = (
            definition,
            origin,
            overrides,
            problems,
        )
        self._variants: dict[tuple[tuple[Path, ...], tuple[Path, ...]], Variant] = {}
        self._scenarios = {
            name: lineage(definition.scenarios, name, origin, problems) for name in definition.scenarios
        } or {"base": [Scenario()]}
        # The model as the first scenario has it: it may be the scenarios that bring the data.
        self._base = self._variant(next(iter(self._scenarios.values())))
        self._parts = resolve_parts(definition.components, self._base.flat, origin, problems)
        self._roles = find_roles(definition, self._base.flat, self._replaced(), origin, problems)
        self._drafts = {self._base: self._draft(self._base)}
        self._flat = self._drafts[self._base].flat
        self._inputs = Inputs(self._flat, self._parts)
        self._notes = self._inputs.notes

    def _replaced(self) -> set[str]:
        """The keys of all variables that the study drives, sets or varies."""
        definition, scenarios = self._definition, self._definition.scenarios.values()
        names = [*self._overrides, *definition.set, *(name for one in scenarios for name in one.set)]
        names += definition.optimise.vary if definition.optimise else ()
        names += [
            key
            for part in self._parts
            for key in (part.drives_age, *(one.drives for one in part.classes))
            if key
        ]
        with suppress(InputError):  # reported with its scenario
            names += [change.name for one in scenarios for change in self._changes(one)]
        return set(map(canonical, names))

    def _changes(self, scenario: Scenario) -> list[Equation]:
        return [change for file in scenario.changes for change in read_changes(self._origin.locate(file))]

    def _variant(self, line: Sequence[Scenario]) -> Variant:
        definition, locate = self._definition, self._origin.locate
        data = tuple(map(locate, sum((one.data for one in line), definition.data)))
        changes = tuple(map(locate, sum((one.changes for one in line), definition.changes)))
        if (key := (data, changes)) not in self._variants:
            found = Problems()
            flat = load_flat(locate(definition.model), data, changes, found)
            with self._problems.at(self._origin.place("data")):
                found.raise_if_any()
            self._variants[key] = Variant(flat, data)
        return self._variants[key]

    def _draft(self, variant: Variant) -> NativeEngine:
        found = Problems()
        engine = variant.coupled(self._parts, {}, self._roles.equations, found)
        with self._problems.at(self._origin.place("data")):
            found.raise_if_any()
        return engine

    def plan(self) -> Plan:
        definition, origin = self._definition, self._origin
        given = self._inputs.values(self._overrides, Place(key="--set"), self._problems)
        common = self._inputs.values(definition.set, origin.place("set"), self._problems) | given
        cases: list[Case] = []
        for name, line in self._scenarios.items():
            with self._problems.at(origin.place("scenarios", name)):
                cases.append(case := self._case(name, line, common))
                if twins := [other.name for other in cases[:-1] if other.label == case.label]:
                    raise InputError(
                        f'the report would call this and "{twins[0]}" alike. Give it another label.'
                    )
        outputs: dict[str, Output] = {}
        for name, reduction in definition.outputs.items():
            with self._problems.at(origin.place("outputs")):
                outputs[name] = (self._inputs.readable(name), reduction)
        for key in ("cost_parts", "plots"):
            for name in getattr(definition.report, key):
                with self._problems.at(origin.place("report", key)):
                    self._inputs.readable(name)
        uncertain = resolve_uncertain(definition, self._parts, self._inputs, origin, self._problems)
        context, goal, register = (cases, self._inputs, origin, self._problems), None, None
        if definition.optimise:
            goal = resolve_goal(definition.optimise, list(definition.outputs), *context)
        if definition.fleet:
            with self._problems.at(origin.place("fleet")):
                register = resolve_register(definition, self._roles, *context)
        self._remark(cases, uncertain, given, common)
        files = [origin.file, *(path for variant in self._variants.values() for path in variant.flat.files)]
        files += [origin.locate(definition.uncertainty_file)] if definition.uncertainty_file else []
        files += [part.fitted.path for part in self._parts if part.fitted]
        files += [register.path] if register else []
        notes = [
            *(note for part in self._parts if part.fitted for note in part.fitted.notes),
            *(note for part in self._parts for note in part.notes),
            *(note for variant in self._drafts for note in variant.flat.notes),
            *self._roles.notes,
            *self._notes,
        ]
        return Plan(
            definition,
            origin,
            self._parts,
            self._roles,
            cases,
            outputs,
            uncertain if definition.sensitivity or definition.monte_carlo else (),
            goal,
            register,
            common,
            self._drafts,
            self._flat,
            {path: hashlib.sha256(read_bytes(path)).hexdigest() for path in files if path and path.is_file()},
            list(dict.fromkeys(notes)),
        )

    def _case(self, name: str, line: Sequence[Scenario], common: Mapping[str, float]) -> Case:
        place, variant, scenario = self._origin.place("scenarios", name), self._variant(line), line[-1]
        if variant not in self._drafts:
            self._drafts[variant] = self._draft(variant)
        values, held = dict(common), set[str]()
        for one in line:
            changed = new_expressions(variant.flat, self._changes(one), self._problems).keys()
            if driven := self._inputs.driven.intersection(changed):
                self._inputs.free(str(driven.pop()))
            # What is wrong with an inherited value is said once, where it stands.
            own = self._inputs.values(one.set, place, self._problems if one is scenario else Problems())
            values = {key: value for key, value in values.items() if key not in changed} | own
            held |= {*own, *changed}
        for part in self._parts:
            shares = {
                one.name: values.get(canonical(one.share.name), one.share.given) for one in part.classes
            }
            numbers = {label: share for label, share in shares.items() if isinstance(share, float)}
            if len(numbers) == len(shares) and any(
                canonical(one.share.name) in values for one in part.classes
            ):
                check_shares(numbers)
        label = scenario.label or name.replace("_", " ")
        return Case(
            name,
            label,
            scenario.description,
            scenario.strategy,
            place,
            variant,
            values,
            frozenset(held),
            tuple(file for one in line for file in one.data + one.changes),
        )

    def _remark(
        self,
        cases: Sequence[Case],
        uncertain: Sequence[Uncertain],
        given: Mapping[str, float],
        common: Mapping[str, float],
    ) -> None:
        for key in given:
            if keepers := [case.name for case in cases if key in case.held]:
                self._notes.append(
                    f'"{self._flat.variables[key].name}" keeps the value that '
                    f"{', '.join(keepers)} set(s) itself."
                )
        settings = self._definition.sensitivity
        if settings or self._definition.monte_carlo:
            for name in (one.name for one in uncertain if common.keys() & one.keys):
                self._notes.append(
                    f'"{name}" is set, and also uncertain. Wherever inputs are drawn, it is drawn all the '
                    "same."
                )
        elif uncertain:
            self._notes.append(
                "The uncertain inputs are not used, since the study has no [sensitivity] or [monte_carlo]."
            )
        if settings and settings.second_order and settings.method != "sobol":
            self._problems.add('second_order needs method = "sobol".', self._origin.place("sensitivity"))
        for part in self._parts:
            if not part.drives_age and not any(one.drives for one in part.classes):
                self._notes.append(
                    f'The failures of "{part.name}" drive no variable, so they cost nothing in the model.'
                )
