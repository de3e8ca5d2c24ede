"""A section of the report is a run of blocks: headings, paragraphs, tables and charts."""

from dataclasses import dataclass

from sdmodels.report.parts import Chart, Grid
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 3
    shows_histories: bool = False  # whether figures under it come from single histories, and are not means


Block = Heading | str | Grid | Chart


def chance(share: float) -> str:
    """Never rounded to a certainty."""
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def compared(answers: Answers) -> list[Outcome]:
    """The baseline and the featured scenario, once each."""
    return list({one.case.name: one for one in (answers.baseline, answers.featured) if one}.values())


def clock(answers: Answers) -> str:
    units = answers.plan.flat.time_units
    return f"Time ({units})" if units else "Time"
