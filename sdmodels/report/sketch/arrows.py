"""Draws causal links with their polarity and delay marks, and the pipes of flows. Lengths are in pixels."""

from xml.etree.ElementTree import Element

from sdmodels.model.sketch import SketchArrow
from sdmodels.report.sketch.colours import ARROW_BLUE, WHITE, line_colour, text_colour
from sdmodels.report.sketch.geometry import (
    CircularArc,
    Polyline,
    Track,
    arc_through,
    clipped,
    direction,
    perpendicular_path,
)
from sdmodels.report.sketch.layout import PlacedNode
from sdmodels.report.sketch.markup import coordinates, element, path_data

LINK_GAP = 2.0  # between a link and the nodes at its ends
LINK_WIDTH = 1.1
REPLACED_LINK = "#8794a0"
REPLACED_DASHES = "4 3"
_THICKEST_LINK = 5.0
_PIPE_WIDTH = 6.0
_PIPE_BORE = 3.8
# The length of an arrowhead, and half its width.
_LINK_HEAD = (8.0, 3.2)
_PIPE_HEAD = (11.0, 7.0)
# How far the polarity is behind the tip of the arrow, and beside it.
_POLARITY_OFFSET = (12.0, 10.0)
_POLARITY_SIZE = 14.0
_DELAY_MARK_SPACING = 2.0
_DELAY_MARK_REACH = 7.0


def arrow_track(arrow: SketchArrow, source: PlacedNode, target: PlacedNode) -> Track | None:
    """Return the visible part of an arrow's path. There is none if its nodes overlap."""
    points = [complex(*point) for point in arrow.points]
    track: Track
    if arrow.route == "perpendicular":
        track = perpendicular_path(source.outline, points, target.outline)
    elif arrow.route == "arc":
        track = arc_through(source.anchor, points[0], target.anchor)
    elif arrow.route == "polyline":
        track = Polyline((source.anchor, *points, target.anchor))
    else:
        track = Polyline((source.anchor, target.anchor))
    if not arrow.is_pipe:
        # Between close neighbours, a short arrow says more than a gap does.
        return clipped(track, source.outline, target.outline, LINK_GAP) or clipped(
            track, source.outline, target.outline, -LINK_GAP
        )
    visible = clipped(track, source.outline, target.outline, gap=0.0)
    if isinstance(visible, Polyline) and source.node.kind == "valve":
        return Polyline((track.at(0), *visible.points))  # the two halves meet under the valve
    return visible


def drawn_pipe(arrow: SketchArrow, track: Track) -> Element:
    """Draw a double line, as a white line on a wider dark one."""
    colour = line_colour(arrow.colour)
    shaft, heads = _shaft_and_head(arrow, track, _PIPE_HEAD, colour)
    return element(
        "g",
        element("path", d=shaft, stroke=colour, stroke_width=_PIPE_WIDTH),
        element("path", d=shaft, stroke="#fff", stroke_width=_PIPE_BORE),
        *heads,
        class_="sketch-pipe",
    )


def drawn_link(arrow: SketchArrow, track: Track, is_replaced: bool) -> list[Element]:
    """Draw a link. It is dashed if it belongs to an equation that a component's life replaces."""
    colour = REPLACED_LINK if is_replaced else line_colour(arrow.colour, ARROW_BLUE)
    # Vensim's thicknesses from 10 up are its heavier lines, and not that many pixels.
    width = min(max(arrow.thickness % 10, LINK_WIDTH), _THICKEST_LINK)
    head_length, head_reach = _LINK_HEAD
    growth = width - LINK_WIDTH
    shaft, heads = _shaft_and_head(arrow, track, (head_length + 2 * growth, head_reach + growth), colour)
    if arrow.has_delay_mark:
        shaft += _delay_mark(track)
    dashes = REPLACED_DASHES if is_replaced else None
    line = element(
        "path", d=shaft, stroke=colour, stroke_width=width if growth else None, stroke_dasharray=dashes
    )
    drawn = [line, *heads]
    if arrow.polarity:
        drawn.append(_polarity(arrow, track))
    return drawn


def arrowhead(tip: complex, heading: complex, size: tuple[float, float], colour: str) -> Element:
    """Draw a triangle that points along the unit vector `heading`."""
    length, reach = size
    corners = [tip, tip + heading * complex(-length, reach), tip + heading * complex(-length, -reach)]
    return element("polygon", points=coordinates(corners), fill=colour)


def _shaft_and_head(
    arrow: SketchArrow, track: Track, size: tuple[float, float], colour: str
) -> tuple[str, list[Element]]:
    """Return the path of the line, which stops at the base of the head, and the head if there is one."""
    if not arrow.has_head:
        return path_data(track), []
    base = max(track.length - size[0], 0.0)
    head = arrowhead(track.at(track.length), direction(track, base, track.length), size, colour)
    return path_data(track.between(0.0, base)), [head]


def _delay_mark(track: Track) -> str:
    """Return the path of two short lines across the middle of an arrow."""
    middle = track.length / 2
    heading = direction(track, max(middle - 1, 0.0), middle + 1)
    data = ""
    for along in (-_DELAY_MARK_SPACING, _DELAY_MARK_SPACING):
        ends = [complex(along, -_DELAY_MARK_REACH), complex(along, _DELAY_MARK_REACH)]
        data += path_data(Polyline(tuple(track.at(middle) + heading * end for end in ends)))
    return data


def _polarity(arrow: SketchArrow, track: Track) -> Element:
    behind, beside = _POLARITY_OFFSET
    distance = max(track.length - behind, 0.0)
    # The inside of a clockwise curve is on its right, to which a turn by i points.
    is_clockwise = not isinstance(track, CircularArc) or track.sweep > 0
    side = 1j if is_clockwise != arrow.is_polarity_outside else -1j
    centre = track.at(distance) + direction(track, distance, track.length) * side * beside
    return element(
        "text",
        text=arrow.polarity.replace("-", "\N{MINUS SIGN}"),
        x=centre.real,
        y=centre.imag + _POLARITY_SIZE / 3,
        font_size=_POLARITY_SIZE,
        font_weight="bold",
        fill=text_colour(arrow.colour or ARROW_BLUE, WHITE),
    )
