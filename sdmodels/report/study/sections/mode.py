"""The section on modes: which results are means over simulated histories, and why."""

from collections.abc import Iterator

from sdmodels.errors import listing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Grid
from sdmodels.report.study.blocks import Block, Folded, Heading, plus_minus, relative_difference
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import output_scale, units_of
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label
from sdmodels.study.mode.cause import Cause
from sdmodels.study.mode.record import Evidence
from sdmodels.study.plan import Plan

# An equation of more characters is named, and not quoted.
_LONGEST_EQUATION = 160
# About a printed page. estimates.csv has the rest.
_MOST_ROWS = 40
# Where the gap between the modes was seen, by the kind of evidence.
_WHERE = {
    "usual": "",
    "draws": " on average over the uncertain inputs",
    "some draws": " at one end of an uncertain input's range",
    "plans": " with settings that the optimiser may choose",
    "units": " with units of the fleet",
}
# Why the gap matters, by the reason that the evidence gives.
_CONSEQUENCES = {
    "value": "",
    "ranking": ", which bears on the ranking",
    "limit": ", on the other side of a target or limit",
}
_EXTREMES = {"min": "minimum", "max": "maximum"}


def sentences(answers: Answers) -> list[str]:
    """Say which outputs are means over histories, and why expected mode would not do."""
    modes = answers.modes
    if not modes.simulated:
        return []
    histories = f"{modes.histories:,} simulated histories"
    evidence = modes.evidence
    if evidence is None:
        return [f"All outputs are means of {histories}, as the study asks."]
    outputs = listing(modes.simulated, most=4)
    verb = "are means" if len(modes.simulated) > 1 else "is the mean"
    cause = _cause_words(answers.plan, evidence.cause)
    return [f"{outputs} {verb} of {histories}, because {cause}: {_gap_words(answers, evidence)}."]


def _cause_words(plan: Plan, cause: Cause) -> str:
    """Name the non-linearity that makes expected mode inexact."""
    label = input_label(plan, cause.variable)
    if cause.is_whole_units:
        return f'"{label}" acts on whole units in a history, but on fractions in expected mode'
    if cause.reduction:
        extreme = _EXTREMES[cause.reduction]
        return f'the {extreme} over time of "{label}" is not linear in failures or ages'
    equation = f'the equation of "{label}"'
    if 0 < len(cause.equation) <= _LONGEST_EQUATION:
        equation = f"{cause.variable} = {cause.equation}"
    if cause.place.file and cause.place.line:
        equation += f" ({cause.place.file.name}, line {cause.place.line})"
    if cause.component:
        return f'{equation} makes the life of "{cause.component}" depend on failures or ages'
    return f"{equation} is not linear in failures or ages"


def _gap_words(answers: Answers, evidence: Evidence) -> str:
    """Give the two modes' values of the quantity in which they were seen to differ."""
    plan = answers.plan
    output = _output_of(plan, evidence)
    if output and output == plan.roles.availability:
        scale = output_scale(answers, output)
    else:
        key, _ = evidence.quantity
        scale = scale_for([evidence.expected, evidence.mean], units_of(plan, key))
    name = output or _name_without_output(plan, evidence)
    return (
        f'in "{evidence.scenario}"{_WHERE[evidence.kind]}, expected mode puts {name} at '
        f"{scale(evidence.expected)}, and the histories at {scale(evidence.mean)}"
        f"{_CONSEQUENCES[evidence.reason]}"
    )


def _output_of(plan: Plan, evidence: Evidence) -> str | None:
    for output, quantity in plan.outputs.items():
        if quantity == evidence.quantity:
            return output
    return None


def _name_without_output(plan: Plan, evidence: Evidence) -> str:
    """Name a quantity that is not an output: by its label as a part of the cost, or else by its variable."""
    key, reduction = evidence.quantity
    variable = plan.flat.variables[key].name
    cost_part_labels = {name.casefold(): label for label, name in plan.roles.parts.items()}
    return cost_part_labels.get(variable.casefold()) or f"the {reduction} {input_label(plan, key)}"


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the study has components or simulates an output."""
    modes = answers.modes
    if not (answers.plan.parts or modes.simulated):
        return
    yield Heading("How were the means computed?", level=2)
    opening = [] if modes.simulated else ["All outputs come from expected mode."]
    yield " ".join([*opening, *_where_expected_mode_holds(answers)])
    details = list(_simulated_blocks(answers))
    if details:
        yield Folded(
            "What is a mean over histories, and how far expected mode is off", details, ["estimates.csv"]
        )


def _simulated_blocks(answers: Answers) -> Iterator[Block]:
    modes = answers.modes
    if modes.simulated:
        yield _comparison_grid(answers)
    if modes.components:
        yield f"The failures of {listing(modes.components, most=6)} are means over the histories."
    if modes.series:
        yield (
            f"In series.csv, the means over histories are those of {listing(modes.series, most=6)}. "
            "run.json lists them all."
        )


def _where_expected_mode_holds(answers: Answers) -> Iterator[str]:
    modes = answers.modes
    in_expected_mode = [output for output in answers.plan.outputs if output not in modes.simulated]
    linear = [output for output in in_expected_mode if output not in modes.non_linear]
    non_linear = [output for output in in_expected_mode if output in modes.non_linear]
    yield "Expected mode feeds the model mean failures and mean ages."
    yield "That is exact for an output that is linear in them."
    if linear:
        yield f"The equations show that this holds for {listing(linear)}."
    if non_linear and modes.histories:
        yield (
            f"For {listing(non_linear)}, expected mode was checked against {modes.histories:,} simulated "
            "histories of each scenario, which show no gap that matters."
        )
    elif non_linear:
        yield f"It need not hold for {listing(non_linear)}, and no histories have checked that."


def _comparison_grid(answers: Answers) -> Grid:
    """Tabulate both modes, with a row for each simulated output and scenario, in the output's units."""
    rows = []
    for output in answers.modes.simulated:
        scale = output_scale(answers, output)
        for outcome in answers.outcomes:
            mean = outcome.outputs[output]
            expected = outcome.expected_mode[output]
            row = [
                outcome.case.label,
                scale.title(output),
                plus_minus(scale, mean, outcome.std_errors[output]),
                scale.bare(expected),
                relative_difference(expected, mean),
            ]
            rows.append(row)
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [[f"and {len(rows) - _MOST_ROWS} more", "See estimates.csv.", "", "", ""]]
    head = ["Scenario", "Output", "Mean ± standard error", "Expected mode", "Its error"]
    return Grid(head=head, rows=rows, numeric=[2, 3, 4])


def _early_sentences(answers: Answers) -> list[str]:
    """Say early in the answer why histories were needed, if they decide the plan."""
    return sentences(answers) if answers.modes.simulates_decision else []


def _late_sentences(answers: Answers) -> list[str]:
    """Say it last, if they do not."""
    return [] if answers.modes.simulates_decision else sentences(answers)


register_section(
    ReportSection(
        name="mode",
        position=950,
        blocks=blocks,
        summaries=[
            Summary(position=20, sentences=_early_sentences),
            Summary(position=900, sentences=_late_sentences),
        ],
    )
)
