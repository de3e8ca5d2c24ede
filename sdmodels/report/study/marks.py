"""Puts a plan's colour and marker into a chart, and gives all else a look that no plan has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from sdmodels.report.drawing import HATCHES, short
from sdmodels.report.study.appearance import NEUTRALS, Appearance, appearances
from sdmodels.study.answers import Answers
from sdmodels.study.scenarios import Case

# Sizes and gaps are in points.
MARKER_SIZE = 6.5
_ROW_MARKER_GAP = 9
_TITLE_MARKER_GAP = 6
_TITLE_MARKER_RISE = 9.5
# Some markers look smaller than others of the same size.
_MARKER_FACTORS = {"*": 1.7, "P": 1.15, "X": 1.15, "p": 1.15, "D": 0.9, "s": 0.92}
_MARKERS_PER_CURVE = 4
# Dark and light shades take turns, so that neighbouring parts stand apart.
_SHADES = (NEUTRALS[1], NEUTRALS[3], NEUTRALS[0], NEUTRALS[2])
# The shades come round again hatched, but for the lightest, on which white hatching would not show.
_FILLS = [(shade, "") for shade in _SHADES] + [
    (shade, hatch) for shade in (NEUTRALS[1], NEUTRALS[0], NEUTRALS[2]) for hatch in HATCHES[1:]
]
_NEUTRAL_DASHES = ("-", "--", ":")


@dataclass(frozen=True, kw_only=True)
class DrawnPlan:
    """A scenario, or the optimiser's best plan, as a chart names and draws it."""

    label: str
    appearance: Appearance
    is_strategy: bool = True  # if not, its marker is hollow

    @property
    def colour(self) -> str:
        return self.appearance.colour

    def tint(self, strength: float) -> str:
        """Return its colour mixed with white."""
        return tinted(self.colour, strength)

    def marker_style(self, size: float = MARKER_SIZE) -> dict[str, Any]:
        """Return the keywords with which `Axes.plot` draws its marker, and no line."""
        marker = self.appearance.marker
        return {
            "color": self.colour,
            "linestyle": "",
            "marker": marker,
            "markersize": size * _MARKER_FACTORS.get(marker, 1),
            "markerfacecolor": self.colour if self.is_strategy else "white",
        }

    def curve_style(self, points: int, number: int = 0, curves: int = 1) -> dict[str, Any]:
        """Return the keywords for a curve of so many points, with a few markers along it.

        It is curve `number` of so many `curves`, whose markers are staggered so that none hides another.
        """
        shares = (np.arange(_MARKERS_PER_CURVE) + (number + 0.5) / curves) / _MARKERS_PER_CURVE
        marked_points = np.unique((shares * points).astype(int)).tolist()
        return self.marker_style(size=5) | {"linestyle": self.appearance.dashes, "markevery": marked_points}


def tinted(colour: str, strength: float) -> str:
    """Return a colour mixed with white: white at a strength of 0, and the colour itself at 1."""
    red, green, blue = 1 - strength * (1 - np.array(to_rgb(colour)))
    return to_hex((red, green, blue))


def drawn_plans(answers: Answers, cases: Sequence[Case]) -> list[DrawnPlan]:
    """Return how each of these scenarios or added candidates is drawn."""
    by_name = appearances(answers)
    return [
        DrawnPlan(label=case.label, appearance=by_name[case.name], is_strategy=case.strategy)
        for case in cases
    ]


def drawn_plan(answers: Answers, case: Case) -> DrawnPlan:
    """Return how one scenario or added candidate is drawn."""
    return drawn_plans(answers, [case])[0]


def mark_rows(axes: Axes, plans: Sequence[DrawnPlan]) -> None:
    """Put each plan's marker between its label and its row, in axes that `drawing.row_axes` made."""
    axes.tick_params(axis="y", pad=2 * _ROW_MARKER_GAP)
    figure: Any = axes.figure
    beside_axes = offset_copy(axes.get_yaxis_transform(), figure, x=-_ROW_MARKER_GAP, units="points")
    for row, plan in enumerate(plans):
        _marker_outside(axes, plan, (0, row), beside_axes)


def set_plan_title(axes: Axes, plan: DrawnPlan, width: int) -> None:
    """Give a panel the plan's marker and label as its title, in lines of so many characters."""
    title = axes.set_title(short(plan.label, width), fontsize="medium", loc="left")
    figure: Any = axes.figure
    title.set_transform(offset_copy(title.get_transform(), figure, x=2.4 * _TITLE_MARKER_GAP, units="points"))
    above_axes = offset_copy(
        axes.transAxes, figure, x=_TITLE_MARKER_GAP, y=_TITLE_MARKER_RISE, units="points"
    )
    _marker_outside(axes, plan, (0, 1), above_axes)


def _marker_outside(axes: Axes, plan: DrawnPlan, place: tuple[float, float], transform: Any) -> None:
    """It counts neither for the limits of the axes nor for the layout."""
    marker = Line2D([place[0]], [place[1]], transform=transform, clip_on=False, **plan.marker_style())
    marker.set_in_layout(False)
    axes.add_artist(marker)


def part_style(number: int) -> dict[str, Any]:
    """Return the fill of a part of a whole, such as a kind of cost."""
    shade, hatch = _FILLS[number % len(_FILLS)]
    return {"facecolor": shade, "hatch": hatch, "edgecolor": "white"}


def neutral_curve_style(number: int) -> dict[str, Any]:
    """Return the keywords for a curve that is no plan. Six of them can be told apart."""
    shade_round, dash_number = divmod(number, len(_NEUTRAL_DASHES))
    return {"color": NEUTRALS[2 * (shade_round % 2)], "linestyle": _NEUTRAL_DASHES[dash_number]}
