"""The tornado chart, and the strips that show which plan is cheapest along each input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sdmodels.report import drawing
from sdmodels.report.numbers import Scale
from sdmodels.report.study.appearance import NEUTRALS, Appearance
from sdmodels.report.study.marks import tinted

_LOW_COLOUR = NEUTRALS[2]
_HIGH_COLOUR = NEUTRALS[0]
_GROUP_COLOUR = NEUTRALS[1]
_BAR_HEIGHT = 0.6
_SMALL_TYPE = 8.5
# The share of a chart's width that one character of small type takes, to leave room for labels.
_CHARACTER_WIDTH = 0.0145
# The labels at the two ends of a tornado take at most this share of its width each.
_MOST_ROOM = 0.3
# A stretch that is narrower than this share of its strip has no room for a marker.
_NARROWEST_MARKED = 0.03
# A strip is logarithmic if its range is positive and spans this factor.
_LOGARITHMIC_SPAN = 100
# The share of a plan's colour in the fill of its stretch. The rest is white, so that the marker stands out.
_TINT = 0.45


@dataclass(frozen=True, kw_only=True)
class TornadoBar:
    """One input's effect. Each pair is for its low and its high value."""

    label: str
    outputs: tuple[float, float]  # NaN if the run failed
    input_words: tuple[str, str]
    is_group: bool  # if so, the ends are percentiles of the output, and the input has none


@dataclass(frozen=True, kw_only=True)
class StripStretch:
    start: float
    end: float
    end_words: str
    plan: str  # its label in the legend


@dataclass(frozen=True, kw_only=True)
class Strip:
    """The range of one input, divided among the plans."""

    label: str
    start_words: str
    stretches: Sequence[StripStretch]
    usual: float  # NaN if it has none

    def share(self, value: float) -> float:
        """How far along the strip a value lies, from 0 to 1."""
        values = np.array([self.stretches[0].start, self.stretches[-1].end, value])
        if 0 < values[0] * _LOGARITHMIC_SPAN <= values[1] and value > 0:
            values = np.log(values)
        start, end, scaled = values
        return float((scaled - start) / (end - start))


def tornado_chart(bars: Sequence[TornadoBar], usual: float, scale: Scale, title: str) -> Figure:
    """Draw a bar from the usual output to each end, with the input's value beside it."""
    figure, axes = drawing.row_axes([bar.label for bar in bars], extra=1.05, wrap=42)
    for row, bar in enumerate(bars):
        _draw_bar(axes, row, bar, usual)
    line = axes.axvline(usual, color="black", linewidth=1)

    outputs = [usual, *(output for bar in bars for output in bar.outputs)]
    least = np.nanmin(outputs)
    greatest = np.nanmax(outputs)
    longest = max(len(words) for bar in bars for words in bar.input_words)
    room = min((longest + 2) * _CHARACTER_WIDTH, _MOST_ROOM)
    margin = (greatest - least) * room / (1 - 2 * room)
    axes.set_xlim(least - margin, greatest + margin)
    axes.set_xlabel(drawing.short(scale.title(title), width=48))
    drawing.ticks(axes.xaxis, scale.factor)

    legend: dict[str, Any] = {}
    if not all(bar.is_group for bar in bars):
        legend |= {"Input low": Patch(color=_LOW_COLOUR), "Input high": Patch(color=_HIGH_COLOUR)}
    if any(bar.is_group for bar in bars):
        legend["Joint draws"] = Patch(color=_GROUP_COLOUR)
    legend[f"Usual: {scale(usual)}"] = line
    drawing.legend_above(figure, list(legend.values()), list(legend))
    return figure


def _draw_bar(axes: Axes, row: int, bar: TornadoBar, usual: float) -> None:
    low, high = np.nan_to_num(bar.outputs, nan=usual)
    if bar.is_group:
        axes.barh(row, high - low, left=low, height=_BAR_HEIGHT, color=_GROUP_COLOUR)
        _annotate(axes, bar.input_words[0], min(low, usual), row, side=-1)
        _annotate(axes, bar.input_words[1], max(high, usual), row, side=1)
        return
    # If both ends lie on one side, their bars share the row, so that neither hides the other.
    are_alongside = (low - usual) * (high - usual) > 0
    height = _BAR_HEIGHT / 2 if are_alongside else _BAR_HEIGHT
    offset = _BAR_HEIGHT / 3 if are_alongside else 0
    ends = zip((low, high), (high, low), bar.input_words, (_LOW_COLOUR, _HIGH_COLOUR), (-1, 1), strict=True)
    for output, other, words, colour, direction in ends:
        position = row + direction * offset
        axes.barh(position, output - usual, left=usual, height=height, color=colour)
        side = np.sign(output - usual if are_alongside else output - other) or direction
        _annotate(axes, words, output, position, side)


def _annotate(axes: Axes, text: str, x: float, y: float, side: float) -> None:
    """Write beside a point: to its right if `side` is 1, and to its left if it is -1."""
    axes.annotate(
        text,
        (x, y),
        xytext=(4 * side, 0),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center",
        fontsize=_SMALL_TYPE,
    )


def strip_chart(strips: Sequence[Strip], plans: Mapping[str, Appearance]) -> Figure:
    """Draw a strip for each input. `plans` has the appearance of each label that a stretch may have."""
    figure, axes = drawing.row_axes([strip.label for strip in strips], extra=0.6 + 0.14 * len(strips))
    for row, strip in enumerate(strips):
        _draw_strip(axes, row, strip, plans)
    longest = max(
        len(words) for strip in strips for words in (strip.start_words, strip.stretches[-1].end_words)
    )
    margin = (longest + 2) * _CHARACTER_WIDTH
    axes.set_xlim(-margin, 1 + margin)
    axes.xaxis.set_visible(False)
    axes.spines[:].set_visible(False)

    shown = {stretch.plan for strip in strips for stretch in strip.stretches}
    legend: dict[str, Any] = {}
    for label, appearance in plans.items():
        if label in shown:
            marker = Line2D([], [], linestyle="none", marker=appearance.marker, color=appearance.colour)
            legend[label] = (Patch(color=tinted(appearance.colour, _TINT)), marker)
    usual = Line2D([], [], linestyle="none", marker="|", markersize=11, markeredgewidth=1.6, color="black")
    drawing.legend_above(figure, [*legend.values(), usual], [*legend, "Usual value"])
    return figure


def _draw_strip(axes: Axes, row: int, strip: Strip, plans: Mapping[str, Appearance]) -> None:
    usual = strip.share(strip.usual)
    labelled_to = -np.inf
    for stretch in strip.stretches:
        appearance = plans[stretch.plan]
        start = strip.share(stretch.start)
        end = strip.share(stretch.end)
        axes.barh(row, end - start, left=start, height=0.42, color=tinted(appearance.colour, _TINT))
        if end - start > _NARROWEST_MARKED:
            # The marker goes into the wider of the parts into which the usual value cuts the stretch.
            cut = usual if start < usual < end else start
            middle = (start + cut) / 2 if cut - start > end - cut else (cut + end) / 2
            axes.plot(middle, row, linestyle="none", marker=appearance.marker, color=appearance.colour)
        half_width = (len(stretch.end_words) + 1) * _CHARACTER_WIDTH / 2
        if stretch is not strip.stretches[-1] and end - half_width > labelled_to:
            axes.text(end, row - 0.25, stretch.end_words, ha="center", va="bottom", fontsize=_SMALL_TYPE)
            labelled_to = end + half_width
    if 0 <= usual <= 1:
        axes.plot(
            [usual, usual], [row - 0.21, row + 0.3], color="black", linewidth=1.6, solid_capstyle="butt"
        )
    _annotate(axes, strip.start_words, 0, row, side=-1)
    _annotate(axes, strip.stretches[-1].end_words, 1, row, side=1)
