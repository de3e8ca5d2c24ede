"""A plan looks the same in every chart, nothing else looks like a plan, and inputs go by their labels."""

import re
from itertools import combinations

import numpy as np
import pytest
from given_calibration import calibration_of, constant, run_with, series
from matplotlib.collections import Collection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.offsetbox import DrawingArea
from matplotlib.patches import Patch
from matplotlib.text import Text
from report.study_blocks import all_blocks
from support import uniform, write_model

import sdmodels
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study.appearance import BEST_PLAN, NEUTRALS, appearance_at, appearances
from sdmodels.report.study.blocks import Bullets, Heading

MODEL = [
    "Care = 0",
    "Price = 100 ~ EUR",
    "Rate = 0 ~ 1/Year",
    "Repairs = INTEG(Price * Rate * EXP(-Care) * 2e5, 0) ~ EUR",
    "Outlay = 4e6 * Care ~ EUR",
    "Total Cost = Repairs + Outlay ~ EUR",
    "Availability = 1 - Rate * EXP(-Care) / 100",
]
LIFE = {"distribution": "weibull", "shape": 2, "scale": 4}
FAILURES = {"minor": {"share": 0.5, "drives": "Rate"}, "major": {"share": 0.5, "drives": "Rate"}}
# The what-if is left out of some charts, which must not shift the colours of the scenarios after it.
SCENARIOS = {
    "none": {"label": "No care"},
    "dear": {"label": "Dear parts", "strategy": False, "set": {"Price": 200}},
    "some": {"label": "Some care", "set": {"Care": 0.7}},
    "much": {"label": "Much care", "set": {"Care": 3, "pump.usage": 1}},
}
RAW_NAME = re.compile(r"pump\.(life|usage|replace|failures)")
# Slates and greys lie within this distance of grey, on a scale from 0 to 1.
MOST_NEUTRAL_CHROMA = 0.105


def study_of(folder, component, **sections):
    return sdmodels.Study(
        write_model(folder, *MODEL),
        {"Total Cost": "final", "Availability": "mean"},
        components={"pump": {"label": "Feed pump", "life": LIFE, "failures": FAILURES, **component}},
        scenarios=SCENARIOS,
        mode="expected",
        **sections,
    )


def single_unit(folder):
    (folder / "units.csv").write_text("Unit,Price\nA,10\nB,100\nC,900\n", encoding="utf-8")
    vary = {"Care": {"min": 0, "max": 3}, "pump.usage": {"values": [1, 1.5, 2]}}
    return study_of(
        folder,
        {},
        uncertainty={"pump.life.scale": uniform(1, 12), "pump.life.shape": uniform(1, 3)},
        sensitivity={"samples": 64},
        monte_carlo={"runs": 32},
        optimise={"minimise": "Total Cost", "scenarios": ["none"], "vary": vary},
        fleet={"register": folder / "units.csv", "spending": "Total Cost", "budget": 1e7},
    ).run()


def calibrated_population(folder):
    study = study_of(folder, {"count": 20, "replace": {"at_age": 3, "limit": 4}})
    scale = constant("pump.life.scale", prior=(2, 9), posterior=(3, 5), is_of_model=False, bound="max")
    shape = constant("pump.life.shape", prior=(1, 3), posterior=(1.5, 2.5), is_of_model=False)
    history = series([1, 2, 9, 4], [1, 2, 3, 4], 1, variable="Rate", held_out=1)
    confounded = [("pump.life.scale", "pump.life.shape")]
    return run_with(calibration_of([scale, shape], [history], confounded=confounded), study)


@pytest.fixture(scope="module", params=[single_unit, calibrated_population])
def report(request, tmp_path_factory):
    answers = request.param(tmp_path_factory.mktemp("study"))._answers
    return answers, all_blocks(answers)


@pytest.fixture
def charts(report):
    return [block for block in report[1] if isinstance(block, Chart)]


@pytest.fixture
def looks():
    """By label. They are written out, so that a change in the order of the plans would show."""
    return {
        "No care": ("#0072b2", "o"),
        "Dear parts": ("#e69f00", "s"),
        "Some care": ("#009e73", "^"),
        "Much care": ("#cc79a7", "D"),
        "Best plan": ("#d55e00", "*"),
    }


def words_of(text):
    return " ".join(text.get_text().split())


def look_of(line):
    return to_hex(line.get_color()), line.get_marker()


def colours_in(figure):
    colours = set()
    for artist in figure.findobj():
        if isinstance(artist, Line2D):
            colours.update(map(to_hex, (artist.get_color(), artist.get_markerfacecolor())))
        elif isinstance(artist, Patch):
            colours.update(map(to_hex, (artist.get_facecolor(), artist.get_edgecolor())))
        elif isinstance(artist, Collection):
            colours.update(map(to_hex, (*artist.get_facecolor(), *artist.get_edgecolor())))
    return {colour for colour in colours if np.ptp(to_rgb(colour)) > MOST_NEUTRAL_CHROMA}


def is_tint(colour, of):
    """Whether it is a mixture of that colour and white, to within the rounding of a channel."""
    depth = 1 - np.array(to_rgb(colour))
    full_depth = 1 - np.array(to_rgb(of))
    return np.allclose(depth, full_depth * depth.max() / full_depth.max(), atol=2 / 255)


def test_the_studies_have_every_kind_of_chart(report, charts):
    kinds = {re.sub(r"-\d.*", "", chart.name) for chart in charts}
    expected = {"cost-split", "cost-and-availability", "cost-over-time", "failure-rate", "failures", "choice"}
    if report[0].plan.goal:
        expected |= {"risk", "fan", "optimum", "front", "fleet", "fleet-risk", "sobol", "sobol-over-time"}
        expected |= {"sobol-saving", "value-of-information", "tornado", "break-even"}
    else:
        expected |= {"population", "population-ages", "population-spending"}
        expected |= {f"calibration-{kind}" for kind in ("history", "estimates", "confounded", "narrowing")}
    assert expected <= kinds


def test_wherever_a_chart_names_a_plan_it_has_the_plans_colour_and_marker(charts, looks):
    seen = []
    for chart in charts:
        for legend in chart.figure.legends:
            for text, sample in zip(legend.get_texts(), legend.findobj(DrawingArea), strict=True):
                seen.append((chart.name, words_of(text), sample.findobj(Line2D)))
        for axes in chart.figure.axes:
            for row, text in enumerate(axes.get_yticklabels()):
                in_row = [line for line in axes.lines if list(line.get_ydata()) == [row]]
                seen.append((chart.name, words_of(text), in_row))
            for title in (axes.get_title("left"), axes.get_title(), axes.get_ylabel()):
                seen.append((chart.name, " ".join(title.split()), axes.lines))
    named = [(name, label, lines) for name, label, lines in seen if label in looks]
    assert len(named) > 20
    for name, label, lines in named:
        assert looks[label] in map(look_of, lines), (name, label)


def test_a_colour_means_a_plan_that_the_chart_names(charts, looks):
    for chart in charts:
        words = " ".join([chart.caption, *map(words_of, chart.figure.findobj(Text))])
        allowed = [colour for label, (colour, _) in looks.items() if label in words]
        for colour in colours_in(chart.figure):
            assert any(is_tint(colour, of) for of in allowed), (chart.name, colour)


def test_a_plans_colour_never_comes_with_another_marker(charts, looks):
    markers = dict(looks.values())
    for chart in charts:
        for colour, marker in map(look_of, chart.figure.findobj(Line2D)):
            if colour in markers:
                assert marker in (markers[colour], "", "None"), chart.name


def test_the_curve_in_a_plans_colour_is_that_plans(report, charts, looks):
    answers, _ = report
    (chart,) = (chart for chart in charts if chart.name == "cost-over-time")
    ends = {look_of(line): np.asarray(line.get_ydata())[-1] for line in chart.figure.axes[0].lines}
    strategies = [outcome for outcome in answers.outcomes if outcome.case.strategy]
    assert ends == {looks[outcome.case.label]: outcome.outputs["Total Cost"] for outcome in strategies}


def test_no_axis_has_an_exponent(charts):
    for chart in charts:
        for axes in chart.figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                formatter = axis.get_major_formatter()
                labels = [*formatter.format_ticks(axis.get_majorticklocs()), formatter.get_offset()]
                assert not re.search(r"\de[-+−]?\d", " ".join(labels)), chart.name


def test_a_raw_name_stands_only_where_it_is_to_be_typed(report):
    texts = []
    names_to_type = []
    for block in report[1]:
        if isinstance(block, Grid):
            for title, *cells in zip(block.head, *block.rows, strict=True):
                (names_to_type if title == "Name to type" else texts).extend([title, *cells])
        elif isinstance(block, Chart):
            texts += [block.caption, *map(words_of, block.figure.findobj(Text))]
        elif isinstance(block, Bullets):
            texts += block.items
        elif isinstance(block, str | Heading):
            texts.append(getattr(block, "text", block))
    # A caution gives the name in brackets after the label.
    bare = [re.sub(r'"Feed pump: [^"]*" \([^)]*\)', "", text) for text in texts]
    assert [text for text in bare if RAW_NAME.search(text)] == []
    assert sum("Feed pump: characteristic life" in text for text in texts) > 3
    assert "pump.life.scale" in names_to_type


def test_a_scenario_looks_the_same_when_it_is_run_alone(tmp_path, looks):
    answers = study_of(tmp_path, {}).run(only="much")._answers
    appearance = appearances(answers)["much"]
    assert (appearance.colour.lower(), appearance.marker) == looks["Much care"]


def test_plans_differ_in_grey_print_and_none_is_slate():
    first = [BEST_PLAN, *map(appearance_at, range(10))]
    for look, other in combinations(first, 2):
        assert look.marker != other.marker
        assert look.colour != other.colour
    assert len({(look.colour, look.marker) for look in map(appearance_at, range(100))}) == 100
    assert all(np.ptp(to_rgb(look.colour)) > 3 * MOST_NEUTRAL_CHROMA for look in first)
    assert all(np.ptp(to_rgb(colour)) <= MOST_NEUTRAL_CHROMA for colour in NEUTRALS)
