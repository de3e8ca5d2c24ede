"""exp, log and power as vector instructions, within one unit in the last place on ordinary arguments.

Each has the usual three steps: reduce the argument to a short interval, evaluate a polynomial there, and
reconstruct the result. `exp` and `log` return a result and a mask of the lanes in which it is accurate. The
other lanes (negative, tiny, huge or not finite) are left to the C library.

The logarithm is carried as the sum of two doubles, named `high` and `low`, so that a power whose result is
a double, such as 10^3, comes out exact. This arrangement of the steps is our own. The tests check its
error against decimal arithmetic.

References
----------
Cody and Waite, Software Manual for the Elementary Functions, Prentice-Hall, 1980.
Muller, Elementary Functions: Algorithms and Implementation, 3rd edition, Birkhäuser, 2016.
Dekker, A floating-point technique for extending the available precision, Numerische Mathematik 18, 1971.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

from sdmodels.engine.ir import Code, Operand, bits

# The layout of an IEEE 754 double.
_FRACTION_BITS = 52
_FRACTION_MASK = 2**_FRACTION_BITS - 1
_EXPONENT_BIAS = 1023
_HIGH_HALF_MASK = -(2**27)  # all but the last 27 bits
# The fraction bits of a double from 2^52 to 2^53 are the whole number by which it exceeds 2^52.
_INTEGER_SHIFT = 2.0**_FRACTION_BITS
# Adding this rounds a number of either sign to a whole one, and leaves that in the low bits.
_ROUNDING_SHIFT = 1.5 * _INTEGER_SHIFT

# ln 2 in two parts. The first has 32 bits, so that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10

# Within ±700, e^x is a normal double: neither it nor the scaling by 2^n can overflow or underflow.
_MAX_EXP_ARGUMENT = 700
# Zero, negative, subnormal and non-finite numbers all give a binary exponent beyond this.
_MAX_BINARY_EXPONENT = 1000
# Beyond this y, the error of the logarithm would show in x^y.
_MAX_POWER_EXPONENT = 40
# An argument that `exp` is sure to leave to the C library.
_OUT_OF_RANGE = 1e6


def _chebyshev_polynomials(count: int, low: Fraction, high: Fraction) -> list[list[Fraction]]:
    """The coefficients, from the constant up, of the first Chebyshev polynomials on [low, high].

    With u = (x - middle) / half_width, they are T₀ = 1, T₁ = u and Tₙ₊₁ = 2u·Tₙ - Tₙ₋₁.
    """
    middle = (low + high) / 2
    half_width = (high - low) / 2
    zero = Fraction(0)
    polynomials = [[Fraction(1)], [-middle / half_width, 1 / half_width]]
    while len(polynomials) < count:
        last_times_x = [zero, *polynomials[-1]]
        last = [*polynomials[-1], zero]
        before_last = [*polynomials[-2], zero, zero]
        terms = zip(last_times_x, last, before_last, strict=True)
        polynomials.append([2 * (a - middle * b) / half_width - c for a, b, c in terms])
    return polynomials


def _economised(series: list[Fraction], low: Fraction, high: Fraction, terms: int) -> list[float]:
    """Chebyshev economisation: a polynomial with fewer terms that is nearly as accurate on [low, high].

    The highest term is removed by subtracting a multiple of the Chebyshev polynomial of its degree. That
    changes the values less than any other way of removing it.

    References
    ----------
    Lanczos, Applied Analysis, Prentice-Hall, 1956.
    """
    polynomials = _chebyshev_polynomials(len(series), low, high)
    for chebyshev in reversed(polynomials[terms:]):
        multiple = series[-1] / chebyshev[-1]
        series = [term - multiple * part for term, part in zip(series[:-1], chebyshev[:-1], strict=True)]
    return [float(term) for term in series]


# P(r) = (e^r - 1 - r) / r² = 1/2! + r/3! + ..., for |r| ≤ (ln 2) / 2 < 0.347.
_EXP_POLYNOMIAL = _economised(
    series=[Fraction(1, math.factorial(n)) for n in range(2, 15)],
    low=Fraction("-0.347"),
    high=Fraction("0.347"),
    terms=10,
)
# Q(z) = (2 atanh s - 2s) / s³ = 2/3 + 2z/5 + ..., for z = s² ≤ ((√2 - 1) / (√2 + 1))² < 0.0295.
_LOG_POLYNOMIAL = _economised(
    series=[Fraction(2, n) for n in range(3, 27, 2)],
    low=Fraction(0),
    high=Fraction("0.0295"),
    terms=8,
)


def _horner(code: Code, x: str, coefficients: Sequence[float]) -> Operand:
    total: Operand = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = code.fma(total, x, coefficient)
    return total


def _polynomial(code: Code, x: str, x_squared: str, coefficients: Sequence[float]) -> str:
    """Horner's rule on the even and the odd terms apart, so that the processor can overlap the two."""
    even = _horner(code, x_squared, coefficients[::2])
    odd = _horner(code, x_squared, coefficients[1::2])
    return code.fma(odd, x, even)


def _cancelling_sum(code: Code, left: str, right: str, addend: str) -> str:
    """left·right + addend, where the two nearly cancel, so that the product must not be rounded.

    Without a fused multiply-add, each factor is split into halves, whose products are exact (Dekker).
    """
    if code.has_fma:
        return code.fma(left, right, addend)
    total = addend
    for left_half, right_half in itertools.product(_halves(code, left), _halves(code, right)):
        total = code.fma(left_half, right_half, total)
    return total


def _halves(code: Code, x: str) -> tuple[str, str]:
    """The first 26 significant bits of x, and the rest."""
    high = code.from_bits(code.integer("and", code.as_bits(x), _HIGH_HALF_MASK))
    return high, code.sub(x, high)


def exp(code: Code, high: str, low: Operand = 0) -> tuple[str, str]:
    """e^x for x = high + low, and the mask of the lanes in which it is accurate.

    Argument reduction (Cody and Waite): n = round(x / ln 2), and r = x - n·ln 2.
    Polynomial: e^r = 1 + r + r²·P(r).
    Reconstruction: e^x = 2^n·e^r.
    """
    shifted_n = code.fma(high, 1 / math.log(2), _ROUNDING_SHIFT)
    n = code.sub(shifted_n, _ROUNDING_SHIFT)
    r_high = code.fma(n, -_LN2_HIGH, high)
    r_low = code.fma(n, -_LN2_LOW, low)
    r = code.add(r_high, r_low)

    r_squared = code.mul(r, r)
    polynomial = _polynomial(code, r, r_squared, _EXP_POLYNOMIAL)
    small_terms = code.fma(r_squared, polynomial, r_low)
    # The rounding error of 1 + r is recovered exactly (Dekker), and joins the small terms.
    leading_terms = code.add(1, r_high)
    rounding_error = code.add(code.sub(1, leading_terms), r_high)
    exp_r = code.add(leading_terms, code.add(rounding_error, small_terms))

    # Adding n to the exponent field multiplies by 2^n.
    exp_r_bits = code.as_bits(exp_r)
    n_in_exponent_field = code.integer("shl", code.as_bits(shifted_n), _FRACTION_BITS)
    result = code.from_bits(code.integer("add", exp_r_bits, n_in_exponent_field))
    accurate = code.compare("olt", code.intrinsic("fabs", high), _MAX_EXP_ARGUMENT)
    return result, accurate


def _exponent_and_significand(code: Code, x: str) -> tuple[str, str]:
    """k and m, as doubles, such that x = 2^k·m and √½ ≤ m < √2."""
    root_half_bits = bits(math.sqrt(0.5))
    # This offset carries into the exponent field just when the usual significand is √2 or more.
    offset_bits = code.integer("add", code.as_bits(x), bits(1.0) - root_half_bits)
    biased_k = code.integer("lshr", offset_bits, _FRACTION_BITS)
    shifted_k = code.from_bits(code.integer("or", biased_k, bits(_INTEGER_SHIFT)))
    k = code.sub(shifted_k, _INTEGER_SHIFT + _EXPONENT_BIAS)
    fraction_bits = code.integer("and", offset_bits, _FRACTION_MASK)
    m = code.from_bits(code.integer("add", fraction_bits, root_half_bits))
    return k, m


def _log_in_two_parts(code: Code, x: str) -> tuple[str, str, str]:
    """The high and the low part of ln x, and the binary exponent k.

    Argument reduction: x = 2^k·m with m near 1, and s = (m - 1) / (m + 1).
    Polynomial: ln m = 2 atanh s = 2s + s³·Q(s²).
    Reconstruction: ln x = k·ln 2 + ln m.
    """
    k, m = _exponent_and_significand(code, x)
    f = code.sub(m, 1)
    reciprocal = code.arithmetic("div", 1, code.add(m, 1))
    s = code.mul(f, reciprocal)
    # The exact quotient is f / (2 + f), so the error of s is (f - 2s - s·f) / (2 + f).
    minus_s = code.negative(s)
    remainder = _cancelling_sum(code, minus_s, f, code.fma(s, -2, f))
    s_error = code.mul(remainder, reciprocal)

    z = code.mul(s, s)
    polynomial = _polynomial(code, z, code.mul(z, z), _LOG_POLYNOMIAL)
    s_cubed = code.mul(s, z)
    # The derivative of 2 atanh s is about 2 + 2s².
    correction = code.mul(s_error, code.fma(z, 2, 2))
    small_terms = code.fma(s_cubed, polynomial, correction)

    k_ln2 = code.mul(k, _LN2_HIGH)
    high = code.fma(s, 2, k_ln2)
    rounding_error = code.fma(s, 2, code.sub(k_ln2, high))
    low = code.add(code.fma(k, _LN2_LOW, rounding_error), small_terms)
    return high, low, k


def log(code: Code, x: str) -> tuple[str, str]:
    """ln x, and the mask of the lanes in which it is accurate."""
    high, low, k = _log_in_two_parts(code, x)
    result = code.add(high, low)
    accurate = code.compare("olt", code.intrinsic("fabs", k), _MAX_BINARY_EXPONENT)
    return result, accurate


def log_of_power(code: Code, x: str, y: str) -> tuple[str, str]:
    """The high and the low part of y·ln x, from which `exp` gives x^y.

    Where that would not be accurate, the high part is out of the range of `exp`.
    """
    high, low, k = _log_in_two_parts(code, x)
    log_x = code.add(high, low)
    log_x_error = code.sub(low, code.sub(log_x, high))
    product = code.mul(y, log_x)
    rounding_error = _cancelling_sum(code, y, log_x, code.negative(product))
    product_error = code.fma(y, log_x_error, rounding_error)

    # One comparison bounds both y and k: (y / max y)² + (k / max k)² < 1, multiplied by (max k)².
    y_squared = code.mul(y, y)
    k_squared = code.mul(k, k)
    size = code.fma(y_squared, (_MAX_BINARY_EXPONENT / _MAX_POWER_EXPONENT) ** 2, k_squared)
    accurate = code.compare("olt", size, _MAX_BINARY_EXPONENT**2)
    return code.select(accurate, product, _OUT_OF_RANGE), product_error
