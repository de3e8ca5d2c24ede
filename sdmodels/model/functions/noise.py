"""The RANDOM functions.

A draw is a hash of NOISE SEED, the seed argument, the variable's name and the step, so the runs of a batch
use common random numbers. The distributions are Vensim's, but its stream of numbers is not reproduced.

Most functions draw X from a standard distribution, and return shift + stretch × X. Vensim draws again until
that lies between `low` and `high`. Here the truncated distribution is sampled by inverse transform, which
gives the same distribution from a single uniform number U. With F the distribution function of X, and with
a and b the bounds in terms of X,

    X = inverse of F at F(a) + U (F(b) - F(a))

References
----------
Vensim's manual, on the RANDOM functions.
Devroye, Non-Uniform Random Variate Generation, Springer, 1986, chapter II (the inversion method).
"""

from collections.abc import Callable
from itertools import accumulate, pairwise

from sdmodels.errors import InputError
from sdmodels.model.functions.builder import Builder
from sdmodels.model.functions.lookups import by_interval, lookup_area
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node, Value
from sdmodels.model.syntax import Table

NodeFunction = Callable[[Node], Node]

# Keeps a probability or a divisor above 0, where a quantile or a quotient would be infinite.
_TINY = 1e-300
# The largest double below 1, where a quantile is still finite.
_BELOW_ONE = 1 - 2**-53
# A bound that misses a whole count by round-off still includes that count.
_COUNT_ROUND_OFF = 1e-9
# The search for an unbounded count ends this many standard deviations, and then this many counts, above the
# mean. The probability beyond that is negligible.
_TAIL_DEVIATIONS = 10
_TAIL_COUNTS = 40

_SCALE_CAVEAT = (
    "takes its stretch as the scale of the distribution. Vensim's manual can also be read as making it the "
    "mean: compare the mean of the draws with a run in Vensim."
)
_EMPTY_RANGE = "draws from a distribution that has nothing between its minimum and maximum"


def _special(name: str, first: Node, *rest: Value) -> Node:
    """A call of the function that has this name in scipy.special."""
    return first.apply("library", *rest, data=name)


def _standard_uniform(builder: Builder, seed: Value) -> Node:
    """A new draw in each step, between 0 and 1, ends excluded."""
    stream = builder.variable_or("noise seed", 0).apply("hash", builder.random_stream())
    stream = stream.apply("hash", builder.initial(builder.graph.node(seed)))
    return stream.apply("hash", builder.step)


def _draw_continuous(
    builder: Builder,
    low: Node,
    high: Node,
    shift: Value,
    stretch: Value,
    seed: Node,
    cdf: NodeFunction,
    quantile: NodeFunction,
) -> Node:
    """shift + stretch × X, truncated to the bounds. A survival function and its inverse serve as well."""
    stretch = builder.graph.node(stretch)
    cdf_low = cdf((low - shift) / stretch)
    cdf_high = cdf((high - shift) / stretch)
    probability = cdf_low + _standard_uniform(builder, seed) * (cdf_high - cdf_low)
    probability = probability.provided(~cdf_low.equals(cdf_high) | low.equals(high), _EMPTY_RANGE)
    has_no_spread = stretch.equals(0)
    standard_draw = quantile(probability.at_least(_TINY).at_most(_BELOW_ONE))
    value = has_no_spread.choose(shift, shift + stretch * standard_draw)
    return builder.held(value.at_least(low).at_most(high).provided(low <= high, _EMPTY_RANGE))


def _draw_discrete(
    builder: Builder,
    low: Node,
    high: Node,
    shift: Node,
    stretch: Node,
    seed: Node,
    cdf: NodeFunction,
    max_count: Node,
) -> Node:
    """shift + stretch × K, truncated to the bounds, for a whole number K from 0 to `max_count`.

    K is the smallest count whose distribution function reaches the drawn probability, found by bisection.
    """
    lowest = (-((shift - low) / stretch + _COUNT_ROUND_OFF).apply("floor")).at_least(0)
    highest = ((high - shift) / stretch + _COUNT_ROUND_OFF).apply("floor").at_most(max_count.apply("floor"))
    cdf_low = (lowest > 0).choose(cdf(lowest - 1), 0)
    cdf_high = cdf(highest.at_least(0))
    probability = cdf_low + _standard_uniform(builder, seed) * (cdf_high - cdf_low)
    probability = probability.provided((cdf_high > cdf_low) & (highest >= lowest), _EMPTY_RANGE)
    root = builder.solve(lowest + 0.5, highest + 0.5, lambda x: cdf(x.apply("floor")) < probability)
    return builder.held(shift + stretch * root.apply("floor"))


@function("RANDOM 0 1", " -> 1")
def random_0_1(builder: Builder) -> Node:
    """U, uniform between 0 and 1."""
    return _standard_uniform(builder, 0)


@function("RANDOM UNIFORM", "a a ? -> a")
def random_uniform(builder: Builder, low: Node, high: Node, seed: Node) -> Node:
    """low + (high - low) U."""
    return builder.held(low + (high - low) * _standard_uniform(builder, seed))


@function("RANDOM NORMAL", "a a a a ? -> a")
def random_normal(builder: Builder, low: Node, high: Node, mean: Node, sd: Node, seed: Node) -> Node:
    """mean + sd × X, with X standard normal."""

    def cdf(x: Node) -> Node:
        return _special("ndtr", x)

    def quantile(p: Node) -> Node:
        return _special("ndtri", p)

    # A range above the mean is mirrored, since the lower tail keeps its precision and the upper does not.
    stretch = (low > mean).choose(-sd, sd)
    return _draw_continuous(builder, low, high, mean, stretch, seed, cdf, quantile)


@function("RANDOM EXPONENTIAL", "a a a a ? -> a")
def random_exponential(
    builder: Builder, low: Node, high: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """X has the survival function exp(-x)."""

    def survival(x: Node) -> Node:
        return (-x.at_least(0)).apply("exp")

    def inverse_survival(p: Node) -> Node:
        return -p.apply("log")

    return _draw_continuous(builder, low, high, shift, stretch, seed, survival, inverse_survival)


@function("RANDOM WEIBULL", "a a 1 a a ? -> a", caveat=_SCALE_CAVEAT)
def random_weibull(
    builder: Builder, low: Node, high: Node, shape: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """X has the survival function exp(-x ^ shape)."""

    def survival(x: Node) -> Node:
        return (-x.at_least(0).apply("pow", shape)).apply("exp")

    def inverse_survival(p: Node) -> Node:
        return (-p.apply("log")).apply("pow", 1 / shape)

    return _draw_continuous(builder, low, high, shift, stretch, seed, survival, inverse_survival)


@function("RANDOM GAMMA", "a a 1 a a ? -> a", caveat=_SCALE_CAVEAT, may_caution=True)
def random_gamma(
    builder: Builder, low: Node, high: Node, order: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """F(x) = P(order, x), the regularised lower incomplete gamma function."""
    text = "gives RANDOM GAMMA an order of {figure}. As in Vensim, 1 is used instead."
    builder.caution(order < 1, text, order)
    order = order.at_least(1)

    def cdf(x: Node) -> Node:
        return _special("gammainc", order, x.at_least(0))

    def quantile(p: Node) -> Node:
        return _special("gammaincinv", order, p)

    return _draw_continuous(builder, low, high, shift, stretch, seed, cdf, quantile)


@function("RANDOM BETA", "a a 1 1 a a ? -> a")
def random_beta(
    builder: Builder, low: Node, high: Node, alpha: Node, beta: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """F(x) = I_x(alpha, beta), the regularised incomplete beta function."""

    def cdf(x: Node) -> Node:
        return _special("betainc", alpha, beta, x.at_least(0).at_most(1))

    def quantile(p: Node) -> Node:
        return _special("betaincinv", alpha, beta, p)

    return _draw_continuous(builder, low, high, shift, stretch, seed, cdf, quantile)


@function("RANDOM TRIANGULAR", "a a a a a ? -> a")
def random_triangular(
    builder: Builder, low: Node, high: Node, start: Node, peak: Node, stop: Node, seed: Node
) -> Node:
    """start + (stop - start) X, where X is triangular between 0 and 1 with the mode m.

    F(x) = x² / m below the mode, and 1 - (1 - x)² / (1 - m) above it.
    """
    mode = (stop > start).choose((peak - start) / (stop - start), 0)
    is_in_order = (start <= peak) & (peak <= stop)
    mode = mode.provided(is_in_order, "has a triangle whose peak is not between its ends")

    def cdf(x: Node) -> Node:
        inside = (x < mode).choose(x * x / mode, 1 - (1 - x) * (1 - x) / (1 - mode))
        return (x <= 0).choose(0, (x >= 1).choose(1, inside))

    def quantile(p: Node) -> Node:
        return (p < mode).choose((p * mode).apply("sqrt"), 1 - ((1 - p) * (1 - mode)).apply("sqrt"))

    return _draw_continuous(builder, low, high, start, stop - start, seed, cdf, quantile)


@function("RANDOM LOOKUP", "? a a a a ? -> a", "t")
def random_lookup(
    builder: Builder, density: Table, low: Node, high: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """X has a density in proportion to the lookup.

    In a segment that starts at (x0, y0), the area up to x0 + d is A = y0 d + slope d² / 2. The quantile
    solves this as d = 2 A / (y0 + sqrt(y0² + 2 slope A)), a form that also holds where the slope is 0.
    """
    starts_x = []
    starts_y = []
    slopes = []
    areas = []
    for (x0, y0), (x1, y1) in pairwise(zip(density.x, density.y, strict=True)):
        if x1 > x0:
            starts_x.append(x0)
            starts_y.append(y0)
            slopes.append((y1 - y0) / (x1 - x0))
            areas.append((x1 - x0) * (y0 + (y1 - y0) / 2))
    *areas_before, total_area = accumulate(areas, initial=0.0)
    if min(density.y) < 0 or total_area <= 0:
        raise InputError("RANDOM LOOKUP needs a lookup that is nowhere negative and has an area.")

    def cdf(x: Node) -> Node:
        start = builder.graph.node(density.x[0])
        end = x.at_least(density.x[0]).at_most(density.x[-1])
        return lookup_area(builder, density, start, end) / total_area

    def quantile(p: Node) -> Node:
        area = p * total_area
        columns = (areas_before, starts_x, starts_y, slopes)
        area_before, x0, y0, slope = by_interval(area, areas_before[1:], *columns)
        area_within = area - area_before
        twice_area = 2 * area_within
        root = (y0 * y0 + 2 * slope * area_within).at_least(_TINY).apply("sqrt")
        return x0 + twice_area / (y0 + root)

    return _draw_continuous(builder, low, high, shift, stretch, seed, cdf, quantile)


@function("RANDOM POISSON", "a a ? a a ? -> a")
def random_poisson(
    builder: Builder, low: Node, high: Node, mean: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """F(k) = Q(k + 1, mean), the regularised upper incomplete gamma function."""

    def cdf(k: Node) -> Node:
        return _special("gammaincc", k + 1, mean)

    max_count = mean + _TAIL_DEVIATIONS * mean.apply("sqrt") + _TAIL_COUNTS
    return _draw_discrete(builder, low, high, shift, stretch, seed, cdf, max_count)


@function("RANDOM BINOMIAL", "a a 1 ? a a ? -> a")
def random_binomial(
    builder: Builder, low: Node, high: Node, p: Node, trials: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """The successes in a number of trials, each with the probability p: F(k) = I_(1-p)(trials - k, k + 1)."""
    trials = trials.apply("floor")

    def cdf(k: Node) -> Node:
        return (k >= trials).choose(1, _special("betainc", trials - k, k + 1, 1 - p))

    return _draw_discrete(builder, low, high, shift, stretch, seed, cdf, max_count=trials)


@function("RANDOM NEGATIVE BINOMIAL", "a a 1 ? a a ? -> a")
def random_negative_binomial(
    builder: Builder, low: Node, high: Node, p: Node, successes: Node, shift: Node, stretch: Node, seed: Node
) -> Node:
    """The trials that it takes to have a number of successes, each with the probability p.

    That is successes + K, where the number of failures K has F(k) = I_p(successes, k + 1).
    """

    def cdf(k: Node) -> Node:
        return _special("betainc", successes, k + 1, p)

    max_count = (successes + _TAIL_DEVIATIONS * successes.apply("sqrt") + _TAIL_COUNTS) / p
    return _draw_discrete(builder, low, high, shift + stretch * successes, stretch, seed, cdf, max_count)


@function("RANDOM PINK NOISE", "a a t ? -> a")
def random_pink_noise(builder: Builder, mean: Node, sd: Node, correlation_time: Node, seed: Node) -> Node:
    """mean + sd × X, where X is white noise through a first-order smooth, scaled to a variance of 1.

    X(n + 1) = (1 - w) X(n) + sqrt(w (2 - w)) Z, with w = min(dt / correlation time, 1) and Z standard normal.
    X(0) is standard normal too, and the variance stays 1, since (1 - w)² + w (2 - w) = 1.
    """

    def standard_normal() -> Node:
        return _special("ndtri", _standard_uniform(builder, seed))

    weight = (builder.dt / correlation_time).at_most(1)
    noise, state = builder.state("discrete", standard_normal())
    state.change = (1 - weight) * noise + (weight * (2 - weight)).apply("sqrt") * standard_normal()
    return builder.held(mean + sd * noise)
