"""Answers every question of a system file. This is where to start reading: it has the order of the steps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.errors import InputError, located
from sdmodels.lifetimes.time_units import length
from sdmodels.systems.analytic.decomposition import Decomposition, decompose
from sdmodels.systems.analytic.mtbf_variability import ReliabilitySpread, reliability_spreads
from sdmodels.systems.estimate import Estimates
from sdmodels.systems.file.plan import SystemPlan
from sdmodels.systems.model import SystemModel
from sdmodels.systems.policies import (
    InspectionAnswer,
    OptimalInterval,
    answer_inspection,
    optimal_replacement,
)
from sdmodels.systems.solution import Solution, Solver, SolverSettings
from sdmodels.systems.structure.cut_sets import MinimalSets, SetListing


@dataclass(frozen=True)
class ScenarioSolution:
    """The system in one scenario of the studies that give it rates, or as it stands if there are none.

    `without_weather` holds the steady-state measures if every block had its average hazard all the time. It
    is empty if no block depends on the weather.
    """

    name: str
    label: str
    solution: Solution
    without_weather: Estimates


@dataclass(frozen=True)
class SystemAnswers:
    """All that the tables and the report are made from.

    Attributes
    ----------
    plan, settings : what was asked.
    outcomes : a solution for each scenario. There is none if the file only asks when to replace or inspect.
    cuts, paths : the minimal cut sets and minimal path sets, or None if the file has no blocks.
    spreads : if MTBFs vary between units, the distribution of the reliability at each time above zero.
    replacements, inspections : by their names in the file.
    notes : what to know before relying on the figures.
    """

    plan: SystemPlan
    settings: SolverSettings
    outcomes: Sequence[ScenarioSolution]
    cuts: SetListing | None
    paths: SetListing | None
    spreads: Sequence[ReliabilitySpread]
    replacements: Mapping[str, OptimalInterval]
    inspections: Mapping[str, InspectionAnswer]
    notes: Sequence[str]


# A hazard overflows at ages that no part reaches, and infinity is then the right value.
@np.errstate(over="ignore")
def answer(plan: SystemPlan, simulate: bool) -> SystemAnswers:
    """Solve a checked system file. With `simulate`, even what has an analytic solution is simulated."""
    definition = plan.definition
    settings = SolverSettings(
        times=np.unique(definition.times),
        runs=definition.monte_carlo.runs,
        seed=definition.seed,
        simulate=simulate,
    )
    notes = [*plan.warnings, *plan.remarks]
    cuts = paths = None
    outcomes: list[ScenarioSolution] = []
    spreads: list[ReliabilitySpread] = []
    with located(plan.origin.place()):
        if simulate and not definition.blocks:
            raise InputError("only blocks can be simulated, and this file has none. Leave --simulate out.")
        decomposition = plan.decomposition
        if decomposition and not decomposition.model.markov:
            cuts = decomposition.cut_sets.smallest()
            paths = MinimalSets(decomposition.bdd, paths=True).smallest()
            notes += _notes_on_sets(decomposition, cuts, paths)
        if decomposition:
            outcomes, spreads = _solve_scenarios(plan, decomposition, settings, cuts)

    replacements = {name: optimal_replacement(policy) for name, policy in plan.replacements.items()}
    inspections = {
        name: answer_inspection(question, settings.times.tolist())
        for name, question in plan.inspections.items()
    }
    notes += _notes_on_scenarios(plan, outcomes)
    notes += _notes_on_inspections(inspections)
    return SystemAnswers(
        plan=plan,
        settings=settings,
        outcomes=outcomes,
        cuts=cuts,
        paths=paths,
        spreads=spreads,
        replacements=replacements,
        inspections=inspections,
        notes=list(dict.fromkeys(notes)),
    )


def _solve_scenarios(
    plan: SystemPlan, decomposition: Decomposition, settings: SolverSettings, cuts: SetListing | None
) -> tuple[list[ScenarioSolution], list[ReliabilitySpread]]:
    """The solution of each scenario, and the spread of the reliability if MTBFs vary between units."""
    has_planned_work = any(block.work for block in decomposition.model.blocks)
    outcomes = []
    spreads = []
    for name, label, model in plan.scenario_models():
        # A scenario that lacks some kind of planned outage needs no states for it.
        solver = Solver(decompose(model) if has_planned_work else decomposition, model, settings)
        solution = solver.solution(cuts)
        outcome = ScenarioSolution(
            name=name,
            label=label,
            solution=replace(solution, overall=_with_yearly_measures(solution.overall, plan)),
            without_weather=_with_yearly_measures(_steady_state_without_weather(model, settings), plan),
        )
        outcomes.append(outcome)
        # Such a system takes no rates from a study, so it has only this one scenario.
        if any(block.mtbf for block in model.blocks) and solver.reliability:
            times = [time for time in settings.times.tolist() if time]
            spreads = reliability_spreads(
                model, solver.reliability, plan.definition.scatter, times, settings.seed
            )
    return outcomes, spreads


def _steady_state_without_weather(model: SystemModel, settings: SolverSettings) -> Estimates:
    if not any(map(model.depends_on_weather, model.blocks)):
        return {}
    averaged = model.without_weather()
    return Solver(decompose(averaged), averaged, settings).steady_state()


def _with_yearly_measures(overall: Estimates, plan: SystemPlan) -> Estimates:
    """Add the indices that utilities report, if the unit of time is known.

    They are the outages a year, the outage hours a year (8,760·U, for the unavailability U), and the expected
    energy not supplied (8,760·U·load, in MWh a year).
    """
    measures = dict(overall)
    if plan.is_static:
        measures = {name: estimate for name, estimate in measures.items() if name == "unavailability"}
    units_per_year = length("year", plan.definition.time_unit or "")
    hours_per_year = length("year", "hour")
    if not units_per_year or not hours_per_year:
        return measures
    if "failure_frequency" in measures:
        measures["outages_per_year"] = measures["failure_frequency"].scaled(units_per_year)
    if "unavailability" in measures:
        unavailability = measures["unavailability"]
        measures["outage_hours_per_year"] = unavailability.scaled(hours_per_year)
        if plan.definition.load:
            measures["energy_not_supplied"] = unavailability.scaled(hours_per_year * plan.definition.load)
    return measures


def _notes_on_sets(decomposition: Decomposition, cuts: SetListing, paths: SetListing) -> Iterator[str]:
    for kind, sets in (("cut sets", cuts), ("path sets", paths)):
        if sets.complete:
            continue
        how_many = f"The minimal {kind} are too many to count"
        if sets.count:
            how_many = f"There are {sets.count:,} minimal {kind}"
        yield (
            f"{how_many}, so only the {len(sets.listed):,} smallest are listed. The other figures take all "
            "into account."
        )
    if decomposition.cut_sets.bdds_by_block is None:
        yield "The Fussell-Vesely importance is not given, since there are too many minimal cut sets."


def _notes_on_scenarios(plan: SystemPlan, outcomes: Sequence[ScenarioSolution]) -> Iterator[str]:
    for outcome in outcomes:
        prefix = f"{outcome.label}: " if len(outcomes) > 1 else ""
        for note in outcome.solution.notes:
            yield prefix + note
    for source in plan.rate_sources.values():
        yield from source.notes()


def _notes_on_inspections(inspections: Mapping[str, InspectionAnswer]) -> Iterator[str]:
    for name, inspection in inspections.items():
        if inspection.shorter_interval_misses_target:
            yield (
                f'Some shorter intervals miss the target for "{name}", since their last inspection comes at '
                "a worse time. See the chart before you round the interval."
            )
