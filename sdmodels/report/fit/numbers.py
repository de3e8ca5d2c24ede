"""How the report on a log writes its numbers."""

import math
from collections.abc import Mapping

from sdmodels.files.quantities import is_unit
from sdmodels.lifetimes.fitting.analysis import Analysis, GroupFit
from sdmodels.lifetimes.fitting.figures import IntervalEstimate


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "no limit"
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    value = float(f"{value:.{digits}g}")  # 99.999 has one more digit once it is rounded
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(decimals, 0)}f}"


def whole(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:,.0f}"


def percent(share: float) -> str:
    """A fitted share, which is never claimed to be all or none."""
    if math.isnan(share):
        return "–"
    return "<0.1%" if share < 0.001 else ">99.9%" if share > 0.999 else f"{share:.1%}"


def between(estimate: IntervalEstimate, shares: bool = False) -> str:
    if math.isnan(estimate.low):
        return "–"
    return " to ".join(percent(end) if shares else number(end, 3) for end in (estimate.low, estimate.high))


def counted(count: int, noun: str) -> str:
    return f"{count or 'no':{',' if count else ''}} {noun}{'' if count == 1 else 's'}"


def units(group: GroupFit) -> str:
    return f"{group.unit}s" if is_unit(group.unit or "") else group.unit or ""


def age(value: float, group: GroupFit, digits: int = 4) -> str:
    return f"{number(value, digits)} {units(group)}".strip()


def level(analysis: Analysis) -> str:
    return f"{analysis.questions.confidence * 100:.6g}%"


def interval(analysis: Analysis, estimate: IntervalEstimate) -> str:
    """To follow the estimate in a sentence. Empty if there is none."""
    if math.isnan(estimate.low):
        return ""
    if estimate.high < math.inf:
        return f" ({level(analysis)} interval {between(estimate)})"
    if estimate.low <= 0:
        return " (the log sets no limits to it)"
    return f" ({level(analysis)} interval from {number(estimate.low, 3)}, with no upper limit)"


def parameters(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {number(value)}" for name, value in values.items())
