"""Minimal cut sets and minimal path sets, from the BDD of a coherent system.

A cut set is a set of blocks whose failure brings the system down. A path set is a set whose working keeps it
up. Either is minimal if no block can be left out. For a node that tests block x, Rauzy's recursion is

    MCS(f) = MCS(f_up)  ∪  { {x} ∪ c : c in MCS(f_down) - MCS(f_up) }

and the same with up and down exchanged gives the minimal path sets. In a coherent system f_up implies f_down,
so a plain difference of sets removes all that is not minimal.

A family of sets is held as a zero-suppressed decision diagram (ZDD), so it can be counted without being
listed.

References
----------
Rauzy, "New algorithms for fault trees analysis", Reliability Engineering and System Safety 40(3), 1993.

Minato, "Zero-suppressed BDDs for set manipulation in combinatorial problems", 30th Design Automation
Conference, 1993.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from sdmodels.recursion import deep_recursion
from sdmodels.systems.structure.bdd import BDD, FAILED, WORKS, BDDBuilder, TooLarge

# Limits on a listing, which keep the result files small enough to open.
MOST_LISTED = 10_000  # sets
_MOST_NAMES = 500_000  # blocks in all those sets
# The limit on work. It counts steps, not time, so that every machine decides alike.
_MOST_STEPS = 400_000
_MOST_BDD_NODES = _MOST_STEPS / 4  # for a larger BDD, finding all the sets is not tried

# The terminals of the ZDD.
_NO_SETS = 0
_ONLY_EMPTY_SET = 1
_NO_LEVEL = -1


@dataclass(frozen=True)
class SetListing:
    """Minimal cut sets or minimal path sets, the smallest first.

    Attributes
    ----------
    listed : the sets, each as a tuple of block numbers. If there are very many, only the smallest.
    count : the number of all the sets, listed or not. None if they are too many even to count.
    """

    listed: tuple[tuple[int, ...], ...]
    count: int | None

    @property
    def complete(self) -> bool:
        return self.count == len(self.listed)


class MinimalSets:
    """The minimal cut sets of a BDD or, with `paths`, its minimal path sets.

    In the methods, a `node` belongs to the BDD, and a `family` is a node of the ZDD.
    """

    def __init__(self, bdd: BDD, paths: bool = False) -> None:
        self._bdd = bdd
        self._terminal = WORKS if paths else FAILED
        excluded, included = bdd.children(self._terminal)
        # Lists are faster than arrays for reading one element at a time.
        self._level: list[int] = bdd.level.tolist()
        self._if_excluded: list[int] = excluded.tolist()
        self._if_included: list[int] = included.tolist()
        self._smallest_size: list[int] = bdd.smallest_set_sizes(self._terminal).tolist()
        self._clear_zdd()
        self._all_sets: int | None = None  # stays None if they are too many to find
        if len(bdd.level) < _MOST_BDD_NODES:
            with deep_recursion(), suppress(TooLarge):
                self._all_sets = self._minimal_sets(bdd.root, None)

    def _clear_zdd(self) -> None:
        # A family is a level, the sets without that level's block, and the rest of the sets with it.
        self._families = [(len(self._bdd.order), _NO_SETS, _NO_SETS)] * 2
        self._size_masks = [0, 1]  # for each family, bit n is set if it holds a set of n blocks
        self._counts = [0, 1]  # for each family, the number of its sets
        self._unique_table: dict[tuple[int, int, int], int] = {}
        self._minimal_sets_cache: dict[tuple[int, int | None], int] = {}
        self._difference_cache: dict[tuple[int, int], int] = {}

    def _family(self, level: int, without_block: int, with_block: int) -> int:
        if len(self._minimal_sets_cache) + len(self._difference_cache) > _MOST_STEPS:
            raise TooLarge
        if with_block == _NO_SETS:
            return without_block
        key = level, without_block, with_block
        family = self._unique_table.setdefault(key, len(self._families))
        if family == len(self._families):
            self._families.append(key)
            self._size_masks.append(self._size_masks[without_block] | self._size_masks[with_block] << 1)
            self._counts.append(self._counts[without_block] + self._counts[with_block])
        return family

    def _minimal_sets(self, node: int, largest: int | None) -> int:
        """Rauzy's recursion: the family of a node's minimal sets that have at most `largest` blocks."""
        if largest is not None and self._smallest_size[node] > largest:
            return _NO_SETS
        if node == self._terminal:
            return _ONLY_EMPTY_SET
        if node <= FAILED:
            return _NO_SETS
        family = self._minimal_sets_cache.get((node, largest))
        if family is None:
            largest_rest = None if largest is None else largest - 1
            without_block = self._minimal_sets(self._if_excluded[node], largest)
            candidates = self._minimal_sets(self._if_included[node], largest_rest)
            with_block = self._difference(candidates, without_block)
            family = self._family(self._level[node], without_block, with_block)
            self._minimal_sets_cache[node, largest] = family
        return family

    def _difference(self, family: int, removed: int) -> int:
        """The sets of `family` that are not in `removed`."""
        if family == removed:
            return _NO_SETS
        if not self._size_masks[family] & self._size_masks[removed]:
            return family
        result = self._difference_cache.get((family, removed))
        if result is not None:
            return result
        level, without_block, with_block = self._families[family]
        removed_level, removed_without, removed_with = self._families[removed]
        if removed_level < level:
            result = self._difference(family, removed_without)
        elif level < removed_level:
            result = self._family(level, self._difference(without_block, removed), with_block)
        else:
            without_block = self._difference(without_block, removed_without)
            with_block = self._difference(with_block, removed_with)
            result = self._family(level, without_block, with_block)
        self._difference_cache[family, removed] = result
        return result

    def _sets_of_size(self, family: int, size: int) -> Iterator[tuple[int, ...]]:
        stack: list[tuple[int, tuple[int, ...]]] = [(family, ())]
        while stack:
            family, chosen = stack.pop()
            missing = size - len(chosen)
            if missing < 0 or not self._size_masks[family] >> missing & 1:
                continue
            if family == _ONLY_EMPTY_SET:
                yield tuple(sorted(chosen))
            else:
                level, without_block, with_block = self._families[family]
                stack.append((without_block, chosen))
                stack.append((with_block, (*chosen, self._bdd.order[level])))

    def smallest(self) -> SetListing:
        """List the sets by rising size, until all are listed or a limit is reached."""
        listed: list[tuple[int, ...]] = []
        root = self._bdd.root
        if self._all_sets is None:
            self._clear_zdd()  # the sets are then found size by size, with a fresh allowance of work
        with deep_recursion(), suppress(TooLarge):
            for size in range(self._smallest_size[root], len(self._bdd.order) + 1):
                family = self._all_sets
                if family is None:
                    family = self._minimal_sets(root, size)
                room = max(0, min(MOST_LISTED, _MOST_NAMES // size) - len(listed))
                new_sets = sorted(islice(self._sets_of_size(family, size), room))
                listed += new_sets
                if len(new_sets) == room:
                    break
            else:
                return SetListing(listed=tuple(listed), count=len(listed))
        count = None if self._all_sets is None else self._counts[self._all_sets]
        return SetListing(listed=tuple(listed) or (self._any_smallest_set(),), count=count)

    def _any_smallest_set(self) -> tuple[int, ...]:
        """One set of the smallest size, read straight from the BDD."""
        chosen = []
        node = self._bdd.root
        while node > FAILED:
            if self._smallest_size[self._if_excluded[node]] == self._smallest_size[node]:
                node = self._if_excluded[node]
            else:
                chosen.append(self._bdd.order[self._level[node]])
                node = self._if_included[node]
        return tuple(sorted(chosen))

    def linked_blocks(self) -> list[int]:
        """Bit masks of blocks that, once overlapping masks are merged, give modules that share no set.

        There is a mask for each block that comes first in some set. It is the union of those sets. If the
        sets are too many to find, all blocks count as linked.
        """
        if self._all_sets is None:
            return [sum(1 << block for block in self._bdd.blocks)]
        unions = [0, 0]  # for each family, the blocks in any of its sets
        for level, without_block, with_block in self._families[2:]:
            unions.append(unions[without_block] | unions[with_block] | 1 << self._bdd.order[level])
        masks = []
        family = self._all_sets
        while family > _ONLY_EMPTY_SET:
            level, without_block, with_block = self._families[family]
            masks.append(unions[with_block] | 1 << self._bdd.order[level])
            family = without_block
        return masks

    @cached_property
    def bdds_by_block(self) -> dict[int, BDD] | None:
        """For each block, the BDD of the event "a minimal cut set that contains this block is down".

        Its probability is the numerator of the Fussell-Vesely importance. None if the BDDs are too large.
        """
        if self._all_sets is None:
            return None
        order = self._bdd.order
        builder = BDDBuilder(order, _MOST_STEPS)
        cache: dict[tuple[int, int], int] = {}

        def some_set_down(family: int, required: int) -> int:
            """`required` is the level of a block that the set must still take in, or _NO_LEVEL."""
            if family == _ONLY_EMPTY_SET and required == _NO_LEVEL:
                return FAILED
            level, without_block, with_block = self._families[family]
            if family <= _ONLY_EMPTY_SET or _NO_LEVEL < required < level:
                return WORKS
            if (family, required) not in cache:
                if len(cache) > _MOST_STEPS:
                    raise TooLarge
                if level == required:
                    if_up = WORKS
                    if_down = some_set_down(with_block, _NO_LEVEL)
                else:
                    if_up = some_set_down(without_block, required)
                    if_down = builder.or_gate(if_up, some_set_down(with_block, required))
                cache[family, required] = builder.node(level, if_up, if_down)
            return cache[family, required]

        with deep_recursion(), suppress(TooLarge):
            roots = {block: some_set_down(self._all_sets, level) for level, block in enumerate(order)}
            return {block: builder.to_bdd(root) for block, root in roots.items()}
        return None
