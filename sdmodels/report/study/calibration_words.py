"""What the report and the terminal say of a calibration: its verdict, its estimates, and the narrowing."""

import math
from collections.abc import Sequence

from sdmodels.errors import counted, joined_with_and, listing
from sdmodels.report.numbers import Scale, exact, scale_for
from sdmodels.report.parts import Grid
from sdmodels.report.study.blocks import probability_words, superlative
from sdmodels.report.study.scales import output_scale, units_of
from sdmodels.study.analyses.calibrate.narrowing import Narrowing
from sdmodels.study.analyses.calibrate.quality import SeriesQuality, count_within, missed_series, qualities
from sdmodels.study.analyses.calibrate.result import Calibration, EstimatedConstant
from sdmodels.study.answers import Answers
from sdmodels.study.cautions import MOST_NAMED
from sdmodels.study.labels import input_label
from sdmodels.study.plan import Plan

RANGE_TITLE = "Range given"
_WEAK_TEST = "Noise of an estimated size widens those limits to fit, so judge their width too."
# Beyond this, R² would be printed as 1.00.
_ROUNDS_TO_ONE = 0.995


# Whether the model reproduces history


def verdict(answers: Answers, calibration: Calibration) -> list[str]:
    """Say whether the model reproduces the figures that were fitted, and predicts those held out."""
    fitted = qualities(calibration, held_out=False)
    if not fitted:
        return ["The payoff names no recorded series, so the model is not judged against history here."]
    return [
        *_fitted_verdict(answers.plan, calibration, fitted),
        *_held_out_verdict(answers.plan, calibration),
    ]


def misses_history(calibration: Calibration) -> bool:
    """Return whether figures lie outside the prediction limits by more than chance, held out or not."""
    return any(missed_series(qualities(calibration, held_out=held_out)) for held_out in (False, True))


def _names(plan: Plan, series: Sequence[SeriesQuality]) -> str:
    if len(series) > MOST_NAMED:
        return f"{len(series)} series"
    return listing(input_label(plan, quality.variable) for quality in series)


def _span(plan: Plan, series: Sequence[SeriesQuality]) -> str:
    """Give the times of the figures, as in "from Year 2015 to 2025"."""
    start = min(quality.span[0] for quality in series)
    end = max(quality.span[1] for quality in series)
    unit = plan.flat.time_units or "time"
    if start == end:
        return f"at {unit} {start:.7g}"
    return f"from {unit} {start:.7g} to {end:.7g}"


def _within_words(series: Sequence[SeriesQuality]) -> str:
    within, points = count_within(series)
    return f"{within:,} of {counted(points, 'figure')} {'lies' if within == 1 else 'lie'} within"


def _fitted_verdict(plan: Plan, calibration: Calibration, fitted: Sequence[SeriesQuality]) -> list[str]:
    missed = missed_series(fitted)
    patterned = [quality for quality in fitted if quality.has_pattern]
    history = f"the history of {_names(plan, fitted)} {_span(plan, fitted)}"
    if missed:
        return [
            f"The calibrated model does not reproduce the history of {_names(plan, missed)} "
            f"{_span(plan, missed)}: {_within_words(missed)} its 95% prediction limits, and the rest are too "
            "many or too far off to be chance."
        ]
    if patterned:
        subject = "it" if len(patterned) == len(fitted) else f"for {_names(plan, patterned)}, it"
        return [
            f"The calibrated model reproduces {history} only in part: {subject} stays too high or too low "
            "for longer than chance allows.",
            *_r_squared_words(fitted),
        ]
    if all(quality.statistics.is_exact for quality in fitted):
        return [f"The calibrated model reproduces {history} all but exactly."]
    if calibration.is_noise_in_doubt:
        return [
            f"The calibrated model reproduces {history} only in part: its errors are larger, or less "
            "independent, than the noise that the study assumes.",
            *_r_squared_words(fitted),
        ]
    _, points = count_within(fitted)
    if points:
        has_free_noise = any(quality.noise != "poisson" for quality in fitted)
        return [
            f"The calibrated model reproduces {history} within its scatter: {_within_words(fitted)} the 95% "
            "prediction limits.",
            *([_WEAK_TEST] if has_free_noise else []),
        ]
    return [
        f"The model was fitted to {history}, without prediction limits by which to judge the fit.",
        *_r_squared_words(fitted),
    ]


def r_squared_text(r_squared: float) -> str:
    """Format R² without rounding it to a perfect fit. It is blank if it is undefined."""
    if math.isnan(r_squared):
        return ""
    if _ROUNDS_TO_ONE <= r_squared < 1:
        return "over 0.99"
    return Scale(units="", factor=1, pattern=",.2f").bare(r_squared)


def _r_squared_words(series: Sequence[SeriesQuality]) -> list[str]:
    values = [quality.statistics.r_squared for quality in series]
    defined = [value for value in values if not math.isnan(value)]
    if not defined:
        return []
    ends = dict.fromkeys(map(r_squared_text, (min(defined), max(defined))))
    return [f"R² is {' to '.join(ends)}, where 1 is a perfect fit."]


def _held_out_verdict(plan: Plan, calibration: Calibration) -> list[str]:
    held_out = qualities(calibration, held_out=True)
    if not held_out:
        return []
    missed = missed_series(held_out)
    if missed:
        return [
            f"It fails to predict the figures of {_names(plan, missed)} that were held out, "
            f"{_span(plan, missed)}: {_within_words(missed)} the limits."
        ]
    _, points = count_within(held_out)
    if not points:
        return [f"The figures that were held out, {_span(plan, held_out)}, have no limits to judge them by."]
    sentences = [
        f"Of those held out to test it, {_span(plan, held_out)}, {_within_words(held_out)} the limits."
    ]
    patterned = [quality for quality in held_out if quality.has_pattern]
    if patterned:
        sentences.append(f"There, its errors in {_names(plan, patterned)} keep to one side.")
    return sentences


# The estimates


def constant_label(plan: Plan, constant: EstimatedConstant) -> str:
    """Return what the report calls a constant that was calibrated."""
    return input_label(plan, constant.unknown.name)


def estimated(calibration: Calibration) -> list[EstimatedConstant]:
    """Return the constants that the calibration gave a value: not those that are fixed, or have no effect."""
    return [
        constant for constant in calibration.constants if constant.unknown.is_free and constant.has_effect
    ]


def is_policy_search(answers: Answers) -> bool:
    """Return whether constants were chosen for a payoff without any history, and so are no estimates."""
    calibration = answers.result(Calibration)
    return bool(calibration and estimated(calibration) and not calibration.fits)


def basis(plan: Plan, calibration: Calibration) -> list[str]:
    """Say that the study's figures rest on estimates."""
    constants = estimated(calibration)
    if not constants:
        return []
    names = counted(len(constants), "constant")
    if len(constants) <= MOST_NAMED:
        names = listing(constant_label(plan, constant) for constant in constants)
    noun = "estimate" if calibration.fits else "best value"
    sentence = f"Every scenario starts from the {noun}{'' if len(constants) == 1 else 's'} of {names}"
    if not len(calibration.draws):
        sentence += ", taken as certain"
    return [f"{sentence}."]


def joint_input_words(answers: Answers) -> list[str]:
    """Say what the uncertain input that draws from the posterior stands for, if there is one."""
    calibration = answers.result(Calibration)
    if calibration is None or calibration.drawn_as is None:
        return []
    plan = answers.plan
    name = input_label(plan, calibration.drawn_as.name)
    names = [constant_label(plan, constant) for constant in calibration.constants if constant.unknown.is_free]
    if names == [name]:
        return [f'"{name}" is drawn from its posterior: its uncertainty is what the history leaves.']
    return [
        f'The input "{name}" stands for {listing(names, most=MOST_NAMED)}, drawn together from their '
        "posterior: their uncertainty is what the history leaves."
    ]


def estimate_scale(plan: Plan, constant: EstimatedConstant) -> Scale:
    """Return a scale for an estimate and its limits."""
    values = [value for value in (constant.estimate, constant.low, constant.high) if math.isfinite(value)]
    return scale_for(values, units_of(plan, constant.unknown.keys[0]))


def range_words(scale: Scale, ends: tuple[float, float]) -> str:
    """Format a range without its units, or one number if its ends look alike."""
    return " to ".join(dict.fromkeys(map(scale.bare, ends)))


def _findings(calibration: Calibration, constant: EstimatedConstant) -> list[str]:
    if not constant.unknown.is_free:
        return ["fixed by its range"]
    if not constant.has_effect:
        return ["no effect, so not estimated"]
    findings = []
    if constant.bound:
        findings.append(f"at its {constant.bound}")
    if len(calibration.draws) and not constant.is_pinned_down:
        findings.append("not pinned down")
    if any(constant.unknown.name in group for group in calibration.confounded):
        findings.append("confounded")
    return findings


def estimate_grid(plan: Plan, calibration: Calibration) -> Grid:
    """Tabulate each estimate with its limits, its range and what is amiss. Blank columns are left out."""
    interval_title = "95% interval"
    value_title = "Estimate" if calibration.fits else "Best value"
    rows = []
    for constant in calibration.constants:
        unknown = constant.unknown
        scale = estimate_scale(plan, constant)
        has_limits = unknown.is_free and math.isfinite(constant.low)
        row = {
            "Constant": constant_label(plan, constant),
            value_title: scale.bare(constant.estimate),
            interval_title: range_words(scale, (constant.low, constant.high)) if has_limits else "",
            RANGE_TITLE: f"{exact(unknown.low)} to {exact(unknown.high)}",
            "Units": scale.units,
            "Remarks": "; ".join(_findings(calibration, constant)),
        }
        rows.append(row)
    head = [title for title in rows[0] if any(row[title] for row in rows)]
    numeric = [head.index(title) for title in (value_title, interval_title, RANGE_TITLE) if title in head]
    return Grid(head=head, rows=[[row[title] for title in head] for row in rows], numeric=numeric)


def estimate_lines(plan: Plan, calibration: Calibration) -> list[str]:
    """Give each estimate in a line for the terminal, with its limits and what is amiss."""
    lines = []
    for constant in calibration.constants:
        scale = estimate_scale(plan, constant)
        line = f"{'Estimate' if calibration.fits else 'Best value'}: {constant.unknown.name} = "
        line += scale(constant.estimate)
        if constant.unknown.is_free and math.isfinite(constant.low):
            line += f" (95% interval {range_words(scale, (constant.low, constant.high))})"
        lines.append("; ".join([line, *_findings(calibration, constant)]))
    return lines


def finding_paragraphs(plan: Plan, calibration: Calibration) -> list[str]:
    """Explain each remark of the table of estimates, and say what to do about it."""
    effective = estimated(calibration)
    idle = [constant for constant in calibration.constants if not constant.has_effect]
    on_bound = [constant for constant in effective if constant.bound]
    loose = [constant for constant in effective if len(calibration.draws) and not constant.is_pinned_down]
    target = "the fit" if calibration.fits else "the payoff"
    explanations = [
        (
            on_bound,
            "At an end of its range",
            "A value beyond it may do better. Widen the range, unless that is impossible.",
        ),
        (
            idle,
            f"Without effect on {target}",
            "Such a constant keeps its own value. That value and its range remain assumptions.",
        ),
        (
            loose,
            "Not pinned down",
            "The interval comes from the range or the prior, more than from the history.",
        ),
    ]
    paragraphs = []
    for constants, finding, explanation in explanations:
        if constants:
            names = listing(constant_label(plan, constant) for constant in constants)
            paragraphs.append(f"{finding}: {names}. {explanation}")
    if calibration.confounded:
        groups = "; ".join(
            listing(input_label(plan, name) for name in group) for group in calibration.confounded
        )
        paragraphs.append(
            f"Confounded: {groups}. The history cannot tell these apart, since a change in one is made up "
            "for by another. Rely on them only together, or set one from other knowledge."
        )
    return paragraphs


def convergence_words(calibration: Calibration) -> str:
    """Say how many runs it took, and whether the posterior can be relied on."""
    runs = f"The calibration took {counted(calibration.runs, 'run')} of the model"
    if calibration.failed_runs:
        runs += f", of which {calibration.failed_runs:,} failed and were ruled out"
    sentences = [f"{runs}."]
    if calibration.payoff is not None:
        sentences.append(f"The payoff at these values, as Vensim defines it, is {calibration.payoff:,.7g}.")
    convergence = calibration.convergence
    if convergence is None:
        sentences.append("There is no posterior, so the study takes these values as certain.")
        return " ".join(sentences)
    if convergence.has_converged:
        sentences.append("The sampling of the posterior converged.")
    else:
        sentences.append(
            "The sampling of the posterior did not converge, so the intervals, the prediction limits and all "
            "figures over the uncertain inputs may be far off."
        )
    if math.isfinite(convergence.r_hat) and math.isfinite(convergence.effective_draws):
        sentences.append(
            f"For the worst constant, the split R-hat is {convergence.r_hat:.3f}, where 1 means that the "
            f"chains agree, and the draws are worth {convergence.effective_draws:,.0f} independent ones."
        )
    return " ".join(sentences)


# How much the history narrowed the answer


def narrowing_sentences(answers: Answers, narrowing: Narrowing) -> list[str]:
    """Give the range of the featured plan's lead output, and its chance to win, after and before."""
    before = narrowing.before
    after = narrowing.after
    if not (before and after):
        return []
    output = answers.plan.lead_output
    scale = output_scale(answers, output)

    def with_units(ends: tuple[float, float]) -> str:
        return f"{range_words(scale, ends)} {scale.units}".strip()

    with_history = [f"the 95% range of its {output} is {with_units(after.output)}"]
    without_history = [with_units(before.output)]
    if after.chance_best:
        chance = probability_words(after.chance_best[narrowing.featured])
        with_history.append(f"its chance to be {superlative(answers)} is {chance}")
        without_history.append(probability_words(before.chance_best[narrowing.featured]))
    return [
        f'For "{answers.label(narrowing.featured)}", {joined_with_and(with_history)}.',
        "From the ranges that were given, without the history, that would be "
        f"{joined_with_and(without_history)}.",
    ]
