"""The section on risk: the spread of the outputs over simulated histories, and their bad tail."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sdmodels.errors import listing
from sdmodels.report.numbers import Scale
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study import bars, plots
from sdmodels.report.study.blocks import (
    Block,
    Folded,
    Heading,
    baseline_and_featured,
    has_many_units,
    plus_minus,
    probability_words,
    relative_difference,
)
from sdmodels.report.study.history_words import failure_words
from sdmodels.report.study.marks import drawn_plan
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import (
    axis_title,
    given_words,
    lead_outputs,
    output_scale,
    time_title,
    units_of,
)
from sdmodels.report.study.window import (
    history_caption,
    period_words,
    variable_caption,
    variable_title,
    with_history_marked,
)
from sdmodels.study.analyses.monte_carlo.risk import SAMPLE_PERCENTILE, Risk
from sdmodels.study.analyses.monte_carlo.statistics import Statistics
from sdmodels.study.answers import Answers

# What fits in a table. The CSV files have the rest.
_MOST_FURTHER_DEPARTURES = 20
# A twentieth of the histories makes the tail, so its standard error is taken to be √20 times the mean's.
_TAIL_ERROR_FACTOR = 20**0.5
# The standard errors by which another strategy's tail must be milder before the report says so.
_SIGNIFICANT_ERRORS = 2


class _OutputInScenario(NamedTuple):
    scenario: str
    output: str
    statistics: Statistics


def _tail_name(answers: Answers, output: str) -> str:
    """Call the tail the worst only if it is known which end of the output is bad."""
    if output == answers.plan.roles.cost or answers.plan.low_is_bad(output):
        return "worst 5%"
    return "highest 5%"


def _has_too_few_failures(risk: Risk, output: str) -> bool:
    return any(output in histories.rare_failures for histories in risk.scenarios.values())


# The finding


def sentences(answers: Answers) -> list[str]:
    """Say how the featured plan fares in the simulated histories."""
    risk = answers.result(Risk)
    if not risk:
        return []
    output = answers.plan.lead_output
    paragraph = [
        _mean_and_tail(answers, risk),
        *saving_sentences(answers, risk),
        *_missed_target(answers, risk),
    ]
    if _has_too_few_failures(risk, output):
        paragraph.append("That is too few histories for the rarest failures, though.")
    elif output == answers.plan.roles.cost and answers.compared:
        paragraph += _milder_tail(answers, risk, output)
    return paragraph


def _mean_and_tail(answers: Answers, risk: Risk) -> str:
    case = answers.featured.case
    output = answers.plan.lead_output
    scale = output_scale(answers, output)
    statistics = risk.scenarios[case.name].statistics[output]
    mean = scale.with_units(_mean_text(scale, statistics))
    std_error = scale.with_units(scale.error(statistics.std_error))
    return (
        f'In {risk.runs:,} simulated histories, the {output} of "{case.label}" is {mean} on average '
        f"(standard error {std_error}), and {scale.with_units(_tail_text(scale, statistics))} on average in "
        f"the {_tail_name(answers, output)}."
    )


def _mean_text(scale: Scale, statistics: Statistics) -> str:
    return scale.for_estimate(statistics.mean, statistics.std_error).bare(statistics.mean)


def _tail_text(scale: Scale, statistics: Statistics) -> str:
    tail = statistics.worst_5_mean
    return scale.for_estimate(tail, _TAIL_ERROR_FACTOR * statistics.std_error).bare(tail)


def saving_sentences(answers: Answers, risk: Risk) -> list[str]:
    """Say in how many of the histories the featured plan is cheaper than the baseline, if it has one."""
    saving = risk.scenarios[answers.featured.case.name].saving
    if not saving:
        return []
    mean, _, probability = saving
    sentence = f"It is cheaper than the baseline in {probability_words(probability)} of the histories"
    if mean > 0 and probability < 0.5:
        sentence += ": its saving comes from a few costly ones"
    return [f"{sentence}."]


def _missed_target(answers: Answers, risk: Risk) -> list[str]:
    roles = answers.plan.roles
    if not roles.availability or roles.target is None:
        return []
    target = given_words(output_scale(answers, roles.availability), roles.target)
    probability = probability_words(risk.scenarios[answers.featured.case.name].chance_below_target)
    return [f"It misses the availability target of {target} in {probability} of the histories."]


def _milder_tail(answers: Answers, risk: Risk, cost: str) -> list[str]:
    """Name the strategy with the least conditional value at risk, if it clearly beats the featured one."""
    scale = output_scale(answers, cost)
    featured = risk.scenarios[answers.featured.case.name].statistics[cost]
    tails = {}
    for outcome in answers.compared:
        tails[outcome.case.label] = risk.scenarios[outcome.case.name].statistics[cost]
    mildest = min(tails, key=lambda label: tails[label].worst_5_mean)
    tail = _tail_text(scale, tails[mildest])
    is_visible = tail != _tail_text(scale, featured)
    noise = _SIGNIFICANT_ERRORS * _TAIL_ERROR_FACTOR * featured.std_error
    if is_visible and featured.worst_5_mean - tails[mildest].worst_5_mean > noise:
        return [f'"{mildest}" has the mildest worst 5%, at {scale.with_units(tail)}.']
    return []


# The section


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the study has [monte_carlo]."""
    risk = answers.result(Risk)
    if not risk:
        return
    yield Heading("What could luck do?", level=2, shows_histories=True)
    yield _spread_chart(answers, risk, answers.plan.lead_output)
    yield _method(answers, risk)
    grids = [_spread_grid(answers, risk, output) for output in lead_outputs(answers)]
    yield Folded("Means and percentiles in each scenario", grids, files=["monte_carlo.csv"])
    chances = list(_chance_blocks(answers, risk))
    if chances:
        yield Folded("The chances in a single history", chances, files=["risk.csv"])
    yield Folded(
        "Over time, and one history", list(_over_time(answers, risk)), files=["fans.csv", "history.csv"]
    )
    yield _against_expected_mode(answers, risk)


def _chance_blocks(answers: Answers, risk: Risk) -> Iterator[Block]:
    probability_cheapest = {}
    if answers.plan.roles.cost:
        probability_cheapest = risk.chance_cheapest(answers.compared)
    if probability_cheapest and has_many_units(answers):
        yield "These chances are those of a single history of the whole population."
    elif probability_cheapest:
        yield (
            "These chances are those of a single history, in which a strategy that spends little and "
            "is lucky often wins. Over many units, it is the mean that is paid."
        )
    grid = _probability_grid(answers, risk, probability_cheapest)
    if grid.rows:
        yield grid


def _method(answers: Answers, risk: Risk) -> str:
    sentence = f"Each of {risk.runs:,} histories has whole failures at random times"
    if answers.plan.uncertain:
        sentence += ", and its own draw of the uncertain inputs"
    tail = _tail_name(answers, answers.plan.lead_output)
    return (
        f"{sentence}. All scenarios have common random numbers: the same luck. "
        f"The mean of the {tail} of the histories is the conditional value at risk (CVaR)."
    )


def _spread_grid(answers: Answers, risk: Risk, output: str) -> Grid:
    """Tabulate an output's statistics over the histories, in its units, with a row for each scenario."""
    scale = output_scale(answers, output)
    head = [
        scale.title(output),
        "Mean",
        "Standard error",
        "5th percentile",
        "Median",
        "95th percentile",
        f"Mean of the {_tail_name(answers, output)}",
    ]
    rows = []
    for scenario, histories in risk.scenarios.items():
        statistics = histories.statistics[output]
        row = [
            answers.label(scenario),
            _mean_text(scale, statistics),
            scale.error(statistics.std_error),
            *map(scale.bare, (statistics.p05, statistics.p50, statistics.p95)),
            _tail_text(scale, statistics),
        ]
        rows.append(row)
    return Grid(head=head, rows=rows, numeric=range(1, len(head)))


def _spread_chart(answers: Answers, risk: Risk, output: str) -> Chart:
    rows = []
    for outcome in answers.outcomes:
        statistics = risk.scenarios[outcome.case.name].statistics[output]
        row = bars.RangeRow(
            plan=drawn_plan(answers, outcome.case),
            low=statistics.p05,
            high=statistics.p95,
            mean=statistics.mean,
            median=statistics.p50,
            tail_mean=statistics.worst_5_mean,
        )
        rows.append(row)
    figure = bars.ranges(rows, _tail_name(answers, output), output_scale(answers, output), output)
    return Chart(name="risk", caption=f"The spread of {output} over the histories.", figure=figure)


def _probability_grid(answers: Answers, risk: Risk, probability_cheapest: dict[str, float]) -> Grid:
    """Tabulate each scenario's mean saving, and the shares of histories in which it saves, wins or misses.

    Rows and columns that would be blank are left out.
    """
    money = output_scale(answers, answers.plan.lead_output)
    titles = [
        money.title("Mean saving ± standard error"),
        "Chance of a saving",
        "Chance to be cheapest",
        "Chance to miss the availability target",
    ]
    saving_title, saves_title, cheapest_title, misses_title = titles
    filled_rows = []
    for scenario, histories in risk.scenarios.items():
        cells = {}
        if histories.saving:
            mean, std_error, probability = histories.saving
            cells[saving_title] = plus_minus(money, mean, std_error)
            cells[saves_title] = probability_words(probability)
        if scenario in probability_cheapest:
            cells[cheapest_title] = probability_words(probability_cheapest[scenario])
        if not np.isnan(histories.chance_below_target):
            cells[misses_title] = probability_words(histories.chance_below_target)
        if cells:
            filled_rows.append((answers.label(scenario), cells))
    used_titles = [title for title in titles if any(title in cells for _, cells in filled_rows)]
    rows = [[label, *(cells.get(title, "") for title in used_titles)] for label, cells in filled_rows]
    return Grid(head=["Scenario", *used_titles], rows=rows, numeric=range(1, len(used_titles) + 1))


def _over_time(answers: Answers, risk: Risk) -> Iterator[Block]:
    """Yield fan charts of the baseline and the featured plan, and the failures of one history."""
    plan = answers.plan
    shown = {
        drawn_plan(answers, outcome.case): risk.scenarios[outcome.case.name]
        for outcome in baseline_and_featured(answers)
    }
    # All scenarios have fans of the same variables.
    for number, key in enumerate(risk.scenarios[answers.featured.case.name].fans, start=1):
        name = plan.flat.variables[key].name
        panels = [
            plots.FanPanel(plan=drawn, percentiles=histories.fans[key], history=histories.sample[name])
            for drawn, histories in shown.items()
        ]
        subject = variable_title(plan, key)
        figure = plots.fans(panels, time_title(answers), axis_title(subject, units_of(plan, key)))
        yield Chart(
            name=f"fan-{slug(number, name)}",
            caption=variable_caption(plan, key) + history_caption(answers),
            figure=with_history_marked(plan, figure),
        )
    yield (
        f"The dashed line is history {risk.sample_number:,}, which lies at the {SAMPLE_PERCENTILE}th "
        f'percentile of {plan.lead_output} in "{answers.outcomes[0].case.label}".'
    )
    rows = []
    if plan.parts:
        rows = [[drawn.label, failure_words(plan, histories.sample)] for drawn, histories in shown.items()]
    title = f"Failures in that history {period_words(plan, whole_run='')}".strip()
    if any(part.is_single_unit for part in plan.parts):
        title += " (time: component, class)"
    yield Grid(head=["Scenario", title], rows=rows)


def _against_expected_mode(answers: Answers, risk: Risk) -> Folded:
    """Compare the modes for the leading output, and for any other whose mean departs from expected mode."""
    lead_output = answers.plan.lead_output
    leading = []
    departing = []
    for scenario, histories in risk.scenarios.items():
        for output, statistics in histories.statistics.items():
            entry = _OutputInScenario(scenario=scenario, output=output, statistics=statistics)
            if output == lead_output:
                leading.append(entry)
            if statistics.departs:
                departing.append(entry)
    departing_outputs = list(dict.fromkeys(entry.output for entry in departing))
    further = [entry for entry in departing if entry.output != lead_output]
    verdict = f"they differ in {listing(departing_outputs, most=3)}" if departing else "they agree"
    details: list[Block] = [
        " ".join(_agreement(answers, risk, departing_outputs)),
        _comparison_grid(answers, leading + further[:_MOST_FURTHER_DEPARTURES]),
    ]
    return Folded(f"Monte Carlo against expected mode: {verdict}", details, files=["monte_carlo.csv"])


def _agreement(answers: Answers, risk: Risk, departing_outputs: Sequence[str]) -> Iterator[str]:
    if departing_outputs:
        yield (
            f"The means of {listing(departing_outputs)} depart from expected mode by more than three "
            "standard errors plus 0.5%."
        )
    else:
        yield "Every Monte Carlo mean agrees with expected mode, within three standard errors plus 0.5%."
    if answers.plan.uncertain:
        yield "Expected mode is here averaged over the uncertain inputs too."
    outputs_by_reason = defaultdict(list)
    for output in departing_outputs:
        outputs_by_reason[_reason_for_departure(answers, risk, output)].append(output)
    for reason, outputs in outputs_by_reason.items():
        yield f"For {listing(outputs)}, {reason}."


def _reason_for_departure(answers: Answers, risk: Risk, output: str) -> str:
    """Say why an output's mean departs from expected mode, or which figure to go by."""
    modes = answers.modes
    if output in modes.simulated:
        return "the rest of this report gives the mean over histories, and not expected mode"
    if _has_too_few_failures(risk, output):
        return "these histories hold too few of the rarest failures, which could explain the gap"
    if output not in modes.non_linear:
        return (
            "the equations are linear in failures, so the gap comes from chance, from the time step or "
            "from random numbers in the model itself"
        )
    if modes.histories:
        return "the check of the mode found no gap that matters, so the report keeps to expected mode"
    return "the equations are not linear in failures or ages, so trust the Monte Carlo mean"


def _comparison_grid(answers: Answers, entries: Sequence[_OutputInScenario]) -> Grid:
    """Tabulate both modes in the output's units, and their difference as a share of expected mode."""
    rows = []
    for scenario, output, statistics in entries:
        scale = output_scale(answers, output)
        row = [
            answers.label(scenario),
            scale.title(output),
            scale.bare(statistics.expected_mode),
            plus_minus(scale, statistics.mean, statistics.std_error),
            relative_difference(statistics.mean, statistics.expected_mode),
            "yes" if statistics.departs else "",
        ]
        rows.append(row)
    head = ["Scenario", "Output", "Expected mode", "Monte Carlo", "Difference", "Departs"]
    return Grid(head=head, rows=rows, numeric=[2, 3, 4])


register_section(
    ReportSection(
        name="monte_carlo", position=400, blocks=blocks, summaries=[Summary(position=50, sentences=sentences)]
    )
)
