"""Which uncertain inputs matter: Sobol indices, or Morris's screening."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from sdmodels.errors import listing
from sdmodels.report import drawing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study.blocks import Block, Heading, clock
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import lead_outputs, units_of
from sdmodels.study.analyses.optimise.best_plan import BestPlan
from sdmodels.study.analyses.sensitivity.footnotes import sampling_notes
from sdmodels.study.analyses.sensitivity.result import morris_results, sobol_results
from sdmodels.study.analyses.sensitivity.sobol import Indices, Sobol
from sdmodels.study.answers import Answers

_MOST_INPUTS, _FEW_INPUTS, _MOST_PAIRS = 15, 5, 10


def _subject(answers: Answers, output: str) -> str:
    return f'{output} in "{answers.featured.case.label}"'


def sentences(answers: Answers) -> list[str]:
    output, name = answers.plan.lead_output, answers.featured.case.name
    if sobol_results(answers):
        return [ranking(answers, sobol_results(answers)[name].outputs[output], _subject(answers, output))]
    return [_screened(answers, output)] if morris_results(answers) else []


def ranking(answers: Answers, indices: Indices, subject: str) -> str:
    """Which uncertain input matters most, as far as the sample can tell."""
    if indices.lost_in_noise:
        return f"The uncertain inputs move {subject} by less than the simulated histories can show."
    if not indices.varies:
        return f"{subject[0].upper()}{subject[1:]} does not vary with the uncertain inputs."
    names = [answers.plan.uncertain[position].name for position in indices.order]
    if not indices.ranked_count:
        leaders = f": {listing(names[:2])} lead, but cannot be told apart" if len(names) > 1 else ""
        return f"The sample is too small to rank the inputs of {subject}{leaders}."
    share = min(indices.total[indices.order[0]], 1)
    return (
        f'The uncertain input that matters most to {subject} is "{names[0]}": it has a part in {share:.0%} '
        "of the variance."
    )


def _screened(answers: Answers, output: str) -> str:
    effects, subject = morris_results(answers)[answers.featured.case.name][output], _subject(answers, output)
    if not effects.varies:
        return f"{subject} does not vary with the uncertain inputs."
    first, *rest = effects.order
    close = [
        one
        for one in rest[:2]
        if effects.mu_star[first] - effects.mu_star[one] <= np.hypot(*effects.mu_star_conf[[first, one]])
    ]
    names = listing(answers.plan.uncertain[position].name for position in (first, *close))
    return f"In the screening, {names} {'have' if close else 'has'} the largest effect on {subject}."


def blocks(answers: Answers) -> Iterator[Block]:
    if sobol_results(answers) or morris_results(answers):
        yield Heading("Which inputs matter", 2)
        yield from (
            _sobol(answers, sobol_results(answers)[answers.featured.case.name])
            if sobol_results(answers)
            else _morris(answers)
        )
        yield from sampling_notes(answers)
        if simulated := answers.modes.simulated:
            yield (
                f"For {listing(simulated, most=4)}, the figures are those of the mean over simulated "
                "histories. They leave out the luck of a single history."
            )
        table = "sensitivity" if sobol_results(answers) else "morris"
        best = f", and optimum_{table}.csv those of the best plan" if answers.result(BestPlan) else ""
        yield f"{table}.csv has the figures of every scenario and output{best}."


def _morris(answers: Answers) -> Iterator[Block]:
    plan, found = answers.plan, morris_results(answers)[answers.featured.case.name]
    yield (
        f"Each input was moved on its own, from {found[plan.lead_output].samples:,} starting points "
        "(Morris's method). "
        "Its effect is the change in the output, scaled to the input's whole range. A large spread means "
        "that the "
        "effect is not linear, or depends on other inputs. The whiskers are 95% confidence intervals."
    )
    for output in lead_outputs(answers):
        effects = found[output]
        yield Heading(output)
        yield _screened(answers, output)
        if effects.varies:
            order = effects.order[:_MOST_INPUTS]
            groups = {
                "Mean size of the effect (μ*)": (effects.mu_star[order], effects.mu_star_conf[order]),
                "Its spread (σ)": (np.nan_to_num(effects.sigma[order]), np.zeros(len(order))),
            }
            title = scale_for([], units_of(plan, plan.outputs[output][0])).title(f"Effect on {output}")
            figure = drawing.interval_bars(
                [plan.uncertain[i].name for i in order], groups, drawing.short(title, 60), False
            )
            yield Chart(
                f"morris-{slug(plan.column(output) + 1, output)}", f"{_subject(answers, output)}.", figure
            )


def _sobol(answers: Answers, found: Sobol) -> Iterator[Block]:
    leading = lead_outputs(answers)
    yield (
        f"The uncertain inputs were varied together, in {found.outputs[leading[0]].samples:,} base samples "
        "(Sobol's "
        "method). An input's first-order index is the share of an output's variance that it causes alone. "
        "Its total "
        "index adds what it causes together with others. The whiskers are 95% confidence intervals."
    )
    for output in leading:
        indices = found.outputs[output]
        yield Heading(output)
        yield ranking(answers, indices, _subject(answers, output))
        if indices.varies:
            yield _chart(answers, indices, output, narrow=False)
        totals = [
            one.outputs[output].total for one in sobol_results(answers).values() if one.outputs[output].varies
        ]
        if len(answers.outcomes) > 1 and totals:
            strongest = np.argsort(-np.max(totals, axis=0), kind="stable")[:_MOST_INPUTS]
            some = ", for the leading inputs" * (len(strongest) < len(indices.order))
            yield (
                f"Total indices of {output} in each scenario{some}. An input that a scenario sets is "
                "held there, "
                'and marked "set".'
            )
            yield _grid(answers, output, [position for position in indices.order if position in strongest])
        if indices.pairs:
            yield f'The strongest pairs of inputs in "{answers.featured.case.label}":'
            yield _pairs(answers, indices)
        if output == leading[0]:
            yield from _over_time(answers, found)
    if others := [
        output for output in answers.plan.outputs if output not in leading and found.outputs[output].varies
    ]:
        yield Heading("The other outputs")
        yield from (_chart(answers, found.outputs[output], output, narrow=True) for output in others)


def index_bars(answers: Answers, indices: Indices, order: list[int], narrow: bool = False) -> Figure:
    groups = {
        "Total": (indices.total[order], indices.total_conf[order]),
        "First-order": (indices.first_order[order], indices.first_order_conf[order]),
    }
    return drawing.interval_bars(
        [answers.plan.uncertain[i].name for i in order], groups, "Share of the variance", narrow
    )


def _chart(answers: Answers, indices: Indices, output: str, narrow: bool) -> Chart:
    felt = [position for position in indices.order if indices.total[position] >= 0.001]
    order = (felt or indices.order)[:_FEW_INPUTS] if narrow else indices.order[:_MOST_INPUTS]
    caption = _subject(answers, output) + (
        ", for the leading inputs." if len(order) < len(indices.order) else "."
    )
    if indices.ranked_count < min(len(order), sum(indices.total > 0.02)):
        below = f" below place {indices.ranked_count}" if indices.ranked_count else ""
        caption += f" The sample is too small to rank them{below}."
    name = f"sobol-{slug(answers.plan.column(output) + 1, output)}"
    return Chart(name, caption, index_bars(answers, indices, order, narrow))


def _over_time(answers: Answers, found: Sobol) -> Iterator[Chart]:
    totals = {time: indices.total for time, indices in found.over_time.items() if indices.varies}
    if len(totals) > 1:
        table = np.array(list(totals.values()))
        order = np.argsort(-table.max(axis=0), kind="stable")[: _FEW_INPUTS + 1]
        curves = [
            (answers.plan.uncertain[position].name, list(totals), table[:, position]) for position in order
        ]
        caption = (
            f"Total indices of {_subject(answers, answers.plan.lead_output)} over time, for the leading "
            "inputs."
        )
        yield Chart(
            "sobol-over-time", caption, drawing.lines(curves, clock(answers), "Share of the variance")
        )


def _grid(answers: Answers, output: str, order: Sequence[int]) -> Grid:
    rows, shades = [], {}
    for row, position in enumerate(order):
        one = answers.plan.uncertain[position]
        rows.append([one.name])
        for column, outcome in enumerate(answers.outcomes, start=1):
            indices = sobol_results(answers)[outcome.case.name].outputs[output]
            if indices.lost_in_noise:
                rows[-1].append("lost in noise")
            elif outcome.case.held.issuperset(one.keys) or not indices.varies:
                rows[-1].append("set" if indices.varies else "does not vary")
            else:
                rows[-1].append(f"{indices.total[position]:.2f}")
                shades[row, column] = min(max(0.0, float(indices.total[position])), 1)
    head = ["Input", *(outcome.case.label for outcome in answers.outcomes)]
    return Grid(head, rows, range(1, len(head)), shades=shades)


def _pairs(answers: Answers, indices: Indices) -> Grid:
    names = [one.name for one in answers.plan.uncertain]
    strongest = sorted(indices.pairs.items(), key=lambda item: -item[1][0])[:_MOST_PAIRS]
    rows = [[names[i], names[j], f"{index:.3f} ± {half:.3f}"] for (i, j), (index, half) in strongest]
    return Grid(["Input", "Together with", "Second-order index"], rows, [2])


register_section(
    ReportSection(
        name="sensitivity",
        position=70,
        blocks=blocks,
        summaries=[Summary(position=30, sentences=sentences, topic="uncertain inputs")],
    )
)
