"""Fault trees, as in "a and (b or c) or at_least(2, d, e, f)". The text is parsed, never run.

The grammar is:

    expression = term { "or" term }
    term       = factor { "and" factor }
    factor     = name | "(" expression ")" | "at_least" "(" number { "," expression } ")"

There is no "not", so every tree describes a coherent system.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sdmodels.errors import InputError
from sdmodels.systems.structure.bdd import BDDBuilder

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\w[\w.-]*|\S""")
_END = ""  # the token after the last
_MOST_NESTING = 100
_CONTEXT_LENGTH = 30  # the characters before an error that its message quotes


@dataclass(frozen=True)
class Gate:
    """A k-out-of-n gate, which is true when at least `count` of its parts are.

    A count of 1 is an OR gate, and a count of all parts is an AND gate. A name is a basic event, which is
    true when that block is down.
    """

    count: int
    parts: tuple["Gate | str", ...]


def parse_fault_tree(text: str) -> Gate | str:
    """The top gate, or a name if the tree is a single block."""
    parser = _FaultTreeParser(text)
    tree = parser.expression(depth=0)
    parser.expect(_END, '"and" or "or"')
    return tree


def names_in(tree: Gate | str) -> Iterator[str]:
    """The basic events from left to right, with repeats."""
    if isinstance(tree, str):
        yield tree
    else:
        for part in tree.parts:
            yield from names_in(part)


def fault_tree_node(tree: Gate | str, numbers: Mapping[str, int], builder: BDDBuilder) -> int:
    """Build a tree into a BDD, and return the node of its top event."""
    if isinstance(tree, str):
        return builder.block_is_down(numbers[tree])
    inputs = [fault_tree_node(part, numbers, builder) for part in tree.parts]
    return builder.at_least(tree.count, inputs)


class _FaultTreeParser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self._tokens.append((_END, len(text)))
        self._position = 0

    def _peek(self) -> str:
        return self._tokens[self._position][0]

    def _take(self) -> str:
        token = self._peek()
        self._position += 1
        return token

    def _accept(self, word: str) -> bool:
        """Take the next token if it is this word, in upper or lower case."""
        if self._peek().lower() != word:
            return False
        self._take()
        return True

    def expect(self, word: str, wanted: str) -> None:
        if not self._accept(word):
            raise self._unexpected(wanted)

    def _unexpected(self, wanted: str) -> InputError:
        token, offset = self._tokens[self._position]
        before = " ".join(self._text[:offset].split())[-_CONTEXT_LENGTH:]
        where = f'after "{before}"' if before else "at the start"
        actual = f'"{token}"' if token else "nothing"
        return InputError(
            f"{wanted} must come {where}, but there is {actual}. A fault tree is made of block names, and, "
            "or, brackets and at_least(2, a, b, c). Put a name with spaces in single quotes."
        )

    def expression(self, depth: int) -> Gate | str:
        """Terms joined by "or". `depth` counts the brackets that are open."""
        if depth > _MOST_NESTING:
            raise InputError(
                f"the brackets are more than {_MOST_NESTING} deep. Remove those that are not needed."
            )
        parts = [self._term(depth)]
        while self._accept("or"):
            parts.append(self._term(depth))
        if len(parts) == 1:
            return parts[0]
        return Gate(count=1, parts=tuple(parts))

    def _term(self, depth: int) -> Gate | str:
        parts = [self._factor(depth)]
        while self._accept("and"):
            parts.append(self._factor(depth))
        if len(parts) == 1:
            return parts[0]
        return Gate(count=len(parts), parts=tuple(parts))

    def _factor(self, depth: int) -> Gate | str:
        if self._accept("("):
            inner = self.expression(depth + 1)
            self.expect(")", '")"')
            return inner
        if self._accept("at_least"):
            return self._at_least(depth)
        return self._name()

    def _name(self) -> str:
        token = self._peek()
        is_quoted = len(token) > 1 and token[0] in "'\""
        if is_quoted:
            return self._take()[1:-1]
        if not re.match(r"\w", token) or token.lower() in ("and", "or", "not"):
            raise self._unexpected("the name of a block")
        return self._take()

    def _at_least(self, depth: int) -> Gate:
        self.expect("(", '"("')
        if not re.fullmatch("[0-9]{1,9}", self._peek()):
            raise self._unexpected("a whole number")
        count = int(self._take())
        parts = []
        while self._accept(","):
            parts.append(self.expression(depth + 1))
        self.expect(")", '"," or ")"')
        if not 1 <= count <= len(parts):
            raise InputError(
                f"at_least({count}, ...) lists {len(parts)}. Its number must be from 1 to that many."
            )
        for part in parts:
            if isinstance(part, str) and parts.count(part) > 1:
                raise InputError(
                    f'at_least({count}, ...) lists "{part}" twice. Give each unit a block of its own.'
                )
        return Gate(count=count, parts=tuple(parts))
