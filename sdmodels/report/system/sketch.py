"""Draws a network, a fault tree or the states of a Markov model, as boxes in layers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from sdmodels.report.drawing import short
from sdmodels.systems.model import SystemModel
from sdmodels.systems.structure.fault_tree import Gate
from sdmodels.systems.structure.network import IN, OUT, Network

_MOST_BOXES, _POINTS = 150, 8.5
_WIDTH, _WIDEST, _TALLEST = 7.6, 12.5, 1.3  # inches, inches before shrinking to the page, height over width
_FILLS = {"block": "#dcecf7", "down": "#fbe3b4", "plain": "#ffffff"}

Edge = tuple[int, int]


@dataclass(frozen=True)
class BoxDiagram:
    """The first box is where it begins."""

    boxes: Sequence[tuple[str, str]]  # the text and the fill
    edges: Sequence[Edge]
    arrows: bool = True


def graph_of(model: SystemModel) -> BoxDiagram:
    labels = {block.name: short(block.label, 15, 4) for block in model.blocks}
    perfect = {model.blocks[number].name for number in model.perfect}
    labels |= {name: f"{labels[name]}\n(never fails)" for name in perfect}
    if states := model.markov:
        order = sorted(range(len(states.names)), key=lambda at: -states.initial[at])
        boxes = [
            (
                short(states.names[at], 15, 4) + "\n(down)" * bool(states.down[at]),
                "down" if states.down[at] else "block",
            )
            for at in order
        ]
        return BoxDiagram(
            boxes, list(zip(*(one.tolist() for one in states.rates[order][:, order].nonzero()), strict=True))
        )
    if isinstance(network := model.structure, Network):
        numbers = {name: at for at, name in enumerate(network.successors)}
        boxes = [
            (
                labels.get(name, name) + (f"\nneeds {network.needs[name]}" if name in network.needs else ""),
                "plain" if name in (IN, OUT) or name in perfect else "block",
            )
            for name in numbers
        ]
        return BoxDiagram(boxes, [(numbers[start], numbers[end]) for start, end in network.links])
    boxes, edges = [("system\nis down", "down")], []

    def add(part: Gate | str, parent: int) -> None:
        edges.append((parent, own := len(boxes)))
        if isinstance(part, str):
            boxes.append((labels[part], "plain" if part in perfect else "block"))
            return
        boxes.append(({1: "or", len(part.parts): "and"}.get(part.count, f"at least {part.count}"), "plain"))
        for inner in part.parts:
            add(inner, own)

    add(network, 0)
    return BoxDiagram(boxes, edges, arrows=False)


def _depths(count: int, edges: Sequence[Edge]) -> list[int]:
    """Each box lies beyond all that lead to it, but for the edges that close a loop."""
    after: list[list[int]] = [[] for _ in range(count)]
    for start, end in edges:
        after[start].append(end)
    seen, finished = set[int](), list[int]()

    def visit(box: int) -> None:
        if box not in seen:
            seen.add(box)
            for other in after[box]:
                visit(other)
            finished.append(box)

    for box in range(count):
        visit(box)
    depths = [0] * count
    for rank, box in reversed(list(enumerate(finished))):
        for other in set(after[box]).intersection(finished[:rank]):
            depths[other] = max(depths[other], depths[box] + 1)
    return depths


def _arranged(graph: BoxDiagram) -> tuple[list[int], dict[int, float], dict[Edge, list[int]]]:
    """The layer and the place across it of each point, and the points that each edge passes.

    A long edge gets a point in each layer that it crosses, so that it never runs through a box.
    """
    depths, routes = _depths(len(graph.boxes), graph.edges), dict[Edge, list[int]]()
    for edge in graph.edges:
        start, end = sorted(edge, key=depths.__getitem__)
        if (start, end) not in routes:
            between = range(depths[start] + 1, depths[end])
            routes[start, end] = [start, *range(len(depths), len(depths) + len(between)), end]
            depths += between
    layers = [[point for point, own in enumerate(depths) if own == depth] for depth in range(max(depths) + 1)]
    before, after = ({point: list[int]() for point in range(len(depths))} for _ in range(2))
    for one, other in (pair for route in routes.values() for pair in pairwise(route)):
        after[one].append(other)
        before[other].append(one)
    across = {point: float(at) for layer in layers for at, point in enumerate(layer)}
    for sweep, neighbours in ((layers, before), (layers[::-1], after)) * 2 + (
        (layers, before),
    ) * graph.arrows:
        for layer in sweep:
            _settle(layer, neighbours, across)
    return depths, across, routes


def _settle(layer: list[int], neighbours: Mapping[int, list[int]], across: dict[int, float]) -> None:
    """Each point as near the middle of its neighbours as the room allows."""
    wanted = {point: fmean(across[other] for other in neighbours[point] or [point]) for point in layer}
    layer.sort(key=wanted.__getitem__)
    crowds: list[list[float]] = []  # each holds where its members would have the layer begin
    for at, point in enumerate(layer):
        crowds.append([wanted[point] - at])
        while crowds[1:] and fmean(crowds[-2]) > fmean(crowds[-1]):
            crowds[-2:] = [crowds[-2] + crowds[-1]]
    begins = [fmean(crowd) for crowd in crowds for _ in crowd]
    across.update({point: begins[at] + at for at, point in enumerate(layer)})


def sketch(graph: BoxDiagram) -> Figure | None:
    """None if it would be too large to read."""
    if len(graph.boxes) > _MOST_BOXES or len(graph.edges) > 3 * _MOST_BOXES:
        return None
    depths, across, routes = _arranged(graph)
    lines = [text.split("\n") for text, _ in graph.boxes]
    font = FontProperties(size=_POINTS)
    sizes = [text_to_path.get_text_width_height_descent(line, font, False) for one in lines for line in one]
    wide = 0.2 + max(size[0] for size in sizes) / 72
    high = 0.14 + 0.16 * max(map(len, lines))
    low, deep = min(across.values()), max(depths)
    broad = max(across.values()) - low
    sideways = (deep * (wide + 0.34) + wide, broad * (high + 0.16) + high)
    downward = (broad * (wide + 0.12) + wide, deep * (high + 0.3) + high)
    turned = max(downward[0], downward[1] / _TALLEST, _WIDTH) < max(sideways[0], sideways[1] / _TALLEST)
    width, height = downward if turned else sideways
    if (canvas := max(_WIDTH, width + 0.2, height / _TALLEST)) > _WIDEST:
        return None
    figure = Figure(figsize=(canvas, height + 0.2))
    axes = figure.add_axes(
        (0, 0, 1, 1), xlim=((width - canvas) / 2, (width + canvas) / 2), ylim=(height + 0.1, -0.1)
    )
    axes.set_axis_off()

    def at(point: int, side: int = 0, towards: int | None = None) -> tuple[float, float]:
        """Each edge meets a box a little to its own side, so that the arrowheads stay apart."""
        lean = 0 if towards is None or point >= len(graph.boxes) else across[towards] - across[point]
        place = across[point] - low + 0.3 * math.tanh(lean * 0.8)
        if turned:
            return place * (wide + 0.12) + wide / 2, depths[point] * (high + 0.3) + (1 + side) * high / 2
        return depths[point] * (wide + 0.34) + (1 + side) * wide / 2, place * (high + 0.16) + high / 2

    for (start, end), route in routes.items():
        heads = (
            "<" * ((end, start) in graph.edges) + "-" + ">" * ((start, end) in graph.edges)
            if graph.arrows
            else "-"
        )
        corners = [
            corner for one, other in pairwise(route) for corner in (at(one, 1, other), at(other, -1, one))
        ]
        axes.add_patch(
            FancyArrowPatch(path=Path(corners), arrowstyle=heads, mutation_scale=11, color="#333333")
        )
    for box, (text, fill) in enumerate(graph.boxes):
        x, y = at(box)
        axes.add_patch(
            Rectangle((x - wide / 2, y - high / 2), wide, high, facecolor=_FILLS[fill], edgecolor="#333333")
        )
        axes.text(x, y, text, ha="center", va="center", fontsize=_POINTS)
    return figure
