"""The modes and the age cohorts with which the inputs are moved.

A study that draws its uncertain inputs has chosen both to hold over their ranges. Any other study has chosen
them for the usual values alone, and its own figures must stay as they are. So the two checks are made here,
on a copy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.errors import InputError
from sdmodels.study.analyses.tornado.evaluator import PlanEvaluator
from sdmodels.study.analyses.tornado.ranges import InputRange, VariedInput
from sdmodels.study.analyses.tornado.runs import SharedRuns
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.outcomes import Outcome
from sdmodels.study.runner import Runner
from sdmodels.study.study_run import StudyRun

# The study's own cohorts serve, unless those chosen for the ranges move an output by more than this share.
_COHORT_TOLERANCE = 0.005
# The joint draws of a group at which the two sets of cohorts are compared.
_COMPARED_DRAWS = 16


@dataclass(frozen=True, kw_only=True)
class Fidelity:
    choice: ModeChoice
    notes: Sequence[str] = ()  # what the ranges add to the study's own warnings


def fidelity_over_ranges(run: StudyRun, inputs: Sequence[VariedInput]) -> Fidelity:
    """Return a choice of modes, with its runner, that holds over the ranges of the uncertain inputs."""
    plan = replace(run.plan, uncertain=run.plan.all_uncertain, undrawn=())
    runner = _quiet(run.runner.for_plan(plan, keeps_cohorts=True))
    if run.plan.uncertain:
        return Fidelity(choice=run.mode_choice.on_runner(runner))

    finer = _quiet(run.runner.for_plan(plan, keeps_cohorts=False))
    try:
        unlike = [outcome for outcome in run.outcomes if not finer.has_cohorts_of(runner, outcome.case)]
        warnings = [note for note in finer.notes if note not in run.runner.notes]
    except InputError as error:
        unlike = []
        warnings = [problem.text for problem in error.problems]
    choice = run.mode_choice.on_runner(runner)
    if unlike:
        finer_choice = choice.on_runner(finer)
        if _ends_differ(unlike, inputs, choice, finer_choice):
            choice = finer_choice
    warnings += [f"expected mode is unchecked, since {obstacle}" for obstacle in choice.obstacles[:1]]
    notes = [f"At the far ends of the uncertain inputs' ranges, {warning}" for warning in warnings]
    return Fidelity(choice=choice, notes=notes)


def _quiet(runner: Runner) -> Runner:
    """The study's progress bars are finished, so these runs advance none."""
    runner.progress = lambda *_: None
    return runner


def _ends_differ(
    outcomes: Sequence[Outcome], inputs: Sequence[VariedInput], first: ModeChoice, second: ModeChoice
) -> bool:
    """Whether the cohorts of two runners give other outputs at the ends of some input's range."""
    moves = {}
    for varied in inputs:
        if isinstance(varied, InputRange):
            moves[varied.name] = varied.columns(np.array([varied.start, varied.low, varied.high, varied.end]))
        else:
            moves[varied.name] = varied.draws(_COMPARED_DRAWS)

    plan = first.plan
    outputs = [name for name, output in plan.outputs.items() if not first.is_simulated(output)]
    # An availability's error is judged against what it lacks.
    origins = np.array([float(name == plan.roles.availability) for name in outputs])
    for outcome in outcomes:
        coarse = PlanEvaluator(SharedRuns(first), outputs).estimates(outcome.case, moves, histories=0)
        fine = PlanEvaluator(SharedRuns(second), outputs).estimates(outcome.case, moves, histories=0)
        for name in moves:
            errors = np.abs(coarse[name].values - fine[name].values)
            if (errors > _COHORT_TOLERANCE * np.abs(fine[name].values - origins)).any():
                return True
    return False
