/**
 * Estimates a mean over histories by importance sampling and control variates, as study/mode/estimator.py does.
 *
 * A history has values Y, a likelihood ratio L and control variates M. The estimate is the average of
 *
 *     Z = c + L·(Y - c - M·b)
 *
 * where least squares with the weights L gives the centre c and the coefficients b.
 */

import { inverseCovariance } from "./matrix.js";
import { addMultiple, dot, product, shifted, sum, zeroColumns } from "./statistics.js";

/** @import { HistoryColumn, HistoryData, Regression } from "./types" */

// The usual rule of thumb for how much data a regression needs.
const OBSERVATIONS_PER_COEFFICIENT = 10;

/**
 * A sample of histories. Each array of numbers has an entry for each history.
 * @typedef {object} Histories
 * @property {Float64Array[]} values Y, by column.
 * @property {Float64Array} ratios L.
 * @property {Float64Array[]} controls M, by failure class, and then again for each running sum.
 * @property {Float64Array[]} failures By failure class.
 */

/**
 * Room for a sample.
 * @param {HistoryData} data
 * @param {number} count
 * @returns {Histories}
 */
export function emptyHistories(data, count) {
  return {
    values: zeroColumns(data.columns.length, count),
    ratios: new Float64Array(count),
    controls: zeroColumns(data.controlCount, count),
    failures: zeroColumns(data.classCount, count),
  };
}

/**
 * @param {Histories} histories
 * @param {number} count
 * @returns {Histories}
 */
export function firstHistories({ values, ratios, controls, failures }, count) {
  /** @param {Float64Array} column */
  const first = (column) => column.subarray(0, count);
  return {
    values: values.map(first),
    ratios: first(ratios),
    controls: controls.map(first),
    failures: failures.map(first),
  };
}

/**
 * The positions of the controls whose coefficients this sample can fit. A control needs enough histories in
 * which its class fails, and the size of the sample limits how many are used in all.
 * @param {Histories} histories
 */
function usableControls({ ratios, controls, failures }) {
  const withFailure = failures.map((counts) => counts.filter((count) => count > 0.5).length);
  const withData = [...controls.keys()].filter((control) => {
    const order = Math.floor(control / failures.length);
    return withFailure[control % failures.length] >= OBSERVATIONS_PER_COEFFICIENT * (order + 1);
  });
  return withData.filter((_, earlier) => (earlier + 1) * OBSERVATIONS_PER_COEFFICIENT < ratios.length);
}

/**
 * What a regression on the usable controls needs.
 * @param {Histories} histories
 */
function design(histories) {
  const total = sum(histories.ratios);
  const weights = histories.ratios.map((ratio) => ratio / total);
  const usable = usableControls(histories);
  const controls = usable.map((control) => histories.controls[control]);
  const means = Float64Array.from(controls, (control) => dot(weights, control));
  const centred = controls.map((control, position) => shifted(control, -means[position]));
  return { weights, usable, means, centred, inverse: inverseCovariance(controls, weights) };
}

/**
 * Fits b = Cov(M)⁻¹·Cov(M, Y) and the intercept, which is c less expected mode's value.
 * @param {Histories} histories
 * @param {number[]} expected By column.
 * @returns {Regression}
 */
export function fitControls(histories, expected) {
  const { weights, usable, means, centred, inverse } = design(histories);
  /** @type {Regression} */
  const regression = { intercepts: [], coefficients: [] };
  histories.values.forEach((values, column) => {
    const residuals = shifted(values, -expected[column]);
    const meanResidual = dot(weights, residuals);
    const weighted = product(weights, shifted(residuals, -meanResidual));
    const covariances = Float64Array.from(centred, (control) => dot(control, weighted));
    const fitted = Float64Array.from(inverse, (row) => dot(row, covariances));
    const coefficients = histories.controls.map(() => 0);
    usable.forEach((control, position) => (coefficients[control] = fitted[position]));
    regression.intercepts.push(meanResidual - dot(means, fitted));
    regression.coefficients.push(coefficients);
  });
  return regression;
}

/**
 * Z less expected mode's value, by column and history.
 *
 * A part of the cost that stays in expected mode has no gap. What its histories show is taken out of the
 * cost's gap too, so that the parts still add up.
 * @param {Histories} histories
 * @param {number[]} expected By column.
 * @param {Regression} regression
 * @param {HistoryColumn[]} columns
 */
export function appliedGaps(histories, expected, { intercepts, coefficients }, columns) {
  const gaps = histories.values.map((values, column) => {
    const residuals = shifted(values, -(expected[column] + intercepts[column]));
    histories.controls.forEach((control, position) => {
      addMultiple(residuals, -coefficients[column][position], control);
    });
    return shifted(product(histories.ratios, residuals), intercepts[column]);
  });
  const cost = columns.findIndex((column) => column.isCost);
  columns.forEach(({ isExactCostPart }, part) => {
    if (isExactCostPart) {
      addMultiple(gaps[cost], -1, gaps[part]);
      gaps[part].fill(0);
    }
  });
  return gaps;
}

/**
 * Weights close to L that sum to 1, and that give each usable control its true mean of zero:
 *
 *     w'_i = w_i·(1 - (M_i - M̄)ᵀ·Cov(M)⁻¹·M̄)
 *
 * Averaging any value with them is the same as regressing it on the controls. A weight can be negative.
 * @param {Histories} histories
 */
export function calibratedWeights(histories) {
  const { weights, means, centred, inverse } = design(histories);
  const factors = new Float64Array(weights.length).fill(1);
  centred.forEach((control, position) => addMultiple(factors, -dot(inverse[position], means), control));
  return product(weights, factors);
}
