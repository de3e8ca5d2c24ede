"""Room for deep recursion, for as long as it is needed and no longer.

Equations and binary decision diagrams are walked recursively. The longest sum and the largest system that the
limits allow need more depth than Python gives by default. The recursion limit belongs to the whole process,
so it is put back when the last call that needs it has ended, in whichever thread.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_DEPTH = 50_000

_lock = threading.Lock()
_limits_on_entry: list[int] = []  # one for each call in progress; the first is the caller's own limit


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Raise the recursion limit within a `with` block, or within a function that this decorates."""
    with _lock:
        _limits_on_entry.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _DEPTH))
    try:
        yield
    finally:
        with _lock:
            sys.setrecursionlimit(_limits_on_entry.pop())
