"""Follows the links between a model's variables, or between the nodes of its graph."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from sdmodels.model.flat import Flat, names_in

Item = TypeVar("Item", bound=Hashable)


def reachable(start: Iterable[Item], neighbours: Callable[[Item], Iterable[Item]]) -> list[Item]:
    """A breadth-first search: `start` and all that can be reached from it, the nearest first."""
    queue = list(dict.fromkeys(start))
    seen = set(queue)
    for item in queue:  # which grows as the search goes on
        for neighbour in neighbours(item):
            if neighbour not in seen:
                seen.add(neighbour)
                queue.append(neighbour)
    return queue


def causes_of(flat: Flat, *keys: str) -> list[str]:
    """The variables, and all that they depend on."""

    def inputs(effect: str) -> list[str]:
        return [name for name in names_in(flat.variables[effect].expression) if name in flat.variables]

    return reachable(keys, inputs)
