"""The register of the sections of a study's report, and the search that fills it."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

from sdmodels.report.study import sections
from sdmodels.report.study.blocks import Block
from sdmodels.study.answers import Answers


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A section's finding. It stands under the section's heading, and is part of `Results.answer`.

    Attributes
    ----------
    position
        The place of these sentences in the answer, the lowest first. The recommendation comes before all.
    sentences
        Returns the sentences, or none if there is nothing to say.
    topic
        Neighbouring summaries with the same topic share a paragraph. Without one, it is a paragraph alone.
    """

    position: int
    sentences: Callable[[Answers], Sequence[str]]
    topic: str | None = None


# The questions that the first page answers, below the recommendation.
Question = Literal["what to expect", "how sure", "what decides it", "beware"]


@dataclass(frozen=True, kw_only=True)
class FirstPageLines:
    """What a section puts on the first page, under one of its questions.

    Attributes
    ----------
    question
        The heading under which the lines stand.
    position
        Their place under that heading, the lowest first.
    lines
        Returns short lines, the most important first. The page is one sheet, so it may leave out the later
        ones: the section itself must say all of them too.
    """

    question: Question
    position: int
    lines: Callable[[Answers], Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class ReportSection:
    """A section of the report. It is asked for in every study, so it yields nothing if it does not apply.

    Attributes
    ----------
    name
        The name of its module, and of the analysis that it shows.
    position
        Its place in the report, the lowest first.
    blocks
        Yields its headings, paragraphs, tables and charts.
    summaries
        Its findings.
    first_page
        What it puts on the first page.
    """

    name: str
    position: int
    blocks: Callable[[Answers], Iterable[Block]]
    summaries: Sequence[Summary] = ()
    first_page: Sequence[FirstPageLines] = ()


# By name. Read it through `registered_sections`, which fills it first.
SECTIONS: dict[str, ReportSection] = {}


def register_section(section: ReportSection) -> None:
    """Add a section to the report of every study."""
    if section.name in SECTIONS:
        raise ValueError(f'two sections of the report are called "{section.name}"')
    SECTIONS[section.name] = section


def registered_sections() -> list[ReportSection]:
    """Return all sections, in the order of their positions."""
    _import_sections()
    return sorted(SECTIONS.values(), key=lambda section: (section.position, section.name))


@cache
def _import_sections() -> None:
    for module in pkgutil.iter_modules(sections.__path__):
        importlib.import_module(f"{sections.__name__}.{module.name}")
