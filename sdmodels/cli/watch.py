"""Runs a command again whenever a file that it read is saved."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

from sdmodels.cli.terminal import run_and_report, say
from sdmodels.files.text import Stamp, files_read, stamp

# The files are polled, since events about changed files do not arrive from network drives.
_PAUSE = 0.25  # seconds


def _stamps(paths: Iterable[Path]) -> dict[Path, Stamp]:
    return {path: stamp(path) for path in paths}


def perform(action: Callable[[], None], watching: bool = False) -> None:
    """Do a command's work, with exit status 2 for bad input. When watching, repeat it after each save."""
    if watching:
        _watch(action)
        return
    try:
        succeeded = run_and_report(action)
    except KeyboardInterrupt:
        say("Stopped. Any earlier results are unchanged.", error=True)
        raise SystemExit(130) from None
    if not succeeded:
        raise SystemExit(2)


def _watch(action: Callable[[], None]) -> None:
    try:
        while True:
            # Each file is stamped as it is read, so a save during the run is not missed.
            with files_read() as stamps:
                if not run_and_report(action):
                    say("Any earlier results are unchanged.", error=True)
            say("Watching for changes. Ctrl-C stops.")
            while _stamps(stamps) == stamps:
                time.sleep(_PAUSE)
            _wait_until_written(stamps)
    except KeyboardInterrupt:
        say("Stopped.")


def _wait_until_written(earlier: dict[Path, Stamp]) -> None:
    """Wait until the files stay the same for one pause, so that the editor has finished writing them."""
    while True:
        latest = _stamps(earlier)
        if latest == earlier:
            return
        earlier = latest
        time.sleep(_PAUSE)
