"""Writes the quantile function of the binomial distribution, whose cost hardly depends on the trials.

A draw is the quantile at one uniform number u: the least k with P(X <= k) >= u. It rises with u, so scenarios
that share their uniform numbers get nearly the same failures.

With n trials, the probability p <= 1/2 and q = 1 - p:

- Below a mean n·p of 32, the probabilities are summed from k = 0, by P(k) = P(k - 1)·(n - k + 1)/k·p/q.
- From there on, k is the whole part of the Cornish-Fisher expansion with continuity correction,

      n·p + s·w + (2 + 2p + (q - p)·w²)/6 - ((2 - 14pq)·w + (1 + 2pq)·w³)/(72·s)

  where s² = n·p·q, and w is the standard normal quantile at u. Its distribution function is within 0.0001 of
  the exact one.

For p > 1/2 the trials without a success are counted instead.

References
----------
Devroye, Non-Uniform Random Variate Generation, Springer, 1986 (inversion by sequential search).
Giles, Algorithm 955: approximation of the inverse Poisson cumulative distribution function, ACM Transactions
on Mathematical Software 42(1), 2016 (the same two methods, for the limit p -> 0).
"""

from sdmodels.engine.ir import Code
from sdmodels.engine.symbols import call_library

_LARGEST_SUMMED_MEAN = 32
# Round-off can leave the sum just short of u. At a mean of 32, so many successes are less likely than 1e-21.
_LONGEST_SUM = 100


def binomial_quantile(code: Code, uniform: str, trials: str, probability: str) -> str:
    """Writes the scalar code of one draw, and returns its value. A function can hold only one such draw."""
    is_mirrored = code.compare("ogt", probability, 0.5)
    p = code.select(is_mirrored, code.sub(1, probability), probability)
    u = code.select(is_mirrored, code.sub(1, uniform), uniform)
    mean = code.mul(trials, p)

    # P(0) >= 1 - n·p, which settles most draws for a small cohort at once.
    may_have_successes = code.compare("ogt", u, code.sub(1, mean))
    code.write("br label %none", "none:", f"br i1 {may_have_successes}, label %some, label %drawn", "some:")
    is_small = code.compare("olt", mean, _LARGEST_SUMMED_MEAN)
    code.write(f"br i1 {is_small}, label %small, label %large", "small:")
    summed = _by_summing(code, u, trials, p)
    code.write("br label %drawn", "large:")
    expanded = _by_expansion(code, u, trials, p)
    code.write("br label %drawn", "drawn:")
    successes = code.value(f"phi double [0.0, %none], [{summed}, %summed], [{expanded}, %large]")
    return code.select(is_mirrored, code.sub(trials, successes), successes)


def _by_summing(code: Code, u: str, trials: str, p: str) -> str:
    """Sequential search. It starts in the block `small`, and ends in the block `summed`."""
    odds = code.arithmetic("div", p, code.sub(1, p))
    log_of_none = code.mul(trials, call_library(code, "log1p", [code.negative(p)]))
    probability_of_none = call_library(code, "exp", [log_of_none])
    last = code.select(code.compare("olt", trials, _LONGEST_SUM), trials, _LONGEST_SUM)
    code.write("br label %test", "test:")
    code.write(
        "%k = phi double [0.0, %small], [%nextk, %add]",
        f"%term = phi double [{probability_of_none}, %small], [%nextterm, %add]",
        f"%sum = phi double [{probability_of_none}, %small], [%nextsum, %add]",
    )
    goes_on = code.logic("and", code.compare("olt", "%sum", u), code.compare("olt", "%k", last))
    code.write(f"br i1 {goes_on}, label %add, label %summed", "add:", "%nextk = fadd double %k, 1.0")
    ratio = code.arithmetic("div", code.mul(code.sub(trials, "%k"), odds), "%nextk")
    code.write(f"%nextterm = fmul double %term, {ratio}", "%nextsum = fadd double %sum, %nextterm")
    code.write("br label %test", "summed:")
    return "%k"


def _by_expansion(code: Code, u: str, trials: str, p: str) -> str:
    """The expansion in this module's docstring, kept between 0 and the number of trials."""
    q = code.sub(1, p)
    pq = code.mul(p, q)
    s = code.intrinsic("sqrt", code.mul(trials, pq))
    w = call_library(code, "ndtri", [u])
    w_squared = code.mul(w, w)

    normal = code.add(code.mul(trials, p), code.mul(s, w))
    skewness = code.add(code.mul(code.add(p, 1), 2), code.mul(code.sub(q, p), w_squared))
    kurtosis = code.add(code.sub(2, code.mul(pq, 14)), code.mul(code.add(code.mul(pq, 2), 1), w_squared))
    quantile = code.add(normal, code.mul(skewness, 1 / 6))
    quantile = code.sub(quantile, code.arithmetic("div", code.mul(kurtosis, w), code.mul(s, 72)))

    whole = code.intrinsic("floor", quantile)
    whole = code.select(code.compare("ogt", whole, 0), whole, 0)
    return code.select(code.compare("olt", whole, trials), whole, trials)
