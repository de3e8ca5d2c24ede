"""The command `compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sdmodels.cli.terminal import say
from sdmodels.cli.watch import perform


def compare(
    old: Annotated[Path, Argument(metavar="OLD", help="The folder of the earlier results.")],
    new: Annotated[Path, Argument(metavar="NEW", help="The folder of the later results.")],
    shows_all: Annotated[bool, Option("--all", help="List every change, however many there are.")] = False,
) -> None:
    """Say what changed between two results folders: the recommendation, the inputs and the outputs.

    \b
    Example:
      sdmodels compare last_week out
    """
    from sdmodels.report.compare.words import comparison_text

    perform(lambda: say(comparison_text(old, new, shows_all)))
