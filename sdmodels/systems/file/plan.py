"""Checks a whole system file, and resolves every name in it. Nothing is solved."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Protocol

from sdmodels.errors import InputError, Problems, listing, located
from sdmodels.files.schema import validated
from sdmodels.files.text import read_bytes
from sdmodels.files.toml import Origin
from sdmodels.lifetimes.inspection import MOST_INSPECTIONS, Costs, DelayTimeModel
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.lifetimes.replacement import ReplacementPolicy
from sdmodels.systems.analytic.decomposition import Layout, layout_of
from sdmodels.systems.analytic.mtbf_variability import check_scatter
from sdmodels.systems.analytic.planned_work import with_partners, with_postponement
from sdmodels.systems.file import checks, schema, topology
from sdmodels.systems.file.law_reader import Sources
from sdmodels.systems.file.schema import SystemDefinition
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import BlockModel, PlannedWork, StandbyGroup, StudyRates, SystemModel
from sdmodels.systems.policies import InspectionQuestion
from sdmodels.systems.structure.bdd import MOST_BLOCKS

BASE = "base"
_UNFED = PiecewiseExponential((0.0,), (1.0,))


class BlockRateSource(Protocol):
    """A study that gives a block its rates. Scenario None is the block's own, or the study's only one."""

    files: Mapping[Path, str]

    def label(self, scenario: str) -> str | None: ...

    def is_strategy(self, scenario: str) -> bool: ...

    def laws(self, scenario: str | None) -> StudyRates: ...

    def notes(self) -> list[str]: ...


Feeder = Callable[[str, schema.StudySource, SystemDefinition, Origin], BlockRateSource]


@dataclass(frozen=True)
class SystemPlan:
    definition: SystemDefinition
    origin: Origin
    decomposition: Layout | None
    rate_sources: Mapping[str, BlockRateSource]  # by block
    replacements: Mapping[str, ReplacementPolicy]
    inspections: Mapping[str, InspectionQuestion]
    files: Mapping[Path, str]  # each input, with its SHA-256
    warnings: Sequence[str]  # of what may be a mistake
    remarks: Sequence[str]  # on how to read the results

    @property
    def is_static(self) -> bool:
        """Whether all blocks have fixed chances, which say nothing of time."""
        blocks = self.definition.blocks.values()
        return bool(blocks) and all(block.unavailability is not None for block in blocks)

    def cases(self) -> Iterator[tuple[str, str, SystemModel]]:
        """The name, the label and the system of each scenario. This runs the studies."""
        scenarios: Sequence[str | None] = self.definition.scenarios or [None]
        for name in scenarios if self.decomposition else ():
            assert self.decomposition
            label = (
                next(filter(None, (feed.label(name) for feed in self.rate_sources.values())))
                if name
                else BASE
            )
            laws = {block: feed.laws(name) for block, feed in self.rate_sources.items()}
            model = with_postponement(self.decomposition.model.fed(laws), max(self.definition.times))
            yield name or BASE, label, model

    def is_strategy(self, scenario: str) -> bool:
        """Whether the studies offer it as a choice, and not only as a what-if."""
        return all(feed.is_strategy(scenario) for feed in self.rate_sources.values())

    @property
    def without_planned(self) -> list[str]:
        """The fed blocks for which the file does not say what planned outages their study has."""
        blocks = self.definition.blocks.items()
        return [name for name, block in blocks if block.study and block.study.leaves_out_planned]


def make_plan(content: Mapping[str, Any], origin: Origin, feeder: Callable[[], Feeder]) -> SystemPlan:
    """`feeder` is called only if a block names a study."""
    if "model" in content and "outputs" in content:
        raise InputError('this is a study. Run it with "sdmodels run".', origin.place())
    checks.check_sizes(content, origin)
    problems = Problems()
    return _SystemPlanner(
        validated(SystemDefinition, content, origin, problems), origin, problems, feeder
    ).plan()


class _SystemPlanner:
    def __init__(
        self, definition: SystemDefinition, origin: Origin, problems: Problems, feeder: Callable[[], Feeder]
    ) -> None:
        self._definition, self._origin, self._problems, self._feeder = (
            definition,
            origin,
            problems,
            cache(feeder),
        )
        self._sources = Sources(origin, definition.time_unit)
        self._names, self._feeds = list(definition.blocks), dict[str, BlockRateSource]()

    def plan(self) -> SystemPlan:
        definition, at, place = self._definition, self._problems.at, self._origin.place
        for key, text in checks.misfits(definition):
            self._problems.add(text, replace(place(), key=key))
        replacements, inspections = {}, {}
        for name, part in definition.replacement.items():
            with at():
                life = self._sources.law(part.life, "replacement", name, "life", must_end=True)
                replacements[name] = ReplacementPolicy(
                    life, part.policy, part.planned_cost, part.failure_cost, part.discount_rate
                )
        for name, item in definition.inspection.items():
            with at(place("inspection", name)):
                inspections[name] = self._inspection(name, item)
        layout = self._layout()
        self._problems.raise_if_any()
        paths = filter(None, [self._origin.file, *self._sources.files])
        files = {path: hashlib.sha256(read_bytes(path)).hexdigest() for path in paths}
        files |= {path: digest for feed in self._feeds.values() for path, digest in feed.files.items()}
        warnings = [*self._sources.notes, *(checks.doubts(layout) if layout else ())]
        remarks = [*self._sources.remarks, *(checks.remarks(layout, definition) if layout else ())]
        return SystemPlan(
            definition, self._origin, layout, self._feeds, replacements, inspections, files, warnings, remarks
        )

    def _layout(self) -> Layout | None:
        definition, at, place = self._definition, self._problems.at, self._origin.place
        if definition.markov:
            with at(place("markov")):
                return layout_of(
                    SystemModel(
                        (BlockModel("system", "system"),),
                        "system",
                        markov=topology.states_of(definition.markov),
                    )
                )
        if not definition.blocks:
            return None
        blocks = tuple(self._block(name, block) for name, block in definition.blocks.items())
        with at(place("structure")):
            structure = topology.structure_of(definition.structure, self._names)
        self._problems.raise_if_any()
        enough = (definition.crews or MOST_BLOCKS) >= sum(block.repair is not None for block in blocks)
        with located(place("structure")):
            layout = layout_of(
                SystemModel(blocks, structure, definition.weather, None if enough else definition.crews)
            )
            topology.check_outcomes(layout.bdd)
            if any(block.work for block in blocks):
                layout = layout_of(with_partners(layout))
        for number, (name, block) in enumerate(definition.blocks.items()):
            if block.standby:
                with at(place("blocks", name, "standby", "when")):
                    topology.check_standby(layout, number, block.standby.when)
        if scattered := [block.name for block in blocks if block.mtbf]:
            with at(place("blocks", scattered[0], "mtbf")):
                check_scatter(layout, definition.scatter, len(definition.times))
        return layout

    def _block(self, name: str, section: schema.Block) -> BlockModel:
        at, place = self._problems.at, self._origin.place

        def law(table: object, *keys: str) -> Law | None:
            with at():
                if table is not None:
                    return self._sources.law(table, "blocks", name, *keys, must_end=keys == ("repair",))
            return None

        with at(place("blocks", name)):
            checks.check_keys(section, self._definition)
        block = BlockModel(
            name,
            section.label or name,
            repair=law(section.repair, "repair"),
            storm_life=law(section.storm_life, "storm_life"),
            fixed_unavailability=section.unavailability,
            planned=section.planned,
        )
        block = replace(block, life=law(section.life, "life") or block.life)
        if section.mtbf:
            with at(place("blocks", name, "mtbf")):
                moments = self._sources.mtbf(section.mtbf)
                block = replace(block, life=Exponential(1 / moments[0]), mtbf=moments)
        if source := section.study:
            with at(place("blocks", name, "study")):
                self._feeds[name] = self._feeder()(name, source, self._definition, self._origin)
            block = replace(
                block, life=_UNFED, repair=_UNFED if source.repair_time or source.downtime else block.repair
            )
            block = replace(block, work=(PlannedWork(start=_UNFED, end=_UNFED),) * len(source.planned))
        if standby := section.standby:
            idle_life = law(standby.idle_life, "standby", "idle_life")
            with at(place("blocks", name, "standby", "when")):
                block = replace(
                    block,
                    standby=StandbyGroup(
                        topology.call_of(standby.when, name, self._names), standby.switch, idle_life
                    ),
                )
        return block

    def _inspection(self, name: str, section: schema.Inspection) -> InspectionQuestion:
        defect, delay = (
            self._sources.law(getattr(section, key), "inspection", name, key, must_end=True)
            for key in ("defect", "delay")
        )
        keys = "inspection_cost", "repair_cost", "failure_cost"
        missing = [key for key in keys if getattr(section, key) is None]
        if 0 < len(missing) < len(keys):
            raise InputError(f"the cheapest interval needs {listing(missing)} too.")
        if len(section.intervals) > checks.MOST_QUESTIONS:
            raise InputError(
                f"there are {len(section.intervals):,} intervals, and the limit is {checks.MOST_QUESTIONS}."
            )
        if section.intervals and max(self._definition.times) / min(section.intervals) > MOST_INSPECTIONS:
            raise InputError(
                f"an interval of {min(section.intervals):g} makes more than {MOST_INSPECTIONS:,} "
                "inspections by "
                "the last of the times. Lengthen it, or shorten the times."
            )
        costs = None if missing else Costs(*(getattr(section, key) for key in keys))
        return InspectionQuestion(
            DelayTimeModel(defect, delay, section.detection), section.intervals, costs, section.target
        )
