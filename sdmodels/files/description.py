"""The keys of a study or a system as plain JSON, in a form that stays the same if the project is moved."""

import math
import posixpath
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from sdmodels.errors import InputError
from sdmodels.files.toml import Origin


def short_names(paths: Iterable[str]) -> dict[str, str]:
    """The name of each file, with as many of its folders as tell it from the others. Paths use "/"."""
    parts = {path: tuple(posixpath.normpath(path).split("/")) for path in paths}
    distinct = set(parts.values())
    names: dict[str, str] = {}
    for depth in range(max(map(len, distinct), default=0), 0, -1):
        uses = Counter(path[-depth:] for path in distinct)
        names |= {path: "/".join(own[-depth:]) for path, own in parts.items() if uses[own[-depth:]] == 1}
    return names


def described_keys(keys: object, origin: Origin, files: Collection[Path]) -> object:
    """Return checked keys as dictionaries, lists, texts and numbers, with their defaults filled in.

    A key without a value is left out. A path to one of the input `files` becomes that file's short name.
    """
    names = short_names(path.as_posix() for path in files)

    def file_name(text: str) -> str:
        if "." in text:
            with suppress(InputError, OSError, ValueError):  # most texts are no paths
                return names.get(origin.locate(text).as_posix(), text)
        return text

    def plain(value: object) -> object:
        if isinstance(value, BaseModel):
            fields = type(value).model_fields
            value = {fields[name].alias or name: entry for name, entry in value}
        if isinstance(value, Mapping):
            return {str(key): plain(entry) for key, entry in value.items() if entry is not None}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return value
        return file_name(str(value))

    return plain(keys)
