/** The functions that compiled code calls, by their names in C and in SciPy. */

import { betainc, betaincinv, gammainc, gammaincc, gammaincinv, ndtr, ndtri } from "./distributions.js";
import { lgamma } from "./log_gamma.js";

/**
 * C's pow, which unlike JavaScript's gives 1 for 1 to any power, and for -1 to an infinite power.
 * @param {number} base
 * @param {number} exponent
 */
function pow(base, exponent) {
  if (base === 1 || (base === -1 && Math.abs(exponent) === Infinity)) {
    return 1;
  }
  return Math.pow(base, exponent);
}

/**
 * PAGE_FUNCTIONS in sdmodels/engine/portable.py lists the same names. The code has its own exp, log and pow,
 * and calls these only for arguments that are zero, negative, extreme or not finite.
 */
export const LIBRARY = {
  exp: Math.exp,
  log: Math.log,
  pow,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  lgamma,
  ndtr,
  ndtri,
  gammainc,
  gammaincc,
  gammaincinv,
  betainc,
  betaincinv,
};
