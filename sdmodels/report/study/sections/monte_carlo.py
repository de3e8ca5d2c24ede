"""What Monte Carlo adds: the spread of the outcomes, and the bad ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.errors import listing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study import plots
from sdmodels.report.study.blocks import Block, Heading, chance, clock, compared
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import lead_outputs, output_scale, units_of
from sdmodels.study.analyses.monte_carlo.risk import SAMPLE_PERCENTILE, Risk
from sdmodels.study.answers import Answers

_MOST_ROWS = 20


def _tail(answers: Answers, output: str) -> str:
    return (
        "worst 5%" if output == answers.plan.roles.cost or answers.plan.low_is_bad(output) else "highest 5%"
    )


def sentences(answers: Answers) -> list[str]:
    if not (risk := answers.result(Risk)):
        return []
    plan, focus, name = answers.plan, answers.featured, answers.plan.lead_output
    scale, own = output_scale(answers, name), risk.scenarios[focus.case.name]
    found = own.statistics[name]
    said = [
        f'In {risk.runs:,} simulated histories, the {name} of "{focus.case.label}" is {scale(found.mean)} '
        "on average "
        f"(standard error {scale(found.std_error)}), and {scale(found.worst_5_mean)} on average in the "
        f"{_tail(answers, name)}."
    ]
    if own.saving:
        rare = ": its saving comes from a few costly ones" * (own.saving[0] > 0 and own.saving[2] < 0.5)
        said.append(f"It is cheaper than the baseline in {chance(own.saving[2])} of the histories{rare}.")
    if plan.roles.availability and plan.roles.target is not None:
        target = output_scale(answers, plan.roles.availability)(plan.roles.target)
        missing = chance(own.chance_below_target)
        said.append(f"It misses the availability target of {target} in {missing} of the histories.")
    if any(name in one.rare_failures for one in risk.scenarios.values()):
        said.append("That is too few histories for the rarest failures, though.")
    elif name == plan.roles.cost and answers.compared:
        tails = {one.case.label: risk.scenarios[one.case.name].statistics[name] for one in answers.compared}
        mildest = min(tails, key=lambda label: tails[label].worst_5_mean)
        tail = tails[mildest].worst_5_mean
        # A twentieth of the histories makes the tail, so its error is taken to be √20 times as large.
        if (
            scale(tail) != scale(found.worst_5_mean)
            and found.worst_5_mean - tail > 2 * 20**0.5 * found.std_error
        ):
            said.append(f'"{mildest}" has the mildest worst 5%, at {scale(tail)}.')
    return said


def _chance_cheapest(answers: Answers, risk: Risk) -> dict[str, float]:
    return risk.chance_cheapest(answers.compared) if answers.plan.roles.cost else {}


def blocks(answers: Answers) -> Iterator[Block]:
    if not (risk := answers.result(Risk)):
        return
    drawn = ", and its own draw of the uncertain inputs" if answers.plan.uncertain else ""
    yield Heading("Risk", 2, shows_histories=True)
    yield (
        f"Each of {risk.runs:,} histories has whole failures at random times{drawn}. All scenarios have "
        "common random numbers: the same luck."
    )
    for name in lead_outputs(answers):
        yield from _spread(answers, risk, name)
    if _chance_cheapest(answers, risk):
        yield (
            "These chances are those of a single history, in which a strategy that spends little and "
            "is lucky "
            "often wins. Over many units, it is the mean that is paid."
        )
    yield _chances(answers, risk)
    yield from _over_time(answers, risk)
    yield from _departures(answers, risk)


def _spread(answers: Answers, risk: Risk, name: str) -> Iterator[Block]:
    scale, labels = output_scale(answers, name), [answers.label(one) for one in risk.scenarios]
    found = [one.statistics[name] for one in risk.scenarios.values()]
    head = [
        scale.title(name),
        "Mean",
        "Standard error",
        "5th percentile",
        "Median",
        "95th percentile",
        f"Mean of the {_tail(answers, name)}",
    ]
    rows = [
        [label, *map(scale.bare, (one.mean, one.std_error, one.p05, one.p50, one.p95, one.worst_5_mean))]
        for label, one in zip(labels, found, strict=True)
    ]
    yield Grid(head, rows, range(1, len(head)))
    if name == answers.plan.lead_output:
        marks = {
            "Mean": [one.mean for one in found],
            "Median": [one.p50 for one in found],
            head[-1]: [one.worst_5_mean for one in found],
        }
        figure = plots.ranges(labels, np.array([(one.p05, one.p95) for one in found]), marks, scale, name)
        yield Chart("risk", f"The spread of {name} over the histories.", figure)


def _chances(answers: Answers, risk: Risk) -> Grid:
    money, found = output_scale(answers, answers.plan.lead_output), risk.scenarios.values()
    cheapest = _chance_cheapest(answers, risk)
    columns = {
        money.title("Mean saving ± standard error"): [
            f"{money.bare(one.saving[0])} ± {money.bare(one.saving[1])}" if one.saving else ""
            for one in found
        ],
        "Chance of a saving": [chance(one.saving[2]) if one.saving else "" for one in found],
        "Chance to be cheapest": [
            chance(cheapest[name]) if name in cheapest else "" for name in risk.scenarios
        ],
        "Chance to miss the availability target": [
            "" if np.isnan(one.chance_below_target) else chance(one.chance_below_target) for one in found
        ],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    rows = zip(map(answers.label, risk.scenarios), *columns.values(), strict=True)
    return Grid(["Scenario", *columns], [row for row in rows if any(row[1:])], range(1, len(columns) + 1))


def _over_time(answers: Answers, risk: Risk) -> Iterator[Block]:
    plan, shown = answers.plan, {one.case.label: risk.scenarios[one.case.name] for one in compared(answers)}
    yield Heading("Over time, and one history")
    for number, key in enumerate(next(iter(shown.values())).fans, start=1):
        name = plan.flat.variables[key].name
        panels = [(label, one.fans[key], one.sample[name]) for label, one in shown.items()]
        figure = plots.fans(panels, clock(answers), scale_for([], units_of(plan, key)).title(name))
        yield Chart(f"fan-{slug(number, name)}", f"{name} over time.", figure)
    yield (
        f"The dashed line is history {risk.sample_number:,}, which lies at the "
        f"{SAMPLE_PERCENTILE}th "
        f'percentile of {plan.lead_output} in "{answers.outcomes[0].case.label}".'
    )
    rows = []
    for label, one in shown.items():
        events = sorted(
            (time, part.label, kind.name, count)
            for part in plan.parts
            for kind in part.classes
            for time, count in zip(
                one.sample.index, np.diff(one.sample[part.so_far(kind)]).round().tolist(), strict=False
            )
            if count
        )
        texts = [
            f"{time:.5g}: {part}, {kind}{f' (×{count:.0f})' * (count > 1)}"
            for time, part, kind, count in events
        ]
        more = [f"and {len(texts) - _MOST_ROWS} more (see history.csv)"] * (len(texts) > _MOST_ROWS)
        rows.append([label, "; ".join(texts[:_MOST_ROWS] + more) or "none"])
    yield Grid(["Scenario", "Failures in that history (time: component, class)"], rows if plan.parts else [])


def _reasons(answers: Answers, risk: Risk, outputs: Sequence[str]) -> list[str]:
    """Why the means of these outputs depart from expected mode, and which figure to go by."""
    modes, reasons = answers.modes, defaultdict(list)
    for name in outputs:
        if name in modes.simulated:
            reason = "the rest of this report gives the mean over histories, and not expected mode"
        elif any(name in one.rare_failures for one in risk.scenarios.values()):
            reason = "these histories hold too few of the rarest failures, which could explain the gap"
        elif name not in modes.non_linear:
            reason = (
                "the equations are linear in failures, so the gap comes from chance, from the time step or "
                "from random numbers in the model itself"
            )
        elif modes.histories:
            reason = "the check of the mode found no gap that matters, so the report keeps to expected mode"
        else:
            reason = "the equations are not linear in failures or ages, so trust the Monte Carlo mean"
        reasons[reason].append(name)
    return [f"For {listing(names)}, {reason}." for reason, names in reasons.items()]


def _departures(answers: Answers, risk: Risk) -> Iterator[Block]:
    yield Heading("Monte Carlo against expected mode")
    averaged = (
        " Expected mode is here averaged over the uncertain inputs too." if answers.plan.uncertain else ""
    )
    departing = [
        (name, output, one)
        for name, found in risk.scenarios.items()
        for output, one in found.statistics.items()
        if one.departs
    ]
    if not departing:
        yield (
            "Every Monte Carlo mean agrees with expected mode, within three standard errors plus "
            f"0.5%.{averaged}"
        )
    else:
        outputs = list(dict.fromkeys(output for _, output, _ in departing))
        yield " ".join(
            [
                f"The means of {listing(outputs)} depart from expected mode by more than three standard "
                f"errors plus 0.5%.{averaged}",
                *_reasons(answers, risk, outputs),
            ]
        )
    leading = [
        (name, answers.plan.lead_output, found.statistics[answers.plan.lead_output])
        for name, found in risk.scenarios.items()
    ]
    rows = []
    for name, output, one in list(dict.fromkeys(leading + departing))[: len(leading) + _MOST_ROWS]:
        scale = output_scale(answers, output)
        gap = f"{one.mean / one.expected_mode - 1:+.1%}" if one.expected_mode else ""
        mean = f"{scale.bare(one.mean)} ± {scale.bare(one.std_error)}"
        rows.append(
            [
                answers.label(name),
                scale.title(output),
                scale.bare(one.expected_mode),
                mean,
                gap,
                "yes" if one.departs else "",
            ]
        )
    yield Grid(
        ["Scenario", "Output", "Expected mode", "Monte Carlo", "Difference", "Departs"], rows, [2, 3, 4]
    )


register_section(
    ReportSection(
        name="monte_carlo", position=40, blocks=blocks, summaries=[Summary(position=50, sentences=sentences)]
    )
)
