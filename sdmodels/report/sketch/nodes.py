"""Draws variables, stocks, valves, clouds, comments and loop symbols. Lengths are in pixels."""

import cmath
import json
import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from sdmodels.model.sketch import Rgb, SketchFont
from sdmodels.report.sketch.arrows import arrowhead
from sdmodels.report.sketch.colours import (
    DRIVEN_FILL,
    DRIVEN_LINE,
    STOCK_FILL,
    WHITE,
    hexadecimal,
    line_colour,
    text_colour,
)
from sdmodels.report.sketch.geometry import CircularArc, NodeOutline, direction
from sdmodels.report.sketch.layout import MARK_WIDTH, PlacedNode, has_border
from sdmodels.report.sketch.lettering import LINE_HEIGHT, font_family
from sdmodels.report.sketch.markup import coordinates, element, path_data, pixels, rectangle

# From the middle of a line of text to its baseline, in units of the font's size.
BASELINE = 0.34
_CLOUD_LINE = "#6b7780"
_CLOUD_PUFFS = 6
_LOOP_SWEEP = math.radians(300)
_LOOP_HEAD = (8.0, 3.5)
# The corners of each polygon, within the square from -1 - i to 1 + i.
_CORNERS = {
    "diamond": (-1, -1j, 1, 1j),
    "hexagon": (-1, -0.5 - 1j, 0.5 - 1j, 1, 0.5 + 1j, -0.5 + 1j),
    "valve on a horizontal pipe": (-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j),
    "valve on a vertical pipe": (-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j),
}


def drawn_node(placed: PlacedNode, usual_font: SketchFont, backdrop: Rgb) -> Element:
    """Draw a node as one group. A variable's group has its keys, as a JSON list in `data-keys`.

    Parameters
    ----------
    usual_font : the font that the whole drawing sets.
    backdrop : the colour of what lies behind the node.
    """
    node = placed.node
    fill = _fill(placed)
    is_on_fill = fill is not None and placed.outline.contains(placed.text_box.centre)
    group = element("g", *_shapes(placed, fill), class_=f"sketch-{node.kind}")
    if placed.role.is_driven:
        group.set("data-driven", "true")
        left = placed.text_box.centre - placed.text_box.half_width
        group.append(driven_mark(left - MARK_WIDTH * node.font.size * 0.55, node.font.size))
    if placed.lettering.lines:
        group.append(_text(placed, usual_font, fill if fill and is_on_fill else backdrop))
    if placed.role.keys:
        group.set("data-keys", json.dumps(placed.role.keys, ensure_ascii=True))
    if placed.slot:
        top_left, _ = placed.slot.corners
        sizes = (top_left.real, top_left.imag, 2 * placed.slot.half_width, 2 * placed.slot.half_height)
        group.set("data-slot", " ".join(map(pixels, sizes)))
    return group


def name_ground(placed: PlacedNode, backdrop: Rgb) -> Element:
    """Draw a patch that fades the arrows which pass behind a name, so that it can still be read."""
    return rectangle(placed.outline, margin=-1, rx=4, fill=hexadecimal(backdrop), fill_opacity="0.8")


def driven_mark(centre: complex, font_size: float) -> Element:
    """Draw the diamond that marks a variable which a component's life drives."""
    outline = NodeOutline(centre=centre, half_width=0.33 * font_size, half_height=0.42 * font_size)
    return element("polygon", points=_polygon("diamond", outline), fill=hexadecimal(DRIVEN_LINE))


def _fill(placed: PlacedNode) -> Rgb | None:
    node = placed.node
    if node.fill or node.kind == "comment":
        return node.fill
    if placed.role.is_driven:
        return DRIVEN_FILL
    return STOCK_FILL if has_border(node) else None


def _shapes(placed: PlacedNode, fill: Rgb | None) -> Iterator[Element]:
    node = placed.node
    outline = placed.outline
    line = line_colour(node.border)
    paint = hexadecimal(fill) if fill else None
    if node.kind == "cloud":
        yield element("path", d=_cloud(outline), fill="#fff", stroke=_CLOUD_LINE)
    elif node.kind == "valve":
        pipe = "horizontal" if node.half_width <= node.half_height else "vertical"
        corners = _polygon(f"valve on a {pipe} pipe", outline)
        yield element("polygon", points=corners, fill=hexadecimal(node.fill or WHITE), stroke=line)
    elif node.shape in ("clockwise", "anticlockwise"):
        yield from _loop(outline, line, is_clockwise=node.shape == "clockwise")
    elif node.shape == "box":
        yield rectangle(outline, rx=2, fill=paint, stroke=line, stroke_width=1.3)
    elif node.shape == "circle":
        yield element(
            "ellipse",
            cx=outline.centre.real,
            cy=outline.centre.imag,
            rx=outline.half_width,
            ry=outline.half_height,
            fill=paint,
            stroke=line,
        )
    elif has_border(node):
        yield element("polygon", points=_polygon(node.shape, outline), fill=paint, stroke=line)
    elif placed.role.is_driven:
        yield rectangle(
            outline, margin=1, rx=5, fill=paint, stroke=hexadecimal(DRIVEN_LINE), stroke_width=0.7
        )
    elif paint:
        yield rectangle(outline, margin=1, rx=2, fill=paint)


def _on(outline: NodeOutline, unit_point: complex) -> complex:
    """Return the point of an outline's rectangle that stands for one of the square from -1 - i to 1 + i."""
    return outline.centre + complex(
        unit_point.real * outline.half_width, unit_point.imag * outline.half_height
    )


def _polygon(name: str, outline: NodeOutline) -> str:
    return coordinates(_on(outline, corner) for corner in _CORNERS[name])


def _cloud(outline: NodeOutline) -> str:
    """Return the path of a ring of puffs."""
    angles = [math.tau * (puff + 0.25) / _CLOUD_PUFFS for puff in range(_CLOUD_PUFFS + 1)]
    first, *others = [_on(outline, cmath.rect(0.68, angle)) for angle in angles]
    radius = pixels(0.3 * outline.half_width)
    puffs = "".join(f"A{radius},{radius} 0 0 1 {coordinates([point])}" for point in others)
    return f"M{coordinates([first])}{puffs}Z"


def _loop(outline: NodeOutline, colour: str, is_clockwise: bool) -> Iterator[Element]:
    """Draw the curled arrow that marks a feedback loop, with its gap at the top."""
    sweep = _LOOP_SWEEP if is_clockwise else -_LOOP_SWEEP
    radius = max(min(outline.half_width, outline.half_height), _LOOP_HEAD[0])
    arc = CircularArc(centre=outline.centre, radius=radius, start_angle=(math.pi - sweep) / 2, sweep=sweep)
    base = arc.length - _LOOP_HEAD[0]
    yield element("path", d=path_data(arc.between(0.0, base)), stroke=colour)
    yield arrowhead(arc.at(arc.length), direction(arc, base, arc.length), _LOOP_HEAD, colour)


def _text(placed: PlacedNode, usual_font: SketchFont, background: Rgb) -> Element:
    font = placed.node.font
    family = font_family(font.face)
    text = element(
        "text",
        fill=text_colour(font.colour, background),
        font_family=None if family == font_family(usual_font.face) else family,
        font_size=None if font.size == usual_font.size else font.size,
        font_weight="bold" if font.is_bold else None,
        font_style="italic" if font.is_italic else None,
        text_decoration="underline" if font.is_underlined else None,
    )
    centre = placed.text_box.centre
    top = centre.imag - placed.text_box.half_height
    for row, line in enumerate(placed.lettering.lines):
        y = top + font.size * ((row + 0.5) * LINE_HEIGHT + BASELINE)
        text.append(element("tspan", text=line, x=centre.real, y=y))
    return text
