"""Gives each node of a view its outline, the place of its text, and the room for its live curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sdmodels.model.sketch import SketchNode, SketchPoint, SketchView
from sdmodels.report.sketch.geometry import NodeOutline, bounding_box
from sdmodels.report.sketch.lettering import Lettering, wrapped

# Lengths are in pixels, unless they are said to be in units of the font's size.
_TEXT_PADDING = 2.0
_BOX_PADDING = 8.0
# The room for a curve and for a constant's value, as width and height in units of the font's size.
_SLOT_SIZES = {"curve": (4.2, 1.35), "value": (3.0, 1.0)}
# The room for the mark of a driven variable, in units of the font's size.
MARK_WIDTH = 1.0
# To make room for the curves, a view is stretched downwards by at most this factor.
_MOST_STRETCH = 1.4
_CLEARANCE = 5.0  # under a curve, so that it is not taken for that of the name below
_SIDES = {"below": 1j, "above": -1j, "left": -1, "right": 1}


@dataclass(frozen=True, kw_only=True)
class NodeRole:
    """What the model says about a node of its sketch."""

    keys: tuple[str, ...] = ()  # of the variable, or of its elements
    is_driven: bool = False  # by a component's life, in any of its elements
    is_wholly_driven: bool = False
    slot: Literal["curve", "value"] | None = None  # what the live page shows under its name


@dataclass(frozen=True, kw_only=True)
class PlacedNode:
    """A node, ready to be drawn."""

    node: SketchNode
    role: NodeRole
    outline: NodeOutline  # at which arrows end
    lettering: Lettering
    text_box: NodeOutline
    slot: NodeOutline | None

    @property
    def anchor(self) -> complex:
        """The point at which arrows aim."""
        return complex(*self.node.centre)

    @property
    def extent(self) -> NodeOutline:
        """The rectangle around all of it."""
        boxes = filter(None, [self.outline, self.text_box, self.slot])
        return bounding_box(corner for box in boxes for corner in box.corners)


def has_border(node: SketchNode) -> bool:
    return node.kind not in ("valve", "cloud") and node.shape not in ("none", "clear")


def laid_out(view: SketchView, roles: Mapping[int, NodeRole]) -> tuple[SketchView, dict[int, PlacedNode]]:
    """Return the view, stretched if its curves need the room, and its placed nodes by number."""
    placed = _placed_nodes(view, roles)
    if not any(role.slot for role in roles.values()):
        return view, placed
    view = _stretched(view, _needed_stretch(list(placed.values())))
    return view, _placed_nodes(view, roles)


def _placed_nodes(view: SketchView, roles: Mapping[int, NodeRole]) -> dict[int, PlacedNode]:
    valves = {node.number: node for node in view.nodes if node.kind == "valve"}
    placed = {}
    for node in view.nodes:
        valve = None if node.valve is None else valves.get(node.valve)
        placed[node.number] = _placed(node, roles.get(node.number, NodeRole()), valve)
    return placed


def _placed(node: SketchNode, role: NodeRole, valve: SketchNode | None) -> PlacedNode:
    lettering = _lettering(node)
    slot_width, slot_height = (node.font.size * size for size in _SLOT_SIZES.get(role.slot or "", (0, 0)))
    mark_width = MARK_WIDTH * node.font.size if role.is_driven else 0.0
    content = NodeOutline(
        centre=complex(*node.centre),
        half_width=max(lettering.width + mark_width, slot_width) / 2 + _TEXT_PADDING,
        half_height=(lettering.height + slot_height) / 2 + _TEXT_PADDING / 2,
    )
    outline = _own_outline(node)
    if has_border(node) and node.text_side != "inside":
        content = _beside(content, outline, _SIDES[node.text_side])
    elif has_border(node) and node.shape == "box":
        outline = replace(
            outline,
            half_width=max(outline.half_width, content.half_width),
            half_height=max(outline.half_height, content.half_height + _TEXT_PADDING),
        )
    elif lettering.lines and not has_border(node):
        content = _clear_of_valve(content, valve) if valve else content
        is_panel = node.kind == "comment" and node.fill is not None
        outline = bounding_box([*outline.corners, *content.corners]) if is_panel else content
    text_box = NodeOutline(
        centre=content.centre + complex(mark_width, -slot_height) / 2,
        half_width=lettering.width / 2,
        half_height=lettering.height / 2,
    )
    slot = NodeOutline(
        centre=content.centre + 1j * lettering.height / 2,
        half_width=slot_width / 2,
        half_height=slot_height / 2,
    )
    return PlacedNode(
        node=node,
        role=role,
        outline=outline,
        lettering=lettering,
        text_box=text_box,
        slot=slot if role.slot else None,
    )


def _lettering(node: SketchNode) -> Lettering:
    text = f"<{node.text}>" if node.kind == "shadow" else node.text
    if node.kind in ("valve", "cloud"):
        text = ""
    width = 2 * node.half_width
    if node.shape == "none" or (has_border(node) and node.text_side != "inside"):
        width = math.inf
    elif has_border(node):
        width -= _BOX_PADDING
    return wrapped(text, node.font, width, 2 * node.half_height)


def _own_outline(node: SketchNode) -> NodeOutline:
    outline = NodeOutline(
        centre=complex(*node.centre), half_width=node.half_width, half_height=node.half_height
    )
    if node.kind == "cloud":
        return replace(
            outline, form="ellipse", half_width=node.half_width + 3, half_height=node.half_height + 2
        )
    if not has_border(node) or node.shape == "box":
        return outline
    return replace(outline, form="diamond" if node.shape == "diamond" else "ellipse")


def _beside(content: NodeOutline, outline: NodeOutline, side: complex) -> NodeOutline:
    across = side.real * (outline.half_width + content.half_width)
    down = side.imag * (outline.half_height + content.half_height)
    return replace(content, centre=outline.centre + complex(across, down))


def _clear_of_valve(content: NodeOutline, valve: SketchNode) -> NodeOutline:
    """Move the name of a flow away from its valve, if it has grown over it."""
    offset = content.centre - complex(*valve.centre)
    overlap_across = content.half_width + valve.half_width - abs(offset.real)
    overlap_down = content.half_height + valve.half_height + _TEXT_PADDING - abs(offset.imag)
    if min(overlap_across, overlap_down) <= 0:
        return content
    if abs(offset.real) > abs(offset.imag):
        return replace(content, centre=content.centre + math.copysign(overlap_across, offset.real))
    return replace(content, centre=content.centre + 1j * math.copysign(overlap_down, offset.imag))


def _needed_stretch(placed: Sequence[PlacedNode]) -> float:
    """Return the least factor on y that parts each node from those above and below it, within the limit."""
    # The name of a flow keeps its distance from its valve, and a frame grows with what it holds.
    items = [item for item in placed if item.node.is_variable or item.node.kind == "cloud"]
    boxes = [item.extent for item in items]
    centres = np.array([box.centre for box in boxes])
    half_widths = np.array([box.half_width for box in boxes])
    half_heights = np.array([box.half_height for box in boxes])
    stretch = 1.0
    for item, box in zip(items, boxes, strict=True):
        offsets = centres - box.centre
        needed = half_heights + box.half_height + _CLEARANCE
        # Nodes that are nearly level stand side by side, and no stretch would part them.
        is_below = offsets.imag > item.node.font.size
        is_in_line = abs(offsets.real) < half_widths + box.half_width
        neighbours = is_below & is_in_line
        stretch = float(np.max(needed[neighbours] / offsets.imag[neighbours], initial=stretch))
    return min(stretch, _MOST_STRETCH)


def _stretched(view: SketchView, factor: float) -> SketchView:
    """Stretch a view downwards. Boxes grow with it, so that they still hold what they held."""
    valves = {node.number: node for node in view.nodes if node.kind == "valve"}
    nodes = []
    for node in view.nodes:
        y = node.centre.y * factor
        if node.valve in valves:  # the name of a flow keeps its distance from the valve
            y = node.centre.y + valves[node.valve].centre.y * (factor - 1)
        half_height = node.half_height * factor if node.shape == "box" else node.half_height
        nodes.append(replace(node, centre=SketchPoint(node.centre.x, y), half_height=half_height))
    arrows = [
        replace(arrow, points=tuple(SketchPoint(point.x, point.y * factor) for point in arrow.points))
        for arrow in view.arrows
    ]
    return replace(view, nodes=tuple(nodes), arrows=tuple(arrows))
