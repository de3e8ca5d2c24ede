"""Checks how a system file joins its blocks: the structure, the standbys, or a Markov model."""

import re
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from sdmodels.errors import InputError, Problems, listing, suggestion
from sdmodels.systems.analytic.decomposition import Layout
from sdmodels.systems.analytic.state_space import MOST_STATES
from sdmodels.systems.file import schema
from sdmodels.systems.model import States
from sdmodels.systems.structure.bdd import BDD, FAILED, TooLarge
from sdmodels.systems.structure.fault_tree import Gate, names_in, parse_tree
from sdmodels.systems.structure.network import IN, OUT, Network
from sdmodels.systems.structure.variable_order import Structure, diagram_in_order, needed_but_idle

MOST_LINKS = 20_000
_MOST_NAMED = 20  # unknown names, since finding the nearest takes time


def _check_names(used: Iterable[str], known: Sequence[str], kind: str = "block") -> None:
    problems, present = Problems(), set(known)
    for name in [name for name in dict.fromkeys(used) if name not in present][:_MOST_NAMED]:
        hint = suggestion(name[:200], known) or f" The {kind}s are {listing(known)}."
        problems.add(f'there is no {kind} "{name}".{hint}')
    problems.raise_if_any()


def tree_of(text: str, names: Sequence[str]) -> Gate | str:
    tree = parse_tree(text)
    _check_names(names_in(tree), names)
    return tree


def structure_of(section: schema.Structure | None, names: Sequence[str]) -> Structure:
    if section is None or bool(section.links) == (section.fails_when is not None):
        raise InputError(
            'give one of the two: links = [["in", "a"], ["a", "out"]], or a fault tree, fails_when = '
            '"a and b".'
        )
    if section.fails_when is not None:
        if section.needs:
            raise InputError('"needs" goes with links. In a fault tree, write at_least(2, a, b, c).')
        return tree_of(section.fails_when, names)
    if len(section.links) > MOST_LINKS:
        raise InputError(f"there are {len(section.links):,} links, and the limit is {MOST_LINKS:,}.")
    if taken := {IN, OUT}.intersection(names):
        raise InputError(f'"{min(taken)}" is an end of the network. Give that block another name.')
    _check_names([*(name for link in section.links for name in link), *section.needs], [*names, IN, OUT])
    network = Network(
        tuple(dict.fromkeys(section.links)), {name: k for name, k in section.needs.items() if k > 1}
    )
    problems, reached = Problems(), network.reached()
    for start, end in network.links:
        if end == IN or start == OUT:
            problems.add(f'the link ["{start}", "{end}"] points backwards. Links lead from "in" to "out".')
        elif start == end:
            problems.add(f'the link ["{start}", "{end}"] joins a block to itself. Remove it.')
    for name, count in network.needs.items():
        if count > (given := len(network.before.get(name, ()))):
            problems.add(f'"{name}" needs {count} incoming links, but has {given}.')
    if OUT not in reached:
        got = f'From "in", they reach only {listing(reached[1:])}' if reached[1:] else 'None starts at "in"'
        problems.add(
            f'no path of links leads from "in" to "out". {got}. A link works one way, from first to second.'
        )
    problems.raise_if_any()
    return network


def call_of(text: str, name: str, names: Sequence[str], order: tuple[int, ...] | None = None) -> BDD:
    tree, numbers = tree_of(text, names), {one: number for number, one in enumerate(names)}
    if name in names_in(tree):
        raise InputError(f'"{name}" cannot stand by for itself. Name the blocks that it stands in for.')
    try:
        return diagram_in_order(
            tree, numbers, order or tuple(numbers[one] for one in dict.fromkeys(names_in(tree)))
        )
    except TooLarge:
        raise InputError("this condition is too tangled to solve. Simplify it.") from None


def check_outcomes(diagram: BDD) -> None:
    if diagram.root == FAILED:
        raise InputError('no path of links leads from "in" to "out" that meets all that "needs" asks for.')
    if diagram.root < FAILED:
        raise InputError('"in" is linked straight to "out", so the system cannot fail. Remove that link.')


def check_standby(layout: Layout, number: int, text: str) -> None:
    """An idle block counts as working, which is true only if it is called whenever it is needed."""
    blocks, names = layout.model.blocks, layout.model.names
    try:
        TopologicalSorter(
            {at: one.standby.when.blocks for at, one in enumerate(blocks) if one.standby}
        ).prepare()
        down = needed_but_idle(layout.bdd, number, call_of(text, names[number], names, layout.bdd.order))
    except CycleError as error:
        if number != min(error.args[1]):
            return
        circle = listing(names[one] for one in error.args[1][1:])
        raise InputError(f"{circle} stand by for each other. One of them must run from the start.") from None
    except TooLarge:
        raise InputError("this condition is too tangled to check. Simplify it.") from None
    if down is not None:
        case = f"With {listing(names[one] for one in down)} down" if down else "From the start"
        raise InputError(
            f'"{text}" does not always call "{names[number]}" when it is needed. {case}, the system '
            "depends on "
            "it, but it is idle. Widen the condition, or mend the structure."
        )


def states_of(section: schema.Markov) -> States:
    names = list(dict.fromkeys(name for one in section.transitions for name in (one.from_, one.to)))
    if len(names) > MOST_STATES:
        raise InputError(f"there are {len(names):,} states, and the limit is {MOST_STATES:,}.")
    _check_names([section.start, *section.down], names, "state")
    if section.start in section.down:
        raise InputError(
            f'the system must start in a state in which it works, but "{section.start}" is down.'
        )
    problems, numbers, spellings = Problems(), {name: at for at, name in enumerate(names)}, dict[str, str]()
    for name in names:
        if (other := spellings.setdefault(re.sub(r"[\s_]", "", name.casefold()), name)) != name:
            problems.add(f'"{other}" and "{name}" would be two states. Spell them alike, or name them apart.')
    rates = np.zeros((len(names), len(names)))
    for one in section.transitions:
        if one.from_ == one.to:
            problems.add(f'a transition from "{one.to}" to itself changes nothing. Remove it.')
        elif rates[numbers[one.from_], numbers[one.to]]:
            problems.add(
                f'the transition from "{one.from_}" to "{one.to}" is given twice. Give one, with the sum.'
            )
        rates[numbers[one.from_], numbers[one.to]] = one.rate
    if lost := sorted(set(names) - {section.start, *(one.to for one in section.transitions)}):
        problems.add(f"no transition leads to {listing(lost)}. Check the spelling, or add one.")
    problems.raise_if_any()
    return States(
        tuple(names), rates, np.isin(names, section.start).astype(float), np.isin(names, section.down)
    )
