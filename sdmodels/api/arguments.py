"""Checks the arguments of the public functions, and turns them into plain Python values."""

import contextlib
import math
import os
import reprlib
import sys
import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import SupportsFloat

import numpy as np

from sdmodels.errors import InputError, ModelWarning, Problems

PathLike = str | os.PathLike[str]

_MOST_WORKERS = 1024
# This package, and contextlib, whose frames come from the decorator that makes room for deep recursion.
_NOT_USERS_CODE = (f"{Path(__file__).parents[1]}{os.sep}", contextlib.__file__)


def one_path(given: object) -> Path:
    """The path of a single file."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f'a file is given by its path, such as "pump.mdl", not by {_described(given)}.')
    return Path(os.fsdecode(given))


def paths(given: PathLike | Iterable[PathLike] | None) -> tuple[Path, ...]:
    """The paths of no file, one file or several."""
    if given is None:
        return ()
    # A DataFrame or a dictionary would pass its keys off as paths.
    if isinstance(given, Iterable) and not isinstance(given, str | bytes) and not hasattr(given, "keys"):
        return tuple(one_path(path) for path in given)
    return (one_path(given),)


def numbers(values: Mapping[str, float] | None) -> dict[str, float]:
    """Overrides as a dictionary of finite numbers, by name."""
    if values is None:
        return {}
    if not hasattr(values, "items"):
        raise InputError(
            f'overrides are names with numbers, such as {{"Rate": 0.05}}, not {_described(values)}.'
        )
    problems = Problems()
    overrides: dict[str, float] = {}
    for name, value in values.items():
        if str(name) in overrides:
            problems.add(f'"{name}" is set twice. Set it once.')
        if isinstance(value, Real | Decimal | np.bool_) and _is_finite(value):
            overrides[str(name)] = float(value)
        else:
            problems.add(f'"{name}" must be set to a finite number, not {_described(value)}.')
    problems.raise_if_any()
    return overrides


def _is_finite(value: SupportsFloat) -> bool:
    try:
        return not isinstance(value, np.timedelta64) and math.isfinite(value)
    except (OverflowError, ValueError):
        return False


def _described(value: object) -> str:
    """A wrong argument in a few words: its value if that is short, and otherwise its type."""
    if value is None or isinstance(value, str | float | complex | list | tuple):
        return reprlib.repr(value)
    return f"this {type(value).__name__}"


def engine_name(engine: str) -> str:
    if engine not in ("native", "pysd"):
        raise InputError(f'the engine is "native" or "pysd", not "{engine}".')
    return engine


def worker_count(workers: int | None) -> int:
    """The number of threads. None means one for each core that this process may use."""
    if workers is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not isinstance(workers, int | np.integer) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers!r}.")
    return int(workers)


def warn(notes: Iterable[str]) -> None:
    """Give each note as a `ModelWarning`, attributed to the user's line that called sdmodels."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_USERS_CODE):
        frame = frame.f_back
        level += 1
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=level)
