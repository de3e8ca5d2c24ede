"""Minimal cuts and paths, by Rauzy's method: families of sets are diagrams too, so they can be counted."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from sdmodels.recursion import deep_recursion
from sdmodels.systems.structure.bdd import BDD, FAILED, WORKS, BDDBuilder, TooLarge

MOST_LISTED, _MOST_NAMES = 10_000, 500_000  # sets, and blocks in all of them
_MOST_STEPS = 400_000
_NONE, _EMPTY_SET = 0, 1


@dataclass(frozen=True)
class SetListing:
    """The smallest first. Each is a tuple of block numbers."""

    listed: tuple[tuple[int, ...], ...]
    count: int | None  # of all of them; None if they are too many even to count

    @property
    def complete(self) -> bool:
        return self.count == len(self.listed)


class MinimalSets:
    """The minimal cuts of a diagram, or its minimal paths."""

    def __init__(self, diagram: BDD, paths: bool = False) -> None:
        self._diagram, self._goal = diagram, WORKS if paths else FAILED
        outside, inside = (diagram.down, diagram.up) if paths else (diagram.up, diagram.down)
        fewest = diagram.fewest(self._goal)
        self._given: list[list[int]] = [one.tolist() for one in (diagram.level, outside, inside, fewest)]
        self._forget()
        self.whole: int | None = None
        if len(outside) < _MOST_STEPS / 4:
            with deep_recursion(), suppress(TooLarge):
                self.whole = self._minimal(diagram.root, None)

    def _forget(self) -> None:
        # A node is a level, the sets without that block, and the sets with it.
        self._nodes = [(len(self._diagram.order), _NONE, _NONE)] * 2
        self._sizes, self._counts = [0, 1], [0, 1]  # a bit for each size of set; the number of sets
        self._known: dict[tuple[int, int, int], int] = {}
        self._found: dict[tuple[int, int | None], int] = {}
        self._differences: dict[tuple[int, int], int] = {}

    def _node(self, level: int, without: int, with_it: int) -> int:
        if len(self._found) + len(self._differences) > _MOST_STEPS:
            raise TooLarge
        if with_it == _NONE:
            return without
        node = self._known.setdefault((level, without, with_it), len(self._nodes))
        if node == len(self._nodes):
            self._nodes.append((level, without, with_it))
            self._sizes.append(self._sizes[without] | self._sizes[with_it] << 1)
            self._counts.append(self._counts[without] + self._counts[with_it])
        return node

    def _minimal(self, node: int, most: int | None) -> int:
        """The minimal sets below a node of the diagram, as far as they have at most `most` blocks."""
        level, outside, inside, fewest = self._given
        if most is not None and fewest[node] > most:
            return _NONE
        if node <= FAILED:
            return _EMPTY_SET if node == self._goal else _NONE
        if (found := self._found.get((node, most))) is None:
            without = self._minimal(outside[node], most)
            with_it = self._minimal(inside[node], None if most is None else most - 1)
            found = self._found[node, most] = self._node(level[node], without, self._minus(with_it, without))
        return found

    def _minus(self, one: int, other: int) -> int:
        if one == other:
            return _NONE
        if not self._sizes[one] & self._sizes[other]:
            return one
        if (found := self._differences.get((one, other))) is None:
            (level, without, with_it), (other_level, other_without, other_with) = (
                self._nodes[one],
                self._nodes[other],
            )
            if other_level < level:
                found = self._minus(one, other_without)
            elif level < other_level:
                found = self._node(level, self._minus(without, other), with_it)
            else:
                found = self._node(
                    level, self._minus(without, other_without), self._minus(with_it, other_with)
                )
            self._differences[one, other] = found
        return found

    def _of_size(self, node: int, size: int) -> Iterator[tuple[int, ...]]:
        waiting: list[tuple[int, tuple[int, ...]]] = [(node, ())]
        while waiting:
            node, chosen = waiting.pop()
            if len(chosen) > size or not self._sizes[node] >> (size - len(chosen)) & 1:
                continue
            if node == _EMPTY_SET:
                yield tuple(sorted(chosen))
            else:
                level, without, with_it = self._nodes[node]
                waiting += [(without, chosen), (with_it, (*chosen, self._diagram.order[level]))]

    def smallest(self) -> SetListing:
        listed: list[tuple[int, ...]] = []
        root = self._diagram.root
        if self.whole is None:
            self._forget()
        with deep_recursion(), suppress(TooLarge):
            for size in range(self._given[3][root], len(self._diagram.order) + 1):
                node = self._minimal(root, size) if self.whole is None else self.whole
                most = max(len(listed), min(MOST_LISTED, _MOST_NAMES // size))
                listed += sorted(islice(self._of_size(node, size), most - len(listed)))
                if len(listed) == most:
                    break
            else:
                return SetListing(tuple(listed), len(listed))
        return SetListing(tuple(listed) or (self._one_smallest(),), self.whole and self._counts[self.whole])

    def _one_smallest(self) -> tuple[int, ...]:
        (level, outside, inside, fewest), node, chosen = self._given, self._diagram.root, []
        while node > FAILED:
            if fewest[outside[node]] == fewest[node]:
                node = outside[node]
            else:
                chosen.append(self._diagram.order[level[node]])
                node = inside[node]
        return tuple(sorted(chosen))

    def companions(self) -> list[int]:
        """Bit masks of blocks. Two blocks are linked through these only if they are through the sets."""
        if self.whole is None:
            return [sum(1 << block for block in self._diagram.blocks)]
        members = [0, 0]
        for level, without, with_it in self._nodes[2:]:
            members.append(members[without] | members[with_it] | 1 << self._diagram.order[level])
        found, node = [], self.whole
        while node > _EMPTY_SET:
            level, node, with_it = self._nodes[node]
            found.append(members[with_it] | 1 << self._diagram.order[level])
        return found

    @cached_property
    def through_each_block(self) -> dict[int, BDD] | None:
        """For each block, the diagram of "a minimal cut that holds this block is down". None if too large."""
        if self.whole is None:
            return None
        builder, order = BDDBuilder(self._diagram.order, _MOST_STEPS), self._diagram.order
        known: dict[tuple[int, int], int] = {}

        def any_down(node: int, needed: int) -> int:
            """`needed` is the level of a block that the set must still take in, or -1."""
            level, without, with_it = self._nodes[node]
            if node <= _EMPTY_SET or level > needed >= 0:
                return FAILED if node == _EMPTY_SET and needed < 0 else WORKS
            if (node, needed) not in known:
                if len(known) > _MOST_STEPS:
                    raise TooLarge
                up = WORKS if level == needed else any_down(without, needed)
                down = builder.either(up, any_down(with_it, -1 if level == needed else needed))
                known[node, needed] = builder.node(level, up, down)
            return known[node, needed]

        with deep_recursion(), suppress(TooLarge):
            roots = {block: any_down(self.whole, level) for level, block in enumerate(order)}
            return {block: builder.diagram(root) for block, root in roots.items()}
        return None
