"""The register of analyses, and the search that fills it."""

import importlib
import pkgutil
from functools import cache
from typing import Any, TypeVar

from sdmodels.study import analyses
from sdmodels.study.analyses.base import Analysis
from sdmodels.study.schema import Definition

AnyAnalysis = Analysis[Any, Any]
AnalysisClass = TypeVar("AnalysisClass", bound=type[AnyAnalysis])

# By name. Read it through `registered_analyses`, which fills it first.
ANALYSES: dict[str, AnyAnalysis] = {}


def register_analysis(analysis_class: AnalysisClass) -> AnalysisClass:
    """Make an analysis known to every study. Use it as a decorator of the class."""
    analysis = analysis_class()
    if analysis.name in ANALYSES or analysis.name in Definition.model_fields:
        raise ValueError(f'the name "{analysis.name}" is taken by another analysis or key of a study')
    ANALYSES[analysis.name] = analysis
    return analysis_class


def registered_analyses() -> list[AnyAnalysis]:
    """Return all analyses, in the order of their positions."""
    _import_analyses()
    return sorted(ANALYSES.values(), key=lambda analysis: (analysis.position, analysis.name))


@cache
def _import_analyses() -> None:
    # This waits for the first use, because the analyses import the modules that import this one.
    for module in pkgutil.iter_modules(analyses.__path__):
        if module.ispkg:
            importlib.import_module(f"{analyses.__name__}.{module.name}.analysis")
