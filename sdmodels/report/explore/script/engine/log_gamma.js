/**
 * The logarithm of the gamma function, and the parts of Stirling's formula.
 *
 * References: Abramowitz and Stegun, Handbook of Mathematical Functions, 1964, chapters 6 and 23.
 * Loader, Fast and accurate computation of binomial probabilities, 2000 (Stirling's error and the deviance).
 */

/** B(2k) / (2k·(2k - 1)), with B the Bernoulli numbers. From STIRLING_START on, the next term is below 2e-18. */
const STIRLING_COEFFICIENTS = [
  1 / 12,
  -1 / 360,
  1 / 1260,
  -1 / 1680,
  1 / 1188,
  -691 / 360360,
  1 / 156,
  -3617 / 122400,
];
const STIRLING_START = 10;
const EULER_CONSTANT = 0.5772156649015329;
/** The terms of ln Γ(2 + z) fall by a factor of 4 or more for |z| ≤ 1/2. */
const TAYLOR_TERMS = 28;
const ZETA_TERMS = 100;
/** Within this distance of 1, a ratio's logarithm comes from a series. */
const SERIES_RADIUS = 0.5;

/**
 * Horner's rule. The constant term comes first.
 * @param {number[]} coefficients
 * @param {number} x
 */
function polynomial(coefficients, x) {
  return coefficients.reduceRight((total, coefficient) => total * x + coefficient, 0);
}

/**
 * ζ(k) - 1 = 1/2^k + 1/3^k + ..., with the Euler-Maclaurin formula for the terms from ZETA_TERMS on.
 * @param {number} k
 */
function zetaLessOne(k) {
  const n = ZETA_TERMS;
  let total = (n / (k - 1) + 1 / 2 + k / (12 * n) - (k * (k + 1) * (k + 2)) / (720 * n ** 3)) / n ** k;
  for (let term = n - 1; term >= 2; term--) {
    total += term ** -k;
  }
  return total;
}

/** ln Γ(2 + z) = (1 - γ)·z + Σ (ζ(k) - 1)·(-z)^k / k, from k = 2 on. */
const TAYLOR_COEFFICIENTS = Array.from({ length: TAYLOR_TERMS }, (_, k) =>
  k < 2 ? k * (1 - EULER_CONSTANT) : ((-1) ** k * zetaLessOne(k)) / k,
);

/**
 * δ(x) = ln Γ(x) - (x - 1/2)·ln x + x - ln √(2π), for x > 0.
 * @param {number} x
 */
export function stirlingError(x) {
  let total = 0;
  // δ(x) = δ(x + 1) + (x + 1/2)·ln(1 + 1/x) - 1.
  for (; x < STIRLING_START; x += 1) {
    total += (x + 0.5) * Math.log1p(1 / x) - 1;
  }
  return total + polynomial(STIRLING_COEFFICIENTS, 1 / (x * x)) / x;
}

/**
 * u - ln(1 + u), without cancellation. With s = u / (2 + u), it is u·s - 2·(s³/3 + s⁵/5 + ...).
 * @param {number} u
 * @param {number} ratio 1 + u, if that is known more accurately than the sum would give it.
 */
export function deviance(u, ratio = 1 + u) {
  if (!(Math.abs(u) < SERIES_RADIUS)) {
    return u - Math.log(Math.min(ratio, Number.MAX_VALUE));
  }
  const s = u / (2 + u);
  let total = u * s;
  let power = 2 * s;
  for (let order = 3; ; order += 2) {
    power *= s * s;
    const next = total - power / order;
    if (next === total) {
      return total;
    }
    total = next;
  }
}

/**
 * ln |Γ(x)|, as in C. Near its zeros below -2, the error is small only in absolute terms.
 * @param {number} x
 * @returns {number}
 */
export function lgamma(x) {
  if (!Number.isFinite(x)) {
    return Math.abs(x);
  }
  if (x <= -0.5) {
    // The reflection formula: Γ(x)·Γ(1 - x) = π / sin(πx).
    const sine = Math.abs(Math.sin(Math.PI * (x - Math.round(x))));
    return sine ? Math.log(Math.PI / sine) - lgamma(1 - x) : Infinity;
  }
  if (x >= STIRLING_START) {
    return (x - 0.5) * (Math.log(x) - 1) + (Math.log(2 * Math.PI) - 1) / 2 + stirlingError(x);
  }
  // Γ(x + 1) = x·Γ(x) leads from x to 2 + z.
  const whole = Math.round(x);
  const z = x - whole;
  const nearTwo = polynomial(TAYLOR_COEFFICIENTS, z);
  if (whole < 2) {
    return nearTwo - Math.log1p(z) - (whole < 1 ? Math.log(Math.abs(z)) : 0);
  }
  let product = 1;
  for (let factor = 2; factor < whole; factor++) {
    product *= factor + z;
  }
  return nearTwo + Math.log(product);
}
