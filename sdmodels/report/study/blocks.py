"""The blocks that make up a section of the report, and the wording that several sections share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sdmodels.report.numbers import Scale
from sdmodels.report.parts import Chart, Grid, SvgFigure
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome
from sdmodels.study.recommendation import Criterion

# Beyond these, a probability in whole percent would read as 0% or 100%.
_ROUNDS_TO_ZERO = 0.005
_ROUNDS_TO_ONE = 0.995


@dataclass(frozen=True)
class Heading:
    """The heading of a section (level 2), or of a part of one (level 3)."""

    text: str
    level: int = 3
    shows_histories: bool = False  # whether figures under it come from single histories, and are not means


@dataclass(frozen=True)
class Bullets:
    """A list."""

    items: Sequence[str]


@dataclass(frozen=True)
class Folded:
    """Long tables or secondary figures, which the reader opens with a click. Paper shows only the title."""

    title: str  # what is inside, such as "All Sobol indices"
    blocks: Sequence["Block"]
    files: Sequence[str] = ()  # of the results folder, which hold the same, such as "sensitivity.csv"


# A string is a paragraph.
Block = Heading | str | Grid | Chart | SvgFigure | Bullets | Folded


def probability_words(probability: float) -> str:
    """Format a probability in whole percent, without rounding it to a certainty."""
    if 0 < probability < _ROUNDS_TO_ZERO:
        return "under 1%"
    if _ROUNDS_TO_ONE <= probability < 1:
        return "over 99%"
    return f"{probability:.0%}"


def plus_minus(scale: Scale, mean: float, std_error: float) -> str:
    """Format a mean and its standard error, without units."""
    return f"{scale.for_estimate(mean, std_error).bare(mean)} ± {scale.error(std_error)}"


def relative_difference(value: float, reference: float) -> str:
    """Format by how many percent a value exceeds a reference. That is blank if the reference is zero."""
    if not reference:
        return ""
    return f"{value / reference - 1:+.1%}"


def ranks_by_cost(answers: Answers, criterion: Criterion) -> bool:
    """Return whether the best plan is the cheapest, so that the report may call it that."""
    return criterion.output == answers.plan.roles.cost and criterion.sign == 1


def superlative(answers: Answers, criterion: Criterion | None = None) -> str:
    """Return what the plan that wins is called, by the recommendation's criterion unless one is given."""
    if criterion is None and answers.recommendation:
        criterion = answers.recommendation.criterion
    return "cheapest" if criterion and ranks_by_cost(answers, criterion) else "best"


def with_article(name: str) -> str:
    """Put "a" or "an" before a name, as in "an Outage Cost" and "a Unit Cost"."""
    sounds_like_vowel = re.match(r"(?!uni[ft]|us[ae]|uti|eu|one\b)[aeiou]", name.lower())
    return f"{'an' if sounds_like_vowel else 'a'} {name}"


def has_many_units(answers: Answers) -> bool:
    """Return whether some component is a population of units, so that a history is not one unit's."""
    return not all(part.is_single_unit for part in answers.plan.parts)


def baseline_and_featured(answers: Answers) -> list[Outcome]:
    """Return the baseline, if there is one, and the featured plan, if that is another."""
    baseline = answers.baseline
    if baseline is None or baseline.case.name == answers.featured.case.name:
        return [answers.featured]
    return [baseline, answers.featured]


def one_unit(answers: Answers) -> str:
    """Return what the scenarios of a fleet's study stand for."""
    return f"one {'population' if has_many_units(answers) else 'unit'} as the model has it"


def one_unit_words(answers: Answers) -> list[str]:
    """Say, in a study of a fleet, that a section is not about the whole fleet."""
    if answers.plan.register is None:
        return []
    return [f"That is for {one_unit(answers)}, and not for the fleet."]
