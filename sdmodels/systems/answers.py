"""Answers every question of a system file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.errors import InputError, located
from sdmodels.lifetimes.time_units import length
from sdmodels.systems.analytic.decomposition import Layout, layout_of
from sdmodels.systems.analytic.mtbf_variability import ReliabilitySpread, spreads_of
from sdmodels.systems.estimate import Estimates
from sdmodels.systems.file.plan import SystemPlan
from sdmodels.systems.model import SystemModel
from sdmodels.systems.policies import Inspected, OptimalInterval, inspected, replaced
from sdmodels.systems.solution import Solution, Solver, SolverSettings
from sdmodels.systems.structure.cut_sets import MinimalSets, SetListing


@dataclass(frozen=True)
class ScenarioSolution:
    name: str  # of the scenario
    label: str
    solution: Solution
    without_weather: Estimates  # the long run, if every block had its average rate all the time


@dataclass(frozen=True)
class SystemAnswers:
    plan: SystemPlan
    settings: SolverSettings
    outcomes: Sequence[ScenarioSolution]  # none if the file only asks when to replace or inspect
    cuts: SetListing | None
    paths: SetListing | None
    spreads: Sequence[ReliabilitySpread]
    replacements: Mapping[str, OptimalInterval]
    inspections: Mapping[str, Inspected]
    notes: Sequence[str]


# A hazard overflows at ages that no part reaches, and infinity is then the right value.
@np.errstate(over="ignore")
def answer(plan: SystemPlan, simulate: bool) -> SystemAnswers:
    definition, layout = plan.definition, plan.decomposition
    settings = SolverSettings(
        np.unique(definition.times), definition.monte_carlo.runs, definition.seed, simulate
    )
    times: list[float] = settings.times.tolist()
    notes, outcomes, spreads = [*plan.warnings, *plan.remarks], [], []
    cuts = paths = None
    with located(plan.origin.place()):
        if simulate and not definition.blocks:
            raise InputError("only blocks can be simulated, and this file has none. Leave --simulate out.")
        if layout and not layout.model.markov:
            cuts, paths = layout.cuts.smallest(), MinimalSets(layout.bdd, paths=True).smallest()
            notes += [
                _cut_short(sets, kind)
                for kind, sets in (("cuts", cuts), ("paths", paths))
                if not sets.complete
            ]
            if layout.cuts.through_each_block is None:
                notes.append("The Fussell-Vesely importance is not given, since the cuts are too many.")
        for name, label, model in plan.cases():
            assert layout
            # A scenario without some kind of planned outage needs no states for it.
            reduced = layout_of(model) if any(block.work for block in layout.model.blocks) else layout
            solver = Solver(reduced, model, settings)
            solution = solver.solution(cuts)
            solution = replace(solution, overall=_for_the_customer(solution.overall, plan))
            calm = _for_the_customer(_without_weather(layout, model, settings), plan)
            outcomes.append(ScenarioSolution(name, label, solution, calm))
            notes += [f"{label}: {note}" if definition.scenarios[1:] else note for note in solution.notes]
            if any(block.mtbf for block in model.blocks) and solver.reliability:
                asked = [time for time in times if time]
                spreads = spreads_of(reduced, solver.reliability, definition.scatter, asked, definition.seed)
    notes += [note for feed in plan.rate_sources.values() for note in feed.notes()]
    replacements = {name: replaced(part) for name, part in plan.replacements.items()}
    inspections = {name: inspected(question, times) for name, question in plan.inspections.items()}
    for name, found in inspections.items():
        intervals, lasting = found.curve
        if (lasting[intervals < (found.longest or 0)] < (found.question.target or 0)).any():
            notes.append(
                f'Some shorter intervals miss the target for "{name}", since their last inspection comes at '
                "a worse time. See the chart before you round the interval."
            )
    return SystemAnswers(
        plan, settings, outcomes, cuts, paths, spreads, replacements, inspections, [*dict.fromkeys(notes)]
    )


def _cut_short(sets: SetListing, kind: str) -> str:
    count = (
        f"There are {sets.count:,} minimal {kind}"
        if sets.count
        else f"The minimal {kind} are too many to count"
    )
    return (
        f"{count}, so only the {len(sets.listed):,} smallest are listed. The other figures take all into "
        "account."
    )


def _without_weather(layout: Layout, model: SystemModel, settings: SolverSettings) -> Estimates:
    if not any(map(model.feels_storms, model.blocks)):
        return {}
    calm = model.without_weather()
    return Solver(layout_of(calm), calm, settings).long_run()


def _for_the_customer(overall: Estimates, plan: SystemPlan) -> Estimates:
    found, unit = dict(overall), plan.definition.time_unit or ""
    if plan.is_static:
        found = {name: one for name, one in found.items() if name == "unavailability"}
    if (per_year := length("year", unit)) and "failure_frequency" in found:
        found["outages_per_year"] = found["failure_frequency"].times(per_year)
    if (hours := length("year", "hour")) and per_year and "unavailability" in found:
        found["outage_hours_per_year"] = found["unavailability"].times(hours)
        if plan.definition.load:
            found["energy_not_supplied"] = found["unavailability"].times(hours * plan.definition.load)
    return found
