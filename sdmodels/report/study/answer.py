"""The answer in words: the recommendation, and then a paragraph for each question that the study asks."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdmodels.report.study import actions, headline, window
from sdmodels.report.study.registry import registered_sections
from sdmodels.study.answers import Answers


@dataclass(frozen=True)
class Paragraph:
    sentences: Sequence[str]
    items: Sequence[str] = ()  # of a list that follows

    def __str__(self) -> str:
        return "\n- ".join([" ".join(self.sentences), *self.items])


def paragraphs(answers: Answers) -> list[Paragraph]:
    """Return the paragraphs of `Results.answer`, leaving out those that have nothing to say."""
    opening = [
        Paragraph([*headline.verdict(answers), *headline.comparisons(answers)]),
        Paragraph(window.sentences(answers)),
        Paragraph(*actions.what_to_do(answers)),
    ]
    return [paragraph for paragraph in opening + _summaries(answers) + _lines(answers) if paragraph.sentences]


def _summaries(answers: Answers) -> list[Paragraph]:
    summaries = [summary for section in registered_sections() for summary in section.summaries]
    summaries.sort(key=lambda summary: summary.position)
    groups: list[list[str]] = []
    previous_topic = None
    for summary in summaries:
        if summary.topic is None or summary.topic != previous_topic:
            groups.append([])
        groups[-1] += summary.sentences(answers)
        previous_topic = summary.topic
    return [Paragraph(sentences) for sentences in groups]


def _lines(answers: Answers) -> list[Paragraph]:
    """Return what the sections put on the first page."""
    sources = [source for section in registered_sections() for source in section.first_page]
    return [Paragraph(source.lines(answers)) for source in sources]
