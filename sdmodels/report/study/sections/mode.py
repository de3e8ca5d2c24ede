"""Which results are means over simulated histories, and why."""

from collections.abc import Iterator

from sdmodels.errors import listing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Grid
from sdmodels.report.study.blocks import Block, Heading
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import output_scale, units_of
from sdmodels.study.answers import Answers
from sdmodels.study.mode.cause import Cause
from sdmodels.study.mode.record import Evidence

_LONGEST_EQUATION = 160  # characters
_MOST_ROWS = 40
_WHERE = {
    "usual": "",
    "draws": " on average over the uncertain inputs",
    "some draws": " at one end of an uncertain input's range",
    "plans": " with settings that the optimiser may choose",
    "units": " with units of the fleet",
}
_CONSEQUENCES = {
    "value": "",
    "ranking": ", which bears on the ranking",
    "limit": ", on the other side of a target or limit",
}


def sentences(answers: Answers) -> list[str]:
    modes = answers.modes
    if not modes.simulated:
        return []
    means = f"{modes.histories:,} simulated histories"
    if (evidence := modes.evidence) is None:
        return [f"All outputs are means of {means}, as the study asks."]
    subject = (
        f"{listing(modes.simulated, most=4)} {'are means' if len(modes.simulated) > 1 else 'is the mean'}"
    )
    return [f"{subject} of {means}, because {_cause(evidence.cause)}: {_gap(answers, evidence)}."]


def _cause(cause: Cause) -> str:
    if cause.reduction:
        extreme = {"min": "minimum", "max": "maximum"}[cause.reduction]
        return f'the {extreme} over time of "{cause.variable}" is not linear in failures or ages'
    equation = f'the equation of "{cause.variable}"'
    if 0 < len(cause.equation) <= _LONGEST_EQUATION:
        equation = f"{cause.variable} = {cause.equation}"
    if cause.place.file and cause.place.line:
        equation += f" ({cause.place.file.name}, line {cause.place.line})"
    if cause.component:
        return f'{equation} makes the life of "{cause.component}" depend on failures or ages'
    return f"{equation} is not linear in failures or ages"


def _gap(answers: Answers, evidence: Evidence) -> str:
    plan, (key, reduction) = answers.plan, evidence.quantity
    name = next((name for name, one in plan.outputs.items() if one == evidence.quantity), None)
    scale = scale_for([evidence.expected, evidence.mean], units_of(plan, key))
    if name and name == plan.roles.availability:
        scale = output_scale(answers, name)
    parts = {variable.casefold(): label for label, variable in plan.roles.parts.items()}
    variable = plan.flat.variables[key].name
    name = name or parts.get(variable.casefold()) or f"the {reduction} {variable}"
    return (
        f'in "{evidence.scenario}"{_WHERE[evidence.kind]}, expected mode puts {name} at '
        f"{scale(evidence.expected)}, and the histories at {scale(evidence.mean)}"
        f"{_CONSEQUENCES[evidence.reason]}"
    )


def blocks(answers: Answers) -> Iterator[Block]:
    modes, plan = answers.modes, answers.plan
    if not (plan.parts or modes.simulated):
        return
    yield Heading("How the means were computed", 2)
    yield " ".join(
        [
            "Expected mode feeds the model mean failures and mean ages.",
            "That is exact for an output that is linear in them.",
            *_by_output(answers),
        ]
    )
    yield from sentences(answers)
    if modes.simulated:
        yield _grid(answers)
    if modes.components:
        yield f"The failures of {listing(modes.components, most=6)} are means over the histories."
    if modes.series:
        yield (
            f"In series.csv, the means over histories are those of {listing(modes.series, most=6)}. "
            "run.json lists them all."
        )


def _by_output(answers: Answers) -> Iterator[str]:
    modes = answers.modes
    kept = [name for name in answers.plan.outputs if name not in modes.simulated]
    if linear := [name for name in kept if name not in modes.non_linear]:
        yield f"The equations show that this holds for {listing(linear)}."
    others = [name for name in kept if name in modes.non_linear]
    if others and modes.histories:
        yield (
            f"For {listing(others)}, expected mode was checked against {modes.histories:,} simulated "
            "histories of each scenario, which show no gap that matters."
        )
    elif others:
        yield f"It need not hold for {listing(others)}, and no histories have checked that."


def _grid(answers: Answers) -> Grid:
    rows = []
    for name in answers.modes.simulated:
        scale = output_scale(answers, name)
        for one in answers.outcomes:
            expected, mean = one.expected_mode[name], one.outputs[name]
            error = f"{scale.bare(mean)} ± {scale.bare(one.std_errors[name])}"
            gap = f"{expected / mean - 1:+.1%}" if mean else ""
            rows.append([one.case.label, scale.title(name), error, scale.bare(expected), gap])
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [[f"and {len(rows) - _MOST_ROWS} more", "See estimates.csv.", "", "", ""]]
    return Grid(
        ["Scenario", "Output", "Mean ± standard error", "Expected mode", "Its error"], rows, [2, 3, 4]
    )


def _early_sentences(answers: Answers) -> list[str]:
    """Why histories were needed is said early in the answer if they decide the plan, and otherwise last."""
    return sentences(answers) if answers.modes.decide else []


def _late_sentences(answers: Answers) -> list[str]:
    return [] if answers.modes.decide else sentences(answers)


register_section(
    ReportSection(
        name="mode",
        position=900,
        blocks=blocks,
        summaries=[
            Summary(position=20, sentences=_early_sentences),
            Summary(position=900, sentences=_late_sentences),
        ],
    )
)
