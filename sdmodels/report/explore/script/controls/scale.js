/** The positions of a slider, and the value that each stands for. */

/** @import { Input } from "../types" */

/**
 * @typedef {object} Scale
 * @property {number} min
 * @property {number} max
 * @property {number} step
 * @property {(position: number) => number} valueAt
 * @property {(value: number) => number} positionOf
 */

/** A slider without a step of its own has at least this many. */
const LEAST_STEPS = 80;

/**
 * Removes the rounding error of a sum or a product of short decimals.
 * @param {number} value
 */
export function tidied(value) {
  return Number(value.toPrecision(15));
}

/**
 * Its own step, or else a round one: 1, 2 or 5 times a power of ten.
 * @param {Input} input
 */
export function stepOf(input) {
  if (input.step || input.isSwitch) {
    return input.step || 1;
  }
  const longest = (input.high - input.low || Math.abs(input.value) || 1) / LEAST_STEPS;
  const power = 10 ** Math.floor(Math.log10(longest));
  return tidied(power * ([5, 2].find((factor) => factor * power <= longest) ?? 1));
}

/**
 * The input with steps that are whole numbers, as a count of units needs.
 * @param {Input} input
 * @returns {Input}
 */
export function inWholeSteps(input) {
  return { ...input, low: Math.ceil(input.low), high: Math.floor(input.high), step: input.step ?? 1 };
}

/**
 * @param {Input} input
 * @returns {Scale}
 */
export function scaleOf(input) {
  return input.options ? listedScale(input.options) : evenScale(input);
}

/**
 * Equal steps. The ends of the range and the original value can be reached even if they are not round.
 * @param {Input} input
 * @returns {Scale}
 */
function evenScale(input) {
  const step = stepOf(input);
  const min = input.step ? input.low : tidied(Math.floor(tidied(input.low / step)) * step);
  const steps = Math.ceil(tidied((input.high - min) / step));
  const stepsTo = (/** @type {number} */ position) => Math.round(tidied((position - min) / step));
  const original = stepsTo(input.value);
  const hasOwnPosition = !input.step && original > 0 && original < steps;
  return {
    min,
    max: tidied(min + steps * step),
    step,
    valueAt(position) {
      const isAtOriginal = hasOwnPosition && stepsTo(position) === original;
      return isAtOriginal ? input.value : Math.min(Math.max(position, input.low), input.high);
    },
    positionOf: (value) => value,
  };
}

/**
 * One position for each of the listed values.
 * @param {number[]} options
 * @returns {Scale}
 */
function listedScale(options) {
  const values = [...options].sort((first, second) => first - second);
  return {
    min: 0,
    max: values.length - 1,
    step: 1,
    valueAt: (position) => values[position],
    positionOf(value) {
      const distances = values.map((option) => Math.abs(option - value));
      return distances.indexOf(Math.min(...distances));
    },
  };
}
