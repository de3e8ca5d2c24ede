"""Runs a study stage by stage, and holds what comes of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeVar

from sdmodels.errors import InputError
from sdmodels.study.analyses.base import Deferred, StartTime
from sdmodels.study.cautions import past_cautions, study_cautions
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.record import Modes, modes_of
from sdmodels.study.outcomes import Outcome, baseline, eligible, in_chosen_modes, outcome_of
from sdmodels.study.plan import Plan, instance_among
from sdmodels.study.recommendation import Recommendation, recommend
from sdmodels.study.runner import Progress, Runner, Workers
from sdmodels.study.study_run import StudyRun
from sdmodels.study.window.past import ChangedPast, changed_pasts

Result = TypeVar("Result")
# The methods of `Analysis` that are stages of the run.
Stage = Literal[
    "before_scenarios", "search", "add_candidates", "before_recommendation", "after_recommendation"
]


@dataclass(frozen=True, kw_only=True)
class Answers:
    """All that a study computed. The tables and the report are made from this alone."""

    plan: Plan
    scenarios: Sequence[Outcome]
    outcomes: Sequence[Outcome]  # the scenarios, and then added candidates such as the optimiser's best plan
    source_scenarios: Mapping[str, str]  # the scenario from which each added candidate was derived
    recommendation: Recommendation | None
    results: Sequence[object]  # of the analyses; see `result`
    modes: Modes
    engine: str
    cohorts: Mapping[str, int]  # the number of age cohorts, by component
    warnings: Sequence[str]  # given while the study was read and run
    run: StudyRun  # its engines and its samples, from which the live page is compiled
    changed_pasts: Sequence[ChangedPast] = ()  # of the plans that act before `count_from`

    def result(self, kind: type[Result]) -> Result | None:
        """Return the result of this class, or None if the analysis that gives it did not run."""
        results = [
            result.value if isinstance(result, Deferred) and result.kind is kind else result
            for result in self.results
        ]
        return instance_among(results, kind)

    def finish(self) -> None:
        """Compute the deferred results now, as is needed while a cluster is still connected."""
        for result in self.results:
            if isinstance(result, Deferred):
                self.result(result.kind)

    @property
    def baseline(self) -> Outcome | None:
        """The study's first scenario, if it was run and has something to be compared with."""
        return baseline(self.plan, self.outcomes)

    @property
    def eligible(self) -> list[Outcome]:
        """The strategies that reach the availability target."""
        return eligible(self.plan, self.outcomes)

    @property
    def compared(self) -> Sequence[Outcome]:
        """The recommended plan, and the strategies that it is compared with."""
        return self.recommendation.compared if self.recommendation else ()

    @property
    def chosen(self) -> Recommendation | None:
        """The recommendation, if there was more than one plan to choose from."""
        return self.recommendation if len(self.outcomes) > 1 else None

    @property
    def featured(self) -> Outcome:
        """The plan that the report looks at most closely."""
        return self.recommendation.outcome if self.recommendation else self.outcomes[0]

    def is_scenario(self, name: str) -> bool:
        """Return whether this is a scenario of the study file, rather than an added candidate."""
        return any(case.name == name for case in self.plan.cases)

    def plan_columns(self, name: str) -> tuple[str, bool]:
        """Return the columns `scenario` and `optimised` for this scenario or added candidate."""
        return self.source_scenarios.get(name, name), not self.is_scenario(name)

    def only_scenarios(self, by_name: Mapping[str, Result]) -> dict[str, Result]:
        """Leave out the entries of added candidates."""
        return {name: entry for name, entry in by_name.items() if self.is_scenario(name)}

    def label(self, name: str) -> str:
        """Return what the report calls this scenario or added candidate."""
        return next(outcome.case.label for outcome in self.outcomes if outcome.case.name == name)

    @property
    def cautions(self) -> list[str]:
        """What to know before relying on the study as a whole, each said once."""
        return list(dict.fromkeys([*past_cautions(self), *self.warnings, *study_cautions(self)]))

    @property
    def notes(self) -> list[str]:
        """The cautions, and then the footnotes of each analysis."""
        notes = self.cautions
        for analysis in self.plan.setups:
            notes += analysis.footnotes(self)
        return notes


def answer(plan: Plan, only: Sequence[str], engine: str, workers: Workers, progress: Progress) -> Answers:
    """Run the scenarios that `only` names, or else all, and every analysis that the study asks for."""
    run = StudyRun(plan, only, engine, workers, progress)
    try:
        _run_stages(run)
    finally:
        run.runner.ahead.stop()

    return Answers(
        plan=run.plan,
        scenarios=run.scenarios,
        outcomes=run.outcomes,
        source_scenarios=run.source_scenarios,
        recommendation=run.recommendation,
        results=run.results,
        modes=modes_of(run.mode_choice),
        engine=engine,
        cohorts=run.runner.cohorts,
        warnings=_warnings(run),
        run=run,
        changed_pasts=_changed_pasts(run),
    )


def prepared_runner(plan: Plan, workers: Workers) -> Runner:
    """Return a runner of the scenarios as the study would run them, such as with calibrated constants."""
    run = StudyRun(plan, (), "native", workers, lambda *_: None)
    _run_stage(run, "before_scenarios")
    return run.runner


def _run_stages(run: StudyRun) -> None:
    _run_stage(run, "before_scenarios")

    _start_runs(run, "before scenarios")
    run.expected_outcomes = _run_in_expected_mode(run)
    for analysis, setup in run.plan.setups.items():
        analysis.offer_kernels(setup, run)
    choice = ModeChoice(run.runner)
    if run.runner.can_run_ahead:
        with suppress(InputError):
            choice.start_runs(run.cases)
    _start_runs(run, "after scenarios")
    choice.choose(run.cases)
    run.mode_choice = choice
    _start_runs(run, "after mode choice")
    # A search comes before all that is reported, since the plans that it finds can still change the mode.
    _run_stage(run, "search")

    run.scenarios = [in_chosen_modes(run.mode_choice, outcome) for outcome in run.expected_outcomes]
    _run_stage(run, "add_candidates")

    run.outcomes = [*run.scenarios, *run.added_candidates]
    _start_candidate_runs(run)
    _run_stage(run, "before_recommendation")

    run.recommendation = _recommend(run)
    _run_stage(run, "after_recommendation")


def _start_runs(run: StudyRun, time: StartTime) -> None:
    """An error is left for the stage that needs the runs, since an earlier stage may have one of its own."""
    for analysis, setup in run.plan.setups.items():
        if time in analysis.starts_runs and run.runner.can_run_ahead:
            with suppress(InputError):
                analysis.start_runs(setup, run, time)


def _start_candidate_runs(run: StudyRun) -> None:
    if run.added_candidates and run.runner.can_run_ahead:
        for analysis, setup in run.plan.setups.items():
            with suppress(InputError):
                analysis.start_candidate_runs(setup, run)


def _run_stage(run: StudyRun, stage: Stage) -> None:
    for analysis, setup in run.plan.setups.items():
        result = getattr(analysis, stage)(setup, run)
        if result is not None:
            run.results.append(result)


def _run_in_expected_mode(run: StudyRun) -> list[Outcome]:
    outcomes = []
    run.runner.progress("Scenarios", 0, len(run.cases))
    for case in run.cases:
        outcomes.append(outcome_of(run.runner, case, run.in_pysd))
        run.runner.progress("Scenarios", 1, len(run.cases))
    return outcomes


def _recommend(run: StudyRun) -> Recommendation | None:
    if run.criterion is None:
        return None
    # The sample takes many runs, and cannot change a choice among fewer than two strategies.
    has_choice = len(eligible(run.plan, run.outcomes)) > 1
    sample = run.uncertainty_sample if has_choice else None
    return recommend(run.mode_choice, run.outcomes, run.criterion, sample)


def _changed_pasts(run: StudyRun) -> list[ChangedPast]:
    if not run.plan.window:
        return []
    return changed_pasts(
        run.runner, run.cases, run.derived_plans, in_histories=bool(run.mode_choice.simulated)
    )


def _warnings(run: StudyRun) -> list[str]:
    """Return the warnings from checking the study, and then those from its runs."""
    # The model's own values can give warnings that apply to no scenario, since scenarios replace values.
    # The native engine repeats those that do apply as it runs. PySD does not, so there all of them stay.
    superseded: set[str] = set()
    if not run.in_pysd:
        for variant in run.plan.drafts:
            superseded.update(variant.flat.cautions)
    from_checks = [note for note in run.plan.notes if note not in superseded]
    return [*from_checks, *run.runner.notes]
