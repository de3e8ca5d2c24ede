"""A system of blocks, from a file or built in Python."""

from pathlib import Path
from typing import Any

from sdmodels.api.arguments import PathLike
from sdmodels.api.system_results import SystemResults
from sdmodels.files.toml import Origin, read_toml
from sdmodels.recursion import deep_recursion
from sdmodels.systems.answers import answer
from sdmodels.systems.file.plan import RateSourceFactory, SystemPlan, make_plan


def load_system(path: PathLike) -> "System":
    """Read a system file and check it.

    Parameters
    ----------
    path : the system file (`.toml`). The paths in it start from its own folder.

    Returns
    -------
    A `System`.

    Raises
    ------
    InputError : if the file, or one that it names, is wrong. It lists the problems, each with its key.

    Examples
    --------
    >>> sdmodels.load_system("scenarios/cooling.toml")  # doctest: +ELLIPSIS
    <System of ... blocks>
    """
    file = Path(path)
    system = System.__new__(System)
    system._plan = _planned(read_toml(file), Origin(file, file.parent))
    return system


@deep_recursion()
def _planned(content: dict[str, Any], origin: Origin) -> SystemPlan:
    def load_factory() -> RateSourceFactory:
        from sdmodels.study.block_rates import (
            Studies,  # brings the engine with it, which most systems do not need
        )

        return Studies()

    return make_plan(content, origin, load_factory)


class System:
    """A reliability block diagram, a fault tree or a Markov model; or a part to replace or inspect.

    `load_system` reads one from a file. This class builds one from the same keys, with a dict for each table.
    The system is checked, and its files are read, when it is made.

    Parameters
    ----------
    **sections : the top-level keys of a system file, such as `blocks`, `structure`, `weather` and `times`.
        All times and rates are in one unit, which `time_unit` may name. Paths start from the current folder.
        docs/systems.md lists the keys.

    Raises
    ------
    InputError : if a key, a value or a file is wrong. It lists the problems.

    Examples
    --------
    >>> pump = {"life": {"distribution": "weibull", "shape": 2, "scale": 10}}
    >>> sdmodels.System(blocks={"a": pump, "b": pump}, structure={"fails_when": "a and b"}, times=[5, 10])
    <System of 2 blocks>
    """

    def __init__(self, **sections: Any) -> None:
        self._plan = _planned(sections, Origin(None, Path.cwd()))

    def __repr__(self) -> str:
        count = len(self._plan.definition.blocks)
        return f"<System of {count} block{'s' * (count != 1)}>"

    def check(self) -> list[str]:
        """Look for blocks that make no difference, doubtful settings, and doubts about fitted lives.

        Returns
        -------
        A list of warnings, each a sentence. It is empty if there is nothing to report.

        Examples
        --------
        >>> sdmodels.load_system("scenarios/cooling.toml").check()
        []
        """
        return list(self._plan.warnings)

    @deep_recursion()
    def run(self, *, simulate: bool = False) -> SystemResults:
        """Solve the system: analytically where that is possible, and otherwise by Monte Carlo simulation.

        Parameters
        ----------
        simulate : whether to simulate even the figures that have an analytic solution, as a check on them.
            Independent blocks keep their exact steady state and their importance.

        Returns
        -------
        `SystemResults`, with the answer in words and the tables. Times and rates are in the system's unit.

        Examples
        --------
        Two blocks in series, with constant failure rates of 0.1 and 0.2 a year, survive one year with the
        probability exp(-0.3).

        >>> blocks = {
        ...     "a": {"life": {"distribution": "exponential", "rate": 0.1}},
        ...     "b": {"life": {"distribution": "exponential", "rate": 0.2}},
        ... }
        >>> results = sdmodels.System(blocks=blocks, structure={"fails_when": "a or b"}, times=[1]).run()
        >>> round(float(results.over_time["reliability"].iloc[-1]), 4)
        0.7408
        """
        return SystemResults(answer(self._plan, simulate))
