"""The section on the calibration: the model against history, the estimates, and how much they settle."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.errors import listing
from sdmodels.report.numbers import exact, scale_for
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study import calibration_plots as plots
from sdmodels.report.study import calibration_words as words
from sdmodels.report.study.blocks import Block, Folded, Heading, probability_words, superlative
from sdmodels.report.study.marks import DrawnPlan, drawn_plan
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import axis_title, output_scale, time_title, units_of
from sdmodels.study.analyses.calibrate.narrowing import AnswerSpread, Narrowing
from sdmodels.study.analyses.calibrate.quality import (
    SeriesQuality,
    excess_over_limits,
    missed_series,
    qualities,
)
from sdmodels.study.analyses.calibrate.result import TAILS, Calibration, EstimatedConstant, SeriesFit
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label
from sdmodels.study.plan import Plan

# How much a chart shows, so that it fits on a page, and how many charts there are.
_MOST_FULL_WIDTH = 3
_SERIES_PER_CHART = 6
_MOST_SERIES = 24
_ESTIMATES_PER_CHART = 20
_MOST_PAIRS = 6


def sentences(answers: Answers) -> list[str]:
    """Say whether the model reproduces history, and that the figures rest on the estimates."""
    calibration = answers.result(Calibration)
    if calibration is None:
        return []
    return [*words.verdict(answers, calibration), *words.basis(answers.plan, calibration)]


def narrowing_sentences(answers: Answers) -> list[str]:
    """Say how much the history narrowed the answer."""
    narrowing = answers.result(Narrowing)
    return words.narrowing_sentences(answers, narrowing) if narrowing else []


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the study has a calibration."""
    calibration = answers.result(Calibration)
    if calibration is None:
        return
    title = "Does the model reproduce history?" if calibration.fits else "Which values give the best payoff?"
    yield Heading(title, level=2)
    if calibration.fits:
        yield from _history_charts(answers, calibration)
        yield Folded(
            "The size and kind of the errors",
            list(_quality_blocks(answers.plan, calibration)),
            ["calibration_quality.csv"],
        )
        yield _holdout_block(answers.plan, calibration)
        yield Heading("The estimates")
    yield from _estimate_blocks(answers, calibration)
    narrowing = answers.result(Narrowing)
    if narrowing:
        if narrowing.before and narrowing.after:
            yield " ".join(narrowing_sentences(answers))
        details = list(_narrowing_blocks(answers, narrowing))
        yield Folded("How much the history narrowed the answer", details, ["calibration_narrowing.csv"])


def _calibrated_scenario(answers: Answers, calibration: Calibration) -> DrawnPlan:
    """The calibrated scenario need not be among those that were run."""
    return drawn_plan(answers, next(case for case in answers.plan.cases if case.name == calibration.scenario))


# The model against history


def _history_charts(answers: Answers, calibration: Calibration) -> Iterator[Block]:
    fits = list(calibration.fits)
    if len(fits) > _MOST_SERIES:
        faulted = _faulted_variables(calibration)
        fits.sort(key=lambda fit: fit.observations.variable not in faulted)
        yield (
            f"The charts show {_MOST_SERIES} of the {len(fits)} series, and first any that the model misses. "
            "calibration_fit.csv has them all."
        )
    panels = [_history_panel(answers.plan, fit) for fit in fits[:_MOST_SERIES]]
    columns = 1 if len(panels) <= _MOST_FULL_WIDTH else 2
    scenario = _calibrated_scenario(answers, calibration)
    for number, start in enumerate(range(0, len(panels), _SERIES_PER_CHART), start=1):
        shown = panels[start : start + _SERIES_PER_CHART]
        yield Chart(
            name=f"calibration-history-{number}",
            caption=_history_caption(scenario.label, shown),
            figure=plots.histories(shown, scenario, time_title(answers), columns),
        )


def _faulted_variables(calibration: Calibration) -> set[str]:
    series = [*qualities(calibration, held_out=False), *qualities(calibration, held_out=True)]
    return {quality.variable for quality in series if quality.is_missed or quality.has_pattern}


def _history_panel(plan: Plan, fit: SeriesFit) -> plots.HistoryPanel:
    history = fit.observations
    label = input_label(plan, history.variable)
    if history.over is None:
        title = axis_title(label, units_of(plan, history.key))
    else:
        title = f"{label}, total over {history.over:.4g} {plan.flat.time_units}".rstrip()
    return plots.HistoryPanel(
        title=title,
        times=history.times,
        over=history.over,
        observed=history.values,
        fitted=fit.fitted,
        uncalibrated=fit.uncalibrated,
        low=fit.low,
        high=fit.high,
        held_out=history.held_out,
        is_outside=excess_over_limits(fit) > 0,
    )


def _history_caption(scenario: str, panels: Sequence[plots.HistoryPanel]) -> str:
    caption = f'History against the model in "{scenario}".'
    if any(np.isfinite(panel.low).any() for panel in panels):
        caption += " If the model is right, about 19 figures in 20 lie within the band."
    if any(panel.over for panel in panels):
        caption += " A total is marked in the middle of its period."
    if any(len(plots.stretches(panel)) > 1 for panel in panels):
        caption += " The curves break where the history has a gap."
    return caption


def _quality_blocks(plan: Plan, calibration: Calibration) -> Iterator[Block]:
    series = qualities(calibration, held_out=False)
    yield (
        "The RMSE is the size of a typical error. R² is the share of the figures' variance that the model "
        "explains: 1 is perfect, and below 0 is worse than their mean. It is low for figures that are mostly "
        "noise, such as a few failures a year, even if the model is right."
    )
    yield (
        "Theil's inequality statistics split the mean square error into three shares. Bias is a wrong level. "
        "Unequal variation is a trend or a swing of the wrong size, or noise about a flat curve. Unequal "
        "covariation is scatter from point to point, and is where the error of a good model mostly lies."
    )
    columns = {
        "R²": [words.r_squared_text(quality.statistics.r_squared) for quality in series],
        "Bias (Uᴹ)": [_share(quality, quality.statistics.theil_bias) for quality in series],
        "Variation (Uˢ)": [_share(quality, quality.statistics.theil_variance) for quality in series],
        "Covariation (Uᶜ)": [_share(quality, quality.statistics.theil_covariance) for quality in series],
    }
    yield _series_grid(plan, series, columns)


def _share(quality: SeriesQuality, share: float) -> str:
    """The shares of an error that is next to nothing would mislead."""
    return "" if quality.statistics.is_exact else f"{share:.0%}"


def _error_text(quality: SeriesQuality, error: float) -> str:
    """Format an error with the digits of the series' RMSE."""
    return scale_for([quality.statistics.rmse]).bare(error)


def _holdout_block(plan: Plan, calibration: Calibration) -> Block:
    series = qualities(calibration, held_out=True)
    if not series:
        return (
            "No figures were held out, so this shows that the model can be fitted, and not that it predicts. "
            "To test that, set holdout under [calibrate]."
        )
    explanation = (
        "These had no part in the estimates, so they test whether the model predicts. A mean error above "
        "zero means that the model is too high."
    )
    biases = [_error_text(quality, quality.statistics.bias) for quality in series]
    grid = _series_grid(plan, series, {"Mean error": biases})
    return Folded("The figures that were held out", [explanation, grid], ["calibration_holdout.csv"])


def _series_grid(plan: Plan, series: Sequence[SeriesQuality], more_columns: dict[str, list[str]]) -> Grid:
    """Tabulate each series' counts and RMSE, further columns, and any fault. Blank columns are left out."""
    missed = missed_series(series)
    columns = {
        "Series": [input_label(plan, quality.variable) for quality in series],
        "Figures": [f"{quality.statistics.points:,}" for quality in series],
        "Within the limits": ["" if quality.within is None else f"{quality.within:,}" for quality in series],
        "RMSE": [_error_text(quality, quality.statistics.rmse) for quality in series],
        **more_columns,
        "Remarks": [_series_remark(quality, missed) for quality in series],
    }
    head = [title for title, cells in columns.items() if any(cells)]
    numeric = [position for position, title in enumerate(head) if title not in ("Series", "Remarks")]
    return Grid(head=head, rows=list(zip(*(columns[title] for title in head), strict=True)), numeric=numeric)


def _series_remark(quality: SeriesQuality, missed: Sequence[SeriesQuality]) -> str:
    if any(quality is other for other in missed):
        return "missed"
    if quality.has_pattern:
        return "errors keep to one side"
    return "all but exact" if quality.statistics.is_exact else ""


# The estimates


def _estimate_blocks(answers: Answers, calibration: Calibration) -> Iterator[Block]:
    plan = answers.plan
    yield " ".join([_estimate_method(plan, calibration), *words.basis(plan, calibration)])
    yield words.estimate_grid(plan, calibration)
    yield from words.finding_paragraphs(plan, calibration)
    charts = list(_estimate_charts(plan, calibration)) if calibration.fits else []
    if charts:
        yield Folded("The estimates within their ranges", charts)
    yield words.convergence_words(calibration)


def _estimate_charts(plan: Plan, calibration: Calibration) -> Iterator[Chart]:
    rows = [_estimate_row(plan, constant) for constant in calibration.constants if constant.unknown.is_free]
    for number, start in enumerate(range(0, len(rows), _ESTIMATES_PER_CHART), start=1):
        yield Chart(
            name=f"calibration-estimates-{number}",
            caption="Each constant on a scale of its own, from one end of its range to the other.",
            figure=plots.estimates(rows[start : start + _ESTIMATES_PER_CHART]),
        )
    if len(calibration.draws):
        for number, group in enumerate(calibration.confounded[:_MOST_PAIRS], start=1):
            yield from _confounded_chart(plan, calibration, group, number)


def _estimate_method(plan: Plan, calibration: Calibration) -> str:
    if not any(constant.unknown.is_free for constant in calibration.constants):
        return "No constant was free to vary, so nothing was searched for."
    if not len(calibration.draws):
        maximised = "likelihood" if calibration.payoff is None else "payoff"
        return f"The values are those that maximise the {maximised} within their ranges."
    with_priors = [constant.unknown for constant in calibration.constants if constant.unknown.prior]
    priors = "Before the history, every value in a range counts as equally likely"
    if with_priors:
        names = listing(input_label(plan, unknown.name) for unknown in with_priors)
        priors = f"The prior of {names} is that under [uncertainty]"
        if len(with_priors) < len(calibration.constants):
            priors += ", and any other is flat over its range"
    return (
        "An estimate is the value under which the history is most probable: the maximum of the likelihood. "
        f"Its interval is the central 95% of the posterior. {priors}."
    )


def _estimate_row(plan: Plan, constant: EstimatedConstant) -> plots.EstimateRow:
    unknown = constant.unknown

    def share(value: float) -> float:
        return (value - unknown.low) / (unknown.high - unknown.low)

    prior_low, prior_high = unknown.prior_quantile(np.array(TAILS))
    return plots.EstimateRow(
        label=words.constant_label(plan, constant),
        ends=(exact(float(f"{unknown.low:.5g}")), exact(float(f"{unknown.high:.5g}"))),
        prior=(share(prior_low), share(prior_high)),
        posterior=(share(constant.low), share(constant.high)),
        estimate=share(constant.estimate) if constant.has_effect else None,
    )


def _confounded_chart(
    plan: Plan, calibration: Calibration, group: Sequence[str], number: int
) -> Iterator[Chart]:
    """Chart the two unknowns of the group whose draws have the strongest rank correlation."""
    columns = [
        column
        for column, constant in enumerate(calibration.constants)
        if constant.unknown.name in group and np.ptp(calibration.draws[:, column])
    ]
    if len(columns) < 2:
        return
    ranks = calibration.draws[:, columns].argsort(axis=0).argsort(axis=0)
    correlations = np.triu(np.corrcoef(ranks.T), k=1)
    strongest = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    pair = [columns[position] for position in strongest]
    first, second = (calibration.constants[column] for column in pair)
    titles = [
        axis_title(words.constant_label(plan, each), units_of(plan, each.unknown.keys[0]))
        for each in (first, second)
    ]
    yield Chart(
        name=f"calibration-confounded-{number}",
        caption=f"All these pairs fit the history. Their rank correlation is {correlations[strongest]:.2f}.",
        figure=plots.joint_draws(calibration.draws[:, pair], (first.estimate, second.estimate), titles),
    )


# How much the history narrowed the answer


def _narrowing_blocks(answers: Answers, narrowing: Narrowing) -> Iterator[Block]:
    before = narrowing.before
    after = narrowing.after
    if not (before and after):
        yield f"That cannot be shown: {narrowing.obstacle}"
        return
    yield (
        '"Before" draws the estimated constants from their priors, and "after" from the posterior. The plans '
        'and all other uncertain inputs are the same in both. "Before" depends on the ranges that were '
        "given: wider ones would make the history seem to tell more. Both are ranges of the mean, and leave "
        "out the luck of when failures happen."
    )
    if narrowing.failed_share:
        yield (
            f"The model fails in {probability_words(narrowing.failed_share)} of the draws from the priors. "
            '"Before" leaves those out, so it stands only for the part of the ranges in which the model runs.'
        )
    featured = next(outcome.case for outcome in answers.outcomes if outcome.case.name == narrowing.featured)
    yield from _range_blocks(answers, drawn_plan(answers, featured), before, after)
    if after.chance_best:
        chance = f"Chance to be {superlative(answers)}"
        rows = [
            [answers.label(name), probability_words(before.chance_best[name]), probability_words(probability)]
            for name, probability in after.chance_best.items()
        ]
        marked = list(after.chance_best).index(narrowing.featured)
        yield Grid(
            head=["Strategy", f"{chance} before", f"{chance} after"], rows=rows, numeric=[1, 2], marked=marked
        )


def _range_blocks(
    answers: Answers, plan: DrawnPlan, before: AnswerSpread, after: AnswerSpread
) -> Iterator[Block]:
    output = answers.plan.lead_output
    scale = output_scale(answers, output)
    ranges = {output: (before.output, after.output)}
    if before.saving and after.saving:
        ranges["Saving against the baseline"] = (before.saving, after.saving)
    rows = []
    for name, (ends_before, ends_after) in ranges.items():
        texts = [words.range_words(scale, ends) for ends in (ends_before, ends_after)]
        has_width = scale.bare(ends_before[0]) != scale.bare(ends_before[1])
        share_left = f"{np.ptp(ends_after) / np.ptp(ends_before):.0%}" if has_width else ""
        rows.append([scale.title(name), *texts, "under 1%" if share_left == "0%" else share_left])
    head = [f'For "{plan.label}"', "95% range before", "95% range after", "Share of the width left"]
    yield Grid(head=head, rows=rows, numeric=[1, 2, 3])
    ends_by_row = scale.factor * np.array(list(ranges.values()))
    yield Chart(
        name="calibration-narrowing",
        caption=f'The ranges for "{plan.label}".',
        figure=plots.ranges_before_and_after(
            plan, list(ranges), ends_by_row[:, 0], ends_by_row[:, 1], scale.units
        ),
    )


register_section(
    ReportSection(
        name="calibrate",
        position=600,
        blocks=blocks,
        summaries=[
            Summary(position=5, sentences=sentences),
            Summary(position=45, sentences=narrowing_sentences),
        ],
    )
)
