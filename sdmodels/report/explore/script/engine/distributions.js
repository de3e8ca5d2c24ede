/**
 * The gamma, normal and beta distribution functions and their inverses, under SciPy's names.
 *
 * An argument outside the domain gives NaN. The densities are written with Stirling's error and the deviance,
 * so that nothing cancels at large shapes.
 *
 * References: Abramowitz and Stegun, Handbook of Mathematical Functions, 1964, sections 6.5 and 26.5.
 * DiDonato and Morris, Algorithm 708: significant digit computation of the incomplete beta function ratios,
 * ACM Transactions on Mathematical Software 18(3), 1992 (the continued fraction for the beta distribution).
 */

import { deviance, stirlingError } from "./log_gamma.js";
import { LARGE_SHAPE, MAX_TERMS, areaOf, continuedFraction, quantile, tailIntegral } from "./tails.js";

/** @import { Tail } from "./types" */

/** Beyond so many standard deviations, a normal tail is smaller than any double. */
const NORMAL_RANGE = 40;
/** The search for a normal quantile starts from the form of the tails if they hold less than this. */
const NORMAL_TAILS = 0.2;

/** @param {number} shape */
function isShape(shape) {
  return shape > 0 && shape < Infinity;
}

/** @param {number} p */
function isProbability(p) {
  return p >= 0 && p <= 1;
}

/**
 * A tail of the gamma distribution, in which ln x has the density x^a·e^(-x) / Γ(a).
 * @param {number} a
 * @param {number} x
 * @returns {Tail}
 */
function gammaTail(a, x) {
  const logDensity = Math.log(a / (2 * Math.PI)) / 2 - stirlingError(a) - a * deviance((x - a) / a, x / a);
  if (a > LARGE_SHAPE) {
    const millsRatio = tailIntegral(a - x, x, (h) => x * deviance(Math.expm1(h)));
    return { isUpper: x > a, logDensity, millsRatio };
  }
  if (x > a + 1) {
    // Legendre's continued fraction.
    const fraction = continuedFraction(
      (m) => m * (a - m),
      (m) => x - a + 2 * m + 1,
    );
    return { isUpper: true, logDensity, millsRatio: 1 / fraction };
  }
  // 1/a + x/(a·(a + 1)) + x²/(a·(a + 1)·(a + 2)) + ...
  let term = 1 / a;
  let total = term;
  for (let m = 1; m < MAX_TERMS && total + term > total; m++) {
    term *= x / (a + m);
    total += term;
  }
  return { isUpper: false, logDensity, millsRatio: total };
}

/**
 * @param {number} a
 * @param {number} x
 * @param {boolean} isUpper
 */
function gammaArea(a, x, isUpper) {
  if (!isShape(a) || !(x >= 0)) {
    return NaN;
  }
  // At the largest doubles, the continued fraction would underflow.
  if (x > 2 * a + 1 / Number.EPSILON) {
    return isUpper ? 0 : 1;
  }
  return areaOf(gammaTail(a, x), isUpper);
}

/**
 * P(a, x), the regularised lower incomplete gamma function.
 * @param {number} a
 * @param {number} x
 */
export function gammainc(a, x) {
  return gammaArea(a, x, false);
}

/**
 * Q(a, x) = 1 - P(a, x).
 * @param {number} a
 * @param {number} x
 */
export function gammaincc(a, x) {
  return gammaArea(a, x, true);
}

/**
 * The x with P(a, x) = p.
 * @param {number} a
 * @param {number} p
 */
export function gammaincinv(a, p) {
  return isShape(a) && isProbability(p) ? quantile((x) => gammaTail(a, x), p, 1 - p, a) : NaN;
}

/**
 * Φ(z), the standard normal distribution function. Half the square of z has a gamma distribution of shape 1/2.
 * @param {number} z
 */
export function ndtr(z) {
  const tail = gammaincc(0.5, Math.min(Math.abs(z), NORMAL_RANGE) ** 2 / 2) / 2;
  return z < 0 ? tail : 1 - tail;
}

/**
 * The z with Φ(z) = p.
 * @param {number} p
 */
export function ndtri(p) {
  if (!isProbability(p)) {
    return NaN;
  }
  const inside = Math.abs(2 * p - 1);
  const outside = 2 * Math.min(p, 1 - p);
  // With x = z²/2, the tails hold about e^(-x) / √(πx), and the centre about √(4x / π).
  const depth = -Math.log(outside);
  const start = outside < NORMAL_TAILS ? depth - Math.log(Math.PI * depth) / 2 : (Math.PI / 4) * inside ** 2;
  return Math.sign(p - 0.5) * Math.sqrt(2 * quantile((x) => gammaTail(0.5, x), inside, outside, start));
}

/**
 * A tail of the beta distribution, in which ln(x / y) has the density x^a·y^b / B(a, b).
 * @param {number} a
 * @param {number} b
 * @param {number} x
 * @param {number} y 1 - x.
 * @returns {Tail}
 */
function betaTail(a, b, x, y) {
  const n = a + b;
  const slope = a * y - b * x;
  const deviances = a * deviance(-slope / a, x * (n / a)) + b * deviance(slope / b, y * (n / b));
  const stirlingErrors = stirlingError(n) - stirlingError(a) - stirlingError(b);
  const logDensity = Math.log(((a / n) * b) / (2 * Math.PI)) / 2 + stirlingErrors - deviances;
  if (Math.min(a, b) > LARGE_SHAPE) {
    // Exchanging x with y, and h with -h, changes nothing. With the smaller of the two, less cancels.
    const smaller = Math.min(x, y);
    const millsRatio = tailIntegral(slope, n * x * y, (h) => {
      const growth = Math.expm1(x < y ? h : -h);
      return n * (smaller * deviance(growth) - deviance(smaller * growth));
    });
    return { isUpper: slope < 0, logDensity, millsRatio };
  }
  const isUpper = slope < x - y; // that is, x > (a + 1) / (a + b + 2)
  const fraction = isUpper ? betaFraction(b, a, y, -slope) : betaFraction(a, b, x, slope);
  return { isUpper, logDensity, millsRatio: 1 / fraction };
}

/**
 * x^a·(1 - x)^b / B(a, b), divided by I_x(a, b).
 * @param {number} a
 * @param {number} b
 * @param {number} x
 * @param {number} slope a - (a + b)·x.
 */
function betaFraction(a, b, x, slope) {
  /** @param {number} m */
  const shared = (m) => (m ? (m * ((b - m) * x)) / (a + (2 * m - 1)) : 0);
  return continuedFraction(
    (m) => ((a + (m - 1)) / (a + (2 * m - 1))) * ((a + b + (m - 1)) * x) * shared(m),
    (m) => m + shared(m) + ((a + m) / (a + 2 * m + 1)) * (slope + 1 + m * (2 - x)),
  );
}

/**
 * I_x(a, b), the regularised incomplete beta function.
 * @param {number} a
 * @param {number} b
 * @param {number} x
 */
export function betainc(a, b, x) {
  return isShape(a) && isShape(b) && isProbability(x) ? areaOf(betaTail(a, b, x, 1 - x), false) : NaN;
}

/**
 * The x with I_x(a, b) = p. The search is for the odds x / (1 - x).
 * @param {number} a
 * @param {number} b
 * @param {number} p
 */
export function betaincinv(a, b, p) {
  if (!isShape(a) || !isShape(b) || !isProbability(p)) {
    return NaN;
  }
  const odds = quantile((v) => betaTail(a, b, v / (1 + v), 1 / (1 + v)), p, 1 - p, a / b);
  return odds === Infinity ? 1 : odds / (1 + odds);
}
