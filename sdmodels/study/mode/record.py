"""A summary of the choice of mode for the report, which does not keep the histories in memory."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sdmodels.engine.program import Output
from sdmodels.study.mode.cause import Cause, cause_of
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.comparison import Kind
from sdmodels.study.mode.gaps import Gap, Reason
from sdmodels.study.mode.series import components_with_simulated_failures, simulated_series

# An unsettled gap earns a warning if it may be as large as this share of the value.
_WARNING_GAP = 0.1


@dataclass(frozen=True)
class Evidence:
    """Where the histories contradicted expected mode, and the equation that makes them do so."""

    quantity: Output
    scenario: str  # its label
    kind: Kind
    reason: Reason
    expected: float  # expected mode's value
    mean: float  # the mean over histories
    cause: Cause


@dataclass(frozen=True)
class Modes:
    """Which mode each result is in, and why. Outputs and variables go by their names."""

    simulated: Sequence[str]  # the outputs that are means over histories
    non_linear: Sequence[str]  # the outputs for which expected mode may not be exact
    series: Sequence[str]  # the variables whose series are means over histories
    components: Sequence[str]  # the labels of the components whose failure counts are means over histories
    simulates_decision: bool  # whether simulated outputs rank the plans, or rule them out
    histories: int  # for each scenario; zero if no check was needed, or none could be made
    evidence: Evidence | None  # for the most important quantity with a gap
    obstacles: Sequence[str]  # the reasons why some histories could not be run
    noisy: Sequence[str]  # the outputs in expected mode that depend on the model's own random numbers
    in_doubt: Sequence[str]  # the outputs in expected mode whose histories are too noisy to confirm it


def modes_of(choice: ModeChoice) -> Modes:
    """Sums up the choice. Call it after the last plan has been added."""
    plan = choice.plan
    quantities = choice.quantities

    def output_names(among: Collection[Output]) -> list[str]:
        return [name for name, output in plan.outputs.items() if output in among]

    evidence = None
    if choice.findings:
        evidence = _evidence(choice, _most_important_finding(choice))
    return Modes(
        simulated=output_names(choice.simulated),
        non_linear=output_names(quantities.non_linear),
        series=[plan.flat.variables[key].name for key in simulated_series(choice)],
        components=[part.label for part in components_with_simulated_failures(choice)],
        simulates_decision=choice.simulates_decision,
        histories=choice.histories,
        evidence=evidence,
        obstacles=list(dict.fromkeys(choice.obstacles)),
        noisy=output_names(_noisy_outputs(choice) - choice.simulated),
        in_doubt=output_names(
            {gap.quantity for gap in choice.unsettled_gaps() if _may_be_large(choice, gap)}
        ),
    )


def _noisy_outputs(choice: ModeChoice) -> set[Output]:
    noisy_keys: set[str] = set()
    for linearity in choice.quantities.linearities.values():
        noisy_keys |= linearity.noisy
    return {(key, reduction) for key, reduction in choice.quantities.outputs if key in noisy_keys}


def _may_be_large(choice: ModeChoice, gap: Gap) -> bool:
    magnitude = choice.assessor.magnitude(gap.quantity, gap.comparison.expected, gap.comparison.mean)
    return gap.upper_bound > _WARNING_GAP * magnitude


def _most_important_finding(choice: ModeChoice) -> Gap:
    plan = choice.plan
    groups_by_importance = [
        [plan.outputs[plan.lead_output]],
        list(choice.quantities.cost_parts.values()),
        choice.deciding,
        choice.quantities.outputs,
        choice.quantities.reported,
    ]

    def rank(gap: Gap) -> tuple[int, bool]:
        group = next(number for number, members in enumerate(groups_by_importance) if gap.quantity in members)
        # Within a group, a gap at a scenario's own values goes first, since the tables show it.
        return group, gap.comparison.inputs.kind != "usual"

    return min(choice.findings.values(), key=rank)


def _evidence(choice: ModeChoice, gap: Gap) -> Evidence:
    comparison = gap.comparison
    column = choice.quantities.column(gap.quantity)
    mean = comparison.mean[column]
    if comparison is choice.comparisons.get(comparison.case.name):
        mean = choice.estimate(comparison.case).values[column]  # the same number as in the tables
    return Evidence(
        quantity=gap.quantity,
        scenario=comparison.case.label,
        kind=comparison.inputs.kind,
        reason=gap.reason,
        expected=float(comparison.expected[column]),
        mean=float(mean),
        cause=cause_of(choice.plan, choice.quantities, comparison, gap.quantity),
    )
