"""What a fit says about replacing parts by age. It follows the whole law, never one of its parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.choice import AS_GOOD, RankedFits
from sdmodels.lifetimes.fitting.estimate import Fit, maximum_likelihood
from sdmodels.lifetimes.fitting.families import EXPONENTIAL
from sdmodels.lifetimes.fitting.figures import Figures
from sdmodels.lifetimes.fitting.goodness import Verdict, judge
from sdmodels.lifetimes.fitting.uncertainty import bartlett_correction
from sdmodels.lifetimes.laws import FAMILIES, Law
from sdmodels.lifetimes.replacement import break_even_ratio

# Replacing by age is said to pay if it saves this share of the cost of running to failure, ...
LEAST_SAVING = 0.01
# ... when a failure costs at most this many times as much as a planned change.
HIGHEST_RATIO = 100.0

_TURN = 1.25  # the factor by which a hazard must change to count as rising or falling
_AGES = 400  # at which the hazard is looked at, on a linear and again on a logarithmic scale
_OLDEST_TO_YOUNGEST = 10  # the hazard is described over at least this ratio of ages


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
    """Whether replacing by age pays.

    Attributes
    ----------
    basis : the fitted law that the advice follows.
    phases : how its hazard rises and falls over the ages in the log.
    ratio : the break-even ratio of the cost of a failure to that of a planned change.
    dissenters : the families that fit about as well, and say the opposite of the basis.
    is_rejected : whether a test of fit rejects the basis.
    """

    basis: Figures
    phases: tuple[Phase, ...]
    outcome: Payback
    ratio: float
    dissenters: tuple[str, ...]
    is_rejected: bool

    @property
    def would_pay(self) -> bool:
        """Whether replacing by age pays if the fitted parameters are the true ones."""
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


def _break_even_ratios(fit: Fit, values: Mapping[str, FloatArray]) -> FloatArray:
    """For each set of parameters, with the law as a study has it: a normal law is truncated at age 0."""
    laws = fit.family.law_class(**{name: value[:, np.newaxis] for name, value in values.items()})
    return break_even_ratio(laws, LEAST_SAVING)


def _break_even_ratio(fit: Fit) -> float:
    values = {name: np.array([value]) for name, value in fit.parameters.items()}
    return float(_break_even_ratios(fit, values)[0])


def _beats_constant_rate(fit: Fit, confidence: float) -> bool:
    """A likelihood-ratio test against the exponential, with the Bartlett correction.

    A normal or lognormal hazard changes with age whatever the data are, so its shape alone proves nothing.
    The fit wins if 2·(ln L - ln L of the exponential) exceeds B times the chi-square quantile, with a degree
    of freedom for each further parameter. That distribution holds in large samples only if the exponential
    is a regular special case of the family. For the others, the test is our own rule of thumb.
    """
    null_log_likelihood = -math.inf
    with suppress(InputError):
        null_log_likelihood = maximum_likelihood(fit.lives, FAMILIES[EXPONENTIAL]).log_likelihood
    critical_value = special.chdtri(len(fit.parameters) - 1, 1 - confidence) * bartlett_correction(fit) ** 2
    return bool(2 * (fit.log_likelihood - null_log_likelihood) > critical_value)


def _basis(best: Figures, weibull: Figures | None, confidence: float) -> Figures | None:
    """The chosen law if it shows how the hazard changes, and otherwise the Weibull, which tests for that."""
    fit = best.fit
    if fit.family.law_class.has_constant_hazard:
        return weibull
    is_weibull = fit.redundant or fit.family.is_plain_weibull(fit.parameters)
    if weibull and (is_weibull or not _beats_constant_rate(fit, confidence)):
        return weibull
    return best


def has_monotone_hazard(fit: Fit) -> bool:
    """Whether the hazard rises at every age for a shape above 1, and falls for one below."""
    return fit.family.shape_sets_trend


def _outcome(basis: Figures, ratio: float) -> Payback:
    """The outcome is settled only if every law in the confidence region agrees."""
    if basis.region is None:
        return Payback.UNSETTLED
    if has_monotone_hazard(basis.fit):
        shape = basis.estimates["shape"]
        if shape.low > 1 and shape.value > 1:
            return Payback.PAYS if ratio <= HIGHEST_RATIO else Payback.DOES_NOT_PAY
        if max(shape.high, shape.value) < 1:
            return Payback.DOES_NOT_PAY
        return Payback.UNSETTLED
    pays = np.append(_break_even_ratios(basis.fit, basis.region.values), ratio) <= HIGHEST_RATIO
    if pays.all():
        return Payback.PAYS
    if pays.any():
        return Payback.UNSETTLED
    return Payback.DOES_NOT_PAY


def _dissenters(basis: Fit, ratio: float, fits: Sequence[Fit]) -> Iterator[str]:
    """The families that fit about as well as the basis, and under which the advice would be the opposite."""
    for name, rival in {fit.family.name: fit for fit in fits}.items():
        if name == basis.family.name or rival.family.law_class.has_constant_hazard or rival.redundant:
            continue
        fits_as_well = rival.aicc < basis.aicc + AS_GOOD
        if fits_as_well and (_break_even_ratio(rival) <= HIGHEST_RATIO) != (ratio <= HIGHEST_RATIO):
            yield name


def _verdict_on(basis: Fit, choice: RankedFits, verdicts: Sequence[Verdict]) -> Verdict:
    for fit, verdict in zip(choice.fits, verdicts, strict=True):
        if fit.family.name == basis.family.name:
            return verdict
    return judge(basis)


def advise(
    choice: RankedFits, verdicts: Sequence[Verdict], best: Figures, weibull: Figures | None, confidence: float
) -> Advice | None:
    """The advice, or None if a constant rate was assumed and the log is too small to test it.

    `verdicts` belong to the fits of `choice`, in their order.
    """
    basis = _basis(best, weibull, confidence)
    if basis is None:
        return None
    fit = basis.fit
    ratio = _break_even_ratio(fit)
    rivals = list(choice.fits)
    if weibull:
        rivals.append(weibull.fit)
    youngest = min(float(fit.lives.high.min()), fit.lives.oldest / _OLDEST_TO_YOUNGEST)
    return Advice(
        basis=basis,
        phases=hazard_phases(fit.law, youngest, fit.lives.oldest),
        outcome=_outcome(basis, ratio),
        ratio=ratio,
        dissenters=tuple(_dissenters(fit, ratio, rivals)),
        is_rejected=_verdict_on(fit, choice, verdicts).rejects,
    )
