"""Runs a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sdmodels.study import cautions
from sdmodels.study.analyses.decision.choice import (
    Criterion,
    Decision,
    UncertaintySample,
    decision_of,
    spread_of,
)
from sdmodels.study.analyses.fleet.strategies import FleetResult, fleet_of
from sdmodels.study.analyses.monte_carlo.risk import Risk, monte_carlo
from sdmodels.study.analyses.optimise.best_plan import BestPlan, best_plan_of
from sdmodels.study.analyses.optimise.optimum import Optimum, optima_of
from sdmodels.study.analyses.sensitivity.morris import Effects, morris_analysis
from sdmodels.study.analyses.sensitivity.sobol import Sobol, sobol_analysis
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.record import Modes, modes_of
from sdmodels.study.outcomes import Outcome, baseline, eligible, in_chosen_modes, outcome_of
from sdmodels.study.plan import Plan
from sdmodels.study.recommendation import Recommendation, criterion_of, recommend
from sdmodels.study.runner import Progress, Runner, Workers
from sdmodels.study.scenarios import select_cases


@dataclass(frozen=True)
class Answers:
    plan: Plan
    scenarios: Sequence[Outcome]
    best_plan: BestPlan | None
    outcomes: Sequence[Outcome]  # the scenarios, and then the best plan unless it is one of them
    recommendation: Recommendation | None
    modes: Modes
    engine: str
    cohorts: Mapping[str, int]  # by component
    remarks: Sequence[str]  # made while the study was read and run
    sobol: Mapping[str, Sobol]  # by scenario
    morris: Mapping[str, Mapping[str, Effects]]  # by scenario and output
    decision: Decision | None  # among those that are compared
    scenario_decision: Decision | None  # among the scenarios alone, by cost
    risk: Risk | None
    optima: Sequence[Optimum]
    fleet: FleetResult | None

    @property
    def baseline(self) -> Outcome | None:
        return baseline(self.plan, self.outcomes)

    @property
    def eligible(self) -> list[Outcome]:
        return eligible(self.plan, self.outcomes)

    @property
    def compared(self) -> Sequence[Outcome]:
        """The recommended plan, and the strategies that it is held against."""
        return self.recommendation.compared if self.recommendation else ()

    @property
    def featured(self) -> Outcome:
        """The plan that the report looks at most closely."""
        return self.recommendation.outcome if self.recommendation else self.outcomes[0]

    def is_scenario(self, name: str) -> bool:
        return any(case.name == name for case in self.plan.cases)

    def label(self, scenario: str) -> str:
        return next(one.case.label for one in self.outcomes if one.case.name == scenario)

    @property
    def notes(self) -> list[str]:
        return [*self.cautions, *self.sampling_notes]

    @property
    def cautions(self) -> list[str]:
        """About the study as a whole."""
        return list(dict.fromkeys([*self.remarks, *cautions.about_the_study(self)]))

    @property
    def sampling_notes(self) -> list[str]:
        return list(cautions.about_the_samples(self))


def answer(plan: Plan, only: Sequence[str], engine: str, workers: Workers, progress: Progress) -> Answers:
    cases, definition = select_cases(plan.cases, only, plan.origin.place()), plan.definition
    runner, in_pysd = Runner(plan, workers, progress), engine == "pysd"
    in_expected_mode = []
    progress("Scenarios", 0, len(cases))
    for case in cases:
        in_expected_mode.append(outcome_of(runner, case, in_pysd))
        progress("Scenarios", 1, len(cases))

    # The optimiser comes before all that is reported, since its best plan can still change the mode.
    choice = ModeChoice(runner, cases)
    optima = optima_of(choice, in_expected_mode, plan.goal) if plan.goal else []
    scenarios = [in_chosen_modes(choice, outcome) for outcome in in_expected_mode]
    best_plan = best_plan_of(choice, optima, scenarios, in_pysd)
    outcomes = [*scenarios, best_plan.outcome] if best_plan and best_plan.is_new else scenarios

    method = definition.sensitivity and definition.sensitivity.method
    sobol = sobol_analysis(choice, outcomes) if method == "sobol" else {}
    morris = morris_analysis(choice, outcomes) if method == "morris" else {}
    criterion = criterion_of(plan, optimised=bool(optima))
    is_choosing = criterion and len(eligible(plan, outcomes)) > 1
    spread = (
        spread_of(choice, outcomes) if plan.uncertain and (is_choosing or definition.monte_carlo) else None
    )
    recommendation = recommend(choice, outcomes, criterion, spread) if criterion else None
    # The model's own values may give warnings that no run earns. The native engine reports those that do.
    overridden = [] if in_pysd else [note for variant in plan.drafts for note in variant.flat.cautions]
    return Answers(
        plan=plan,
        scenarios=scenarios,
        best_plan=best_plan,
        outcomes=outcomes,
        recommendation=recommendation,
        sobol=sobol,
        morris=morris,
        decision=_decision(plan, recommendation.compared if recommendation else (), criterion, spread),
        scenario_decision=_decision(plan, eligible(plan, scenarios), criterion_of(plan, False), spread),
        risk=monte_carlo(choice, outcomes, spread) if definition.monte_carlo else None,
        optima=optima,
        fleet=fleet_of(choice, scenarios, plan.register) if plan.register else None,
        modes=modes_of(choice),
        engine=engine,
        cohorts=runner.cohorts,
        remarks=[*(note for note in plan.notes if note not in overridden), *runner.notes],
    )


def _decision(
    plan: Plan, rivals: Sequence[Outcome], criterion: Criterion | None, spread: UncertaintySample | None
) -> Decision | None:
    return decision_of(plan, rivals, criterion, spread) if criterion and spread and len(rivals) > 1 else None
