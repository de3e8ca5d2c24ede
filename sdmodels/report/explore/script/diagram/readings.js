/** What a variable, or all the elements of a subscripted one, do in the selected plan. */

import { exact, NOT_AVAILABLE, rounded, ROUND_OFF } from "../numbers.js";
import { extentOf } from "../results/axis.js";

/** @import { Curve, PlanResult, State } from "../types" */

/**
 * @typedef {object} Reading
 * @property {Curve[]} curves One for each element that has a curve. A failed run has none.
 * @property {Curve[]} unchanged The same without the reader's changes, if those make a difference.
 * @property {boolean} isSteady Whether no curve changes over time, so that a number says it all.
 */

// A typed number is shown in full if it has no more characters than this.
const LONGEST_EXACT = 9;
/** The significant digits of a computed value, under a name and in the inspector. */
export const DIGITS = 4;

/**
 * @param {string[]} keys
 * @param {State} state
 * @returns {Reading}
 */
export function readingOf(keys, state) {
  const curves = curvesOf(keys, state.results[state.selectedPlan]);
  const before = state.changes.size ? curvesOf(keys, state.unchanged[state.selectedPlan]) : [];
  // The difference between a mean over histories and a run in expected mode would pass for an effect.
  const isComparable =
    before.length === curves.length && before.every((curve, at) => curve.isMean === curves[at].isMean);
  const differs = isComparable && before.some((curve, at) => !isSame(curve.values, curves[at].values));
  const unchanged = differs ? before : [];
  return { curves, unchanged, isSteady: [...curves, ...unchanged].every(isSteady) };
}

/**
 * The value that steady curves hold, or the range of their values.
 * @param {Curve[]} curves
 */
export function steadyText(curves) {
  const extent = extentOf([curves.map(({ values }) => values[0])]);
  if (!extent) {
    return NOT_AVAILABLE;
  }
  const { low, high } = extent;
  return low === high ? shortText(low) : `${shortText(low)} to ${shortText(high)}`;
}

/** @param {number} value */
function shortText(value) {
  const text = exact(value);
  return text.length <= LONGEST_EXACT ? text : rounded(value, DIGITS);
}

/**
 * @param {string[]} keys
 * @param {PlanResult} result
 */
function curvesOf(keys, result) {
  return result.failure === null ? keys.flatMap((key) => result.curve(key) ?? []) : [];
}

/**
 * @param {number} first
 * @param {number} second
 */
function isClose(first, second) {
  return Object.is(first, second) || Math.abs(first - second) <= ROUND_OFF * Math.abs(first);
}

/**
 * Constants count as the same even if the runs differ in length.
 * @param {ArrayLike<number>} first
 * @param {ArrayLike<number>} second
 */
function isSame(first, second) {
  for (let row = 0; row < Math.max(first.length, second.length); row += 1) {
    if (!isClose(first[Math.min(row, first.length - 1)], second[Math.min(row, second.length - 1)])) {
      return false;
    }
  }
  return true;
}

/** @param {Curve} curve */
function isSteady({ values }) {
  return isSame(values, [values[0]]);
}
