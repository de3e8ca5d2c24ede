"""Orders straight-line code for a processor, which has few registers, and looks only a short way ahead.

The order changes no result. In every order here, each node comes after those of its arguments that are among
the nodes.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

from sdmodels.model.graph import Node

# The cycles until a result can be used, roughly as on x86 processors of the 2020s.
_LATENCIES = {"div": 13, "sqrt": 20, "pow": 12, "select": 2, "and": 1, "or": 1, "not": 0, "require": 0}
_USUAL_LATENCY = 3
_CYCLES_BETWEEN_OPERATIONS = 0.5
_CYCLES_BETWEEN_DIVISIONS = 4.5
# A node may pass so many others. More would hide no more latency than they cost in registers.
_WINDOW = 24
# A large model has more values waiting as it is, and was measured to run faster with a shorter window.
_LARGE_GRAPH = 2000
_WINDOW_IF_LARGE = 12


def ordered_for_speed(nodes: Sequence[Node]) -> list[Node]:
    """The same nodes, with few values waiting at a time, and few operations waiting for their arguments."""
    is_large = bool(nodes) and nodes[0].graph.size > _LARGE_GRAPH
    return _interleaved(_with_short_lives(nodes), _WINDOW_IF_LARGE if is_large else _WINDOW)


def _with_short_lives(nodes: Sequence[Node]) -> list[Node]:
    """Each node comes as early as it can if it is the last use of a value, or has no use itself."""
    members = set(nodes)
    arguments = {node: [arg for arg in dict.fromkeys(node.args) if arg in members] for node in nodes}
    users: dict[Node, list[Node]] = defaultdict(list)
    for node in nodes:
        for arg in arguments[node]:
            users[arg].append(node)
    arguments_to_come = {node: len(arguments[node]) for node in nodes}
    uses_to_come = {node: len(users[node]) for node in nodes}

    def needs_no_new_register(node: Node) -> bool:
        return not users[node] or any(uses_to_come[arg] == 1 for arg in arguments[node])

    order: dict[Node, None] = {}
    stack = list(reversed(nodes))
    while stack:
        node = stack.pop()
        if node in order:
            continue
        order[node] = None
        candidates = list(users[node])
        for user in users[node]:
            arguments_to_come[user] -= 1
        for arg in arguments[node]:
            uses_to_come[arg] -= 1
            if uses_to_come[arg] == 1:
                candidates += users[arg]
        for candidate in reversed(candidates):
            if not arguments_to_come[candidate] and needs_no_new_register(candidate):
                stack.append(candidate)
    return list(order)


def _interleaved(nodes: Sequence[Node], window_size: int) -> list[Node]:
    """List scheduling: of the next few nodes, take the first that can start, or else the soonest."""
    ready_at = dict.fromkeys(nodes, math.inf)
    cycle = 0.0
    divider_free_at = 0.0
    to_come = iter(nodes)
    window = list(islice(to_come, window_size))
    order = []
    while window:
        chosen = window[0]
        soonest = math.inf
        for node in window:
            start = max(cycle, divider_free_at) if node.op == "div" else cycle
            for arg in node.args:
                start = max(start, ready_at.get(arg, 0))
            if start < soonest:
                chosen = node
                soonest = start
            if start == cycle:
                break

        order.append(chosen)
        window.remove(chosen)
        window += islice(to_come, 1)
        ready_at[chosen] = soonest + _LATENCIES.get(chosen.op, _USUAL_LATENCY)
        cycle = soonest + _CYCLES_BETWEEN_OPERATIONS
        if chosen.op == "div":
            divider_free_at = soonest + _CYCLES_BETWEEN_DIVISIONS
    return order
