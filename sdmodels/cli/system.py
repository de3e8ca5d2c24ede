"""The command that solves a system."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sdmodels
from sdmodels.cli.terminal import say
from sdmodels.cli.watch import perform
from sdmodels.files.toml import read_toml

_ONLY_IN_SYSTEMS = {"blocks", "structure", "markov", "replacement", "inspection", "times"}


def is_system(file: Path) -> bool:
    """Whether the file describes a system, and is neither a study nor a model."""
    if file.suffix.lower() != ".toml":
        return False
    keys = read_toml(file).keys()
    return "model" not in keys and not _ONLY_IN_SYSTEMS.isdisjoint(keys)


def system(
    file: Annotated[Path, Argument(metavar="SYSTEM", help="The system file (.toml).")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")] = Path("out"),
    simulate: Annotated[
        bool,
        Option("--simulate", help="Use Monte Carlo simulation in place of the exact methods, as a check."),
    ] = False,
    watching: Annotated[bool, Option("--watch", help="Run again whenever an input is saved.")] = False,
) -> None:
    """Find the reliability and availability of a system of blocks, or when to replace or inspect a part.

    The system is a reliability block diagram, a fault tree or a Markov model. The report gives its steady
    state (the long run). For blocks, it adds the minimal cut sets and path sets, and the Birnbaum and
    Fussell-Vesely importance.

    \b
    Example:
      sdmodels system scenarios/station.toml --out out
    """

    def action() -> None:
        results = sdmodels.load_system(file).run(simulate=simulate)
        results.write(out)
        say(f"{results!r}\nReport: {(out / 'report.html').resolve()}")

    perform(action, watching)
