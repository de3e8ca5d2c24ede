"""Checks on the BDDs that a standby block is called whenever the system needs it."""

from sdmodels.recursion import deep_recursion
from sdmodels.systems.structure.bdd import BDD, FAILED, WORKS, TooLarge
from sdmodels.systems.structure.variable_order import MOST_BDD_STEPS


def needed_but_idle(system: BDD, standby: int, called: BDD) -> list[int] | None:
    """Find a state in which a standby block is critical for the system, but is not called.

    That is a state in which the system works with the standby up, fails with it down, and `called` is false.
    The search descends all three functions together, depth first.

    Parameters
    ----------
    system : the structure function.
    standby : the number of the standby block.
    called : the condition that calls it, in the same variable order.

    Returns
    -------
    The blocks that are down in such a state, or None if there is no such state.
    """
    visited: set[tuple[int, int, int]] = set()

    def search(with_standby: int, without_standby: int, call: int) -> list[int] | None:
        if with_standby == FAILED or without_standby == WORKS or call == FAILED:
            return None
        if (with_standby, without_standby, call) in visited:
            return None
        visited.add((with_standby, without_standby, call))
        if len(visited) > MOST_BDD_STEPS:
            raise TooLarge
        level = min(system.level[with_standby], system.level[without_standby], called.level[call])
        if level == len(system.order):
            return []
        with_if_up, with_if_down = _cofactors(system, with_standby, level)
        without_if_up, without_if_down = _cofactors(system, without_standby, level)
        call_if_up, call_if_down = _cofactors(called, call, level)
        block = system.order[level]
        if block == standby:
            return search(with_if_up, without_if_down, call_if_up)
        down = search(with_if_up, without_if_up, call_if_up)
        if down is not None:
            return down
        down = search(with_if_down, without_if_down, call_if_down)
        if down is not None:
            return [block, *down]
        return None

    with deep_recursion():
        return search(system.root, system.root, called.root)


def _cofactors(bdd: BDD, node: int, level: int) -> tuple[int, int]:
    """What a node becomes if the block of this level is up, and if it is down."""
    if bdd.level[node] != level:
        return node, node
    return int(bdd.if_up[node]), int(bdd.if_down[node])
