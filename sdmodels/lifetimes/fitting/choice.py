"""Fits the laws to one set of lives, ranks them, and says what to beware of."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.errors import InputError, listing
from sdmodels.lifetimes.fitting.estimate import Fit, check_enough, maximum_likelihood, weibull_failures
from sdmodels.lifetimes.fitting.families import COMPETING, FAMILIES, MIXTURE, WEIBULL, WEIBULL_3, mean_life
from sdmodels.lifetimes.fitting.regression import rank_regression
from sdmodels.lifetimes.life_data import Lives

FEW_FAILURES = 10
AS_GOOD = 2.0  # the lead in AICc within which two laws fit about equally well
NO_SURVIVORS = (
    "The log has no survivors. If it lists removals only, and other units ran longer without failing, the "
    "fit understates life. Add the units that are still running, and those removed while sound."
)


@dataclass(frozen=True)
class RankedFits:
    fits: tuple[Fit, ...]  # best first
    refused: dict[str, str]  # why each of the other laws has no fit

    @property
    def best(self) -> Fit:
        return self.fits[0]


def fit_one(lives: Lives, distribution: str, method: str) -> Fit:
    return (maximum_likelihood if method == "mle" else rank_regression)(lives, FAMILIES[distribution])


def choose(lives: Lives, distribution: str | None, method: str) -> RankedFits:
    """With no distribution, all of them by rising AICc. Raises the reason if nothing can be fitted."""
    if distribution:
        check_enough(lives, FAMILIES[distribution if distribution == "exponential" else WEIBULL])
        try:
            return RankedFits((fit_one(lives, distribution, method),), {})
        except InputError as error:
            raise InputError(f"{distribution} cannot be fitted: {error.problems[0].text}") from None
    # If the data cannot show scatter, the exponential would win for want of rivals.
    fits, refused = [fit_one(lives, WEIBULL, method)], {}
    for name in FAMILIES:
        try:
            fits += [fit_one(lives, name, method)] if name != WEIBULL else []
        except InputError as error:
            refused[name] = error.problems[0].text
    if math.isinf(fits[0].aicc):
        return RankedFits(tuple(fits), refused)
    return RankedFits(tuple(sorted(fits, key=lambda fit: (fit.aicc, len(fit.parameters)))), refused)


def mean_of(fit: Fit) -> float:
    return float(
        mean_life(fit.family, {name: np.array([value]) for name, value in fit.parameters.items()})[0]
    )


def cautions(choice: RankedFits) -> Iterator[str]:
    fit, lives = choice.best, choice.best.lives
    if not lives.survivors:
        yield NO_SURVIVORS
    if lives.failures < FEW_FAILURES:
        yield (
            f"With fewer than {FEW_FAILURES} failures the fit is rough. Rely on its intervals, not on "
            "single figures."
        )
    if len(choice.fits) > 1 and math.isinf(fit.aicc):
        yield "There are too few units to compare laws by AICc, so weibull, the usual choice, comes first."
    if fit.redundant:
        yield (
            f"The data cannot tell {fit.family.name} from one Weibull. Its extra parameters mean little: "
            "prefer weibull."
        )
    elif fit.family.name == MIXTURE and fit.parameters["rate"] * lives.oldest < 0.05:
        yield (
            f"The mixture has {100 * fit.parameters['weight']:.3g}% of the units hardly ever failing, or "
            "never. The log cannot show how long those last, so the mean life means little."
        )
    if fit.family.name in (COMPETING, MIXTURE) and not fit.redundant:
        worn = weibull_failures(fit.family, fit.parameters, lives.condensed_terms).counts.sum()
        if worn < FEW_FAILURES:
            yield (
                f"The shape and scale of {fit.family.name} rest on about {worn:.0f} of the failures, which "
                "may be a chance cluster, or removals at a limit. Compare it with weibull."
            )
    if fit.family.name == WEIBULL_3:
        yield (
            "The location says that no unit can fail before that age. Trust it only if there is a physical "
            "reason."
            if fit.parameters["location"]
            else "The best location is 0, so the three-parameter Weibull is the two-parameter one."
        )
    if (
        fit.family.name == "normal"
        and (below := special.ndtr(-fit.parameters["mean"] / fit.parameters["sd"])) > 0.001
    ):
        yield (
            f"The normal law puts {below:.1%} of the failures before age 0. A study cuts it off at 0, and "
            "so has longer lives than this fit. Prefer weibull, which has no such fault."
        )
    if (share := 1 - float(fit.law.reliability(np.array(lives.oldest)))) < 0.5 and lives.survivors:
        yield (
            f"Only {100 * share:.2g}% fail by the oldest age in the log. The median and mean life rest on "
            "the law that was chosen, not on data."
        )
    if (unseen := 1 - float(fit.law.reliability(lives.entry.min(keepdims=True))[0])) > 0.1:
        yield (
            f"No unit was watched from new, and the fit has {unseen:.0%} failing before the first entry. "
            "That share, and every life that is quoted, rest on the law that was chosen, not on data."
        )
    rivals = [other for other in choice.fits[1:] if other.aicc < fit.aicc + AS_GOOD < math.inf]
    tenth = [float(one.law.quantile(np.array(0.1))) for one in (fit, *rivals)]
    if apart := [
        one.family.name
        for one, age in zip(rivals, tenth[1:], strict=True)
        if not tenth[0] / 1.5 <= age <= tenth[0] * 1.5
    ]:
        yield (
            f"{listing(apart)} would fit about as well as {fit.family.name}, with a B10 life that differs "
            "by more than a factor of 1.5. Check that a decision holds under each."
        )
