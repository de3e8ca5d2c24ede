"""The section behind the first page: the recommendation in full, its settings, and all cautions."""

from collections.abc import Iterator

from sdmodels.report.study import actions, headline, window
from sdmodels.report.study.blocks import Block, Bullets, Folded, Heading
from sdmodels.report.study.first_page.content import first_page
from sdmodels.report.study.first_page.sheet import MOST_ACTIONS
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.answers import Answers


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section."""
    yield Heading("What is recommended, and why?" if answers.chosen else "What did the study find?", level=2)
    page = first_page(answers)
    if answers.result(FleetResult):
        yield " ".join([page.headline, *page.reasons])
    yield " ".join(headline.verdict(answers))
    comparisons = headline.comparisons(answers)
    if comparisons:
        yield Bullets(comparisons)
    period = window.sentences(answers)
    if period:
        yield " ".join(period)
    if len(page.actions) > MOST_ACTIONS:
        yield Heading("All steps")
        yield Bullets([str(step) for step in page.actions])
    sentences, settings = actions.what_to_do(answers)
    if settings:
        yield Folded("The plan as settings of the model", [" ".join(sentences), Bullets(settings)])
    cautions = page.lines["beware"]
    if cautions:
        yield Heading("All cautions")
        yield Bullets(cautions)


register_section(ReportSection(name="recommendation", position=0, blocks=blocks))
