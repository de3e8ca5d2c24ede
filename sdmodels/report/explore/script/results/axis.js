/** Chooses the range and the ticks of an axis. */

import { atDecimals, ROUND_OFF } from "../numbers.js";

// An axis starts at zero if the values would still fill this share of it.
const LEAST_FILL_FROM_ZERO = 0.5;
// An axis holds still while the values fit, and fill this share of it.
const LEAST_FILL_TO_HOLD = 0.4;
const LEAST_FILL_OF_LOOSE = 0.1;
// Values that pass zero by less than this share of their range, which is under a pixel, do not extend the axis.
const UNSEEN = 0.002;
// The range around a value that never changes, as a share of its size.
const MARGIN_OF_CONSTANT = 0.1;

/** @typedef {{ low: number, high: number }} Extent */

/**
 * The least and the greatest finite value, or null if there is none.
 * @param {ArrayLike<number>[]} arrays
 * @returns {Extent | null}
 */
export function extentOf(arrays) {
  let low = Infinity;
  let high = -Infinity;
  for (const values of arrays) {
    for (let position = 0; position < values.length; position += 1) {
      const value = values[position];
      if (Number.isFinite(value)) {
        low = value < low ? value : low;
        high = value > high ? value : high;
      }
    }
  }
  return low <= high ? { low, high } : null;
}

/**
 * A range with round ends that holds the values.
 * @param {Extent} extent
 * @param {number} intervals About how many there will be between ticks.
 * @param {(Extent & { isLoose?: boolean }) | null} held The range to keep, if it still suits the values.
 *   A loose one is kept for values that fill less of it.
 * @returns {Extent}
 */
export function rangeFor(extent, intervals, held) {
  const { low, high } = widened(extent);
  const fits = held && held.low <= low && high <= held.high;
  const leastFill = held?.isLoose ? LEAST_FILL_OF_LOOSE : LEAST_FILL_TO_HOLD;
  if (fits && high - low >= leastFill * (held.high - held.low)) {
    return { low: held.low, high: held.high };
  }
  const step = roundStep((high - low) / intervals);
  return { low: Math.floor(low / step + ROUND_OFF) * step, high: Math.ceil(high / step - ROUND_OFF) * step };
}

/**
 * The round values within a range, with their labels.
 * @param {Extent} range
 * @param {number} intervals
 */
export function ticksFor({ low, high }, intervals) {
  const step = roundStep((high - low) / intervals);
  const decimals = -Math.floor(Math.log10(step) + ROUND_OFF);
  const size = Math.max(Math.abs(low), Math.abs(high));
  const first = Math.ceil(low / step - ROUND_OFF);
  const count = Math.floor(high / step + ROUND_OFF) - first + 1;
  return Array.from({ length: Number.isFinite(count) ? count : 0 }, (_, position) => {
    const value = (first + position) * step;
    return { value, label: atDecimals(value, decimals, size) };
  });
}

/**
 * Gives a constant some room, and reaches to zero if that is near.
 * @param {Extent} extent
 */
function widened({ low, high }) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (size < Number.MIN_VALUE / Number.EPSILON) {
    return { low: 0, high: 1 };
  }
  if (high - low <= ROUND_OFF * size) {
    return { low: low - MARGIN_OF_CONSTANT * size, high: high + MARGIN_OF_CONSTANT * size };
  }
  if (high - low >= LEAST_FILL_FROM_ZERO * size) {
    return { low: low < -UNSEEN * size ? low : 0, high: high > UNSEEN * size ? high : 0 };
  }
  return { low, high };
}

/**
 * The nearest of 1, 2 and 5 times a power of ten, on a logarithmic scale.
 * @param {number} step
 */
function roundStep(step) {
  const power = 10 ** Math.floor(Math.log10(step));
  const leading = step / power;
  if (leading < Math.sqrt(2)) {
    return power;
  }
  if (leading < Math.sqrt(10)) {
    return 2 * power;
  }
  return leading < Math.sqrt(50) ? 5 * power : 10 * power;
}
