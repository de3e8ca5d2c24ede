"""Gathers all that the first page could say. `sheet.py` then cuts it to one sheet."""

from typing import get_args

from sdmodels.report.study import headline
from sdmodels.report.study.first_page import key_figures, schedule
from sdmodels.report.study.first_page.fleet import FleetDecision
from sdmodels.report.study.first_page.lines import OWN_LINES, cautions_by_weight
from sdmodels.report.study.first_page.parts import FirstPage
from sdmodels.report.study.registry import Question, registered_sections
from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.answers import Answers


def first_page(answers: Answers) -> FirstPage:
    """Return the decision that a study leads to, and all that a reader must know of it."""
    fleet = answers.result(FleetResult)
    if fleet:
        decision = FleetDecision(answers, fleet)
        sentences = headline.with_caveats(answers, decision.sentences())
        actions = decision.actions()
        tiles = decision.tiles()
        comparison = decision.comparison()
    else:
        sentences = headline.verdict(answers)
        actions = schedule.actions(answers)
        tiles = key_figures.tiles(answers)
        comparison = key_figures.comparison(answers)
    return FirstPage(
        headline=sentences[0],
        reasons=sentences[1:],
        actions=actions,
        tiles=tiles,
        comparison=comparison,
        lines=_lines(answers),
        note=(answers.plan.definition.report.note or "").strip(),
    )


def _lines(answers: Answers) -> dict[Question, list[str]]:
    """Return the lines under each question: the first of each source, and then their further ones."""
    sources = [*OWN_LINES, *(source for section in registered_sections() for source in section.first_page)]
    lines: dict[Question, list[str]] = {question: [] for question in get_args(Question)}
    lines["beware"] += cautions_by_weight(answers)
    further: list[tuple[Question, str]] = []
    for source in sorted(sources, key=lambda source: source.position):
        texts = source.lines(answers)
        lines[source.question] += texts[:1]
        further += [(source.question, text) for text in texts[1:]]
    for question, text in further:
        lines[question].append(text)
    return lines
