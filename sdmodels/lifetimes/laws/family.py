"""A family is a law as it is fitted: its free parameters, and how they are searched, plotted and tested.

The search runs in coordinates of the family's own, not in the parameters:

- the *steepness* is the logarithm of how closely lives cluster, such as ln(shape) for a Weibull;
- the *level* is ln H at a central age of the data, which is called the *centre*;
- a third coordinate, if there is one, is a location or a share, and its bounds are real limits;
- any further coordinate is a logarithm again.

The data fix steepness and level almost independently, even with three failures among hundreds of survivors,
where shape and scale lie on a narrow, curved ridge. A family with one parameter has only the level.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.laws.base import LAST, Law, NamedLaw
from sdmodels.lifetimes.laws.paper import WEIBULL_PAPER, ProbabilityPaper
from sdmodels.lifetimes.laws.parameters import ParameterValue

CoordinateRange = tuple[float, float]

# The Weibull shapes between which a fit is sought. Beyond them lives are no longer of a usable scatter.
FLATTEST = 0.02
STEEPEST = 1000.0
STEEPNESS_RANGE = (math.log(FLATTEST), math.log(STEEPEST))
LEVEL_RANGE = (-60.0, 6.0)  # from next to no failures by the central age, to next to no survivors
BOUNDED_AXIS = 2  # the coordinate of a location or a share
SHARE_RANGE = (0.0, 1 - 1e-6)  # a share of exactly 1 would leave the other parameters without meaning
NO_KS_TEST = "it is available only for laws of one or two parameters."

# Offsets in steepness and level from the Weibull's estimate, among which a search picks its start.
_START_OFFSETS = np.array(list(product(np.linspace(-3, 3, 7), (-1, 0))))


@dataclass(frozen=True)
class RegressionEstimate:
    parameters: dict[str, float]
    r_squared: float


class Family(ABC):
    """`register` refuses a family that leaves out an abstract method, or an attribute with no value here."""

    # As it is written after --distribution.
    name: ClassVar[str]
    # As it is written in a sentence.
    title: ClassVar[str]
    law_class: ClassVar[type[NamedLaw]]
    # The law's parameters that are fitted. Any others keep their defaults.
    parameters: ClassVar[tuple[str, ...]]
    # The paper of its probability plot.
    paper: ClassVar[ProbabilityPaper]
    # The parameters on which the null distribution of the Kolmogorov-Smirnov distance depends. A
    # location-scale family, in the age or in its logarithm, has none.
    ks_null_parameters: ClassVar[tuple[str, ...]]

    # The range of each coordinate.
    bounds: ClassVar[tuple[CoordinateRange, ...]] = (STEEPNESS_RANGE, LEVEL_RANGE)
    # Whether the search's first estimate is already the maximum, unless there is interval censoring.
    start_is_maximum: ClassVar[bool] = False
    # Whether its confidence region, of two parameters, can be too long and thin for rays from the maximum to
    # find its tips. It is then also traced by `fitting.sections`.
    has_elongated_region: ClassVar[bool] = False
    # Whether it is among the families that are ranked when no distribution is named.
    is_ranked_by_default: ClassVar[bool] = False
    # Whether the hazard rises at every age for a "shape" above 1, and falls for one below.
    shape_sets_trend: ClassVar[bool] = False
    # Parameters that the search can carry below zero, where the law is not defined, each with its words.
    signed_parameters: ClassVar[Mapping[str, str]] = {}
    # Values at which some parts never fail. The search can only come near them, so they are tried afterwards.
    limit_values: ClassVar[Mapping[str, float]] = {}
    # A sentence that a report adds when replacing by age pays.
    replacement_note: ClassVar[str] = ""
    # Other names, in lower case and without punctuation.
    spellings: ClassVar[tuple[str, ...]] = ()
    # Families are listed by position, and then by name.
    position: ClassVar[int] = LAST

    @property
    def law(self) -> str:
        """The name of its law."""
        return self.law_class.name

    def make(self, parameters: Mapping[str, ParameterValue]) -> Law:
        """The law whose likelihood is maximised."""
        return self.law_class(**parameters)

    @abstractmethod
    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        """The parameters, in order, at a point whose first axis runs over the coordinates."""

    @abstractmethod
    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        """Simulates complete samples from this family, and fits it to each by maximum likelihood.

        Parameters
        ----------
        size : the number of samples, and the number of lives in each.
        parameters : the values of `ks_null_parameters`.

        Returns
        -------
        A row for each sample that has a fit: the fitted distribution function at its lives, in rising order.
        A family that has no such test raises an InputError with the reason.
        """

    def starting_points(self, steepness: float, level: float) -> FloatArray:
        """Rows of coordinates, given the Weibull's estimate. The search starts from the likeliest of them."""
        further = [(lowest + highest) / 2 for lowest, highest in self.bounds[2:]]
        starts = np.array([steepness, level]) + _START_OFFSETS
        return np.hstack([starts, np.tile(further, (len(starts), 1))])

    def why_no_maximum(self, point: FloatArray) -> str:
        """The reason to give when the search ends at `point`, on a bound or where the likelihood is flat."""
        return "the likelihood has no maximum: the log says too little about when the failures came."

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        """The mean life for each of many sets of parameters, by quadrature. A closed form is much faster."""
        means = []
        for row in zip(*values.values(), strict=True):
            means.append(self.make(dict(zip(values, row, strict=True))).mean_life())
        return np.array(means)

    def regress(self, ages: FloatArray, probabilities: FloatArray) -> RegressionEstimate:
        """Rank regression through the plotting positions of the failures, whose ages rise."""
        raise InputError(
            "rank regression needs a law that is a straight line on probability paper, and this one is "
            "not. Use the method mle."
        )

    def is_plain_weibull(self, parameters: Mapping[str, float]) -> bool:
        """Whether these parameters give exactly a two-parameter Weibull."""
        return False

    def cautions(self, parameters: Mapping[str, float], oldest: float) -> Iterator[str]:
        """What a user should beware of in this fit. `oldest` is the greatest age in the log."""
        yield from ()


@dataclass(frozen=True)
class SingleWeibullStart:
    """The best single Weibull, and what else a search for two causes of failure starts from."""

    steepness: float
    level: float
    centre: float
    failure_ages: FloatArray
    failed_share: float  # of all units

    @property
    def trial_steepnesses(self) -> tuple[float, ...]:
        """Mostly steeper, since random failures flatten the single Weibull that is fitted to them too."""
        wearing = max(self.steepness, 0)
        return self.steepness - 0.5, wearing + 0.4, wearing + 1.2, wearing + 2


class TwoCauseFamily(Family):
    """A Weibull with a "shape" and a "scale", together with a second cause of failure.

    The single Weibull is nested in it, and the likelihood has several local maxima. `fitting.two_causes`
    searches them, and sets the range of the steepness from the data.
    """

    paper = WEIBULL_PAPER
    ks_null_parameters = ()
    # The level of the likelihood-ratio test against the single Weibull.
    significance: ClassVar[float]

    @abstractmethod
    def nested_point(self, start: SingleWeibullStart) -> FloatArray:
        """The coordinates at which this family is the single Weibull."""

    @abstractmethod
    def trial_points(self, start: SingleWeibullStart) -> list[tuple[float, ...]]:
        """Coordinates from each of which a local maximum is sought."""

    @abstractmethod
    def recentred(self, steepness: float, parameters: Mapping[str, float], centre: float) -> FloatArray:
        """The coordinates of these parameters about another central age."""

    @abstractmethod
    def weibull_share(self, parameters: Mapping[str, float], ages: FloatArray) -> FloatArray:
        """The probability that a failure at each age is due to the Weibull cause."""

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        raise InputError(NO_KS_TEST)
