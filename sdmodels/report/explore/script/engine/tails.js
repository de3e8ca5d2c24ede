/**
 * What the gamma and the beta distribution share: ways to find the area of a tail, and its inverse.
 *
 * Each is written for a variable v > 0, whose logarithm has a log-concave density.
 *
 * References: Thompson and Barnett, Journal of Computational Physics 64, 1986 (the modified Lentz method).
 * Abramowitz and Stegun, Handbook of Mathematical Functions, 1964, chapter 25 (Gauss-Legendre quadrature).
 */

/** @import { Tail } from "./types" */

/** Above this shape, series and continued fractions are slower than quadrature. */
export const LARGE_SHAPE = 200;
/** Up to LARGE_SHAPE, they need a fraction of so many terms. */
export const MAX_TERMS = 2000;
const QUADRATURE_POINTS = 40;
/** A tail is integrated until the logarithm of its density has fallen by about this much. */
const QUADRATURE_DEPTH = 50;
const LEGENDRE_NEWTON_STEPS = 6;
const MAX_NEWTON_STEPS = 200;
/** Newton's method squares the error, so a miss that is this small leaves none after one more step. */
const LAST_MISS = 1e-9;
const SMALLEST_NORMAL = 2 ** -1022;

/**
 * A root of the Legendre polynomial by Newton's method, and its weight, for an integral from 0 to 1.
 * @param {number} position
 */
function gaussPoint(position) {
  const n = QUADRATURE_POINTS;
  let x = Math.cos((Math.PI * (position + 0.75)) / (n + 0.5));
  let slope = 0;
  for (let step = 0; step < LEGENDRE_NEWTON_STEPS; step++) {
    let lower = 1;
    let value = x;
    for (let degree = 2; degree <= n; degree++) {
      const higher = ((2 * degree - 1) * x * value - (degree - 1) * lower) / degree;
      lower = value;
      value = higher;
    }
    slope = (n * (lower - x * value)) / ((1 - x) * (1 + x));
    x -= value / slope;
  }
  return { node: (1 - x) / 2, weight: 1 / ((1 - x) * (1 + x) * slope * slope) };
}

const GAUSS_POINTS = Array.from({ length: QUADRATURE_POINTS }, (_, position) => gaussPoint(position));

/**
 * The integral of exp(slope·h - bend(h)) from h = 0 on, in the direction in which it falls.
 * @param {number} slope If it is zero, the direction is that of negative h.
 * @param {number} curvature The second derivative of `bend` at 0.
 * @param {(h: number) => number} bend
 */
export function tailIntegral(slope, curvature, bend) {
  const depth = 2 * QUADRATURE_DEPTH;
  const length = depth / (Math.abs(slope) + Math.hypot(slope, Math.sqrt(depth) * Math.sqrt(curvature)));
  const end = slope < 0 ? length : -length;
  let total = 0;
  for (const { node, weight } of GAUSS_POINTS) {
    total += weight * Math.exp(slope * node * end - bend(node * end));
  }
  return total * length;
}

/**
 * b(0) + a(1) / (b(1) + a(2) / (b(2) + ...)), by Lentz's method. It is NaN if that does not converge.
 * @param {(m: number) => number} a
 * @param {(m: number) => number} b
 */
export function continuedFraction(a, b) {
  let value = b(0);
  let numeratorRatio = value;
  let denominatorRatio = 0;
  for (let m = 1; m < MAX_TERMS; m++) {
    const above = a(m);
    const below = b(m);
    numeratorRatio = below + above / numeratorRatio;
    denominatorRatio = 1 / (below + above * denominatorRatio);
    const factor = numeratorRatio * denominatorRatio;
    value *= factor;
    if (Math.abs(factor - 1) <= Number.EPSILON) {
      return value;
    }
  }
  return NaN;
}

/**
 * The probability above the point, or below it.
 * @param {Tail} tail
 * @param {boolean} isUpper
 */
export function areaOf(tail, isUpper) {
  const area = Math.min(Math.exp(tail.logDensity) * tail.millsRatio, 1);
  return isUpper === tail.isUpper ? area : 1 - area;
}

/**
 * The v with these probabilities below and above it. Only the smaller of the two need be accurate.
 *
 * This is Newton's method for the logarithm of the smaller tail, as a function of ln v. That function is
 * concave, so the method converges from any start. The first steps are held back, lest they overshoot by far.
 * @param {(v: number) => Tail} tailAt
 * @param {number} below
 * @param {number} above
 * @param {number} start
 */
export function quantile(tailAt, below, above, start) {
  const isUpper = above < below;
  const target = Math.log(Math.min(below, above));
  if (target === -Infinity) {
    return isUpper ? Infinity : 0;
  }
  let v = start;
  for (let step = 0; step < MAX_NEWTON_STEPS; step++) {
    const tail = tailAt(v);
    const isOwnTail = tail.isUpper === isUpper;
    const logArea = isOwnTail ? tail.logDensity + Math.log(tail.millsRatio) : Math.log(areaOf(tail, isUpper));
    const millsRatio = isOwnTail ? tail.millsRatio : Math.exp(logArea - tail.logDensity);
    const miss = isUpper ? logArea - target : target - logArea;
    const change = Math.min(Math.max(miss * millsRatio, -(2 ** step)), 2 ** step);
    const next = v * Math.exp(change);
    if (Math.abs(miss) < LAST_MISS || !(Math.abs(change) > Number.EPSILON)) {
      return next;
    }
    const withinRange = Math.min(Math.max(next, SMALLEST_NORMAL), 1 / SMALLEST_NORMAL);
    if (withinRange === v) {
      return next;
    }
    v = withinRange;
  }
  return NaN;
}
