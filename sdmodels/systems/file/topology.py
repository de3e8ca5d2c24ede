"""Reads and checks how a system file joins its parts: the structure, the standbys, or a Markov model."""

import re
from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from sdmodels.errors import InputError, Problems, listing, suggestion
from sdmodels.systems.analytic.decomposition import Decomposition
from sdmodels.systems.analytic.state_space import MOST_STATES
from sdmodels.systems.file import schema
from sdmodels.systems.model import MarkovModel, SystemModel
from sdmodels.systems.structure.bdd import BDD, FAILED, WORKS, TooLarge
from sdmodels.systems.structure.fault_tree import Gate, names_in, parse_fault_tree
from sdmodels.systems.structure.network import IN, OUT, Network
from sdmodels.systems.structure.standby import needed_but_idle
from sdmodels.systems.structure.variable_order import Structure, build_bdd_in_order

MOST_LINKS = 20_000
# Finding the nearest known name takes time, so only this many unknown ones are reported, by their beginnings.
_MOST_UNKNOWN_NAMES = 20
_MOST_COMPARED_CHARACTERS = 200


def _check_names(used: Iterable[str], known: Sequence[str], kind: str = "block") -> None:
    known_set = set(known)
    unknown = [name for name in dict.fromkeys(used) if name not in known_set]
    problems = Problems()
    for name in unknown[:_MOST_UNKNOWN_NAMES]:
        hint = suggestion(name[:_MOST_COMPARED_CHARACTERS], known) or f" The {kind}s are {listing(known)}."
        problems.add(f'there is no {kind} "{name}".{hint}')
    problems.raise_if_any()


def _read_fault_tree(text: str, names: Sequence[str]) -> Gate | str:
    tree = parse_fault_tree(text)
    _check_names(names_in(tree), names)
    return tree


def read_structure(section: schema.Structure | None, names: Sequence[str]) -> Structure:
    """The network or the fault tree of `[structure]`, over the blocks with these names."""
    if section is None or bool(section.links) == (section.fails_when is not None):
        raise InputError(
            'give one of the two: links = [["in", "a"], ["a", "out"]], or a fault tree, fails_when = '
            '"a and b".'
        )
    if section.fails_when is None:
        return _read_network(section, names)
    if section.needs:
        raise InputError('"needs" goes with links. In a fault tree, write at_least(2, a, b, c).')
    return _read_fault_tree(section.fails_when, names)


def _read_network(section: schema.Structure, names: Sequence[str]) -> Network:
    if len(section.links) > MOST_LINKS:
        raise InputError(f"there are {len(section.links):,} links, and the limit is {MOST_LINKS:,}.")
    reserved = {IN, OUT}.intersection(names)
    if reserved:
        raise InputError(f'"{min(reserved)}" is an end of the network. Give that block another name.')
    linked = [name for link in section.links for name in link]
    _check_names([*linked, *section.needs], [*names, IN, OUT])
    network = Network(
        links=tuple(dict.fromkeys(section.links)),
        needs={name: count for name, count in section.needs.items() if count > 1},
    )
    problems = Problems()
    for text in _network_errors(network):
        problems.add(text)
    problems.raise_if_any()
    return network


def _network_errors(network: Network) -> Iterator[str]:
    for start, end in network.links:
        if end == IN or start == OUT:
            yield f'the link ["{start}", "{end}"] points backwards. Links lead from "in" to "out".'
        elif start == end:
            yield f'the link ["{start}", "{end}"] joins a block to itself. Remove it.'
    for name, count in network.needs.items():
        incoming = len(network.predecessors.get(name, ()))
        if count > incoming:
            yield f'"{name}" needs {count} incoming links, but has {incoming}.'
    reached = network.reachable()[1:]
    if OUT not in reached:
        extent = f'From "in", they reach only {listing(reached)}' if reached else 'None starts at "in"'
        yield (
            f'no path of links leads from "in" to "out". {extent}. A link works one way, from first to '
            "second."
        )


def check_not_constant(bdd: BDD) -> None:
    """Refuse a structure that is always down, or always up, whatever its blocks do."""
    if bdd.root == FAILED:
        raise InputError('no path of links leads from "in" to "out" that meets all that "needs" asks for.')
    if bdd.root == WORKS:
        raise InputError('"in" is linked straight to "out", so the system cannot fail. Remove that link.')


def read_standby_condition(
    text: str, standby: str, names: Sequence[str], order: tuple[int, ...] | None = None
) -> BDD:
    """The BDD of the condition that calls a standby block. By default its order is that of the text."""
    tree = _read_fault_tree(text, names)
    if standby in names_in(tree):
        raise InputError(f'"{standby}" cannot stand by for itself. Name the blocks that it stands in for.')
    numbers = {name: number for number, name in enumerate(names)}
    if not order:
        order = tuple(numbers[name] for name in dict.fromkeys(names_in(tree)))
    try:
        return build_bdd_in_order(tree, numbers, order)
    except TooLarge:
        raise InputError("this condition is too complex to solve. Simplify it.") from None


def check_standby(decomposition: Decomposition, number: int, condition: str) -> None:
    """Refuse standbys that call each other, and a condition that leaves a block idle when it is needed.

    An idle block counts as working, which is true only if it is called whenever it is needed.
    """
    names = decomposition.model.names
    cycle = _standby_cycle(decomposition.model)
    if cycle:
        if number != min(cycle):
            return  # the cycle is reported once, at its first block
        members = listing(names[block] for block in cycle)
        raise InputError(f"{members} stand by for each other. One of them must run from the start.")
    called = read_standby_condition(condition, names[number], names, decomposition.bdd.order)
    try:
        down = needed_but_idle(decomposition.bdd, number, called)
    except TooLarge:
        raise InputError("this condition is too complex to check. Simplify it.") from None
    if down is not None:
        case = f"With {listing(names[block] for block in down)} down" if down else "From the start"
        raise InputError(
            f'"{condition}" does not always call "{names[number]}" when it is needed. {case}, the system '
            "depends on it, but it is idle. Widen the condition, or mend the structure."
        )


def _standby_cycle(model: SystemModel) -> list[int]:
    """Blocks that stand by for each other in a circle, if there are any."""
    callers = {
        number: block.standby.when.blocks for number, block in enumerate(model.blocks) if block.standby
    }
    try:
        TopologicalSorter(callers).prepare()
    except CycleError as error:
        return list(error.args[1][1:])  # the error's list ends with its first block again
    return []


def read_markov_model(section: schema.Markov) -> MarkovModel:
    """The model of `[markov]`. Its states are numbered in the order in which the transitions name them."""
    mentioned = [name for transition in section.transitions for name in (transition.from_, transition.to)]
    names = list(dict.fromkeys(mentioned))
    if len(names) > MOST_STATES:
        raise InputError(f"there are {len(names):,} states, and the limit is {MOST_STATES:,}.")
    _check_names([section.start, *section.down], names, "state")
    if section.start in section.down:
        raise InputError(
            f'the system must start in a state in which it works, but "{section.start}" is down.'
        )
    problems = Problems()
    for text in _markov_errors(section, names):
        problems.add(text)
    problems.raise_if_any()

    numbers = {name: number for number, name in enumerate(names)}
    rates = np.zeros((len(names), len(names)))
    for transition in section.transitions:
        rates[numbers[transition.from_], numbers[transition.to]] = transition.rate
    return MarkovModel(
        names=tuple(names),
        rates=rates,
        initial=np.isin(names, section.start).astype(float),
        down=np.isin(names, section.down),
    )


def _markov_errors(section: schema.Markov, names: Sequence[str]) -> Iterator[str]:
    first_spellings: dict[str, str] = {}
    for name in names:
        first = first_spellings.setdefault(re.sub(r"[\s_]", "", name.casefold()), name)
        if first != name:
            yield f'"{first}" and "{name}" would be two states. Spell them alike, or name them apart.'
    rates: dict[tuple[str, str], float] = {}
    for transition in section.transitions:
        source = transition.from_
        target = transition.to
        if source == target:
            yield f'a transition from "{target}" to itself changes nothing. Remove it.'
        elif rates.get((source, target)):
            yield f'the transition from "{source}" to "{target}" is given twice. Give one, with the sum.'
        rates[source, target] = transition.rate
    entered = {section.start, *(transition.to for transition in section.transitions)}
    never_entered = sorted(set(names) - entered)
    if never_entered:
        yield f"no transition leads to {listing(never_entered)}. Check the spelling, or add one."
