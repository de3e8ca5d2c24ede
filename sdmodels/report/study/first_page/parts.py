"""What the first page is made of. The terminal shows some of the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from sdmodels.report.study.registry import Question

Standing = Literal["recommended", "outside the limits", "over the budget", "not a strategy", ""]


@dataclass(frozen=True, kw_only=True)
class Action:
    """One line of what to do."""

    what: str
    when: str = ""  # such as "Year 5"; blank if the model does not say

    def __str__(self) -> str:
        return f"{self.when}: {self.what}" if self.when else self.what


@dataclass(frozen=True, kw_only=True)
class Tile:
    """A key figure."""

    title: str
    figure: str
    units: str = ""
    remark: str = ""  # what it is to be compared with, or what it covers


@dataclass(frozen=True, kw_only=True)
class ComparedPlan:
    """A row of the comparison."""

    label: str
    value: float  # the length of its bar
    cells: Sequence[str]  # that value, and then the further columns
    colour: str
    marker: str = ""  # the corners of an SVG polygon about the origin, up to about 50 from it
    standing: Standing = ""
    is_baseline: bool = False
    saving: str = ""  # against the baseline

    @property
    def is_ruled_out(self) -> bool:
        return self.standing in ("outside the limits", "over the budget")


@dataclass(frozen=True, kw_only=True)
class PlanComparison:
    """The plans side by side, the best first."""

    subject: str  # what a row is, such as "Plan"
    titles: Sequence[str]  # of the cells
    rows: Sequence[ComparedPlan]
    caption: str = ""

    def bar(self, row: ComparedPlan) -> tuple[float, float]:
        """Return where a row's bar begins and how long it is, in percent of the room. Bars start at zero."""
        values = [0, *(other.value for other in self.rows)]
        span = (max(values) - min(values)) or 1
        return 100 * (min(row.value, 0) - min(values)) / span, 100 * abs(row.value) / span


@dataclass(frozen=True, kw_only=True)
class FirstPage:
    """All that the first page says."""

    headline: str
    reasons: Sequence[str]  # the sentences below the headline
    actions: Sequence[Action]
    tiles: Sequence[Tile]
    comparison: PlanComparison
    lines: Mapping[Question, Sequence[str]]  # the most important first
    note: str  # the study's own
    cautions_left_out: int = 0
