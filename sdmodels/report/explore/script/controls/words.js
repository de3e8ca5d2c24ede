/** How inputs, and lists of names, are worded. */

/** @import { Input } from "../types" */

const DIGITS = 7;
const PLAIN_FROM = 1e-6;
const PLAIN_BELOW = 1e12;
const PLAIN = new Intl.NumberFormat("en-US", { maximumSignificantDigits: DIGITS });
const NO_UNIT = /^(dmnl|dimensionless|1)$/i;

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
 * Its unit. Vensim's "Dmnl" means nothing to most readers, so it is left out.
 * @param {Input} input
 */
export function unitText(input) {
  return NO_UNIT.test(input.unit) ? "" : input.unit;
}

/**
 * Such as "a, b and c", or "a, b and 4 more".
 * @param {string[]} names
 * @param {number} most
 */
export function listing(names, most = Infinity) {
  if (names.length > most) {
    return `${names.slice(0, most - 1).join(", ")} and ${names.length - most + 1} more`;
  }
  if (names.length < 2) {
    return names.join("");
  }
  return `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}

/**
 * Such as "1 change" or "3 changes".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${PLAIN.format(count)} ${noun}${count === 1 ? "" : "s"}`;
}
