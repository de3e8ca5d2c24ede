"""The section on what each uncertain input does alone: the tornado chart, and the break-even values."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.errors import counted
from sdmodels.report.numbers import Scale, decimals_for, exact, scale_for
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study.appearance import NEUTRALS, Appearance, appearances
from sdmodels.report.study.blocks import Block, Folded, Heading, one_unit_words
from sdmodels.report.study.break_even_words import (
    BreakEvenWords,
    break_even_words,
    first_page_lines,
    number_words,
    value_words,
)
from sdmodels.report.study.registry import FirstPageLines, ReportSection, register_section
from sdmodels.report.study.scales import axis_title, output_scale, ranked_output
from sdmodels.report.study.tornado_plots import Strip, StripStretch, TornadoBar, strip_chart, tornado_chart
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.analyses.tornado.ranges import OPEN_TAIL, InputRange
from sdmodels.study.analyses.tornado.result import OneAtATime
from sdmodels.study.analyses.tornado.standings import CLEAR_ERRORS
from sdmodels.study.analyses.tornado.stretches import ChoiceAlong, Stretch
from sdmodels.study.analyses.tornado.swings import Swing, Tornado
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label, input_unit
from sdmodels.study.recommendation import ROUND_OFF

# The rows of a chart, and the findings in a paragraph, so that they stay readable.
_MOST_ROWS = 12
_MOST_FINDINGS = 6
# A longer table of break-even values is folded away, and cut short.
_MOST_OPEN_ROWS = 6
_MOST_TABLE_ROWS = 200
_NO_PLAN = "None within the limits"
_FAILED = "Runs fail"


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the study has uncertain inputs."""
    result = answers.result(OneAtATime)
    if result is None:
        return
    yield Heading("What decides it?", level=2)
    yield from _tornado(answers, result.tornado)
    words = break_even_words(answers)
    if words and result.break_evens:
        input_order = [swing.varied.name for swing in _widest_first(answers, result.tornado)]
        yield from _break_even(answers, words, result.break_evens.histories, input_order)
    yield from result.notes


# The tornado.


def _width(swing: Swing, column: int, usual: float) -> float:
    return float(np.ptp([usual, *np.nan_to_num(swing.values[:, column], nan=usual)]))


def _widest_first(answers: Answers, tornado: Tornado) -> list[Swing]:
    """The swings of the featured plan, in the order of their effect on the output that ranks the plans."""
    name = answers.featured.case.name
    column = answers.plan.column(ranked_output(answers))
    usual = tornado.usual[name][column]
    return sorted(tornado.swings[name], key=lambda swing: -_width(swing, column, usual))


def _tornado(answers: Answers, tornado: Tornado) -> Iterator[Block]:
    case = answers.featured.case
    output = ranked_output(answers)
    column = answers.plan.column(output)
    usual = float(tornado.usual[case.name][column])
    subject = f'the {output} of "{case.label}"'
    swings = _widest_first(answers, tornado)
    moving = [swing for swing in swings if _width(swing, column, usual) > ROUND_OFF * abs(usual)]
    if not moving:
        is_known = not any(np.isnan(swing.values).any() for swing in swings)
        claim = f"Set to its 5th or 95th percentile, no uncertain input moves {subject}"
        sentence = f"{claim}." if is_known else f"{claim}, in the runs that did not fail."
        yield " ".join([sentence, *one_unit_words(answers)])
        return
    outputs = np.nan_to_num(moving[0].values[:, column], nan=usual)
    least = min(usual, outputs.min())
    greatest = max(usual, outputs.max())
    scale = output_scale(answers, output)
    if scale.factor == 1 and output not in tornado.simulated and scale(least) == scale(greatest):
        # The study's rounding would hide the whole swing.
        scale = scale_for([least, greatest], scale.units)
    ends = f"from {scale.bare(least)} to {scale(greatest)}"
    if not scale.rounded(outputs.min()) <= scale.rounded(usual) <= scale.rounded(outputs.max()):
        ends += ", counting the usual value, since both ends lie to one side of it"
    sentence = (
        f'Taken alone, "{input_label(answers.plan, moving[0].varied.name)}" moves {subject} most: {ends}.'
    )
    yield " ".join([sentence, *one_unit_words(answers)])
    bars = [_bar(answers, swing, column) for swing in moving[:_MOST_ROWS]]
    yield Chart(
        name="tornado",
        caption=" ".join(_tornado_caption(tornado, output, subject, bars, swings[len(bars) :])),
        figure=tornado_chart(bars, usual, scale, output),
    )
    table = "tornado.csv" if answers.is_scenario(case.name) else "optimum_tornado.csv"
    yield Folded("The tornado's figures", [_tornado_grid(answers, swings, column, scale)], [table])


def _end_words(answers: Answers, varied: InputRange) -> tuple[str, str]:
    unit = input_unit(answers.plan, varied.name)
    low, high = (
        exact(value) if varied.step else number_words(value, [varied.low, varied.high])
        for value in (varied.low, varied.high)
    )
    return f"{low} {unit}".strip(), f"{high} {unit}".strip()


def _bar(answers: Answers, swing: Swing, column: int) -> TornadoBar:
    varied = swing.varied
    outputs = swing.values[:, column].tolist()
    ends = _end_words(answers, varied) if isinstance(varied, InputRange) else ("5%", "95%")
    low_words, high_words = (
        f"fails at {words}" if np.isnan(output) else words
        for words, output in zip(ends, outputs, strict=True)
    )
    return TornadoBar(
        label=input_label(answers.plan, varied.name),
        outputs=(outputs[0], outputs[1]),
        input_words=(low_words, high_words),
        is_group=not isinstance(varied, InputRange),
    )


def _tornado_caption(
    tornado: Tornado, output: str, subject: str, bars: Sequence[TornadoBar], left_out: Sequence[Swing]
) -> Iterator[str]:
    yield (
        f"Tornado chart of {subject}. Each input goes from its 5th to its 95th percentile, while the others "
        "keep their usual values. A bar shows only those two ends, and no interactions."
    )
    if any(bar.is_group for bar in bars):
        yield (
            "Parameters that were estimated together are drawn together: their bar runs from the 5th to the "
            "95th percentile of the result."
        )
    if output in tornado.simulated:
        yield "The ends are means over simulated histories."
    if left_out:
        yield f"The chart leaves out {counted(len(left_out), 'input')} with less effect, or none."


def _tornado_grid(answers: Answers, swings: Sequence[Swing], column: int, scale: Scale) -> Grid:
    rows = []
    for swing in swings[:_MOST_TABLE_ROWS]:
        varied = swing.varied
        label = input_label(answers.plan, varied.name)
        ends = _end_words(answers, varied) if isinstance(varied, InputRange) else ("joint draws",) * 2
        outputs = ["fails" if np.isnan(value) else scale.bare(value) for value in swing.values[:, column]]
        rows.append([f"{label} (held by this plan)" if swing.is_held else label, *ends, *outputs])
    head = ["Input", "Low", "High", scale.title("Result at low"), scale.title("Result at high")]
    return Grid(head=head, rows=rows, numeric=range(1, len(head)))


# The break-even values.


def _break_even(
    answers: Answers, words: BreakEvenWords, histories: int, input_order: Sequence[str]
) -> Iterator[Block]:
    yield Heading("Break-even values")
    sentences = words.sentences()
    if len(sentences) > _MOST_FINDINGS:
        sentences[_MOST_FINDINGS:] = ["Further inputs can change the choice too: see the table."]
    if sentences:
        yield " ".join(sentences)

    changing = [along for along in words.choice.along if along.break_evens]
    changing.sort(key=lambda along: input_order.index(along.varied.name))
    method = " ".join(_break_even_method(answers, words, histories))
    if not changing:
        if method:
            yield method
        return
    plans = {answers.label(case.name): appearances(answers)[case.name] for case in words.choice.contest.cases}
    plans[_NO_PLAN] = Appearance(colour=NEUTRALS[2], marker="x")
    plans[_FAILED] = Appearance(colour=NEUTRALS[0], marker=".")
    shown = f" for the first {_MOST_ROWS} inputs that change the choice" if len(changing) > _MOST_ROWS else ""
    yield Chart(
        name="break-even",
        caption=f"The {words.best} plan along each input{shown}. {method}",
        figure=strip_chart([_strip(answers, along) for along in changing[:_MOST_ROWS]], plans),
    )
    grid = _break_even_grid(answers, words, changing)
    if len(grid.rows) > _MOST_OPEN_ROWS:
        table = "optimum_break_even.csv" if optima_found(answers) else "break_even.csv"
        yield Folded("All break-even values, with their reasons", [grid], [table])
    else:
        yield grid


def _break_even_method(answers: Answers, words: BreakEvenWords, histories: int) -> Iterator[str]:
    contest = words.choice.contest
    if words.choice.along:
        yield (
            "One input moves at a time, from its least to its greatest value. On a side without a bound, the "
            f"range leaves out the last {OPEN_TAIL:.1%} of the probability."
        )
    if contest.limits:
        yield "A plan counts only where it keeps to the study's target and limits."
    if not all(answers.is_scenario(case.name) for case in contest.cases):
        yield "The optimiser's best plan stays as it is, and is not optimised again."
    if words.choice.shares_in_groups:
        yield "Parameters that were estimated together have no break-even value, so they are drawn together."
    if histories:
        yield f"A change counts only if simulated histories show it by {CLEAR_ERRORS} standard errors."


def _plan_words(answers: Answers, stretch: Stretch) -> str:
    if stretch.cheapest:
        return answers.label(stretch.cheapest)
    return _FAILED if stretch.has_failed else _NO_PLAN


def _input_title(answers: Answers, along: ChoiceAlong) -> str:
    name = along.varied.name
    return axis_title(input_label(answers.plan, name), input_unit(answers.plan, name))


def _strip(answers: Answers, along: ChoiceAlong) -> Strip:
    # Stretches of a discrete input meet midway between two of its values.
    half_step = along.varied.step / 2
    stretches = []
    for stretch in along.stretches:
        end = min(stretch.end + half_step, along.varied.end)
        stretches.append(
            StripStretch(
                start=max(stretch.start - half_step, along.varied.start),
                end=end,
                end_words=value_words(along, end),
                plan=_plan_words(answers, stretch),
            )
        )
    return Strip(
        label=_input_title(answers, along),
        start_words=value_words(along, along.varied.start),
        stretches=stretches,
        usual=along.usual,
    )


def _break_even_grid(answers: Answers, words: BreakEvenWords, changing: Sequence[ChoiceAlong]) -> Grid:
    rows = []
    for along in changing:
        usual = (
            "" if np.isnan(along.usual) else number_words(along.usual, [part.end for part in along.stretches])
        )
        for change in along.break_evens:
            value = value_words(along, change.value)
            if change.std_error:
                decimals = decimals_for(change.std_error, digits=1)
                value = f"{exact(round(change.value, decimals))} ± {exact(round(change.std_error, decimals))}"
            plans = [_plan_words(answers, stretch) for stretch in (change.below, change.above)]
            rows.append([_input_title(answers, along), usual, value, *plans, words.reason(change)])
    best = words.best.capitalize()
    head = ["Input", "Usual value", "Break-even value", f"{best} below", f"{best} above", "Why"]
    return Grid(head=head, rows=rows[:_MOST_TABLE_ROWS], numeric=[1, 2])


register_section(
    ReportSection(
        name="tornado",
        position=200,
        blocks=blocks,
        first_page=[FirstPageLines(question="what decides it", position=10, lines=first_page_lines)],
    )
)
