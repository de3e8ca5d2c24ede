"""Finds an order of the blocks in which a structure's diagram stays small, and builds it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from sdmodels.errors import InputError
from sdmodels.recursion import deep_recursion
from sdmodels.systems.structure.bdd import BDD, BDDBuilder, TooLarge
from sdmodels.systems.structure.fault_tree import Gate, built, names_in
from sdmodels.systems.structure.network import Network, swept, with_votes

Structure = Network | Gate | str

# Each takes a few seconds to reach. They count work, not time, so a file is refused everywhere or nowhere.
_FIRST_TRY, _MOST_STEPS, _MOST_STATES = 30_000, 600_000, 1_500_000


def diagram_of(structure: Structure, names: Sequence[str], groups: Iterable[Sequence[int]] = ()) -> BDD:
    """The blocks of each group, which depend on each other, are kept together."""
    numbers = {name: number for number, name in enumerate(names)}
    group_of = {block: group for group in groups for block in group}

    def whole(found: Iterable[str]) -> tuple[int, ...]:
        blocks = list(dict.fromkeys(numbers[name] for name in (*found, *names) if name in numbers))
        position = {block: at for at, block in enumerate(blocks)}
        first = {block: min(position[one] for one in group_of.get(block, [block])) for block in blocks}
        return tuple(sorted(blocks, key=first.__getitem__))

    if isinstance(structure, Network):
        tried = structure.narrow_order(), structure.reached(), structure.reached(depth_first=True), names
        orders = sorted(
            dict.fromkeys(map(whole, tried)), key=lambda order: structure.breadth(names[at] for at in order)
        )
    else:
        orders = list(dict.fromkeys([whole(names_in(structure)), whole(names)]))
    plain = isinstance(structure, Network) and not structure.needs
    for limit, chosen in ((_FIRST_TRY, orders), (_MOST_STATES if plain else _MOST_STEPS, orders[:2])):
        for order in chosen:
            with suppress(TooLarge):
                return diagram_in_order(structure, numbers, order, limit)
    raise InputError(
        "this structure is too tangled to solve: its decision diagram outgrows the limit. Merge blocks that "
        "are in series into one, list the blocks in the order in which supply passes them, or split "
        "the system."
    )


def diagram_in_order(
    structure: Structure, numbers: dict[str, int], order: tuple[int, ...], limit: int = _MOST_STEPS
) -> BDD:
    if isinstance(structure, Network) and not structure.needs:
        return swept(structure, numbers, order, limit)
    builder = BDDBuilder(order, limit)
    with deep_recursion():
        if isinstance(structure, Network):
            return builder.diagram(with_votes(structure, numbers, builder))
        return builder.diagram(built(structure, numbers, builder))


def needed_but_idle(system: BDD, block: int, starts: BDD) -> list[int] | None:
    """Blocks whose failure leaves the system hanging on `block` while `starts` is still false, if any.

    The two diagrams have the same order.
    """
    seen: set[tuple[int, int, int]] = set()

    def search(with_it: int, without: int, called: int) -> list[int] | None:
        if with_it == 1 or without == 0 or called == 1 or (with_it, without, called) in seen:
            return None
        seen.add((with_it, without, called))
        if len(seen) > _MOST_STEPS:
            raise TooLarge
        places = (system, with_it), (system, without), (starts, called)
        level = min(diagram.level[node] for diagram, node in places)
        if level == len(system.order):
            return []
        up, down = (
            [int(getattr(one, side)[node]) if one.level[node] == level else node for one, node in places]
            for side in ("up", "down")
        )
        if system.order[level] == block:
            return search(up[0], down[1], up[2])
        if (found := search(*up)) is not None:
            return found
        return None if (found := search(*down)) is None else [system.order[level], *found]

    with deep_recursion():
        return search(system.root, system.root, starts.root)
