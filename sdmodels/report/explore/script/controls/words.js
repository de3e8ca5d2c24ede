/** How the values of inputs, and counts, are worded. */

/** @import { Input } from "../types" */

const DIGITS = 7;
const PLAIN_FROM = 1e-6;
const PLAIN_BELOW = 1e12;
const PLAIN = new Intl.NumberFormat("en-US", { maximumSignificantDigits: DIGITS });

/**
 * An input's value for reading. It keeps more digits than a result does, since someone chose them.
 * @param {number} value
 */
export function valueText(value) {
  if (!Number.isFinite(value)) {
    return "not a number";
  }
  const size = Math.abs(value);
  if (size !== 0 && (size < PLAIN_FROM || size >= PLAIN_BELOW)) {
    return Number(value.toPrecision(DIGITS)).toExponential();
  }
  // A year has no comma.
  return size < 10000 ? PLAIN.format(value).replace(",", "") : PLAIN.format(value);
}

/**
 * A value of this input, which for a switch is yes or no.
 * @param {Input} input
 * @param {number} value
 */
export function settingText(input, value) {
  if (input.isSwitch && (value === 0 || value === 1)) {
    return value ? "yes" : "no";
  }
  return valueText(value);
}

/**
 * Such as "1 change" or "3 changes".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${PLAIN.format(count)} ${noun}${count === 1 ? "" : "s"}`;
}
