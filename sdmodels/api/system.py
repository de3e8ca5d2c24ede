"""A system of blocks, from a file or built in Python."""

from pathlib import Path
from typing import Any

from sdmodels.api.arguments import PathLike
from sdmodels.api.system_results import SystemResults
from sdmodels.files.toml import Origin, read_toml
from sdmodels.recursion import deep_recursion
from sdmodels.systems.answers import answer
from sdmodels.systems.file.plan import Feeder, SystemPlan, make_plan


def load_system(path: PathLike) -> "System":
    """Read a system file and check it. Raises InputError, which lists the problems found."""
    file, system = Path(path), System.__new__(System)
    system._plan = _planned(read_toml(file), Origin(file, file.parent))
    return system


@deep_recursion()
def _planned(content: dict[str, Any], origin: Origin) -> SystemPlan:
    def feeder() -> Feeder:
        from sdmodels.study.block_rates import (
            Studies,  # brings the engine with it, which most systems do not need
        )

        return Studies()

    return make_plan(content, origin, feeder)


class System:
    """Takes the keys of a system file, with dicts for its tables. Paths start from the current folder.

    The system is checked, and its files are read, when it is made.
    """

    def __init__(self, **sections: Any) -> None:
        self._plan = _planned(sections, Origin(None, Path.cwd()))

    def __repr__(self) -> str:
        count = len(self._plan.definition.blocks)
        return f"<System of {count} block{'s' * (count != 1)}>"

    def check(self) -> list[str]:
        """Warnings: blocks that make no difference, doubtful settings, and cautions on fitted lives."""
        return list(self._plan.warnings)

    @deep_recursion()
    def run(self, *, simulate: bool = False) -> SystemResults:
        """Answer every question. With `simulate`, figures that could be exact are simulated, as a check."""
        return SystemResults(answer(self._plan, simulate))
