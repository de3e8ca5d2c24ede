"""Places the boxes of a directed graph in layers, so that its edges are short and seldom cross.

This is a simple form of Sugiyama's method. Each box gets a layer by the longest path that leads to it. An
edge gets a dummy point in each layer that it crosses, so that it never runs through a box. A few sweeps then
move each point toward the barycentre of its neighbours.

References
----------
Sugiyama, Tagawa and Toda, Methods for visual understanding of hierarchical system structures, IEEE
Transactions on Systems, Man, and Cybernetics 11(2), 1981.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

Edge = tuple[int, int]  # the numbers of two boxes

# Sweeps forward and back. More would hardly move a point in a graph that fits on a page.
_SWEEP_PAIRS = 2


@dataclass(frozen=True)
class LayeredGraph:
    """Points are numbered: first the boxes, then the dummy points."""

    layer_of: list[int]
    position_of: dict[int, float]  # across its layer, in which points are at least 1 apart
    routes: dict[Edge, list[int]]  # for each linked pair of boxes, the points from the earlier to the later


def arrange(box_count: int, edges: Sequence[Edge], centre_on_predecessors: bool) -> LayeredGraph:
    """Lays out a graph that begins at box 0.

    The last sweep centres each point on its successors, as suits a tree, unless `centre_on_predecessors`.
    """
    layer_of = _assign_layers(box_count, edges)
    routes = _route_edges(edges, layer_of)
    points = range(len(layer_of))
    layers: list[list[int]] = [[] for _ in range(max(layer_of) + 1)]
    for point in points:
        layers[layer_of[point]].append(point)

    predecessors: dict[int, list[int]] = {point: [] for point in points}
    successors: dict[int, list[int]] = {point: [] for point in points}
    for route in routes.values():
        for earlier, later in pairwise(route):
            successors[earlier].append(later)
            predecessors[later].append(earlier)

    forward = (layers, predecessors)
    backward = (layers[::-1], successors)
    sweeps = [forward, backward] * _SWEEP_PAIRS
    if centre_on_predecessors:
        sweeps.append(forward)
    position_of = {point: float(rank) for layer in layers for rank, point in enumerate(layer)}
    for layers_in_order, neighbours in sweeps:
        for layer in layers_in_order:
            _move_to_barycentres(layer, neighbours, position_of)
    return LayeredGraph(layer_of=layer_of, position_of=position_of, routes=routes)


def _assign_layers(box_count: int, edges: Sequence[Edge]) -> list[int]:
    """Each box lies beyond all that lead to it, except by the edges that close a loop."""
    successors: list[list[int]] = [[] for _ in range(box_count)]
    for start, end in edges:
        successors[start].append(end)

    # In the post-order of a depth-first search, only an edge that closes a loop leads to a later box.
    visited: set[int] = set()
    post_order: list[int] = []

    def visit(box: int) -> None:
        if box not in visited:
            visited.add(box)
            for successor in successors[box]:
                visit(successor)
            post_order.append(box)

    for box in range(box_count):
        visit(box)

    layer_of = [0] * box_count
    for rank, box in reversed(list(enumerate(post_order))):
        for successor in set(successors[box]).intersection(post_order[:rank]):
            layer_of[successor] = max(layer_of[successor], layer_of[box] + 1)
    return layer_of


def _route_edges(edges: Sequence[Edge], layer_of: list[int]) -> dict[Edge, list[int]]:
    """The points that each edge passes. The layers of the dummy points are appended to `layer_of`."""
    routes: dict[Edge, list[int]] = {}
    for edge in edges:
        start, end = sorted(edge, key=lambda box: layer_of[box])
        if (start, end) not in routes:
            crossed_layers = range(layer_of[start] + 1, layer_of[end])
            dummy_points = range(len(layer_of), len(layer_of) + len(crossed_layers))
            routes[start, end] = [start, *dummy_points, end]
            layer_of.extend(crossed_layers)
    return routes


def _move_to_barycentres(
    layer: list[int], neighbours: Mapping[int, list[int]], position_of: dict[int, float]
) -> None:
    """Sorts a layer, and puts each point as near the mean of its neighbours as a spacing of 1 allows.

    With xₖ for the position of the k-th point, the spacing holds if xₖ - k never falls. The nearest such
    positions are an isotonic regression, which is found by pooling adjacent violators.
    """
    barycentres = {}
    for point in layer:
        barycentres[point] = fmean(position_of[neighbour] for neighbour in neighbours[point] or [point])
    layer.sort(key=lambda point: barycentres[point])

    pools: list[list[float]] = []
    for rank, point in enumerate(layer):
        pools.append([barycentres[point] - rank])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            last_pool = pools.pop()
            pools[-1] += last_pool
    offsets = [fmean(pool) for pool in pools for _ in pool]
    for rank, point in enumerate(layer):
        position_of[point] = offsets[rank] + rank
