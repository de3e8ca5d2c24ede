"""Splits a system into the pieces that can be solved apart. It depends on no rate, and runs nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sdmodels.systems.analytic.state_space import Chain, chain_of
from sdmodels.systems.model import SystemModel
from sdmodels.systems.structure.bdd import BDD
from sdmodels.systems.structure.cut_sets import MinimalSets
from sdmodels.systems.structure.variable_order import diagram_of

Blocks = tuple[int, ...]


def _merged(masks: Iterable[int]) -> list[Blocks]:
    """Sets that overlap become one."""
    found: list[int] = []
    for mask in filter(None, masks):
        joined = mask | sum(other for other in found if other & mask)
        found = [*(other for other in found if not other & mask), joined]
    return sorted(tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1) for mask in found)


def _mask(blocks: Iterable[int]) -> int:
    return sum(1 << block for block in set(blocks))


@dataclass(frozen=True)
class SeriesDecomposition:
    """Independent pieces, all of which must last for the system to last."""

    unrepaired: Sequence[Blocks]  # groups for whose first system failure repair makes no difference
    chains: Sequence[Chain]  # each ends in a state of failure


@dataclass(frozen=True, eq=False)
class Layout:
    model: SystemModel
    bdd: BDD
    groups: Sequence[Blocks]  # independent of each other; those that make no difference are left out
    chains: Mapping[Blocks, Chain | None]  # for the groups that are more than one plain block

    @cached_property
    def failing(self) -> BDD:
        """The diagram without the blocks that never fail, which are in no cut."""
        return self.bdd.with_working(self.model.perfect)

    @cached_property
    def cuts(self) -> MinimalSets:
        return MinimalSets(self.failing)

    @cached_property
    def series(self) -> SeriesDecomposition | None:
        """None if the reliability needs simulation."""
        unrepaired, chains = list[Blocks](), list[Chain]()
        group_of = {block: group for group in self.groups for block in group}
        for piece in _merged([*self.cuts.companions(), *map(_mask, self.groups)]):
            groups = sorted({group_of[block] for block in piece})
            alone = len(piece) == 1 and piece not in self.chains
            repaired = any(
                self.model.blocks[block].repair or self.model.blocks[block].work for block in piece
            )
            if alone or (not repaired and all(self.chains.get(group, True) for group in groups)):
                unrepaired += groups
            elif chain := chain_of(self.model, piece, self.bdd):
                chains.append(chain)
            else:
                return None
        return SeriesDecomposition(unrepaired, chains)


def layout_of(model: SystemModel) -> Layout:
    planned = [[number] for number, block in enumerate(model.blocks) if block.planned]
    tied = {
        group: chain_of(model, group) for group in _merged(map(_mask, [*model.dependent_sets(), *planned]))
    }
    diagram = diagram_of(model.structure, model.names, [group for group, chain in tied.items() if chain])
    tied = {group: chain for group, chain in tied.items() if diagram.blocks.intersection(group)}
    free = diagram.blocks.difference(*tied)
    return Layout(model, diagram, [*tied, *((block,) for block in sorted(free))], tied)
