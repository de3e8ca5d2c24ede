"""A reliability block diagram as a network of one-way links, and orders in which to visit its points."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

# The source and the sink.
IN = "in"
OUT = "out"


@dataclass(frozen=True)
class Network:
    """The system works while links lead from "in" to "out" through working blocks.

    A point is a block, "in" or "out".

    Attributes
    ----------
    links : pairs of points, each leading from the first to the second.
    needs : the k-out-of-n points, each with the number of incoming links that it needs, which is above 1.
    """

    links: tuple[tuple[str, str], ...]
    needs: Mapping[str, int]

    @cached_property
    def successors(self) -> dict[str, list[str]]:
        """For each point, those to which its links lead."""
        successors: dict[str, list[str]] = {name: [] for link in ((IN, OUT), *self.links) for name in link}
        for start, end in self.links:
            successors[start].append(end)
        return successors

    @cached_property
    def predecessors(self) -> dict[str, list[str]]:
        """For each point, those whose links lead to it."""
        predecessors: dict[str, list[str]] = {name: [] for name in self.successors}
        for start, end in self.links:
            predecessors[end].append(start)
        return predecessors

    def reachable(self, depth_first: bool = False) -> list[str]:
        """The points that can be reached from "in", beginning with it, in breadth- or depth-first order."""
        visited: dict[str, None] = {}
        waiting = deque([IN])
        while waiting:
            name = waiting.pop() if depth_first else waiting.popleft()
            if name in visited:
                continue
            visited[name] = None
            if depth_first:
                waiting.extend(reversed(self.successors[name]))
            else:
                waiting.extend(self.successors[name])
        return list(visited)

    def _neighbours(self) -> dict[str, set[str]]:
        """For each point, the blocks linked to it in either direction."""
        return {
            name: {*self.successors[name], *self.predecessors[name]} - {IN, OUT} for name in self.successors
        }

    def narrow_frontier_order(self) -> list[str]:
        """A greedy order of the reachable blocks that keeps the frontier small.

        The frontier is the set of blocks that are not yet placed, but have a neighbour that is. The next
        block is the one on the frontier that adds the fewest others to it.
        """
        neighbours = self._neighbours()
        unplaced = dict.fromkeys(name for name in self.reachable() if name not in (IN, OUT))
        touched: set[str] = set()  # placed, or on the frontier
        order = []
        while unplaced:
            candidates = [name for name in unplaced if name in touched]
            if not candidates:
                candidates = [next(iter(unplaced))]
            chosen = min(candidates, key=lambda name: len(neighbours[name] - touched))
            order.append(chosen)
            del unplaced[chosen]
            touched |= {chosen, *neighbours[chosen]}
        return order

    def estimated_bdd_size(self, order: Iterable[str]) -> int:
        """A rough measure by which to rank variable orders: the sum over the levels of 2^(frontier size)."""
        neighbours = self._neighbours()
        placed: set[str] = set()
        frontier: set[str] = set()
        size = 0
        for name in order:
            placed.add(name)
            frontier = (frontier | neighbours.get(name, set())) - placed
            size += 2 ** len(frontier)
        return size
