"""What the terminal shows: errors, warnings, progress and the summary."""

import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sdmodels.errors import InputError, ModelWarning
from sdmodels.recursion import deep_recursion

if TYPE_CHECKING:
    from sdmodels.api.results import Results
    from sdmodels.report.study.first_page.parts import PlanComparison
    from sdmodels.study.answers import Answers

_MOST_PROBLEMS = 200
_MOST_ACTIONS = 10
# In characters of the terminal.
_TABLE_WIDTH = 80
_WIDEST_TEXT = 100
_WIDEST_HEADING = 12


def say(text: str, error: bool = False) -> None:
    """Print a message. Control characters become blanks, so that users' text cannot steer the terminal."""
    print(_printable(text), file=sys.stderr if error else sys.stdout, flush=True)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def run_and_report(action: Callable[[], None]) -> bool:
    """Run the action, show its warnings and errors, and return whether it succeeded."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", error=True)
        try:
            action()
        except InputError as error:
            for problem in error.problems[:_MOST_PROBLEMS]:
                say(f"Error: {problem}", error=True)
            if len(error.problems) > _MOST_PROBLEMS:
                say(f"... and {len(error.problems) - _MOST_PROBLEMS} more.", error=True)
            return False
        except MemoryError:
            say(
                "Error: this needs more memory than there is. Use fewer samples, or a longer SAVEPER.",
                error=True,
            )
            return False
    return True


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Show a bar for each task. It yields the function that `Study.run` takes as `progress`."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    tasks: dict[str, TaskID] = {}
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True)) as bars:

        def advance(name: str, done: int, total: int) -> None:
            if name not in tasks:
                tasks[name] = bars.add_task(name, total=total)
            bars.advance(tasks[name], done)

        yield advance


@deep_recursion()
def show_summary(results: "Results") -> None:
    """Print the recommendation, one table of the plans, how sure that is, and the notes."""
    from sdmodels.report.study.first_page.content import first_page

    answers = results._answers
    page = first_page(answers)
    say("")
    _say_wrapped(" ".join([page.headline, *page.reasons]))
    if page.actions:
        say("\nWhat to do:")
    for action in page.actions[:_MOST_ACTIONS]:
        _say_wrapped(f"- {action}", indent="  ")
    if len(page.actions) > _MOST_ACTIONS:
        say("- The report has the further steps.")
    _show_plans(page.comparison)
    for line in page.lines["how sure"][:1]:
        _say_wrapped(line)
    for line in _estimate_lines(answers):
        say(line)
    # A note stays on one line, so that a script can search for it.
    for note in dict.fromkeys([*filter(None, [page.note]), *page.lines["beware"], *results.notes]):
        say(f"Note: {note}")
    say("")


def _say_wrapped(text: str, indent: str = "") -> None:
    """Print a paragraph. It is broken between words for a person, and left whole for a file or a script."""
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns - 1, _WIDEST_TEXT)
        text = textwrap.fill(text, width, subsequent_indent=indent, break_on_hyphens=False)
    say(text)


def _show_plans(comparison: "PlanComparison") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    first, *others = comparison.titles
    has_savings = any(row.saving for row in comparison.rows)
    titles = [first, "Saving", *others] if has_savings else [first, *others]
    rows = []
    for row in comparison.rows:
        savings = ["baseline" if row.is_baseline else row.saving] if has_savings else []
        rows.append([row.cells[0], *savings, *row.cells[1:]])

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    table.add_column(comparison.subject, overflow="fold")
    for title, cells in zip(titles, zip(*rows, strict=True), strict=True):
        # A heading wraps between its words. A number is never broken.
        longest_word = min(max(map(len, title.split())), _WIDEST_HEADING)
        width = max(longest_word, *map(len, cells))
        table.add_column(Text(_printable(title)), justify="right", overflow="fold", width=width)
    table.add_column("", no_wrap=True)
    for row, figures in zip(comparison.rows, rows, strict=True):
        standing = row.standing.replace(" the ", " ")
        style = "bold" if row.standing == "recommended" else None
        table.add_row(Text(_printable(row.label)), *figures, standing, style=style)
    console = Console(highlight=False)
    console.width = min(console.width, _TABLE_WIDTH)
    console.print("", table, "")


def _estimate_lines(answers: "Answers") -> Iterator[str]:
    """Yield a line for each constant that a calibration estimated, if the study has one."""
    from sdmodels.report.study.calibration_words import estimate_lines
    from sdmodels.study.analyses.calibrate.result import Calibration

    calibration = answers.result(Calibration)
    if calibration:
        yield from estimate_lines(answers.plan, calibration)
