"""Fault trees, as in "a and (b or c) or at_least(2, d, e, f)". The text is parsed, never run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sdmodels.errors import InputError
from sdmodels.systems.structure.bdd import BDDBuilder

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\w[\w.-]*|\S""")
_DEEPEST = 100


@dataclass(frozen=True)
class Gate:
    """True when at least `count` of its parts are. A name is true when that block is down."""

    count: int
    parts: tuple["Gate | str", ...]


def parse_tree(text: str) -> Gate | str:
    parser = _Parser(text)
    tree = parser.either(0)
    parser.expect("", '"and" or "or"')
    return tree


def names_in(tree: Gate | str) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    else:
        for part in tree.parts:
            yield from names_in(part)


def built(tree: Gate | str, numbers: Mapping[str, int], builder: BDDBuilder) -> int:
    if isinstance(tree, str):
        return builder.block(numbers[tree])
    return builder.at_least(tree.count, [built(part, numbers, builder) for part in tree.parts])


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [("", len(text)), *reversed([(one[0], one.start()) for one in _TOKEN.finditer(text)])]

    def _takes(self, word: str) -> bool:
        found = self._tokens[-1][0].lower() == word
        if found and word:
            self._tokens.pop()
        return found

    def expect(self, word: str, wanted: str) -> None:
        if not self._takes(word):
            raise self._unexpected(wanted)

    def _unexpected(self, wanted: str) -> InputError:
        token, at = self._tokens[-1]
        before = " ".join(self._text[:at].split())[-30:]
        where = f'after "{before}"' if before else "at the start"
        found = f'"{token}"' if token else "nothing"
        return InputError(
            f"{wanted} must come {where}, but there is {found}. A fault tree is made of block names, "
            "and, or, "
            "brackets and at_least(2, a, b, c). Put a name with spaces in single quotes."
        )

    def either(self, depth: int) -> Gate | str:
        if depth > _DEEPEST:
            raise InputError(f"the brackets are more than {_DEEPEST} deep. Remove those that are not needed.")
        parts = [self._both(depth)]
        while self._takes("or"):
            parts.append(self._both(depth))
        return Gate(1, tuple(parts)) if parts[1:] else parts[0]

    def _both(self, depth: int) -> Gate | str:
        parts = [self._one(depth)]
        while self._takes("and"):
            parts.append(self._one(depth))
        return Gate(len(parts), tuple(parts)) if parts[1:] else parts[0]

    def _one(self, depth: int) -> Gate | str:
        if self._takes("("):
            inner = self.either(depth + 1)
            self.expect(")", '")"')
            return inner
        if self._takes("at_least"):
            return self._vote(depth)
        token = self._tokens[-1][0]
        quoted = len(token) > 1 and token[0] in "'\""
        if not quoted and (not re.match(r"\w", token) or token.lower() in ("and", "or", "not")):
            raise self._unexpected("the name of a block")
        self._tokens.pop()
        return token[1:-1] if quoted else token

    def _vote(self, depth: int) -> Gate:
        self.expect("(", '"("')
        if not re.fullmatch("[0-9]{1,9}", self._tokens[-1][0]):
            raise self._unexpected("a whole number")
        count, parts = int(self._tokens.pop()[0]), []
        while self._takes(","):
            parts.append(self.either(depth + 1))
        self.expect(")", '"," or ")"')
        if not 1 <= count <= len(parts):
            raise InputError(
                f"at_least({count}, ...) lists {len(parts)}. Its number must be from 1 to that many."
            )
        if twice := [part for part in parts if isinstance(part, str) and parts.count(part) > 1]:
            raise InputError(
                f'at_least({count}, ...) lists "{twice[0]}" twice. Give each unit a block of its own.'
            )
        return Gate(count, tuple(parts))
