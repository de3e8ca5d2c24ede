"""Puts a study's report together from the registered sections."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from sdmodels.report import drawing
from sdmodels.report.page import Page
from sdmodels.report.parts import Chart, SvgFigure
from sdmodels.report.study.answer import paragraphs
from sdmodels.report.study.blocks import Block, Folded, Heading
from sdmodels.report.study.registry import registered_sections
from sdmodels.study.answers import Answers

# Charts narrower than this, in inches, fit side by side.
_PAIR_WIDTH = 5


def report_files(answers: Answers, has_live_page: bool = False) -> dict[str, bytes]:
    """Return the content of the page and of each figure, by its name within the results folder."""
    plan = answers.plan
    page = Page()
    with drawing.style():
        blocks = list(_blocks(answers))
        groups = _groups(page, blocks)
    history_headings = [
        block.text for block in blocks if isinstance(block, Heading) and block.shows_histories
    ]
    times = answers.featured.series.index
    return page.files(
        "study.html",
        title=plan.definition.report.title or f"Study of {plan.flat.source.path.stem}",
        model=plan.flat.source.path.name,
        span=f"{plan.flat.time_units or 'time'} {times[0]:.10g} to {times[-1]:.10g}",
        count_from=plan.window.words if plan.window else "",
        history_headings=history_headings,
        paragraphs=paragraphs(answers),
        answers=answers,
        groups=groups,
        has_live_page=has_live_page,
    )


def _blocks(answers: Answers) -> Iterator[Block]:
    for section in registered_sections():
        yield from section.blocks(answers)


def _groups(page: Page, blocks: Iterable[Block]) -> list[tuple[str, Sequence[object]]]:
    """Return each run of neighbouring blocks of one kind, as the template takes it."""
    groups: list[tuple[str, Sequence[object]]] = []
    for kind, group in groupby(blocks, _kind):
        members = list(group)
        if kind in ("chart", "pair"):
            figures = [block for block in members if isinstance(block, Chart | SvgFigure)]
            groups.append((kind, page.pictures(figures)))
        elif kind == "folded":
            folds = [block for block in members if isinstance(block, Folded)]
            groups.append((kind, [(fold, _groups(page, fold.blocks)) for fold in folds]))
        else:
            groups.append((kind, members))
    return groups


def _kind(block: Block) -> str:
    """Return the name by which the template knows how to lay out this block."""
    if isinstance(block, Chart) and block.figure.get_figwidth() < _PAIR_WIDTH:
        return "pair"
    if isinstance(block, SvgFigure):
        return "chart"
    return type(block).__name__.lower()
