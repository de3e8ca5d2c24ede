"""The result of the optimiser's search. Its best plan is a result of its own, `BestPlan`."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdmodels.study.analyses.optimise.optimum import Optimum
from sdmodels.study.answers import Answers


@dataclass(frozen=True)
class SearchResult:
    optima: Sequence[Optimum]  # one for each scenario that was optimised


def optima_found(answers: Answers) -> Sequence[Optimum]:
    """Return the optimum of each scenario that was optimised, if there are any."""
    result = answers.result(SearchResult)
    return result.optima if result else ()
