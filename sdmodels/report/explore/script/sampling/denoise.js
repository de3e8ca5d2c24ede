/**
 * Removes the histories' noise from the means at the draws, which would otherwise pass for uncertainty about
 * the inputs. It repeats study/analyses/decision/regression.py, which gives the reasons and the references.
 */

import {
  addMultiple,
  deviation,
  difference,
  dot,
  doubles,
  extremes,
  mean,
  midpoints,
  product,
  shifted,
} from "./statistics.js";

/** @import { Halves } from "./spreads.js" */
/** @import { DrawnInput } from "./types" */

const SPLINE_PIECES = 8;
const BIN_COUNTS = [32, 128, 512];
// A provisional sample is offered no step function with fewer draws in a bin than this.
const MIN_DRAWS_PER_BIN = 4;
const MAX_DEGREE = 3;
const MOST_MONOMIALS = 200;
const BACKFITTING_PASSES = 3;
const INTERACTING_INPUTS = 5;
// A residual variance counts as real if it is this many standard errors above zero.
const SIGNIFICANT_ERRORS = 2;
// This is added to a scaled sum of squares, so that exact fits tie and the simplest of them wins.
const EXACT_FIT = 1e-20;
// A regressor is dropped if the earlier ones explain all but this share of it.
const RANK_TOLERANCE = 1e-9;

/**
 * @typedef {object} Smoother
 * @property {number} coefficients
 * @property {(values: Float64Array) => Float64Array} fit From centred values to their fitted values.
 */

export class Denoiser {
  /**
   * @param {DrawnInput[]} inputs
   * @param {number} count The draws that have been run.
   */
  constructor(inputs, count) {
    this.inputs = inputs;
    this.count = count;
    /** @type {Smoother[][] | null} Built at their first use, since expected mode has no noise to remove. */
    this.smoothersByInput = null;
  }

  /**
   * g + (Y - g)·√(v / E[(Y - g)²]), where Y is the average of the halves Y1 and Y2, g is its regression on the
   * inputs, and v = E[(Y1 - g)·(Y2 - g)]. If v is not significantly above zero, the result is g.
   * @param {Halves} halves
   */
  withoutNoise([first, second]) {
    const values = midpoints(first, second);
    if (first.every((value, draw) => value === second[draw])) {
      return values;
    }
    const fitted = this.fitWithInteractions(values);
    const residuals = difference(values, fitted);
    const crossProducts = product(difference(first, fitted), difference(second, fitted));
    const trueVariance = mean(crossProducts);
    if (trueVariance <= (SIGNIFICANT_ERRORS * deviation(crossProducts)) / Math.sqrt(values.length)) {
      return fitted;
    }
    return addMultiple(fitted, Math.sqrt(trueVariance / mean(product(residuals, residuals))), residuals);
  }

  /**
   * Fits an additive model by backfitting, and then its residuals by the products of the strongest effects.
   * @param {Float64Array} values
   */
  fitWithInteractions(values) {
    this.smoothersByInput ??= this.inputs.map((input) => smoothersOf(input, this.count));
    const residuals = shifted(values, -mean(values));
    /** @type {Float64Array[]} */
    const effects = this.smoothersByInput.map(() => new Float64Array(values.length));
    for (let pass = 0; pass < BACKFITTING_PASSES; pass++) {
      this.smoothersByInput.forEach((smoothers, input) => {
        effects[input] = bestFit(smoothers, addMultiple(residuals, 1, effects[input]));
        addMultiple(residuals, -1, effects[input]);
      });
    }
    const strongest = effects
      .filter(varies)
      .sort((first, second) => deviation(second) - deviation(first))
      .slice(0, INTERACTING_INPUTS);
    const products = strongest.flatMap((first, at) =>
      strongest.slice(at + 1).map((other) => product(first, other)),
    );
    if (products.length > 0) {
      addMultiple(residuals, -1, bestFit([leastSquares([...products, ...strongest])], residuals));
    }
    return difference(values, residuals);
  }
}

/** @param {Float64Array} values */
function varies(values) {
  const { least, greatest } = extremes(values);
  return greatest > least;
}

/**
 * The fit with the least Bayesian information criterion, n·ln(RSS) + k·ln(n), or else zero.
 * @param {Smoother[]} smoothers
 * @param {Float64Array} values
 */
function bestFit(smoothers, values) {
  const { least, greatest } = extremes(values);
  const scale = Math.max(-least, greatest) || 1;
  /**
   * @param {Float64Array} fitted
   * @param {number} coefficients
   */
  function scored(fitted, coefficients) {
    const errors = difference(fitted, values);
    const sumOfSquares = dot(errors, errors) / scale ** 2;
    const criterion =
      values.length * Math.log(sumOfSquares + EXACT_FIT) + coefficients * Math.log(values.length);
    return { fitted, criterion };
  }
  const zero = scored(new Float64Array(values.length), 0);
  const fits = smoothers.map((smoother) => scored(smoother.fit(values), smoother.coefficients));
  return fits.reduce((best, fit) => (fit.criterion < best.criterion ? fit : best), zero).fitted;
}

/**
 * A line, a linear spline and step functions for one input, or polynomials for a group.
 * @param {DrawnInput} input
 * @param {number} count
 * @returns {Smoother[]}
 */
function smoothersOf(input, count) {
  /** @param {string} text */
  const column = (text) => doubles(text).subarray(0, count);
  if (input.probabilities === null) {
    return input.tables.flatMap((table) => polynomials(table.map(column)));
  }
  const values = column(input.columns[0].values);
  if (!varies(values)) {
    return [];
  }
  const probabilities = column(input.probabilities);
  const hinges = Array.from({ length: SPLINE_PIECES }, (_, knot) =>
    probabilities.map((probability) => Math.max(probability - knot / SPLINE_PIECES, 0)),
  );
  const order = [...probabilities.keys()].sort(
    (first, second) => probabilities[first] - probabilities[second],
  );
  const binCounts = BIN_COUNTS.filter((bins) => bins * MIN_DRAWS_PER_BIN <= count);
  return [
    leastSquares([values]),
    leastSquares([values, ...hinges]),
    ...binCounts.map((bins) => stepFunction(order, bins)),
  ];
}

/**
 * A polynomial of each degree.
 * @param {Float64Array[]} variables
 */
function polynomials(variables) {
  // The next factor of a monomial is its last variable or a later one, so that none comes twice.
  let highest = variables.map((values, last) => ({ values, last }));
  const monomials = [...variables];
  const smoothers = [leastSquares(monomials)];
  for (let degree = 2; degree <= MAX_DEGREE; degree++) {
    const added = highest.reduce((count, { last }) => count + variables.length - last, 0);
    if (monomials.length + added > MOST_MONOMIALS) {
      break;
    }
    highest = highest.flatMap(({ values, last }) =>
      variables
        .slice(last)
        .map((factor, offset) => ({ values: product(values, factor), last: last + offset })),
    );
    monomials.push(...highest.map((monomial) => monomial.values));
    smoothers.push(leastSquares(monomials));
  }
  return smoothers;
}

/**
 * Projects onto the centred regressors, which the Gram-Schmidt process makes orthonormal.
 * @param {Float64Array[]} regressors
 * @returns {Smoother}
 */
function leastSquares(regressors) {
  /** @type {Float64Array[]} */
  const basis = [];
  for (const regressor of regressors) {
    const remainder = shifted(regressor, -mean(regressor));
    const length = Math.sqrt(dot(remainder, remainder));
    // The second pass removes the round-off of the first.
    for (const vector of [...basis, ...basis]) {
      addMultiple(remainder, -dot(vector, remainder), vector);
    }
    const remainingLength = Math.sqrt(dot(remainder, remainder));
    if (remainingLength > RANK_TOLERANCE * length) {
      basis.push(remainder.map((value) => value / remainingLength));
    }
  }
  return {
    coefficients: regressors.length,
    fit(values) {
      const fitted = new Float64Array(values.length);
      basis.forEach((vector) => addMultiple(fitted, dot(vector, values), vector));
      return fitted;
    },
  };
}

/**
 * Sorts the draws by `order` into equal bins, and gives each the mean of its bin.
 * @param {number[]} order
 * @param {number} bins
 * @returns {Smoother}
 */
function stepFunction(order, bins) {
  const size = order.length / bins;
  return {
    coefficients: bins,
    fit(values) {
      const fitted = new Float64Array(values.length);
      for (let start = 0; start < order.length; start += size) {
        const draws = order.slice(start, start + size);
        const total = draws.reduce((sum, draw) => sum + values[draw], 0);
        draws.forEach((draw) => (fitted[draw] = total / size));
      }
      return fitted;
    },
  };
}
