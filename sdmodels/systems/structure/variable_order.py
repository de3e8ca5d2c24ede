"""Chooses a variable order in which the BDD of a structure stays small, and builds that BDD.

The size of a BDD depends strongly on the order of its variables, and the best order is too costly to find. So
a few heuristic orders are tried, each within a limit of work.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from sdmodels.errors import InputError
from sdmodels.recursion import deep_recursion
from sdmodels.systems.structure.bdd import BDD, BDDBuilder, TooLarge
from sdmodels.systems.structure.fault_tree import Gate, fault_tree_node, names_in
from sdmodels.systems.structure.network import Network
from sdmodels.systems.structure.network_bdd import bdd_by_frontier_search, node_by_fixed_point

Structure = Network | Gate | str

# The limits count work, not time, so a file is refused everywhere or nowhere. The last two take a few
# seconds.
_QUICK_TRY = 30_000
MOST_BDD_STEPS = 600_000
_MOST_FRONTIER_STATES = 1_500_000
_ORDERS_TRIED_IN_FULL = 2


def build_bdd(structure: Structure, names: Sequence[str], groups: Iterable[Sequence[int]] = ()) -> BDD:
    """The BDD of a structure. Every order gets a quick try, and then the most promising get a full one.

    Parameters
    ----------
    structure : a network, a fault tree, or the name of a single block.
    names : the names of the blocks. A block's number is its place here.
    groups : sets of dependent blocks. The blocks of each get adjacent levels.
    """
    numbers = {name: number for number, name in enumerate(names)}
    orders = _candidate_orders(structure, numbers, groups)
    full_limit = _MOST_FRONTIER_STATES if _is_plain_network(structure) else MOST_BDD_STEPS
    attempts = [(order, _QUICK_TRY) for order in orders]
    attempts += [(order, full_limit) for order in orders[:_ORDERS_TRIED_IN_FULL]]
    for order, limit in attempts:
        with suppress(TooLarge):
            return build_bdd_in_order(structure, numbers, order, limit)
    raise InputError(
        "this structure is too tangled to solve: its binary decision diagram (BDD) outgrows the size "
        "limit. Merge blocks that are in series into one, list the blocks in the order in which supply "
        "passes them, or split the system."
    )


def build_bdd_in_order(
    structure: Structure, numbers: dict[str, int], order: tuple[int, ...], limit: int = MOST_BDD_STEPS
) -> BDD:
    """The BDD of a structure in a given variable order. Raises TooLarge if the work exceeds `limit`."""
    if isinstance(structure, Network) and not structure.needs:
        return bdd_by_frontier_search(structure, numbers, order, limit)
    builder = BDDBuilder(order, limit)
    with deep_recursion():
        if isinstance(structure, Network):
            return builder.to_bdd(node_by_fixed_point(structure, numbers, builder))
        return builder.to_bdd(fault_tree_node(structure, numbers, builder))


def _is_plain_network(structure: Structure) -> bool:
    """Whether it is a network without k-out-of-n points."""
    return isinstance(structure, Network) and not structure.needs


def _candidate_orders(
    structure: Structure, numbers: dict[str, int], groups: Iterable[Sequence[int]]
) -> list[tuple[int, ...]]:
    """Distinct variable orders, the most promising first."""
    names = list(numbers)
    group_of = {block: group for group in groups for block in group}

    def completed(leading: Iterable[str]) -> tuple[int, ...]:
        """These blocks and then the rest, with each group gathered at the place of its first member."""
        blocks = list(dict.fromkeys(numbers[name] for name in (*leading, *names) if name in numbers))
        position = {block: index for index, block in enumerate(blocks)}

        def position_of_group(block: int) -> int:
            return min(position[member] for member in group_of.get(block, [block]))

        return tuple(sorted(blocks, key=position_of_group))

    if not isinstance(structure, Network):
        return list(dict.fromkeys([completed(names_in(structure)), completed(names)]))
    heuristics = (
        structure.narrow_frontier_order(),
        structure.reachable(),
        structure.reachable(depth_first=True),
        names,
    )
    orders = dict.fromkeys(map(completed, heuristics))
    return sorted(orders, key=lambda order: structure.estimated_bdd_size(names[block] for block in order))
