"""Offers the nearest known name, but only so often."""

from collections.abc import Iterable

from sdmodels.errors import suggestion

# Each hint reads every known name, so a large model with many mistakes would take hours to refuse.
_MAX_HINTS = 20
# Comparing two names takes time in proportion to the product of their lengths.
_MAX_NAME_LENGTH = 200


class Hints:
    """Call it with an unknown name and the known ones. It gives "Did you mean ...?", or an empty text."""

    def __init__(self) -> None:
        self._hints: dict[str, str] = {}

    def __call__(self, name: str, known: Iterable[str]) -> str:
        if name not in self._hints and len(self._hints) < _MAX_HINTS and len(name) < _MAX_NAME_LENGTH:
            self._hints[name] = suggestion(name, known)
        return self._hints.get(name, "")
