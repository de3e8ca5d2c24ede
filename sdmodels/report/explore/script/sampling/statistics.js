/** Arithmetic on columns of numbers. */

import { decoded } from "../engine/packing.js";

// A standard error below this share of the mean is round-off.
const NEGLIGIBLE_ERROR = 1e-12;

/** @param {string} text Little-endian doubles, in base64. */
export function doubles(text) {
  return new Float64Array(decoded(text).buffer);
}

/**
 * @param {number} count
 * @param {number} length
 * @returns {Float64Array[]} That many columns of zeros.
 */
export function zeroColumns(count, length) {
  return Array.from({ length: count }, () => new Float64Array(length));
}

/** @param {Float64Array} values */
export function sum(values) {
  let total = 0;
  for (let row = 0; row < values.length; row++) {
    total += values[row];
  }
  return total;
}

/**
 * A second pass corrects the round-off of the first, so that equal values have exactly that mean.
 * @param {Float64Array} values
 */
export function mean(values) {
  const rough = sum(values) / values.length;
  return rough + sum(shifted(values, -rough)) / values.length;
}

/**
 * @param {Float64Array} first
 * @param {Float64Array} second
 */
export function dot(first, second) {
  let total = 0;
  for (let row = 0; row < first.length; row++) {
    total += first[row] * second[row];
  }
  return total;
}

/**
 * @param {Float64Array} values
 * @param {number} shift
 */
export function shifted(values, shift) {
  const results = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    results[row] = values[row] + shift;
  }
  return results;
}

/**
 * Adds `factor` times `values` to `target`, and returns it.
 * @param {Float64Array} target
 * @param {number} factor
 * @param {Float64Array} values
 */
export function addMultiple(target, factor, values) {
  for (let row = 0; row < target.length; row++) {
    target[row] += factor * values[row];
  }
  return target;
}

/**
 * @param {Float64Array} first
 * @param {Float64Array} second
 */
export function difference(first, second) {
  return addMultiple(first.slice(), -1, second);
}

/**
 * @param {Float64Array} first
 * @param {Float64Array} second
 */
export function product(first, second) {
  const results = new Float64Array(first.length);
  for (let row = 0; row < first.length; row++) {
    results[row] = first[row] * second[row];
  }
  return results;
}

/**
 * @param {Float64Array} first
 * @param {Float64Array} second
 */
export function midpoints(first, second) {
  return first.map((value, row) => (value + second[row]) / 2);
}

/** @param {Float64Array} values */
export function extremes(values) {
  let least = Infinity;
  let greatest = -Infinity;
  for (const value of values) {
    least = Math.min(least, value);
    greatest = Math.max(greatest, value);
  }
  return { least, greatest };
}

/**
 * The standard deviation, with n in the denominator.
 * @param {Float64Array} values
 */
export function deviation(values) {
  const centred = shifted(values, -mean(values));
  return Math.sqrt(dot(centred, centred) / values.length);
}

/**
 * s/√n, the standard error of the mean. An error that is only round-off is returned as zero.
 * @param {Float64Array} values
 */
export function standardError(values) {
  const error = deviation(values) / Math.sqrt(values.length - 1);
  return error > NEGLIGIBLE_ERROR * Math.abs(mean(values)) ? error : 0;
}

/**
 * The 5th and 95th percentiles, interpolated linearly as NumPy does. Both are NaN if any value is.
 * @param {Float64Array} values
 */
export function percentileRange(values) {
  const sorted = values.slice().sort();
  const last = sorted.length - 1;
  /** @param {number} probability */
  function quantile(probability) {
    const below = Math.floor(probability * last);
    return sorted[below] + (probability * last - below) * (sorted[below + 1] - sorted[below]);
  }
  // Sorting puts NaN last.
  return Number.isNaN(sorted[last]) ? { low: NaN, high: NaN } : { low: quantile(0.05), high: quantile(0.95) };
}
