"""The result of [sensitivity], by either method."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sdmodels.study.analyses.sensitivity.morris import Effects
from sdmodels.study.analyses.sensitivity.sobol import Sobol
from sdmodels.study.answers import Answers


@dataclass(frozen=True, kw_only=True)
class SensitivityResult:
    """The method that was not used has no entries."""

    sobol: Mapping[str, Sobol] = field(default_factory=dict)  # by scenario
    morris: Mapping[str, Mapping[str, Effects]] = field(default_factory=dict)  # by scenario and output


def sobol_results(answers: Answers) -> Mapping[str, Sobol]:
    """Return the Sobol indices of each scenario and added candidate, if there are any."""
    result = answers.result(SensitivityResult)
    return result.sobol if result else {}


def morris_results(answers: Answers) -> Mapping[str, Mapping[str, Effects]]:
    """Return the elementary effects by scenario or added candidate, and by output, if there are any."""
    result = answers.result(SensitivityResult)
    return result.morris if result else {}
