"""Draws a network, a fault tree or the states of a Markov model, as boxes in layers.

Lengths are in inches.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from sdmodels.report.drawing import short
from sdmodels.report.system.layering import Edge, LayeredGraph, arrange
from sdmodels.systems.model import MarkovModel, SystemModel
from sdmodels.systems.structure.fault_tree import Gate
from sdmodels.systems.structure.network import IN, OUT, Network

# Beyond these, a diagram could not be read once it is shrunk to the page.
_MAX_BOXES = 150
_MAX_EDGES = 3 * _MAX_BOXES
_MAX_CANVAS_WIDTH = 12.5
_PAGE_WIDTH = 7.6
_PAGE_HEIGHT_OVER_WIDTH = 1.3
_MARGIN = 0.1

_FONT_POINTS = 8.5
_POINTS_PER_INCH = 72
_LABEL_CHARACTERS = 15
_LABEL_LINES = 4
_LINE_HEIGHT = 0.16
_BOX_PADDING_X = 0.2
_BOX_PADDING_Y = 0.14
# The horizontal and the vertical gap between boxes. The gap between layers is larger, as it holds the edges.
_GAPS_SIDEWAYS = (0.34, 0.16)
_GAPS_DOWNWARD = (0.12, 0.3)
# An edge meets a box off centre, toward its other end, so that the arrowheads stay apart. These are the most
# that it moves, as a share of the spacing of the boxes, and how quickly it gets there.
_MAX_EDGE_OFFSET = 0.3
_EDGE_OFFSET_RATE = 0.8

_BLOCK_FILL = "#dcecf7"
_DOWN_FILL = "#fbe3b4"
_PLAIN_FILL = "#ffffff"
_LINE_COLOUR = "#333333"


@dataclass(frozen=True)
class DiagramBox:
    text: str
    fill: str


@dataclass(frozen=True)
class BoxDiagram:
    """What to draw, without any positions. It begins at the first box."""

    boxes: Sequence[DiagramBox]
    edges: Sequence[Edge]
    arrows: bool = True


def box_diagram(model: SystemModel) -> BoxDiagram:
    """The boxes and edges that show a system's structure."""
    if model.markov:
        return _markov_diagram(model.markov)
    block_boxes = {}
    for number, block in enumerate(model.blocks):
        if number in model.perfect:
            box = DiagramBox(text=f"{_wrapped(block.label)}\n(never fails)", fill=_PLAIN_FILL)
        else:
            box = DiagramBox(text=_wrapped(block.label), fill=_BLOCK_FILL)
        block_boxes[block.name] = box
    if isinstance(model.structure, Network):
        return _network_diagram(model.structure, block_boxes)
    return _fault_tree_diagram(model.structure, block_boxes)


def _wrapped(label: str) -> str:
    return short(label, _LABEL_CHARACTERS, _LABEL_LINES)


def _markov_diagram(markov: MarkovModel) -> BoxDiagram:
    """A box for each state, with the initial state first, and an arrow for each transition."""
    order = sorted(range(len(markov.names)), key=lambda state: -markov.initial[state])
    boxes = []
    for state in order:
        name = _wrapped(markov.names[state])
        if markov.down[state]:
            boxes.append(DiagramBox(text=f"{name}\n(down)", fill=_DOWN_FILL))
        else:
            boxes.append(DiagramBox(text=name, fill=_BLOCK_FILL))
    starts, ends = markov.rates[order][:, order].nonzero()
    return BoxDiagram(boxes=boxes, edges=list(zip(starts.tolist(), ends.tolist(), strict=True)))


def _network_diagram(network: Network, block_boxes: Mapping[str, DiagramBox]) -> BoxDiagram:
    """A reliability block diagram: a box for each block and for the two ends, and an arrow for each link."""
    numbers = {name: number for number, name in enumerate(network.successors)}
    boxes = []
    for name in numbers:
        box = DiagramBox(text=name, fill=_PLAIN_FILL) if name in (IN, OUT) else block_boxes[name]
        if name in network.needs:
            box = DiagramBox(text=f"{box.text}\nneeds {network.needs[name]}", fill=box.fill)
        boxes.append(box)
    return BoxDiagram(boxes=boxes, edges=[(numbers[start], numbers[end]) for start, end in network.links])


def _fault_tree_diagram(top_event: Gate | str, block_boxes: Mapping[str, DiagramBox]) -> BoxDiagram:
    """A box for each gate, and one for each mention of a block."""
    boxes = [DiagramBox(text="system\nis down", fill=_DOWN_FILL)]
    edges = []

    def add(event: Gate | str, parent: int) -> None:
        number = len(boxes)
        edges.append((parent, number))
        if isinstance(event, str):
            boxes.append(block_boxes[event])
            return
        boxes.append(DiagramBox(text=_gate_text(event), fill=_PLAIN_FILL))
        for gate_input in event.parts:
            add(gate_input, number)

    add(top_event, 0)
    return BoxDiagram(boxes=boxes, edges=edges, arrows=False)


def _gate_text(gate: Gate) -> str:
    if gate.count == len(gate.parts):
        return "and"
    if gate.count == 1:
        return "or"
    return f"at least {gate.count}"


class _DiagramGeometry:
    """Turns layers and positions into coordinates, with the layers running sideways or downward.

    The origin is the top left corner, and y runs down.
    """

    def __init__(self, diagram: BoxDiagram, graph: LayeredGraph, downward: bool) -> None:
        self._graph = graph
        self._box_count = len(diagram.boxes)
        self._downward = downward
        self.box_width, self.box_height = _box_size(diagram.boxes)
        gap_x, gap_y = _GAPS_DOWNWARD if downward else _GAPS_SIDEWAYS
        self._pitch_x = self.box_width + gap_x
        self._pitch_y = self.box_height + gap_y

        self._first_position = min(graph.position_of.values())
        position_span = max(graph.position_of.values()) - self._first_position
        layer_span = max(graph.layer_of)
        steps_x = position_span if downward else layer_span
        steps_y = layer_span if downward else position_span
        self.width = steps_x * self._pitch_x + self.box_width
        self.height = steps_y * self._pitch_y + self.box_height

    @property
    def page_width_needed(self) -> float:
        """The width of the smallest page that holds the diagram."""
        return max(self.width, self.height / _PAGE_HEIGHT_OVER_WIDTH)

    def centre(self, box: int) -> tuple[float, float]:
        return self._coordinates(box, depth=0.5, offset=0)

    def path(self, route: Sequence[int]) -> Path:
        """The line along a route. It goes from the far side of each point to the near side of the next."""
        corners = []
        for earlier, later in pairwise(route):
            corners.append(self._coordinates(earlier, depth=1, offset=self._edge_offset(earlier, later)))
            corners.append(self._coordinates(later, depth=0, offset=self._edge_offset(later, earlier)))
        return Path(corners)

    def _edge_offset(self, point: int, other_end: int) -> float:
        if point >= self._box_count:
            return 0  # a dummy point has only one edge through it
        distance = self._graph.position_of[other_end] - self._graph.position_of[point]
        return _MAX_EDGE_OFFSET * math.tanh(distance * _EDGE_OFFSET_RATE)

    def _coordinates(self, point: int, depth: float, offset: float) -> tuple[float, float]:
        """`depth` runs from 0 at a box's near side to 1 at its far side. `offset` is across the layer."""
        layer = self._graph.layer_of[point]
        position = self._graph.position_of[point] - self._first_position + offset
        if self._downward:
            x = position * self._pitch_x + self.box_width / 2
            y = layer * self._pitch_y + depth * self.box_height
        else:
            x = layer * self._pitch_x + depth * self.box_width
            y = position * self._pitch_y + self.box_height / 2
        return x, y


def _box_size(boxes: Sequence[DiagramBox]) -> tuple[float, float]:
    """The width and the height that hold the text of any box."""
    font = FontProperties(size=_FONT_POINTS)
    widest_line = 0.0
    most_lines = 0
    for box in boxes:
        lines = box.text.split("\n")
        most_lines = max(most_lines, len(lines))
        for line in lines:
            width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=False)
            widest_line = max(widest_line, width)
    return _BOX_PADDING_X + widest_line / _POINTS_PER_INCH, _BOX_PADDING_Y + _LINE_HEIGHT * most_lines


def draw_diagram(diagram: BoxDiagram) -> Figure | None:
    """The figure, or None if it would be too large to read."""
    if len(diagram.boxes) > _MAX_BOXES or len(diagram.edges) > _MAX_EDGES:
        return None
    graph = arrange(len(diagram.boxes), diagram.edges, centre_on_predecessors=diagram.arrows)
    # The layers run sideways, unless that overflows the page and running downward does so less.
    geometry = _DiagramGeometry(diagram, graph, downward=False)
    if geometry.page_width_needed > _PAGE_WIDTH:
        turned = _DiagramGeometry(diagram, graph, downward=True)
        if turned.page_width_needed < geometry.page_width_needed:
            geometry = turned
    canvas_width = max(_PAGE_WIDTH, geometry.width + 2 * _MARGIN, geometry.page_width_needed)
    if canvas_width > _MAX_CANVAS_WIDTH:
        return None

    figure = Figure(figsize=(canvas_width, geometry.height + 2 * _MARGIN))
    axes = figure.add_axes(
        (0, 0, 1, 1),
        xlim=((geometry.width - canvas_width) / 2, (geometry.width + canvas_width) / 2),
        ylim=(geometry.height + _MARGIN, -_MARGIN),
    )
    axes.set_axis_off()
    for (start, end), route in graph.routes.items():
        style = _arrow_style(diagram, start, end)
        axes.add_patch(
            FancyArrowPatch(
                path=geometry.path(route), arrowstyle=style, mutation_scale=11, color=_LINE_COLOUR
            )
        )
    _draw_boxes(axes, diagram.boxes, geometry)
    return figure


def _arrow_style(diagram: BoxDiagram, start: int, end: int) -> str:
    """Matplotlib's name for a line with an arrowhead at each end that an edge leads to."""
    style = "-"
    if diagram.arrows and (end, start) in diagram.edges:
        style = "<" + style
    if diagram.arrows and (start, end) in diagram.edges:
        style = style + ">"
    return style


def _draw_boxes(axes: Axes, boxes: Sequence[DiagramBox], geometry: _DiagramGeometry) -> None:
    width = geometry.box_width
    height = geometry.box_height
    for number, box in enumerate(boxes):
        x, y = geometry.centre(number)
        corner = (x - width / 2, y - height / 2)
        axes.add_patch(Rectangle(corner, width, height, facecolor=box.fill, edgecolor=_LINE_COLOUR))
        axes.text(x, y, box.text, ha="center", va="center", fontsize=_FONT_POINTS)
