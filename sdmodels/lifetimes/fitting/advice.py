"""What a fit says about replacing parts by age. It follows the whole law, never one of its parameters."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.choice import AS_GOOD, RankedFits
from sdmodels.lifetimes.fitting.estimate import Fit, maximum_likelihood
from sdmodels.lifetimes.fitting.families import FAMILIES, WEIBULL
from sdmodels.lifetimes.fitting.figures import Figures
from sdmodels.lifetimes.fitting.goodness import Verdict, judge
from sdmodels.lifetimes.fitting.uncertainty import bartlett_correction
from sdmodels.lifetimes.laws import LAWS, Law
from sdmodels.lifetimes.replacement import break_even_ratio

LEAST_SAVING = 0.01  # of the cost of running to failure, for replacing by age to be said to pay
HIGHEST_RATIO = 100.0  # of the cost of a failure to that of a planned change
_TURN = 1.25  # the factor by which a hazard must change to count as rising or falling
_AGES = 400


class Payback(Enum):
    PAYS = auto()
    DOES_NOT_PAY = auto()
    UNSETTLED = auto()


@dataclass(frozen=True)
class Phase:
    """A stretch of age over which the hazard moves one way."""

    rises: bool
    until: float


@dataclass(frozen=True)
class Advice:
    basis: Figures  # the law that it follows
    phases: tuple[Phase, ...]  # over the ages in the log
    outcome: Payback
    ratio: float  # of the cost of a failure to that of a planned change, from which replacing by age pays
    dissenters: tuple[str, ...]  # laws that fit about as well, and say the opposite of the basis
    is_rejected: bool  # by a test of fit

    @property
    def would_pay(self) -> bool:
        """If the fitted parameters are the true ones."""
        return self.ratio <= HIGHEST_RATIO


def hazard_phases(law: Law, first: float, last: float) -> tuple[Phase, ...]:
    """How the hazard rises and falls between two ages. Empty if it is nearly constant."""
    ages = np.union1d(np.geomspace(first, last, _AGES), np.linspace(first, last, _AGES))
    with np.errstate(all="ignore"):
        hazards = law.hazard(ages).tolist()
    phases = []
    rises = None
    peak = trough = 0
    for position, hazard in enumerate(hazards):
        if hazard > hazards[peak]:
            peak = position
        if hazard < hazards[trough]:
            trough = position
        if rises is not True and hazard > _TURN * hazards[trough]:
            if rises is not None:
                phases.append(Phase(rises=False, until=float(ages[trough])))
            rises = True
            peak = position
        elif rises is not False and _TURN * hazard < hazards[peak]:
            if rises is not None:
                phases.append(Phase(rises=True, until=float(ages[peak])))
            rises = False
            trough = position
    if rises is not None:
        phases.append(Phase(rises=rises, until=last))
    return tuple(phases)


def _ratios(fit: Fit, values: dict[str, FloatArray]) -> FloatArray:
    """For each set of parameters. A normal law is cut off at age 0, as it is in a study."""
    laws = LAWS[fit.family.law](**{name: value[:, np.newaxis] for name, value in values.items()})
    return break_even_ratio(laws, LEAST_SAVING)


def _ratio(fit: Fit) -> float:
    return float(_ratios(fit, {name: np.array([value]) for name, value in fit.parameters.items()})[0])


def _beats_constant_rate(fit: Fit, confidence: float) -> bool:
    """A likelihood-ratio test. A normal or lognormal hazard changes with age whatever the data are."""
    constant = -math.inf
    with suppress(InputError):
        constant = maximum_likelihood(fit.lives, FAMILIES["exponential"]).log_likelihood
    needed = special.chdtri(len(fit.parameters) - 1, 1 - confidence) * bartlett_correction(fit) ** 2
    return bool(2 * (fit.log_likelihood - constant) > needed)


def _basis(best: Figures, weibull: Figures | None, confidence: float) -> Figures | None:
    """The chosen law if it shows how the hazard changes, and otherwise the Weibull, which tests for that."""
    fit = best.fit
    if fit.family.name == "exponential":
        return weibull
    is_weibull = fit.family.name == WEIBULL or fit.redundant or fit.parameters.get("location") == 0
    if weibull and (is_weibull or not _beats_constant_rate(fit, confidence)):
        return weibull
    return best


def has_monotone_hazard(fit: Fit) -> bool:
    """Whether the hazard rises at every age for a shape above 1, and falls for one below."""
    return fit.family.name in (WEIBULL, "gamma")


def _outcome(basis: Figures, ratio: float) -> Payback:
    """Settled only if every law in the confidence region agrees."""
    if basis.region is None:
        return Payback.UNSETTLED
    if has_monotone_hazard(basis.fit):
        shape = basis.estimates["shape"]
        if shape.low > 1 and shape.value > 1:
            return Payback.PAYS if ratio <= HIGHEST_RATIO else Payback.DOES_NOT_PAY
        return Payback.DOES_NOT_PAY if max(shape.high, shape.value) < 1 else Payback.UNSETTLED
    ratios = np.append(_ratios(basis.fit, dict(basis.region.values)), ratio)
    if (ratios <= HIGHEST_RATIO).all():
        return Payback.PAYS
    return Payback.UNSETTLED if (ratios <= HIGHEST_RATIO).any() else Payback.DOES_NOT_PAY


def advise(
    choice: RankedFits, verdicts: Sequence[Verdict], best: Figures, weibull: Figures | None, confidence: float
) -> Advice | None:
    """None if a constant rate was assumed, and the log is too small to test it."""
    basis = _basis(best, weibull, confidence)
    if basis is None:
        return None
    fit = basis.fit
    ratio = _ratio(fit)
    fits = {one.family.name: one for one in (*choice.fits, *([weibull.fit] if weibull else []))}
    dissenters = [
        name
        for name, rival in fits.items()
        if name not in (fit.family.name, "exponential")
        and not rival.redundant
        and rival.aicc < fit.aicc + AS_GOOD
        and (_ratio(rival) <= HIGHEST_RATIO) != (ratio <= HIGHEST_RATIO)
    ]
    judged = {one.family.name: verdict for one, verdict in zip(choice.fits, verdicts, strict=True)}
    youngest = min(float(fit.lives.high.min()), fit.lives.oldest / 10)
    return Advice(
        basis=basis,
        phases=hazard_phases(fit.law, youngest, fit.lives.oldest),
        outcome=_outcome(basis, ratio),
        ratio=ratio,
        dissenters=tuple(dissenters),
        is_rejected=(judged.get(fit.family.name) or judge(fit)).rejects,
    )
