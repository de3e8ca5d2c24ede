"""Makes a WebAssembly module of the object that LLVM writes, without a linker.

An object is a valid module in which each relocated index already has its value within that object. So one
object needs no linking, provided that it has no data of its own, and that the page supplies all it imports.

References
----------
WebAssembly Core Specification, Binary Format, https://webassembly.github.io/spec/core/binary/.
WebAssembly Object File Linking, https://github.com/WebAssembly/tool-conventions/blob/main/Linking.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass

_HEADER_BYTES = 8  # the magic number and the version
# The numbers of the sections.
_CUSTOM = 0
_IMPORT = 2
_DATA = 11
# The kinds of import.
_FUNCTION = 0
_TABLE = 1
_MEMORY = 2
_HAS_MAXIMUM = 1  # a flag in the limits of a table or a memory


@dataclass(frozen=True, kw_only=True)
class WasmModule:
    """A module, and what it needs."""

    code: bytes
    imports: tuple[str, ...]  # their names
    has_data: bool  # whether it writes to the memory when it is loaded


class _ByteReader:
    """Reads the binary format from the start to the end."""

    def __init__(self, content: bytes, position: int = 0) -> None:
        self._content = content
        self.position = position

    def number(self) -> int:
        """An unsigned LEB128 number: seven bits to a byte, the lowest first, until the top bit is clear."""
        value = 0
        shift = 0
        while True:
            byte = self._content[self.position]
            self.position += 1
            value |= (byte & 0x7F) << shift
            shift += 7
            if byte < 0x80:
                return value

    def sized_bytes(self) -> bytes:
        """A name, or the content of a section, which follows its size."""
        size = self.number()
        self.position += size
        return self._content[self.position - size : self.position]


def module_of(object_code: bytes) -> WasmModule:
    """The object without its custom sections, which only a linker reads."""
    reader = _ByteReader(object_code, _HEADER_BYTES)
    kept = [object_code[:_HEADER_BYTES]]
    sections = {}
    while reader.position < len(object_code):
        start = reader.position
        section = reader.number()
        sections[section] = reader.sized_bytes()
        if section != _CUSTOM:
            kept.append(object_code[start : reader.position])
    imports = tuple(_import_names(sections[_IMPORT]))
    return WasmModule(code=b"".join(kept), imports=imports, has_data=_DATA in sections)


def _import_names(section: bytes) -> Iterator[str]:
    reader = _ByteReader(section)
    for _ in range(reader.number()):
        reader.sized_bytes()  # the name of its module, which is always "env"
        yield reader.sized_bytes().decode()
        kind = reader.number()
        if kind != _MEMORY:
            reader.number()  # its type
        if kind in (_TABLE, _MEMORY):
            flags = reader.number()
            reader.number()
            if flags & _HAS_MAXIMUM:
                reader.number()
        elif kind != _FUNCTION:
            reader.number()  # whether the global variable can change
