"""The section on which components fail, and how often."""

import math
from collections.abc import Iterator

from sdmodels.errors import listing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study import bars, plots
from sdmodels.report.study.blocks import Block, Folded, Heading, baseline_and_featured, one_unit_words
from sdmodels.report.study.marks import drawn_plan
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import time_title
from sdmodels.report.study.sections.courses import strategies_or_all
from sdmodels.report.study.window import history_caption, period_words, with_history_marked
from sdmodels.study.answers import Answers
from sdmodels.study.components.part import Part
from sdmodels.study.outcomes import Outcome


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the study has components."""
    if not answers.plan.parts:
        return
    yield Heading("What fails?", level=2)
    yield " ".join([*_failure_words(answers), *one_unit_words(answers)])
    yield from _failure_charts(answers)
    details: list[Block] = [
        f"Expected failures {period_words(answers.plan)}, in each scenario:",
        _failure_grid(answers),
        _failure_rate_chart(answers),
    ]
    yield Folded("The failures in each scenario, and over time", details, files=["failures.csv"])


def _failure_words(answers: Answers) -> Iterator[str]:
    """Give the failures of the baseline and the featured plan, and the component that has the most."""
    parts = answers.plan.parts
    outcomes = baseline_and_featured(answers)
    totals = [sum(outcome.failures.values()) for outcome in outcomes]
    scale = scale_for(totals)
    counts = [
        f'{scale(total)} in "{outcome.case.label}"' for total, outcome in zip(totals, outcomes, strict=True)
    ]
    yield f"The expected number of failures {period_words(answers.plan)} is {', and '.join(counts)}."
    if len(parts) > 1 and totals[-1] > 0:
        by_part = [_failures_of(outcomes[-1], part) for part in parts]
        most = max(by_part)
        leaders = [
            part.label for part, count in zip(parts, by_part, strict=True) if math.isclose(count, most)
        ]
        each = " each" if len(leaders) > 1 else ""
        yield (
            f'In "{outcomes[-1].case.label}", the largest share is that of {listing(leaders, most=3)}: '
            f"{most / totals[-1]:.0%}{each}."
        )


def _failure_rate_chart(answers: Answers) -> Chart:
    rate_variables = [part.variable("failure rate") for part in answers.plan.parts]
    curves = []
    for outcome in strategies_or_all(answers):
        total_rate = outcome.series[rate_variables].sum(axis=1)
        curves.append((drawn_plan(answers, outcome.case), total_rate))
    time_unit = answers.plan.flat.time_units or "unit of time"
    figure = plots.plan_curves(curves, time_title(answers), f"Failures per {time_unit}")
    return Chart(
        name="failure-rate",
        caption=f"Expected failure rate of all components together.{history_caption(answers)}",
        figure=with_history_marked(answers.plan, figure),
    )


def _failures_of(outcome: Outcome, part: Part) -> float:
    """Return a component's expected failures in the counted period, of all classes together."""
    return sum(outcome.failures[part.name, failure_class.name] for failure_class in part.classes)


def _failure_charts(answers: Answers) -> Iterator[Chart]:
    """Chart the failures in the baseline and the featured plan, on one scale and in one order."""
    parts = answers.plan.parts
    if len(parts) == 1 and len(parts[0].classes) == 1 and not parts[0].is_single_unit:
        return  # a single bar would add nothing to the population's own section
    outcomes = baseline_and_featured(answers)
    totals = [_failures_of(outcome, part) for outcome in outcomes for part in parts]
    class_names = dict.fromkeys(failure_class.name for part in parts for failure_class in part.classes)
    ranked = sorted(parts, key=lambda part: -_failures_of(outcomes[0], part))
    for number, outcome in enumerate(outcomes, start=1):
        counts = {}
        for class_name in class_names:
            counts[class_name] = [outcome.failures.get((part.name, class_name), 0) for part in ranked]
        figure = bars.split_within_plan(
            drawn_plan(answers, outcome.case),
            [part.label for part in ranked],
            counts,
            scale_for(totals),
            f"Expected failures {period_words(answers.plan, whole_run='')}".strip(),
            reach=max(totals),
        )
        yield Chart(
            name=f"failures-{slug(number, outcome.case.name)}",
            caption=f'Failures in "{outcome.case.label}", by component and class.',
            figure=figure,
        )


def _failure_grid(answers: Answers) -> Grid:
    """Tabulate the expected failures, with a row for each scenario and a column for each component."""
    parts = answers.plan.parts
    head = ["Scenario", *(part.label for part in parts)]
    counts = [[_failures_of(outcome, part) for part in parts] for outcome in answers.outcomes]
    if len(parts) > 1:
        head.append("All")
        counts = [[*row, sum(row)] for row in counts]
    scale = scale_for([count for row in counts for count in row])
    rows = []
    for outcome, row in zip(answers.outcomes, counts, strict=True):
        rows.append([outcome.case.label, *map(scale.bare, row)])
    return Grid(head=head, rows=rows, numeric=range(1, len(head)))


register_section(ReportSection(name="failures", position=460, blocks=blocks))
