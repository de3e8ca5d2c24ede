"""Gives the report a head start while a study is loaded and run, since most of it can use only one core."""

import gc
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib import import_module

from sdmodels.model.collector import collector_paused

# A task of this many runs keeps the workers busy for about as long as the report takes to import.
_LONG_TASK = 10_000


def figures_in_second_process(workers: int | None) -> AbstractContextManager[None]:
    """Have a second process ready for the figures within a `with` block, unless there is only one worker."""
    from sdmodels.api.arguments import worker_count
    from sdmodels.report.rendering_process import rendering_process

    return rendering_process() if worker_count(workers) > 1 else nullcontext()


def import_for_good(name: str) -> None:
    """Import a module, and spare the collector from walking all that this creates, since none is garbage."""
    if name not in sys.modules:
        with collector_paused():
            import_module(name)
            gc.freeze()


def importing_report(progress: Callable[[str, int, int], None]) -> Callable[[str, int, int], None]:
    """Return `progress`, which now also imports the report while the main thread waits for a long task.

    A thread of its own could meet the study's imports half-way, and importing changes the warning filters.
    """

    def advance(name: str, done: int, total: int) -> None:
        progress(name, done, total)
        if done and total >= _LONG_TASK and threading.current_thread() is threading.main_thread():
            _import_report()

    return advance


@cache
def _import_report() -> None:
    import_module("sdmodels.report.explore.page")
    import_module("sdmodels.report.study.page").registered_sections()
