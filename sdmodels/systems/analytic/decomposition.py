"""Splits a system into the parts that can be solved apart. It reads no rate, and runs no study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sdmodels.systems.analytic.state_space import StateSpace, state_space_of
from sdmodels.systems.model import SystemModel
from sdmodels.systems.structure.bdd import BDD
from sdmodels.systems.structure.cut_sets import MinimalSets
from sdmodels.systems.structure.variable_order import build_bdd

Blocks = tuple[int, ...]  # block numbers, rising


@dataclass(frozen=True)
class SeriesDecomposition:
    """Independent modules in series, so that the system's reliability is the product of theirs.

    Attributes
    ----------
    unrepaired : the groups in which repair makes no difference to the time of the first system failure.
    absorbing_chains : the other modules, each as a Markov chain whose last state is its failure.
    """

    unrepaired: Sequence[Blocks]
    absorbing_chains: Sequence[StateSpace]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A system as a BDD over independent groups of blocks.

    Attributes
    ----------
    model : the system.
    bdd : its structure function. The blocks of a group with a state space have adjacent levels.
    groups : sets of blocks that are independent of all others. Irrelevant groups are left out.
    state_spaces : an entry for each group that is more than one plain block. It is None if the group has to
        be simulated.
    """

    model: SystemModel
    bdd: BDD
    groups: Sequence[Blocks]
    state_spaces: Mapping[Blocks, StateSpace | None]

    @cached_property
    def bdd_without_perfect(self) -> BDD:
        """The BDD without the blocks that never fail, which are in no minimal cut set."""
        return self.bdd.with_working(self.model.perfect)

    @cached_property
    def cut_sets(self) -> MinimalSets:
        return MinimalSets(self.bdd_without_perfect)

    @cached_property
    def series(self) -> SeriesDecomposition | None:
        """The modules that share neither a minimal cut set nor a dependence.

        None if one of them has no analytic reliability, so that the system's must be simulated.
        """
        unrepaired: list[Blocks] = []
        absorbing_chains = []
        group_of = {block: group for group in self.groups for block in group}
        for module in _merge_overlapping([*self.cut_sets.linked_blocks(), *map(_mask, self.groups)]):
            groups = sorted({group_of[block] for block in module})
            if self._needs_no_absorbing_chain(module, groups):
                unrepaired += groups
                continue
            chain = state_space_of(self.model, module, absorbing=self.bdd)
            if chain is None:
                return None
            absorbing_chains.append(chain)
        return SeriesDecomposition(unrepaired=unrepaired, absorbing_chains=absorbing_chains)

    def _needs_no_absorbing_chain(self, module: Blocks, groups: Sequence[Blocks]) -> bool:
        # A plain block in series fails the system with its first failure, whether it is repaired or not.
        if len(module) == 1 and module not in self.state_spaces:
            return True
        blocks = [self.model.blocks[number] for number in module]
        if any(block.repair or block.work for block in blocks):
            return False
        return all(self.state_spaces[group] for group in groups if group in self.state_spaces)


def decompose(model: SystemModel) -> Decomposition:
    """Find a system's independent groups, the state space of each, and a BDD that keeps each together."""
    # A block with outages by the calendar is a group even on its own, so that it is marked for simulation.
    by_calendar = [[number] for number, block in enumerate(model.blocks) if block.planned]
    dependent_groups = _merge_overlapping(map(_mask, [*model.dependent_sets(), *by_calendar]))
    state_spaces = {group: state_space_of(model, group) for group in dependent_groups}
    markov_groups = [group for group, space in state_spaces.items() if space]
    bdd = build_bdd(model.structure, model.names, markov_groups)
    relevant = {group: space for group, space in state_spaces.items() if bdd.blocks.intersection(group)}
    single_blocks = [(block,) for block in sorted(bdd.blocks.difference(*relevant))]
    return Decomposition(model=model, bdd=bdd, groups=[*relevant, *single_blocks], state_spaces=relevant)


def _mask(blocks: Iterable[int]) -> int:
    return sum(1 << block for block in set(blocks))


def _blocks_in(mask: int) -> Blocks:
    return tuple(block for block in range(mask.bit_length()) if mask >> block & 1)


def _merge_overlapping(masks: Iterable[int]) -> list[Blocks]:
    """Join sets of blocks until no two overlap. Empty sets are dropped."""
    disjoint: list[int] = []
    for mask in filter(None, masks):
        union = mask | sum(other for other in disjoint if other & mask)
        disjoint = [other for other in disjoint if not other & mask]
        disjoint.append(union)
    return sorted(map(_blocks_in, disjoint))
