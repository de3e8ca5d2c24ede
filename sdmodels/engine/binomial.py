"""Writes the quantile function of the binomial distribution, whose cost hardly depends on the trials.

A draw is the quantile at one uniform number u: the least k with P(X <= k) >= u. It rises with u, so scenarios
that share their uniform numbers get nearly the same failures.

With n trials, the probability p <= 1/2 and q = 1 - p:

- Below a mean n·p of 32, the probabilities are summed from k = 0, by P(k) = P(k - 1)·(n - k + 1)/k·p/q.
- From there on, k is the whole part of the Cornish-Fisher expansion with continuity correction,

      n·p + s·w + (2 + 2p + (q - p)·w²)/6 - ((2 - 14pq)·w + (1 + 2pq)·w³)/(72·s)

  where s² = n·p·q, and w is the standard normal quantile at u. Its distribution function is within 0.0001 of
  the exact one.

For p > 1/2 the trials without a success are counted instead. The code uses only arithmetic and square roots,
so it works on whole vectors, and draws the same counts on every processor.

References
----------
Acklam, An algorithm for computing the inverse normal cumulative distribution function, 2003.
Devroye, Non-Uniform Random Variate Generation, Springer, 1986 (inversion by sequential search).
Giles, Algorithm 955: approximation of the inverse Poisson cumulative distribution function, ACM Transactions
on Mathematical Software 42(1), 2016 (the same two methods, for the limit p -> 0).
"""

import math
from collections.abc import Sequence

from sdmodels.engine.ir import Code

_LARGEST_SUMMED_MEAN = 32
# Round-off can leave the sum just short of u. At a mean of 32, so many successes are less likely than 1e-21.
_LONGEST_SUM = 100
# With so many terms and squarings, P(0) is accurate to 1e-11 of itself.
_LOGARITHM_TERMS = 12
_EXPONENTIAL_TERMS = 10
_SQUARINGS = 8
_SQUARE_ROOTS = 6

# Acklam's coefficients for the normal quantile, the constant term first. Their relative error is 1.2e-9.
_CENTRE_ABOVE = (
    2.506628277459239,
    -30.66479806614716,
    138.3577518672690,
    -275.9285104469687,
    220.9460984245205,
    -39.69683028665376,
)
_CENTRE_BELOW = (
    1,
    -13.28068155288572,
    66.80131188771972,
    -155.6989798598866,
    161.5858368580409,
    -54.47609879822406,
)
_TAIL_ABOVE = (
    2.938163982698783,
    4.374664141464968,
    -2.549732539343734,
    -2.400758277161838,
    -0.3223964580411365,
    -0.007784894002430293,
)
_TAIL_BELOW = (1, 3.754408661907416, 2.445134137142996, 0.3224671290700398, 0.007784695709041462)
_TAIL_AREA = 0.02425


def binomial_quantile(code: Code, uniform: str, trials: str, probability: str) -> str:
    """Writes the draws of one vector of runs, and returns them. A function can hold this code only once.

    Each method is skipped if no lane needs it. No lane's draw depends on another's.
    """
    is_mirrored = code.compare("ogt", probability, 0.5)
    p = code.select(is_mirrored, code.sub(1, probability), probability)
    u = code.select(is_mirrored, code.sub(1, uniform), uniform)
    mean = code.mul(trials, p)
    is_large = code.compare("oge", mean, _LARGEST_SUMMED_MEAN)
    # P(0) >= 1 - n·p, which settles most draws for a small cohort at once.
    needs_sum = code.logic("and", code.compare("ogt", u, code.sub(1, mean)), code.logical_not(is_large))

    code.write("br label %begin", "begin:")
    code.write(f"br i1 {code.any(needs_sum)}, label %small, label %summed", "small:")
    _sequential_search(code, u, trials, p, needs_sum)
    code.write("summed:")
    summed = code.value(f"phi {code.real_type} [zeroinitializer, %begin], [%successes, %test]")
    code.write(f"br i1 {code.any(is_large)}, label %large, label %drawn", "large:")
    expanded = code.select(is_large, _by_expansion(code, u, trials, p), summed)
    code.write("br label %drawn", "drawn:")
    successes = code.value(f"phi {code.real_type} [{summed}, %summed], [{expanded}, %large]")
    return code.select(is_mirrored, code.sub(trials, successes), successes)


def _probability_of_none(code: Code, trials: str, p: str) -> str:
    """(1 - p)^n = exp(-t), with t = 2·n·atanh(p/(2 - p)), which stays accurate for the smallest p.

    Both functions are power series, and exp(-t) is that of t/256, squared eight times.
    """
    z = code.arithmetic("div", p, code.sub(2, p))
    exponent = code.mul(code.mul(trials, _atanh(code, z)), -2 / 2**_SQUARINGS)
    result = _polynomial(code, exponent, [1 / math.factorial(power) for power in range(_EXPONENTIAL_TERMS)])
    for _ in range(_SQUARINGS):
        result = code.mul(result, result)
    return result


def _atanh(code: Code, z: str) -> str:
    """z + z³/3 + z⁵/5 + ..., for |z| <= 1/3."""
    coefficients = [1 / (2 * power + 1) for power in range(_LOGARITHM_TERMS)]
    return code.mul(z, _polynomial(code, code.mul(z, z), coefficients))


def _polynomial(code: Code, x: str, coefficients: Sequence[float]) -> str:
    """Horner's rule. The constant term comes first."""
    result = code.add(code.mul(x, coefficients[-1]), coefficients[-2])
    for coefficient in reversed(coefficients[:-2]):
        result = code.add(code.mul(result, x), coefficient)
    return result


def _sequential_search(code: Code, u: str, trials: str, p: str, is_needed: str) -> None:
    """Counts in %successes the sums that lie below u. It starts in the block `small`, and leaves `test`."""
    real = code.real_type
    odds = code.arithmetic("div", p, code.sub(1, p))
    first_term = _probability_of_none(code, code.select(is_needed, trials, 0), p)
    target = code.select(is_needed, u, 0)
    code.write("br label %test", "test:")
    code.write(
        "%k = phi double [0.0, %small], [%nextk, %add]",
        f"%successes = phi {real} [zeroinitializer, %small], [%moresuccesses, %add]",
        f"%term = phi {real} [{first_term}, %small], [%nextterm, %add]",
        f"%sum = phi {real} [{first_term}, %small], [%nextsum, %add]",
    )
    trials_left = code.sub(trials, code.splat("%k"))
    is_short = code.logic("and", code.compare("olt", "%sum", target), code.compare("ogt", trials_left, 0))
    may_go_on = code.value(f"fcmp olt double %k, {_LONGEST_SUM}.0")
    goes_on = code.value(f"and i1 {code.any(is_short)}, {may_go_on}")
    code.write(f"br i1 {goes_on}, label %add, label %summed", "add:", "%nextk = fadd double %k, 1.0")
    reciprocal = code.splat(code.value("fdiv double 1.0, %nextk"))
    ratio = code.mul(code.mul(trials_left, odds), reciprocal)
    code.write(f"%moresuccesses = fadd {real} %successes, {code.select(is_short, 1, 0)}")
    code.write(f"%nextterm = fmul {real} %term, {ratio}", f"%nextsum = fadd {real} %sum, %nextterm")
    code.write("br label %test")


def _normal_quantile(code: Code, u: str) -> str:
    """Acklam's two rational functions: of u - 1/2 in the centre, and of √(-2·ln u) in a tail."""
    offset = code.sub(u, 0.5)
    central = code.mul(offset, _rational(code, code.mul(offset, offset), _CENTRE_ABOVE, _CENTRE_BELOW))
    is_upper = code.compare("ogt", u, 0.5)
    tail_area = code.select(is_upper, code.sub(1, u), u)
    root = code.intrinsic("sqrt", code.mul(_logarithm(code, tail_area), -2))
    lower_tail = _rational(code, root, _TAIL_ABOVE, _TAIL_BELOW)
    tail = code.select(is_upper, code.negative(lower_tail), lower_tail)
    return code.select(code.compare("olt", tail_area, _TAIL_AREA), tail, central)


def _rational(code: Code, x: str, above: Sequence[float], below: Sequence[float]) -> str:
    return code.arithmetic("div", _polynomial(code, x, above), _polynomial(code, x, below))


def _logarithm(code: Code, x: str) -> str:
    """ln x = 2^6·ln y = 2^7·atanh((y - 1)/(y + 1)), with y the root of x that six square roots give.

    A uniform number is at least 2^-53, so y is above 1/2.
    """
    y = x
    for _ in range(_SQUARE_ROOTS):
        y = code.intrinsic("sqrt", y)
    z = code.arithmetic("div", code.sub(y, 1), code.add(y, 1))
    return code.mul(_atanh(code, z), 2 ** (_SQUARE_ROOTS + 1))


def _by_expansion(code: Code, u: str, trials: str, p: str) -> str:
    """The expansion in this module's docstring, kept between 0 and the number of trials."""
    q = code.sub(1, p)
    pq = code.mul(p, q)
    s = code.intrinsic("sqrt", code.mul(trials, pq))
    w = _normal_quantile(code, u)
    w_squared = code.mul(w, w)

    normal = code.add(code.mul(trials, p), code.mul(s, w))
    skewness = code.add(code.mul(code.add(p, 1), 2), code.mul(code.sub(q, p), w_squared))
    kurtosis = code.add(code.sub(2, code.mul(pq, 14)), code.mul(code.add(code.mul(pq, 2), 1), w_squared))
    quantile = code.add(normal, code.mul(skewness, 1 / 6))
    quantile = code.sub(quantile, code.arithmetic("div", code.mul(kurtosis, w), code.mul(s, 72)))

    whole = code.intrinsic("floor", quantile)
    whole = code.select(code.compare("ogt", whole, 0), whole, 0)
    return code.select(code.compare("olt", whole, trials), whole, trials)
