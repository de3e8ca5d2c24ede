"""A mixture of two populations: a part either fails at random or wears out, and is never open to both."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws.base import NamedLaw
from sdmodels.lifetimes.laws.equations import EquationBuilder, Formula
from sdmodels.lifetimes.laws.exponential import RATE
from sdmodels.lifetimes.laws.family import SHARE_RANGE, STEEPNESS_RANGE, SingleWeibullStart, TwoCauseFamily
from sdmodels.lifetimes.laws.parameters import SHARE, LawParameter, ParameterValue
from sdmodels.lifetimes.laws.registry import register
from sdmodels.lifetimes.laws.weibull import SCALE, SHAPE, Weibull, shape_and_scale, weibull_mean

_TRIAL_QUANTILES = (0.25, 0.6, 0.9)  # of the failures' ages, at which the Weibull population is tried
_HARDLY_FAILING = 0.05  # a cumulative hazard, by the oldest age in the log, that shows nothing of the life


@dataclass(frozen=True)
class ExponentialWeibullMixture(NamedLaw):
    """R(t) = weight·exp(-rate·t) + (1 - weight)·exp(-(t/scale)^shape)."""

    weight: ParameterValue
    rate: ParameterValue
    shape: ParameterValue
    scale: ParameterValue

    name = "exponential-weibull-mixture"
    parameters = {
        "weight": LawParameter(SHARE, time_power=0, words="share that fails at random"),
        "rate": RATE,
        "shape": SHAPE,
        "scale": SCALE,
    }
    example = {"weight": 0.3, "rate": 0.4, "shape": 4.0, "scale": 13.0}
    singular_shape = "shape"
    position = 4

    @property
    def wear_out(self) -> Weibull:
        return Weibull(self.shape, self.scale)

    def _log_survivors(self, age: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The logarithms of the two terms of R."""
        with np.errstate(divide="ignore"):
            log_random_weight = np.log(self.weight)
            log_wearing_weight = np.log(1 - self.weight)
        return log_random_weight - self.rate * age, log_wearing_weight - (age / self.scale) ** self.shape

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        # Early on, the share that has failed keeps the digits that the share surviving loses.
        failed_at_random = -np.expm1(-self.rate * age)
        worn_out = -np.expm1(-((age / self.scale) ** self.shape))
        failed = self.weight * failed_at_random + (1 - self.weight) * worn_out
        early = -np.log1p(-np.minimum(failed, 0.5))
        late = -np.logaddexp(*self._log_survivors(age))
        return np.where(failed < 0.5, early, late)

    def hazard(self, age: FloatArray) -> FloatArray:
        """The two populations' hazards, weighted by their shares of the survivors."""
        log_random, log_wearing = self._log_survivors(age)
        random_share = special.expit(log_random - log_wearing)
        wearing_share = special.expit(log_wearing - log_random)
        wear_hazard = np.where(wearing_share > 0, self.wear_out.hazard(age), 0)
        return np.asarray(random_share * self.rate + wearing_share * wear_hazard)

    def limiting_hazard(self) -> float:
        """The last survivors belong to the population with the lower hazard."""
        limits = []
        if self.weight > 0:
            limits.append(float(self.rate))
        if self.weight < 1:
            limits.append(self.wear_out.limiting_hazard())
        return min(limits)

    @staticmethod
    def equation(
        build: EquationBuilder, age: Formula, weight: Formula, rate: Formula, shape: Formula, scale: Formula
    ) -> Formula:
        random_hazard = build.term(rate * age)
        wear_hazard = build.term((age / scale) ** shape)
        # The smaller hazard is taken out first, or both terms would underflow for an old part.
        least = build.call("MIN", random_hazard, wear_hazard)
        random_survivors = weight * build.call("EXP", least - random_hazard)
        wearing_survivors = (1 - weight) * build.call("EXP", least - wear_hazard)
        mixed = least - build.call("LN", random_survivors + wearing_survivors)
        with_random = build.call("IF THEN ELSE", build.compare(weight, ">=", 1), random_hazard, mixed)
        return build.call("IF THEN ELSE", build.compare(weight, "<=", 0), wear_hazard, with_random)


class MixtureFamily(TwoCauseFamily):
    """The coordinates are the Weibull's steepness and level, the weight, and the exponential's level."""

    name = "exponential-weibull-mixture"
    title = "exponential-Weibull mixture"
    law_class = ExponentialWeibullMixture
    parameters = ("weight", "rate", "shape", "scale")
    # Either population may lie far from the centre, so the levels range widely.
    bounds = (STEEPNESS_RANGE, (-200, 200), SHARE_RANGE, (-25, 25))
    significance = (
        0.01  # stricter than usual, since a mixture finds a second population in chance clusters too
    )
    limit_values = {"rate": 0.0}
    is_ranked_by_default = True
    position = 8

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        steepness, level, weight, random_level = point
        shape, scale = shape_and_scale(centre, steepness, level)
        return weight, np.exp(random_level) / centre, shape, scale

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return values["weight"] / values["rate"] + (1 - values["weight"]) * weibull_mean(values)

    def nested_point(self, start: SingleWeibullStart) -> FloatArray:
        return np.array([start.steepness, start.level, 0, start.level])

    def trial_points(self, start: SingleWeibullStart) -> list[tuple[float, ...]]:
        """The random failures may be the early ones or the late ones, and the Weibull's may lie anywhere."""
        flatter, steeper, steepest = start.trial_steepnesses[:3]
        level = start.level
        points: list[tuple[float, ...]] = []
        # The random failures come somewhat earlier than the rest.
        for steepness in (flatter, steeper, steepest):
            points.append((steepness, level, 0.3, level + 1))
        # A few parts fail very early.
        points.append((steeper, level, 0.1, 3))
        points.append((steeper, level, start.failed_share / 3, 2))
        # Most failures are random, and the Weibull is a cluster among them.
        for log_ratio in np.log(start.centre / np.quantile(start.failure_ages, _TRIAL_QUANTILES)):
            points.append((steepest, math.exp(steepest) * log_ratio, 0.6, level - 0.5))
        return points

    def recentred(self, steepness: float, parameters: Mapping[str, float], centre: float) -> FloatArray:
        level = parameters["shape"] * math.log(centre / parameters["scale"])
        return np.array([steepness, level, parameters["weight"], math.log(parameters["rate"] * centre)])

    def weibull_share(self, parameters: Mapping[str, float], ages: FloatArray) -> FloatArray:
        law = ExponentialWeibullMixture(**parameters)
        return (1 - law.weight) * law.wear_out.density(ages) / law.density(ages)

    def cautions(self, parameters: Mapping[str, float], oldest: float) -> Iterator[str]:
        if parameters["rate"] * oldest < _HARDLY_FAILING:
            yield (
                f"The mixture has {100 * parameters['weight']:.3g}% of the units hardly ever failing, or "
                "never. The log cannot show how long those last, so the mean life means little."
            )


register(ExponentialWeibullMixture, MixtureFamily())
